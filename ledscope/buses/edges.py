"""The array arithmetic that all clocked buses share."""

from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from ledscope.arrays import Column, Floats, GrowingArray, spread
from ledscope.capture.base import Levels, Ticks
from ledscope.capture.messages import Moves

# A duration and its place are packed in one word, so that one pass finds both.
_PLACE_BITS = 26
UNMEASURED = 1 << 36
_IN_A_BYTE = 7  # clock periods
_COARSE = 20  # samples to a clock, under which a single period is out by over 5 %


@cache
def _counting(bits: int) -> Ticks:
    return np.arange(1 << bits)


class Measurements:
    """For each timing parameter, its worst value in every message and the tick where it was."""

    def __init__(self, sample: int = 1) -> None:
        self.sample = sample  # ticks
        self._parts: dict[str, list[tuple[Ticks, Ticks]]] = {}
        self._paces: list[Floats] = []
        self._fastest: list[Floats] = []

    def add(self, name: str, values: Ticks, places: Ticks) -> None:
        self._parts.setdefault(name, []).append((np.minimum(values, UNMEASURED), places))

    def add_least(
        self, name: str, values: Ticks, places: Ticks, first: Column, stop: Column
    ) -> None:
        """The least of `values[first:stop]` for each message."""
        count = len(values)
        if not count:
            self.add(name, np.full(len(first), UNMEASURED), np.zeros(len(first), np.int64))
            return
        keys = np.empty(count + 1, np.int64)  # reduceat needs one past the last stop
        np.minimum(values, UNMEASURED, out=keys[:count])
        keys <<= _PLACE_BITS
        keys |= _counting(count.bit_length())[: count + 1]
        bounds = np.empty(2 * len(first), np.intp)
        bounds[0::2], bounds[1::2] = first, stop
        np.minimum(np.maximum(bounds, 0, out=bounds), count, out=bounds)
        least = np.minimum.reduceat(keys, bounds)[0::2]
        found = bounds[0::2] < bounds[1::2]
        place = places.take(least & ((1 << _PLACE_BITS) - 1), mode="clip")
        self.add(name, np.where(found, least >> _PLACE_BITS, UNMEASURED), place * found)

    def add_pace(self, ticks_a_clock: Floats, at_most: Floats) -> None:
        self._paces.append(ticks_a_clock)
        self._fastest.append(at_most)

    def latest(self, name: str) -> Ticks:
        """The values that were added last."""
        return self._parts[name][-1][0]

    def __getitem__(self, name: str) -> tuple[Ticks, Ticks]:
        parts = self._parts.get(name) or [(np.zeros(0, np.int64), np.zeros(0, np.int64))]
        values, places = zip(*parts, strict=True)
        return np.concatenate(values), np.concatenate(places)

    @property
    def fastest(self) -> Floats:
        """For each message, a period in ticks that some of its clocks are surely shorter than.

        The time of many clocks is still out by only one sample, so their mean is known far better
        than any one of them.
        """
        return np.concatenate(self._fastest) if self._fastest else np.zeros(0)

    @property
    def paces(self) -> Floats:
        """Each message's mean clock period in ticks, or NaN."""
        return np.concatenate(self._paces) if self._paces else np.zeros(0)


class LineLevels:
    """One line of a batch: its level in every row, and the rows in which it changed."""

    def __init__(self, levels: Levels, bit: int) -> None:
        self.high: NDArray[np.bool_] = (levels & (1 << bit)) != 0
        self.changed = np.zeros(len(levels), bool)
        np.not_equal(self.high[1:], self.high[:-1], out=self.changed[1:])

    @cached_property
    def rows(self) -> Column:
        return self.changed.nonzero()[0]


