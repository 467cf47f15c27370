"""How much of any span of time is covered by some intervals, such as a bus's messages."""

import numpy as np

from ledscope.arrays import Mask
from ledscope.capture.base import Ticks


class Coverage:
    """Intervals that are in order and do not overlap."""

    def __init__(self, starts: Ticks, ends: Ticks, which: Mask | None = None) -> None:
        if which is not None and not which.all():
            starts, ends = starts[which], ends[which]
        self._starts, self._ends = starts, ends
        self._totals = np.zeros(len(starts) + 1, np.int64)
        np.subtract(ends, starts, out=self._totals[1:])
        np.cumsum(self._totals, out=self._totals)

    def _until(self, ticks: Ticks) -> Ticks:
        begun = self._starts.searchsorted(ticks, "right")
        unfinished = np.maximum(self._ends[np.maximum(begun - 1, 0)] - ticks, 0)
        covered: Ticks = self._totals[begun] - np.where(begun > 0, unfinished, 0)
        return covered

    def between(self, firsts: Ticks, lasts: Ticks) -> Ticks:
        """The ticks that are covered in each of these spans."""
        if not len(self._starts):
            return np.zeros_like(firsts)
        return self._until(lasts) - self._until(firsts)
