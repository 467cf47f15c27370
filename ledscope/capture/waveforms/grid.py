"""Finds the sample grid behind time stamps, so that timing is never judged too finely."""

import math
from fractions import Fraction

import numpy as np

from ledscope.capture.base import Channel, Clock, Levels, Ticks, Waveform
from ledscope.capture.waveforms.rows import cut, keep_changes
from ledscope.units import show_hertz, show_time

PICOSECOND = Fraction(1, 10**12)
MAX_SECONDS = 2_000_000  # 23 days: differences of picoseconds still fit in 63 bits
_FINEST = 2.4  # in units of the times' last digit: any times would fit a finer grid by chance
_SLICE = 1 << 16  # times that are worked on at once
_ROUNDED_BELOW = Fraction(1, 10**8)  # seconds; times with a coarser last digit are taken as exact
_HARMLESS_SHIFT = Fraction(1, 10**6)  # seconds by which all times may move to land on the grid
_EDGES_FOR_A_GRID = 16  # fewer could fit a grid by chance


class TimedRows:
    """Rows whose times count `unit` seconds. The first row and `end` may be off the grid."""

    def __init__(self, times: Ticks, levels: Levels, end: int, unit: Fraction | None) -> None:
        self.times, self.levels = keep_changes(times, levels)
        self.end = end
        self.clock = Clock(unit)
        self.warnings: list[str] = []

    def find_grid(self, rate: Fraction | None) -> None:
        """Count in samples of `rate` if the edges agree, else of the coarsest grid they fit."""
        unit = self.clock.tick
        assert unit is not None
        rounding = _uneven_rounding(self.times[1:]) * unit
        self._fit_grid(rate)
        if rounding and self.clock.tick is not None:
            least = math.ceil((rounding + (1 / rate if rate else 0)) / self.clock.tick)
            if self.clock.tick < rounding and least > self.clock.resolution:
                self.clock = Clock(self.clock.tick, least + 1)
                self.warnings.append(
                    f"some times are rounded to {show_time(float(rounding))}, so timing is judged "
                    "no more finely: export again, and do not save from a spreadsheet"
                )

    def _fit_grid(self, rate: Fraction | None) -> None:
        unit, edges = self.clock.tick, self.times[1:]
        assert unit is not None
        common = _common_divisor(edges, 0)
        digit = _last_digit(common)
        # Allow for the error of arithmetic in floats, which grows with the times.
        noise = 0.01 + 1e-15 * max(abs(self.end), abs(int(self.times[0])))
        if rate and (period := 1 / (rate * unit)) >= 1:
            # An edge may be off by its last digit, kept between a quarter and half of a period.
            slack = max(min(digit, float(period) / 2), float(period) / 4) + noise
            phase = _phase(edges, float(period), slack)
            if phase is not None:
                return self._count_in(period, phase)
            self.warnings.append(
                f"the edges do not fit a sample rate of {show_hertz(float(rate))}, "
                "so the resolution was taken from their times"
            )
        if len(edges) < 2:
            return self._count_in(Fraction(math.gcd(common, int(self.times[0]), self.end) or 1))
        return self._guess_grid(unit, digit, noise)

    def _guess_grid(self, unit: Fraction, digit: int, noise: float) -> None:
        """Count in the coarsest period that fits edges whose last printed digit is `digit`."""
        edges = self.times[1:]
        step = _common_divisor(edges, int(edges[0]))
        # Whole microseconds are more likely exact than rounded, so they are never moved.
        fine = digit * unit <= _ROUNDED_BELOW
        slack = digit + noise if fine else 0.999 * digit
        found = _round_grid(edges, unit, max(step + slack, _FINEST * slack), slack)
        period, phase = found or (Fraction(step), float(int(edges[0]) % step))
        if found:  # a rate such as 48 MHz / 7 shows as every seventh line of a finer grid
            lines = np.rint((edges - edges[0]) / float(period)).astype(np.int64)
            period *= _common_divisor(lines, 0) or 1
            phase = _phase(edges, float(period), slack) or 0.0
        aligned = min(phase, float(period) - phase) <= (slack if found else 0)
        # Counting in samples would shift everything by the phase: only worth it when small.
        small = len(edges) >= _EDGES_FOR_A_GRID and period * unit <= _HARMLESS_SHIFT
        if not found and step == digit and (odd := _odd_period(edges, slack)):
            self._count_in(Fraction(digit), resolution=math.ceil(odd / digit) + 1)
        elif (aligned or small) and (fine or not found):
            self._count_in(period, phase)
        else:
            self._count_in(Fraction(digit), resolution=math.ceil(period / digit) + bool(found))

    def _count_in(self, period: Fraction, phase: float = 0, resolution: int = 1) -> None:
        assert self.clock.tick is not None
        self.clock = Clock(self.clock.tick * period, resolution)
        if period == 1:
            return
        length = float(period)
        phase -= length * round(phase / length)
        for low in range(0, len(self.times), _SLICE):
            part = self.times[low : low + _SLICE]
            part[:] = np.rint((part - phase) / length)
        if len(self.times) > 1:
            self.times[0] = min(self.times[0], self.times[1] - 1)
        self.times, self.levels = keep_changes(self.times, self.levels)
        self.end = round((self.end - phase) / length)

    def waveform(self, name: object, format: str, channels: list[Channel]) -> Waveform:
        times, levels = self.times, self.levels
        times.flags.writeable = levels.flags.writeable = False  # every reading shares them
        end = max(self.end, int(times[-1]) + 1)
        return Waveform(
            str(name),
            format,
            self.clock,
            channels,
            lambda: cut(times, levels, end),
            warnings=self.warnings,
        )


