"""Side pins. A train of pulses becomes one change with a duty, however long it runs."""

import copy
from collections import deque
from functools import cached_property

import numpy as np

from ledscope.arrays import Column, leading, median
from ledscope.buses.edges import LineLevels
from ledscope.buses.measurements import Measurements
from ledscope.buses.rows import LineFilter
from ledscope.capture.base import Block, Clock, Ticks
from ledscope.capture.messages import PinChange

SLOWEST = 0.02  # seconds; a level that lasts longer is seen as blinking, not as dimming
WINDOW = 0.01  # seconds over which uneven pulses are averaged
_TRAIN = 6  # widths, in cycles of one length, that count as dimming
_REFERENCE = 32  # edges from which a train's duty is measured
_BUSY = 64  # uneven edges that count as dimming
_CROWD = 128  # this many trains within as many windows are averaged too


class _Pulses:
    """The edges not yet accounted for. Width k runs from edge k to edge k + 1."""

    def __init__(
        self, times: Ticks, blanked: Column, slowest: int, resolution: int, first_high: bool
    ) -> None:
        self.times, self.first_high = times, first_high
        self.widths: Ticks = np.diff(times)
        self._blanked, self._slowest, self._resolution = blanked, slowest, resolution

    def high(self, edge: int) -> bool:
        return self.first_high != bool(edge & 1)

    def _all_next(self, flags: Column, count: int) -> Column:
        """For each edge, whether the flag holds `count` times from there."""
        total = np.concatenate(([0], np.cumsum(flags)))
        result = np.zeros(len(self.times), bool)
        if len(total) > count:
            result[: len(total) - count] = total[count:] - total[:-count] == count
        return result

    def repeats_until(self, edge: int) -> int:
        """The edge at which the cycle from `edge` stops repeating, looking only a little way."""
        widths = self.widths[edge : edge + _REFERENCE]
        cycles = widths[: len(widths) & ~1].reshape(-1, 2)
        alike = (abs(cycles - cycles[0]) <= 1.5 * self._resolution + 0.02 * cycles[0].min()).all(
            axis=1
        )
        return edge + 2 * int(np.append(alike, False).argmin())

    @cached_property
    def framed(self) -> Column:
        # Switching off for each latch is blanking: the pattern changes with every pulse.
        return self._all_next(self._blanked, _TRAIN)

    @cached_property
    def even(self) -> Column:
        """The edges at which three cycles of one length start, whatever their duty."""
        periods = self.times[2:] - self.times[:-2]
        slack = 1.5 * self._resolution + 0.02 * periods[:-2]
        again = (abs(periods[2:] - periods[:-2]) <= slack) & (periods[:-2] <= self._slowest)
        twice = again[:-2] & again[2:]
        return (twice & ~self.framed[: len(twice)]).nonzero()[0]

    @cached_property
    def busy(self) -> Column:
        """The edges at which any dimming starts."""
        starts = self._all_next(self.widths <= self._slowest, _BUSY) & ~self.framed
        starts[self.even] = True
        return starts.nonzero()[0]

    def following(self, starts: Column, edge: int) -> int:
        place = int(starts.searchsorted(edge))
        return int(starts[place]) if place < len(starts) else len(self.times)


