"""One bus from blocks to messages: the glitch filter, the decoder and the side pins."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from ledscope.buses.edges import Measurements
from ledscope.buses.glitch import Glitches, GlitchFilter
from ledscope.buses.i2c import Hold, I2cDecoder
from ledscope.buses.pins import PinWatcher
from ledscope.buses.shift import ShiftDecoder
from ledscope.buses.spi import SpiDecoder, meant_for_falling, total_moves
from ledscope.capture.base import Block, BusKind, Clock
from ledscope.capture.messages import Sampled, SpiFrame
from ledscope.errors import LedscopeError

SIDE_ROLES = ("sdb", "intb", "blank", "oe")
I2C_GLITCH = Fraction(50, 10**9)  # the spike suppression that the I2C specification asks for
STUCK = 0.025  # seconds; the SMBus timeout
MAX_MESSAGES = 2_500_000  # each is kept, at a few hundred bytes
_LATCH_PAUSE = 0.005


@dataclass(frozen=True)
class Wiring:
    """Which channel plays which role on one bus."""

    kind: BusKind
    pins: dict[str, int]  # role to channel index, side pins included
    name: str = ""
    inferred: frozenset[str] = frozenset()  # roles found from behaviour
    glitch: Fraction | None = None  # seconds; None for the bus's default
    falling: bool | None = None  # SPI's sampling edge, where the user or the file gave it
    select_high: bool = False
    pause: int = field(default=0, compare=False)  # ticks that part frames with no select line
    extra: tuple[tuple[str, int], ...] = ()  # side pins of single devices


@dataclass
class Bus:
    """What was seen on one bus. A transaction log gives only the messages."""

    name: str
    kind: BusKind
    messages: list[Any]
    wiring: Wiring | None = None
    strays: tuple[int, int] = (0, 0)  # the first and the number of clocks outside any frame
    rests_low: bool = False  # an SPI select line, between frames
    measured: Measurements | None = None
    watchers: dict[tuple[str, int], PinWatcher] = field(default_factory=dict)
    glitches: dict[str, Glitches] = field(default_factory=dict)
    glitch_width: int = 0  # ticks
    holds: list[Hold] = field(default_factory=list)
    first_levels: dict[str, int] = field(default_factory=dict)
    falling: bool = False  # the edge that suits an SPI bus as a whole

    def sampled(self, frame: SpiFrame) -> Sampled:
        """A frame as read on the edge that its data was meant for."""
        early, late = sum(frame.moves[:2]), sum(frame.moves[2:])
        told = self.wiring is not None and self.wiring.falling is not None
        if not told and max(early, late) >= 4 and not min(early, late):
            return frame.sampled(early > 0)
        return frame.sampled(self.falling)


class BusReader:
    def __init__(self, wiring: Wiring, clock: Clock) -> None:
        pins, self._wiring = wiring.pins, wiring
        self._decoder: I2cDecoder | SpiDecoder | ShiftDecoder
        if wiring.kind == "i2c":
            patience = clock.ticks(STUCK) if clock.timed else None
            self._decoder = I2cDecoder(pins["scl"], pins["sda"], patience)
        elif wiring.kind == "spi":
            self._decoder = SpiDecoder(pins, wiring.select_high, wiring.pause)
        else:
            self._decoder = ShiftDecoder(pins, clock.ticks(_LATCH_PAUSE) if clock.timed else 50_000)
        self.bus = Bus(
            wiring.name,
            wiring.kind,
            self._decoder.messages,
            wiring,
            measured=self._decoder.measured,
        )

        glitch = I2C_GLITCH if wiring.glitch is None and wiring.kind == "i2c" else wiring.glitch
        width = clock.ticks(glitch) if glitch and clock.timed else 0
        self._filter = None
        if width >= clock.resolution:
            lines = {role: bit for role, bit in pins.items() if role not in SIDE_ROLES}
            self._filter = GlitchFilter(lines, width)
            self.bus.glitch_width = width

        latch = pins.get("latch", pins.get("cs"))
        for role, bit in (*pins.items(), *wiring.extra):
            if role in SIDE_ROLES:
                gate = latch if role in ("oe", "blank") else None
                self.bus.watchers[role, bit] = PinWatcher(role, bit, clock, gate, role == "oe")
        self._last: Block | None = None

    def feed(self, block: Block) -> None:
        if not self.bus.first_levels and len(block.levels):
            first = int(block.levels[0])
            self.bus.first_levels = {r: first >> bit & 1 for r, bit in self._wiring.pins.items()}
        for watcher in self.bus.watchers.values():
            watcher.feed(block)
        self._decoder.feed(self._filter.filter(block) if self._filter else block)
        if len(self.bus.messages) > MAX_MESSAGES:
            raise LedscopeError(
                f"a bus has over {MAX_MESSAGES:,} messages, which is the limit: check its pins, "
                "or cut the capture to the stretch that matters"
            )
        self._last = Block(block.times[:0], block.levels[:0], block.end)

    def finish(self) -> Bus:
        bus, decoder, last = self.bus, self._decoder, self._last
        if last is None:
            return bus
        if self._filter is not None:
            decoder.feed(self._filter.filter(last, final=True))
            bus.glitches = self._filter.found
        decoder.finish(last.end)
        for watcher in bus.watchers.values():
            watcher.finish(last.end)
        if isinstance(decoder, I2cDecoder):
            bus.holds = sorted(decoder.holds, key=lambda hold: (hold.start, hold.role))
        elif isinstance(decoder, SpiDecoder):
            bus.rests_low = decoder.rests_selected and not self._wiring.select_high
            bus.strays = decoder.first_stray, decoder.strays // 2
            evident = meant_for_falling(total_moves(frame.moves for frame in decoder.messages))
            evident &= any(f.sampled(True)[:2] != f.sampled(False)[:2] for f in decoder.messages)
            bus.falling = evident if self._wiring.falling is None else self._wiring.falling
        return bus
