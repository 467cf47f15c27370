"""Whether the traffic to one address fits a chip's register map and behaviour.

Other parts answer at the same addresses and have registers in the same places, so a chip is
claimed only on evidence that it alone would give, and with few messages that it would not.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ledscope.capture.messages import I2cMessage
from ledscope.chips.description import Chip
from ledscope.chips.model import Fit
from ledscope.chips.registers import Register

_SAMPLE = 600  # messages from the start, and as many spread over the rest


@dataclass
class _Evidence:
    fitting: int = 0
    foreign: int = 0
    sound: set[Register] = field(default_factory=set)  # written with valid values
    whole: set[Register] = field(default_factory=set)  # written for every output
    updates: int = 0  # 2 with the datasheet's key, 1 with another value
    reset: int = 0
    wakes: bool = False
    values: dict[int, int] = field(default_factory=dict)
    strays: set[int] = field(default_factory=set)  # undefined addresses given non-zero values


def _write(chip: Chip, data: bytes, seen: _Evidence) -> bool:
    pointer = data[0]
    runs = chip.registers.runs(pointer, len(data) - 1)
    fits = True
    for register, first, stop, reserved in runs:
        values = data[first - pointer + 1 : stop - pointer + 1]
        if register is None or register.access == "R":
            seen.strays.update(a for a, value in enumerate(values, first) if value)
            fits = False
            continue
        fits &= not reserved & int.from_bytes(values, "little")
        seen.values.update(enumerate(values, first))
    if not fits:
        return False
    for register, first, _, _ in runs:
        assert register is not None
        value = data[first - pointer + 1]
        if register.loads:
            if seen.sound.intersection(register.loads) and (
                len(runs) == 1 or value == register.key
            ):
                seen.updates = max(seen.updates, 1 + (value == register.key))
        elif register.resets:
            if value == register.key and len(data) == 2:
                seen.reset = 2 + (register.key != 0)
        else:
            seen.sound.add(register)
            if first == chip.shutdown_address:
                seen.wakes |= bool(value & 1) and len(data) != 3
    return True


def _read(chip: Chip, pointer: int | None, data: bytes, seen: _Evidence) -> bool:
    if pointer is None:
        return False
    fits = True
    for address, value in enumerate(data, pointer):
        register = chip.registers.at.get(address)
        if register is None or register.access == "W":
            fits &= address > pointer and len(data) > 8  # a dump of the whole map may cross holes
        elif register.size == 1 and register.stored:
            before = seen.values.setdefault(address, value)
            fits &= not (value ^ before) & register.stored and not value & register.reserved
    return fits


def _gather(chip: Chip, messages: Sequence[I2cMessage]) -> _Evidence:
    seen = _Evidence()
    pointer = None
    for message in messages:
        data = message.data if message.read else message.data[: message.taken]
        if not (message.acked and data):
            continue
        if message.read:
            pointer = pointer if message.pointer is None else message.pointer
            fits = _read(chip, pointer, data, seen)
            pointer = None if pointer is None else pointer + len(data)
        elif len(data) == 1:
            named, pointer = pointer, data[0]
            if named is None or message.refused or message.spare_bits:
                continue
            fits = False  # pointers that no read follows are how port expanders are driven
        else:
            fits, pointer = _write(chip, data, seen), None
        seen.fitting += fits
        seen.foreign += not fits
    seen.whole = {
        register
        for register in seen.sound
        if register.count > 1
        and all(address in seen.values for address in range(register.address, register.stop))
    }
    return seen


def neighbour(messages: Sequence[I2cMessage]) -> str | None:
    """A common part whose traffic can pass for an LED driver's."""
    writes = [m.data[: m.taken] for m in _sample(messages) if m.taken > 1 and not m.read]
    if not writes:
        return None
    values = {a: value for data in writes for a, value in enumerate(data[1:], data[0])}
    # The PCA9685 has four bytes a channel from 06h: ON and OFF counts of 13 bits each.
    counts = {a: value for a, value in values.items() if a > 5}
    paired = all(
        a == 0xFE or (a ^ 1 in counts and (a <= 0x45 or 0xFA <= a <= 0xFD)) for a in counts
    )
    narrow = all(value < 0x20 for a, value in counts.items() if a & 1)
    switched_off = all(a + 2 in counts for a in counts if a & 2 and a <= 0x45)
    if counts and paired and narrow and switched_off:
        return "PCA9685"
    # The SSD1306 starts every write with a control byte that says command or data.
    if {data[0] for data in writes} <= {0x00, 0x40, 0x80, 0xC0} and any(
        max(data[1:]) > 7 for data in writes
    ):
        return "SSD1306"
    return None


def _sample(messages: Sequence[I2cMessage]) -> Sequence[I2cMessage]:
    if len(messages) <= 2 * _SAMPLE:
        return messages
    stride = 4 * (len(messages) // _SAMPLE)
    later = (messages[at : at + 4] for at in range(_SAMPLE, len(messages), stride))
    return [*messages[:_SAMPLE], *(message for group in later for message in group)]


def fit(chip: Chip, messages: Sequence[I2cMessage]) -> Fit | None:
    seen = _gather(chip, _sample(messages))
    if not seen.fitting:
        return None
    pattern = chip.registers.at[chip.pattern.taps[0].addresses[0]]
    score = len(seen.sound) + 2 * len(seen.whole) + seen.wakes + seen.updates + seen.reset
    share = seen.fitting / (seen.fitting + seen.foreign)
    if seen.updates or seen.reset:
        # A larger sibling writes many registers that this chip lacks.
        fits = score >= 3 and len(seen.strays) <= max(3, 0.8 * len(seen.values))
        fits &= share >= 0.6 or (score >= 5 and share >= 0.25) or score >= 7
    elif pattern in seen.sound:
        fits = (score >= 3 and share >= 0.8) or (score >= 5 and share >= 0.6)
    else:
        fits = score >= 4 and share >= 0.9 and (seen.wakes or bool(seen.whole))
    if not fits or (score < 8 and neighbour(messages)):
        return None
    return Fit(score * share)
