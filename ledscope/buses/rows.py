"""Carrying unfinished rows from one block to the next."""

from abc import ABC, abstractmethod

import numpy as np

from ledscope.capture.base import Block, Levels, Ticks
from ledscope.errors import LedscopeError

MAX_MESSAGE_EDGES = 1 << 25


class LineFilter:
    """Narrows blocks to the rows in which one of the lines in `mask` changed."""

    def __init__(self, mask: int) -> None:
        self.mask = mask
        self._last: tuple[Ticks, Levels] | None = None

    def rows(self, block: Block) -> tuple[Ticks, Levels]:
        """Row 0 is the state before the block: the last row given out, or the starting state."""
        times, levels = block.times, block.levels & self.mask
        if self._last is not None:
            times = np.concatenate((self._last[0], times))
            levels = np.concatenate((self._last[1], levels))
        if not len(times):
            return times, levels
        changed = np.ones(len(levels), bool)
        np.not_equal(levels[1:], levels[:-1], out=changed[1:])
        if not changed.all():
            kept = changed.nonzero()[0]
            times, levels = times.take(kept), levels.take(kept)
        self._last = times[-1:].copy(), levels[-1:].copy()
        return times, levels


class Batcher(ABC):
    """Holds rows back until they form whole messages, so that no decoder sees half of one."""

    def __init__(self, mask: int) -> None:
        self.mask = mask  # the channels that it looks at
        self._lines = LineFilter(mask)
        self._held: list[tuple[Ticks, Levels]] = []
        self._held_rows = 0
        self._first_batch = True

    @abstractmethod
    def _last_boundary(self, times: Ticks, levels: Levels, end: int) -> int | None:
        """The last row after which decoding can start afresh."""

    @abstractmethod
    def _decode(self, times: Ticks, levels: Levels, end: int | None) -> None:
        """Row 0 is the state before the batch. `end` is given when the capture is over."""

    def feed(self, block: Block) -> None:
        times, levels = self._lines.rows(block)
        if not len(times):
            return
        cut = self._last_boundary(times, levels, block.end)
        stop = len(times) if cut is None else cut + 1
        first = 1 if self._held else 0
        if stop > first:
            self._held.append((times[first:stop], levels[first:stop]))
            self._held_rows += stop - first
        if cut is not None:
            self._release(None)
            self._held, self._held_rows = [(times[cut:], levels[cut:])], len(times) - cut
        if self._held_rows > MAX_MESSAGE_EDGES:
            raise LedscopeError(
                f"one message runs for over {MAX_MESSAGE_EDGES:,} edges, which is the limit: "
                "check the pins, and name them with --pin ROLE=CHANNEL"
            )

    def finish(self, end: int) -> None:
        if self._held:
            self._release(end)
            self._held = []

    def _release(self, end: int | None) -> None:
        if self._held_rows > 1 or self._first_batch or end is not None:
            times, levels = zip(*self._held, strict=True)
            self._decode(np.concatenate(times), np.concatenate(levels), end)
        self._first_batch = False


def last_true(flags: Levels) -> int | None:
    found = flags.tobytes().rfind(1)
    return found if found >= 0 else None


def pauses(times: Ticks, end: int, longer_than: int) -> Levels:
    """Which rows are followed by a longer quiet than that."""
    quiet = np.empty(len(times), bool)
    np.greater(times[1:] - times[:-1], longer_than, out=quiet[:-1])
    quiet[-1] = end - times[-1] > longer_than
    return quiet
