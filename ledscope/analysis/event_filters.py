"""Which events concern a register or an output that the user names."""

import re
from numbers import Integral

import numpy as np

from ledscope.analysis.devices import Device
from ledscope.analysis.refresh import events_loading
from ledscope.analysis.timeline import Timeline
from ledscope.arrays import Mask
from ledscope.capture.messages import PinChange
from ledscope.chipkit.chip import Chip
from ledscope.chipkit.events import ERROR, PIN, RESET
from ledscope.errors import LedscopeError


def register_text(register: str | int) -> str:
    if isinstance(register, str):
        return register
    if isinstance(register, bool) or not isinstance(register, Integral) or not 0 <= register < 256:
        raise LedscopeError("register must be a name, or an address from 0x00 to 0xff")
    return hex(register)


def register_offsets(chip: Chip, text: str) -> set[int]:
    """The bytes of the register with this name or field, or at this address on any page."""
    wanted = re.sub(r"[-_ ]", "", text.lower())
    if re.fullmatch(r"[1-9]\d+", wanted):
        raise LedscopeError(f"'{text}' could be decimal or hexadecimal: write it like 0x25 or 25h")
    if match := re.fullmatch(r"(?:0x|(?=\d))([0-9a-f]{1,2})h?", wanted):
        address = int(match[1], 16)
        pages = chip.registers.pages or [None]
        return {chip.registers.offset_of(page, address) for page in pages if chip.addresses}
    return {
        offset
        for register in chip.registers
        for name in (register.name, register.name.rstrip(" 123"), *register.fields)
        if re.sub(r"[-_ ]", "", name.lower()) == wanted
        for offset in range(register.offset, register.stop)
    }


def find_output(timeline: Timeline, output: str | int) -> int | None:
    found = (Device(timeline, n).find_output(output) for n in range(timeline.count))
    return next((index for index in found if index is not None), None)


def events_bearing_on(timeline: Timeline, output: int | None) -> Mask:
    """Accesses to an output's registers, updates that load them, resets, and pins that gate it."""
    events, chip = timeline.events, timeline.chip
    found = np.zeros(len(events), bool)
    if output is None:
        return found
    for offset in chip.bytes_of(output):
        found |= events.touching(offset, offset + 1)
        found[events_loading(timeline, offset)] = True
        if update := chip.registers.waits_for.get(chip.registers.at[offset]):
            # An update that the chip ignored may be just why the output did not change.
            found |= events.touching(update.offset, update.stop) & (events.kinds & ERROR != 0)
    found |= events.kinds & RESET != 0
    gates = {factor.pin for factor in chip.factors}
    for index in (events.kinds == PIN).nonzero()[0].tolist():
        change = events[index]
        found[index] = isinstance(change, PinChange) and change.role in gates
    return found
