"""A cascade's frames in words."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from ledscope.capture.messages import SpiFrame
from ledscope.chips.commands import REPLY, Part
from ledscope.chips.model import Wording
from ledscope.units import show_count, show_time

if TYPE_CHECKING:
    from ledscope.chips.cascade import CascadeModel


def word(before: "CascadeModel", after: "CascadeModel", frame: SpiFrame) -> Wording:
    parts = before.parts(frame)
    if not parts:
        return Wording(_fault(before, after, frame))
    words = [_part(after, parts.get(position), position) for position in range(after.count)]
    summary = words[0]
    if len(set(words)) > 1:
        names = ", ".join(dict.fromkeys(part.command.name for part in parts.values()))
        summary = f"{names}{', reply' * bool(before.awaited)}, {after.count} chips"
    elif after.count > 1:
        summary = f"all {after.count} chips: {summary}"
    register = next(iter(parts.values())).command.register
    if after.ignored:
        summary += f": ignored, {after.ignored}"
    elif register is not None and register.count > 1:
        delay = after.delay(register, 0) if after.clock.timed else 0
        summary += f", due in {show_time(delay)}" if delay else f": {after.change_words(before)}"
    if not before.awaited and before.take(frame).wrong_edge:
        summary += "; sent for the wrong clock edge"
    return Wording(summary, tuple(words) if after.count > 1 else ())


def _part(model: "CascadeModel", part: Part | None, position: int) -> str:
    if part is None:
        return "not read"
    register = part.command.register
    if register is None or not part.data:
        return part.command.name
    if register.count > 1:
        return model.block_words(register, 0, part.values, "<-", position)
    arrow = "=" if part.command.read else "<-"
    return f"{register.name} {arrow} {model.value_words(register, part.values[0], position)}"


def _fault(before: "CascadeModel", after: "CascadeModel", frame: SpiFrame) -> str:
    bits = show_count(frame.bits, "bit").replace(",", "")
    if before.awaited and before.reply(frame) is not None:
        return f"reply to {before.awaited[0].name}: its line was not captured"
    if not frame.latched:
        return f"{bits}, then the capture ends"
    if before.awaited:
        return f"reply of {bits}, expected {8 * REPLY * after.count}"
    if after.excused(frame):
        return f"{bits} of a transfer that began before the capture"
    reading = before.take(frame)
    if command := after.grammar.command(reading.data, reading.bits):
        expected = after.expected(command, reading.bits)
        cause = "an unknown command inside" if expected == reading.bits else f"expected {expected}"
        return f"{command.name}: {bits}, {cause}; not applied"
    return f"unknown command 0x{reading.data[0]:02X}, {bits}" if reading.bits >= 8 else bits


def instruction(model: "CascadeModel", position: int, changes: Mapping[int, int]) -> str:
    image = model.staged[position * model.size :][: model.size]
    targets = []
    for address, value in changes.items():
        image[address] = value
        register = model.chip.registers.at[address]
        targets.append((register, register.output_at(address)))
    codes = {c.register: c.code for c in model.grammar.commands.values() if not c.read}
    return "send " + ", then ".join(
        f"command 0x{codes[register]:02X} with {model.chip.name_register(register, output)} = "
        f"{register.hex(register.value_in(image, output))}{model.on_chips([position])}"
        for register, output in dict.fromkeys(targets)
    )
