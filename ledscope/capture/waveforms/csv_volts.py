"""Makes a waveform of a table's analogue columns, and of the files of its other channels."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ledscope.capture.analogue.digitise import (
    AnalogueChannel,
    add_channels,
    digitise,
    named_channels,
)
from ledscope.capture.analogue.store import SampleStore
from ledscope.capture.base import Block, Channel, Clock, Request, Ticks, Waveform
from ledscope.capture.samples import join
from ledscope.capture.text import HEAD, TextFile
from ledscope.capture.waveforms.csv_layout import ValueColumn, find_layout
from ledscope.capture.waveforms.csv_rows import TableRows
from ledscope.capture.waveforms.grid import TimedRows
from ledscope.capture.waveforms.rows import cut
from ledscope.capture.waveforms.siblings import channel_files
from ledscope.errors import LedscopeError

_MOST_VOLTS = 60  # a column with no unit that reaches further holds counts or millivolts
_REPEATS = 0.01  # with more than this share of repeated times, they were printed too coarsely
_FINE_ENOUGH = 1000  # distinct times across the table; with fewer, the rounding is worth a warning


class _TimeBase(NamedTuple):
    """Evenly spaced rows: row N is at tick `first + N`."""

    tick: Fraction | None  # seconds
    first: int


def with_volts(request: Request, rows: TableRows) -> Waveform:
    text, layout = rows.text, rows.layout
    base = _time_base(request, rows)
    inputs = [_input(column, samples) for column, samples in rows.volts.items()]
    if base and len(inputs) == 1 and not layout.logic:
        inputs = _with_other_files(request, rows, base, inputs[0])
    logic = [column.channel for column in layout.logic]
    named_channels(request, [each.channel for each in inputs], logic)  # refuses a wrong name
    traces = digitise(request, inputs, text.warnings)
    for trace in traces.values():
        trace.first_tick = base.first if base else None
        trace.in_volts &= abs(trace.levels.high) < _MOST_VOLTS
    if not rows.unit and not layout.rate and not any(len(each.flips) for each in traces.values()):
        raise LedscopeError(
            f"{text.path} is a table of numbers, but no column switches between two levels: "
            "export the bus's channels"
        )
    count = min(len(each.samples) for each in inputs)
    flips = {bit: (trace.starts_high, trace.flips) for bit, trace in traces.items()}
    channels = sorted(logic + [each.channel for each in inputs])
    format = "oscilloscope CSV" if layout.format == "CSV" else layout.format

    def blocks(first: int = base.first if base else 0) -> Iterator[Block]:
        for block in add_channels(cut(rows.times, rows.levels, count), flips):
            yield Block(block.times + first, block.levels, block.end + first, block.end / count)

    if base:
        return Waveform(str(text.path), format, Clock(base.tick), channels, blocks, traces=traces)
    timed = _unevenly_timed(request, rows, join(list(blocks())))
    return replace(timed.waveform(text.path, format, channels), traces=traces)


def _input(column: ValueColumn, samples: SampleStore) -> AnalogueChannel:
    return AnalogueChannel(column.channel, samples, in_volts=column.volts != 0)


def _time_base(request: Request, rows: TableRows) -> _TimeBase | None:
    """None unless the rows are evenly spaced, as far as their printed times can show."""
    layout, rate = rows.layout, rows.layout.rate or request.rate
    if rows.unit is not None and not (layout.from_sigrok and rows.whole and rate):
        return _base_of_times(rows, rows.unit)
    # The rows count samples.
    first = 0
    if not layout.from_sigrok:
        first = int(rows.all_times.read(0, 1)[0])
        if rows.last_time - first != rows.count - 1:
            return None
    return _TimeBase(1 / rate if rate else None, first + round(layout.start * (rate or 0)))


def _base_of_times(rows: TableRows, unit: Fraction) -> _TimeBase | None:
    times, steps = rows.all_times, rows.count - 1
    first, last = int(times.read(0, 1)[0]), rows.last_time
    if last == first:
        return None
    step = (last - first) / steps
    error = longest = repeats = 0.0
    for row, block in times.blocks():
        error = max(error, abs(block - first - (row + np.arange(len(block))) * step).max())
        gaps = np.diff(times.read(row, row + len(block) + 1))
        longest, repeats = max(longest, gaps.max(initial=0)), repeats + (gaps == 0).sum()
    coarse = repeats > _REPEATS * steps
    if error > (longest if coarse else step):
        return None
    if coarse and longest > (last - first) / _FINE_ENOUGH:
        rows.text.warnings.append("the times are rounded, so the rows were taken as evenly spaced")
    doubt = Fraction(2 * error + 1) / steps
    tick = _roundest(Fraction(last - first, steps) * unit, doubt * unit)
    return _TimeBase(tick, round(first * unit / tick)) if tick >= 1e-12 else None


def _roundest(period: Fraction, doubt: Fraction) -> Fraction:
    """The period within `doubt` that has the fewest digits, as a period or as a rate."""
    for digits in range(8):
        rounded = (
            Fraction(f"{float(period):.{digits}e}"),
            Fraction(f"{float(1 / period):.{digits}e}"),
        )
        nearest = min(rounded[0], 1 / rounded[1], key=lambda each: abs(each - period))
        if abs(nearest - period) <= doubt:
            return nearest
    return period


def _unevenly_timed(request: Request, rows: TableRows, changes: Block) -> TimedRows:
    """For a simulator's varying steps, or a table with rows missing."""
    times, before = (_times_of(rows, (changes.times - back).clip(0)) for back in (0, 1))
    rate = rows.layout.rate or request.rate
    timed = TimedRows(times, changes.levels, rows.last_time, rows.unit or (rate and 1 / rate))
    # An edge may have come at any time since the row before it.
    timed.clock = Clock(timed.clock.tick, max(int((times - before).max()), 1))
    timed.warnings.append(
        "the rows are not evenly spaced, so the trace is not drawn and its edges are not measured"
    )
    return timed


