"""What the I2C chips have in common: a register pointer, pages, staging, updates and resets."""

from collections.abc import Iterator, Mapping
from typing import Self

import numpy as np

from ledscope.arrays import Column, Mask
from ledscope.buses.table import MessageTable
from ledscope.capture.base import Clock
from ledscope.capture.messages import Ending, I2cMessage, PinChange
from ledscope.chipkit.datasheet import Datasheet
from ledscope.chipkit.describe import BitLabel
from ledscope.chipkit.events import (
    ERROR,
    PROBE,
    READ,
    RESET,
    UPDATE,
    WRITE,
    Access,
    Effects,
    EventEffect,
    EventText,
    Write,
)
from ledscope.chipkit.i2c import describe, findings, identify
from ledscope.chipkit.i2c.bulk import Stored, replay_plain
from ledscope.chipkit.i2c.clash import Disagreements, check_shared_address, fit_among_others
from ledscope.chipkit.i2c.cut_bursts import (
    BUFFER_LIMITS,
    CutBursts,
    check_cut_bursts,
    check_short_bursts,
    note_full_buffer,
)
from ledscope.chipkit.i2c.findings import Refusal
from ledscope.chipkit.i2c.frames import (
    POINTER_SIZE,
    Burst,
    address_unfinished,
    parse_burst,
    was_cut,
    written_burst,
)
from ledscope.chipkit.i2c.framing import check_framing, fit_once_repaired
from ledscope.chipkit.i2c.hindsight import false_alarms
from ledscope.chipkit.i2c.read_back import (
    ReadByte,
    is_from_stuck_line,
    learn,
    only_lacks_bits,
    readable_bytes,
    report_mismatches,
    shows_power_loss,
)
from ledscope.chipkit.i2c.refusals import Absence, excuse_retried_bytes
from ledscope.chipkit.i2c.updates import check_updates
from ledscope.chipkit.journal import PowerLoss, Recording
from ledscope.chipkit.memory import UNKNOWN
from ledscope.chipkit.model import Fit, Model
from ledscope.chipkit.registers import Register, Run
from ledscope.chipkit.state import Moment, Start

__all__ = ["I2cModel", "Refusal"]