class PinWatcher:
    def __init__(
        self, role: str, bit: int, clock: Clock, latch: int | None = None, off: bool = False
    ) -> None:
        """`off` is the level that darkens the LEDs, and `latch` the line that loads them."""
        self.role, self._bit, self._latch, self._off, self._clock = role, bit, latch, off, clock
        self._lines = LineFilter(1 << bit | (0 if latch is None else 1 << latch))
        # Without a sample rate, guess one so that pulse trains are still summed up.
        self._slowest = clock.ticks(SLOWEST) if clock.timed else 100_000
        self._window = max(1, round(self._slowest * WINDOW / SLOWEST))
        self.changes: list[PinChange] = []
        self.measured = Measurements()
        self._times: Ticks = np.zeros(0, np.int64)
        self._latches: Ticks = np.zeros(0, np.int64)  # how many came before each edge
        self._latch_count = 0
        self._high = False  # before the first edge in `_times`
        self._last_edge: Ticks = np.zeros(0, np.int64)
        self._train: tuple[float, float] | None = None  # the two widths expected next
        self._period = 0.0  # of the dimming under way, or 0
        self._recent: deque[int] = deque(maxlen=_CROWD)

    @property
    def undecided(self) -> Ticks:
        """The edges that are not yet among the changes."""
        return self._times

    def feed(self, block: Block) -> None:
        times, levels = self._lines.rows(block)
        if not len(times):
            return
        line = LineLevels(levels, self._bit)
        if not self.changes:
            self._high = bool(line.high[0])
            self._emit(int(times[0]), self._high)
        rows = line.rows
        latches = np.zeros(0, np.intp)
        if self._latch is not None:
            latch = LineLevels(levels, self._latch)
            latches = (latch.changed & latch.high).nonzero()[0]
        edges = times.take(rows)
        self._measure(edges, bool(line.high[-1]))
        before = np.repeat(
            np.arange(self._latch_count, self._latch_count + len(latches) + 1),
            np.diff(rows.searchsorted(latches), prepend=0, append=len(rows)),
        )
        self._latch_count += len(latches)
        self._times = np.concatenate((self._times, edges))
        self._latches = np.concatenate((self._latches, before))
        if len(self._times):
            quiet = block.end - self._times[-1] > self._slowest
            self._settle(block.end if quiet else None)

    def finish(self, end: int) -> None:
        if len(self._times):
            self._settle(end)

    def predict(self, now: int) -> list[PinChange]:
        """The changes that the undecided edges would give, if the capture ended at `now`."""
        twin = copy.copy(self)
        twin.changes, twin._recent = self.changes[-1:], self._recent.copy()
        twin.finish(now)
        return twin.changes[1:]

    def _measure(self, edges: Ticks, ends_high: bool) -> None:
        """Keeps the narrowest low pulse of each block: there can be millions."""
        edges = np.concatenate((self._last_edge, edges))
        self._last_edge = edges[-1:].copy()
        first = (len(edges) + 1 + ends_high) % 2  # the first falling edge
        widths = edges[first + 1 :: 2] - edges[first:-1:2]
        if len(widths):
            place = int(widths.argmin())
            self.measured.add("pulse_low", widths[[place]], edges[[first + 2 * place]])

    def _settle(self, end: int | None) -> None:
        """Account for every edge whose future is known. With `end`, no more follow soon."""
        times = self._times
        off = (np.arange(len(times) - 1) & 1) == (self._high == self._off)
        blanked = (np.diff(self._latches) > 0) == off
        pulses = _Pulses(times, blanked, self._slowest, self._clock.resolution, not self._high)
        limit = len(times)
        if end is None:
            limit = min(limit - _BUSY - 2, int(times.searchsorted(times[-1] - self._window)) - 2)
        edge = 0
        while edge < limit:
            # The capture may end anywhere in a cycle of the dimming under way.
            ending = end is not None and end - times[-1] <= self._period
            if ending and edge >= len(times) - 2 and times[-1] - times[edge] <= self._period:
                edge = len(times)
            elif self._train is not None:
                edge = self._follow(pulses, edge, limit, end is not None)
            else:
                edge = self._step(pulses, edge, limit, ending)
        self._high ^= bool(edge & 1)
        self._times, self._latches = times[edge:], self._latches[edge:]

    def _follow(self, pulses: _Pulses, edge: int, limit: int, closed: bool) -> int:
        """Skip to where the train under way breaks."""
        assert self._train is not None
        resolution = self._clock.resolution
        slack = (0.9 if self._period < 50 * resolution else 1.5) * resolution
        slack += 0.02 * min(self._train)
        stop, step = min(limit, len(pulses.widths)), 256
        while edge < stop:
            widths = pulses.widths[edge : min(edge + step, stop)]
            strays = np.empty(len(widths), bool)
            for half, width in enumerate(self._train):
                part = widths[half::2]
                strays[half::2] = (part < int(np.ceil(width - slack))) | (part > int(width + slack))
            if strays.any():
                self._train = None
                return edge + int(strays.argmax())
            edge, step = edge + len(widths), step * 16
            if len(widths) & 1:
                self._train = self._train[1], self._train[0]
        if closed:
            self._train = None
        return edge

    def _step(self, pulses: _Pulses, edge: int, limit: int, ending: bool) -> int:
        """Accounts for some edges: as an even train, as uneven dimming, or else one by one."""
        tick = int(pulses.times[edge])
        crowded = len(self._recent) == _CROWD and tick - self._recent[0] < _CROWD * self._window
        if not crowded and self._starts_train(pulses, edge):
            stop = pulses.repeats_until(edge)
            widths = pulses.widths[edge:stop]
            self._train = float(widths[0::2].mean()), float(widths[1::2].mean())
            self._dim(pulses, edge, stop)
            return stop

        next_busy = pulses.following(pulses.busy, edge)
        if next_busy == edge or self._period:
            stop = self._end_of_average(pulses, edge, ending, crowded)
            if (
                self._period
                and 0 < stop - edge <= 3
                and stop == pulses.following(pulses.even, edge)
            ):
                return stop  # the odd cycle in which the duty was changed
            stop -= (stop - edge) & 1
            if stop - edge >= (2 if self._period else _TRAIN):
                self._dim(pulses, edge, stop)
                return stop

        self._period = 0
        stop = min(max(next_busy, edge + 1), limit)
        for offset, when in enumerate(pulses.times[edge:stop].tolist()):
            self._emit(when, pulses.high(edge + offset))
        return stop

    def _starts_train(self, pulses: _Pulses, edge: int) -> bool:
        """Whether even cycles start here, or the dimming under way goes on at another duty."""
        if pulses.following(pulses.even, edge) == edge:
            return True
        if not self._period or edge + 2 >= len(pulses.times):
            return False
        cycle = int(pulses.times[edge + 2] - pulses.times[edge])
        return abs(cycle - self._period) <= 1.5 * self._clock.resolution + 0.02 * cycle

    def _end_of_average(self, pulses: _Pulses, edge: int, ending: bool, crowded: bool) -> int:
        """Uneven pulses are averaged over one window, but not into an even train or a long rest."""
        times, last = pulses.times, len(pulses.times) - 1
        stop = min(max(int(times.searchsorted(times[edge] + self._window)), edge + 2), last)
        if ending and stop == last and stop - edge > _TRAIN:
            stop -= 4  # so that the state at the end is that of the last cycles
        longest: float = self._slowest
        if not crowded:
            stop = min(stop, pulses.following(pulses.even, edge))
            usual = self._period or 2 * median(pulses.widths[edge : edge + _BUSY])
            longest = min(longest, 8 * usual)
        return edge + leading(pulses.widths[edge:stop] <= longest)

    def _dim(self, pulses: _Pulses, edge: int, stop: int) -> None:
        widths = pulses.widths[edge:stop]
        total = int(widths.sum())
        high = int(widths[0 if pulses.high(edge) else 1 :: 2].sum()) / total
        period, self._period = self._period, 2 * total / len(widths)
        before = self.changes[-1].high
        same = abs(high - before) <= 0.02 * min(before, 1 - before)
        if not (period and same and abs(self._period - period) <= 0.05 * period):
            tick = int(pulses.times[edge])
            self._recent.append(tick)
            self._emit(tick, high, len(widths) / 2 / self._clock.seconds(total))

    def _emit(self, tick: int, high: float, hertz: float | None = None) -> None:
        self.changes.append(PinChange(tick, tick, self.role, float(high), hertz))
