"""A shift register with a level-sensitive latch: one frame for each pulse of the latch."""

import numpy as np

from ledscope.arrays import Column, Mask, spread
from ledscope.buses.edges import Clocking, LineLevels, MessageEdges, carries_data, pack
from ledscope.buses.measurements import UNMEASURED, Measurements
from ledscope.buses.rows import Batcher, last_true, pauses
from ledscope.buses.shift.bus import ShiftBus
from ledscope.buses.spi.decoder import is_whole
from ledscope.buses.table import ABSENT
from ledscope.buses.wiring import Wiring
from ledscope.capture.base import Clock, Levels, Ticks

_LONG_AGO = -(1 << 62)
_LATCH_PAUSE = 0.005  # seconds of quiet that end a frame whose latch stays high
_SURELY_LONGER = 2  # times, for rests that firmware makes and that vary
_AT_REST = 4  # periods at one level, after which a clock is idle and not in mid-cycle
_OTHER_TASK = 0.001  # seconds; even a slow library takes less from one word to the next
_SHARE_OF_CYCLE = 5  # a pause that parts two transfers takes a fifth of the frame's time, or more
_FAR_LONGER = 8  # times the wait for the latch
_OTHER_SPEED = 1.8  # times; an SPI unit's speeds mostly go up in steps of two


class ShiftDecoder(Batcher):
    def __init__(self, wiring: Wiring, clock: Clock) -> None:
        self._wiring, self._pins = wiring, wiring.lines
        channels = {*self._pins.values(), *wiring.other_selects, *wiring.other_latches}
        super().__init__(sum(1 << bit for bit in channels))
        self._pause = clock.ticks(_LATCH_PAUSE) if clock.timed else 50_000
        self._other_task = clock.ticks(_OTHER_TASK) if clock.timed else 10_000
        self.bus = ShiftBus(wiring.name, wiring)
        self.measured = Measurements(clock.resolution)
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
        line = LineLevels(levels, self._pins["clk"])
        pulses = MessageEdges.within((latch.changed & latch.high).nonzero()[0], times, first, stop)
        first, after_others = self._without_others(levels, line, latch, pulses, first, stop)
        clock = Clocking(times, line, first, stop, self._wiring.data_leads)
        rises = clock.rises
        pulsed, latched = pulses.count > 0, latch.high[stop - 1]

        # A clock in the same sample as the latch's rise counts as coming before it.
        open_row = np.where(pulsed, np.append(pulses.rows, 0)[pulses.first] + 1, first)
        through = np.where(latched, rises.rows.searchsorted(open_row), rises.stop)
        began, last_clock = rises.time(rises.first), rises.time(rises.stop - 1)
        latch_tick = np.where(pulsed, pulses.time(pulses.first), began)
        begun = np.ones(len(first), bool)
        if self._first_batch and not after_others[0]:
            begun[0] = is_whole(rises.times[: rises.stop[0]], int(times[0]))
            # The capture may also have started in one of the rests between a frame's bytes.
            begun[0] &= began[0] - times[0] > _SURELY_LONGER * self._wiring.longest_rest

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
            after_others=after_others,
            idle_edge=_opens_with_idle_edge(times, line, rises, first, stop),
            **self._long_pauses(rises, times[first - 1], np.where(pulsed, latch_tick, last_clock)),
            stamps_at=table.stamps.extend(rises.times[transparent]) + offsets[:-1],
            stamps_size=np.diff(offsets),
            **pack("data", sin.high.take(rises.rows), rises, table.data),
            **self._serial_out(times, levels, rises),
            **clock.moves(sin),
        )

        clocked = rises.count > 0
        if (empty := pulsed & ~clocked & ~after_others).any():
            self.bus.unclocked += latch_tick[empty & carries_data(sin, first, stop)].tolist()
        first_bits = sin.high.take(rises.rows.take(rises.first[clocked]) - 1)
        ahead = first_bits != sin.high.take(first[clocked] - 1)
        self.bus.set_ahead += int(np.count_nonzero(ahead))
        clock.measure(self.measured)
        clock.measure_data(self.measured, sin, rises, "")
        setup = latch_tick - rises.time(through - 1)
        before = pulsed & (through > rises.first)
        self.measured.add("latch_setup", setup[before], latch_tick[before])
        self._measure_falls(times, latch, pulses, rises)

    def _without_others(
        self,
        levels: Levels,
        clock: LineLevels,
        latch: LineLevels,
        pulses: MessageEdges,
        first: Column,
        stop: Column,
    ) -> tuple[Column, Mask]:
        """Each frame's first row after the clocks for other parts, and whether there were any.

        Another part's clocks end where its select or latch line rises. If none follow before this
        latch, then they are what it takes, so they stay in its frame.
        """
        selects, latches = self._wiring.other_selects, self._wiring.other_latches
        if not selects and not latches:
            return first, np.zeros(len(first), bool)
        theirs = np.zeros(len(levels), bool)
        for bit in (*selects, *latches):
            other = LineLevels(levels, bit)
            theirs |= other.changed & other.high
            theirs[-1] |= bit in selects and not other.high[-1]
        their_ends = np.concatenate(([0], theirs.nonzero()[0]))
        rises = np.concatenate(([0], (clock.changed & clock.high).nonzero()[0]))
        pulse = np.append(pulses.rows, 0)[pulses.first]
        last_clock = rises[rises.searchsorted(pulse, "right") - 1]
        # With the latch high throughout, everything reaches the outputs.
        until = np.where(pulses.count > 0, last_clock, np.where(latch.high[stop - 1], 0, stop))
        own = np.maximum(first, their_ends[np.maximum(their_ends.searchsorted(until) - 1, 0)] + 1)
        return own, rises.searchsorted(own) > rises.searchsorted(first)

    def _long_pauses(self, rises: MessageEdges, since: Ticks, until: Ticks) -> dict[str, Column]:
        """How many each frame has, how many of its clocks come before the last, and how many are a
        separate transfer. A frame's time runs from the latch before it to its own."""
        if not self._wiring.pause:
            return {}
        resumed = np.append(0, (np.diff(rises.times) > self._wiring.pause).nonzero()[0] + 1)
        count, apart = _last_in_each_frame(resumed, rises)
        if not count.any():
            return {}
        starts = np.append(0, resumed[self._starts_a_transfer(resumed, rises, since, until)])
        separate = _last_in_each_frame(starts, rises)[1]
        return {"pauses": count, "set_apart": apart, "separate": separate}

    def _starts_a_transfer(
        self, resumed: Column, rises: MessageEdges, since: Ticks, until: Ticks
    ) -> Mask:
        """Which of these clocks follow a pause that one routine would not make in its own frame.

        The routine keeps to one speed, and is about as quick to send its next word as to latch.
        """
        frame = np.maximum(rises.first.searchsorted(resumed, "right") - 1, 0)
        first, stop = rises.first[frame], rises.stop[frame]
        pause = rises.time(resumed) - rises.time(resumed - 1)
        long = (pause >= self._other_task) & (_SHARE_OF_CYCLE * pause >= (until - since)[frame])
        long &= pause >= _FAR_LONGER * (until[frame] - rises.time(stop - 1))
        other_speed = _changes_speed(rises, resumed, self.measured.sample)
        found: Mask = (long | other_speed) & (resumed - first >= 8) & (stop - resumed >= 8)
        return found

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


