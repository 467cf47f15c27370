"""Findings about a cascade's frames."""

from typing import TYPE_CHECKING

from ledscope.capture.messages import SpiFrame
from ledscope.chips.commands import EACH, MIRROR, REPLY, SHARED, Command, Reading
from ledscope.chips.model import Journal
from ledscope.chips.registers import Register
from ledscope.chips.words import field_words, length_cause
from ledscope.units import show_count, show_ranges

if TYPE_CHECKING:
    from ledscope.chips.cascade import CascadeModel


def taken(model: "CascadeModel", journal: Journal, reading: Reading, tick: int) -> None:
    """Checks on a frame of the right length."""
    if any(part.data for part in reading.parts):
        journal.notes.pop("bytewise", None)
    if reading.layout and journal.facts.setdefault("layout", reading.layout) != reading.layout:
        journal.facts["layout"] = f"both {EACH} and {SHARED}"
    if reading.wrong_edge:
        edge, modes = ("falling", "1 or 2") if reading.falling else ("rising", "0 or 3")
        journal.add(
            "wrong-edge",
            tick,
            f"The data changes with the {edge} clock edge, on which the chip samples it while "
            f"{model.sample_falling.name} = {reading.falling:d}. What the chip received is "
            "uncertain; ledscope shows what was meant, as assumed.",
            f"Use SPI mode {modes}, so that the data is steady on the {edge} edge.",
        )
    for command in reading.commands:
        if (register := command.register) is None:
            continue
        if command.read:
            model.asked(journal, register, tick)
            continue
        model.check(journal, register, tick)
        if not register.reserved:
            continue
        values = (part.values[0] for part in reading.parts if part.command is command)
        if bad := next((value for value in values if value & register.reserved), 0):
            bits = (bit for bit in range(8 * register.size) if (bad & register.reserved) >> bit & 1)
            journal.add(
                "reserved-bits",
                tick,
                f"{register.name} was written {register.hex(bad)}, which sets undefined bits "
                f"{show_ranges(bits)}. The chip sees {field_words(register, bad)}.",
                "Send the top bit first, and the undefined upper bits as 0.",
                key=register,
            )


def rejected(model: "CascadeModel", journal: Journal, reading: Reading, tick: int) -> None:
    """A frame that the chain cannot take."""
    grammar, data, bits = model.grammar, reading.data, reading.bits
    command = grammar.command(data, bits)
    if bits == 8 and (journal.notes.get("bytewise") or (command and command.size)):
        journal.notes["bytewise"] = True
        journal.add(
            "frame-length",
            tick,
            "CS/LAT rises after 8 bits, a command without its data, so nothing is applied. Likely "
            "cause: the SPI unit toggles the select line for every byte.",
            "Drive the line as a GPIO, and hold it low for the whole frame.",
            key="bytewise",
        )
    elif bits < 8:
        words = f"A frame has {show_count(bits, 'bit')}, too few for the 8 of a command."
        journal.add("frame-length", tick, f"{words} Likely cause: noise on CS/LAT or the clock.")
    elif command is None:
        _unknown(model, journal, data[0], bits, tick)
    elif bits in (lengths := grammar.lengths(command, model.count)):
        codes = data[:: 1 + command.size]
        stray = next(code for code in codes if grammar.commands.get(code) is not command)
        words = f"A frame to {command.name} has 0x{stray:02X} where another chip's command belongs."
        journal.add(
            "unknown-command", tick, words, "Send the command again for each chip.", key=stray
        )
    else:
        expected = model.expected(command, bits)
        chip_bits = 8 * command.size + 8 * (expected == lengths[0])
        cause, fix = length_cause(bits, expected, chip_bits if command.size else 0)
        if command.read and bits > 8 * REPLY:
            cause = "The reply was clocked without a latch after the command."
            fix = "Pulse CS/LAT after the read command, then clock the reply."
        journal.add(
            "frame-length",
            tick,
            f"A frame to {command.name} has {bits} bits, where {expected} are expected for "
            f"{show_count(model.count, 'chip')}. Nothing from it is applied. {cause}",
            fix,
            key=(command, bits),
        )


def _unknown(model: "CascadeModel", journal: Journal, code: int, bits: int, tick: int) -> None:
    words, fix = f"A frame starts with 0x{code:02X}, which is no command.", None
    mirrored = model.grammar.commands.get(MIRROR[code])
    if mirrored and bits in model.grammar.lengths(mirrored, model.count):
        words += f" With its bits reversed it would {mirrored.name}."
        fix = "Send the most significant bit first."
    journal.add("unknown-command", tick, words, fix, key=code)


def reply_length(model: "CascadeModel", journal: Journal, asked: Command, frame: SpiFrame) -> None:
    expected = 8 * REPLY * model.count
    journal.add(
        "frame-length",
        frame.end,
        f"The reply to {asked.name} was clocked for {frame.bits} bits, where {expected} are "
        f"expected. {length_cause(frame.bits, expected, 8 * REPLY)[0]}",
        f"After a read command, clock {expected} bits before the next command.",
        key=("reply", frame.bits),
    )


def mismatch(
    journal: Journal, register: Register, position: int, value: int, held: int, tick: int
) -> None:
    journal.add(
        "readback-mismatch",
        tick,
        f"{register.name} read back as {register.hex(value)}, but it should hold "
        f"{register.hex(held)}: {field_words(register, value, held)}.",
        key=(register, position),
        device=journal.labels[position],
    )
