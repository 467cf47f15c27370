"""Telling a line's role from what it does, for channels whose names say nothing."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ledscope.arrays import Column, median
from ledscope.buses.pinout.survey import Trace
from ledscope.capture.base import Ticks

_I2C_EDGES = 6000  # of SCL that are looked at


def i2c_evidence(scl: Trace, sda: Trace) -> int:
    """Clocks that fall in well-formed messages, or 0 if these are not an I2C pair."""
    if len(scl.edges) < 18 or len(sda.edges) < 4:
        return 0
    clocks = Trace(scl.edges[:_I2C_EDGES], scl.starts_high)
    stop = sda.edges.searchsorted(scl.edges[_I2C_EDGES]) if len(scl.edges) > _I2C_EDGES else None
    changes = sda.edges[:stop][: 4 * _I2C_EDGES]
    conditions = (clocks.high_at(changes) & clocks.high_at(changes - 1)).nonzero()[0]
    starts = ((conditions & 1) != sda.starts_high)[:-1]
    counts = np.diff(clocks.rises.searchsorted(changes[conditions]))[starts]
    has_data = np.diff(conditions)[starts] > 1
    # Nine clocks a byte, and one more to set up the STOP.
    sound = (counts % 9 == 1) & (counts > 9)
    good = int(counts[sound].sum())
    if not (sound & has_data).any() or 2 * sound.sum() < np.count_nonzero(counts):
        return 0
    # A controller stops at a refused address. Going on regardless needs more to be believed.
    ninths = clocks.rises.searchsorted(changes[conditions[:-1]])[starts][sound] + 8
    carried_on = sda.high_at(clocks.rises[ninths]) & (counts[sound] > 10)
    if np.count_nonzero(~carried_on) == 0 and len(ninths) < 4:
        return 0
    between = np.ptp(clocks.rises.searchsorted(changes[conditions[[0, -1]]]))
    # A long message may be cut by either end. Its acknowledges still show it for what it is.
    before, after = np.split(clocks.rises, clocks.rises.searchsorted(changes[conditions[[0, -1]]]))[
        ::2
    ]
    for ninths, cut in ((before[-2::-9], before), (after[8::9], after)):
        if len(ninths) > 1 and sda.high_at(ninths).mean() < 0.1 < sda.high_at(cut).mean():
            good += len(cut)
    covers = 2 * good >= between and 10 * good >= len(clocks.rises)
    calm = conditions[-1] - conditions[0] <= 1.5 * between  # about one change a clock at most
    bursts = Bursts(clocks)
    stops = changes[conditions[(conditions & 1) == sda.starts_high]]
    rests = len(stops) == 0 or (bursts.gap_around(stops) > 1.2 * bursts.period).mean() > 0.5
    return good if covers and calm and rests and bursts.plausible else 0


class Strobe(NamedTuple):
    """A line that frames the clock's bursts."""

    active_high: bool  # the level during the clocks
    frames: int
    regular: bool  # most frames are whole bytes, or of one length
    alone: bool  # the clock never runs without it
    delay: float  # from a frame's last clock to the line's edge


