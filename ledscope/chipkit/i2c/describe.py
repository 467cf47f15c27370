"""An I2C transaction in words, and labels for its bits."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise

from ledscope.capture.messages import Ending, I2cMessage
from ledscope.chipkit.datasheet import Datasheet
from ledscope.chipkit.describe import (
    BitLabel,
    describe_access,
    describe_change,
    label_element,
    label_fields,
)
from ledscope.chipkit.events import Access, EventText
from ledscope.chipkit.fields import Field
from ledscope.chipkit.i2c.frames import address_unfinished, show_addresses, was_cut
from ledscope.chipkit.registers import Register
from ledscope.chipkit.state import ChipState
from ledscope.chipkit.wording import DETAIL, READS, WRITES
from ledscope.units import show_count

_BYTES_SHOWN = 16  # of a matrix's burst, which is a row on most
_FEW_CHANGES = 2  # of value along a burst, as one run of lit LEDs makes


def describe_transaction(
    before: ChipState,
    after: ChipState,
    message: I2cMessage,
    accesses: Sequence[Access],
    refusals: Sequence[str | None],
) -> EventText:
    """`refusals` says, for each update or reset in turn, why the chip ignored it."""
    reasons = iter(refusals)
    clauses, once_loaded = [], []
    for access in accesses:
        register, remark = access.register, ""
        if register is None:
            clause = _describe_undefined(after.chip, access)
        elif register.trigger and register.access != "R" and not access.read:
            clause = _describe_trigger(before, after, register, access.values[0], next(reasons))
        elif register.resets and register.access == "R" and access.read:
            clause = f"{register.name}{DETAIL}all registers to their defaults"
        else:
            clause = _describe_stored(after, register, access)
            span = slice(access.first, access.first + len(access.data))
            if not access.read and register.access == "R":
                clause += ", read-only"
            elif not access.read and after.origin[span] != after.live_origin[span]:
                remark = ", staged"
        clauses.append(clause + remark)
        once_loaded.append(clause)
    lead, ending = "read " if message.read else "", _describe_ending(message)
    return EventText(
        lead + "; ".join(clauses + ending), once_loaded=lead + "; ".join(once_loaded + ending)
    )


def describe_empty(chip: Datasheet, message: I2cMessage, pointer: int | None) -> EventText:
    """A transaction that touched no register that is known. `pointer` is an offset."""
    if address_unfinished(message):
        text = "address"
    elif not message.acked and message.read:
        text = "read not acknowledged"
        text += f"{DETAIL}the chip is write-only" if chip.registers.write_only else ""
    elif not message.acked:
        text = "address not acknowledged"
    elif message.read and not message.data:
        text = f"read of {show_count(message.lost, 'byte')}, reply not recorded"
    elif message.read:
        text = f"read from an unknown register{DETAIL}{message.data.hex(' ')}"
    elif pointer is None:
        text = "probe"
    else:
        text = f"pointer{WRITES}{chip.name_byte(pointer)}"
    return EventText("; ".join([text, *_describe_ending(message)]))


def _describe_stored(state: ChipState, register: Register, access: Access) -> str:
    if register.flags:
        return _describe_flags(state, register, access)
    changes = sum(a != b for a, b in pairwise(access.values))
    if state.chip.outputs.rows == 1 or changes <= _FEW_CHANGES:
        return describe_access(state, register, access)
    # In a picture, the LEDs that share a value are too scattered to be named.
    name, arrow = (
        state.chip.name_elements(register, access.elements),
        READS if access.read else WRITES,
    )
    return f"{name}{arrow}{_show_bytes(access.data)}"


def _show_bytes(data: bytes) -> str:
    return data[:_BYTES_SHOWN].hex(" ").upper() + (" ..." if data[_BYTES_SHOWN:] else "")


def _describe_flags(state: ChipState, register: Register, access: Access) -> str:
    """`SW1-CS1 to SW1-CS8 On/Off <- 0x04: SW1-CS3 on`."""
    chip, values = state.chip, access.values
    shown = register.hex(values[0]) if len(set(values)) == 1 else _show_bytes(access.data)
    pairs = zip(access.elements, values, strict=True)
    flagged = [output for pair in pairs for output in register.flagged(*pair)]
    meaning = next(iter(register.fields.values())).meaning
    if len(flagged) in (0, len(register.outputs_of(access.elements))):
        gist = f"all {meaning(bool(flagged)) or int(bool(flagged))}"
    else:
        gist = f"{chip.outputs.describe(flagged)} {meaning(1) or 'set'}"
    arrow = READS if access.read else WRITES
    return f"{chip.name_elements(register, access.elements)}{arrow}{shown}{DETAIL}{gist}"


def _describe_undefined(chip: Datasheet, access: Access) -> str:
    address, count = chip.registers.address_of(access.first), len(access.data)
    shown = f"0x{access.data[0]:02X}" if count == 1 else show_count(count, "byte")
    arrow = READS if access.read else WRITES
    return f"{show_addresses(address, address + count)}{arrow}{shown}, undefined"


def _describe_trigger(
    before: ChipState, after: ChipState, register: Register, value: int, refusal: str | None
) -> str:
    name = register.name.lower() + ("" if register.takes_key(value) else f" (0x{value:02X})")
    if refusal:
        return f"{name}{DETAIL}ignored, {refusal}"
    if register.resets:
        return f"{name}{DETAIL}all registers to their defaults"
    return f"{name}{DETAIL}{describe_change(before, after)}"


def _describe_ending(message: I2cMessage) -> list[str]:
    clauses = []
    if message.acked and message.refused:
        clauses.append(f"byte {message.taken + 1} not acknowledged")
    if was_cut(message):
        clauses.append(f"cut after {show_count(message.spare_bits, 'bit')} of a byte")
    elif message.ending is Ending.OPEN:
        clauses.append("the capture ends here")
    if message.lost and message.data:
        clauses.append(f"{show_count(message.lost, 'more byte')} missing from the log")
    return clauses


@lru_cache(maxsize=1 << 10)
def label_pointer(chip: Datasheet, offset: int) -> BitLabel:
    texts = f"Pointer: {chip.name_byte(offset)}", f"{chip.registers.address_of(offset):02X}h"
    return BitLabel(0, 8, "register", texts)


def label_access(state: ChipState, access: Access) -> Iterator[BitLabel]:
    if (register := access.register) is None:
        return
    for element, value in zip(access.elements, access.values, strict=True):
        # This lies before the burst if the burst begins in the middle of the element.
        first = access.bit + 8 * (register.offset + element * register.size - access.first)
        texts = label_element(state, access, element, value)
        yield BitLabel(max(first, access.bit), first + 8 * register.size, "register", texts)
        fields = []
        for field, texts in _label_fields(state.chip, register, element, value):
            # The low byte is sent first, and each byte's top bit first.
            low, high = field.shift, field.shift + field.width - 1
            start, stop = high ^ 7, (low ^ 7) + 1
            if low // 8 != high // 8:
                start, stop = low & ~7, high + 8 & ~7
            fields.append(BitLabel(max(first + start, access.bit), first + stop, "field", texts))
        yield from sorted(fields)


def _label_fields(
    chip: Datasheet, register: Register, element: int, value: int
) -> list[tuple[Field, tuple[str, ...]]]:
    """A flag is labelled with the name of its output."""
    if not register.flags:
        return label_fields(register, value)
    labels: list[tuple[Field, tuple[str, ...]]] = []
    fields = reversed(register.fields.values())
    for output, field in zip(register.element_outputs[element], fields, strict=False):
        if output is not None:
            name, bit = chip.outputs.names[output], value >> field.shift & 1
            labels.append(
                (field, (f"{name}={field.describe_value(bit)}", f"{name}={bit}", str(bit)))
            )
    return labels
