"""A shift register with a level-sensitive latch: one frame for each pulse of the latch."""

import numpy as np

from ledscope.arrays import Column, spread
from ledscope.buses.edges import UNMEASURED, Clocking, LineLevels, Measurements, MessageEdges, pack
from ledscope.buses.rows import Batcher, last_true, pauses
from ledscope.buses.shift.bus import ShiftBus
from ledscope.buses.spi.decoder import is_whole
from ledscope.buses.table import ABSENT
from ledscope.buses.wiring import Wiring
from ledscope.capture.base import Clock, Levels, Ticks

_LONG_AGO = -(1 << 62)
_LATCH_PAUSE = 0.005  # seconds of quiet that end a frame whose latch stays high


class ShiftDecoder(Batcher):
    def __init__(self, wiring: Wiring, clock: Clock) -> None:
        self._pins = wiring.lines
        super().__init__(sum(1 << bit for bit in set(self._pins.values())))
        self._pause = clock.ticks(_LATCH_PAUSE) if clock.timed else 50_000
        self.bus = ShiftBus(wiring.name, wiring)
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
        latch, sin = LineLevels(levels, self._pins["latch"]), LineLevels(levels, self._pins["sin"])
        clock = Clocking(times, LineLevels(levels, self._pins["clk"]), first, stop)
        rises = clock.rises
        pulses = MessageEdges((latch.changed & latch.high).nonzero()[0], times, first, stop)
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

        table = self.bus.messages
        transparent, offsets = spread(through, np.maximum(rises.stop - through, 0))
        table.add_columns(
            pulsed | (rises.count > 0),
            start=np.where(rises.count > 0, np.minimum(began, latch_tick), latch_tick),
            end=np.where(latched & (through == rises.stop), latch_tick, last_clock),
            bits=rises.count,
            latched=latched,
            latch=latch_tick,
            begun=begun,
            stamps_at=table.stamps.extend(rises.times[transparent]) + offsets[:-1],
            stamps_size=np.diff(offsets),
            **pack("data", sin.high.take(rises.rows), rises, table.data),
            **self._serial_out(times, levels, rises),
            **clock.moves(moved),
        )

        clock.measure(self.measured)
        clock.measure_data(self.measured, moved, rises, "")
        setup = latch_tick - rises.time(through - 1)
        before = pulsed & (through > rises.first)
        self.measured.add("latch_setup", setup[before], latch_tick[before])
        self._measure_falls(times, latch, pulses, rises)

    def _measure_falls(
        self, times: Ticks, latch: LineLevels, pulses: MessageEdges, rises: MessageEdges
    ) -> None:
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

    def _serial_out(self, times: Ticks, levels: Levels, rises: MessageEdges) -> dict[str, Column]:
        if "sout" not in self._pins:
            return {"sout_at": np.full(len(rises.count), ABSENT)}
        line = LineLevels(levels, self._pins["sout"])
        moved = line.rows
        cause = rises.rows.searchsorted(moved, "right") - 1
        # The worst delay is the longest, so it is kept negated among the least values.
        self.measured.add_least(
            "sout_delay",
            rises.time(cause) - times[moved],
            times[moved],
            cause.searchsorted(rises.first),
            cause.searchsorted(rises.stop - 1),
        )
        return pack("sout", line.high.take(rises.rows - 1), rises, self.bus.messages.data)
