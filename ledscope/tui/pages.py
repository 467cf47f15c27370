"""The texts that open over the panes: an event, a message, and the capture's facts."""

import textwrap
from collections.abc import Iterator
from itertools import groupby

from ledscope.analysis.events import Event
from ledscope.analysis.result import Analysis
from ledscope.buses.reader import AnyBus
from ledscope.capture.messages import Message, PinChange
from ledscope.report import listing
from ledscope.report.info import info_lines
from ledscope.report.page import Line, Span, bold, dim, text_of
from ledscope.tui.state.axis import show_span


def paragraph(span: Span, width: int, indent: str = "") -> Iterator[Line]:
    rows = textwrap.wrap(text_of(span), max(8, width - len(indent)), break_on_hyphens=False)
    return ([indent, span._replace(text=row)] for row in rows)


def _when(analysis: Analysis, item: Message | PinChange) -> str:
    clock = analysis.clock
    words = clock.show_tick(item.start)
    if item.end > item.start and clock.timed:
        words += f", for {show_span(clock, item.end - item.start)}"
    return words


def _dump(bus: AnyBus, item: Message, width: int) -> Iterator[Line]:
    across = 16 if width >= 56 else 8
    for name, data in bus.data_lines(item).items():
        if data:
            yield from ([], [bold(name)])
            for first in range(0, len(data), across):
                yield [dim(f"{first:5}  "), data[first : first + across].hex(" ")]


def event(analysis: Analysis, row: Event, width: int) -> Iterator[Line]:
    yield from paragraph(Span(row.text, listing.KIND_COLOURS.get(row.kind), True), width)
    facts = f"{row.device}  {_when(analysis, row.item)}  {', '.join(row.kinds)}"
    yield from paragraph(dim(facts), width)
    labels = row.timeline.labels
    for label, group in groupby(row.details, key=lambda detail: detail.device):
        details = list(group)
        yield []
        if row.parts:
            yield from paragraph(bold(f"{label}: {row.parts[labels.index(label)]}"), width)
        names = max(len(detail.register) for detail in details)
        for detail in details:
            address = "" if detail.address is None else f"{detail.address:02X}h "
            name = f"{detail.register:{names}} {' =' if detail.read else '<-'} "
            first, *rest = paragraph(Span(detail.words), width, " " * len(address + name))
            yield from ([dim(address), name, first[1]], *rest)
    if not isinstance(row.item, PinChange):
        yield from _dump(row.timeline.bus, row.item, width)


def message(analysis: Analysis, bus: AnyBus, item: Message, width: int) -> Iterator[Line]:
    line = listing.message(analysis, bus, item)[1:]
    yield [piece for piece in line if isinstance(piece, Span)] or line
    yield [dim(f"{bus.name}  {_when(analysis, item)}")]
    yield from _dump(bus, item, width)


def info(analysis: Analysis, width: int) -> Iterator[Line]:
    for warning in analysis.warnings:
        yield from paragraph(Span(f"Warning: {warning}", "yellow"), width)
    for line in info_lines(analysis, width):
        words = "".join(map(text_of, line)).rstrip()
        yield from [line] if len(words) <= width else paragraph(Span(words), width)
