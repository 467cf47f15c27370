"""The chips. Each module describes one; no other code names any."""

from ledscope.chips import is31fl3205, is32fl3236a, is32fl3248, is32fl3265a, is32fl3726a
from ledscope.chips.description import Chip
from ledscope.errors import LedscopeError

CHIPS: tuple[Chip, ...] = tuple(
    module.CHIP for module in (is32fl3236a, is31fl3205, is32fl3265a, is32fl3248, is32fl3726a)
)


def find_chip(name: str) -> Chip:
    """By part number, in either spelling, or by its end alone, such as `3236a`."""
    wanted = name.strip().lower()
    for chip in CHIPS:
        if any(wanted in (known, known.partition("fl")[2]) for known in (chip.name, *chip.aliases)):
            return chip
    raise LedscopeError(
        f"'{name}' is not a chip that ledscope knows: use {', '.join(chip.name for chip in CHIPS)}"
    )
