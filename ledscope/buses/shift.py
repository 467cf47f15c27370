"""A shift register with a level-sensitive latch: one frame for each pulse of the latch."""

from collections.abc import Mapping
from itertools import compress, repeat

import numpy as np

from ledscope.buses.edges import (
    UNMEASURED,
    Clocking,
    Edges,
    Line,
    Measurements,
    or_none,
    pack,
    slices,
)
from ledscope.buses.rows import Batcher, last_true, pauses
from ledscope.buses.spi import is_whole
from ledscope.capture.base import Levels, Ticks
from ledscope.capture.messages import ShiftFrame

ROLES = ("clk", "sin", "latch", "sout")
_LONG_AGO = -(1 << 62)


class ShiftDecoder(Batcher):
    def __init__(self, pins: Mapping[str, int], pause: int) -> None:
        """A latch that stays high ends its frame after a quiet of more than `pause` ticks."""
        self._pins = {role: pins[role] for role in ROLES if role in pins}
        super().__init__(sum(1 << bit for bit in set(self._pins.values())))
        self._pause = pause
        self.messages: list[ShiftFrame] = []
        self.measured = Measurements()
        self._latch_rose = _LONG_AGO

    def _frame_ends(self, times: Ticks, levels: Levels, end: int) -> Levels:
        high = (levels & (1 << self._pins["latch"])) != 0
        ends = pauses(times, end, self._pause)
        ends[:-1] |= ~high[1:]
        ends &= high
        return ends

    def _last_boundary(self, times: Ticks, levels: Levels, end: int) -> int | None:
        return last_true(self._frame_ends(times, levels, end))

    def _decode(self, times: Ticks, levels: Levels, end: int | None) -> None:
        ends = self._frame_ends(times, levels, int(times[-1]))
        ends[-1] = True
        stop = ends.nonzero()[0] + 1
        first = np.concatenate(([1], stop[:-1]))
        latch, sin = Line(levels, self._pins["latch"]), Line(levels, self._pins["sin"])
        clock = Clocking(times, Line(levels, self._pins["clk"]), first, stop)
        rises = clock.rises
        pulses = Edges((latch.changed & latch.high).nonzero()[0], times, first, stop)
        pulsed, latched = pulses.count > 0, latch.high[stop - 1]

        # A clock in the same sample as the latch's rise counts as coming before it.
        open_row = np.where(pulsed, np.append(pulses.rows, 0)[pulses.first] + 1, first)
        through = np.where(latched, rises.rows.searchsorted(open_row), rises.stop)
        began, last_clock = rises.time(rises.first), rises.time(rises.stop - 1)
        latch_tick = np.where(pulsed, pulses.time(pulses.first), began)
        moved = sin.rows
        begun = np.ones(len(first), bool)
        if self._first_batch:
            begun[0] = is_whole(rises.times[: rises.stop[0]], int(times[0]))

        frames = map(
            ShiftFrame,
            np.where(rises.count > 0, np.minimum(began, latch_tick), latch_tick).tolist(),
            np.where(latched & (through == rises.stop), latch_tick, last_clock).tolist(),
            rises.count.tolist(),
            pack(sin.high.take(rises.rows), rises.first, rises.count),
            self._serial_out(times, levels, rises) or repeat(None),
            or_none(latch_tick, latched),
            slices(rises.times.tobytes(), 8 * through, 8 * rises.stop),
            begun.tolist(),
            clock.moves(moved),
        )
        self.messages += compress(frames, (pulsed | (rises.count > 0)).tolist())

        clock.measure(self.measured)
        clock.measure_data(self.measured, moved, rises, "")
        setup = latch_tick - rises.time(through - 1)
        before = pulsed & (through > rises.first)
        self.measured.add("latch_setup", setup[before], latch_tick[before])
        self._measure_falls(times, latch, pulses, rises)

    def _measure_falls(self, times: Ticks, latch: Line, pulses: Edges, rises: Edges) -> None:
        """The latch's pulse width, and its hold from its fall to the next clock."""
        rows = (latch.changed & ~latch.high).nonzero()[0]
        fell = times[rows]
        rose = np.concatenate(([self._latch_rose], pulses.times))
        self._latch_rose = int(rose[-1])
        self.measured.add("latch_width", fell - rose[pulses.rows.searchsorted(rows)], fell)
        following = rises.rows.searchsorted(rows)
        # Only a clock of the frame that this fall opens, so that block cuts make no difference.
        next_pulse = np.append(pulses.rows, len(times))[pulses.rows.searchsorted(rows)]
        clocked = np.append(rises.rows, len(times))[following] < next_pulse
        hold = np.where(clocked, rises.time(following) - fell, UNMEASURED)
        self.measured.add("latch_hold", hold, fell)

    def _serial_out(self, times: Ticks, levels: Levels, rises: Edges) -> list[bytes] | None:
        if "sout" not in self._pins:
            return None
        line = Line(levels, self._pins["sout"])
        moved = line.rows
        cause = rises.rows.searchsorted(moved, "right") - 1
        # The worst delay is the longest, so it is kept negated among the least values.
        self.measured.add_least(
            "-sout_delay",
            rises.time(cause) - times[moved],
            times[moved],
            cause.searchsorted(rises.first),
            cause.searchsorted(rises.stop - 1),
        )
        return pack(line.high.take(rises.rows - 1), rises.first, rises.count)
