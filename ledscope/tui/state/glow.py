"""How bright each output looks over a whole capture, in a form that is quick to draw."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ledscope.analysis.devices import Device
from ledscope.capture.base import Ticks

Glows = NDArray[np.uint8]


def glow_of(level: Any) -> Glows:
    """Levels as the eye takes them, from 0 to 255. Only a dark output gets 0."""
    glows: Glows = np.ceil(np.sqrt(np.minimum(level, 1, dtype=np.float32)) * 255).astype(np.uint8)
    return glows


class GlowTrace:
    """One device's outputs at each tick where any of them changes."""

    def __init__(self, device: Device, reached: Callable[[int], None] = lambda tick: None) -> None:
        ticks, glows, moved = [], [], []
        last = None
        for piece, duty, level in device.changes():
            both = np.stack((duty, level))
            earlier = np.concatenate((both[:, :1] if last is None else last, both[:, :-1]), axis=1)
            differs, last = both != earlier, both[:, -1:]
            ticks.append(piece)
            glows.append(glow_of(level).T.copy())
            moved.append(np.packbits(differs[0] | differs[1], axis=1).T.copy())
            reached(int(piece[-1]))
        self._ticks = np.concatenate(ticks)
        self._glows = np.concatenate(glows, axis=1)  # a row an output, so that time is contiguous
        self._moved = np.concatenate(moved, axis=1)

    def changes(self, output: int) -> Ticks:
        """When this output's duty or level changes, however slightly."""
        found: Ticks = self._ticks[self._moved[output // 8] & (0x80 >> output % 8) != 0]
        return found

    def at(self, tick: int) -> list[int]:
        place = max(0, int(self._ticks.searchsorted(tick, "right")) - 1)
        glows: list[int] = self._glows[:, place].tolist()
        return glows

    def columns(self, bounds: Ticks) -> Glows:
        """For each output and stretch, midway between its least and greatest glow.

        A mean over time would hide a flash or a dropout that is much shorter than the stretch.
        """
        firsts = np.maximum(self._ticks.searchsorted(bounds[:-1], "right") - 1, 0)
        lasts = np.maximum(self._ticks.searchsorted(bounds[1:]) - 1, firsts)
        shown, closing = self._glows[:, : lasts[-1] + 1], self._glows[:, lasts]
        least = np.minimum(np.minimum.reduceat(shown, firsts, axis=1), closing)
        most = np.maximum(np.maximum.reduceat(shown, firsts, axis=1), closing)
        middle: Glows = most - (most - least) // 2
        return middle
