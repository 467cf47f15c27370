"""How bright each output looks over a whole capture, in a form that is quick to draw."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ledscope.analysis.devices import Device
from ledscope.arrays import Floats, GrowingArray
from ledscope.capture.base import Ticks

Glows = NDArray[np.uint8]
_VALUES_AT_ONCE = 1 << 16  # few enough to stay in the cache


def glow_of(level: Any) -> Glows:
    """Levels as the eye takes them, from 0 to 255. Only a dark output gets 0."""
    glows: Glows = np.ceil(np.sqrt(np.minimum(level, 1, dtype=np.float32)) * 255).astype(np.uint8)
    return glows


def _widened(rows: NDArray[np.uint8], used: int, columns: int) -> NDArray[np.uint8]:
    wider = np.zeros((len(rows), columns), np.uint8)
    wider[:, :used] = rows[:, :used]
    return wider


class GlowTrace:
    """One device's outputs at each tick where any of them changes."""

    def __init__(self, device: Device) -> None:
        self._device, count = device, len(device.outputs)
        self._moments = GrowingArray(np.int64)
        # A row an output, so that time is contiguous. There may be spare columns.
        self._glows = np.zeros((count, 0), np.uint8)
        self._moved = np.zeros((-(-count // 8), 0), np.uint8)  # a bit an output
        self._traced_until: int | None = None
        self._last: tuple[Floats, Floats] | None = None  # duty and level at that tick
        self.catch_up()

    @property
    def _ticks(self) -> Ticks:
        return self._moments.values

    def catch_up(self) -> None:
        """Traces whatever the device has done since the last call."""
        moments = self._device.timeline.moments
        if self._traced_until is not None:
            moments = moments[moments.searchsorted(self._traced_until, "right") :]
        used = len(self._ticks)
        if used + len(moments) > self._glows.shape[1]:
            room = used + max(len(moments), used // 2)
            self._glows, self._moved = (_widened(a, used, room) for a in (self._glows, self._moved))
        step = max(1, _VALUES_AT_ONCE // len(self._glows))
        for first in range(0, len(moments), step):
            self._add(moments[first : first + step])

    def _add(self, ticks: Ticks) -> None:
        duty, level = self._device.light(ticks)
        last_duty, last_level = self._last or (duty[:1], level[:1])
        moved = duty != np.concatenate((last_duty, duty[:-1]))
        moved |= level != np.concatenate((last_level, level[:-1]))
        kept = moved.any(axis=1)
        kept[0] |= self._last is None
        self._last, self._traced_until = (duty[-1:], level[-1:]), int(ticks[-1])
        new = slice(self._moments.extend(ticks[kept]), len(self._ticks))
        self._glows[:, new] = glow_of(level)[kept].T
        self._moved[:, new] = np.packbits(moved, axis=1)[kept].T

    def changes(self, output: int) -> Ticks:
        """When this output's duty or level changes, however slightly."""
        moved = self._moved[output // 8, : len(self._ticks)]
        found: Ticks = self._ticks[moved & (0x80 >> output % 8) != 0]
        return found

    def at(self, tick: int) -> tuple[int, ...]:
        place = max(0, int(self._ticks.searchsorted(tick, "right")) - 1)
        return tuple(self._glows[:, place].tolist())

    def columns(self, bounds: Ticks) -> Glows:
        """For each output and stretch, midway between its least and greatest glow.

        A mean over time would hide a flash or a dropout that is much shorter than the stretch.
        """
        firsts = np.maximum(self._ticks.searchsorted(bounds[:-1], "right") - 1, 0)
        lasts = np.maximum(self._ticks.searchsorted(bounds[1:]) - 1, firsts)
        closing: Glows = self._glows[:, lasts]
        if np.array_equal(firsts, lasts):  # no stretch holds a change, as is usual when zoomed in
            return closing
        shown = self._glows[:, : lasts[-1] + 1]
        least = np.minimum(np.minimum.reduceat(shown, firsts, axis=1), closing)
        most = np.maximum(np.maximum.reduceat(shown, firsts, axis=1), closing)
        middle: Glows = most - (most - least) // 2
        return middle
