"""Every edge of a waveform, kept small enough for captures with a hundred million of them."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from zlib_ng import zlib_ng

from ledscope.arrays import GrowingArray
from ledscope.capture.base import Block, Levels, Ticks, Waveform

PAGE = 8192  # edges; drawing a wide window unpacks a page for each column
_PAGES_A_BLOCK = 8


class Track:
    """One channel's edges, numbered from 0.

    A full page is stored as the compressed gaps between its edges. A bus's gaps repeat so much
    that this takes a few bits an edge.
    """

    def __init__(self, page: int = PAGE) -> None:
        self.first_level = 0
        self.count = 0
        self._size = page
        self._firsts = GrowingArray(np.int64)  # the tick at which each full page starts
        self._pages: list[tuple[np.dtype[Any], bytes]] = []
        self._rest: Ticks = np.zeros(0, np.int64)  # the edges after the last full page
        self._unpacked = lru_cache(maxsize=8)(self._unpack)

    def extend(self, ticks: Ticks) -> None:
        self.count += len(ticks)
        ticks = np.concatenate((self._rest, ticks))
        full = len(ticks) // self._size * self._size
        pages, self._rest = ticks[:full].reshape(-1, self._size), ticks[full:].copy()
        if full:
            gaps = np.diff(pages)
            gaps = gaps.astype(np.min_scalar_type(gaps.max()))
            self._pages += ((gaps.dtype, zlib_ng.compress(each.data, 1)) for each in gaps)
            self._firsts.extend(pages[:, 0])

    def _unpack(self, number: int) -> Ticks:
        dtype, packed = self._pages[number]
        ticks = np.empty(self._size, np.int64)
        ticks[0] = self._firsts.values[number]
        ticks[1:] = np.frombuffer(zlib_ng.decompress(packed), dtype)
        return ticks.cumsum(out=ticks)

    def _page(self, number: int) -> Ticks:
        return self._unpacked(number) if number < len(self._pages) else self._rest

    def before(self, ticks: Ticks) -> Ticks:
        """How many edges come before each tick."""
        firsts = np.append(self._firsts.values, self._rest[:1])
        pages = np.maximum(firsts.searchsorted(ticks) - 1, 0)
        counts = pages * self._size
        for number in set(pages.tolist()):
            here = pages == number
            counts[here] += self._page(number).searchsorted(ticks[here])
        return counts

    def ticks(self, numbers: Ticks) -> Ticks:
        """When these edges come."""
        pages, places = np.divmod(numbers, self._size)
        found = np.zeros(len(numbers), np.int64)
        for number in set(pages.tolist()):
            here = pages == number
            found[here] = self._page(number)[places[here]]
        return found

    @property
    def page_starts(self) -> Ticks:
        return self._firsts.values

    def between(self, start: int, stop: int) -> Ticks:
        """The ticks of the edges from `start` up to, but not including, `stop`."""
        first, last = self.before(np.array([start, stop])).tolist()
        pages = map(self._page, range(first // self._size, last // self._size + 1))
        return np.concatenate([*pages])[first % self._size :][: last - first]

    def level(self, tick: int) -> int:
        return (self.first_level + int(self.before(np.array([tick + 1]))[0])) & 1

    def next(self, tick: int, way: int) -> int | None:
        """The nearest edge after `tick`, or before it if `way` is -1."""
        number = int(self.before(np.array([tick + (way > 0)]))[0]) - (way < 0)
        return int(self.ticks(np.array([number]))[0]) if 0 <= number < self.count else None


class Edges:
    """Sorts a waveform's blocks into a track for each channel."""

    def __init__(self, waveform: Waveform) -> None:
        self.tracks = {channel.bit: Track() for channel in waveform.channels}
        self._last: Levels | None = None
        self._opening = Block(np.zeros(0, np.int64), np.zeros(0, np.uint8), 0)

    def feed(self, block: Block) -> None:
        levels = block.levels
        if not len(levels):
            return
        if self._last is None:
            self._last = levels[:1].copy()
            self._opening = Block(block.times[:1].copy(), self._last, int(block.times[0]) + 1)
            for bit, track in self.tracks.items():
                track.first_level = int(levels[0]) >> bit & 1
        flips = levels ^ np.concatenate((self._last, levels[:-1]))
        self._last = levels[-1:].copy()
        active = int(np.bitwise_or.reduce(flips))
        for bit, track in self.tracks.items():
            if active >> bit & 1:
                track.extend(block.times.compress(flips & flips.dtype.type(1 << bit) != 0))

    def blocks(self, end: int) -> Iterator[Block]:
        """Gives back the waveform that was fed, which lasted until `end`."""
        yield (block := self._opening)
        start, level, tracks = block.end, block.levels, self.tracks.items()
        pages = np.sort(np.concatenate([track.page_starts for _, track in tracks]))
        for stop in [*pages[pages > start][_PAGES_A_BLOCK::_PAGES_A_BLOCK].tolist(), end]:
            edges = [track.between(start, stop) for _, track in tracks]
            flips = np.array([1 << bit for bit, _ in tracks], level.dtype)
            order = (times := np.concatenate(edges)).argsort(kind="stable")
            levels = np.bitwise_xor.accumulate(flips.repeat([*map(len, edges)])[order]) ^ level
            last = np.diff(times[order], append=stop) != 0  # of the edges that share a tick
            yield Block(times[order][last], levels[last], stop, stop / end)
            start, level = stop, levels[-1:] if len(levels) else level
