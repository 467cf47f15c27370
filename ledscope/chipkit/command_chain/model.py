"""A chain of chips on SPI or VSB that take command frames, and answer a read one frame later."""

from abc import abstractmethod
from array import array
from collections.abc import Iterable, Iterator, Mapping
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ledscope.arrays import Mask
from ledscope.buses.spi.bus import meant_for_falling
from ledscope.buses.table import MessageTable, total_moves
from ledscope.capture.base import Clock
from ledscope.capture.messages import SpiFrame
from ledscope.chipkit.command_chain import describe, findings, identify
from ledscope.chipkit.command_chain.answers import AnsweringChain, effect_of
from ledscope.chipkit.command_chain.frames import (
    NEAR_MISS_SCORE,
    ChainLayout,
    Command,
    ParsedFrame,
    expected_length,
)
from ledscope.chipkit.datasheet import Datasheet
from ledscope.chipkit.describe import BitLabel, describe_change
from ledscope.chipkit.events import (
    ERROR,
    READ,
    RESET,
    UPDATE,
    WRITE,
    Access,
    EventEffect,
    EventText,
    Write,
)
from ledscope.chipkit.fields import FieldLocation
from ledscope.chipkit.journal import Journal, Recording
from ledscope.chipkit.model import Fit, TextTable
from ledscope.chipkit.registers import Register
from ledscope.chipkit.state import Moment, Start
from ledscope.chipkit.wording import DETAIL
from ledscope.units import show_time


class _DelayedWrite(NamedTuple):
    tick: int  # when it goes live
    first: int
    data: bytes
    event: int


