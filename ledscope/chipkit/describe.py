"""Events in words, as far as that is the same on every bus."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from ledscope.capture.messages import PinChange
from ledscope.chipkit.datasheet import Datasheet
from ledscope.chipkit.events import SUPPLY, Access
from ledscope.chipkit.fields import Field
from ledscope.chipkit.levels import levels_of
from ledscope.chipkit.registers import Register
from ledscope.chipkit.state import ChipState
from ledscope.chipkit.wording import DETAIL, READS, WRITES
from ledscope.units import show_count, show_hertz, show_percent

_VALUES_SHOWN = 6  # of a block that holds many different ones
# Every chip of a long chain is told the same block, so its name is worth keeping.
_name_elements = lru_cache(maxsize=256)(Datasheet.name_elements)


class BitLabel(NamedTuple):
    """Texts, from long to short, to draw over some of a message's data bits."""

    first: int
    stop: int
    row: Literal["register", "field"]
    texts: tuple[str, ...]


def describe_pin(chip: Datasheet, change: PinChange, timed: bool) -> str:
    if change.role == SUPPLY:
        return f"bus lines low{DETAIL}the chip probably lost power"
    name = chip.side_pins[change.role]
    factor = next((factor for factor in chip.factors if factor.pin == change.role), None)
    if change.hertz is None:
        level = f"{name} {'high' if change.high else 'low'}"
        if factor is None:
            return level
        return f"{level}{DETAIL}outputs {'allowed' if factor.share(change.high) else 'off'}"
    rate = f" at {show_hertz(change.hertz, 3)}" if timed else ""
    if factor is None:
        return f"{name} pulsing{rate}"
    return f"{name} dimming{DETAIL}on {show_percent(factor.share(change.high))}{rate}"


def describe_change(before: ChipState, after: ChipState) -> str:
    """How many LEDs a message changed."""
    if after.live == before.live:
        return "no output changes"
    old, new = (levels_of(after.chip, bytes(state.live)) for state in (before, after))
    changed = int(np.count_nonzero(old != new))
    if not changed:
        return "loaded, but no output changes"
    return "1 output changes" if changed == 1 else f"{show_count(changed, 'output')} change"


def describe_access(state: ChipState, register: Register, access: Access) -> str:
    """`OUT1-3 PWM <- 0x80 (50 %)`."""
    chip, values, arrow = state.chip, access.values, READS if access.read else WRITES
    if len(set(values)) > 2:
        shown = " ".join(f"{value:0{2 * register.size}X}" for value in values[:_VALUES_SHOWN])
        more = " ..." if len(values) > _VALUES_SHOWN else ""
        return f"{_name_elements(chip, register, access.elements)}{arrow}{shown}{more}"
    groups: dict[int, list[int]] = {}
    for element, value in zip(access.elements, values, strict=True):
        groups.setdefault(value, []).append(element)
    return ", ".join(
        chip.name_elements(register, elements)
        + arrow
        + state.describe_value(register, value, access.position)
        for value, elements in groups.items()
    )


def chain_prefix(state: ChipState, position: int) -> str:
    return f"#{position} " if state.count > 1 else ""


def label_element(state: ChipState, access: Access, element: int, value: int) -> tuple[str, ...]:
    """The texts for the bits of one register, or of one element of a block."""
    chip, register = state.chip, access.register
    assert register is not None
    prefix, shown = chain_prefix(state, access.position), register.hex(value)
    arrow = READS if access.read else WRITES
    meaning = shown if register.trigger else state.describe_value(register, value, access.position)
    addressed, name, owner = _names(chip, register, element)
    return (
        f"{prefix}{addressed}{arrow}{meaning}",
        f"{prefix}{name}{arrow}{shown}",
        f"{owner} {shown[2:]}",
        shown[2:],
    )


@lru_cache(maxsize=1 << 12)
def _names(chip: Datasheet, register: Register, element: int) -> tuple[str, str, str]:
    """An element's name with its address and without, and the outputs that it is for."""
    owner = register.name
    if register.per_output:
        owner = chip.outputs.describe(register.outputs_of([element]))
    name = chip.name_register(register, element)
    return chip.name_register(register, element, address=True), name, owner


@lru_cache(maxsize=1 << 14)
def label_fields(register: Register, value: int) -> list[tuple[Field, tuple[str, ...]]]:
    """The texts for the bits of each field, top bit first."""

    def labelled() -> Iterator[tuple[Field, tuple[str, ...]]]:
        for name, number in register.decode(value).items():
            field = register.fields[name]
            bare = field.number(number)
            yield field, (field.describe(number), f"{name}={bare}", bare.removeprefix("0x"))

    return list(labelled())
