"""An I2C chip with pages: the lock on the selector, an unknown page, and flags for each LED."""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from ledscope.buses.table import MessageTable
from ledscope.capture.base import Clock
from ledscope.capture.messages import I2cMessage
from ledscope.chipkit.datasheet import Datasheet
from ledscope.chipkit.events import (
    ERROR,
    READ,
    RESET,
    WRITE,
    Access,
    Effects,
    EventEffect,
    EventText,
    Write,
)
from ledscope.chipkit.i2c.bulk import Stored
from ledscope.chipkit.i2c.findings import Refusal, report_ignored
from ledscope.chipkit.i2c.frames import Burst
from ledscope.chipkit.i2c.identify_paged import fit_paged
from ledscope.chipkit.i2c.model import I2cModel
from ledscope.chipkit.i2c.opening_page import Opening
from ledscope.chipkit.i2c.read_back import ReadByte
from ledscope.chipkit.journal import PowerLoss, Recording
from ledscope.chipkit.memory import UNKNOWN
from ledscope.chipkit.model import Clue, Fit
from ledscope.chipkit.registers import Page, Register, Run
from ledscope.chipkit.state import Moment, Start
from ledscope.chipkit.wording import DETAIL
from ledscope.findings import Finding, Severity
from ledscope.units import show_ranges

_LONGEST_HEX = 23  # characters, which is eight bytes


class _LockedOut(NamedTuple):
    """A change of page that the lock refused."""

    page: int
    when: Moment
    cause: str


