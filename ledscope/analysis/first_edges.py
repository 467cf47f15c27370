"""The first edges of every channel, for checks that look at lines which belong to no bus."""

from collections.abc import Iterable

import numpy as np

from ledscope.buses.pinout.trace import Trace
from ledscope.capture.base import Block, Ticks
from ledscope.capture.samples import any_bits

MOST_EDGES = 8192  # of each channel: hundreds of scans of a multiplexed display
_ROWS_AT_ONCE = 1 << 15  # so that a busy channel is dropped before a whole block is searched


class FirstEdges:
    """Takes a waveform block by block. A channel that has its fill costs nothing more."""

    def __init__(self, bits: Iterable[int]) -> None:
        self._edges: dict[int, list[Ticks]] = {bit: [] for bit in bits}
        self._room = dict.fromkeys(self._edges, MOST_EDGES)
        self._first_levels: int | None = None
        self._last_levels = 0

    def feed(self, block: Block) -> None:
        if self._first_levels is None and len(block.levels):
            self._first_levels = self._last_levels = int(block.levels[0])
        for first in range(0, len(block.levels) if self._room else 0, _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            levels = block.levels[rows]
            flips = levels ^ np.concatenate(
                (np.array([self._last_levels], levels.dtype), levels[:-1])
            )
            self._last_levels = int(levels[-1])
            changed = any_bits(flips)
            for bit in [bit for bit in self._room if changed >> bit & 1]:
                edges = block.times[rows][(flips & (1 << bit) != 0).nonzero()[0][: self._room[bit]]]
                self._edges[bit].append(edges)
                self._room[bit] -= len(edges)
                if not self._room[bit]:
                    del self._room[bit]

    def trace(self, bit: int) -> Trace:
        edges = np.concatenate([np.zeros(0, np.int64), *self._edges[bit]])
        return Trace(edges, bool((self._first_levels or 0) >> bit & 1))
