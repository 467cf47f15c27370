"""What travelled on a bus, as decoded from edges or read from a transaction log.

Times are ticks of the capture's clock. A bus keeps its messages as columns, and makes one of these
tuples when a single message is looked at.
"""

import enum
import sys
from typing import NamedTuple


def _stamp(stamps: bytes, index: int) -> int:
    return int.from_bytes(stamps[8 * index : 8 * index + 8], sys.byteorder, signed=True)


class Ending(enum.IntEnum):
    STOP = 0
    RESTART = 1
    OPEN = 2  # the capture ended first


class I2cMessage(NamedTuple):
    """From a START to the next START or STOP."""

    start: int
    end: int
    address: int | None  # 7-bit; None if it was cut short
    read: bool
    acked: bool
    data: bytes
    taken: int  # leading data bytes that were acknowledged; on a read, all that were finished
    ending: Ending = Ending.STOP
    spare_bits: int = 0  # of a last byte that never got its ninth clock; with 8 it is in `data`
    stamps: bytes = b""  # native int64 tick of each data byte's ACK, where known
    lost: int = 0  # bytes after `data` that were sent but that the log left out
    pointer: int | None = None  # on a read joined to the write before it: the register named

    @property
    def refused(self) -> bool:
        """A written byte was answered with NACK."""
        return not self.read and self.taken < len(self.data) - (self.spare_bits == 8)

    def tick_of(self, index: int) -> int:
        """When data byte `index` took effect."""
        return _stamp(self.stamps, index) if self.stamps else self.end


class Sampled(NamedTuple):
    """The data lines as read on one clock edge. A last partial byte is padded on the right."""

    bits: int
    mosi: bytes | None
    miso: bytes | None


class Moves(NamedTuple):
    """How often the data line changed in each part of the clock's cycle."""

    on_rise: int = 0
    while_high: int = 0
    on_fall: int = 0
    while_low: int = 0


class FrameEnds(NamedTuple):
    """Levels at a frame's two ends. A reply that comes early or late has a bit there."""

    clock_starts_high: bool = False
    miso_before: bool = False  # just before the first clock edge
    miso_after: bool = False  # just before the frame's end


class SpiFrame(NamedTuple):
    """The bits clocked while the select line was active, as read on the rising edge."""

    start: int
    end: int
    bits: int
    mosi: bytes | None  # None where the line was not captured
    miso: bytes | None
    begun: bool = True  # False if it may have begun before the capture
    latched: bool = True  # False if the select line did not rise after it
    falling: Sampled | None = None  # the same frame read on the falling edge; None in a log
    moves: Moves = Moves()
    ends: FrameEnds = FrameEnds()
    select_low: bool = True  # False if the select line was high during the clocks

    @property
    def taken(self) -> bool:
        """Whether a chip with an active-low select has been clocked and then latched."""
        return self.select_low and self.latched

    def sampled(self, falling: bool) -> Sampled:
        if falling and self.falling is not None:
            return self.falling
        return Sampled(self.bits, self.mosi, self.miso)


class ShiftFrame(NamedTuple):
    """The bits shifted in for one pulse of a level-sensitive latch."""

    start: int
    end: int  # when the latch rose, or the last clock while it was high
    bits: int
    data: bytes  # first bit clocked is the top bit of the first byte
    sout: bytes | None  # SERIAL-OUT just before each clock
    latch: int | None  # when the latch rose; None if the capture ended first
    stamps: bytes = b""  # native int64 tick of each clock that came while the latch was high
    begun: bool = True
    moves: Moves = Moves()
    pauses: int = 0  # long ones, of the clock within it
    set_apart: int = 0  # its bits before the last of those
    separate: int = 0  # its first bits, if they came far earlier than the rest or at another speed
    after_others: bool = False  # bits for another part were shifted in before it
    idle_edge: bool = False  # its first clock is only the line going to a high idle level

    @property
    def transparent(self) -> int:
        """How many of the last bits went straight to the outputs."""
        return len(self.stamps) // 8

    def tick_of(self, index: int) -> int:
        """When transparent bit `index` was clocked."""
        return _stamp(self.stamps, index)


class PinChange(NamedTuple):
    """A side pin settles at a level, or starts a train of pulses."""

    start: int
    end: int  # the same as `start`, so that these sort among messages
    role: str
    high: float  # share of the time spent high
    hertz: float | None = None  # None for a steady level


Message = I2cMessage | SpiFrame | ShiftFrame