class PagedModel(I2cModel):
    """For a map with a register that `selects_page`, and perhaps one that `unlocks_page`."""

    def __init__(
        self,
        chip: Datasheet,
        clock: Clock,
        start: Start,
        count: int = 1,
        address: int | None = None,
    ) -> None:
        super().__init__(chip, clock, start, count, address)
        if chip.registers.page_selector is None:
            raise ValueError(f"{chip.name} needs a register with selects_page=True")
        self._selector, self._lock = chip.registers.page_selector, chip.registers.page_lock
        self._guessed_page: int | None = None  # for while the selector is unknown
        self.first_page: int | None = None  # the guess for the start of the capture
        self._may_be_unlocked = start == "running"  # by a write just before the capture
        self._locked_out: _LockedOut | None = None  # until a selection succeeds
        self._misdirected: dict[int, int] = {}  # offsets that were meant, to the refused event
        self._kept_page = False  # a reset came, and no selection since
        self._lost: Finding | None = None  # about transfers that came while it was deaf
        self.restart()

    # What a chip may supply.

    def restart(self) -> None:
        """Sets what the defaults cannot say: at the start, a reset or a loss of power."""

    def deafness(self) -> Refusal | None:
        """Why the chip takes no transfer at all just now, if it does not."""
        return None

    def unreadable(self, register: Register) -> Refusal | None:
        """Why a read of this register cannot be believed just now, if it cannot."""
        return None

    def on_flags(
        self, register: Register, among: list[int], found: list[int], when: Moment
    ) -> None:
        """Called for each byte that is read from a read-only block with a bit for each output."""

    def choose_page(self, fitting: list[Page], selects_later: bool) -> Page | None:
        """Which page a capture opens on, of those that its first writes would fit."""
        if len(fitting) == 1:
            return fitting[0]
        # Firmware that never selects a page is resting on the one that it animates.
        drawn = {block.page for block in self.chip.pattern_registers}
        return None if selects_later else next((page for page in fitting if page in drawn), None)

    # Recognising the chip.

    @classmethod
    def fit_as_sent(cls, chip: Datasheet, messages: MessageTable[I2cMessage]) -> Fit | None:
        return fit_paged(chip, messages)

    def preview(self, messages: MessageTable[I2cMessage]) -> None:
        """Allows for a capture that begins just after an unlock, or after a selection.

        The first selection is taken as unlocked, unless the firmware never unlocks its later ones.
        The page is taken as unknown if the first writes make no sense on the default page.
        """
        opening = Opening(self.chip.registers, messages)
        self._may_be_unlocked = opening.may_be_unlocked
        if self.page is not None and not opening.fits(self.chip.registers.pages[self.page]):
            self.forget(self._selector.offset, self._selector.stop, live=True)

    def infer_unseen_settings(self, messages: MessageTable[I2cMessage]) -> list[str]:
        opening = Opening(self.chip.registers, messages)
        fitting = [page for page in self.chip.registers.pages.values() if opening.fits(page)]
        if not opening.writes or (page := self.choose_page(fitting, opening.selects_later)) is None:
            return []
        self.first_page = self._guessed_page = page.number
        return [f"the first writes go to the {page.name} page, which they fit"]

    # Following the capture.

    @property
    def page(self) -> int | None:
        number = super().page
        if number is None:
            return self._guessed_page
        return number if number in self.chip.registers.pages else None

    def forget(self, first: int, stop: int, live: bool) -> None:
        super().forget(first, stop, live)
        if first <= self._selector.offset < stop:
            self._guessed_page = None

    def lose_power(self, loss: PowerLoss, tick: int) -> None:
        """Data is still taken to be for the page that the firmware last selected."""
        page = self.page
        super().lose_power(loss, tick)
        self.restart()
        self._guessed_page = page
        self.record_live_state(tick)

    def reset(self, position: int, when: Moment) -> None:
        """Shipped drivers go on using the page that was selected, so it is kept."""
        offset = self._selector.offset
        number, origin = self.live[offset], self.live_origin[offset]
        super().reset(position, when)
        self.write_live(offset, bytes([number]), origin)
        self._kept_page, self._misdirected = True, {}
        self.restart()
        if self.journal is not None:
            self.journal.wiped.pop(offset, None)

    def receive(self, message: I2cMessage, event: int) -> EventEffect:
        if message.acked and message.data and (deafness := self.deafness()):
            if self.journal is not None:
                text = f"Transfers were lost, since the chip takes none while {deafness.reason}."
                self._lost = self.journal.add(
                    "shutdown", message.start, text, deafness.fix, severity="warning"
                )
            return EventEffect(ERROR | (READ if message.read else WRITE))
        effect = super().receive(message, event)
        if message.acked and message.taken:
            self._may_be_unlocked = False
        if message.read:
            for offset in range(effect.first, effect.stop):
                register = self.chip.registers.at.get(offset)
                if register is not None and register.resets and register.access == "R":
                    self.reset(0, Moment(event, message.end))
                    self.record_live_state(message.end)
                    return effect._replace(kinds=effect.kinds | RESET)
        return effect

    def receive_many(self, messages: MessageTable[I2cMessage], event: int) -> Effects | None:
        if self._locked_out or self._kept_page or self._may_be_unlocked or self.deafness():
            return None
        return super().receive_many(messages, event)

    def side_effects(self, sent: Stored) -> list[Stored]:
        """Each selection closes the lock again."""
        if self._lock is None:
            return []
        places = sent.places[sent.offsets == self._selector.offset]
        offsets, closed = np.full(len(places), self._lock.offset), np.zeros(len(places), np.uint8)
        return [Stored(places, offsets, closed, sent.origins[places])]

    def _write(self, message: I2cMessage, burst: Burst, run: Run, event: int) -> int:
        register = run.register
        when = Moment(event, message.tick_of(burst.index_of(run.address)))
        if register is self._selector and not self._select(burst.part(run)[0], when):
            return WRITE | ERROR
        if register is None or register.page is not None:
            self._note_page_in_use(run, when)
        if register and register.resets and register.access == "R" and len(burst.data) == 1:
            fix = f"Read {register.address:02X}h instead."
            refusal = Refusal("it acts when it is read", fix, mistake=True)
            if self.journal is not None:
                report_ignored(self, self.journal, register, refusal, when.tick)
            return RESET | ERROR
        kinds = super()._write(message, burst, run, event)
        if register is not None and register.loads and register in self.watched():
            self.on_write(register, run.first, run.stop, when)
        return kinds

    def _select(self, number: int, when: Moment) -> bool:
        """Returns whether the lock lets the selector be written."""
        lock = self._lock
        if lock is not None:
            key = self.live[lock.offset]
            if key != lock.key and not self._may_be_unlocked:
                cause = f"held 0x{key:02X}, which is not the key" if key else "was locked"
                self._locked_out = _LockedOut(number, when, cause)
                self._report_locked_out(self._locked_out, misled=False)
                return False
            self.write_live(lock.offset, b"\0", when.event)
        self._locked_out, self._kept_page = None, False
        pages = self.chip.registers.pages
        if number not in pages and self.journal is not None:
            known = ", ".join(f"0x{page.number:02X} ({page.name})" for page in pages.values())
            self.journal.add(
                "invalid-setting",
                when.tick,
                f"{self._selector.address:02X}h was written 0x{number:02X}, but the pages are "
                f"{show_ranges(pages)}. Where the writes after it go is not defined, so they are "
                "taken to change nothing.",
                f"Select one of {known}.",
                key=(self._selector, number),
            )
        return True

    def _note_page_in_use(self, run: Run, when: Moment) -> None:
        """Some data is on its way to whichever page is selected."""
        refused, registers = self._locked_out, self.chip.registers
        if refused and refused.page != self.page and refused.page in registers.pages:
            first = registers.offset_of(refused.page, run.address)
            self._misdirected |= dict.fromkeys(range(first, first + run.size), refused.when.event)
            self._report_locked_out(refused, misled=True)
        elif self._kept_page and self.page and self.journal is not None:
            self.journal.add(
                "ambiguous",
                when.tick,
                f"After the reset, the firmware goes on without selecting a page. The "
                f"{self._name_page(self.page)} is assumed to stay selected, as shipped drivers "
                "rely on. The datasheet has the reset select page 0, which would leave "
                "these writes on the wrong page.",
                "Select the page again after each reset.",
                key=self._selector,
            )
        self._kept_page = False

    def _name_page(self, number: int) -> str:
        page = self.chip.registers.pages.get(number)
        return f"{page.name} page" if page else f"undefined page 0x{number:02X}"

    def _report_locked_out(self, refused: _LockedOut, misled: bool) -> None:
        """It does no harm until it has `misled` data to another page."""
        if self.journal is None or (lock := self._lock) is None:
            return
        text = (
            f"The change to the {self._name_page(refused.page)} was ignored, because "
            f"{lock.address:02X}h {refused.cause}."
        )
        finding = self.journal.add(
            "page-locked",
            refused.when.tick,
            f"{text} No data went astray.",
            f"Write 0x{lock.key:02X} to {lock.address:02X}h before every write to "
            f"{self._selector.address:02X}h.",
            severity="info",
            count=0 if misled else 1,
            ticks=() if misled else None,
        )
        if misled and finding.severity == "info":
            page = (
                "whichever page"
                if self.page is None
                else f"the {self._name_page(self.page)}, which"
            )
            finding.message = f"{text} The data after it went to {page} was selected before."
            finding.severity = "warning" if self.page is None else "error"
            finding.time = self.clock.seconds(refused.when.tick)

    def _believes(self, message: I2cMessage, reply: list[ReadByte]) -> bool:
        for register, offset, value, when in reply:
            if refusal := self.unreadable(register):
                self._report_unreadable(refusal, offset, value, when)
                return False
        return super()._believes(message, reply)

    def _learn(self, byte: ReadByte) -> bool:
        register, offset, value, when = byte
        if register.flags and register.access == "R":
            element = register.element_at(offset)
            found = register.flagged(element, value)
            self.on_flags(register, register.outputs_of([element]), found, when)
        return super()._learn(byte)

    def _report_unreadable(self, refusal: Refusal, offset: int, value: int, when: Moment) -> None:
        if self.journal is None:
            return
        wrong = self.written(offset) and value != self.live[offset]
        text = f"{self.chip.name_byte(offset)} was read, but {refusal.reason}."
        if wrong:
            text += f" It gave 0x{value:02X}, and holds 0x{self.live[offset]:02X}."
        severity: Severity = "warning" if wrong else "info"
        self.journal.add(
            "read-unsupported",
            when.tick,
            text,
            refusal.fix,
            key=(refusal, wrong),
            severity=severity,
        )

    def review(self, recording: Recording[I2cMessage]) -> None:
        super().review(recording)
        if self._lost is not None and not recording.journal.lit_between(0, recording.end):
            self._lost.severity = "error"

    def clues(self, position: int, output: int) -> list[Clue]:
        refused = {
            each: self._misdirected.get(each, UNKNOWN) for each in self.chip.bytes_of(output)
        }
        lost = [event for offset, event in refused.items() if event > self.origin[offset]]
        sentence = "Its data went to another page, because the change of page was not unlocked."
        return [Clue("page", "locked", sentence, max(lost))] if lost else []

    # Saying what a message holds.

    def accesses(self, message: I2cMessage) -> list[Access]:
        return [] if self.deafness() else super().accesses(message)

    def describe_value(self, register: Register, value: int, position: int = 0) -> str:
        if register is self._selector:
            return f"{register.hex(value)} ({self._name_page(value)})"
        if register is self._lock:
            return f"{register.hex(value)} ({'unlocked' if value == register.key else 'locked'})"
        if register.flags or not register.fields:
            return register.hex(value)
        return super().describe_value(register, value, position)

    def describe_message(self, message: I2cMessage, after: Self) -> EventText:
        if message.acked and message.data and (deafness := self.deafness()):
            return EventText(
                f"{message.data.hex(' ')[:_LONGEST_HEX]}{DETAIL}ignored, {deafness.reason}"
            )
        text = super().describe_message(message, after)
        if after._locked_out not in (None, self._locked_out):
            return EventText(f"{text.summary}{DETAIL}ignored, not unlocked")
        return text

    def writes(self, message: I2cMessage, effect: EventEffect) -> list[Write]:
        """A write's offset says which page it reached, however often that was selected."""
        if message.read and effect.kinds & RESET:
            return [Write("reset")]
        paging = self._selector, self._lock or self._selector
        return [write for write in super().writes(message, effect) if write.target not in paging]

    # Saying what the firmware should send.

    def _transfers(self, offset: int, value: int) -> list[str]:
        transfers, lock = super()._transfers(offset, value), self._lock
        if lock is None or self.chip.registers.at[offset].page is None:
            return transfers
        return [*super()._transfers(lock.offset, lock.key or 0), *transfers]

    def instructions(self, position: int, changes: Mapping[int, int]) -> list[str]:
        """Each page is selected once, even if it is selected now."""
        at, transfers, page = self.chip.registers.at, [], None
        for offset, value in changes.items():
            steps = self._transfers(offset, value)
            transfers += steps[-1:] if at[offset].page == page else steps
            page = at[offset].page
        updates = super().instructions(position, changes)[1:]
        return [f"write {', '.join(transfers)}", *updates]
