"""Removes pulses no longer than a given time, and remembers where they were."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ledscope.buses.edges import LineLevels
from ledscope.buses.rows import Batcher, last_true, pauses
from ledscope.capture.base import Block, Levels, Ticks
from ledscope.capture.samples import join

_MOST_NOTED = 1_000_000  # on a line; later ones are still removed


class Glitches(NamedTuple):
    """Clusters of edges on one line, as arrays. An odd number is chatter on a real edge."""

    ticks: Ticks
    lengths: Ticks
    edges: Ticks
    before: Levels  # of all the pins just before the cluster
    after: Levels  # and at its last edge


class GlitchFilter(Batcher):
    def __init__(self, pins: Mapping[str, int], widths: Mapping[str, int], mask: int) -> None:
        """`widths` are in ticks, by role. The other channels in `mask` pass as they are."""
        super().__init__(mask)
        self._pins = pins = {role: pins[role] for role in widths}
        self._widths, self._widest = widths, max(widths.values())
        self._found: dict[str, list[Glitches]] = {}
        self._noted = dict.fromkeys(pins, 0)
        self._clean: list[Block] = []

    @property
    def found(self) -> dict[str, Glitches]:
        return {
            role: Glitches(*map(np.concatenate, zip(*self._found[role], strict=True)))
            for role in self._pins
            if role in self._found
        }

    def filter(self, block: Block, final: bool = False) -> Block:
        """What is settled so far. The last edges wait until it is clear that they will stay."""
        self.feed(block)
        if final:
            self.finish(block.end)
        clean, self._clean = self._clean or [Block(block.times[:0], block.levels[:0], 0)], []
        waiting = [int(tick) for times, _ in self._held[:2] for tick in times[:2]]
        unsettled = waiting if self._first_batch else waiting[1:]
        return join(clean)._replace(end=unsettled[0] if unsettled else block.end)

    def _last_boundary(self, times: Ticks, levels: Levels, end: int) -> int | None:
        return last_true(pauses(times, end, self._widest))

    def _decode(self, times: Ticks, levels: Levels, end: int | None) -> None:
        if len(times) > 2 and np.diff(times[1:]).min() <= self._widest:
            raw = levels.copy()
            for role, bit in self._pins.items():
                self._mend(role, bit, times, raw, levels)
        first = 0 if self._first_batch else 1
        self._clean.append(Block(times[first:], levels[first:], 0))

    def _mend(self, role: str, bit: int, times: Ticks, raw: Levels, levels: Levels) -> None:
        rows = LineLevels(raw, bit).rows
        close = np.diff(times.take(rows)) <= self._widths[role]
        if not close.any():
            return
        turns = np.diff(close, prepend=False, append=False).nonzero()[0]
        first, last = rows[turns[0::2]], rows[turns[1::2]]
        counts = turns[1::2] - turns[0::2] + 1
        if room := _MOST_NOTED - self._noted[role]:
            lengths = times[last] - times[first]
            found = times[first], lengths, counts, raw[first - 1], raw[last]
            self._found.setdefault(role, []).append(Glitches(*(each[:room] for each in found)))
            self._noted[role] += min(room, len(first))
        # Every edge of a cluster is undone, except the first of an odd number.
        undone = np.zeros(len(levels), bool)
        undone[rows[:-1][close]] = undone[rows[1:][close]] = True
        undone[first[counts % 2 == 1]] = False
        levels[np.logical_xor.accumulate(undone)] ^= 1 << bit
