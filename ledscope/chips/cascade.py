"""A chain of chips on SPI or VSB that take command frames and answer reads a frame later."""

from abc import abstractmethod
from array import array
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from ledscope.buses.spi import meant_for_falling, total_moves
from ledscope.capture.base import Clock
from ledscope.capture.messages import SpiFrame
from ledscope.chips import cascade_faults, cascade_fit, cascade_words
from ledscope.chips.commands import EACH, NEARLY, REPLY, SHARED, Command, Grammar, Part, Reading
from ledscope.chips.description import Chip
from ledscope.chips.model import (
    ERROR,
    READ,
    RESET,
    UNKNOWN,
    UPDATE,
    WRITE,
    Access,
    Fit,
    Journal,
    Model,
    Start,
    Touch,
    Wording,
)
from ledscope.chips.registers import Register, Tap
from ledscope.units import show_ranges


class _Due(NamedTuple):
    tick: int
    first: int
    data: bytes
    event: int


class CascadeModel(Model):
    grammar: ClassVar[Grammar]
    sample_falling: ClassVar[Tap]
    reply_rising: ClassVar[Tap]
    reply_on_do: ClassVar[Tap]

    def __init__(
        self, chip: Chip, clock: Clock, start: Start, count: int = 1, address: int | None = None
    ) -> None:
        super().__init__(chip, clock, start, count)
        self.awaited: tuple[Command, ...] = ()  # the read that each chip will answer
        self.due: list[_Due] = []
        self.ignored: str | None = None  # why the last command did nothing
        self.layout = EACH
        self.frames = 0

    @abstractmethod
    def act(self, command: Command, position: int, index: int, tick: int) -> str | None:
        """Carry out a command that has no data, or say why the chip ignores it."""

    @abstractmethod
    def delay(self, register: Register, position: int) -> float:
        """Seconds from the latch until a write takes effect."""

    @abstractmethod
    def disputed(self, register: Register) -> int:
        """Bits whose default is in doubt."""

    @abstractmethod
    def check(self, journal: Journal, register: Register, tick: int) -> None:
        """Called after the chain was written."""

    @abstractmethod
    def asked(self, journal: Journal, register: Register, tick: int) -> None:
        """Called after a read command."""

    @abstractmethod
    def answered(
        self, register: Register, value: int, position: int, index: int, tick: int
    ) -> None:
        """Called with each chip's reply."""

    @classmethod
    def fit(cls, chip: Chip, messages: Sequence[SpiFrame]) -> Fit | None:
        return cascade_fit.fit(cls.grammar, messages)

    @classmethod
    def sets_up(cls, chip: Chip, messages: Sequence[SpiFrame], count: int) -> bool:
        register = chip.registers.at[chip.shutdown_address or 0]
        return cascade_fit.writes(cls.grammar, register, messages, count)

    def presume(self, messages: Sequence[SpiFrame]) -> list[str]:
        if not meant_for_falling(total_moves(frame.moves for frame in messages[:4])):
            return []
        for position in range(self.count):
            for image in (self.staged, self.live):
                self.sample_falling.write(image, 1, 0, position * self.size)
        return [f"{self.sample_falling.name} = 1, since the data suits the falling edge"]

    def on_chips(self, positions: Sequence[int]) -> str:
        if len(positions) == self.count:
            return ""
        return f" on chip{'s' * (len(positions) > 1)} {show_ranges(positions)}"

    def timed_by(self, measure: str, messages: Sequence[SpiFrame]) -> list[tuple[str, Any]]:
        if measure not in ("setup", "hold") or self.journal is None:
            return super().timed_by(measure, messages)
        starts = [frame.start for frame in messages]
        rows = np.searchsorted(self.journal.ticks, starts, "right") - 1
        falling = self.history().read(self.sample_falling)[rows, 0] != 0
        return [(measure, ~falling), (measure + "_falling", falling)]

    def advance(self, tick: int) -> None:
        while self.due and self.due[0].tick <= tick:
            due = self.due.pop(0)
            span = slice(due.first, due.first + len(due.data))
            self.live[span] = due.data
            self.live_origin[span] = array("i", (due.event,)) * len(due.data)
            if not self.due or self.due[0].tick != due.tick:
                self.show(due.tick)

    def reset(self, position: int, index: int, tick: int) -> None:
        self.due = [due for due in self.due if due.first // self.size != position]
        super().reset(position, index, tick)

    def take(self, frame: SpiFrame) -> Reading:
        """A command frame as the chain takes it or, if sent for the other edge, as it was meant."""
        falling = bool(self.read(self.sample_falling))
        reading = self.grammar.read(frame.sampled(falling), self.count, falling)
        moves = frame.moves
        on_edge = moves.on_fall if falling else moves.on_rise
        # With two samples a clock, any change lands on one edge or the other.
        resolved = frame.end - frame.start >= 4 * reading.bits * self.clock.resolution
        if not reading.parts or (resolved and 4 * on_edge > 3 * sum(moves)):
            meant = self.grammar.read(frame.sampled(not falling), self.count, falling)
            only_sense = not reading.parts and any(part.data for part in meant.parts)
            if only_sense or (meant.parts and meant_for_falling(moves) != falling):
                return meant._replace(wrong_edge=True)
        return reading

    def reply(self, frame: SpiFrame) -> dict[int, Part] | None:
        """Each position's answer: None for a wrong length, empty if its line is not captured."""
        if self.read(self.reply_on_do):
            bits, _, data = frame.sampled(bool(self.read(self.reply_rising)))
        else:
            bits, data, _ = frame.sampled(meant_for_falling(frame.moves))
        if (offsets := self.grammar.reply_offsets(bits, self.count)) is None:
            return None
        return {
            position: Part(command, data[offset : offset + REPLY], offset)
            for position, (command, offset) in enumerate(zip(self.awaited, offsets, strict=True))
            if data is not None and command.read
        }

    def parts(self, frame: SpiFrame) -> dict[int, Part]:
        """What a frame holds for, or from, each position."""
        if self.awaited:
            return self.reply(frame) or {}
        return dict(enumerate(self.take(frame).parts)) if frame.latched else {}

    def excused(self, frame: SpiFrame) -> bool:
        """A capture may begin inside a frame, or between a read and its reply."""
        replies = (8 * REPLY * self.count, 8 * REPLY * self.count + 8)
        dummy = len(set((frame.mosi or b"")[1:])) <= 1
        commanded = self.grammar.command(frame.mosi or b"", frame.bits)
        reply = (
            frame.bits in replies
            and dummy
            and (commanded.read if commanded else len(set(frame.mosi or b"")) <= 1)
        )
        # A frame cut by the start of the capture would hardly begin with its command.
        cut = not frame.begun and self.grammar.chain_of(frame.mosi or b"", frame.bits)[1] != NEARLY
        return cut or (self.frames == 1 and reply)

    def expected(self, command: Command, bits: int) -> int:
        """The length in the layout in use, unless the other layout is within a few bits."""
        lengths = self.grammar.lengths(command, self.count)
        near = (length for length in lengths if abs(length - bits) < 4)
        return next(near, lengths[self.layout == SHARED])

    def receive(self, message: SpiFrame, index: int) -> Touch:
        self.advance(message.end)
        self.frames += 1
        self.ignored = None
        if self.awaited:
            return self._receive_reply(message, index)
        if not message.latched:
            return WRITE, 0, 0
        reading, tick = self.take(message), message.end
        if not reading.parts:
            return self._reject(message, reading)
        self.layout = reading.layout or self.layout
        kinds = 0
        for position, (command, data, _) in enumerate(reading.parts):
            if command.read:
                kinds |= READ
            elif command.register is None:
                refusal = self.act(command, position, index, tick)
                self.ignored = refusal or self.ignored
                kinds |= RESET if self.reset_by[position] == index else ERROR if refusal else WRITE
            else:
                self._write(command.register, data[::-1], position, index, tick)
                kinds |= WRITE | UPDATE if command.register.count > 1 else WRITE
        if kinds != READ:
            self.show(tick)
        if kinds & READ:
            self.awaited = tuple(part.command for part in reading.parts)
        if reading.wrong_edge:
            kinds |= ERROR
            self._doubt(reading.commands)
        if self.journal is not None:
            cascade_faults.taken(self, self.journal, reading, tick)
        return kinds, *_span(reading.commands)

    def _write(self, register: Register, data: bytes, position: int, index: int, tick: int) -> None:
        first = position * self.size + register.address
        self.stage(first, data, index)
        if self.clock.timed and (delay := self.delay(register, position)):
            self.due.append(_Due(tick + self.clock.ticks(delay), first, data, index))
            self.due.sort(key=lambda due: due.tick)
        else:
            self.due = [due for due in self.due if due.first != first]
            self.load(first, first + len(data))

    def _doubt(self, commands: Iterable[Command]) -> None:
        for register in (c.register for c in commands if c.register and not c.read):
            for base in range(0, len(self.live), self.size):
                self.forget(base + register.address, base + register.stop, live=True)

    def _reject(self, frame: SpiFrame, reading: Reading) -> Touch:
        if self.excused(frame):
            return WRITE, 0, 0
        command = self.grammar.command(reading.data, reading.bits)
        aimed = [command] if command else []
        self._doubt(aimed)
        if self.journal is not None:
            cascade_faults.rejected(self, self.journal, reading, frame.end)
        return ERROR, *_span(aimed)

    def _receive_reply(self, frame: SpiFrame, index: int) -> Touch:
        parts, journal, tick = self.reply(frame), self.journal, frame.end
        asked, self.awaited = self.awaited, ()
        if parts is None:
            if frame.latched and journal is not None:
                cascade_faults.reply_length(self, journal, asked[0], frame)
            return READ | (ERROR if frame.latched else 0), 0, 0
        for position, (command, data, _) in parts.items():
            register = command.register
            assert register is not None
            first, value = position * self.size + register.address, int.from_bytes(data)
            held = register.value_in(self.staged, 0, position * self.size)
            if not self.written(first) and self.origin[first] != UNKNOWN:
                value ^= (value ^ held) & self.disputed(register)
            if (
                journal is not None
                and journal.sure_of(self.origin[first])
                and (value ^ held) & register.stored
            ):
                cascade_faults.mismatch(journal, register, position, value, held, tick)
            if self.origin[first] < 0 or (value ^ held) & register.stored or not register.stored:
                self.stage(first, value.to_bytes(REPLY, "little"), index)
                self.load(first, first + REPLY)
            self.answered(register, value, position, index, tick)
        self.show(tick)
        return READ, *_span(asked)

    def accesses(self, message: SpiFrame) -> list[Access]:
        found = []
        for position, part in self.parts(message).items():
            if (register := part.command.register) is not None:
                for output, value in enumerate(part.values):
                    place = 8 * (part.offset + len(part.data) - (output + 1) * register.size)
                    found.append(
                        Access(register, output, value, part.command.read, position, place)
                    )
        return found

    def word(self, before: Self, message: SpiFrame) -> Wording:
        return cascade_words.word(before, self, message)

    def instruction(self, position: int, changes: Mapping[int, int]) -> str:
        return cascade_words.instruction(self, position, changes)

    def load_instruction(self, address: int) -> str:
        return "wait for the automatic update"


def _span(commands: Iterable[Command]) -> tuple[int, int]:
    registers = [command.register for command in commands if command.register]
    first = min((register.address for register in registers), default=0)
    return first, max((register.stop for register in registers), default=0)