def _times_of(rows: TableRows, numbers: Ticks) -> Ticks:
    return np.concatenate(
        [
            block[numbers[slice(*numbers.searchsorted([row, row + len(block)]))] - row]
            for row, block in rows.all_times.blocks()
        ]
    )


def _with_other_files(
    request: Request, rows: TableRows, base: _TimeBase, own: AnalogueChannel
) -> list[AnalogueChannel]:
    """Some oscilloscopes save a file for each channel, so naming one opens them all."""
    files = channel_files(request.path)
    if len(files) < 2:
        rows.text.warnings.append(
            "it holds one channel, and a bus has more: keep the other channels' files beside it, "
            "under names that differ only in CH1, CH2 and so on"
        )
        return [own]
    found = {}
    for number, path in files.items():
        other = own if path.name == request.path.name else _other_file(request, path, rows, base)
        if other:
            found[number] = other
    names = [each.channel.name for each in found.values()]
    telling = len(set(names)) == len(names)
    return [
        each._replace(channel=Channel(bit, each.channel.name if telling else f"CH{number}"))
        for bit, (number, each) in enumerate(found.items())
    ]


def _other_file(
    request: Request, path: Path, rows: TableRows, base: _TimeBase
) -> AnalogueChannel | None:
    try:
        with path.open("rb") as file:
            text = TextFile(path, file.read(HEAD))
    except OSError as error:
        raise LedscopeError(f"cannot read {path}: {error.strerror}") from error
    layout = find_layout(text)
    if layout and not layout.packed and len(columns := layout.logic + layout.analogue) == 1:
        other = TableRows(text, replace(layout, logic=[]), columns)
        rows.text.warnings += [f"{path.name}: {warning}" for warning in text.warnings]
        if _time_base(request, other) == base:
            if other.count != rows.count:
                rows.text.warnings.append(
                    "the channels' files differ in length: the shortest counts"
                )
            return _input(columns[0], other.volts[columns[0]])
    rows.text.warnings.append(f"{path.name} was left out: it is not a channel with the same times")
    return None
