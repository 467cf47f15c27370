"""Findings that any of the I2C drivers can give."""

from typing import TYPE_CHECKING

from ledscope.capture.messages import Ending, I2cMessage
from ledscope.chips.description import Chip
from ledscope.chips.model import ERROR, Journal
from ledscope.chips.registers import Register, Run
from ledscope.chips.words import field_words
from ledscope.units import show_count

if TYPE_CHECKING:
    from ledscope.chips.i2c import I2cModel

BUFFER = 32  # bytes, in Arduino's Wire with the register byte and in SMBus block writes without


def span(first: int, stop: int) -> str:
    return f"{first:02X}h" if stop == first + 1 else f"{first:02X}h-{stop - 1:02X}h"


def write_only(chip: Chip) -> bool:
    return all(register.access == "W" for register in chip.registers)


def _was_cut(message: I2cMessage) -> bool:
    return bool(message.spare_bits) and message.ending is not Ending.OPEN


def address_unfinished(message: I2cMessage) -> bool:
    return message.spare_bits == 8 and not message.data and not message.acked


def refused_words(model: "I2cModel", message: I2cMessage) -> str:
    if address_unfinished(message):
        return "address"
    if message.read:
        return "read not acknowledged" + (": the chip is write-only" * write_only(model.chip))
    return "address not acknowledged"


def ending_words(message: I2cMessage) -> list[str]:
    words = []
    if message.acked and message.refused:
        words.append(f"byte {message.taken + 1} not acknowledged")
    if _was_cut(message):
        words.append(f"cut after {show_count(message.spare_bits, 'bit')} of a byte")
    elif message.ending is Ending.OPEN:
        words.append("the capture ends here")
    if message.lost and message.data:
        words.append(f"{show_count(message.lost, 'more byte')} missing from the log")
    return words


def transfer(model: "I2cModel", message: I2cMessage) -> int:
    """Notes a refused or cut byte. Unanswered addresses are judged for the bus as a whole."""
    cut, refused = _was_cut(message), message.acked and message.refused
    if (journal := model.journal) is not None:
        if cut:
            by = "STOP" if message.ending is Ending.STOP else "START"
            journal.add(
                "truncated",
                message.end,
                f"A {by} came after {show_count(message.spare_bits, 'bit')} of a byte. A byte "
                "takes effect at its ACK, so that one was lost.",
            )
        if refused:
            what = "the register address"
            if message.taken:
                address = message.data[0] + message.taken - 1
                what = f"the byte for {model.chip.name_byte(address)}"
            journal.add(
                "data-nack",
                message.tick_of(message.taken),
                f"The chip did not acknowledge {what}, so it did not take effect and the rest of "
                "the transfer is lost or uncertain.",
            )
    unanswered = not message.acked and not address_unfinished(message)
    return ERROR if cut or refused or unanswered else 0


def _probably_meant(chip: Chip, address: int, value: int) -> Register | None:
    """The update or reset register that a lone write to an undefined address resembles."""
    near = [
        register
        for register in chip.registers
        if register.trigger
        and value == register.key
        and (
            address >> 4 == register.address >> 4
            or address & 0xF == register.address & 0xF
            or address == int(f"{register.address:x}", 10 if register.address & 0xF < 10 else 16)
            or register.key != 0
        )
    ]
    return min(near, key=lambda register: abs(register.address - address), default=None)


def misplaced(model: "I2cModel", journal: Journal, message: I2cMessage, run: Run) -> None:
    """A write to an undefined or read-only address."""
    chip, pointer = model.chip, message.data[0]
    tick, where = message.tick_of(run.first - pointer + 1), span(run.first, run.stop)
    if run.register is not None:
        journal.add(
            "read-only-write",
            tick,
            f"{run.register.name} ({where}) was written, but it is read-only.",
        )
        return
    words, fix = f"A write went to {where}, but the {chip.title} has no such register.", None
    value = message.data[run.first - pointer + 1]
    if run.first > pointer:
        words = f"A burst from {pointer:02X}h ran on into {where}, which is undefined."
        fix = f"End the burst at {run.first - 1:02X}h."
    elif run.stop < pointer + message.taken - 1:
        fix = f"The burst runs on into {chip.name_byte(run.stop)}: it probably should start there."
    elif message.taken == 2 and (meant := _probably_meant(chip, pointer, value)):
        name = meant.name.lower()
        words += f" The firmware probably meant {meant.address:02X}h ({name})."
        fix = f"Write 0x{meant.key:02X} to {meant.address:02X}h for the {name}."
    else:
        nearest = min(chip.registers.at, key=lambda address: abs(address - pointer))
        fix = f"Check the address: the nearest register is {chip.name_byte(nearest)}."
    journal.add("unknown-register", tick, words, fix, key=run.first)


