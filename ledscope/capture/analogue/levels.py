"""Finds the two voltages that a channel switches between, and the samples where it does."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledscope.capture.analogue.store import SampleStore

# Hysteresis on each side of the threshold, as a share of the swing. I2C inputs have 5 % of the
# supply in all; a probe adds noise. More than the most would lose pulses that rise slowly.
_LEAST_HYSTERESIS, _MOST_HYSTERESIS = 0.1, 0.25
_NOISE_MARGIN = 3  # standard deviations of noise that the hysteresis should cover
BEYOND_RANGE = 1e30  # instruments write 9.9E+37 or infinity for a reading that is off the scale
_SPIKES = 4  # this many of the most extreme samples are not trusted to show a level
_DROPPED_BITS = 14  # of a float32 in the histogram, which leaves a precision of 0.1 %

Indices = NDArray[np.int64]


class VoltageLevels(NamedTuple):
    """A channel's samples fall into a lower and an upper group. On an idle line both are alike."""

    low: float  # the median of the lower group
    high: float
    usual: float  # the median of all samples
    noise: float  # the standard deviation in the quieter group
    between: float  # the samples in the middle third of the swing, for each in the smaller group
    rarer: int  # the samples in the smaller group

    @property
    def swing(self) -> float:
        return self.high - self.low

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2

    @property
    def hysteresis(self) -> float:
        wanted = max(_NOISE_MARGIN * self.noise, _LEAST_HYSTERESIS * self.swing)
        return min(wanted, _MOST_HYSTERESIS * self.swing)


def find_levels(samples: SampleStore) -> VoltageLevels:
    """A bus may be idle nearly all the time, so the search starts from the extremes."""
    volts, counts = _histogram(samples)
    total = counts.cumsum()
    spikes = min(_SPIKES, int(total[-1]) // 100)
    low, high = volts[total.searchsorted([spikes + 1, total[-1] - spikes])]
    usual = _median(volts, counts)
    if low == high:
        return VoltageLevels(usual, usual, usual, 0, 0, 0)
    for _ in range(8):  # it settles in two or three rounds
        lower = volts <= (low + high) / 2
        low, high = (_median(volts[group], counts[group]) for group in (lower, ~lower))
    # For normal noise, the standard deviation is 1.48 times the median deviation.
    noise = 1.48 * min(
        _median(abs(volts[group] - level), counts[group])
        for group, level in ((lower, low), (~lower, high))
    )
    rarer = int(min(counts[lower].sum(), counts[~lower].sum()))
    between = counts[abs(volts - (low + high) / 2) < (high - low) / 6].sum() / rarer
    return VoltageLevels(low, high, usual, noise, float(between), rarer)


def _histogram(samples: SampleStore) -> tuple[NDArray[np.float64], Indices]:
    """The voltages that occur, in order, and how often each does.

    The bins are the top bits of each float, so the range need not be known beforehand.
    """
    counts = np.zeros(1 << 32 - _DROPPED_BITS, np.int64)
    for _, block in samples.blocks():
        bins = (block.view("<u4") + (1 << _DROPPED_BITS - 1)) >> _DROPPED_BITS
        counts += np.bincount(bins, minlength=len(counts))
    bins = counts.nonzero()[0]
    volts = (bins << _DROPPED_BITS).astype(np.uint32).view(np.float32)
    counts, finite = counts[bins], abs(volts) < BEYOND_RANGE
    if not finite.any():
        return np.zeros(1), np.ones(1, np.int64)
    # A sample beyond the oscilloscope's range counts as the most extreme one within it.
    kept = ~np.isnan(volts)
    volts = volts[kept].clip(volts[finite].min(), volts[finite].max())
    order = volts.argsort()
    return volts[order].astype(np.float64), counts[kept][order]


def _median(values: NDArray[np.float64], counts: Indices) -> float:
    order = values.argsort()
    total = counts[order].cumsum()
    return float(values[order[total.searchsorted(total[-1] / 2)]])


def find_flips(samples: SampleStore, threshold: float, hysteresis: float) -> tuple[bool, Indices]:
    """Whether the channel starts high, and the samples at which its level changes.

    As in a Schmitt trigger, the level changes only once the voltage is past the hysteresis.
    """
    starts_high = level = bool(samples.read(0, 1)[0] > threshold)
    flips = [np.empty(0, np.int64)]
    for first, volts in samples.blocks():
        zone = (volts > threshold + hysteresis).view(np.int8)
        zone = zone - (volts < threshold - hysteresis).view(np.int8)
        entered = np.flatnonzero(np.diff(zone, prepend=np.int8(0)))
        entered = entered[zone[entered] != 0]
        if len(entered):
            high = zone[entered] > 0
            flips.append(first + entered[np.diff(high, prepend=level)])
            level = bool(high[-1])
    return starts_high, np.concatenate(flips)
