"""A side pin, such as BLANK or ENABLE, for a decoder that reads the pins."""

from bisect import bisect_right

import numpy as np

from ledscope.analysis.stream import ticks_in
from ledscope.buses.side_pins import PinWatcher
from ledscope.capture.base import Clock
from ledscope.capture.messages import PinChange

_STEADY = 100e-6  # seconds for which a side pin must rest before its level is drawn
_IDLE_PERIODS = 1.5  # without an edge, after which a train of pulses has ended
_SHOWN_TRAIN = 66  # edges after which a watcher has seen enough to measure a train


class SidePin:
    """The changes of one side pin, as soon as they are likely.

    The pin's watcher waits to see whether an edge begins a train of pulses. The capture may end
    first, so this asks what the watcher would report if it ended now.
    """

    def __init__(self, watcher: PinWatcher, clock: Clock) -> None:
        self.watcher, self._clock = watcher, clock
        self.likely: list[PinChange] = []  # those after the watcher's own, as they now look
        self._steady = self.quiet = ticks_in(_STEADY, clock)
        self._settled = 0
        self._early: set[tuple[int, bool]] = set()  # changes drawn before they were settled
        self._starts: list[int] = []  # of the changes at the last look

    @property
    def latest(self) -> PinChange | None:
        return next(reversed(self.likely or self.watcher.changes), None)

    def held_until(self, change: PinChange, now: int) -> int:
        place = bisect_right(self._starts, change.start)
        return self._starts[place] if place < len(self._starts) else now

    def changes(self, now: int) -> list[PinChange]:
        watcher = self.watcher
        settled, self._settled = watcher.changes[self._settled :], len(watcher.changes)
        likely, edges, certain = [], watcher.undecided, -1
        if len(edges):
            likely = watcher.predict(now)
            rested = edges[np.diff(edges, append=now) >= self.quiet]
            certain = max([certain, *rested[-1:].tolist(), *edges[:-_SHOWN_TRAIN][-1:].tolist()])
        self.likely = likely
        if (latest := self.latest) is not None:
            hertz = latest.hertz
            self.quiet = max(self._steady, self._clock.ticks(_IDLE_PERIODS / hertz) if hertz else 0)
        self._starts, fresh = [change.start for change in (*settled, *likely)], []
        for change in (*settled, *(change for change in likely if change.start <= certain)):
            if (key := (change.start, change.hertz is None)) not in self._early:
                self._early.add(key)
                fresh.append(change)
        self._early = {key for key in self._early if len(edges) and key[0] >= edges[0]}
        return fresh