def _changes_speed(rises: MessageEdges, clocks: Column, sample: int) -> Mask:
    """Whether the bytes before and from each clock are as steady as an SPI unit's, yet unlike."""
    firsts = clocks - 8, clocks
    before, after = (rises.time(first + 7) - rises.time(first) for first in firsts)
    changes: Mask = np.maximum(before, after) >= _OTHER_SPEED * np.minimum(before, after)
    for first in firsts:
        periods = np.diff(rises.time(first[changes, None] + np.arange(8)))
        changes[changes.nonzero()[0]] = np.ptp(periods, axis=1) <= sample
    return changes


def _last_in_each_frame(clocks: Column, rises: MessageEdges) -> tuple[Column, Column]:
    """How many of these clocks each frame has after its first, and the place of the last in it."""
    first, stop = clocks.searchsorted(rises.first, "right"), clocks.searchsorted(rises.stop)
    return np.maximum(stop - first, 0), np.where(stop > first, clocks[stop - 1] - rises.first, 0)


def _opens_with_idle_edge(
    times: Ticks, clock: LineLevels, rises: MessageEdges, first: Column, stop: Column
) -> Mask:
    """Frames before which the clock rests low and after which it is high, as when an SPI unit is
    started in mode 3. It must be their first edge, and not their last, that is out of step."""
    found: Mask = clock.high[stop - 1] & (rises.count > 2)
    if found.any():
        opening = rises.time(rises.first + 1) - rises.time(rises.first)
        closing = rises.time(rises.stop - 1) - rises.time(rises.stop - 2)
        fell = times[clock.rows.take(clock.rows.searchsorted(first), mode="clip")]
        rested_low = ~clock.high[first - 1] | (rises.time(rises.first) - fell > _AT_REST * closing)
        found &= rested_low & (opening > closing)
    return found