class CommandChainModel(AnsweringChain):
    """A chip gives its `commands`, and carries out those that have no data."""

    sample_falling: ClassVar[FieldLocation | None] = None  # 1: it samples on the falling edge

    def __init__(
        self,
        chip: Datasheet,
        clock: Clock,
        start: Start,
        count: int = 1,
        address: int | None = None,
    ) -> None:
        super().__init__(chip, clock, start, count)
        self._delayed: list[_DelayedWrite] = []
        self._ignored: str | None = None  # why the last command did nothing
        self._layout = ChainLayout.EACH  # of the last frame that showed one
        self._layouts_seen: set[ChainLayout] = set()
        self._frames = 0
        self._select_for_each_byte = False
        self._bits_owed = 0  # by a frame that was cut short

    # What a chip supplies.

    @abstractmethod
    def act(self, command: Command, position: int, when: Moment) -> str | None:
        """Carries out a command that has no data, or says why the chip ignores it."""

    def delay(self, register: Register, position: int) -> float:
        """Seconds from the latch until a write takes effect."""
        return 0

    def on_write(self, journal: Journal, register: Register, tick: int) -> None:
        """Called after a register of the chain was written, to raise findings."""

    def on_read_command(self, journal: Journal, register: Register, tick: int) -> None:
        """Called after a read command, to raise findings."""

    def on_chips(self, positions: list[int]) -> str:
        return describe.on_chips(self, positions)

    # Recognising the chip.

    @classmethod
    def fit(cls, chip: Datasheet, messages: MessageTable[SpiFrame]) -> Fit | None:
        return identify.fit(cls.commands, messages)

    def infer_unseen_settings(self, messages: MessageTable[SpiFrame]) -> list[str]:
        if self.sample_falling is None or not meant_for_falling(total_moves(messages[:4])):
            return []
        self.assume(self.sample_falling, 1)
        return [f"{self.sample_falling.name} = 1, since the data suits the falling edge"]

    # Reading a frame.

    @property
    def samples_falling(self) -> bool:
        return self.sample_falling is not None and bool(self.read(self.sample_falling))

    def parse_frame(self, frame: SpiFrame) -> ParsedFrame:
        """A command frame as the chain takes it or, if sent for the other edge, as it was meant."""
        falling, moves = self.samples_falling, frame.moves
        parsed = self.commands.split(frame.sampled(falling), self.count, falling)
        on_edge = moves.on_fall if falling else moves.on_rise
        # With two samples a clock, any change lands on one edge or the other.
        resolved = frame.end - frame.start >= 4 * parsed.bits * self.clock.resolution
        if not parsed.parts or (resolved and 10 * on_edge > sum(moves)):
            meant = self.commands.split(frame.sampled(not falling), self.count, falling)
            only_sense = not parsed.parts and any(part.data for part in meant.parts)
            if only_sense or (meant.parts and meant_for_falling(moves) != falling):
                return meant._replace(wrong_edge=True)
        return parsed

    def _began_before_capture(self, frame: SpiFrame, first: bool) -> bool:
        """A capture may begin inside a frame, or between a read and its reply."""
        data, reply_bits = frame.mosi or b"", 8 * self.commands.reply_size * self.count
        # A frame that the start of the capture cut would hardly begin with its command.
        if not frame.begun and self.commands.chain_of(data, frame.bits)[1] != NEAR_MISS_SCORE:
            return True
        command = self.commands.command(data, frame.bits)
        filler = data[1:] if command and command.read else data
        only_filler = len(set(filler)) <= 1 and (command is None or command.read)
        return first and frame.bits in (reply_bits, reply_bits + 8) and only_filler

    # Following the capture.

    @property
    def next_change(self) -> int | None:
        return self._delayed[0].tick if self._delayed else None

    def advance(self, tick: int) -> None:
        while self._delayed and self._delayed[0].tick <= tick:
            write = self._delayed.pop(0)
            span = slice(write.first, write.first + len(write.data))
            self.live[span] = write.data
            self.live_origin[span] = array("i", (write.event,)) * len(write.data)
            if self.next_change != write.tick:
                self.record_live_state(write.tick)

    def reply(self, count: int) -> bytes | None:
        """The farthest chip's register comes first."""
        if not self._asked or not (self.reply_on_do is None or self.read(self.reply_on_do)):
            return None
        data = bytearray()
        for position, command in enumerate(self._asked):
            register, base = command.register if command.read else None, position * self.size
            held = self.staged[base + register.offset : base + register.stop] if register else b""
            data += held.ljust(self.commands.reply_size, b"\0")
        return bytes(data[::-1].ljust(count, b"\0")[:count])

    def settle(self) -> None:
        if self._delayed:
            self.advance(self._delayed[-1].tick)

    def reset(self, position: int, when: Moment) -> None:
        self._delayed = [each for each in self._delayed if each.first // self.size != position]
        super().reset(position, when)

    def receive(self, message: SpiFrame, event: int) -> EventEffect:
        self.advance(message.end)
        self._frames += 1
        self._ignored = None
        when = Moment(event, message.end)
        if not message.select_low:
            return effect_of(ERROR, self.parse_frame(message).commands)
        if self._asked:
            return self._receive_reply(message, when)
        if not message.latched:
            return EventEffect(WRITE)
        frame = self.parse_frame(message)
        if not frame.parts:
            return self._reject(message, frame)
        self._bits_owed = 0
        if frame.layout is not None:
            self._layout = frame.layout
            self._layouts_seen.add(frame.layout)
        kinds = 0
        for position, part in enumerate(frame.parts):
            kinds |= self._obey(part.command, part.data, position, when)
        if kinds != READ:
            self.record_live_state(when.tick)
        if kinds & READ:
            self._asked = tuple(part.command for part in frame.parts)
        if frame.wrong_edge:
            kinds |= ERROR
            self._mark_unknown(frame.commands)
        if self.journal is not None:
            self._check_frame(self.journal, frame, when.tick)
        return effect_of(kinds, frame.commands)

    def _obey(self, command: Command, data: bytes, position: int, when: Moment) -> int:
        """Gives one chip its part of a frame. Returns the kind of event."""
        if command.read:
            return READ
        if (register := command.register) is None:
            refusal = self.act(command, position, when)
            self._ignored = refusal or self._ignored
            return RESET if self.reset_by[position] == when.event else ERROR if refusal else WRITE
        first, data = position * self.size + register.offset, data[::-1]
        self.write_pending(first, data, when.event)
        if self.clock.timed and (delay := self.delay(register, position)):
            due = when.tick + self.clock.ticks(delay)
            self._delayed.append(_DelayedWrite(due, first, data, when.event))
            self._delayed.sort(key=lambda write: write.tick)
        else:
            self._delayed = [write for write in self._delayed if write.first != first]
            self.load(first, first + len(data))
        return WRITE | UPDATE if register.per_output else WRITE

    def _check_frame(self, journal: Journal, frame: ParsedFrame, tick: int) -> None:
        if frame.parts[0].data:
            self._select_for_each_byte = False
        if frame.wrong_edge:
            setting = self.sample_falling.name if self.sample_falling else "its edge setting"
            findings.report_wrong_edge(journal, setting, frame.falling, tick)
        for command in frame.commands:
            if command.register is not None and command.read:
                self.on_read_command(journal, command.register, tick)
            elif command.register is not None:
                self.on_write(journal, command.register, tick)
                findings.check_reserved_bits(journal, frame, command, tick)

    def _mark_unknown(self, commands: Iterable[Command]) -> None:
        for register in (c.register for c in commands if c.register and not c.read):
            for base in range(0, len(self.live), self.size):
                self.forget(base + register.offset, base + register.stop, live=True)

    def _reject(self, message: SpiFrame, frame: ParsedFrame) -> EventEffect:
        if self._began_before_capture(message, first=self._frames == 1):
            return EventEffect(WRITE)
        command = self.commands.command(frame.data, frame.bits)
        aimed_at = [command] if command else []
        self._mark_unknown(aimed_at)
        if self.journal is not None:
            self._report_rejected(self.journal, frame, command, message.end)
        return effect_of(ERROR, aimed_at)

    def _report_rejected(
        self, journal: Journal, frame: ParsedFrame, command: Command | None, tick: int
    ) -> None:
        owed, self._bits_owed = self._bits_owed, 0
        if frame.bits == 8 and (self._select_for_each_byte or (command and command.size)):
            self._select_for_each_byte = True
            findings.report_select_for_each_byte(journal, tick)
        elif frame.bits == owed or (8 <= frame.bits < owed and command is None):
            self._bits_owed = owed - frame.bits
            findings.report_remainder(journal, frame.bits, tick)
        else:
            findings.report_rejected(journal, self.commands, frame, self._layout, tick)
            if command is not None:
                expected = expected_length(command, self.count, self._layout, frame.bits)
                self._bits_owed = expected - frame.bits

    # Saying what a frame holds.

    def accesses(self, message: SpiFrame) -> list[Access]:
        if self._asked:
            return self._parse_reply(message) or []
        return self.commands.accesses(self.parse_frame(message)) if message.taken else []

    def describe_message(self, message: SpiFrame, after: Self) -> EventText:
        accesses = self.accesses(message)
        if self._asked and accesses:
            asked = {access.position: self._asked[access.position] for access in accesses}
            return describe.describe_frame(after, asked, accesses, reply=True, outcome="")
        frame = self.parse_frame(message)
        if self._asked or not (message.taken and frame.parts):
            return EventText(self._describe_unusable(message, frame))
        outcome, register = "", frame.parts[0].command.register
        if after._ignored:
            outcome = f"{DETAIL}ignored, {after._ignored}"
        elif register is not None and register.per_output:
            delay = after.delay(register, 0) if self.clock.timed else 0
            outcome = (
                f", due in {show_time(delay)}" if delay else DETAIL + describe_change(self, after)
            )
        if frame.wrong_edge:
            outcome += "; sent for the wrong clock edge"
        told = dict(enumerate(part.command for part in frame.parts))
        return describe.describe_frame(after, told, accesses, reply=False, outcome=outcome)

    def _describe_unusable(self, message: SpiFrame, frame: ParsedFrame) -> str:
        bits = describe.show_bits(message.bits)
        if self._asked and self._parse_reply(message) is not None:
            return f"reply to {self._asked[0].name}{DETAIL}its line was not captured"
        if not message.taken:
            meant = f"{frame.parts[-1].command.name}{DETAIL}" if frame.parts else ""
            why = "not latched" if message.select_low else "CS/LAT was high"
            return f"{meant}{bits}, {why}; not applied" if meant else f"{bits}, {why}"
        if self._asked:
            return f"reply of {bits}, expected {8 * self.commands.reply_size * self.count}"
        if self._began_before_capture(message, first=self._frames == 0):
            return f"{bits} of a transfer that began before the capture"
        command = self.commands.command(frame.data, frame.bits)
        expected = expected_length(command, self.count, self._layout, frame.bits) if command else 0
        return describe.describe_rejected(frame, command, expected)

    def label_bits(self, message: SpiFrame) -> Iterator[BitLabel]:
        accesses = self.accesses(message)
        if message.taken and not self._asked:
            yield from describe.label_commands(self.commands, self.parse_frame(message), accesses)
        for access in accesses:
            yield from describe.label_access(self, access)

    def writes(self, message: SpiFrame, effect: EventEffect) -> list[Write]:
        if self._asked or not message.taken:
            return []
        frame = self.commands.split(message.sampled(self.samples_falling), self.count)
        failed = bool(effect.kinds & ERROR)
        if not frame.parts:
            start = f" from 0x{frame.data[0]:02X}" if frame.data and frame.bits >= 8 else ""
            return [Write(f"unusable frame of {frame.bits} bits{start}")] if failed else []
        writes = []
        if failed and frame.parts[0].data:
            writes.append(Write("data for the wrong clock edge", needs_edges=True))
        data = {access.position: access.data for access in self.commands.accesses(frame)}
        for command in (command for command in frame.commands if not command.read):
            positions = tuple(n for n, part in enumerate(frame.parts) if part.command is command)
            if (register := command.register) is None:
                writes.append(Write(command.name, positions=positions))
            else:
                joined = b"".join(data[position] for position in positions)
                writes.append(Write(register, register.offset, joined, positions))
        return writes

    def instructions(self, position: int, changes: Mapping[int, int]) -> list[str]:
        return describe.instructions(self, self.commands, position, changes)

    def load_instruction(self, offset: int) -> str:
        return "wait for the automatic update"

    # Once the capture has ended.

    def check_pending(self, recording: Recording[SpiFrame]) -> None:
        findings.check_last_frame(self.commands, recording)
        self._note_unknown_alignment(recording.journal)

    def measurements_for(
        self, measure: str, recording: Recording[SpiFrame]
    ) -> list[tuple[str, Mask | slice]]:
        if measure not in ("setup", "hold") or self.sample_falling is None:
            return super().measurements_for(measure, recording)
        ticks, history = recording.journal.changes_of([self.sample_falling])
        rows = np.maximum(ticks.searchsorted(recording.messages.starts, "right") - 1, 0)
        falling = history.read(self.sample_falling)[rows, 0] != 0
        return [(measure, ~falling), (measure + "_falling", falling)]

    @property
    def chain_layout(self) -> str | None:
        if len(self._layouts_seen) > 1:
            return f"both {ChainLayout.EACH} and {ChainLayout.SHARED}"
        return str(self._layout) if self._layouts_seen else None

    @classmethod
    def reference_tables(cls) -> dict[str, TextTable]:
        rows: TextTable = [("Command", "Does", "Data bits a chip")]
        for command in cls.commands.commands:
            reply = f"{8 * cls.commands.reply_size}, in the next frame"
            bits = reply if command.read else str(8 * command.size)
            rows.append((f"0x{command.code:02X}", command.name, bits))
        return {"Commands": rows}
