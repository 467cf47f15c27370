"""A chain's frames in words, and labels for their bits."""

from collections.abc import Iterator, Mapping, Sequence

from ledscope.chipkit.command_chain.frames import Command, CommandSet, ParsedFrame
from ledscope.chipkit.describe import BitLabel, describe_access, label_element, label_fields
from ledscope.chipkit.events import Access, EventText
from ledscope.chipkit.state import ChipState
from ledscope.chipkit.wording import DETAIL
from ledscope.units import show_ranges


def on_chips(state: ChipState, positions: Sequence[int]) -> str:
    """` on chips 1-2`, or nothing if that is the whole chain."""
    if len(positions) == state.count:
        return ""
    return f" on {'chips' if len(positions) > 1 else 'chip'} {show_ranges(positions)}"


def describe_frame(
    after: ChipState,
    commands: Mapping[int, Command],
    accesses: Sequence[Access],
    reply: bool,
    outcome: str,
) -> EventText:
    """`commands` says what each position was told or asked. `outcome` ends the summary."""
    parts = [commands[n].name if n in commands else "not read" for n in range(after.count)]
    for access in accesses:
        assert access.register is not None
        parts[access.position] = describe_access(after, access.register, access)
    if after.count == 1:
        return EventText(parts[0] + outcome)
    if len(set(parts)) == 1:
        gist = parts[0] + outcome
        return EventText(f"all {after.count} chips{DETAIL}{gist}", tuple(parts), gist)
    names = list(dict.fromkeys(command.name for command in commands.values()))
    if reply:
        names.append("reply")
    return EventText(f"{', '.join(names)}, {after.count} chips{outcome}", tuple(parts))


def describe_rejected(frame: ParsedFrame, command: Command | None, expected: int) -> str:
    bits = show_bits(frame.bits)
    if command is not None:
        cause = "an unknown command inside" if expected == frame.bits else f"expected {expected}"
        return f"{command.name}{DETAIL}{bits}, {cause}; not applied"
    return f"unknown command 0x{frame.data[0]:02X}, {bits}" if frame.bits >= 8 else bits


def show_bits(count: int) -> str:
    return "1 bit" if count == 1 else f"{count} bits"


def label_commands(
    commands: CommandSet, frame: ParsedFrame, accesses: Sequence[Access]
) -> Iterator[BitLabel]:
    data = {a.bit // 8 + byte for a in accesses for byte in range(len(a.data))}
    for place, code in enumerate(frame.data if frame.parts else b""):
        if place not in data and (command := commands.by_code(code)):
            texts = f"Command 0x{code:02X}: {command.name}", command.name, f"{code:02X}"
            yield BitLabel(8 * place, 8 * place + 8, "register", texts)


def label_access(state: ChipState, access: Access) -> Iterator[BitLabel]:
    register = access.register
    assert register is not None
    for element, value in enumerate(access.values):
        stop = access.bit + 8 * (len(access.data) - element * register.size)
        texts = label_element(state, access, element, value)
        yield BitLabel(stop - 8 * register.size, stop, "register", texts)
        for field, texts in label_fields(register, value):
            yield BitLabel(stop - field.shift - field.width, stop - field.shift, "field", texts)


def instructions(
    state: ChipState, commands: CommandSet, position: int, changes: Mapping[int, int]
) -> list[str]:
    image = state.staged[state.span(position)]
    targets = []
    for offset, value in changes.items():
        image[offset] = value
        register = state.chip.registers.at[offset]
        targets.append((register, register.element_at(offset)))
    codes = {each.register: each.code for each in commands.commands if not each.read}
    steps = [
        f"command 0x{codes[register]:02X} with {state.chip.name_register(register, element)} = "
        f"{register.hex(register.value_in(image, element))}{on_chips(state, [position])}"
        for register, element in dict.fromkeys(targets)
    ]
    return [f"send {steps[0]}", *steps[1:]]
