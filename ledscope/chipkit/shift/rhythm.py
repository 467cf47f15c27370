"""Faults of a shift register's bus that only many frames together can show."""

import numpy as np

from ledscope.arrays import median
from ledscope.buses.measurements import UNMEASURED
from ledscope.buses.shift.bus import ShiftBus
from ledscope.buses.spi.bus import meant_for_falling
from ledscope.buses.table import MessageTable, total_moves
from ledscope.capture.messages import ShiftFrame
from ledscope.chipkit.journal import Journal
from ledscope.units import show_count

_OUTPUT_DELAY = 30e-9  # seconds by which an SPI unit's data may follow its own clock edge
_UNBROKEN = 3  # clock periods; a latch pulse within so short a gap is inside a burst
_BYTE_GAP = 1.3  # clock periods from one byte to the next, in an SPI unit that is kept fed
_BEATS_READ = 1000


def usual_beat(frames: MessageTable[ShiftFrame]) -> float:
    """The usual ticks from one latch to the next. A frame whose first bits belong to a latch that
    was skipped takes longer than this."""
    columns = frames.columns[:_BEATS_READ]
    latches = columns["latch"][columns["latched"]]
    return median(np.diff(latches)) if len(latches) > 1 else 0


def check_edge(bus: ShiftBus, journal: Journal) -> None:
    frames, period, moves = bus.messages, bus.usual_period, total_moves(bus.messages)
    # With under four samples a clock, a data change often shares a sample with an edge.
    if period is None or period < 4 * journal.clock.resolution:
        return
    if sum(moves) < 2 or not meant_for_falling(moves):
        return
    if 10 * moves.on_rise >= sum(moves) or _follows_the_edge(bus, journal):
        starts = frames.starts[frames.columns["on_rise"] + frames.columns["while_high"] > 0]
        journal.add(
            "wrong-edge",
            int(starts[0]),
            "The data changes with the rising clock edge, on which the chip samples it. The "
            "chip may have taken each bit one place late.",
            "Use SPI mode 0 or 3, or set the data before raising the clock.",
            count=len(starts),
            ticks=starts,
            severity="warning",
        )


def _follows_the_edge(bus: ShiftBus, journal: Journal) -> bool:
    """Whether the rising edge itself sends the data, and so even the first bit comes after it."""
    if bus.measured is None or not journal.clock.timed or bus.set_ahead:
        return False
    holds, highs = (bus.measured[name][0] for name in ("hold", "high"))
    if not len(holds := holds[holds < UNMEASURED]):
        return False
    hold = median(holds)
    return journal.clock.seconds(int(hold)) <= _OUTPUT_DELAY and 2 * hold <= median(highs)


def _clock_waits_for_latch(bus: ShiftBus, journal: Journal) -> bool:
    """Firmware that drives both lines by hand has to stop the clock to pulse the latch. An SPI
    unit that is still sending takes no notice of it."""
    assert bus.measured is not None and bus.wiring is not None
    frames = bus.messages.columns
    if not len(setups := bus.measured["latch_setup"][0]):
        return False
    across = median(setups) + median(frames["start"][1:] - frames["end"][:-1])
    return across > _BYTE_GAP * bus.wiring.period + journal.clock.resolution


def check_latch_inside_burst(bus: ShiftBus, journal: Journal) -> None:
    """Every frame has the right length, yet is the end of one burst and the start of the next."""
    if bus.wiring is None or len(frames := bus.messages.columns) < 3:
        return
    period = bus.wiring.period
    this, following = frames[1:-1], frames[2:]
    waited = this["end"] - this["start"] - this["bits"] * period
    early = (this["pauses"] == 1) & (waited > 2 * bus.wiring.pause) & (this["stamps_size"] == 0)
    early &= (following["start"] - this["end"] <= _UNBROKEN * period) & (following["bits"] > 0)
    # Two equal halves may as well be two bytes or words, with a rest between them.
    halves = 2 * this["set_apart"] == this["bits"]
    if (early & halves).any() and _clock_waits_for_latch(bus, journal):
        early &= ~halves
    if early.mean() >= 0.75:
        latches = this["latch"][early]
        late_bits = int(median(this["set_apart"][early]))
        journal.add(
            "frame-length",
            int(latches[0]),
            f"LATCH pulses while the clock is still running, {show_count(late_bits, 'bit')} before "
            "the end of each burst. It takes the end of one pattern with the start of the next.",
            "Wait until the SPI unit is idle, and not just until its buffer is empty, before "
            "latching.",
            key="inside a burst",
            count=len(latches),
            ticks=latches,
            severity="warning",
        )
