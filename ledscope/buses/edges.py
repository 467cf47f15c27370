"""The array arithmetic that all clocked buses share."""

from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ledscope.arrays import Column, GrowingArray, Mask, Tally, spread
from ledscope.buses.measurements import Measurements
from ledscope.capture.base import Levels, Ticks
from ledscope.capture.messages import Moves

_IN_A_BYTE = 7  # clock periods
_COARSE = 20  # samples to a clock, under which a single period is out by over 5 %
_CHANGES_OF_DATA = 4  # in a frame; a pin that is only being set up has fewer


class LineLevels:
    """One line of a batch: its level in every row, and the rows in which it changed."""

    def __init__(self, levels: Levels, bit: int) -> None:
        self.high: NDArray[np.bool_] = (levels & (1 << bit)) != 0
        self.changed = np.empty(len(levels), bool)
        self.changed[:1] = False
        np.not_equal(self.high[1:], self.high[:-1], out=self.changed[1:])

    @cached_property
    def rows(self) -> Column:
        return self.changed.nonzero()[0]

    @cached_property
    def edges(self) -> Tally:
        return Tally(self.changed)


class MessageEdges:
    """One kind of clock edge, and which of them fall in each message."""

    def __init__(self, rows: Column, times: Ticks, first: Column, stop: Column) -> None:
        """Each message has the edges in `rows[first:stop]`."""
        self.rows, self.first, self.stop = rows, first, stop
        self.times: Ticks = times.take(rows)
        self.count: Column = stop - first

    @classmethod
    def within(cls, rows: Column, times: Ticks, first_row: Column, stop_row: Column) -> Self:
        """For messages that take the rows from `first_row` up to `stop_row`."""
        return cls(rows, times, rows.searchsorted(first_row), rows.searchsorted(stop_row))

    def time(self, index: Column) -> Ticks:
        """Out of range gives some tick; callers discard those."""
        return self.times.take(index, mode="clip") if len(self.times) else np.zeros_like(index)


