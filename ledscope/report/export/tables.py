"""CSV: the events, or one quantity of every LED over time."""

import csv
import io
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any, BinaryIO

import numpy as np

from ledscope.analysis.events import Event
from ledscope.analysis.result import Analysis
from ledscope.capture.messages import PinChange
from ledscope.errors import LedscopeError
from ledscope.report.export.light import light, maxima, need_devices, spelt
from ledscope.units import printable

# Spreadsheets take the full-width forms of these for the start of a formula too.
_FORMULA = (*"=+-@", *"\uff1d\uff0b\uff0d\uff20")


def cell(text: str) -> str:
    """Text that a spreadsheet will not run, even one that splits rows at semicolons."""
    pieces = printable(text).split(";")
    return ";".join(f"'{x}" if x.lstrip(' "').startswith(_FORMULA) else x for x in pieces)


def _write_rows(rows: Iterable[Sequence[Any]], file: BinaryIO) -> None:
    rest = iter(rows)
    while batch := list(islice(rest, 4096)):
        text = io.StringIO()
        csv.writer(text).writerows(batch)
        file.write(text.getvalue().encode())


def _time(analysis: Analysis, tick: int) -> str:
    return repr(analysis.clock.seconds(tick)) if analysis.clock.timed else str(tick)


def _time_heading(analysis: Analysis) -> str:
    return "time" if analysis.clock.timed else "position"


def _wire_bytes(event: Event) -> list[str]:
    """All of a message, which its text may shorten: its data, and any second line's."""
    if isinstance(event.item, PinChange):
        return ["", ""]
    lines = [*event.timeline.bus.data_lines(event.item).values(), None]
    return [data.hex(" ") if data else "" for data in lines[:2]]


def write_events(analysis: Analysis, file: BinaryIO) -> list[str]:
    need_devices(analysis)
    _write_rows(
        [(_time_heading(analysis), "end", "device", "kind", "text", "parts", "data", "reply")], file
    )
    labels = {timeline: cell(timeline.label) for timeline in analysis.timelines}
    rows = (
        (
            _time(analysis, event.item.start),
            _time(analysis, event.item.end),
            labels[event.timeline],
            event.kind,
            cell(event.text),
            cell(" | ".join(event.parts)),
            *_wire_bytes(event),
        )
        for event in analysis.events
    )
    _write_rows(rows, file)
    return []


def write_light(analysis: Analysis, file: BinaryIO, table: str) -> list[str]:
    """A row for the start and for each change, and a column an output."""
    need_devices(analysis)
    bare = [device for device in analysis.devices if device.riset is None]
    if table == "current" and bare:
        raise LedscopeError(
            f"the current of {bare[0].label} needs its resistor: add --device "
            f"{bare[0].chip},riset=OHMS, or use --table levels"
        )
    prefixed = len(analysis.devices) > 1
    headings = [
        (f"{device.label}:" if prefixed else "")
        + " ".join(filter(None, (name, device.led_names.get(index))))
        for device in analysis.devices
        for index, name in enumerate(device.outputs)
    ]
    _write_rows([(_time_heading(analysis), *map(cell, headings))], file)
    scale = maxima(analysis) if table == "current" else 1
    last = np.full((1, len(headings)), -1.0)
    for ticks, duty, level in light(analysis):
        values = duty if table == "duty" else level * scale
        changed = (np.diff(values, axis=0, prepend=last) != 0).any(axis=1)
        last = values[-1:]
        rows = zip(ticks[changed].tolist(), spelt(values[changed]).tolist(), strict=True)
        text = "".join(f"{_time(analysis, tick)},{','.join(row)}\r\n" for tick, row in rows)
        file.write(text.encode())
    return []
