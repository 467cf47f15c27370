"""Findings about single transactions, which any of the I2C chips can give."""

from typing import NamedTuple

from ledscope.capture.messages import Ending, I2cMessage
from ledscope.chipkit.datasheet import Datasheet
from ledscope.chipkit.i2c.frames import Burst, show_addresses
from ledscope.chipkit.journal import Journal
from ledscope.chipkit.registers import Register, Run
from ledscope.chipkit.state import ChipState
from ledscope.chipkit.wording import describe_fields
from ledscope.findings import Severity
from ledscope.units import show_count


class Refusal(NamedTuple):
    """Why a chip ignores an update or a reset, and what to do about it."""

    reason: str
    fix: str
    mistake: bool = False  # the write itself is wrong, so it would fail in any state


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
    if run.register is None and (page := chip.registers.page_at(run.first)):
        where += f" of the {page.name} page"
    last = run.first + burst.pointer + len(burst.data) - 1 - run.address
    in_passing = burst.pointer < run.address and last >= run.stop and last in chip.registers.at
    if run.register is not None:
        text = f"{run.register.name} ({where}) was written, but it is read-only."
        # Zeros at the end of a burst only clear a little too much, and no data is lost.
        harmless = in_passing or (burst.pointer < run.address and not any(burst.part(run)))
        if harmless:
            verb = "steps over" if in_passing else "of zeros runs on into"
            text = f"A burst {verb} {run.register.name} ({where}), which is read-only."
        severity: Severity = "info" if harmless else "warning"
        journal.add("read-only-write", tick, text, key=harmless, severity=severity)
        return
    if in_passing and not any(burst.part(run)):
        text = (
            f"A burst from {burst.pointer:02X}h steps over {where}, which is undefined, with zeros."
        )
        fix = "Split the burst there, to be sure that those addresses do nothing."
        journal.add("unknown-register", tick, text, fix, key=(run.first, "passed"), severity="info")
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


def report_ignored(
    state: ChipState, journal: Journal, register: Register, refusal: Refusal, tick: int
) -> None:
    if register.resets:
        code, harmless = "reset-ignored", state.reset_changes_nothing(0) and not refusal.mistake
    else:
        # Zeros for a sleeping chip matter only if it wakes without them, which is `update-missing`.
        dark = not state.snapshot(staged=True).share(state.chip.pattern).any()
        code, harmless = "update-ignored", dark or state.staged == state.live
    doubt, shutdown = "", state.chip.shutdown
    if shutdown and not refusal.mistake and not state.snapshot().share(shutdown).any():
        origin = state.live_origin[shutdown.fields[0].offset()]
        if not journal.sure_of(origin):
            lost = state.power_lost_at is not None
            doubt = ", if the chip lost power" if lost else ", if the capture starts at power-on"
    text = f"The {_trigger_name(register)} was ignored: {refusal.reason}{doubt}."
    text += " It would have changed nothing." if harmless else ""
    # It is an error only if the data never arrives, which `update-missing` tells.
    severity: Severity = "info" if harmless else "warning"
    journal.add(code, tick, text, refusal.fix, key=(refusal, harmless), severity=severity)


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
    severity: Severity = "error"
    if value == chip.registers.defaults[offset]:
        text += " That is its default, as if the chip had lost power or been reset."
        severity = "warning"  # it is an error if no set-up follows, which `state-lost` tells
    journal.add("readback-mismatch", tick, text, key=chip.registers.at[offset], severity=severity)


def report_stuck_reply(journal: Journal, message: I2cMessage) -> None:
    level, cause = "ones", "nothing drove SDA"
    if not message.data[0]:
        level, cause = "zeros", "SDA was held low"
    journal.add(
        "bus-stuck",
        message.start,
        f"A reply is all {level}, which the chip cannot hold there, so {cause} and it "
        "was not believed.",
        "Check SDA's joints and pull-up, and that the read follows a repeated START.",
        key=level,
        severity="warning",
    )
