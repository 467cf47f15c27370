"""What every kind of bus has: its messages, how to show them, and what was measured."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from fractions import Fraction
from typing import ClassVar, Generic, NamedTuple, Protocol

import numpy as np

from ledscope.arrays import Column, Mask
from ledscope.buses.glitch import Glitches
from ledscope.buses.measurements import Measurements
from ledscope.buses.side_pins import PinWatcher
from ledscope.buses.table import M, MessageTable
from ledscope.buses.wiring import Wiring
from ledscope.capture.base import BusKind, Ticks

_DATA_ROLES = ("mosi", "miso", "sin", "sout")


class MessageText(NamedTuple):
    """A raw message, as `ledscope bus` lists it."""

    heading: str  # the address, or the number of bits
    body: str
    problems: list[str]


class ByteSpan(NamedTuple):
    """Where one byte of a message lies in time, and its label."""

    start: int
    end: int
    text: str


class ClockEdges(Protocol):
    """The numbered edges of a clock line."""

    def before(self, ticks: Ticks, /) -> Column:
        """How many edges come before each tick."""

    def ticks(self, numbers: Column, /) -> Ticks:
        """When each of these edges came."""


class Bus(ABC, Generic[M]):
    """What was seen on one bus. A transaction log gives only the messages."""

    kind: ClassVar[BusKind]
    noun: ClassVar[str] = "frame"  # what one of its messages is called
    needed_pins: ClassVar[str]  # for telling the user what to name
    clock_role: ClassVar[str] = "clk"
    reply_role: ClassVar[str | None] = None  # a line of its own on which chips answer reads
    default_glitch: ClassVar[Fraction | None] = None  # seconds

    messages: MessageTable[M]

    def __init__(self, name: str, wiring: Wiring | None = None) -> None:
        self.name, self.wiring = name, wiring
        self.measured: Measurements | None = None
        self.watchers: dict[tuple[str, int], PinWatcher] = {}  # by role and channel
        self.glitches: dict[str, Glitches] = {}
        self.glitch_widths: dict[str, int] = {}  # of the filter on each pin, in ticks
        self.falling = False  # the sampling edge that suits the bus as a whole
        self.first_levels: dict[str, int] = {}  # of each pin, in the first sample
        self.unclocked: list[int] = []  # the latches of frames that had data and no clock

    @property
    def addresses(self) -> Column | None:
        """Of each message, negative where it was cut short. None on a bus without addresses."""
        return None

    @property
    def with_a_byte(self) -> Mask:
        """Which messages have a byte or more. Lines that come up with the supply give shorter."""
        enough: Mask = self.messages.columns["bits"] >= 8
        return enough

    @property
    def usual_period(self) -> float | None:
        """Ticks a clock."""
        return self.measured.usual_pace if self.measured else None

    @property
    def answered(self) -> bool | None:
        """Whether any part ever acknowledged. None on a bus without acknowledgements."""
        return None

    @property
    def garbled(self) -> bool:
        """Whether many messages end at random bits. Only a bus of whole bytes can show that."""
        return False

    def reads(self, role: str, clock_before: Mask, clock_after: Mask) -> Mask:
        """Whether a chip looks at a line during each of some moments, given the clock's levels."""
        if role not in _DATA_ROLES:
            return np.ones(len(clock_after), bool)
        on_the_edge: Mask = (clock_before != clock_after) & (clock_after != self.falling)
        return on_the_edge

    @abstractmethod
    def protocol(self, has_driver: bool) -> str:
        """What to call the bus."""

    def remarks(self) -> list[str]:
        """Anything unusual about how the bus was read."""
        return []

    @abstractmethod
    def record(self, message: M) -> dict[str, object]:
        """A message's own keys in JSON."""

    @abstractmethod
    def describe(self, message: M) -> MessageText: ...

    @abstractmethod
    def data_lines(self, message: M) -> dict[str, bytes | None]:
        """A message's bytes, by the name of their line or direction."""

    @abstractmethod
    def byte_count(self, message: M) -> int:
        """How many labels `byte_spans` gives at most."""

    @abstractmethod
    def byte_spans(self, message: M, clock: ClockEdges) -> Iterator[ByteSpan]:
        """Where each byte of a message lies, if the capture shows that."""

    def was_refused(self, message: M) -> bool:
        return False


def show_bytes(data: bytes | None) -> str:
    return "-" if data is None else data.hex(" ")


def hex_or_none(data: bytes | None) -> str | None:
    return None if data is None else data.hex()


def clocked_byte_spans(
    data: bytes | None, bits: int, start: int, end: int, clock: ClockEdges
) -> Iterator[ByteSpan]:
    """For a bus with eight clocks to a byte, and so sixteen edges."""
    first, stop = clock.before(np.array([start, end + 1])).tolist()
    if data and abs(stop - first - 2 * bits) <= 1:  # else glitches were filtered out
        ticks = clock.ticks(np.minimum(first + 16 * np.arange(len(data) + 1), stop - 1)).tolist()
        yield from map(ByteSpan, ticks, ticks[1:], (f"{byte:02x}" for byte in data))
