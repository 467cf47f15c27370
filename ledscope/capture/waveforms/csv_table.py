"""Tables of levels or volts, with a row for each sample or for each change."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from ledscope.capture.analogue.digitise import may_hold_a_bus, named_channels
from ledscope.capture.base import Block, Channel, Request, Waveform
from ledscope.capture.samples import word_type
from ledscope.capture.text import TextFile
from ledscope.capture.waveforms.csv_layout import TableLayout, ValueColumn
from ledscope.capture.waveforms.csv_rows import NotLevels, TableRows
from ledscope.capture.waveforms.csv_volts import with_volts
from ledscope.capture.waveforms.grid import PICOSECOND, TimedRows
from ledscope.capture.waveforms.signals import unknown_levels
from ledscope.units import printable

# Two rows may share a time by chance, but more often than once in this many the times are rounded.
_CHANGES_A_COLLISION = 100


def read(request: Request, text: TextFile, layout: TableLayout) -> Waveform:
    rows = _read_rows(request, text, layout)
    layout = rows.layout
    unused = [column.channel.name for column in layout.analogue if column not in rows.volts]
    if left_out := unused + layout.others:
        hint = ". Name an analogue channel with --pin to use it" if unused else ""
        text.warnings.append(
            f"left out, as not logic levels: {printable(', '.join(left_out))}{hint}"
        )
    if rows.unsure:
        text.warnings.append(unknown_levels([each.channel.name for each in sorted(rows.unsure)]))
    counted = layout.time is None or layout.time.counts or layout.from_sigrok
    if rows.unit is None and not counted:
        text.warnings.append(
            "the time column has no unit and was read as sample numbers: "
            "if it is not, head it like Time [us]"
        )
    waveform = with_volts(request, rows) if rows.volts else _logic_only(request, rows)
    waveform.warnings += dict.fromkeys(text.warnings)
    return waveform


def _read_rows(request: Request, text: TextFile, layout: TableLayout) -> TableRows:
    """Analogue columns are converted only if they are named, or if the logic ones hold no bus."""
    has_bus = True
    while True:
        wanted = _wanted(request, layout) if has_bus and len(layout.logic) > 1 else layout.analogue
        try:
            rows = TableRows(text, layout, wanted)
        except NotLevels as found:
            layout = _without_levels(layout, found.column)
            continue
        if wanted == layout.analogue or may_hold_a_bus([Block(rows.times, rows.levels, 0)]):
            return rows
        has_bus = False


def _wanted(request: Request, layout: TableLayout) -> list[ValueColumn]:
    logic, analogue = ([each.channel for each in kind] for kind in (layout.logic, layout.analogue))
    named = named_channels(request, analogue, logic)
    return [column for column in layout.analogue if column.channel in named]


def _without_levels(layout: TableLayout, column: ValueColumn) -> TableLayout:
    logic = [other for other in layout.logic if other != column]
    return replace(layout, logic=logic, analogue=sorted([*layout.analogue, column]))


def _logic_only(request: Request, rows: TableRows) -> Waveform:
    text, layout = rows.text, rows.layout
    channels = [column.channel for column in layout.logic]
    if layout.packed and (count := int(rows.levels.max()).bit_length()) > 1:
        channels = [Channel(bit, f"D{bit}") for bit in range(count)]
    rows.levels = rows.levels.astype(word_type(channels[-1].bit + 1), copy=False)
    if rows.collisions > rows.changes // _CHANGES_A_COLLISION + 1:
        raise text.error(
            rows.first_collision,
            f"this and {rows.collisions - 1:,} later rows change a level at the time of the row "
            "before, so the times were rounded: export again, and do not save from a spreadsheet",
        )
    if rows.collisions:
        text.warnings.append(
            f"line {rows.first_collision} has the time of the row before, and replaces it"
        )
    return _timed_rows(rows, layout.rate or request.rate).waveform(
        text.path, layout.format, channels
    )


def _timed_rows(rows: TableRows, rate: Fraction | None) -> TimedRows:
    times, levels, last, unit = rows.times, rows.levels, rows.last_time, rows.unit
    if rows.layout.from_sigrok and rows.whole and rate:
        # sigrok counts in the first unit that is no longer than a sample.
        unit = unit or next(
            (tick for n in range(5) if (tick := Fraction(1, 1000**n)) * rate <= 1), PICOSECOND
        )
        # Its releases add up a truncated period, from one period on.
        step = int(1 / (rate * unit))
        if step and last % step == 0 and not np.any(times % step):
            first = int(times[0])
            return TimedRows((times - first) // step, levels, (last - first) // step + 1, 1 / rate)
    if unit is None:
        shift = round(rows.layout.start * rate) if rate else 0
        times += shift
        return TimedRows(times, levels, last + shift + 1, 1 / rate if rate else None)
    timed = TimedRows(times, levels, last, unit)
    timed.find_grid(rate)
    return timed
