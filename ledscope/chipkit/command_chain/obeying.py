"""The part of a chain's model that takes command frames, and rejects those that do not fit."""

from abc import abstractmethod
from array import array
from collections.abc import Iterable
from typing import ClassVar, NamedTuple

from ledscope.buses.spi.bus import meant_for_falling
from ledscope.buses.table import MessageTable
from ledscope.capture.base import Clock
from ledscope.capture.messages import SpiFrame
from ledscope.chipkit.command_chain import findings
from ledscope.chipkit.command_chain.answers import AnsweringChain, effect_of
from ledscope.chipkit.command_chain.frames import (
    FIFO_BITS,
    NEAR_MISS_SCORE,
    ChainLayout,
    Command,
    ParsedFrame,
    expected_length,
    frame_lengths,
)
from ledscope.chipkit.datasheet import Datasheet
from ledscope.chipkit.events import (
    ERROR,
    READ,
    RESET,
    UPDATE,
    WRITE,
    EventEffect,
)
from ledscope.chipkit.fields import FieldLocation
from ledscope.chipkit.journal import Journal
from ledscope.chipkit.registers import Register
from ledscope.chipkit.state import Moment, Start


class _DelayedWrite(NamedTuple):
    tick: int  # when it goes live
    first: int
    data: bytes
    event: int


class ObeyingChain(AnsweringChain):
    """A chain that carries out commands, at once or after a delay."""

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
        self._only_one_frame = False  # in the whole capture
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
            # A capture that begins while the clock is high lacks one rising edge, and no more.
            only_sense = frame.begun and not parsed.parts and any(part.data for part in meant.parts)
            if only_sense or (meant.parts and meant_for_falling(moves) != falling):
                return meant._replace(wrong_edge=True)
        return parsed

    def _began_before_capture(self, frame: SpiFrame, first: bool) -> bool:
        """A capture may begin inside a frame, or between a read and its reply."""
        data, reply_bits = frame.mosi or b"", 8 * self.commands.reply_size * self.count
        # A cut frame seldom begins with a command, so one that does is judged if there is no other.
        if not frame.begun and not (
            self._only_one_frame and self.commands.chain_of(data, frame.bits)[1] == NEAR_MISS_SCORE
        ):
            return True
        command = self.commands.command(data, frame.bits)
        filler = data[1:] if command and command.read else data
        only_filler = len(set(filler)) <= 1 and (command is None or command.read)
        return first and frame.bits in (reply_bits, reply_bits + 8) and only_filler

    # Following the capture.

    def look_ahead(self, messages: MessageTable[SpiFrame]) -> None:
        self._only_one_frame = len(messages) == 1
        super().look_ahead(messages)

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
        if not message.latched or message.mosi is None:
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
        if self._frames == 1 and frame.bits >= 8 and findings.only_level(frame):
            if self.journal is not None:
                findings.report_flush(self.journal, frame, message.end)
            return EventEffect(WRITE)
        if self.journal is not None:
            self._report_rejected(self.journal, frame, command, message.end)
        return effect_of(ERROR, aimed_at)

    def _report_rejected(
        self, journal: Journal, frame: ParsedFrame, command: Command | None, tick: int
    ) -> None:
        owed = self._bits_owed
        expected = expected_length(command, self.count, self._layout, frame.bits) if command else 0
        self._bits_owed = expected - frame.bits
        if frame.bits == 8 and (self._select_for_each_byte or (command and command.size)):
            self._select_for_each_byte = True
            findings.report_select_for_each_byte(journal, tick)
        elif frame.bits == owed or (8 <= frame.bits < owed and command is None):
            self._bits_owed = owed - frame.bits
            findings.report_remainder(journal, frame.bits, tick)
        elif left := self._leftover(frame, owed):
            self._bits_owed = owed
            findings.report_leftover(journal, left, tick)
        else:
            findings.report_rejected(journal, self.commands, frame, self._layout, tick)

    def _leftover(self, frame: ParsedFrame, owed: int) -> int:
        """On VSB, the bits that an early latch misses become the start of the next frame, but for
        any that came during its pulse. Returns how many this frame starts with."""
        for left in range(1, min(owed, FIFO_BITS, frame.bits - 8) + 1):
            code = int.from_bytes(frame.data) >> (8 * len(frame.data) - left - 8) & 0xFF
            command, meant = self.commands.by_code(code), frame.bits - left + owed
            if command is not None and meant in frame_lengths(command, self.count).values():
                return left
        return 0
