"""Whether the traffic to one address fits a chip's register map and behaviour.

Other parts answer at the same addresses and have registers in the same places, while the firmware
under test may be faulty. So a chip is claimed on evidence that few others would give, and each
kind of misfit counts against it once, however often the firmware repeats it.
"""

from collections.abc import Hashable, Iterable

import numpy as np

from ledscope.arrays import Column
from ledscope.buses.table import MessageTable
from ledscope.capture.messages import Ending, I2cMessage
from ledscope.chipkit.datasheet import Datasheet, LookAlike
from ledscope.chipkit.i2c.frames import Burst, written_burst, written_bytes
from ledscope.chipkit.model import Fit
from ledscope.chipkit.registers import Register, Run

_SAMPLE = 600  # messages from the start, and as many spread over the rest
_MESSAGES_AT_ONCE = 1 << 14
_COMMON = 0x14  # nearly every part has registers below this address


class _Evidence:
    """What speaks for and against one chip."""

    def __init__(self, chip: Datasheet) -> None:
        self.chip = chip
        self.page: int | None = None
        self.written: set[Register] = set()
        self.sound: set[Register] = set()  # written with valid values
        self.update = 0  # 2 with the datasheet's key, 1 with another value
        self.reset = 0
        self.wakes = False
        self.values: dict[int, int] = {}
        self.read_back: dict[int, int] = {}
        self.strays: set[int] = set()  # undefined addresses given non-zero values
        self.misfits: dict[Hashable, float] = {}

    def write(self, burst: Burst) -> None:
        runs = self.chip.registers.runs(self.page, burst.pointer, len(burst.data))
        for run in runs:
            register, values = run.register, burst.part(run)
            if register is None or register.access == "R":
                self.strays.update(a for a, value in enumerate(values, run.first) if value)
                self.misfits["stray", run.first >> 2] = 1 if any(values) else 0.2
            elif register.loads:
                keyed = register.takes_key(values[0])
                if self.written.intersection(register.loads) and (keyed or len(runs) == 1):
                    self.update = max(self.update, 1 + keyed)
            elif register.resets:
                self.read_back = {}
                if register.takes_key(values[0]) and len(burst.data) == 1:
                    self.reset = 3 if register.key else 2  # a key other than zero is rarer
            else:
                self._store(register, run, burst)

    def _store(self, register: Register, run: Run, burst: Burst) -> None:
        values, shutdown = burst.part(run), self.chip.shutdown
        self.written.add(register)
        self.values.update(enumerate(values, run.first))
        self.read_back.update(enumerate(values, run.first))
        if run.reserved & int.from_bytes(values, "little"):
            self.misfits["reserved", register] = 1
            return
        self.sound.add(register)
        if register.selects_page:
            self.page = values[0]
        # Two data bytes here are how parts with 16-bit registers are configured.
        if shutdown and run.first == shutdown.fields[0].offset() and len(burst.data) != 2:
            self.wakes |= shutdown.fields[0].read(values, base=-run.first) == shutdown.on[0]

    def read(self, pointer: int | None, data: bytes) -> None:
        if pointer is None:
            self.misfits["no pointer"] = 1
            return
        for address, value in enumerate(data, pointer):
            register = self.chip.registers.register_at(self.page, address)
            if register is None or register.access == "W":
                if address == pointer:
                    self.misfits["unreadable", register or address >> 2] = 1
            elif register.size == 1:
                offset = self.chip.registers.offset_of(self.page, address)
                before = self.read_back.setdefault(offset, value)
                if (value ^ before) & register.stored or value & register.reserved:
                    self.misfits["changes", register] = 0.5

    def weigh(self, messages: Iterable[I2cMessage]) -> None:
        pointer = None
        named = False
        for message in messages:
            data = message.data if message.read else message.data[: message.taken]
            if not (message.acked and data):
                continue
            if message.read:
                pointer = pointer if message.pointer is None else message.pointer
                self.read(pointer, data)
                pointer, named = None if pointer is None else pointer + len(data), False
            elif (burst := written_burst(message)) and burst.data:
                self.write(burst)
                pointer, named = None, False
            elif not (message.refused or message.spare_bits):
                if named:  # single bytes that no read follows are how port expanders are driven
                    self.misfits["bare", data[0]] = 0.5
                pointer, named = data[0], True

    @property
    def whole_blocks(self) -> int:
        """Registers that were written for every output."""
        return sum(
            all(offset in self.values for offset in range(register.offset, register.stop))
            for register in self.written
            if register.per_output
        )


def _sample(messages: MessageTable[I2cMessage]) -> MessageTable[I2cMessage]:
    if len(messages) <= 2 * _SAMPLE:
        return messages
    groups = np.arange(_SAMPLE, len(messages), 4 * (len(messages) // _SAMPLE))
    later = (groups[:, None] + np.arange(4)).ravel()
    return messages.take(np.concatenate((np.arange(_SAMPLE), later[later < len(messages)])))


def fit(chip: Datasheet, messages: MessageTable[I2cMessage]) -> Fit | None:
    seen = _Evidence(chip)
    seen.weigh(_sample(messages))
    whole = seen.whole_blocks
    score = len(seen.sound) + 2 * whole + seen.wakes + seen.update + seen.reset
    # Set-up alone counts if it reaches beyond the registers that every part has.
    setup = (seen.wakes or len(seen.sound) > 2) and any(r.stop > _COMMON for r in seen.sound)
    telling = seen.update == 2 or seen.reset or whole or setup
    against = sum(seen.misfits.values())
    # A larger sibling writes many registers that this chip lacks.
    sibling = len(seen.strays) > max(4, 0.8 * len(seen.values))
    if score < 3 or not telling or against > score - 2 or sibling:
        return None
    return None if look_alike(chip.look_alikes, messages) else Fit(score - against)


def look_alike(parts: Iterable[LookAlike], messages: MessageTable[I2cMessage]) -> LookAlike | None:
    """The first of these parts that the traffic to one address is like."""
    address = messages[0].address if len(messages) else None
    if not (possible := [part for part in parts if address in part.addresses]):
        return None
    whole = (m for m in messages[:_SAMPLE] if m.ending is not Ending.OPEN)
    writes = [m.data[: m.taken] for m in whole if m.taken > 1 and not m.read]
    return next((part for part in possible if writes and part.matches(writes)), None)


def bytes_for(
    chip: Datasheet, register: Register, messages: MessageTable[I2cMessage]
) -> tuple[Column, Column]:
    """The offset and value of every byte that these messages write to a register."""
    size, selector = register.stop - register.offset, chip.registers.page_selector
    found, page = [(np.zeros(0, np.intp), np.zeros(0, np.uint8))], -1
    for first in range(0, len(messages), _MESSAGES_AT_ONCE):
        sent = written_bytes(messages[first : first + _MESSAGES_AT_ONCE])
        inside = sent.addresses - register.address
        wanted = (inside >= 0) & (inside < size)
        if register.page is not None and selector is not None:
            selects = sent.addresses == selector.address
            pages = np.append(page, sent.values[selects])
            wanted &= pages[selects.cumsum()] == register.page.number
            page = pages[-1]
        found.append((register.offset + inside[wanted], sent.values[wanted]))
    offsets, values = map(np.concatenate, zip(*found, strict=True))
    return offsets, values