def reserved(model: "I2cModel", journal: Journal, message: I2cMessage, run: Run) -> None:
    register, skip = run.register, 1 - message.data[0]
    assert register is not None
    address = next(
        a for a in range(run.first, run.stop) if message.data[a + skip] & register.reserved
    )
    value = message.data[address + skip]
    bits = ", ".join(
        f"D{bit}" for bit in range(7, -1, -1) if (value & register.reserved) >> bit & 1
    )
    journal.add(
        "reserved-bits",
        message.tick_of(address + skip),
        f"{model.chip.name_byte(address)} was written 0x{value:02X}, which sets reserved {bits}. "
        f"The chip sees {field_words(register, value)}.",
        f"Keep to the bits in 0x{0xFF & ~register.reserved:02X}; a field may be shifted too far.",
        key=register,
    )


def trigger(
    model: "I2cModel",
    journal: Journal,
    register: Register,
    value: int,
    refusal: tuple[str, str] | None,
    tick: int,
) -> None:
    name = f"{register.name.lower()} ({register.address:02X}h)"
    if refusal:
        code = "reset-ignored" if register.resets else "update-ignored"
        words = f"The {name} was ignored: {refusal[0]}."
        # It is an error only if the data never arrives, which `update-missing` tells.
        journal.add(code, tick, words, refusal[1], key=refusal, severity="warning")
    else:
        journal.add(
            "trigger-value",
            tick,
            f"The {name} was written 0x{value:02X} where the datasheet asks for "
            f"0x{register.key:02X}. It is taken as done, but nothing guarantees that.",
            f"Write 0x{register.key:02X} to {register.address:02X}h.",
            key=register,
        )


def readable(model: "I2cModel", journal: Journal, message: I2cMessage) -> None:
    chip, pointer = model.chip, model.pointer
    register = None if pointer is None else chip.registers.at.get(pointer)
    if write_only(chip):
        words = f"The firmware tried to read, but the {chip.title} is write-only."
    elif pointer is None or not message.acked or (register and register.access != "W"):
        return
    elif register is None:
        words = f"{pointer:02X}h was read, but the {chip.title} has no such register."
    else:
        words = f"{chip.name_byte(pointer)} was read, but it is write-only."
    journal.add("read-unsupported", message.start, words, key=words)


def mismatch(model: "I2cModel", journal: Journal, address: int, value: int, tick: int) -> None:
    register = model.chip.registers.at[address]
    words = (
        f"{model.chip.name_byte(address)} read back as 0x{value:02X}, but it should hold "
        f"0x{model.staged[address]:02X}."
    )
    if value == model.chip.registers.defaults[address]:
        words += " That is its default, as if the chip had lost power or been reset."
    journal.add("readback-mismatch", tick, words, key=register)


def note_buffer_limit(model: "I2cModel", journal: Journal, message: I2cMessage, index: int) -> None:
    following = message.data[0] + message.taken - 1
    register = model.chip.registers.at.get(following)
    if register is not None and register.count > 1 and following > register.address:
        cuts = journal.notes.setdefault("cuts", {})
        first = cuts.get(following)
        if first is None or model.origin[following] > first[0]:
            first = index, message, 0
        cuts[following] = first[0], first[1], first[2] + 1


def cut_bursts(model: "I2cModel", journal: Journal, end: int) -> None:
    for following, (index, message, count) in journal.notes.get("cuts", {}).items():
        # A lone burst that ends the capture may yet be followed by the rest.
        ending = index == journal.last_message and end - message.end < message.end - message.start
        if model.origin[following] > index or ending:
            continue
        chip, register = model.chip, model.chip.registers.at[following]
        outputs = range(register.output_at(following), register.count)
        journal.add(
            "burst-cut",
            message.end,
            f"Bursts from {message.data[0]:02X}h stop after {BUFFER} bytes"
            f"{'' if message.taken == BUFFER else ' of data'}, the limit of "
            f"{'Arduino Wire' if message.taken == BUFFER else 'an SMBus block write'}, and leave "
            f"{chip.name_outputs(outputs)} {register.name} unwritten.",
            f"Send {span(following, register.stop)} in a second burst, or enlarge the buffer.",
            key=following,
            count=count,
            # Exactly 32 channels in use is too common to be called a fault.
            severity="warning" if message.taken == BUFFER else "info",
            outputs=[chip.output_names[output] for output in outputs],
        )
