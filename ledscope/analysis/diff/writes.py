"""What a chip was told, in a form that does not depend on how it travelled."""

from collections.abc import Collection, Hashable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ledscope.analysis.timeline import Timeline
from ledscope.capture.messages import I2cMessage, PinChange, ShiftFrame, SpiFrame
from ledscope.chips.cascade import CascadeModel
from ledscope.chips.commands import Command
from ledscope.chips.model import ERROR, READ
from ledscope.chips.registers import Register


class Write(NamedTuple):
    """Neighbouring bytes of one register, or something that is not in the register map."""

    target: Register | str | None  # text for a command, a pin or a bad frame; None if undefined
    first: int  # the address of the first byte
    data: bytes  # for each of `positions` in turn, as in the chip's image
    positions: tuple[int, ...] = (0,)

    @property
    def slot(self) -> Hashable:
        """Where it goes, whatever its values."""
        return self.target, self.first, len(self.data), self.positions


class Told:
    """The writes to one chip or chain. Reads are left out, as polling goes by the clock."""

    def __init__(self, timeline: Timeline, count: int, pins: Collection[str], edges: bool) -> None:
        """`count` chips of a chain and these `pins` are kept; `edges` allows what a log lacks."""
        self.timeline, self._edges = timeline, edges
        self.writes: list[Write] = []
        self.firsts: list[int] = []  # the event in which each write begins
        self.lasts: list[int] = []  # and ends
        self.lost = 0  # bytes that a log left out
        self._positions = tuple(range(count))
        self._reply_due = False
        self._levels: dict[str, float] = {}
        model = timeline.model
        if isinstance(model, CascadeModel):
            edge = timeline.view(0, timeline.starts).read(model.sample_falling)
            self._falling: list[int] = edge[:, 0].tolist()
        opening: dict[str, tuple[PinChange, int]] = {}
        for index, item in enumerate(timeline.items):
            if type(item) is PinChange:
                if item.role in pins and self._levels:
                    self._pin(item, index)
                elif item.role in pins:
                    opening[item.role] = item, index
                continue
            # Only where a pin stands at the first message counts, not how early the capture began.
            while opening:
                self._pin(*opening.pop(min(opening)))
            if type(item) is I2cMessage:
                self._i2c(item, index)
            elif type(item) is SpiFrame:
                self._spi(item, index)
            else:
                self._shift(item, index)

    def _add(self, write: Write, index: int) -> None:
        self.writes.append(write)
        self.firsts.append(index)
        self.lasts.append(index)

    def _pin(self, change: PinChange, index: int) -> None:
        if self._levels.get(change.role) != change.high:
            self._levels[change.role] = change.high
            name = self.timeline.chip.side_pins[change.role]
            self._add(Write(f"{name} {'high' if change.high else 'low'}", 0, b"", ()), index)

    def _i2c(self, message: I2cMessage, index: int) -> None:
        if message.read or not (message.acked and message.taken):
            return
        self.lost += message.lost
        pointer, writes = message.data[0], self.writes
        for register, first, stop, _ in self.timeline.chip.registers.runs(
            pointer, message.taken - 1
        ):
            data = message.data[first + 1 - pointer : stop + 1 - pointer]
            last = writes[-1] if writes else None
            if last and last.target is register and last.first + len(last.data) == first:
                writes[-1] = Write(register, last.first, last.data + data)
                self.lasts[-1] = index
            else:
                self._add(Write(register, first, data), index)

    def _spi(self, frame: SpiFrame, index: int) -> None:
        model = self.timeline.model
        assert isinstance(model, CascadeModel)
        kinds = self.timeline.touch(index)[0]
        reply, self._reply_due = self._reply_due, bool(kinds & READ) and not self._reply_due
        if reply or not frame.latched:
            return
        reading = model.grammar.read(frame.sampled(bool(self._falling[index])), model.count)
        if not reading.parts:
            data, bits = reading.data, reading.bits
            if kinds & ERROR:
                start = f" from 0x{data[0]:02X}" if data and bits >= 8 else ""
                self._add(Write(f"unusable frame of {bits} bits{start}", 0, b"", ()), index)
            return
        if kinds & ERROR and self._edges and reading.parts[0].data:
            self._add(Write("data for the wrong clock edge", 0, b"", ()), index)
        groups: dict[Command, dict[int, bytes]] = {}
        for position, part in zip(self._positions, reading.parts, strict=False):
            if not part.command.read:
                groups.setdefault(part.command, {})[position] = part.data[::-1]
        for command, parts in groups.items():
            register, joined = command.register, b"".join(parts.values())
            first = register.address if register else 0
            self._add(Write(register or command.name, first, joined, tuple(parts)), index)

    def _shift(self, frame: ShiftFrame, index: int) -> None:
        (register,) = self.timeline.chip.registers
        width = register.count
        bits = np.unpackbits(np.frombuffer(frame.data, np.uint8), count=frame.bits).tobytes()
        bits = bits[::-1][: width * len(self._positions)]  # the last one in is the nearest
        whole, rest = divmod(len(bits), width)
        if frame.stamps and self._edges:
            self._add(Write("latch high while clocking", 0, b"", ()), index)
        if whole:
            self._add(Write(register, 0, bits[: whole * width], self._positions[:whole]), index)
        if rest:
            self._add(Write(register, 0, bits[-rest:], (whole,)), index)
        if frame.latch is not None:
            self._add(Write("latch pulse", 0, b"", ()), index)

    def frame_bounds(self) -> list[int]:
        """Where each frame starts, and the end. Staged writes go with the update after them."""
        chip = self.timeline.chip
        staged = chip.registers.waits_for
        bounds, waiting = [0], False
        for place, (target, *_) in enumerate(self.writes, 1):
            if chip.bus != "i2c":
                waiting = place < len(self.writes) and self.firsts[place] == self.lasts[place - 1]
            elif target in staged:
                waiting = True
            elif isinstance(target, Register) and target.trigger:
                waiting = False
            if not waiting or place == len(self.writes):
                bounds.append(place)
        return bounds


def numbered(a: Iterator[Hashable], b: Iterator[Hashable]) -> tuple[list[int], list[int]]:
    """Both sides as numbers, equal where the things are."""
    known: dict[Hashable, int] = {}
    first, second = ([known.setdefault(thing, len(known)) for thing in side] for side in (a, b))
    return first, second


def frames(numbers: list[int], bounds: list[int]) -> Iterator[Hashable]:
    return (tuple(numbers[first:stop]) for first, stop in pairwise(bounds))
