"""An analogue channel's trace, drawn in Braille dots."""

import numpy as np

from ledscope.capture.analogue.levels import BEYOND_RANGE
from ledscope.capture.analogue.trace import AnalogueTrace
from ledscope.capture.base import Ticks

_BLANK = 0x2800
# A Braille cell is two dots wide and four high. These are their bits, from the top down.
_DOTS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])
_HEADROOM = 0.1  # of the swing, above and below it, so that ringing shows


def scale_of(trace: AnalogueTrace) -> tuple[float, float]:
    """The volts at the bottom and the top. They stay the same wherever the window is."""
    bottom = min(trace.levels.low, 0)
    top = max(trace.levels.high, 2 * trace.threshold - trace.levels.low, bottom + 0.1)
    return bottom - _HEADROOM * (top - bottom), top + _HEADROOM * (top - bottom)


def trace_rows(trace: AnalogueTrace, bounds: Ticks, rows: int) -> list[str]:
    """`bounds` are the ticks at which the columns start, and the tick after the last."""
    halves = np.insert(bounds, np.arange(1, len(bounds)), (bounds[:-1] + bounds[1:] + 1) // 2)
    least, most = trace.envelope(halves)
    # Reach out to the dots of the column before, so that a steep edge is a line.
    least[1:], most[1:] = (
        np.where(most[:-1] < least[1:], most[:-1], least[1:]),
        np.where(least[:-1] > most[1:], least[:-1], most[1:]),
    )
    bottom, top = scale_of(trace)
    highest, lowest = (
        np.floor((top - volts.clip(bottom, top)) / (top - bottom) * 4 * rows).clip(0, 4 * rows - 1)
        for volts in (most, least)
    )
    heights = np.arange(4 * rows)[:, None]
    lit = ((heights >= highest) & (heights <= lowest)).reshape(rows, 4, -1, 2)
    codes = (lit * _DOTS[:, None, :]).sum(axis=(1, 3))
    return ["".join(chr(_BLANK + code) if code else " " for code in row) for row in codes.tolist()]


def reading_at(trace: AnalogueTrace, tick: int) -> str:
    tick = min(tick, (trace.first_tick or 0) + len(trace.samples) - 1)  # for a cursor at the end
    (volts,), _ = trace.envelope(np.array([tick, tick + 1]))
    if not abs(volts) < BEYOND_RANGE:
        return "" if np.isnan(volts) else "clipped"
    return f"{volts:.2f} V" if trace.in_volts else f"{volts:.4g}"
