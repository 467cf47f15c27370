"""Reads a table's rows chunk by chunk, keeping the changes of its levels and all its volts."""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ledscope.arrays import Floats
from ledscope.capture.analogue.levels import BEYOND_RANGE
from ledscope.capture.analogue.store import SampleStore, check_length
from ledscope.capture.base import Levels, Ticks
from ledscope.capture.samples import word_type
from ledscope.capture.text import TextFile, quote
from ledscope.capture.waveforms.csv_cells import AGAIN, BadRow, CellGrid, fill_gaps
from ledscope.capture.waveforms.csv_layout import (
    LEVEL,
    OVER_RANGE,
    STRAY_NUMBERS,
    TableLayout,
    TimeColumn,
    ValueColumn,
)
from ledscope.capture.waveforms.grid import MAX_SECONDS, PICOSECOND
from ledscope.errors import LedscopeError

_FAR = 10**15  # picoseconds past which a float holds whole nanoseconds, and then only noise
_NO_VALUE = "has a cell that is no time or level"
_UNKNOWN, _BAD = 2, 3  # beside the levels 0 and 1
_LEVEL_OF = np.full(256, _BAD, np.uint8)
_LEVEL_OF[list(b"01zZxX")] = [0, 1, 1, 1, _UNKNOWN, _UNKNOWN]


class NotLevels(Exception):
    """A column that began with 0 and 1 turned out to hold other numbers."""

    def __init__(self, column: ValueColumn) -> None:
        self.column = column


