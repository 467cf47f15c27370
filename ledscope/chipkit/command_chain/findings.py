"""Findings about a chain's frames."""

from ledscope.capture.messages import Sampled, SpiFrame
from ledscope.chipkit.command_chain.frames import (
    MIRROR,
    ChainLayout,
    Command,
    CommandSet,
    ParsedFrame,
    expected_length,
    frame_lengths,
)
from ledscope.chipkit.journal import Journal, Recording
from ledscope.chipkit.registers import Register
from ledscope.chipkit.wording import describe_fields, length_cause
from ledscope.units import show_count, show_ranges

_REPORTED_BY_THE_CHIP = ("led-open", "led-short", "over-temperature", "iset-short")


def report_wrong_edge(journal: Journal, setting: str, falling: bool, tick: int) -> None:
    """`setting` names the field that selects the edge on which the chip samples."""
    edge, modes = ("falling", "1 or 2") if falling else ("rising", "0 or 3")
    journal.add(
        "wrong-edge",
        tick,
        f"The data changes with the {edge} clock edge, on which the chip samples it while "
        f"{setting} = {falling:d}. What the chip received is uncertain; ledscope shows what was "
        "meant, as assumed.",
        f"Use SPI mode {modes}, so that the data is steady on the {edge} edge.",
    )


def check_reserved_bits(journal: Journal, frame: ParsedFrame, command: Command, tick: int) -> None:
    register = command.register
    if register is None or not register.reserved:
        return
    own = (part.data for part in frame.parts if part.command is command)
    values = (int.from_bytes(data[-register.size :]) for data in own)
    if bad := next((value for value in values if value & register.reserved), 0):
        bits = (bit for bit in range(8 * register.size) if (bad & register.reserved) >> bit & 1)
        journal.add(
            "reserved-bits",
            tick,
            f"{register.name} was written {register.hex(bad)}, which sets undefined bits "
            f"{show_ranges(bits)}. The chip sees {describe_fields(register, bad)}.",
            "Send the top bit first, and the undefined upper bits as 0.",
            key=register,
        )


def report_select_for_each_byte(journal: Journal, tick: int) -> None:
    journal.add(
        "frame-length",
        tick,
        "CS/LAT rises after 8 bits, a command without its data, so nothing is applied. Likely "
        "cause: the SPI unit toggles the select line for every byte or every transfer.",
        "Drive the line as a GPIO, and hold it low for the whole frame.",
        key="bytewise",
    )


def only_level(frame: ParsedFrame) -> str | None:
    """Says "low" or "high" if the frame's bits are all alike."""
    return {0: "low", frame.bits: "high"}.get(int.from_bytes(frame.data).bit_count())


def report_flush(journal: Journal, frame: ParsedFrame, tick: int) -> None:
    journal.add(
        "unknown-command",
        tick,
        f"The first frame has the data line {only_level(frame)} for all its {frame.bits} bits. It "
        "is no command, and probably only flushes the chain or starts the SPI unit.",
        "None is needed.",
        key="flush",
        fold=False,
        severity="info",
    )


def report_rejected(
    journal: Journal, commands: CommandSet, frame: ParsedFrame, layout: ChainLayout, tick: int
) -> None:
    """A frame that the chain cannot take, where `layout` is the one in use."""
    chain, bits = len(journal.labels), frame.bits
    command = commands.command(frame.data, bits)
    if _report_known_mistake(journal, commands, frame, tick):
        return
    if bits < 8:
        text = f"A frame has {show_count(bits, 'bit')}, too few for the 8 of a command."
        cause = "Likely cause: CS/LAT rises too soon, or there is noise on it or on the clock."
        journal.add("frame-length", tick, f"{text} {cause}")
    elif command is None and (level := only_level(frame)) is not None and bits > 8:
        text = f"A frame of {bits} bits has the data line {level} throughout, so it is no command."
        fix = "Check that the data pin is driven, and that the buffer is filled before it is sent."
        journal.add("unknown-command", tick, text, fix, key=level)
    elif command is None:
        text = f"A frame starts with 0x{frame.data[0]:02X}, which is no command."
        journal.add("unknown-command", tick, text, key=frame.data[0])
    elif bits in (lengths := frame_lengths(command, chain)).values():
        codes = frame.data[:: 1 + command.size]
        stray = next(code for code in codes if commands.by_code(code) is not command)
        text = f"A frame to {command.name} has 0x{stray:02X} where another chip's command belongs."
        journal.add(
            "unknown-command", tick, text, "Send the command again for each chip.", key=stray
        )
    else:
        expected = expected_length(command, chain, layout, bits)
        chip_bits = 8 * command.size + (8 if expected == lengths[ChainLayout.EACH] else 0)
        cause, fix = length_cause(bits, expected, chip_bits if command.size else 0)
        if command.read and bits > 8 * commands.reply_size:
            cause = "The reply was clocked without a latch after the command."
            fix = "Pulse CS/LAT after the read command, then clock the reply."
        journal.add(
            "frame-length",
            tick,
            f"A frame to {command.name} has {bits} bits, where {expected} are expected for "
            f"{show_count(chain, 'chip')}. Nothing from it is applied. {cause}",
            fix,
            key=(command, bits),
        )