class Bursts:
    """A line taken as a clock that runs in bursts."""

    def __init__(self, clock: Trace) -> None:
        self.clock, self.rises = clock, clock.rises
        self._gaps = np.diff(self.rises)
        self.period = median(self._gaps) if len(self._gaps) else 1.0

    @property
    def plausible(self) -> bool:
        """Most of its cycles are about equally long."""
        steady = abs(self._gaps - self.period) <= 0.3 * self.period + 1
        return len(self.rises) >= 8 and steady.mean() >= 0.6

    @property
    def pause(self) -> int:
        """A quiet that parts frames when there is no select line."""
        return int(16 * self.period)

    def in_whole_bytes(self) -> bool:
        counts = np.diff((self._gaps > 2 * self.pause).nonzero()[0])
        return len(counts) > 1 and (counts % 8 == 0).mean() > 0.8

    def gap_around(self, ticks: Ticks) -> Column:
        """The time between the clocks on either side of each tick."""
        gaps = np.concatenate(([np.inf], self._gaps, [np.inf]))
        return gaps[self.rises.searchsorted(ticks, "right")]

    def _counts(self, line: Trace) -> tuple[Column, Column]:
        """Clocks in each of the line's low stretches, and in each of its high ones."""
        counts = np.diff(self.rises.searchsorted(line.edges), prepend=0, append=len(self.rises))
        return counts[int(line.starts_high) :: 2], counts[1 - line.starts_high :: 2]

    def strobe(self, line: Trace) -> Strobe | None:
        if not len(line.edges):
            return None
        low, high = self._counts(line)
        for active_high, inside, outside in ((False, low, high), (True, high, low)):
            ends = line.falls if active_high else line.rises
            framed = inside[inside > 0]
            if not len(ends) or 2 * len(framed) < len(inside) - 1 or not len(framed):
                continue
            alone = np.count_nonzero(outside) <= 0.25 * len(outside)
            alone &= outside.sum() <= 0.3 * len(self.rises)
            gaps = self.gap_around(line.edges) / self.period
            between = (gaps > 1.4).mean() >= 0.9
            # A clock that never pauses is a free-running one, unless the frames are exact.
            usual = median(framed)
            exact = usual % 16 == 0 and (framed == usual).mean() >= 0.8
            alone &= exact or (gaps > 1.2).mean() >= 0.7
            shared = between and not active_high and (framed % 8 == 0).mean() >= 0.6
            if usual >= 8 and (alone or shared):
                last = self.rises.take(self.rises.searchsorted(ends) - 1, mode="clip")
                regular = bool(((framed % 8 == 0) | (framed == usual)).mean() >= 0.7)
                return Strobe(active_high, len(framed), regular, bool(alone), median(ends - last))
        return None

    def overlap(self, first: Trace, second: Trace) -> bool:
        """Whether two select lines are ever both low during a clock."""
        return bool((~first.high_at(self.rises) & ~second.high_at(self.rises)).any())

    def data_evidence(self, line: Trace, strobes: Sequence[Trace]) -> int:
        """Changes of a line that keep step with the clock, or 0 if it does not carry data."""
        edges = line.edges
        busy = self.gap_around(edges) <= 3 * self.period
        inside, idle = edges[busy], edges[~busy]
        # Data is set just before a burst and let go just after it, but does little else between.
        for landmark in (self.clock, *strobes):
            reach = int(3 * self.period)
            idle = idle[np.equal(*landmark.edges.searchsorted([idle - reach, idle + reach]))]
        if len(inside) <= 3 * len(idle):
            return 0
        cycle = self.rises.searchsorted(inside, "right")
        if np.count_nonzero(np.diff(cycle) == 0) > 0.2 * len(inside):
            return 0
        # An edge may fall in either half, give or take the sample that it shares with the clock.
        now, before = self.clock.high_at(inside), self.clock.high_at(inside - 1)
        in_step = max(np.count_nonzero(now | before), np.count_nonzero(~(now & before)))
        return len(inside) if in_step >= 0.85 * len(inside) else 0

    def answers(self, line: Trace, data: Trace, strobe: Trace) -> bool:
        """Whether `line` is surely a reply: it moves only in frames where `data` rests, or else
        often, and always at the same point of a well-resolved cycle."""
        edges = line.edges[self.gap_around(line.edges) <= 3 * self.period]
        moves = np.diff(data.edges.searchsorted(strobe.edges), prepend=0, append=len(data.edges))
        if (moves[strobe.edges.searchsorted(edges, "right")] <= 2).all():
            return True
        phases = edges - self.rises[np.maximum(self.rises.searchsorted(edges, "right") - 1, 0)]
        steady = (abs(phases - median(phases)) <= 1 + 0.05 * self.period).mean() >= 0.8
        return len(edges) >= 8 and self.period >= 6 and bool(steady)

    def delayed_copy(self, source: Trace, line: Trace, step: int) -> bool:
        """Whether `line` repeats `source` a multiple of `step` clocks later."""
        ticks = self.rises[:20_000]
        sent, seen = source.high_at(ticks), line.high_at(ticks - 1)
        return any(
            seen[depth:].any() and (seen[depth:] == sent[:-depth]).mean() > 0.98
            for depth in range(step, min(len(ticks) - step, 128 * step) + 1, step)
        )


def blanks(line: Trace, latches: Ticks, off: bool) -> bool:
    """Whether a line goes to its `off` level for each latch, and at no other time."""
    covered = line.high_at(latches) == off
    stretches = np.unique(line.edges.searchsorted(latches[covered], "right"))
    if len(stretches) < max(2, 0.8 * len(latches), 0.4 * len(line.edges)):
        return False
    # Firmware lets go at much the same time after each latch; an unrelated line does not.
    releases = line.edges[stretches[stretches < len(line.edges)]]
    delays = releases - latches[latches.searchsorted(releases, "right") - 1]
    return bool(median(abs(delays - median(delays))) <= 0.1 * median(delays) + 2)
