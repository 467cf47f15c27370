"""What the I2C drivers have in common: a register pointer, staging, updates and resets."""

from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Self

from construct import BitStruct

from ledscope.capture.base import Clock
from ledscope.capture.messages import Ending, I2cMessage, PinChange
from ledscope.chips import i2c_faults, i2c_fit
from ledscope.chips.description import Chip, Limit
from ledscope.chips.model import (
    ERROR,
    PROBE,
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
)
from ledscope.chips.registers import Bits, Register, Run
from ledscope.units import show_count

KEY = BitStruct("KEY" / Bits(8))  # the layout of update and reset registers
STRAPS = ("GND", "SCL", "SDA", "VCC")  # in the order of the two address bits that they give


def switching(
    *, khz: int, buf: int, start: int, setup: int, low: int, high: int
) -> tuple[Limit, ...]:
    """The switching table, in nanoseconds. START and STOP share one figure in all of them."""
    return (
        Limit("period", "fSCL", "clock frequency", 1e6 / khz),
        Limit("bus_free", "tBUF", "bus free time", buf),
        Limit("start_hold", "tHD;STA", "START hold time", start),
        Limit("start_setup", "tSU;STA", "repeated START set-up time", start),
        Limit("stop_setup", "tSU;STO", "STOP set-up time", start),
        Limit("setup", "tSU;DAT", "data set-up time", setup),
        Limit("low", "tLOW", "SCL low time", low),
        Limit("high", "tHIGH", "SCL high time", high),
    )


def names_register(message: I2cMessage) -> bool:
    """A write of the pointer alone, with a repeated START to follow."""
    return (
        message.ending is Ending.RESTART
        and message.taken == len(message.data) == 1
        and not (message.read or message.spare_bits)
    )


def transactions(messages: Iterable[I2cMessage]) -> Iterator[I2cMessage]:
    """Joins each read to the write just before it that names its register."""
    held: I2cMessage | None = None
    for message in messages:
        if held is not None:
            if message.read:
                message = message._replace(start=held.start, pointer=held.data[0])
            else:
                yield held
            held = None
        if message.ending is Ending.RESTART and names_register(message):
            held = message
        else:
            yield message
    if held is not None:
        yield held


