"""One channel's edges, and whether two channels show the same wire."""

from functools import cached_property

import numpy as np

from ledscope.arrays import Column, Mask, median
from ledscope.capture.base import Ticks

_NO_PULSE = 1 << 62  # the narrowest pulse of a line that has none
_COMPARED = 2000  # edges from which a line is judged to follow another
_NEARLY_ALL = 0.9
_SPIKE = 3  # samples


class Trace:
    """One channel's edges."""

    def __init__(self, edges: Ticks, starts_high: bool) -> None:
        self.edges, self.starts_high = edges, starts_high
        self._filtered: dict[int, Trace] = {}

    def high_at(self, ticks: Ticks) -> Column:
        high: Column = (self.edges.searchsorted(ticks, "right") & 1) != self.starts_high
        return high

    @property
    def rises(self) -> Ticks:
        return self.edges[int(self.starts_high) :: 2]

    @property
    def falls(self) -> Ticks:
        return self.edges[1 - self.starts_high :: 2]

    @property
    def rests_low(self) -> bool:
        """It is low at both ends of the capture."""
        return not self.starts_high and len(self.edges) % 2 == 0

    @cached_property
    def narrowest(self) -> int:
        return int(np.diff(self.edges).min(initial=_NO_PULSE))

    @cached_property
    def free_running(self) -> bool:
        """It repeats one cycle throughout, as a timer's output does, and so carries nothing."""
        return self.keeps_time(8)

    def keeps_time(self, fewest: int) -> bool:
        """Whether it has that many cycles or more, all of one length."""
        cycles = np.diff(self.rises[:_COMPARED])
        return len(cycles) >= fewest and bool(np.ptp(cycles) <= 0.02 * median(cycles) + 2)

    def opening(self, count: int) -> "Trace":
        """Its first edges only."""
        return self if count >= len(self.edges) else Trace(self.edges[:count], self.starts_high)

    def clusters(self, width: int) -> tuple[Column, Column]:
        """Groups edges that are at most `width` apart. Returns each group's first, and its size."""
        first = np.concatenate(([True], np.diff(self.edges) > width)).nonzero()[0]
        return first, np.diff(first, append=len(self.edges))

    def filtered(self, width: int) -> "Trace":
        """Without pulses of `width` ticks or less."""
        if not width or width < self.narrowest:
            return self
        if width not in self._filtered:
            first, sizes = self.clusters(width)
            self._filtered[width] = Trace(self.edges[first[sizes % 2 == 1]], self.starts_high)
        return self._filtered[width]

    def near(self, ticks: Ticks, reach: int) -> Mask:
        """Whether it has an edge within `reach` of each tick."""
        near: Mask = self.edges.searchsorted(ticks - reach) < self.edges.searchsorted(
            ticks + reach, "right"
        )
        return near

    def repeats(self, source: "Trace", skew: int) -> bool:
        """Whether it is a second probe on that wire, up to `skew` ticks earlier or later.

        Such a probe may be behind an inverter, or miss some pulses.
        """
        if not len(self.edges) or 2 * len(self.edges) < len(source.edges):
            return False
        opening = self.opening(_COMPARED)
        return any(
            np.concatenate(
                (
                    Trace(source.rises, False).near(with_rises, skew),
                    Trace(source.falls, False).near(with_falls, skew),
                )
            ).mean()
            >= _NEARLY_ALL
            for with_rises, with_falls in (
                (opening.rises, opening.falls),
                (opening.falls, opening.rises),
            )
        )

    def only_spikes(self, sample: int) -> bool:
        opening = self.opening(_COMPARED)
        return len(opening.filtered(_SPIKE * sample).edges) < 0.1 * len(opening.edges)

    def picks_up(self, source: "Trace", sample: int) -> bool:
        """Whether it shows nothing but spikes at a neighbour's edges, as an open input does.

        A narrow latch pulse may follow another line closely too, but only its edges of one kind.
        """
        if not len(source.edges) or not self.only_spikes(sample) or source.only_spikes(sample):
            return False
        spikes = self.edges[:_COMPARED:2]
        causes = source.edges.searchsorted(spikes, "right") - 1
        prompt = abs(spikes - source.edges.take(causes, mode="clip")) <= sample
        return bool(prompt.mean() >= _NEARLY_ALL and 0.1 < (causes & 1).mean() < 0.9)
