"""A bounded excerpt of a capture that shows every channel at work, for finding the pins."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ledscope.arrays import Column
from ledscope.buses.edges import LineLevels
from ledscope.capture.base import Block, Ticks
from ledscope.capture.samples import join

ROWS = 300_000  # kept for each channel: two frames for the longest usual chain


class Trace(NamedTuple):
    """One channel's edges."""

    edges: Ticks
    starts_high: bool

    def high_at(self, ticks: Ticks) -> Column:
        high: Column = (self.edges.searchsorted(ticks, "right") & 1) != self.starts_high
        return high

    @property
    def rises(self) -> Ticks:
        return self.edges[int(self.starts_high) :: 2]

    @property
    def falls(self) -> Ticks:
        return self.edges[1 - self.starts_high :: 2]

    def filtered(self, width: int) -> "Trace":
        """Without pulses of `width` ticks or less."""
        close = np.diff(self.edges) <= width
        if not close.any():
            return self
        first = np.concatenate(([True], ~close)).nonzero()[0]
        odd = np.diff(first, append=len(self.edges)) & 1 == 1
        return Trace(self.edges[first[odd]], self.starts_high)


class Survey:
    def __init__(self, bits: Iterable[int]) -> None:
        self._budget = dict.fromkeys(bits, ROWS)
        self._blocks: list[Block] = []
        self._last: int | None = None
        self._traces: dict[int, Trace] = {}
        self.rows = 0
        self.active = 0  # a bit for each channel that has changed

    def feed(self, block: Block) -> int:
        """Keeps the block if a channel of which little has been seen changes in it.

        Returns a bit for each channel that changes.
        """
        if not len(block.levels):
            return 0
        last, self._last = self._last, int(block.levels[-1])
        changed = int(
            np.bitwise_or.reduce(block.levels ^ (block.levels[0] if last is None else last))
        )
        self.active |= changed
        wanting = [bit for bit, left in self._budget.items() if left > 0 and changed >> bit & 1]
        if wanting or last is None:
            self._blocks.append(block)
            self._traces = {}
            self.rows += len(block.times)
            for bit in wanting:
                self._budget[bit] -= len(block.times)
        return changed

    @property
    def excerpt(self) -> Block:
        self._blocks = [join(self._blocks)]
        return self._blocks[0]

    def trace(self, bit: int) -> Trace:
        if bit not in self._traces:
            excerpt = self.excerpt
            line = LineLevels(excerpt.levels, bit)
            self._traces[bit] = Trace(excerpt.times.take(line.rows), bool(line.high[0]))
        return self._traces[bit]
