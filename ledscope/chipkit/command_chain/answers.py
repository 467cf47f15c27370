"""The part of a chain's model that takes the reply to a read command."""

from collections.abc import Iterable
from typing import ClassVar

from ledscope.buses.spi.bus import meant_for_falling
from ledscope.buses.table import ABSENT, MessageTable
from ledscope.capture.base import Clock
from ledscope.capture.messages import SpiFrame
from ledscope.chipkit.command_chain import findings, replies
from ledscope.chipkit.command_chain.frames import (
    Command,
    CommandSet,
)
from ledscope.chipkit.command_chain.replies import Alignment
from ledscope.chipkit.datasheet import Datasheet
from ledscope.chipkit.events import (
    ERROR,
    READ,
    Access,
    EventEffect,
)
from ledscope.chipkit.fields import FieldLocation
from ledscope.chipkit.journal import Journal, PowerLoss
from ledscope.chipkit.memory import UNKNOWN
from ledscope.chipkit.model import Model
from ledscope.chipkit.registers import Register
from ledscope.chipkit.state import Moment, Start

_LOOK_AHEAD = 2000  # frames in which a read-back is looked for


class AnsweringChain(Model[SpiFrame]):
    """A chain that answers a read in the next frame, and what is learnt from that."""

    commands: ClassVar[CommandSet]
    # The bits that change how the chip replies, where it has them.
    reply_rising: ClassVar[FieldLocation | None] = None  # 1: its reply changes on the rising edge
    reply_on_do: ClassVar[FieldLocation | None] = None  # 0: it replies on its data input

    def __init__(self, chip: Datasheet, clock: Clock, start: Start, count: int = 1) -> None:
        super().__init__(chip, clock, start, count)
        self._asked: tuple[Command, ...] = ()  # the read that each chip will answer next
        self._alignment: Alignment | None = None  # of replies, once a read-back has shown it
        self._stuck: dict[int, int] = {}  # by position, the level at which its replies are stuck
        self._unaligned_reply = False  # one was taken before that
        self._doubtful_reply = False  # and its bits depended on the edge on which they were read

    # What a chip supplies.

    def disputed(self, register: Register) -> int:
        """The bits whose default the datasheet leaves in doubt."""
        return 0

    def on_reply(self, register: Register, value: int, position: int, when: Moment) -> None:
        """Called with each chip's reply."""

    # Where the bits of a reply lie.

    def look_ahead(self, messages: MessageTable[SpiFrame]) -> None:
        """A read-back also shows how the replies before it lie, or that their line is stuck."""
        frames = messages.columns[:_LOOK_AHEAD]
        if not len(frames) or ABSENT in (frames["miso_at"][0], frames["mosi_at"][0]):
            return
        short = (frames["bits"] <= 8 * self.count).nonzero()[0]
        codes = messages.data.values.take(frames["mosi_at"][short], mode="clip").tolist()
        asked = map(self.commands.by_code, codes)
        reads = [n for n, c in zip(short, asked, strict=True) if c and c.reads_back]
        twin = self.copy()
        for event, frame in enumerate(messages[: reads[-1] + 2] if reads else ()):
            twin.receive(frame, event)
            if twin._alignment or twin._stuck:
                self._alignment, self._stuck = twin._alignment, twin._stuck
                return

    @property
    def _replies_on_do(self) -> bool:
        return self.reply_on_do is None or bool(self.read(self.reply_on_do))

    def _parse_reply(self, frame: SpiFrame) -> list[Access] | None:
        """None if its length is wrong, and empty if its line was not captured."""
        if self._replies_on_do:
            return self._answers(frame, self._shown_alignment(frame) or self._likely_alignment)
        bits, data, _ = frame.sampled(meant_for_falling(frame.moves))
        return self.commands.reply_accesses(self._asked, bits, data or b"")

    def _answers(self, frame: SpiFrame, alignment: Alignment) -> list[Access] | None:
        data = replies.reply_bytes(frame, alignment)
        return self.commands.reply_accesses(self._asked, frame.bits, data)

    @property
    def _likely_alignment(self) -> Alignment:
        """Until a read-back shows otherwise, what is sent on one edge is read on the other."""
        rising = self.reply_rising is not None and bool(self.read(self.reply_rising))
        return self._alignment or (replies.AFTER_RISING if rising else replies.AT_RISING)

    def _shown_alignment(self, frame: SpiFrame) -> Alignment | None:
        """The one with which a reply gives what a register is known to hold, if there is one."""
        if not self._replies_on_do or not any(command.reads_back for command in self._asked):
            return None
        misfits = {}
        known = [self._alignment] if self._alignment else []
        for alignment in dict.fromkeys(known + replies.alignments(frame, self.clock)):
            answers = self._answers(frame, alignment) or ()
            if found := [count for each in answers if (count := self._misfit(each)) is not None]:
                misfits[alignment] = min(found)
                if not misfits[alignment]:
                    break
        return min(misfits, key=misfits.__getitem__, default=None)

    def _misfit(self, answer: Access) -> int | None:
        """If an answer confirms a known value, how many of its undefined bits differ from that."""
        register, value, base = answer.register, answer.values[0], answer.position * self.size
        if (
            register is None
            or not register.stored
            or self.origin[base + register.offset] == UNKNOWN
        ):
            return None
        if replies.steady_level(register, value) is not None:
            return None
        if self._differing_bits(register, value, answer.position):
            return None
        return int(value ^ register.value_in(self.staged, 0, base)).bit_count()

    def _differing_bits(self, register: Register, value: int, position: int) -> int:
        base = position * self.size
        doubtful = 0 if self.written(base + register.offset) else self.disputed(register)
        return (value ^ register.value_in(self.staged, 0, base)) & register.stored & ~doubtful

    # What is learnt from it.

    def _receive_reply(self, frame: SpiFrame, when: Moment) -> EventEffect:
        self._alignment = self._shown_alignment(frame) or self._alignment
        unaligned = self._replies_on_do and self._alignment is None and frame.falling is not None
        doubtful = unaligned and replies.depends_on_edge(frame)
        answers, asked, self._asked = self._parse_reply(frame), self._asked, ()
        if answers is None:
            if frame.latched and self.journal is not None:
                chip_bits = 8 * self.commands.reply_size
                findings.report_reply_length(self.journal, asked[0], frame, chip_bits)
            return EventEffect(READ | ERROR if frame.latched else READ)
        self._unaligned_reply |= unaligned
        self._doubtful_reply |= doubtful
        restarted = bool(answers) and not doubtful and all(map(self._is_back_at_default, answers))
        for answer in answers:
            register, value, position = answer.register, answer.values[0], answer.position
            assert register is not None
            if not self._is_stuck(register, value, position, when.tick):
                self._learn(register, value, position, when, doubtful)
        if restarted and (register := asked[0].register):
            evidence = f"{register.name} read back as its default"
            self.lose_power(PowerLoss(when.event, frame.start, evidence, True), when.tick)
        self.record_live_state(when.tick)
        return effect_of(READ, asked)

    def _is_back_at_default(self, answer: Access) -> bool:
        """Whether a register has lost what the firmware wrote, as it does with the supply."""
        register, value, position = answer.register, answer.values[0], answer.position
        if register is None or not self.written(position * self.size + register.offset):
            return False
        at_default = not (value ^ register.default) & register.stored & ~self.disputed(register)
        return at_default and bool(self._differing_bits(register, value, position))

    def _is_stuck(self, register: Register, value: int, position: int, tick: int) -> bool:
        """Whether a reply is only a line that does not move, and so says nothing of the chip."""
        if (level := replies.steady_level(register, value)) is None:
            self._stuck.pop(position, None)
            return False
        known = self.origin[position * self.size + register.offset] != UNKNOWN
        differs = bool(self._differing_bits(register, value, position))
        if (known and differs) or (level and replies.has_undefined_bits(register)):
            self._stuck[position] = level
            if self.journal is not None:
                findings.report_stuck_reply(self.journal, register, position, level, tick)
        return differs or self._stuck.get(position) == level

    def _learn(
        self, register: Register, value: int, position: int, when: Moment, doubtful: bool
    ) -> None:
        """Takes a chip's reply as the truth. A `doubtful` one may be a bit out, so sets nothing."""
        base = position * self.size
        first, held = base + register.offset, register.value_in(self.staged, 0, base)
        origin, journal = self.origin[first], self.journal
        if not self.written(first) and origin != UNKNOWN:
            value ^= (value ^ held) & self.disputed(register)
        differs = (value ^ held) & register.stored
        if differs and journal is not None and journal.sure_of(origin):
            findings.report_mismatch(journal, register, position, value, held, when.tick)
        if not register.stored or ((origin < 0 or differs) and not doubtful):
            self.write_live(first, value.to_bytes(register.size, "little"), when.event)
        self.on_reply(register, value, position, when)

    def _note_unknown_alignment(self, journal: Journal) -> None:
        if self._unaligned_reply:
            findings.note_unknown_alignment(journal, flags_too=self._doubtful_reply)


def effect_of(kinds: int, commands: Iterable[Command]) -> EventEffect:
    """An event that touches the registers of these commands."""
    registers = [command.register for command in commands if command.register]
    first = min((register.offset for register in registers), default=0)
    return EventEffect(kinds, first, max((register.stop for register in registers), default=0))
