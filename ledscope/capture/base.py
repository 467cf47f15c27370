"""What every file format is turned into: a waveform or a transaction log."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledscope.capture.analogue.trace import AnalogueTrace
from ledscope.capture.messages import I2cMessage, SpiFrame

MAX_CHANNELS = 64  # a block holds all levels in one word
NEVER = 1 << 62  # later than any tick; its negative is earlier than any

Ticks = NDArray[np.int64]
Levels = NDArray[Any]  # unsigned, as narrow as the channels allow
BusKind = Literal["i2c", "spi", "shift"]


class Block(NamedTuple):
    """A stretch of a waveform: a row for each moment at which some channel changed.

    Times rise strictly. The first row of the first block is the starting state; later blocks
    may be empty. Bit N of `levels` is the channel whose index is N.
    """

    times: Ticks
    levels: Levels
    end: int  # the waveform is known up to this tick
    done: float | None = None  # share of the file read so far, where known


class Channel(NamedTuple):
    bit: int  # its index, and its place in a block's levels
    name: str


@dataclass(frozen=True)
class Clock:
    """Turns ticks into time. Where the file gives no time, a tick is a sample or a line."""

    tick: Fraction | None = None  # seconds
    resolution: int = 1  # ticks in one sample period

    @property
    def timed(self) -> bool:
        return self.tick is not None

    def seconds(self, ticks: int) -> float:
        """Without a time base this is the tick itself, which still orders things."""
        if self.tick is None:
            return float(ticks)
        return ticks * self.tick.numerator / self.tick.denominator

    def ticks(self, seconds: float | Fraction) -> int:
        """The last tick at or before `seconds`, so that `ticks(seconds(n))` is n."""
        exact = Fraction(seconds) / (self.tick or 1)
        nearest = round(exact)
        return nearest if self.seconds(nearest) == float(seconds) else math.floor(exact)

    def stamp(self, seconds: float) -> float | None:
        """A time for other programs: None where there is no time base."""
        return seconds if self.timed else None

    def show_tick(self, tick: int) -> str:
        return self.show(self.seconds(tick))

    def show(self, seconds: float) -> str:
        """A moment, in a form that `--at` takes back."""
        if self.tick is None:
            return f"#{seconds:.0f}"
        places = min(9, max(3, math.ceil(-math.log10(self.seconds(self.resolution) * 1e3))))
        return f"{seconds * 1e3:.{places}f}ms"


class SavedBus(NamedTuple):
    """A decoder that the user had set up in the program that saved the file."""

    kind: BusKind
    pins: dict[str, int]  # role to channel index
    falling: bool | None = None  # SPI data is sampled on the falling edge
    select_high: bool = False


@dataclass
class Waveform:
    """A capture that holds the levels of channels over time."""

    name: str
    format: str
    clock: Clock
    channels: list[Channel]
    blocks: Callable[[], Iterator[Block]]  # each call reads from the start, unless `once`
    saved_buses: list[SavedBus] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # may grow while blocks are read
    once: bool = False  # a stream, which cannot be read again
    scripted: bool = False  # synthesised from a bus script, so its timing is not judged
    traces: dict[int, AnalogueTrace] = field(default_factory=dict)  # by channel, if analogue


class LoggedBus(NamedTuple):
    name: str
    kind: BusKind
    messages: list[I2cMessage] | list[SpiFrame]  # in time order


@dataclass
class Log:
    """A capture that holds messages which another program has decoded, and no edges."""

    name: str
    format: str
    clock: Clock
    buses: list[LoggedBus]
    warnings: list[str] = field(default_factory=list)
    end: int | None = None  # its last tick, if that is later than its last message


Capture = Waveform | Log


class Request(NamedTuple):
    """A file to open, with what the user said about it."""

    path: Path
    rate: Fraction | None = None  # hertz, for files that do not give one
    address_bits: int | None = None  # 7 or 8, for logs that do not say
    sample_bytes: int = 1  # for raw samples
    # Ranks channel names, lowest first, for files with more than MAX_CHANNELS signals.
    rank: Callable[[str], int] = lambda name: 0
    named: tuple[str, ...] = ()  # the channels that the user gave a role, by name or index
    # Volts that part low from high, by channel. The key "" is for all other analogue channels.
    thresholds: Mapping[str, float] = MappingProxyType({})
