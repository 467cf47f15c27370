"""A chain of chips on SPI or VSB that take command frames and answer reads a frame later."""

from abc import abstractmethod
from array import array
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from ledscope.buses.spi import meant_for_falling, total_moves
from ledscope.capture.base import Clock
from ledscope.capture.messages import SpiFrame
from ledscope.chips.commands import EACH, SHARED, Command, Grammar, Parsed, Part
from ledscope.chips.description import Chip
from ledscope.chips.model import (
    ERROR,
    READ,
    RESET,
    UPDATE,
    WRITE,
    Access,
    Fit,
    Journal,
    Model,
    Start,
    Touch,
    Wording,
    field_words,
    length_cause,
)
from ledscope.chips.registers import Register, Tap
from ledscope.units import show_count, show_ranges, show_time

REPLY = 6  # bytes a chip
_SAMPLE = 150  # frames that identification looks at


class _Due(NamedTuple):
    tick: int
    first: int
    data: bytes
    event: int


class _Reading(NamedTuple):
    """A frame as the chain takes it."""

    data: bytes
    bits: int
    parsed: Parsed | None
    wrong_edge: bool = False


@cache
def _grammar(commands: tuple[Command, ...]) -> Grammar:
    return Grammar(commands)


def _meant(frame: SpiFrame, grammar: Grammar) -> tuple[bytes, int]:
    """The frame as its sender meant it, whichever edge the chip samples on."""
    first = meant_for_falling(frame.moves)
    readings = [frame.sampled(falling) for falling in (first, not first)]
    best = max(readings, key=lambda it: grammar.chain_of(it.mosi or b"", it.bits)[1])
    return best.mosi or b"", best.bits


