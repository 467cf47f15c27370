"""Edges to SPI or VSB frames.

Frames keep their exact bit counts and are read on both clock edges, because a chip can be told
to change its sampling edge part-way through a capture.
"""

from typing import NamedTuple

import numpy as np

from ledscope.arrays import Column, Mask, spread
from ledscope.buses.edges import Clocking, LineLevels, MessageEdges, carries_data, pack
from ledscope.buses.measurements import UNMEASURED, Measurements
from ledscope.buses.rows import Batcher, last_true, pauses
from ledscope.buses.spi.bus import SpiBus, meant_for_falling
from ledscope.buses.table import ABSENT, total_moves
from ledscope.buses.wiring import Wiring
from ledscope.capture.base import Clock, Levels, Ticks

_STRAYS_KEPT = 1 << 18  # clocks: some hundreds of frames


class _Windows(NamedTuple):
    """The stretches of a batch in which the select line is active, as columns."""

    first: Column  # row
    stop: Column  # the row in which it is no longer active
    late: Mask  # that row still holds one of its clock edges
    first_edge: Column  # the number of its first clock edge in the batch
    opened: Ticks
    closed: Ticks
    rested: Ticks  # since the window before it
    began: Ticks  # its first clock edge
    ended: Ticks  # and its last


class SpiDecoder(Batcher):
    def __init__(self, wiring: Wiring, clock: Clock) -> None:
        self._wiring, self._pins = wiring, wiring.lines
        super().__init__(sum(1 << bit for bit in set(self._pins.values())))
        self._select_high, self._pause = wiring.select_high, wiring.pause
        self._has_select = "cs" in self._pins and not wiring.select_stuck
        self.bus = SpiBus(wiring.name, wiring)
        self.measured = Measurements(clock.resolution)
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
        if not self._has_select:
            return last_true(pauses(times, end, self._pause))
        return last_true(((levels & (1 << self._pins["cs"])) != 0) != self._select_high)

    def _windows(self, times: Ticks, levels: Levels) -> tuple[Column, Column]:
        """The first row of each frame, and the row after its last."""
        if not self._has_select:
            first = np.append(1, (np.diff(times[1:]) > self._pause).nonzero()[0] + 2)
            return first, np.append(first[1:], len(times))
        selected = LineLevels(levels, self._pins["cs"]).high == self._select_high
        turns = np.diff(selected, prepend=False, append=False).nonzero()[0]
        return turns[0::2], turns[1::2]

    def _note_strays(self, edges: MessageEdges, clock: LineLevels, levels: Levels) -> None:
        if strays := len(edges.rows) - int(edges.count.sum()):
            gaps = np.append(0, edges.stop), np.append(edges.first, len(edges.rows))
            if not self._stray_edges:
                self.bus.first_stray = int(edges.times[gaps[0][np.less(*gaps)][0]])
            self._stray_edges += strays
            if "mosi" in self._pins and (room := _STRAYS_KEPT - len(self.bus.stray_ticks)):
                numbers = spread(gaps[0], gaps[1] - gaps[0])[0]
                rising = numbers[clock.high[edges.rows[numbers]]][:room]
                self.bus.stray_ticks.extend(edges.times[rising])
                self.bus.stray_bits.extend(levels[edges.rows[rising]] >> self._pins["mosi"] & 1)

    def _decode(self, times: Ticks, levels: Levels, end: int | None) -> None:
        if self._first_tick is None:
            self._first_tick = int(times[0])
        first, stop = self._windows(times, levels)
        line = LineLevels(levels, self._pins["clk"])
        late = self._ends_on_an_edge(times, line, first, stop)
        edges = MessageEdges.within(line.rows, times, first, stop + late)
        self._note_strays(edges, line, levels)
        if not len(first):
            return
        windows = self._time_windows(times, first, stop, late, edges, end)
        if self._has_select:
            self._count_idle_ends(windows, edges, len(times))
            if "mosi" in self._pins and (empty := (edges.count == 0) & (stop < len(times))).any():
                data = LineLevels(levels, self._pins["mosi"])
                self.bus.unclocked += windows.closed[
                    empty & carries_data(data, first, stop)
                ].tolist()
        if not edges.count.any():
            return
        windows = _Windows._make(column[edges.count > 0] for column in windows)
        first, stop = windows.first, windows.stop
        clock = Clocking(times, line, first, stop + windows.late, self._wiring.data_leads)
        if self._has_select:
            columns = self._by_select(windows, clock, len(times))
        else:
            columns = self._by_pauses(windows, levels, end)
        if first[0] == 0:
            columns["begun"][0] = is_whole(edges.times[: edges.stop[0]], self._first_tick)
        columns["clock_starts_high"] = ~line.high.take(line.rows.take(windows.first_edge))
        self.bus.messages.add_columns(**columns, **self._read_data(levels, line, clock, windows))

    def _ends_on_an_edge(self, times: Ticks, line: LineLevels, first: Column, stop: Column) -> Mask:
        """Which frames have a last clock edge in the very sample in which their select ends.

        It belongs to the frame if it comes at the pace of those before it. Otherwise the lines
        were merely let go together.
        """
        late: Mask = line.changed.take(stop, mode="clip") & (stop < len(times)) & self._has_select
        if late.any():
            number = line.rows.searchsorted(stop)
            edge, previous, earlier = (
                times.take(line.rows.take(number - back, mode="clip")) for back in (0, 1, 3)
            )
            late &= number - line.rows.searchsorted(first) >= 3
            late &= edge - previous <= previous - earlier
        return late

    def _time_windows(
        self,
        times: Ticks,
        first: Column,
        stop: Column,
        late: Mask,
        edges: MessageEdges,
        end: int | None,
    ) -> _Windows:
        opened, closed = times.take(first, mode="clip"), times.take(stop, mode="clip")
        if end is not None and stop[-1] == len(times):
            closed[-1] = end
        rested = opened - np.concatenate(([self._released or 0], closed[:-1]))
        if self._released is None:
            rested[0] = UNMEASURED
        self._released = int(closed[-1])
        began, ended = edges.time(edges.first), edges.time(edges.stop - 1)
        return _Windows(first, stop, late, edges.first, opened, closed, rested, began, ended)

    def _count_idle_ends(self, windows: _Windows, edges: MessageEdges, rows: int) -> None:
        """Counts the ends of the capture that are selected, with no frame under way."""
        if windows.first[0] == 0:
            clocks = edges.times[: edges.stop[0]]
            self._selected_at_ends += not len(clocks) or is_whole(clocks, windows.opened[0], 2)
        self._selected_at_ends += bool(windows.stop[-1] == rows and edges.count[-1] == 0)

    def _by_select(self, windows: _Windows, clock: Clocking, rows: int) -> dict[str, Column]:
        begun, latched = windows.first > 0, windows.stop < rows
        waited = windows.began - windows.opened > windows.rested
        self._waits_selected += int(waited.sum())
        self._measure_select(clock, windows, begun, latched)
        return {
            "start": np.where(begun & ~waited, windows.opened, windows.began),
            "end": windows.closed,
            "begun": begun,
            "latched": latched,
            "select_low": np.full(len(begun), not self._select_high),
        }

    def _by_pauses(self, windows: _Windows, levels: Levels, end: int | None) -> dict[str, Column]:
        """A select line that was not captured is taken to work."""
        assert self._first_tick is not None
        latched = windows.stop < len(levels)
        latched |= end is None or end - windows.ended[-1] > self._pause
        low = np.ones(len(latched), bool)
        if "cs" in self._pins:
            low = levels.take(windows.stop - 1) & (1 << self._pins["cs"]) == 0
            latched &= ~low
        return {
            "start": windows.began,
            "end": windows.ended,
            "begun": windows.began - self._first_tick > self._pause,
            "latched": latched,
            "select_low": low,
        }

    def _read_data(
        self, levels: Levels, clock_line: LineLevels, clock: Clocking, windows: _Windows
    ) -> dict[str, Column]:
        """The columns that hold the data lines, as read on each clock edge."""
        rises, falls, pool = clock.rises, clock.falls, self.bus.messages.data
        absent = np.full(len(rises.count), ABSENT)
        columns = {"bits": rises.count, "falling_bits": falls.count}
        data = None
        # A chip may turn its output on the falling edge itself, so MISO is read just before it.
        for role, early in (("mosi", 0), ("miso", 1)):
            if role not in self._pins:
                columns |= {f"{role}_at": absent, f"falling_{role}_at": absent}
                continue
            line = LineLevels(levels, self._pins[role])
            high = line.high
            if len(last := windows.stop[windows.late]):  # the data may be let go with the select
                high = high.copy()
                high[last] = high[last - 1]
            columns |= pack(role, high.take(rises.rows), rises, pool)
            columns |= pack(f"falling_{role}", high.take(falls.rows - early), falls, pool)
            if role == "miso":
                columns["miso_before"] = high.take(clock_line.rows.take(windows.first_edge) - 1)
                columns["miso_after"] = high.take(windows.stop - 1)
            data = data or line
        data = data or LineLevels(np.zeros_like(levels), 0)
        clock.measure(self.measured)
        clock.measure_data(self.measured, data, rises, "")
        clock.measure_data(self.measured, data, falls, "_falling")
        return columns | clock.moves(data)

    def _measure_select(
        self, clock: Clocking, windows: _Windows, begun: Mask, latched: Mask
    ) -> None:
        rises, falls, opened, closed = clock.rises, clock.falls, windows.opened, windows.closed
        lead, lag = rises.time(rises.first) - opened, closed - falls.time(falls.stop - 1)
        add = self.measured.add
        add("select_lead", np.where(begun & (rises.count > 0), lead, UNMEASURED), opened)
        add("select_lag", np.where(latched & (falls.count > 0), lag, UNMEASURED), closed)
        add("select_high", windows.rested, opened)


def is_whole(clock_edges: Ticks, capture_start: int, margin: int = 32) -> bool:
    """Whether a first frame surely began inside the capture: far more quiet precedes it than
    any pause within it."""
    if len(clock_edges) < 2:
        return False
    return bool(clock_edges[0] - capture_start > margin * np.diff(clock_edges).max())
