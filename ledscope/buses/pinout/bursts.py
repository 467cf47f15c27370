"""A line taken as a clock that runs in bursts."""

from functools import cached_property

import numpy as np

from ledscope.arrays import Column, distinct, median
from ledscope.buses.pinout.trace import Trace
from ledscope.capture.base import Ticks

_PAUSE = 16  # clock periods of quiet that part two bursts
_BRIEF_REST = 2.5  # and that may part two frames
_FAR_LONGER = 4  # times
_WORD = 32  # clocks; the most that an SPI unit is handed at once
_OWN_PACE = 6  # like cycles in a row: a byte has that many, and chatter on a slow edge fewer


class Bursts:
    def __init__(self, clock: Trace, ringing: int = 0) -> None:
        """Pulses of up to `ringing` ticks are none of this bus's own."""
        self.clock, self.ringing = clock.filtered(ringing), ringing
        self.rises = self.clock.rises
        self._gaps = np.diff(self.rises)

    @cached_property
    def period(self) -> float:
        return median(self._gaps) if len(self._gaps) else 1.0

    def steady_cycles(self, period: float) -> int:
        """How many cycles are about that long, or keep the pace of a part with another speed."""
        gaps = self._gaps
        steady = abs(gaps - period) <= 0.3 * period + 1
        again = abs(np.diff(gaps)) <= gaps[1:] // 8 + 1
        runs = np.diff(np.flatnonzero(~again), prepend=-1, append=len(gaps) - 1)
        return int(np.count_nonzero(steady | np.repeat(runs >= _OWN_PACE, runs)))

    @cached_property
    def plausible(self) -> bool:
        """Most of its cycles are steady."""
        return len(self.rises) >= 8 and self.steady_cycles(self.period) >= 0.6 * len(self._gaps)

    @property
    def pause(self) -> int:
        """A quiet that parts two bursts, and so two frames when there is no select line."""
        return int(_PAUSE * self.period)

    def count(self, pause: int) -> int:
        """How many bursts such pauses part it into."""
        return int(np.count_nonzero(self._gaps > pause)) + 1 if len(self.rises) else 0

    def frame_pause(self, shortest: int) -> int:
        """Even brief rests part frames, if no fewer than `shortest` clocks lie between them."""
        brief = int(_BRIEF_REST * self.period)
        return brief if len(self.rises) >= shortest * self.count(brief) else self.pause

    def longer_pause(self) -> int | None:
        """One that parts the frames, if the usual pause cuts them up at each byte or interrupt.

        Such rests are far shorter than those between frames.
        """
        rests = np.sort(self._gaps[self._gaps > self.pause])
        steps = (rests[1:] >= _FAR_LONGER * rests[:-1]).nonzero()[0]
        if not len(steps):
            return None
        pause = int(np.sqrt(float(rests[steps[0]]) * rests[steps[0] + 1]))
        cut, whole = (np.diff((self._gaps > each).nonzero()[0]) for each in (self.pause, pause))
        in_pieces = len(cut) > 1 and (median(cut) <= _WORD or (cut % 8).any())
        return pause if in_pieces and not (whole % 8).any() else None

    def longest_rest(self, strobe: Trace) -> int:
        """The longest gap between two clocks of the strobe's second frame, if it has one."""
        ends = distinct(self.count_by(strobe.rises))
        ends = ends[ends > 0]
        return int(self._gaps[ends[0] : ends[1] - 1].max(initial=0)) if len(ends) > 1 else 0

    def in_whole_bytes(self) -> bool:
        counts = np.diff((self._gaps > 2 * self.pause).nonzero()[0])
        return len(counts) > 1 and (counts % 8 == 0).mean() > 0.8

    @cached_property
    def _periods_between(self) -> Column:
        return np.concatenate(([np.inf], self._gaps / self.period, [np.inf]))

    def quiet_around(self, ticks: Ticks) -> Column:
        """The time between the clocks on either side of each tick, in periods."""
        return self._periods_between[self.count_by(ticks)]

    def count_by(self, ticks: Ticks) -> Column:
        """How many clocks have come by each tick."""
        return self.rises.searchsorted(ticks, "right")