class I2cModel(Model[I2cMessage]):
    """Enough by itself for a chip that only stores, updates and resets."""

    def __init__(
        self,
        chip: Datasheet,
        clock: Clock,
        start: Start,
        count: int = 1,
        address: int | None = None,
    ) -> None:
        super().__init__(chip, clock, start, count, address)
        self.pointer: int | None = None
        self._refusals: tuple[str | None, ...] = ()  # for each update or reset of the last write
        self._cut_bursts: dict[int, CutBursts] = {}  # by the first offset that they leave out
        self._absence: Absence | None = None  # None until the chip has answered
        self._lone_pointer_end: int | None = None  # when a pointer alone ended in a repeated START
        self._disagreements = Disagreements()
        self._false_alarms: frozenset[int] = frozenset()  # the starts of messages

    # What a chip may supply.

    def refusal(self, register: Register, value: int) -> Refusal | None:
        """Why the chip ignores this write to an update or reset register, if it does.

        It may depend on the pins, the shutdown register and the registers that are `watched`.
        """
        return None

    def watched(self) -> tuple[Register, ...]:
        """The registers for which a write does more than store a value, in the present state."""
        return ()

    def on_write(self, register: Register, first: int, stop: int, when: Moment) -> None:
        """Called after these offsets of a watched register were written."""

    def on_read(self, register: Register, value: int, when: Moment) -> None:
        """Called for each byte that is read from a register."""

    def side_effects(self, sent: Stored) -> list[Stored]:
        """The other bytes that a run of plain writes changes, when it is replayed as arrays."""
        return []

    # Recognising the chip.

    @classmethod
    def fit(cls, chip: Datasheet, messages: MessageTable[I2cMessage]) -> Fit | None:
        return (
            cls.fit_as_sent(chip, messages)
            or fit_once_repaired(chip, messages, cls.fit_as_sent)
            or fit_among_others(chip, messages)
        )

    @classmethod
    def fit_as_sent(cls, chip: Datasheet, messages: MessageTable[I2cMessage]) -> Fit | None:
        return identify.fit(chip, messages)

    def bytes_for(
        self, register: Register, messages: MessageTable[I2cMessage]
    ) -> tuple[Column, Column]:
        """The offset and value of every byte that these messages write to a register."""
        return identify.bytes_for(self.chip, register, messages)

    def look_ahead(self, messages: MessageTable[I2cMessage]) -> None:
        self._false_alarms = false_alarms(self.chip, messages)

    @property
    def hindsight(self) -> object:
        return self._false_alarms

    # Following the capture.

    @property
    def page(self) -> int | None:
        """The page that is selected. None if that is not known, or if the chip has no pages."""
        selector = self.chip.registers.page_selector
        if selector is None or self.live_origin[selector.offset] == UNKNOWN:
            return None
        return self.live[selector.offset]

    @property
    def _page_unknown(self) -> bool:
        return self.chip.registers.page_selector is not None and self.page is None

    def _offset(self, address: int) -> int:
        return self.chip.registers.offset_of(self.page, address)

    def pin_changed(self, change: PinChange) -> None:
        if change.role == "sdb" and change.high and self.pins.get("sdb") == 0:
            self.pointer = None  # the rising edge resets the I2C module
        super().pin_changed(change)

    def reply(self, count: int) -> bytes | None:
        """A register reads as it was last written, and anything unreadable as 0."""
        registers, first = self.chip.registers, self.pointer or 0
        if registers.write_only:
            return None
        data = bytearray()
        for run in registers.runs(self.page, first, count):
            readable = run.register and run.register.access != "W"
            held = int.from_bytes(self.staged[run.first : run.stop], "little") if readable else 0
            data += (held & ~run.reserved).to_bytes(run.size, "little")
        return bytes(data)

    def part_of(self, message: I2cMessage, tick: int) -> I2cMessage | None:
        taken = sum(message.tick_of(index) <= tick for index in range(message.taken))
        if not taken:
            return None
        return message._replace(data=message.data[:taken], taken=taken, spare_bits=0, lost=0)

    def receive(self, message: I2cMessage, event: int) -> EventEffect:
        self.advance(message.start)
        burst = written_burst(message)
        kinds = self._report_cut_or_nack(message, burst)
        self._follow_absence(message, event)
        if burst is not None and self._lone_pointer_end in (message.start, message.start - 1):
            kinds |= ERROR  # its first byte was meant as data
        self._lone_pointer_end = None
        if message.read:
            first, stop = self._read(message, event)
            return EventEffect(kinds | READ, first, stop)
        if burst is None:
            return EventEffect(kinds or PROBE)
        first, self._refusals = self._offset(burst.pointer), ()
        self.pointer = burst.pointer + len(burst.data)
        if len(message.data) == POINTER_SIZE and not message.lost:
            self._lone_pointer_end = message.end if message.ending is Ending.RESTART else None
            return EventEffect(kinds or READ, first, first + 1)
        for run in self.chip.registers.runs(self.page, burst.pointer, len(burst.data)):
            kinds |= self._write(message, burst, run, event)
        if message.taken < len(message.data) or message.lost:
            kinds |= WRITE
            self._mark_rest_unknown(message, self.pointer)
        elif message.taken in BUFFER_LIMITS and self.journal is not None:
            offsets = range(first, first + len(burst.data))
            note_full_buffer(self._cut_bursts, self, message, offsets, event)
        return EventEffect(kinds, first, first + len(burst.data) + message.lost)

    def receive_many(self, messages: MessageTable[I2cMessage], event: int) -> Effects | None:
        if self.next_change is not None or self._lone_pointer_end is not None:
            return None
        registers = self.chip.registers
        refused = (r for r in registers if r.loads and self.refusal(r, r.key or 0))
        watched = frozenset((*self.watched(), *refused))
        effects = replay_plain(self, self.page, watched, messages, event, self.side_effects)
        if effects is not None and (last := written_burst(messages[len(effects) - 1])):
            self.pointer, self._absence = last.pointer + len(last.data), Absence()
        return effects

    def _follow_absence(self, message: I2cMessage, event: int) -> None:
        """A chip that stops answering for a while has probably lost power."""
        if message.acked:
            self._absence = Absence()
            return
        never_answered = address_unfinished(message) or (
            message.read and self.chip.registers.write_only
        )
        if self._absence is not None and not (self._absence.too_long or never_answered):
            self._absence = self._absence.plus(message.start, self.clock)
            if self._absence.too_long and message.start not in self._false_alarms:
                loss = PowerLoss(event, self._absence.since, "it stopped answering for a while")
                self.lose_power(loss, message.end)
                self.pointer = None

    def _report_cut_or_nack(self, message: I2cMessage, burst: Burst | None) -> int:
        """Returns ERROR if the transfer failed. The bus's own check judges refused addresses."""
        if message.acked and not message.spare_bits and message.taken == len(message.data):
            return 0
        cut, refused = was_cut(message), message.acked and message.refused
        if cut and self.journal is not None:
            findings.report_cut_byte(self.journal, message)
        if refused and self.journal is not None:
            offset = None if burst is None else self._offset(burst.pointer + len(burst.data))
            findings.report_data_nack(self.chip, self.journal, message, offset)
        unanswered = not message.acked and not address_unfinished(message)
        return ERROR if cut or refused or unanswered else 0

    def _write(self, message: I2cMessage, burst: Burst, run: Run, event: int) -> int:
        """Takes the part of a burst that falls in one register. Returns its kind of event."""
        register, data, journal = run.register, burst.part(run), self.journal
        if register is None or register.access == "R":
            if journal is not None and not self._page_unknown:
                findings.report_misplaced_write(self.chip, journal, message, burst, run)
            return WRITE
        when = Moment(event, message.tick_of(burst.index_of(run.address + run.size - 1)))
        if register.trigger:
            return self._trigger(register, data[0], when)
        if journal is not None:
            if run.reserved & int.from_bytes(data, "little"):
                findings.report_reserved_bits(self.chip, journal, message, burst, run)
            if self.staged[run.first : run.stop] == burst.data and self.written(run.first):
                journal.repeated_writes += 1
        self.write_pending(run.first, data, event)
        if register not in self.chip.registers.waits_for:
            self.load(run.first, run.stop)
            self.record_live_state(when.tick)
        if register in self.watched():
            self.on_write(register, run.first, run.stop, when)
        return WRITE

    def _trigger(self, register: Register, value: int, when: Moment) -> int:
        refusal, kind = self.refusal(register, value), RESET if register.resets else UPDATE
        self._refusals += (refusal.reason if refusal else None,)
        if refusal:
            if self.journal is not None:
                findings.report_ignored(self, self.journal, register, refusal, when.tick)
            return kind | ERROR
        if self.journal is not None and not register.takes_key(value):
            findings.report_trigger_value(self.journal, register, value, when.tick)
        if register.resets:
            self.reset(0, when)
        for staged in register.loads:
            self.load(staged.offset, staged.stop)
        self.record_live_state(when.tick)
        return kind

    def _mark_rest_unknown(self, message: I2cMessage, address: int) -> None:
        """Bytes that went on after a NACK, or that a log left out, may or may not have landed."""
        count = len(message.data) - message.taken + message.lost
        if count > 1 or message.lost:
            self.pointer, registers = None, self.chip.registers
            for run in registers.runs(self.page, address, count):
                if run.register is not None and not run.register.trigger:
                    self.forget(run.first, run.stop, run.register not in registers.waits_for)

    def _read(self, message: I2cMessage, event: int) -> tuple[int, int]:
        """Returns the offsets that were read."""
        if message.pointer is not None:
            self.pointer = message.pointer
        known = self.pointer is not None and not self._page_unknown
        first = self._offset(self.pointer or 0)
        if self.journal is not None:
            findings.report_unsupported_read(
                self.chip, self.journal, message, first if known else None
            )
        if self.pointer is None or not message.acked:
            return 0, 0
        pointer, changed = self.pointer, False
        reply = readable_bytes(self.chip.registers, self.page, pointer, message, event)
        if self._believes(message, reply):
            for byte in reply:
                changed |= self._learn(byte)
                self.on_read(byte.register, byte.value, byte.when)
        if changed:
            self.record_live_state(
                message.tick_of(message.taken - 1) if message.taken else message.end
            )
        self.pointer = pointer + len(message.data) + message.lost
        return first, first + len(message.data) + message.lost

    def _believes(self, message: I2cMessage, reply: list[ReadByte]) -> bool:
        """Whether the reply is the chip's and not a stuck line's. It may show a loss of power."""
        if is_from_stuck_line(self, message, reply, message.start in self._false_alarms):
            if self.journal is not None:
                findings.report_stuck_reply(self.journal, message)
            return False
        if self.journal is not None and (wrong := report_mismatches(self, self.journal, reply)):
            self._disagreements = self._disagreements.plus(
                message.start, len(message.data), only_lacks_bits(wrong, self)
            )
        if (byte := shows_power_loss(self, reply)) is not None:
            evidence = f"{self.chip.name_byte(byte.offset)} read back as its default"
            self.lose_power(
                PowerLoss(byte.when.event, message.start, evidence, True), byte.when.tick
            )
        return True

    def _learn(self, byte: ReadByte) -> bool:
        return learn(self, byte)

    def review(self, recording: Recording[I2cMessage]) -> None:
        check_cut_bursts(self._cut_bursts, self, recording)
        check_short_bursts(self, recording)
        check_framing(self.chip, recording.journal, recording.messages, self.fit_as_sent)
        check_shared_address(self.chip, recording.journal, recording.messages, self._disagreements)
        excuse_retried_bytes(recording.journal, recording.messages)

    def check_pending(self, recording: Recording[I2cMessage]) -> None:
        check_updates(self, recording)

    # Saying what a message holds.

    def _burst(self, message: I2cMessage) -> Burst | None:
        if not (message.read and message.acked):
            return written_burst(message)
        pointer = self.pointer if message.pointer is None else message.pointer
        return None if pointer is None else Burst(pointer, message.data)

    def accesses(self, message: I2cMessage) -> list[Access]:
        if (burst := self._burst(message)) is None:
            return []
        return list(parse_burst(self.chip.registers, self.page, burst, message.read, self.staged))

    def describe_message(self, message: I2cMessage, after: Self) -> EventText:
        if accesses := self.accesses(message):
            return describe.describe_transaction(self, after, message, accesses, after._refusals)
        burst = self._burst(message)
        return describe.describe_empty(self.chip, message, burst and self._offset(burst.pointer))

    def plainly_worded(self, messages: MessageTable[I2cMessage], effects: Effects) -> Mask:
        """Not a write to half an element, whose words include the half that was staged before,
        nor a reset or a refused update, whose words depend on the chip's state.
        """
        inside = [
            at for at, each in self.chip.registers.at.items() if (at - each.offset) % each.size
        ]
        kinds, whole = effects[:, 0], ~np.isin(effects[:, 1:], inside).any(axis=1)
        whole &= messages.columns["lost"] == 0
        plain: Mask = whole & (kinds & RESET == 0) & (kinds & (UPDATE | ERROR) != UPDATE | ERROR)
        return plain

    def label_bits(self, message: I2cMessage) -> Iterator[BitLabel]:
        if (burst := written_burst(message)) is not None:
            yield describe.label_pointer(self.chip, self._offset(burst.pointer))
        for access in self.accesses(message):
            yield from describe.label_access(self, access)

    def writes(self, message: I2cMessage, effect: EventEffect) -> list[Write]:
        accesses = [] if message.read else self.accesses(message)
        return [Write(access.register, access.first, access.data, (0,)) for access in accesses]

    def lost_bytes(self, message: I2cMessage) -> int:
        return 0 if written_burst(message) is None else message.lost

    # Saying what the firmware should send, as i2ctransfer and bus scripts write it.

    def _transfers(self, offset: int, value: int) -> list[str]:
        register, selector = self.chip.registers.at[offset], self.chip.registers.page_selector
        pairs = [(self.chip.registers.address_of(offset), value)]
        if register.page is not None and selector is not None:
            pairs.insert(0, (selector.address, register.page.number))
        return [f"w2@0x{self.address or 0:02x} 0x{a:02x} 0x{v:02x}" for a, v in pairs]

    def instructions(self, position: int, changes: Mapping[int, int]) -> list[str]:
        registers = self.chip.registers
        transfers = [each for change in changes.items() for each in self._transfers(*change)]
        staged = (offset for offset in changes if registers.at[offset] in registers.waits_for)
        return [f"write {', '.join(transfers)}", *dict.fromkeys(map(self.load_instruction, staged))]

    def load_instruction(self, offset: int) -> str:
        update = self.chip.registers.waits_for[self.chip.registers.at[offset]]
        return f"update with {', '.join(self._transfers(update.offset, update.key or 0))}"