class Clocking:
    """A clock line, cut into messages that take rows `first_row` up to `stop_row`."""

    def __init__(
        self,
        times: Ticks,
        line: LineLevels,
        first_row: Column,
        stop_row: Column,
        data_leads: bool = False,
    ) -> None:
        """With `data_leads`, a change in the same sample as a rising edge came before it."""
        self._times, self._line, self._data_leads = times, line, data_leads
        self._first_row, self._stop_row = first_row, stop_row
        rows = line.rows
        self._falls_first = lead = int(line.high[0])
        # Rises and falls take turns, so a count of both gives the place among either.
        first, stop = line.edges.before(first_row), line.edges.before(stop_row)
        self.rises, self.falls = (
            MessageEdges(rows[skip::2].copy(), times, first + 1 - skip >> 1, stop + 1 - skip >> 1)
            for skip in (lead, 1 - lead)
        )

    def measure(self, into: Measurements) -> None:
        """The clock's period and the width of its two halves."""
        rises, falls, lead = self.rises, self.falls, self._falls_first
        shortest = into.add_shortest(
            "period", rises.times, rises.times[1:], rises.first, rises.stop - 1
        )
        for name, opens, closes, skip in (
            ("high", rises, falls, lead),
            ("low", falls, rises, 1 - lead),
        ):
            ends = closes.times[skip:]
            into.add_shortest(name, opens.times, ends, opens.first, closes.stop - skip)
        self._measure_pace(into, shortest)

    def _measure_pace(self, into: Measurements, shortest: Ticks) -> None:
        rises, sample = self.rises, into.sample
        periods = np.where(rises.count > 1, rises.count - 1, np.nan)
        span = rises.time(rises.stop - 1) - rises.time(rises.first)
        pace, fastest = span / periods, (span + sample) / periods
        # Pauses between the bytes lengthen a message's mean, so then each byte is timed too.
        paused = (pace > shortest + sample) & (shortest < _COARSE * sample)
        if len(which := (paused & (rises.count > _IN_A_BYTE)).nonzero()[0]):
            firsts, offsets = spread(rises.first[which], rises.count[which] // 8, 8)
            spans = rises.times[firsts + _IN_A_BYTE] - rises.times[firsts]
            bytewise = (np.minimum.reduceat(spans, offsets[:-1]) + sample) / _IN_A_BYTE
            fastest[which] = np.minimum(fastest[which], bytewise)
        into.add_pace(pace, fastest)

    def measure_data(
        self, into: Measurements, data: LineLevels, edges: MessageEdges, suffix: str
    ) -> None:
        """Set-up and hold of a data line about `edges`.

        A change in the same sample as an edge may lie on either side of it. It counts as a hold
        of 0, since no chip's hold limit is the longer of the two, unless the data is known to lead.
        """
        moved = data.rows
        times = self._times.take(moved)
        comes_first = (edges is self.falls) == bool(self._falls_first)
        after = self._line.edges.before(moved + 1) + comes_first >> 1
        if self._data_leads and edges is self.rises:
            after -= self._line.changed.take(moved) & self._line.high.take(moved)
        first, stop = data.edges.before(self._first_row), data.edges.before(self._stop_row)
        # Only changes with an edge of the same message after them, or before them, count.
        before_last = np.minimum(after.searchsorted(edges.stop), stop)
        after_first = np.maximum(after.searchsorted(edges.first, "right"), first)
        none = edges.count == 0
        into.add_least(
            "setup" + suffix, edges.time(after) - times, times, first, before_last * ~none
        )
        into.add_least(
            "hold" + suffix, times - edges.time(after - 1), times, after_first, stop * ~none
        )

    def moves(self, data: LineLevels) -> dict[str, Column]:
        """Where in the clock's cycle the data changed in each message: the columns of `Moves`."""
        rises, falls = self.rises, self.falls
        rows = self._line.rows if len(self._line.rows) else np.zeros(1, np.intp)
        first = rows.take(rises.first + falls.first, mode="clip")
        stop = rows.take(rises.stop + falls.stop - 1, mode="clip") + 1
        stop = np.where(rises.count + falls.count > 0, stop, first)
        on_edge, high = self._line.changed, self._line.high
        if self._data_leads:
            on_edge, high = on_edge & ~high, high & ~on_edge
        counts = []
        for part in (on_edge & high, high & ~on_edge, on_edge & ~high, ~(on_edge | high)):
            found = Tally(part & data.changed)
            counts.append(found.before(stop) - found.before(first))
        return dict(zip(Moves._fields, counts, strict=True))


def read_bits(bits: NDArray[np.bool_], starts: Column, width: int) -> Column:
    """The numbers of up to nine bits that begin at `starts`, top bit first."""
    packed: Column = np.concatenate((np.packbits(bits), np.zeros(2, np.uint16)))
    pairs = packed[:-1] << 8 | packed[1:]
    words: Column = pairs.take(starts >> 3) >> (16 - width - (starts & 7))
    return words & ((1 << width) - 1)


def pack(
    name: str, bits: NDArray[np.bool_], edges: MessageEdges, pool: GrowingArray
) -> dict[str, Column]:
    """Stores each message's bits as bytes, the last padded with zeros on the right.

    Returns the columns that say where they are.
    """
    counts = edges.count
    starts, offsets = spread(edges.first, (counts + 7) >> 3, 8)
    values = read_bits(bits, starts, 8)
    partial = (counts & 7).nonzero()[0]
    values[offsets[partial + 1] - 1] &= 0xFF00 >> (counts[partial] & 7)
    at = pool.extend(values.astype(np.uint8))
    return {f"{name}_at": at + offsets[:-1], f"{name}_size": np.diff(offsets)}


def carries_data(line: LineLevels, first: Column, stop: Column) -> Mask:
    """Whether a line changes in each stretch of rows more often than setting up its pin would."""
    busy: Mask = line.edges.before(stop) - line.edges.before(first) >= _CHANGES_OF_DATA
    return busy
