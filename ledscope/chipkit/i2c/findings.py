"""Findings about single transactions, which any of the I2C chips can give."""

from typing import NamedTuple

from ledscope.capture.messages import Ending, I2cMessage
from ledscope.chipkit.datasheet import Datasheet
from ledscope.chipkit.i2c.frames import POINTER_SIZE, Burst, show_addresses
from ledscope.chipkit.journal import Journal
from ledscope.chipkit.registers import Register, Run
from ledscope.chipkit.state import ChipState
from ledscope.chipkit.wording import describe_fields
from ledscope.units import show_count


class Refusal(NamedTuple):
    """Why a chip ignores an update or a reset, and what to do about it."""

    reason: str
    fix: str


def report_cut_byte(journal: Journal, message: I2cMessage) -> None:
    by = "STOP" if message.ending is Ending.STOP else "START"
    journal.add(
        "truncated",
        message.end,
        f"A {by} came after {show_count(message.spare_bits, 'bit')} of a byte. A byte takes "
        "effect at its ACK, so that one was lost.",
    )


def report_data_nack(
    chip: Datasheet, journal: Journal, message: I2cMessage, offset: int | None
) -> None:
    """`offset` is what the refused byte was for, or None if it was the pointer."""
    what = "the register address" if offset is None else f"the byte for {chip.name_byte(offset)}"
    journal.add(
        "data-nack",
        message.tick_of(message.taken),
        f"The chip did not acknowledge {what}, so it did not take effect and the rest of the "
        "transfer is lost or uncertain.",
    )


def _probably_meant(chip: Datasheet, address: int, value: int) -> Register | None:
    """The update or reset register that a lone write to an undefined address resembles."""

    def resembles(register: Register) -> bool:
        digits = f"{register.address:x}"
        one_digit_off = (
            address >> 4 == register.address >> 4 or address & 0xF == register.address & 0xF
        )
        typed_as_decimal = digits.isdecimal() and address == int(digits)
        return one_digit_off or typed_as_decimal or bool(register.key)

    near = [r for r in chip.registers if r.trigger and r.takes_key(value) and resembles(r)]
    return min(near, key=lambda register: abs(register.address - address), default=None)


def report_misplaced_write(
    chip: Datasheet, journal: Journal, message: I2cMessage, burst: Burst, run: Run
) -> None:
    """A write to an undefined or read-only address."""
    tick = message.tick_of(burst.index_of(run.address))
    where = show_addresses(run.address, run.address + run.size)
    if run.register is not None:
        text = f"{run.register.name} ({where}) was written, but it is read-only."
        journal.add("read-only-write", tick, text)
        return
    text = f"A write went to {where}, but the {chip.title} has no such register."
    if run.address > burst.pointer:
        text = f"A burst from {burst.pointer:02X}h ran on into {where}, which is undefined."
        fix = f"End the burst at {run.address - 1:02X}h."
    elif run.size < len(burst.data):
        fix = f"The burst runs on into {chip.name_byte(run.stop)}: it probably should start there."
    elif run.size == 1 and (meant := _probably_meant(chip, burst.pointer, burst.data[0])):
        name = meant.name.lower()
        text += f" The firmware probably meant {meant.address:02X}h ({name})."
        fix = f"Write 0x{meant.key or 0:02X} to {meant.address:02X}h for the {name}."
    else:
        nearest = min(chip.registers.at, key=lambda offset: abs(offset - run.first))
        fix = f"Check the address: the nearest register is {chip.name_byte(nearest)}."
    journal.add("unknown-register", tick, text, fix, key=run.first)