class MessageEdges:
    """One kind of clock edge, and which of them fall in each message."""

    def __init__(self, rows: Column, times: Ticks, first_row: Column, stop_row: Column) -> None:
        self.rows = rows
        self.times: Ticks = times.take(rows)
        self.first: Column = rows.searchsorted(first_row)
        self.stop: Column = rows.searchsorted(stop_row)
        self.count: Column = self.stop - self.first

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
        self.rises = MessageEdges(rows[lead::2].copy(), times, first_row, stop_row)
        self.falls = MessageEdges(rows[1 - lead :: 2].copy(), times, first_row, stop_row)

    @cached_property
    def _edges_so_far(self) -> Column:
        return self._line.changed.astype(np.int32).cumsum(dtype=np.int32)

    def measure(self, into: Measurements) -> None:
        """The clock's period and the width of its two halves."""
        rises, falls, lead = self.rises, self.falls, self._falls_first
        into.add_least("period", np.diff(rises.times), rises.times, rises.first, rises.stop - 1)
        for name, opens, closes, skip in (
            ("high", rises, falls, lead),
            ("low", falls, rises, 1 - lead),
        ):
            ends = closes.times[skip:]
            widths = ends - opens.times[: len(ends)]
            into.add_least(name, widths, opens.times, opens.first, closes.stop - skip)
        self._measure_pace(into)

    def _measure_pace(self, into: Measurements) -> None:
        rises, sample = self.rises, into.sample
        periods = np.where(rises.count > 1, rises.count - 1, np.nan)
        span = rises.time(rises.stop - 1) - rises.time(rises.first)
        pace, fastest = span / periods, (span + sample) / periods
        # Pauses between the bytes lengthen a message's mean, so then each byte is timed too.
        shortest = into.latest("period")
        paused = (pace > shortest + sample) & (shortest < _COARSE * sample)
        if len(which := (paused & (rises.count > _IN_A_BYTE)).nonzero()[0]):
            firsts, offsets = spread(rises.first[which], rises.count[which] // 8, 8)
            spans = rises.times[firsts + _IN_A_BYTE] - rises.times[firsts]
            bytewise = (np.minimum.reduceat(spans, offsets[:-1]) + sample) / _IN_A_BYTE
            fastest[which] = np.minimum(fastest[which], bytewise)
        into.add_pace(pace, fastest)

    def measure_data(
        self, into: Measurements, moved: Column, edges: MessageEdges, suffix: str
    ) -> None:
        """Set-up and hold of a data line that changed in rows `moved`, about `edges`.

        A change in the same sample as an edge may lie on either side of it. It counts as a hold
        of 0, since no chip's hold limit is the longer of the two, unless the data is known to lead.
        """
        times = self._times.take(moved)
        # Rises and falls take turns, so a count of both gives the place among either.
        comes_first = (edges is self.falls) == bool(self._falls_first)
        after = (self._edges_so_far.take(moved) + comes_first >> 1).astype(np.intp)
        if self._data_leads and edges is self.rises:
            after -= self._line.changed.take(moved) & self._line.high.take(moved)
        first, stop = moved.searchsorted(self._first_row), moved.searchsorted(self._stop_row)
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

    def moves(self, moved: Column) -> dict[str, Column]:
        """Where in the clock's cycle the data changed in each message: the columns of `Moves`."""
        rises, falls = self.rises, self.falls
        rows = self._line.rows if len(self._line.rows) else np.zeros(1, np.intp)
        first = moved.searchsorted(rows.take(rises.first + falls.first, mode="clip"))
        stop = moved.searchsorted(rows.take(rises.stop + falls.stop - 1, mode="clip"), "right")
        stop = np.where(rises.count + falls.count > 0, stop, first)
        on_edge, high = self._line.changed.take(moved), self._line.high.take(moved)
        if self._data_leads:
            on_edge, high = on_edge & ~high, high & ~on_edge
        counts = []
        for part in (on_edge & high, high & ~on_edge, on_edge & ~high, ~(on_edge | high)):
            found = part.nonzero()[0]
            counts.append(found.searchsorted(stop) - found.searchsorted(first))
        return dict(zip(Moves._fields, counts, strict=True))


def read_bits(bits: NDArray[np.bool_], starts: Column, width: int) -> Column:
    """The numbers of up to nine bits that begin at `starts`, top bit first."""
    packed = np.append(np.packbits(bits), np.zeros(2, np.uint8)).astype(np.uint16)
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