class TableRows:
    """All the rows of a table. Of its analogue columns only those in `analogue` are converted.

    `times` and `levels` hold the rows where a level changes. Their times are in `unit`, or are
    row numbers if there are analogue columns: every row's time is then in `all_times`.
    """

    def __init__(
        self, text: TextFile, layout: TableLayout, analogue: Sequence[ValueColumn]
    ) -> None:
        self.text, self.layout = text, layout
        self.volts = {column: SampleStore() for column in analogue}
        self.all_times = SampleStore(np.int64)
        self.count = self.changes = self.collisions = self.first_collision = self.last_time = 0
        self.unsure: set[ValueColumn] = set()  # those that had an X, or a gap in their readings
        self.unit: Fraction | None = None  # None for sample numbers
        self.whole = False  # times are kept as the whole numbers that the file gives
        self._times: list[Ticks] = []
        self._levels: list[Levels] = []
        self._origin = (0.0, 0.0)
        self._last: int | None = None
        self._last_volts: dict[ValueColumn, float] = {}
        highest = max((column.channel.bit for column in layout.logic), default=0)
        self._word = word_type(64 if layout.packed else highest + 1)
        for chunk in text.chunks(layout.first):
            try:
                if (grid := CellGrid(chunk, layout.separator, layout.width)).count:
                    self._take(grid)
            except BadRow as bad:
                text.reject(chunk, bad.line, bad.cause)
        if not self.count:
            raise LedscopeError(f"{text.path} has headings but no rows: export it again")
        self.times, self.levels = np.concatenate(self._times), np.concatenate(self._levels)
        del self._times, self._levels

    def _take(self, grid: CellGrid) -> None:
        time = self.layout.time
        times = self._read_times(grid, time) if time else None
        levels = self._read_levels(grid)
        volts = [self._read_volts(grid, column) for column in self.volts]
        changed = np.empty(len(levels), bool)
        changed[0] = int(levels[0]) != self._last
        np.not_equal(levels[1:], levels[:-1], out=changed[1:])
        rows = changed.nonzero()[0]
        if times is not None:
            self._check_order(grid, times, rows)
        if volts:
            check_length(self.text.path, self.count + grid.count)
            self.all_times.append(self.count + np.arange(grid.count) if times is None else times)
        for store, values in zip(self.volts.values(), volts, strict=True):
            store.append(values)
        self._times.append(self.count + rows if times is None or volts else times[rows])
        self._levels.append(levels[rows])
        self.count += grid.count
        self.changes += len(rows)
        self.last_time = self.count - 1 if times is None else int(times[-1])
        self._last = int(levels[-1])

    def _check_order(self, grid: CellGrid, times: Ticks, changed: Ticks) -> None:
        steps = np.diff(times, prepend=self.last_time if self.count else times[0] - 1)
        grid.require(
            steps >= 0, "time runs backwards: sort the rows by time, or export the file again"
        )
        if len(collisions := changed[steps[changed] == 0]):
            self.first_collision = self.first_collision or grid.line(collisions[0])
            self.collisions += len(collisions)

    def _read_times(self, grid: CellGrid, time: TimeColumn) -> Ticks:
        if time.dated:
            return self._read_dates(grid, time)
        column, unit = grid.column(time.place), time.unit
        if not self.count:
            counted = unit is None or self.layout.from_sigrok
            values = column.numbers()
            whole = bool((values == np.rint(values)).all()) and len(values) > 1
            self.whole = time.counts or (counted and whole)
            self.unit = unit if self.whole else PICOSECOND
        values = column.numbers() if self.whole else column.quantities("s", float(unit or 1))
        grid.require_quoting(np.isfinite(values), "has a time that is not a number")
        if self.whole:
            exact = (values == np.rint(values)) & (abs(values) < 2**53)
            grid.require(exact, f"the time is not a whole number: {AGAIN}")
            return values.astype(np.int64)
        grid.require(
            abs(values) < MAX_SECONDS,
            f"the time is past the limit of {MAX_SECONDS:,} s: export times from the start",
        )
        ticks: Ticks = np.rint(values * 1e12).astype(np.int64)
        if max(-ticks[0], ticks[-1]) > _FAR:
            ticks = np.where(abs(ticks) > _FAR, (ticks + 500) // 1000 * 1000, ticks)
        return ticks

    def _read_dates(self, grid: CellGrid, time: TimeColumn) -> Ticks:
        """Nanoseconds since the first row."""
        minutes, seconds = grid.column(time.place).dates()
        grid.require(
            np.isfinite(minutes + seconds), f"the time is not like 2026-01-30T14:06:09.5: {AGAIN}"
        )
        if not self.count:
            self._origin, self.unit = (minutes[0], seconds[0]), Fraction(1, 10**9)
        minutes, seconds = minutes - self._origin[0], seconds - self._origin[1]
        grid.require(
            abs(minutes) < MAX_SECONDS,
            f"the time is over {MAX_SECONDS:,} s from the first: {AGAIN}",
        )
        ticks: Ticks = minutes.astype(np.int64) * 10**9 + np.rint(seconds * 1e9).astype(np.int64)
        return ticks

    def _read_levels(self, grid: CellGrid) -> Levels:
        levels = np.zeros(grid.count, self._word)
        for column in self.layout.logic:
            read = self._read_words if self.layout.packed else self._read_bits
            values, known = read(grid, column)
            if not known.all():
                if not known[:-1].all():  # Logic 2 ends a capture with a row of X
                    self.unsure.add(column)
                values = fill_gaps(values, known, self._level_before(column, values[known]))
            weight = self._word.type(1 << column.channel.bit)
            levels |= values.astype(self._word, copy=False) * weight
        return levels

    def _level_before(self, column: ValueColumn, known: NDArray[Any]) -> int:
        """A channel that starts unknown is taken to start at its first known level."""
        if self._last is None:
            return int(known[0]) if len(known) else 0
        return self._last if self.layout.packed else self._last >> column.channel.bit & 1

    def _read_bits(self, grid: CellGrid, column: ValueColumn) -> tuple[NDArray[Any], NDArray[Any]]:
        characters = grid.single_characters(column.place)
        if characters is None:
            values = grid.column(column.place).converted(_level, np.uint8)
        elif (values := characters - ord("0")).max() <= 1:
            return values, np.ones(1, bool)
        else:
            values = _LEVEL_OF[characters]
        if (bad := values == _BAD).any():
            numeric = bad & np.isfinite(grid.column(column.place).quantities("v"))
            many = numeric.sum() >= STRAY_NUMBERS or _has_fraction(grid, column, numeric)
            if many or (self.layout.may_hold_words and _holds_words(grid, column)):
                raise NotLevels(column)
            grid.require_quoting(numeric | ~bad, _NO_VALUE)
            grid.require(~bad, f"the level of {quote(column.channel.name)} is not 0 or 1: {AGAIN}")
        return values, values != _UNKNOWN

    def _read_words(self, grid: CellGrid, column: ValueColumn) -> tuple[NDArray[Any], NDArray[Any]]:
        base = 16 if self.layout.hexadecimal else 10
        found = grid.column(column.place).converted(lambda cell: _word(cell, base), "u8,u1")
        grid.require_quoting(found["f1"] != _BAD, _NO_VALUE)
        return found["f0"], found["f1"] != _UNKNOWN

    def _read_volts(self, grid: CellGrid, column: ValueColumn) -> Floats:
        cells = grid.column(column.place)
        volts = cells.quantities("v", column.volts or 1)
        if (odd := np.isnan(volts)).any():
            others = cells._replace(starts=cells.starts[odd], ends=cells.ends[odd])
            volts[odd] = others.converted(_odd_reading, float)
            grid.require_quoting(~odd | (volts != 0), "has a cell that is no voltage")
            known = ~np.isnan(volts)
            # Oscilloscopes leave a few readings empty at either end, which is no loss.
            inner = known[known.argmax() : len(known) - known[::-1].argmax()]
            if known.any() and not inner.all():
                self.unsure.add(column)
            before = self._last_volts.get(column, volts[known.argmax()] if known.any() else 0)
            volts = fill_gaps(volts, known, before)
        if (clipped := abs(volts) > BEYOND_RANGE).any():
            volts[clipped] = np.copysign(np.inf, volts[clipped])
        self._last_volts[column] = volts[-1]
        return volts


def _level(cell: str) -> int:
    if not LEVEL.fullmatch(cell):
        return _BAD
    return _UNKNOWN if cell in "xX" else int(cell[0] in "1zZtT")


def _word(cell: str, base: int) -> tuple[int, int]:
    """A packed cell's value, and `_UNKNOWN` or `_BAD` if it has none."""
    if re.fullmatch("0x[0-9a-f]{1,16}" if base == 10 else "(0x)?[0-9a-f]{1,16}", cell, re.I):
        return int(cell, 16), 0
    if re.fullmatch("[0-9]{1,20}", cell) and int(cell) < 1 << 64:
        return int(cell), 0
    return 0, _UNKNOWN if cell in ("x", "X") else _BAD


def _odd_reading(cell: str) -> float:
    """An infinity for a reading out of range, NaN for a missing one, and 0 for anything else."""
    if OVER_RANGE.fullmatch(cell):
        return -np.inf if cell.startswith("-") else np.inf
    return np.nan if cell.lower() in ("", "nan", "x") else 0


def _has_fraction(grid: CellGrid, column: ValueColumn, rows: NDArray[np.bool_]) -> bool:
    """Whether odd cells stand among cells like `0.000`, which no program writes for a level."""
    _, starts, ends = grid.column(column.place)
    return bool(rows.any() and (ends - starts > 3).all())


def _holds_words(grid: CellGrid, column: ValueColumn) -> bool:
    states = grid.column(column.place).converted(lambda cell: _word(cell, 16)[1], np.uint8)
    return bool((states != _BAD).all())
