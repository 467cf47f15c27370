"""An analogue channel beside the logic levels that were made from it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ledscope.capture.analogue.levels import Indices, VoltageLevels
from ledscope.capture.analogue.store import BLOCK, SampleStore


@dataclass
class AnalogueTrace:
    samples: SampleStore
    in_volts: bool  # False if the file gives another unit, or bare counts
    levels: VoltageLevels
    threshold: float
    starts_high: bool
    flips: Indices  # the samples at which the logic level changes
    first_tick: int | None = 0  # of sample 0; None if samples are not one tick apart

    def envelope(self, bounds: Indices) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """The least and greatest voltage from each of the rising ticks `bounds` to the next.

        A span that is shorter than a sample shows that sample. One outside the capture is NaN.
        """
        least, most = np.full((2, len(bounds) - 1), np.nan, np.float32)
        if self.first_tick is None:
            return least, most
        starts = bounds[:-1] - self.first_tick
        stops = np.maximum(bounds[1:] - self.first_tick, starts + 1)
        for first in range(max(int(starts[0]), 0), min(int(stops[-1]), len(self.samples)), BLOCK):
            volts = self.samples.read(first, min(first + BLOCK, int(stops[-1])))
            spans = np.flatnonzero((stops > first) & (starts < first + len(volts)))
            cuts = np.maximum(starts[spans] - first, 0)
            least[spans] = np.fmin(least[spans], np.fmin.reduceat(volts, cuts))
            most[spans] = np.fmax(most[spans], np.fmax.reduceat(volts, cuts))
        return least, most
