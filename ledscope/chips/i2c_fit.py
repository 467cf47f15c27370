"""Whether the traffic to one address fits a chip's register map and behaviour.

Other parts answer at the same addresses and have registers in the same places, while the firmware
under test may be faulty. So a chip is claimed on evidence that few others would give, and each
kind of misfit counts against it once, however often the firmware repeats it.
"""

from collections.abc import Hashable, Sequence

from ledscope.capture.messages import Ending, I2cMessage
from ledscope.chips.description import Chip
from ledscope.chips.model import Fit
from ledscope.chips.registers import Register

_SAMPLE = 600  # messages from the start, and as many spread over the rest
_COMMON = 0x14  # nearly every part has registers below this address


class _Evidence:
    def __init__(self, chip: Chip) -> None:
        self.chip = chip
        self.written: set[Register] = set()
        self.sound: set[Register] = set()  # written with valid values
        self.update = 0  # 2 with the datasheet's key, 1 with another value
        self.reset = 0
        self.wakes = False
        self.values: dict[int, int] = {}
        self.read_back: dict[int, int] = {}
        self.strays: set[int] = set()  # undefined addresses given non-zero values
        self.misfits: dict[Hashable, float] = {}

    def write(self, data: bytes) -> None:
        pointer = data[0]
        runs = self.chip.registers.runs(pointer, len(data) - 1)
        for register, first, stop, reserved in runs:
            values = data[first - pointer + 1 : stop - pointer + 1]
            if register is None or register.access == "R":
                self.strays.update(a for a, value in enumerate(values, first) if value)
                self.misfits["stray", first >> 2] = 1 if any(values) else 0.2
            elif register.loads:
                keyed = values[0] == register.key
                if self.written.intersection(register.loads) and (keyed or len(runs) == 1):
                    self.update = max(self.update, 1 + keyed)
            elif register.resets:
                self.read_back = {}
                if values[0] == register.key and len(data) == 2:
                    self.reset = 2 + (register.key != 0)
            else:
                self.written.add(register)
                self.values.update(enumerate(values, first))
                self.read_back.update(enumerate(values, first))
                if reserved & int.from_bytes(values, "little"):
                    self.misfits["reserved", register] = 1
                    continue
                self.sound.add(register)
                # Two data bytes here are how parts with 16-bit registers are configured.
                if first == self.chip.shutdown_address and len(data) != 3:
                    self.wakes |= bool(values[0] & 1)

    def read(self, pointer: int | None, data: bytes) -> None:
        if pointer is None:
            self.misfits["no pointer"] = 1
            return
        for address, value in enumerate(data, pointer):
            register = self.chip.registers.at.get(address)
            if register is None or register.access == "W":
                if address == pointer:
                    self.misfits["unreadable", register or address >> 2] = 1
            elif register.size == 1:
                before = self.read_back.setdefault(address, value)
                if (value ^ before) & register.stored or value & register.reserved:
                    self.misfits["changes", register] = 0.5

    def take(self, messages: Sequence[I2cMessage]) -> None:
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
            elif len(data) > 1:
                self.write(data)
                pointer, named = None, False
            elif not (message.refused or message.spare_bits):
                if named:  # single bytes that no read follows are how port expanders are driven
                    self.misfits["bare", data[0]] = 0.5
                pointer, named = data[0], True

    @property
    def whole_blocks(self) -> int:
        """Registers that were written for every output."""
        return sum(
            all(address in self.values for address in range(register.address, register.stop))
            for register in self.written
            if register.count > 1
        )


def _sample(messages: Sequence[I2cMessage]) -> Sequence[I2cMessage]:
    if len(messages) <= 2 * _SAMPLE:
        return messages
    stride = 4 * (len(messages) // _SAMPLE)
    later = (messages[at : at + 4] for at in range(_SAMPLE, len(messages), stride))
    return [*messages[:_SAMPLE], *(message for group in later for message in group)]


def fit(chip: Chip, messages: Sequence[I2cMessage]) -> Fit | None:
    seen = _Evidence(chip)
    seen.take(_sample(messages))
    whole = seen.whole_blocks
    score = len(seen.sound) + 2 * whole + seen.wakes + seen.update + seen.reset
    # Set-up alone counts if it reaches beyond the registers that every part has.
    setup = (seen.wakes or len(seen.sound) > 2) and any(r.stop > _COMMON for r in seen.sound)
    telling = seen.update == 2 or seen.reset or whole or setup
    against = sum(seen.misfits.values())
    # A larger sibling writes many registers that this chip lacks.
    sibling = len(seen.strays) > max(4, 0.8 * len(seen.values))
    if score < 3 or not telling or against > score - 2 or sibling or neighbour(messages):
        return None
    return Fit(score - against)


def neighbour(messages: Sequence[I2cMessage]) -> str | None:
    """A common part at this address whose traffic can pass for an LED driver's."""
    whole = (m for m in messages[:_SAMPLE] if m.ending is not Ending.OPEN)
    writes = [m.data[: m.taken] for m in whole if m.taken > 1 and not m.read]
    address = (messages[0].address or 0) if writes else 0
    if address >= 0x40 and _like_pca9685(writes):
        return "PCA9685"
    return "SSD1306" if address in (0x3C, 0x3D) and _like_ssd1306(writes) else None


def _like_pca9685(writes: list[bytes]) -> bool:
    """It has four bytes a channel from 06h to 45h: ON and OFF counts of 13 bits each."""
    counts = []
    for data in writes:
        whole_channels = data[0] % 4 == 2 and len(data) % 4 == 1
        for address, value in enumerate(data[1:], data[0]):
            if 6 <= address <= 0x45 or 0xFA <= address <= 0xFD:
                if address & 1 and value > 0x1F and not whole_channels:
                    return False
                counts.append(address)
    prescaled = any(data[0] == 0xFE for data in writes)
    options = [counts]
    if all(len(data) == 2 for data in writes) and len(counts) > 4:
        # Either end of the capture may fall among one channel's four writes.
        head, tail = (2 - counts[0]) % 4, (counts[-1] - 1) % 4
        if counts[-1] - counts[-max(tail, 1)] == max(tail, 1) - 1:
            options.append(counts[head : len(counts) - tail])
    # Both bytes of a count are written, and no ON count without its OFF count.
    return any(
        (known or prescaled)
        and all(a ^ 1 in known and (not a & 2 or a + 2 in known) for a in known)
        for known in map(set, options)
    )


def _like_ssd1306(writes: list[bytes]) -> bool:
    """It starts every write with a control byte that says command or data."""
    commands = (data[1] for data in writes if data[0] != 0x40)
    controls = {data[0] for data in writes}
    return controls <= {0x00, 0x40, 0x80, 0xC0} and (
        0x40 in controls or any(c > 1 for c in commands)
    )