def _report_known_mistake(
    journal: Journal, commands: CommandSet, frame: ParsedFrame, tick: int
) -> bool:
    """Says so if the frame would be right with its bits reversed, or without its first byte."""

    def meant(data: bytes, bits: int) -> Command | None:
        parts = commands.split(Sampled(bits, data, None), len(journal.labels)).parts
        return parts[-1].command if parts else None

    if command := meant(frame.data.translate(MIRROR), frame.bits):
        text = (
            f"A frame starts with 0x{frame.data[0]:02X}, and is no command that the chip takes. "
            f"With its bits reversed it would {command.name}."
        )
        fix = "Send the most significant bit first."
        journal.add("unknown-command", tick, text, fix, key="reversed")
    elif not commands.command(frame.data, frame.bits) and (
        command := meant(frame.data[1:], frame.bits - 8)
    ):
        text = (
            f"A frame to {command.name} has a byte of 0x{frame.data[0]:02X} before its command, "
            "so nothing from it is applied."
        )
        journal.add("frame-length", tick, text, "Send the command first.", key="padded")
    return command is not None


def report_remainder(journal: Journal, bits: int, tick: int) -> None:
    journal.add(
        "unknown-command",
        tick,
        f"A frame of {bits} bits is the rest of the one before it, so it starts with data and not "
        "with a command.",
        "Hold CS/LAT low for the whole frame, also while the SPI unit's buffer is refilled.",
        key="remainder",
        cause="frame-length",
    )


def report_leftover(journal: Journal, bits: int, tick: int) -> None:
    journal.add(
        "unknown-command",
        tick,
        f"A frame starts with the last {show_count(bits, 'bit')} of the one before it, which was "
        "latched too soon, and its own command comes only after that.",
        "Wait until the SPI unit is idle before latching.",
        key="leftover",
        cause="frame-length",
    )


def report_reply_length(journal: Journal, asked: Command, frame: SpiFrame, chip_bits: int) -> None:
    expected = chip_bits * len(journal.labels)
    journal.add(
        "frame-length",
        frame.end,
        f"The reply to {asked.name} was clocked for {frame.bits} bits, where {expected} are "
        f"expected. {length_cause(frame.bits, expected, chip_bits)[0]}",
        f"After a read command, clock {expected} bits before the next command.",
        key=("reply", frame.bits),
    )


def report_mismatch(
    journal: Journal, register: Register, position: int, value: int, held: int, tick: int
) -> None:
    journal.add(
        "readback-mismatch",
        tick,
        f"{register.name} read back as {register.hex(value)}, but it should hold "
        f"{register.hex(held)}: {describe_fields(register, value, held)}.",
        key=(register, position),
        device=journal.labels[position],
    )


def report_stuck_reply(
    journal: Journal, register: Register, position: int, level: int, tick: int
) -> None:
    journal.add(
        "bus-stuck",
        tick,
        f"The reply line stayed {'high' if level else 'low'} while {register.name} was read, "
        f"which cannot be its value. Replies of all {'ones' if level else 'zeros'} are ignored.",
        "Check the track and the probe from DO to the controller, and the chip's supply.",
        key=position,
        device=journal.labels[position],
    )


def note_unknown_alignment(journal: Journal, flags_too: bool) -> None:
    """Adds a caveat to what the chip reported about single LEDs, and perhaps to its flags."""
    reason = "since no read-back of a known register shows which clock carries a reply's first bit"
    for finding in (each for each in journal.found if each.code in _REPORTED_BY_THE_CHIP):
        if finding.outputs:
            finding.message += f" Its neighbour is possible too, {reason}."
        elif flags_too:
            finding.message += f" The flag beside it is possible too, {reason}."


def _holds_several(commands: CommandSet, frame: SpiFrame, chain: int) -> bool:
    """Whether a frame has different commands, or more of one than the chain has chips."""
    pieces = commands.cut_stream(frame.mosi or b"")
    return len({piece[0] for piece in pieces}) > 1 or (frame.begun and len(pieces) > chain + 1)


def check_last_frame(commands: CommandSet, recording: Recording[SpiFrame]) -> None:
    """`update-missing` for frames that are clocked in, and wait for their latch to the end."""
    frames, period = recording.messages, recording.bus.usual_period
    if not len(frames) or (last := frames[-1]).latched or period is None or not last.select_low:
        return
    waiting = frames.take(~frames.columns["latched"])
    if (bits := int(waiting.columns["bits"].sum())) < 8:
        return
    several = len(waiting) > 1 or _holds_several(commands, last, len(recording.journal.labels))
    longest = max((frame.end - frame.start for frame in frames[-100:] if frame.latched), default=0)
    if several or recording.end - last.start > max(2 * longest, 4 * period * (last.bits + 50)):
        recording.journal.add(
            "update-missing",
            int(waiting.starts[0]),
            f"{show_count(bits, 'bit')} were clocked in, but CS/LAT never rose afterwards, "
            "so the chip did not take them.",
            "Raise CS, or pulse LAT, after each frame.",
            severity="error" if several else "warning",
        )
