"""Every edge of a waveform, kept small enough for captures with a hundred million of them."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ledscope.capture.base import Block, Ticks, Waveform


class Track:
    """One channel's edges. Only the low bits of each tick are stored.

    Edges whose high bits are the same form a page, which stores those bits once.
    """

    def __init__(self, low_bits: int) -> None:
        self.first_level = 0
        self.count = 0
        self._bits, self._type = low_bits, np.dtype(f"uint{low_bits}")
        self._lows, self._pages, self._starts = bytearray(), bytearray(), bytearray()
        self._last_page = np.iinfo(np.int64).min

    def extend(self, ticks: Ticks) -> None:
        pages = ticks >> self._bits
        fresh = np.flatnonzero(np.append(pages[0] != self._last_page, pages[1:] != pages[:-1]))
        self._pages += pages[fresh].tobytes()
        self._starts += (fresh.astype(np.int64) + self.count).tobytes()
        self._lows += ticks.astype(self._type).tobytes()
        self._last_page = int(pages[-1])
        self.count += len(ticks)

    @cached_property
    def _arrays(self) -> tuple[NDArray[Any], Ticks, Ticks]:
        starts = np.append(np.frombuffer(self._starts, np.int64), self.count)
        return np.frombuffer(self._lows, self._type), np.frombuffer(self._pages, np.int64), starts

    def before(self, ticks: Ticks) -> Ticks:
        """How many edges come before each tick."""
        lows, pages, starts = self._arrays
        page, wanted = ticks >> self._bits, ticks.astype(self._type)
        low, high = starts[pages.searchsorted(page)], starts[pages.searchsorted(page, "right")]
        while (unsettled := low < high).any():  # a binary search in every page at once
            middle = (low + high) >> 1
            later = unsettled & (lows.take(middle, mode="clip") < wanted)
            low, high = np.where(later, middle + 1, low), np.where(later, high, middle)
        return low

    def ticks(self, numbers: Ticks) -> Ticks:
        """When these edges come."""
        lows, pages, starts = self._arrays
        page = pages[starts.searchsorted(numbers, "right") - 1]
        found: Ticks = page << self._bits | lows[numbers]
        return found

    def level(self, tick: int) -> int:
        return (self.first_level + int(self.before(np.array([tick + 1]))[0])) & 1

    def next(self, tick: int, way: int) -> int | None:
        """The nearest edge after `tick`, or before it if `way` is -1."""
        number = int(self.before(np.array([tick + (way > 0)]))[0]) - (way < 0)
        return int(self.ticks(np.array([number]))[0]) if 0 <= number < self.count else None


class Edges:
    def __init__(self, waveform: Waveform) -> None:
        # With a simulator's picoseconds, 16 bits would need a page for every edge.
        fine = waveform.clock.timed and waveform.clock.seconds(1) < 1e-9
        self.tracks = {channel.bit: Track(32 if fine else 16) for channel in waveform.channels}
        self._last: NDArray[Any] | None = None

    def feed(self, block: Block) -> None:
        levels = block.levels
        if not len(levels):
            return
        if self._last is None:
            self._last = levels[:1]
            for bit, track in self.tracks.items():
                track.first_level = int(levels[0]) >> bit & 1
        flips = levels ^ np.concatenate((self._last, levels[:-1]))
        self._last = levels[-1:].copy()
        active = int(np.bitwise_or.reduce(flips))
        for bit, track in self.tracks.items():
            if active >> bit & 1:
                track.extend(block.times[np.flatnonzero(flips & flips.dtype.type(1 << bit) != 0)])
