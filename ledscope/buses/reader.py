"""One bus from blocks to messages: the glitch filter, the decoder and the side pins."""

from collections.abc import Collection
from typing import Any, cast

from ledscope.buses.bus import Bus
from ledscope.buses.glitch import GlitchFilter
from ledscope.buses.i2c.bus import I2cBus
from ledscope.buses.i2c.decoder import I2cDecoder
from ledscope.buses.shift.bus import ShiftBus, as_shifted
from ledscope.buses.shift.decoder import ShiftDecoder
from ledscope.buses.side_pins import PinWatcher
from ledscope.buses.spi.bus import SpiBus
from ledscope.buses.spi.decoder import SpiDecoder
from ledscope.buses.wiring import BLANKING_LEVELS, Wiring, is_side_role
from ledscope.capture.base import Block, BusKind, Clock, LoggedBus
from ledscope.capture.messages import Message
from ledscope.errors import LedscopeError

MAX_MESSAGES = 25_000_000  # each is kept, at about 200 bytes

AnyBus = Bus[Message]  # a bus of any kind, for code that hands its messages back to it

BUS_TYPES: dict[BusKind, type[I2cBus | SpiBus | ShiftBus]] = {
    "i2c": I2cBus,
    "spi": SpiBus,
    "shift": ShiftBus,
}
_DECODERS: dict[BusKind, type[I2cDecoder | SpiDecoder | ShiftDecoder]] = {
    "i2c": I2cDecoder,
    "spi": SpiDecoder,
    "shift": ShiftDecoder,
}


def logged_buses(logged: list[LoggedBus], wanted: Collection[BusKind]) -> list[AnyBus]:
    """A log's buses. Logs list a shift register's frames as SPI, so the chips `wanted` decide."""
    buses: list[object] = []
    for bus in logged:
        kind, messages = bus.kind, cast(Any, bus.messages)
        if kind == "spi" and "shift" in wanted and "spi" not in wanted:
            kind, messages = "shift", as_shifted(messages)
        buses.append(BUS_TYPES[kind](bus.name, None, messages))
    return cast(list[AnyBus], buses)


def _filter_widths(wiring: Wiring, bus: AnyBus, clock: Clock) -> dict[str, int]:
    """The user's filter or the bus's usual one, widened for any ringing that was found."""
    glitch = bus.default_glitch if wiring.glitch is None else wiring.glitch
    lines = wiring.lines | wiring.other_strobes
    widths = dict.fromkeys(lines, clock.ticks(glitch) if glitch and clock.timed else 0)
    widths |= {role: max(width, widths.get(role, 0)) for role, width in wiring.ringing}
    return {role: width for role, width in widths.items() if width >= clock.resolution}


class BusReader:
    """Takes a waveform block by block, and fills `bus`."""

    def __init__(self, wiring: Wiring, clock: Clock) -> None:
        self._wiring = wiring
        self._decoder = _DECODERS[wiring.kind](wiring, clock)
        self.bus = cast(AnyBus, self._decoder.bus)
        self.bus.measured = self._decoder.measured

        self.bus.glitch_widths = widths = _filter_widths(wiring, self.bus, clock)
        pins = wiring.pins | wiring.other_strobes
        filtered = (bit for role, bit in pins.items() if role in widths)
        mask = self._decoder.mask | sum(1 << bit for bit in set(filtered))
        self._filter = GlitchFilter(pins, widths, mask) if widths else None

        latch = wiring.pins.get("latch", wiring.pins.get("cs"))
        for role, bit in (*wiring.pins.items(), *wiring.extra):
            if role in BLANKING_LEVELS:
                off = BLANKING_LEVELS[role]
                self.bus.watchers[role, bit] = PinWatcher(role, bit, clock, latch, off)
            elif is_side_role(role):
                self.bus.watchers[role, bit] = PinWatcher(role, bit, clock)
        self._last: Block | None = None

    def feed(self, block: Block) -> None:
        if not self.bus.first_levels and len(block.levels):
            first = int(block.levels[0])
            self.bus.first_levels = {r: first >> bit & 1 for r, bit in self._wiring.pins.items()}
        self._pass_on(block, self._filter.filter(block) if self._filter else block)
        if len(self.bus.messages) > MAX_MESSAGES:
            raise LedscopeError(
                f"a bus has over {MAX_MESSAGES:,} messages, which is the limit: check its pins, "
                "or cut the capture to the stretch that matters"
            )
        self._last = Block(block.times[:0], block.levels[:0], block.end)

    def _pass_on(self, raw: Block, clean: Block) -> None:
        self._decoder.feed(clean)
        for pin, watcher in self.bus.watchers.items():
            filtered = pin[0] in self.bus.glitch_widths and pin in self._wiring.pins.items()
            watcher.feed(clean if filtered else raw)

    def finish(self) -> AnyBus:
        if (last := self._last) is None:
            return self.bus
        if self._filter is not None:
            self._pass_on(last, self._filter.filter(last, final=True))
            self.bus.glitches = self._filter.found
        self._decoder.finish(last.end)
        for watcher in self.bus.watchers.values():
            watcher.finish(last.end)
        return self.bus
