"""What `bus` and `decode` print: a line for each message or event."""

from collections.abc import Iterator
from itertools import groupby

from ledscope.analysis.events import Event, Events
from ledscope.analysis.result import Analysis
from ledscope.buses.reader import AnyBus
from ledscope.capture.messages import Message
from ledscope.report.page import Line, Span, Width, bold, dim, hang

KIND_COLOURS = {
    "error": "red",
    "reset": "magenta",
    "update": "green",
    "read": "cyan",
    "pin": "blue",
}


def message(analysis: Analysis, bus: AnyBus, item: Message) -> Line:
    clock = analysis.clock
    line: list[str | Span] = [dim(f"{clock.show_tick(item.start):>14}  ")]
    if len(analysis.buses) > 1:
        line.append(f"{bus.name}  ")
    heading, body, problems = bus.describe(item)
    line += [bold(heading), body] if heading else [body]
    return [*line, Span(f"  {', '.join(problems)}", "red")] if problems else line


def event(row: Event, label_width: int, detail: bool, width: Width = None) -> Iterator[Line]:
    moment = row.timeline.clock.show(row.time)
    label = f"{row.device:{label_width}}  " if label_width else ""
    yield from hang(
        [dim(f"{moment:>14}  "), label, Span(row.text, KIND_COLOURS.get(row.kind))], width
    )
    if not detail:
        return
    indent = " " * 18
    inner = indent + "  " if row.parts else indent
    for position, (_, details) in enumerate(groupby(row.details, key=lambda each: each.device)):
        if row.parts:
            yield [f"{indent}#{position}: {row.parts[position]}"]
        for each in details:
            address = "" if each.address is None else f"{each.address:02X}h "
            arrow = "=" if each.read else "<-"
            yield [dim(f"{inner}{address}{each.register} {arrow} {each.words}")]


def events(
    rows: Events, label_width: int, detail: bool, fold: bool, width: Width = None
) -> Iterator[Line]:
    if not fold:
        for row in rows:
            yield from event(row, label_width, detail, width)
        return
    for first, period, times in rows.folds():
        for row in rows[first : first + period]:
            yield from event(row, label_width, detail, width)
        if times > 1:
            last = rows[first + period * times - 1]
            which = "this event comes" if period == 1 else f"these {period} events come"
            until = last.timeline.clock.show(last.end)
            yield [dim(f"{'':16}... {which} {times:,} times in a row, until {until}")]
