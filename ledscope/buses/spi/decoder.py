"""Edges to SPI or VSB frames.

Frames keep their exact bit counts and are read on both clock edges, because a chip can be told
to change its sampling edge part-way through a capture.
"""

import numpy as np

from ledscope.arrays import Column
from ledscope.buses.edges import UNMEASURED, Clocking, LineLevels, Measurements, MessageEdges, pack
from ledscope.buses.rows import Batcher, last_true, pauses
from ledscope.buses.spi.bus import SpiBus, meant_for_falling
from ledscope.buses.table import ABSENT, total_moves
from ledscope.buses.wiring import Wiring
from ledscope.capture.base import Clock, Levels, Ticks


class SpiDecoder(Batcher):
    def __init__(self, wiring: Wiring, clock: Clock) -> None:
        self._wiring, self._pins = wiring, wiring.lines
        super().__init__(sum(1 << bit for bit in set(self._pins.values())))
        self._select_high, self._pause = wiring.select_high, wiring.pause
        self.bus = SpiBus(wiring.name, wiring)
        self.measured = Measurements()
        self._stray_edges = 0  # of the clock, while the select line was not active
        self._first_tick: int | None = None
        self._released: int | None = None  # when the select line last became inactive
        self._waits_selected = 0  # frames preceded by more idle selected than deselected
        self._selected_at_ends = 0

    def finish(self, end: int) -> None:
        super().finish(end)
        bus, frames = self.bus, self.bus.messages
        bus.rests_low = self._rests_selected() and not self._select_high
        bus.stray_clocks = self._stray_edges // 2
        if self._wiring.falling is not None:
            bus.falling = self._wiring.falling
        elif meant_for_falling(total_moves(frames)):
            readings = ((frame.sampled(False), frame.sampled(True)) for frame in frames)
            bus.falling = any((a.bits, a.mosi) != (b.bits, b.mosi) for a, b in readings)

    def _rests_selected(self) -> bool:
        """Between frames the select line mostly stays active, as a latch does in VSB."""
        if self._selected_at_ends != 1:
            return self._selected_at_ends == 2
        return 2 * self._waits_selected > len(self.bus.messages)

    def _last_boundary(self, times: Ticks, levels: Levels, end: int) -> int | None:
        if "cs" not in self._pins:
            return last_true(pauses(times, end, self._pause))
        return last_true(((levels & (1 << self._pins["cs"])) != 0) != self._select_high)

    def _windows(self, times: Ticks, levels: Levels) -> tuple[Column, Column]:
        """The first row of each frame, and the row after its last."""
        if "cs" not in self._pins:
            first = np.union1d([1], (np.diff(times) > self._pause).nonzero()[0] + 1)
            return first, np.append(first[1:], len(times))
        selected = LineLevels(levels, self._pins["cs"]).high == self._select_high
        turns = np.diff(selected, prepend=False, append=False).nonzero()[0]
        return turns[0::2], turns[1::2]

    def _count_strays(self, edges: MessageEdges) -> None:
        if strays := len(edges.rows) - int(edges.count.sum()):
            gaps = np.append(0, edges.stop), np.append(edges.first, len(edges.rows))
            if not self._stray_edges:
                self.bus.first_stray = int(edges.times[gaps[0][np.less(*gaps)][0]])
            self._stray_edges += strays

    def _decode(self, times: Ticks, levels: Levels, end: int | None) -> None:
        if self._first_tick is None:
            self._first_tick = int(times[0])
        first, stop = self._windows(times, levels)
        line = LineLevels(levels, self._pins["clk"])
        edges = MessageEdges(line.rows, times, first, stop)
        self._count_strays(edges)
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

        data = self._read_data(levels, clock)
        self.bus.messages.add_columns(start=start, end=closed, begun=begun, latched=latched, **data)

    def _read_data(self, levels: Levels, clock: Clocking) -> dict[str, Column]:
        """The columns that hold the data lines, as read on each clock edge."""
        rises, falls = clock.rises, clock.falls
        columns = {"bits": rises.count, "falling_bits": falls.count}
        moved = None
        # A chip may turn its output on the falling edge itself, so MISO is read just before it.
        for role, early in (("mosi", 0), ("miso", 1)):
            if role not in self._pins:
                absent = np.full(len(rises.count), ABSENT)
                columns |= {f"{role}_at": absent, f"falling_{role}_at": absent}
                continue
            line, pool = LineLevels(levels, self._pins[role]), self.bus.messages.data
            columns |= pack(role, line.high.take(rises.rows), rises, pool)
            columns |= pack(f"falling_{role}", line.high.take(falls.rows - early), falls, pool)
            moved = line.rows if moved is None else moved
        moved = rises.rows[:0] if moved is None else moved
        clock.measure(self.measured)
        clock.measure_data(self.measured, moved, rises, "")
        clock.measure_data(self.measured, moved, falls, "_falling")
        return columns | clock.moves(moved)

    def _measure_select(
        self,
        clock: Clocking,
        opened: Ticks,
        closed: Ticks,
        rested: Ticks,
        begun: Column,
        latched: Column,
    ) -> None:
        rises, falls = clock.rises, clock.falls
        lead, lag = rises.time(rises.first) - opened, closed - falls.time(falls.stop - 1)
        add = self.measured.add
        add("select_lead", np.where(begun & (rises.count > 0), lead, UNMEASURED), opened)
        add("select_lag", np.where(latched & (falls.count > 0), lag, UNMEASURED), closed)
        add("select_high", rested, opened)


def is_whole(clock_edges: Ticks, capture_start: int, margin: int = 32) -> bool:
    """Whether a first frame surely began inside the capture: far more quiet precedes it than
    any pause within it."""
    if len(clock_edges) < 2:
        return False
    return bool(clock_edges[0] - capture_start > margin * np.diff(clock_edges).max())