class CascadeModel(Model):
    commands: ClassVar[tuple[Command, ...]]
    sample_falling: ClassVar[Tap]
    reply_rising: ClassVar[Tap]
    reply_on_do: ClassVar[Tap]

    def __init__(
        self, chip: Chip, clock: Clock, start: Start, count: int = 1, address: int | None = None
    ) -> None:
        super().__init__(chip, clock, start, count)
        self.grammar = _grammar(self.commands)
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
        grammar = _grammar(cls.commands)
        votes: dict[int, float] = {}
        fitting = judged = telling = 0.0
        replying = False
        for frame in messages[:_SAMPLE]:
            data, bits = _meant(frame, grammar)
            if replying and bits % (8 * REPLY) == 0:
                votes[bits // (8 * REPLY)] = votes.get(bits // (8 * REPLY), 0) + 1
                telling += 0.5
            chain, quality = grammar.chain_of(data, bits)
            if replying or not frame.latched or not (quality == 1 or frame.begun):
                replying = False
                continue
            judged, fitting = judged + 1, fitting + quality
            command = grammar.command(data, bits)
            replying = quality == 1 and command is not None and command.read
            if chain is not None and command is not None:
                votes[chain] = votes.get(chain, 0) + quality * (1 if command.size else 0.5)
                # Few other parts take frames of 49 or 97 bytes that start with this byte.
                telling += 1 if command.size > 8 else 0.5 * quality * bool(command.size)
        if not votes or fitting < 0.4 * judged or telling < (0.5 if fitting == judged else 1):
            return None
        return Fit(fitting, max(votes, key=lambda chain: (votes[chain], chain)))

    @classmethod
    def sets_up(cls, chip: Chip, messages: Sequence[SpiFrame], count: int) -> bool:
        grammar = _grammar(cls.commands)
        register = chip.registers.at[chip.shutdown_address or 0]
        most = 8 * count * (1 + register.size)
        parsed = (grammar.parse(*_meant(f, grammar), count) for f in messages if f.bits <= most)
        return any(
            part.command.register is register and not part.command.read
            for frame in parsed
            if frame is not None
            for part in frame.parts
        )

    def presume(self, messages: Sequence[SpiFrame]) -> list[str]:
        first = messages[:4]
        if not (first and meant_for_falling(total_moves(frame.moves for frame in first))):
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

    def _take(self, frame: SpiFrame) -> _Reading:
        falling = bool(self.read(self.sample_falling))
        bits, data, _ = frame.sampled(falling)
        parsed = self.grammar.parse(data or b"", bits, self.count)
        moves = frame.moves
        on_edge = moves.on_fall if falling else moves.on_rise
        # With two samples a clock, any change lands on one edge or the other.
        resolved = frame.end - frame.start >= 4 * bits * self.clock.resolution
        if parsed is None or (resolved and 4 * on_edge > 3 * sum(moves)):
            other_bits, other, _ = frame.sampled(not falling)
            meant = self.grammar.parse(other or b"", other_bits, self.count)
            if meant is not None and meant_for_falling(moves) != falling:
                return _Reading(other or b"", other_bits, meant, wrong_edge=True)
        return _Reading(data or b"", bits, parsed)

    def _reply(self, frame: SpiFrame) -> list[Part] | None:
        """Each chip's answer; None for a wrong length, and empty if its line is not captured."""
        if self.read(self.reply_on_do):
            bits, _, data = frame.sampled(bool(self.read(self.reply_rising)))
        else:
            bits, data, _ = frame.sampled(meant_for_falling(frame.moves))
        layouts = {
            8 * self.count * REPLY: (0, REPLY),
            8 * (self.count * REPLY + 1): (1, REPLY),
            8 * self.count * (REPLY + 1): (1, REPLY + 1),
        }
        if bits not in layouts:
            return None
        first, step = layouts[bits]
        offsets = range(first + step * (self.count - 1), -1, -step)
        return [
            Part(command, data[offset : offset + REPLY], offset)
            for command, offset in zip(self.awaited, offsets, strict=True)
            if data is not None and command.read
        ]

    def receive(self, message: SpiFrame, index: int) -> Touch:
        self.advance(message.end)
        self.frames += 1
        self.ignored = None
        if self.awaited:
            return self._receive_reply(message, index)
        if not message.latched:
            return WRITE, 0, 0
        reading, journal, tick = self._take(message), self.journal, message.end
        if reading.parsed is None:
            return self._reject(message, reading)
        layout, parts = reading.parsed
        if layout is not None:
            self.layout = layout
        kinds = 0
        for position, (command, data, _) in enumerate(parts):
            if command.read:
                kinds |= READ
            elif command.register is None:
                refusal = self.act(command, position, index, tick)
                self.ignored = refusal or self.ignored
                kinds |= (RESET if self.reset_by[position] == index else WRITE) | bool(refusal)
            else:
                self._write(command.register, data[::-1], position, index, tick)
                kinds |= WRITE | UPDATE if command.register.count > 1 else WRITE
        if kinds & READ:
            self.awaited = tuple(part.command for part in parts)
        else:
            self.show(tick)
        used = dict.fromkeys(part.command for part in parts)
        registers = [command.register for command in used if command.register]
        if reading.wrong_edge:
            kinds |= ERROR
            self._doubt([c.register for c in used if c.register and not c.read])
        if journal is not None:
            self._note_frame(journal, reading, tick)
        if not registers:
            return kinds, 0, 0
        return kinds, min(r.address for r in registers), max(r.stop for r in registers)

    def _write(self, register: Register, data: bytes, position: int, index: int, tick: int) -> None:
        first = position * self.size + register.address
        self.stage(first, data, index)
        delay = self.delay(register, position) if self.clock.timed else 0
        if delay:
            self.due.append(_Due(tick + self.clock.ticks(delay), first, data, index))
            self.due.sort(key=lambda due: due.tick)
        else:
            self.due = [due for due in self.due if due.first != first]
            self.load(first, first + len(data))

    def _doubt(self, registers: Sequence[Register]) -> None:
        for register in registers:
            for base in range(0, len(self.live), self.size):
                self.forget(base + register.address, base + register.stop, live=True)

    def _note_frame(self, journal: Journal, reading: _Reading, tick: int) -> None:
        assert reading.parsed is not None
        layout, parts = reading.parsed
        if layout is not None:
            known = journal.facts.setdefault("layout", layout)
            if known != layout:
                journal.facts["layout"] = f"both {EACH} and {SHARED}"
        if reading.wrong_edge:
            edges = ("rising", "falling")
            die = self.sample_falling.name
            falling = journal.notes.get("falling", False)
            journal.add(
                "wrong-edge",
                tick,
                f"The data changes with the {edges[falling]} clock edge, on which the chip samples "
                f"it while {die} = {falling:d}. What the chip received is uncertain; ledscope "
                "shows what was meant, as assumed.",
                f"Use SPI mode {'1 or 2' if falling else '0 or 3'}, so that the data is steady on "
                f"the {edges[falling]} edge.",
            )
        journal.notes["falling"] = bool(self.read(self.sample_falling))
        for command in dict.fromkeys(part.command for part in parts):
            if (register := command.register) is None:
                continue
            if command.read:
                self.asked(journal, register, tick)
                continue
            self.check(journal, register, tick)
            values = (int.from_bytes(p.data) for p in parts if p.command is command)
            if register.reserved and (bad := [v for v in values if v & register.reserved]):
                bits = (bit for bit in range(48) if (bad[0] & register.reserved) >> bit & 1)
                journal.add(
                    "reserved-bits",
                    tick,
                    f"{register.name} was written {register.hex(bad[0])}, which sets undefined "
                    f"bits {show_ranges(bits)}. The chip sees {field_words(register, bad[0])}.",
                    "Send bit 47 first, and the undefined upper bits as 0.",
                    key=register,
                )

    def _excused(self, frame: SpiFrame) -> bool:
        """A capture may begin inside a frame, or between a read and its reply."""
        replies = (8 * REPLY * self.count, 8 * REPLY * self.count + 8)
        return not frame.begun or (self.frames == 1 and frame.bits in replies)

    def _expected(self, command: Command) -> int:
        return self.grammar.lengths(command, self.count)[self.layout == SHARED]

    def _reject(self, frame: SpiFrame, reading: _Reading) -> Touch:
        if self._excused(frame):
            return WRITE, 0, 0
        data, bits = reading.data, reading.bits
        command, journal = self.grammar.command(data, bits), self.journal
        if command is None:
            if journal is not None:
                self._note_unknown(journal, frame.end, data, bits)
            return ERROR, 0, 0
        register = None if command.read else command.register
        self._doubt([register] if register else [])
        if journal is not None:
            lengths = self.grammar.lengths(command, self.count)
            if bits in lengths:
                stray = next(
                    b
                    for b in data[:: 1 + command.size]
                    if self.grammar.commands.get(b) is not command
                )
                self._note_unknown(journal, frame.end, bytes([stray]), 8)
                return ERROR, 0, 0
            expected = min(lengths, key=lambda n: (abs(n - bits), n != self._expected(command)))
            unit = 8 * command.size + 8 * (expected == lengths[0])
            cause, fix = length_cause(bits, expected, unit if command.size else 0)
            if command.read and bits > 8 * REPLY:
                cause = "The reply was clocked without a latch after the command."
                fix = "Pulse CS/LAT after the read command, then clock the reply."
            journal.add(
                "frame-length",
                frame.end,
                f"A frame to {command.name} has {bits} bits, where {expected} are expected for "
                f"{show_count(self.count, 'chip')}. Nothing from it is applied. {cause}",
                fix,
                key=(command, bits),
            )
        return (ERROR, register.address, register.stop) if register else (ERROR, 0, 0)

    def _note_unknown(self, journal: Journal, tick: int, data: bytes, bits: int) -> None:
        if bits < 8:
            words = f"A frame has {show_count(bits, 'bit')}, too few for the 8 of a command."
            journal.add(
                "frame-length", tick, words + " Likely cause: noise on CS/LAT or the clock."
            )
            return
        words, fix = f"A frame starts with 0x{data[0]:02X}, which is no command.", None
        mirrored = self.grammar.commands.get(int(f"{data[0]:08b}"[::-1], 2))
        if mirrored and bits in self.grammar.lengths(mirrored, self.count):
            words += f" With its bits reversed it would {mirrored.name}."
            fix = "Send the most significant bit first."
        journal.add("unknown-command", tick, words, fix, key=data[0])

    def _receive_reply(self, frame: SpiFrame, index: int) -> Touch:
        parts, journal, tick = self._reply(frame), self.journal, frame.end
        asked, self.awaited = self.awaited, ()
        if parts is None:
            if frame.latched and journal is not None:
                expected = 8 * REPLY * self.count
                journal.add(
                    "frame-length",
                    tick,
                    f"The reply to {asked[0].name} was clocked for {frame.bits} bits, where "
                    f"{expected} are expected. {length_cause(frame.bits, expected, 8 * REPLY)[0]}",
                    f"After a read command, clock {expected} bits before the next command.",
                    key=(READ, frame.bits),
                )
            return READ | (ERROR if frame.latched else 0), 0, 0
        reading = [position for position, command in enumerate(asked) if command.read]
        register = asked[reading[0]].register
        for position, (command, data, _) in zip(reading, parts, strict=False):
            register = command.register
            assert register is not None
            first, value = position * self.size + register.address, int.from_bytes(data)
            held = register.value_in(self.staged, 0, position * self.size)
            stored = register.stored & ~(0 if self.written(first) else self.disputed(register))
            if self.origin[first] >= 0 and (value ^ held) & stored and journal is not None:
                journal.add(
                    "readback-mismatch",
                    tick,
                    f"{register.name} read back as {register.hex(value)}, but it should hold "
                    f"{register.hex(held)}: {field_words(register, value, held)}.",
                    key=(register, position),
                    device=journal.labels[position],
                )
            if self.origin[first] < 0 or (value ^ held) & register.stored or not register.stored:
                self.stage(first, data[::-1], index)
                self.load(first, first + REPLY)
            self.answered(register, value, position, index, tick)
        self.show(tick)
        assert register is not None
        return READ, register.address, register.stop

    def _parts(self, frame: SpiFrame) -> list[Part]:
        if self.awaited:
            return self._reply(frame) or []
        parsed = self._take(frame).parsed if frame.latched else None
        return parsed.parts if parsed else []

    def accesses(self, message: SpiFrame) -> list[Access]:
        found = []
        for position, (command, data, offset) in enumerate(self._parts(message)):
            if (register := command.register) is not None and data:
                for output, value in enumerate(_values(register, data)):
                    place = 8 * (offset + len(data) - (output + 1) * register.size)
                    found.append(Access(register, output, value, command.read, position, place))
        return found

    def word(self, before: Self, message: SpiFrame) -> Wording:
        parts = before._parts(message)
        if not parts:
            return Wording(self._fault_words(before, message))
        words = [self._part_words(before, part, position) for position, part in enumerate(parts)]
        command = parts[0].command
        summary = words[0]
        if len(set(words)) > 1:
            names = ", ".join(dict.fromkeys(part.command.name for part in parts))
            summary = f"{names}{', reply' * bool(before.awaited)}: {self.count} chips"
        elif self.count > 1:
            summary = f"all {self.count} chips: {summary}"
        if self.ignored:
            summary += f": ignored, {self.ignored}"
        elif command.register is not None and command.register.count > 1:
            delay = self.delay(command.register, 0) if self.clock.timed else 0
            summary += f", due in {show_time(delay)}" if delay else f": {self.change_words(before)}"
        if not before.awaited and before._take(message).wrong_edge:
            summary += "; sent for the wrong clock edge"
        return Wording(summary, tuple(words) if self.count > 1 else ())

    def _part_words(self, before: Self, part: Part, position: int) -> str:
        register = part.command.register
        if register is None or not part.data:
            return part.command.name
        values = _values(register, part.data)
        if register.count > 1:
            return self.block_words(register, 0, values, "<-", position)
        if part.command.read:
            return f"{register.name} = {self.value_words(register, values[0], position)}"
        return f"{register.name} <- {self.value_words(register, values[0], position)}"

    def _fault_words(self, before: Self, frame: SpiFrame) -> str:
        bits = show_count(frame.bits, "bit")
        if before.awaited and before._reply(frame) is not None:
            return f"reply to {before.awaited[0].name}: its line was not captured"
        if not frame.latched:
            return f"{bits}, then the capture ends"
        if before.awaited:
            return f"reply of {bits}, expected {8 * REPLY * self.count}"
        if self._excused(frame):
            return f"{bits} of a transfer that began before the capture"
        reading = before._take(frame)
        command = self.grammar.command(reading.data, reading.bits)
        if command is not None:
            return f"{command.name}: {bits}, expected {self._expected(command)}; not applied"
        return f"unknown command 0x{reading.data[0]:02X}, {bits}" if reading.bits >= 8 else bits

    def instruction(self, position: int, changes: Mapping[int, int]) -> str:
        image = self.staged[position * self.size :][: self.size]
        targets: dict[tuple[Register, int], None] = {}
        for address, value in changes.items():
            image[address] = value
            register = self.chip.registers.at[address]
            targets[register, (address - register.address) // register.size] = None
        steps = []
        for register, output in targets:
            code = next(c.code for c in self.commands if c.register is register and not c.read)
            steps.append(
                f"command 0x{code:02X} with {self.chip.name_register(register, output)} = "
                f"{register.hex(register.value_in(image, output))}{self.on_chips([position])}"
            )
        return "send " + ", then ".join(steps)

    def load_instruction(self, address: int) -> str:
        return "wait for the automatic update"


def _values(register: Register, data: bytes) -> list[int]:
    """Lowest output first."""
    size = register.size
    return [int.from_bytes(data[end - size : end]) for end in range(len(data), 0, -size)]