def report_reserved_bits(
    chip: Datasheet, journal: Journal, message: I2cMessage, burst: Burst, run: Run
) -> None:
    register, data = run.register, burst.part(run)
    assert register is not None
    masks = run.reserved.to_bytes(run.size, "little")
    byte = next(n for n in range(run.size) if data[n] & masks[n])
    value, mask = data[byte], masks[byte]
    bits = ", ".join(f"D{bit}" for bit in range(7, -1, -1) if (value & mask) >> bit & 1)
    shift = 8 * ((run.first + byte - register.offset) % register.size)
    journal.add(
        "reserved-bits",
        message.tick_of(burst.index_of(run.address + byte)),
        f"{chip.name_byte(run.first + byte)} was written 0x{value:02X}, which sets reserved "
        f"{bits}. The chip sees {describe_fields(register, value << shift)}.",
        f"Keep to the bits in 0x{0xFF & ~mask:02X}; a field may be shifted too far.",
        key=register,
    )


def _trigger_name(register: Register) -> str:
    return f"{register.name.lower()} ({register.address:02X}h)"


def report_ignored(journal: Journal, register: Register, refusal: Refusal, tick: int) -> None:
    code = "reset-ignored" if register.resets else "update-ignored"
    text = f"The {_trigger_name(register)} was ignored: {refusal.reason}."
    # It is an error only if the data never arrives, which `update-missing` tells.
    journal.add(code, tick, text, refusal.fix, key=refusal, severity="warning")


def report_trigger_value(journal: Journal, register: Register, value: int, tick: int) -> None:
    journal.add(
        "trigger-value",
        tick,
        f"The {_trigger_name(register)} was written 0x{value:02X} where the datasheet asks for "
        f"0x{register.key:02X}. It is taken as done, but nothing guarantees that.",
        f"Write 0x{register.key:02X} to {register.address:02X}h.",
        key=register,
    )


def report_unsupported_read(
    chip: Datasheet, journal: Journal, message: I2cMessage, offset: int | None
) -> None:
    """Raises nothing if the register at `offset` can be read, or is not known."""
    register = None if offset is None else chip.registers.at.get(offset)
    if chip.registers.write_only:
        text, key = f"The firmware tried to read, but the {chip.title} is write-only.", None
    elif offset is None or not message.acked or (register and register.access != "W"):
        return
    elif register is None:
        name, key = chip.name_byte(offset), offset
        text = f"{name} was read, but the {chip.title} has no such register."
    else:
        text = f"{chip.name_byte(offset)} was read, but it is write-only."
        key = offset - (offset - register.offset) % register.size
    journal.add("read-unsupported", message.start, text, key=key)


def report_mismatch(state: ChipState, journal: Journal, offset: int, value: int, tick: int) -> None:
    chip = state.chip
    text = (
        f"{chip.name_byte(offset)} read back as 0x{value:02X}, but it should hold "
        f"0x{state.staged[offset]:02X}."
    )
    if value == chip.registers.defaults[offset]:
        text += " That is its default, as if the chip had lost power or been reset."
    journal.add("readback-mismatch", tick, text, key=chip.registers.at[offset])


BUFFER = 32  # bytes, in Arduino's Wire with the register byte and in SMBus block writes without
BUFFER_LIMITS = (BUFFER, BUFFER + POINTER_SIZE)


class CutBursts(NamedTuple):
    """Bursts that stopped at a buffer's limit, in the middle of a block."""

    event: int  # the first of them
    message: I2cMessage
    repeats: int


def report_cut_bursts(chip: Datasheet, journal: Journal, following: int, cut: CutBursts) -> None:
    """`following` is the offset of the first byte that they left unwritten."""
    register, message = chip.registers.at[following], cut.message
    elements = range(register.element_at(following), register.count)
    wire = message.taken == BUFFER
    library = "Arduino Wire" if wire else "an SMBus block write"
    first = chip.registers.address_of(following)
    journal.add(
        "burst-cut",
        message.end,
        f"Bursts from {message.data[0]:02X}h stop after {BUFFER} bytes"
        f"{'' if wire else ' of data'}, the limit of {library}, and leave "
        f"{chip.name_elements(register, elements)} unwritten.",
        f"Send {show_addresses(first, first + register.stop - following)} in a second burst, or "
        "enlarge the buffer.",
        key=following,
        count=cut.repeats,
        # Exactly 32 channels in use is too common to be called a fault.
        severity="warning" if wire else "info",
        outputs=chip.output_names(register.outputs_of(elements)),
    )
