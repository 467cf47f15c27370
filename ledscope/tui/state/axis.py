"""The stretch of time on show, and its ruler."""

import math
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ledscope.capture.base import Clock, Ticks
from ledscope.units import show_time

_UNITS = ((0, "s"), (-3, "ms"), (-6, "us"), (-9, "ns"))


class Axis(NamedTuple):
    """`span` ticks from `start`, spread over `columns`."""

    start: int
    span: int
    columns: int

    @property
    def stop(self) -> int:
        return self.start + self.span

    def tick(self, column: int) -> int:
        """The first tick at or after a column's left edge."""
        return self.start - (-column * self.span // self.columns)

    def column(self, tick: int) -> int:
        return (tick - self.start) * self.columns // self.span

    def bounds(self) -> Ticks:
        """`tick` for every column and for the right edge."""
        whole, part = divmod(self.span, self.columns)  # apart, or 64 bits could overflow
        columns = np.arange(self.columns + 1, dtype=np.int64)
        return self.start + columns * whole - (-columns * part // self.columns)


def show_span(clock: Clock, ticks: int) -> str:
    return show_time(clock.seconds(ticks), 5) if clock.timed else f"{ticks:,}"


@lru_cache(maxsize=2)
def ruler(axis: Axis, clock: Clock) -> list[tuple[int, str]]:
    """Columns and labels at round times, as many as have room."""
    tick = clock.tick or Fraction(1)
    start, stop = axis.start * tick, axis.stop * tick
    column = axis.span * tick / axis.columns
    farthest = max(abs(start), abs(stop))
    scale, unit = next((u for u in _UNITS if farthest >= Fraction(10) ** u[0]), _UNITS[-1])
    power = math.floor(math.log10(column))
    if not clock.timed:
        power, scale, unit = max(power, 0), 0, ""
    for exponent, digit in ((e, d) for e in range(power, power + 4) for d in (1, 2, 5)):
        step, places = digit * Fraction(10) ** exponent, max(0, scale - exponent)
        if step / column >= len(f"{int(farthest / Fraction(10) ** scale)}{unit}") + places + 5:
            break
    marks = []
    for number in range(math.ceil(start / step), math.ceil(stop / step)):
        label = f"{float(number * step / Fraction(10) ** scale):.{places}f}{unit}"
        marks.append((int((number * step - start) / column), label if clock.timed else f"#{label}"))
    return marks