class I2cModel(Model):
    def __init__(
        self, chip: Chip, clock: Clock, start: Start, count: int = 1, address: int | None = None
    ) -> None:
        super().__init__(chip, clock, start, count, address)
        self.pointer: int | None = None
        self.outcomes: tuple[str | None, ...] = ()  # why each trigger of the last write failed

    @classmethod
    def fit(cls, chip: Chip, messages: Sequence[I2cMessage]) -> Fit | None:
        return i2c_fit.fit(chip, messages)

    @classmethod
    def sets_up(cls, chip: Chip, messages: Sequence[I2cMessage], count: int) -> bool:
        address = chip.shutdown_address or 0
        return any(
            m.taken > 1 and m.data[0] <= address < m.data[0] + m.taken - 1 and not m.read
            for m in messages
            if m.acked
        )

    def refusal(self, register: Register, value: int) -> tuple[str, str] | None:
        """Why the chip ignores this write to an update or reset register, and the cure."""
        return None

    def wrote(self, register: Register, first: int, stop: int, tick: int) -> None:
        """Called after each write to an ordinary register."""

    def answered(self, register: Register, value: int, index: int, tick: int) -> None:
        """Called for each byte read from a register."""

    def pin_changed(self, change: PinChange) -> None:
        if change.role == "sdb" and change.high and self.pins.get("sdb") == 0:
            self.pointer = None  # the rising edge resets the I2C module
        super().pin_changed(change)

    def part_of(self, message: I2cMessage, tick: int) -> I2cMessage | None:
        taken = sum(message.tick_of(index) <= tick for index in range(message.taken))
        if not taken:
            return None
        return message._replace(data=message.data[:taken], taken=taken, spare_bits=0, lost=0)

    def receive(self, message: I2cMessage, index: int) -> Touch:
        data, taken, journal = message.data, message.taken, self.journal
        kinds = 0
        if message.spare_bits or not message.acked or taken < len(data):
            kinds = i2c_faults.transfer(self, message)
        if message.read:
            return self._read(message, index, kinds)
        if not (taken and message.acked):
            return kinds or PROBE, 0, 0
        pointer = data[0]
        self.pointer = pointer + taken - 1
        self.outcomes = ()
        if len(data) == 1 and not message.lost:
            return kinds or READ, pointer, pointer + 1
        skip = 1 - pointer  # from an address to its place in the data
        registers = self.chip.registers
        for run in registers.runs(pointer, taken - 1):
            register, first, stop, reserved = run
            values = data[first + skip : stop + skip]
            if register is None or register.access == "R":
                kinds |= WRITE
                if journal is not None:
                    i2c_faults.misplaced(self, journal, message, run)
            elif register.trigger:
                kinds |= self._trigger(register, values[0], index, message.tick_of(first + skip))
            else:
                kinds |= WRITE
                if journal is not None:
                    if reserved and reserved & int.from_bytes(values, "little"):
                        i2c_faults.reserved(self, journal, message, run)
                    if self.staged[first:stop] == values and self.written(first):
                        journal.repeated_writes += taken - 1 == stop - first
                self.staged[first:stop] = values
                self.origin[first:stop] = array("i", (index,)) * (stop - first)
                tick = message.tick_of(stop + skip - 1)
                if register not in registers.waits_for:
                    self.load(first, stop)
                    self.show(tick)
                self.wrote(register, first, stop, tick)
        if taken < len(data) or message.lost:
            kinds |= WRITE
            self._lose(message)
        elif 32 <= taken <= 33 and journal is not None:
            i2c_faults.note_buffer_limit(self, journal, message, index)
        return kinds, pointer, pointer + taken - 1 + message.lost

    def _trigger(self, register: Register, value: int, index: int, tick: int) -> int:
        refusal = self.refusal(register, value)
        self.outcomes += (refusal and refusal[0],)
        if self.journal is not None and (refusal or value != register.key):
            i2c_faults.trigger(self, self.journal, register, value, refusal, tick)
        kind = RESET if register.resets else UPDATE
        if refusal:
            return kind | ERROR
        if register.resets:
            self.reset(0, index, tick)
        for staged in register.loads:
            self.load(staged.address, staged.stop)
        self.show(tick)
        return kind

    def _lose(self, message: I2cMessage) -> None:
        """Bytes that went on after a NACK, or that a log left out, may or may not have landed."""
        first = message.data[0] + message.taken - 1
        count = len(message.data) - message.taken + message.lost
        if count > 1 or message.lost:
            self.pointer = None
            for register, low, stop, _ in self.chip.registers.runs(first, count):
                if register is not None and not register.trigger:
                    self.forget(low, stop, register not in self.chip.registers.waits_for)

    def _read(self, message: I2cMessage, index: int, kinds: int) -> Touch:
        if message.pointer is not None:
            self.pointer = message.pointer
        pointer, journal = self.pointer, self.journal
        if journal is not None:
            i2c_faults.readable(self, journal, message)
        if pointer is None or not message.acked:
            return kinds | READ, 0, 0
        changed = False
        for offset, value in enumerate(message.data):
            address = pointer + offset
            register = self.chip.registers.at.get(address)
            if register is None or register.access == "W" or register.trigger:
                continue
            tick = message.tick_of(offset) if offset < message.taken else message.end
            stored = register.stored >> 8 * ((address - register.address) % register.size) & 0xFF
            # Whether a staged register reads as staged or as live is not documented.
            agrees = not ((value ^ self.staged[address]) & stored) or not (
                (value ^ self.live[address]) & stored
            )
            if not agrees and journal is not None and journal.sure_of(self.origin[address]):
                i2c_faults.mismatch(self, journal, address, value, tick)
            if not agrees or self.origin[address] < 0 or stored != 0xFF & ~register.reserved:
                waiting = self.origin[address] != self.live_origin[address]
                seen_before = agrees and self.origin[address] >= 0 and stored
                self.stage(address, bytes([value]), self.origin[address] if seen_before else index)
                if not waiting:
                    changed |= self.live[address] != value
                    self.load(address, address + 1)
            self.answered(register, value, index, tick)
        if changed:
            self.show(message.tick_of(message.taken - 1) if message.taken else message.end)
        self.pointer = pointer + len(message.data) + message.lost
        return kinds | READ, pointer, self.pointer

    def review(self, journal: Journal, end: int) -> None:
        i2c_faults.cut_bursts(self, journal, end)

    def _payload(self, message: I2cMessage) -> tuple[int | None, bytes]:
        if not message.acked:
            return None, b""
        if message.read:
            return self.pointer if message.pointer is None else message.pointer, message.data
        return (message.data[0], message.data[1 : message.taken]) if message.taken else (None, b"")

    def accesses(self, message: I2cMessage) -> list[Access]:
        pointer, data = self._payload(message)
        if pointer is None:
            return []
        found = []
        for run in self.chip.registers.runs(pointer, len(data)):
            if (register := run.register) is not None:
                first, values = self._values(run, data[run.first - pointer : run.stop - pointer])
                for output, value in enumerate(values, first):
                    address = max(register.address + output * register.size, pointer)
                    offset = 8 * (address - pointer + (not message.read))
                    found.append(Access(register, output, value, message.read, 0, offset))
        return found

    def _values(self, run: Run, data: bytes) -> tuple[int, list[int]]:
        """Whole register values, though a burst may start or end in the middle of one."""
        register = run.register
        assert register is not None
        image = bytearray(self.staged)
        image[run.first : run.stop] = data
        first = register.output_at(run.first)
        last = (run.stop - 1 - register.address) // register.size
        return first, [register.value_in(image, output) for output in range(first, last + 1)]

    def word(self, before: Self, message: I2cMessage) -> Wording:
        pointer, data = before._payload(message)
        if not message.acked:
            words = [i2c_faults.refused_words(self, message)]
        elif message.read and not data:
            words = [f"read of {show_count(message.lost, 'byte')}, reply not recorded"]
        elif pointer is None:
            words = [f"read from an unknown register: {data.hex(' ')}" if data else "probe"]
        elif not data:
            words = [f"pointer <- {self.chip.name_byte(pointer)}"]
        else:
            outcomes = iter(self.outcomes)
            words = [
                self._run_words(
                    before, run, data[run.first - pointer : run.stop - pointer], message, outcomes
                )
                for run in self.chip.registers.runs(pointer, len(data))
            ]
        prefix = "read " if message.read and data and pointer is not None else ""
        return Wording(prefix + "; ".join(words + i2c_faults.ending_words(message)))

    def _run_words(
        self,
        before: Self,
        run: Run,
        data: bytes,
        message: I2cMessage,
        outcomes: Iterator[str | None],
    ) -> str:
        register, arrow = run.register, "=" if message.read else "<-"
        if register is None:
            shown = f"0x{data[0]:02X}" if len(data) == 1 else show_count(len(data), "byte")
            return f"{i2c_faults.span(run.first, run.stop)} {arrow} {shown}, undefined"
        if register.trigger and not message.read:
            words = register.name.lower()
            if data[0] != register.key:
                words += f" (0x{data[0]:02X})"
            if refusal := next(outcomes):
                return f"{words}: ignored, {refusal}"
            if register.resets:
                return f"{words}: all registers to their defaults"
            return f"{words}: {self.change_words(before)}"
        first, values = before._values(run, data)
        if register.count > 1:
            words = self.block_words(register, first, values, arrow)
        else:
            words = f"{register.name} {arrow} {self.value_words(register, values[0])}"
        if message.read:
            return words
        if register.access == "R":
            return f"{words}, read-only"
        span = slice(run.first, run.stop)
        return words + (", staged" if self.origin[span] != self.live_origin[span] else "")

    def _write_words(self, address: int, value: int) -> str:
        return f"w2@0x{self.address or 0:02x} 0x{address:02x} 0x{value:02x}"

    def instruction(self, position: int, changes: Mapping[int, int]) -> str:
        registers = self.chip.registers
        staged = (address for address in changes if registers.at[address] in registers.waits_for)
        writes = [self._write_words(address, value) for address, value in changes.items()]
        loads = dict.fromkeys(map(self.load_instruction, staged))
        return ", then ".join([f"write {', '.join(writes)}", *loads])

    def load_instruction(self, address: int) -> str:
        update = self.chip.registers.waits_for[self.chip.registers.at[address]]
        return f"update with {self._write_words(update.address, update.key)}"