def _common_divisor(times: Ticks, origin: int) -> int:
    """The greatest common divisor of the times since `origin`."""
    common = 0
    for low in range(0, len(times), _SLICE):
        part = times[low : low + _SLICE] - origin
        if not common or (part // common * common != part).any():
            common = math.gcd(common, int(np.gcd.reduce(part)))
    return common


def _last_digit(common: int) -> int:
    return int(10 ** (len(str(common)) - len(str(common).rstrip("0")))) if common else 1


def _uneven_rounding(times: Ticks) -> int:
    """The coarsest rounding among times that were cut to a number of significant digits, or 0.

    A spreadsheet does that, which leaves late times less exact than early ones.
    """
    powers = [10**n for n in range(19)]
    decades = np.split(times, times.searchsorted([-p for p in powers[::-1]] + powers))
    digits = [(_last_digit(_common_divisor(part, 0)), len(part)) for part in decades if len(part)]
    finest = min((digit for digit, _ in digits), default=0)
    coarsest = max((digit for digit, count in digits if count >= 4), default=0)
    return coarsest if finest < coarsest <= 1000 * finest else 0


def _phase(times: Ticks, period: float, slack: float) -> float | None:
    """Where the grid lies, if all times are within a band `slack` wide about its lines."""
    if not len(times):
        return 0.0
    low = high = 0.0
    for start in range(0, len(times), _SLICE):
        turns = (times[start : start + _SLICE] - times[0]) / period
        turns -= np.rint(turns)
        low, high = min(low, turns.min()), max(high, turns.max())
        if (high - low) * period > slack:
            return None
    return (int(times[0]) + (low + high) / 2 * period) % period


def _round_grid(
    times: Ticks, unit: Fraction, shortest: float, slack: float
) -> tuple[Fraction, float] | None:
    """The coarsest grid that fits, among rates and periods of three significant digits."""
    longest = int(np.diff(times).min()) + slack
    digits, powers = (axis.ravel() for axis in np.mgrid[100:1000, -14:10])
    values = digits * 10.0**powers
    periods = np.concatenate([1 / values, values]) / float(unit)
    left = np.flatnonzero((periods >= shortest) & (periods <= longest))
    for offset in times[:: len(times) // 64 + 1] - times[0]:
        turns = offset / periods[left]
        left = left[abs(turns - np.rint(turns)) * periods[left] <= slack]
    for index in left[np.argsort(-periods[left], kind="stable")]:
        if (phase := _phase(times, periods[index], slack)) is not None:
            is_period, place = divmod(int(index), len(values))
            value = int(digits[place]) * Fraction(10) ** int(powers[place])
            return (value if is_period else 1 / value) / unit, phase
    return None


def _odd_period(times: Ticks, slack: float) -> float | None:
    """The longest sample period, round or not, that every gap between edges is a multiple of."""
    times = times[:_SLICE]
    gaps = np.unique(np.concatenate([times[1 << n :] - times[: -(1 << n)] for n in range(16)]))
    gaps = np.union1d(gaps[:256], gaps[:: len(gaps) // 512 + 1])
    counts = np.arange(1, min(int(gaps[0] / (4 * slack)), _SLICE) + 1)
    low, high = (gaps[0] - slack) / counts, (gaps[0] + slack) / counts
    for gap in gaps[1:]:
        if not len(high):
            break
        fewest, most = np.ceil((gap - slack) / high), np.floor((gap + slack) / low)
        fits = fewest <= most
        low = np.maximum(low[fits], (gap - slack) / most[fits])
        high = np.minimum(high[fits], (gap + slack) / fewest[fits])
    return float(high[0]) if len(high) else None
