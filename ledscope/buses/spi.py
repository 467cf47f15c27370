"""SPI, and VSB, which differs only in that its latch line rests low.

Frames keep their exact bit counts and are read on both clock edges, because a chip can be told
to change its sampling edge part-way through a capture.
"""

from collections.abc import Iterable, Mapping
from itertools import repeat

import numpy as np

from ledscope.buses.edges import UNMEASURED, Clocking, Edges, Indices, Line, Measurements, pack
from ledscope.buses.rows import Batcher, last_true, pauses
from ledscope.capture.base import Levels, Ticks
from ledscope.capture.messages import Moves, Sampled, SpiFrame

ROLES = ("clk", "mosi", "miso", "cs")


class SpiDecoder(Batcher):
    def __init__(self, pins: Mapping[str, int], select_high: bool = False, pause: int = 0) -> None:
        """Without a `cs` pin, a quiet of more than `pause` ticks ends a frame."""
        self._pins = {role: pins[role] for role in ROLES if role in pins}
        super().__init__(sum(1 << bit for bit in set(self._pins.values())))
        self._select_high, self._pause = select_high, pause
        self.messages: list[SpiFrame] = []
        self.measured = Measurements()
        self.strays = 0  # clock edges while the select line was not active
        self.first_stray = 0
        self._first_tick: int | None = None
        self._released: int | None = None  # when the select line last became inactive
        self._waits_selected = 0  # frames preceded by more idle selected than deselected
        self._selected_at_ends = 0

    @property
    def rests_selected(self) -> bool:
        """Between frames the select line mostly stays active, as a latch does in VSB."""
        if self._selected_at_ends != 1:
            return self._selected_at_ends == 2
        return 2 * self._waits_selected > len(self.messages)

    def _last_boundary(self, times: Ticks, levels: Levels, end: int) -> int | None:
        if "cs" not in self._pins:
            return last_true(pauses(times, end, self._pause))
        return last_true(((levels & (1 << self._pins["cs"])) != 0) != self._select_high)

    def _windows(self, times: Ticks, levels: Levels) -> tuple[Indices, Indices]:
        """The first row of each frame, and the row after its last."""
        if "cs" not in self._pins:
            first = np.union1d([1], (np.diff(times) > self._pause).nonzero()[0] + 1)
            return first, np.append(first[1:], len(times))
        selected = Line(levels, self._pins["cs"]).high == self._select_high
        turns = np.diff(selected, prepend=False, append=False).nonzero()[0]
        return turns[0::2], turns[1::2]

    def _decode(self, times: Ticks, levels: Levels, end: int | None) -> None:
        if self._first_tick is None:
            self._first_tick = int(times[0])
        first, stop = self._windows(times, levels)
        line = Line(levels, self._pins["clk"])
        edges = Edges(line.rows, times, first, stop)
        if strays := len(line.rows) - int(edges.count.sum()):
            gaps = np.append(0, edges.stop), np.append(edges.first, len(line.rows))
            self.strays += strays
            self.first_stray = self.first_stray or int(edges.times[gaps[0][np.less(*gaps)][0]])
        if not len(first):
            return
        opened, closed = times.take(first, mode="clip"), times.take(stop, mode="clip")
        if end is not None and stop[-1] == len(times):
            closed[-1] = end
        rested = opened - np.concatenate(([self._released or 0], closed[:-1]))
        if self._released is None:
            rested[0] = UNMEASURED
        self._released = int(closed[-1])

        began, ended = edges.time(edges.first), edges.time(edges.stop - 1)
        if "cs" in self._pins:
            # At either end of the capture, selected with no frame under way.
            if first[0] == 0:
                quiet = edges.count[0] == 0 or is_whole(edges.times[: edges.stop[0]], opened[0], 2)
                self._selected_at_ends += bool(quiet)
            self._selected_at_ends += bool(stop[-1] == len(times) and edges.count[-1] == 0)
        kept = (edges.count > 0).nonzero()[0]
        if not len(kept):
            return
        first, stop, opened, closed, rested, began, ended = (
            column[kept] for column in (first, stop, opened, closed, rested, began, ended)
        )
        clock = Clocking(times, line, first, stop)
        begun, latched = first > 0, stop < len(times)
        if "cs" in self._pins:
            waited = began - opened > rested
            self._waits_selected += int(waited.sum())
            start = np.where(begun & ~waited, opened, began)
            self._measure_select(clock, opened, closed, rested, begun, latched)
        else:
            start, closed = began, ended
            latched |= end is None or end - ended[-1] > self._pause
            begun = began - self._first_tick > self._pause
        if first[0] == 0:
            begun[0] = is_whole(edges.times[: edges.stop[0]], self._first_tick)

        falls = clock.falls
        mosi, miso = [
            Line(levels, self._pins[role]) if role in self._pins else None
            for role in ("mosi", "miso")
        ]
        driven = mosi or miso
        moved = driven.rows if driven else line.rows[:0]
        clock.measure(self.measured)
        clock.measure_data(self.measured, moved, clock.rises, "")
        clock.measure_data(self.measured, moved, clock.falls, "_falling")
        self.messages += map(
            SpiFrame,
            start.tolist(),
            closed.tolist(),
            clock.rises.count.tolist(),
            _sample(mosi, clock.rises),
            _sample(miso, clock.rises),
            begun.tolist(),
            latched.tolist(),
            # A chip may turn its output on the falling edge itself, so look just before it.
            map(Sampled, falls.count.tolist(), _sample(mosi, falls), _sample(miso, falls, 1)),
            clock.moves(moved),
        )

    def _measure_select(
        self,
        clock: Clocking,
        opened: Ticks,
        closed: Ticks,
        rested: Ticks,
        begun: Indices,
        latched: Indices,
    ) -> None:
        rises, falls = clock.rises, clock.falls
        lead, lag = rises.time(rises.first) - opened, closed - falls.time(falls.stop - 1)
        add = self.measured.add
        add("select_lead", np.where(begun & (rises.count > 0), lead, UNMEASURED), opened)
        add("select_lag", np.where(latched & (falls.count > 0), lag, UNMEASURED), closed)
        add("select_high", rested, opened)


def _sample(line: Line | None, edges: Edges, early: int = 0) -> Iterable[bytes | None]:
    if line is None:
        return repeat(None)
    return pack(line.high.take(edges.rows - early), edges.first, edges.count)


def is_whole(clock_edges: Ticks, capture_start: int, margin: int = 32) -> bool:
    """Whether a first frame surely began inside the capture: far more quiet precedes it than
    any pause within it."""
    if len(clock_edges) < 2:
        return False
    return bool(clock_edges[0] - capture_start > margin * np.diff(clock_edges).max())


def meant_for_falling(moves: Moves) -> bool:
    """Data that changes with or after the rising edge is there to be read on the falling one."""
    early = moves.on_rise + moves.while_high
    return early > 3 * (moves.on_fall + moves.while_low)


def total_moves(moves: Iterable[Moves]) -> Moves:
    return Moves(*map(sum, zip(*moves, strict=True)))
