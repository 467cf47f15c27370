"""What the traffic to one address says for and against a chip's register map."""

from collections.abc import Hashable, Iterable, Sequence

from ledscope.capture.messages import I2cMessage
from ledscope.chipkit.datasheet import Datasheet
from ledscope.chipkit.i2c.frames import POINTER_SIZE, Burst
from ledscope.chipkit.registers import Register, Run

# What one kind of misfit counts against a chip, however often the firmware repeats it.
MISFIT = 1.0
DOUBT = 0.5
HARMLESS = 0.2  # zeros at an undefined address, as a loop that clears everything sends

# The points that an update or a reset scores for a chip. They rise as chance becomes less likely.
UPDATE_WITH_OTHER_VALUE = 1
UPDATE_WITH_KEY = 2
RESET_WITH_ANY_VALUE = 1  # the datasheet gives no key
RESET_WITH_ZERO = 2
RESET_WITH_KEY = 3  # one other than zero


class Evidence:
    """Follows the messages as the chip would, and notes what suits it and what does not."""

    def __init__(self, chip: Datasheet, messages: Sequence[I2cMessage]) -> None:
        self.chip = chip
        self.written: set[Register] = set()
        self.sound: set[Register] = set()  # written with valid values
        self.all_ones: set[Register] = set()  # written 0xFF, reserved bits and all
        self.stored: set[int] = set()  # the offsets of all those writes
        self.bursts: dict[range, int] = {}  # how often each span of offsets was one write
        self.wakes = False
        self.update_points = 0
        self.updates = 0  # how many came after new data
        self.reset_points = 0
        self.strays: dict[int, bool] = {}  # undefined offsets, and whether any value was not zero
        self.padding: set[int] = set()  # those that bursts only step over, with zeros
        self.replies = False  # a read brought data, which an idle or stuck line does not
        self._misplaced: dict[int, float] = {}  # for each four addresses with strays among them
        self._misfits: dict[Hashable, float] = {}
        self._page: int | None = None
        self._misprints = {register.misprinted_as: register for register in chip.registers}
        self._following = 0  # the address after the last write
        self._staged = False
        self._keys: dict[Register, set[int]] = {}
        self._read_back: dict[int, int] = {}
        self._any_reads = any(message.read for message in messages)
        self._weigh(messages)

    @property
    def keyed_update(self) -> bool:
        return self.update_points == UPDATE_WITH_KEY

    @property
    def keyed_reset(self) -> bool:
        return self.reset_points >= RESET_WITH_ZERO

    @property
    def against(self) -> float:
        return sum(self._misplaced.values()) + self.against_values

    @property
    def against_values(self) -> float:
        """Without the writes to undefined addresses."""
        return sum(self._misfits.values())

    @property
    def whole_blocks(self) -> list[Register]:
        """Registers that were written for every output."""
        blocks = (register for register in self.written if register.count > 1)
        return [each for each in blocks if self.stored.issuperset(range(each.offset, each.stop))]

    def _weigh(self, messages: Iterable[I2cMessage]) -> None:
        pointer = None
        named = False
        for message in messages:
            data = message.data if message.read else message.data[: message.taken]
            if not (message.acked and data):
                continue
            if message.read:
                pointer = pointer if message.pointer is None else message.pointer
                self._read(pointer, data)
                pointer, named = None if pointer is None else pointer + len(data), False
            elif len(data) > POINTER_SIZE:
                self._write(Burst(data[0], data[POINTER_SIZE:]))
                pointer, named = None, False
            elif not (message.refused or message.spare_bits):
                if named:  # single bytes that no read follows are how port expanders are driven
                    self._misfits["bare", data[0]] = DOUBT
                pointer, named = data[0], True

    def _on_some_page(self, address: int) -> bool:
        """While the page is not known, such an address says nothing either way."""
        registers = self.chip.registers
        unknown = self._page is None and registers.register_at(None, address) is None
        return unknown and any(registers.register_at(page, address) for page in registers.pages)

    def _write(self, burst: Burst) -> None:
        if self._on_some_page(burst.pointer):
            return
        runs = self.chip.registers.runs(self._page, burst.pointer, len(burst.data))
        span = range(runs[0].first, runs[0].first + len(burst.data))
        self.bursts[span] = self.bursts.get(span, 0) + 1
        for run in runs:
            register, values = run.register, burst.part(run)
            if register is None or register.access == "R":
                self._stray(run, values, inside=run is not runs[0] and run is not runs[-1])
            elif register.loads:
                self._update(register, values[0], alone=len(runs) == 1, last=run is runs[-1])
            elif register.resets:
                self._reset(register, values[0], alone=len(burst.data) == 1)
            else:
                self._store(register, run, values, len(burst.data))
            self._following = run.address + run.size

    def _stray(self, run: Run, values: bytes, inside: bool) -> None:
        only_passed = inside and not any(values)
        for offset, value in enumerate(values, run.first):
            if only_passed and offset not in self.strays:
                self.padding.add(offset)
            elif not inside or value:
                self.padding.discard(offset)
            self.strays[offset] = self.strays.get(offset, False) or bool(value)
        if meant := self._misprints.get(run.first):
            self._note_written(meant)
            self.sound.add(meant)
        key, weight = run.first >> 2, MISFIT if any(values) else HARMLESS
        self._misplaced[key] = max(self._misplaced.get(key, 0), weight)

    def _update(self, register: Register, value: int, alone: bool, last: bool) -> None:
        if register.key is None:
            # Any value will do, so only the write's form shows that an update was meant. Firmware
            # has no reason to vary the value, as it would for data.
            keyed = last
            self._keys.setdefault(register, set()).add(value)
            if len(self._keys[register]) > 2:
                self._misfits["varies", register] = 2 * MISFIT
        else:
            keyed = value == register.key
        if self.written.intersection(register.loads) and (keyed or alone):
            points = UPDATE_WITH_KEY if keyed else UPDATE_WITH_OTHER_VALUE
            self.update_points = max(self.update_points, points)
            self.updates += self._staged
        self._staged = False

    def _reset(self, register: Register, value: int, alone: bool) -> None:
        self._read_back = {}
        if register.key is None and (not alone or self._following == register.address):
            self._misfits["through", register] = MISFIT  # it wipes what the same sweep has set
        elif alone and register.key is None:
            self.reset_points = RESET_WITH_ANY_VALUE
        elif alone and value == register.key:
            self.reset_points = RESET_WITH_KEY if value else RESET_WITH_ZERO

    def _note_written(self, register: Register) -> None:
        self.written.add(register)
        self._staged |= register in self.chip.registers.waits_for

    def _store(self, register: Register, run: Run, values: bytes, burst_size: int) -> None:
        shutdown = self.chip.shutdown
        self._note_written(register)
        self.stored.update(range(run.first, run.stop))
        if self._any_reads:
            self._read_back.update(enumerate(values, run.first))
        if run.reserved & int.from_bytes(values, "little"):
            # Firmware that writes all ones for "on" does so everywhere, which is one mistake.
            if all_ones := set(values) == {0xFF}:
                self.all_ones.add(register)
            self._misfits["reserved", None if all_ones else register] = MISFIT
            return
        self.sound.add(register)
        if register.selects_page:
            self._page = values[0]
        # Two data bytes here are how parts with 16-bit registers are configured.
        if shutdown and run.first == shutdown.fields[0].offset() and burst_size != 2:
            self.wakes |= shutdown.fields[0].read(values, base=-run.first) == shutdown.on[0]

    def _read(self, pointer: int | None, data: bytes) -> None:
        self.replies |= bool(data.strip(b"\x00\xff"))
        if pointer is None:
            self._misfits["no pointer"] = MISFIT
        elif not self._on_some_page(pointer):
            for run in self.chip.registers.runs(self._page, pointer, len(data)):
                register = run.register
                if register is None or register.access == "W":
                    if run.address == pointer:
                        self._misfits["unreadable", register or pointer >> 2] = MISFIT
                elif register.size == 1:
                    self._compare(register, run.first, Burst(pointer, data).part(run))

    def _compare(self, register: Register, first: int, values: bytes) -> None:
        """A register reads back what was written to it, or what it read before."""
        for offset, value in enumerate(values, first):
            before = self._read_back.setdefault(offset, value)
            if (value ^ before) & register.stored or value & register.reserved:
                self._misfits["changes", register] = DOUBT
