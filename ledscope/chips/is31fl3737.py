"""IS31FL3737, as public drivers treat it: an IS31FL3733 with twelve CS pins."""

from ledscope.chipkit import STRAPS
from ledscope.chips.is31fl3733 import RULINGS, breathing_matrix

CHIP = breathing_matrix(
    (*range(6), *range(8, 14)),
    name="is31fl3737",
    aliases=("is31fl3737b", "is32fl3737"),
    summary="12 x 12 matrix, 8-bit PWM, breathing, I2C",
    addresses={0x50 + 5 * bits: f"ADDR to {strap}" for bits, strap in enumerate(STRAPS)},
    datasheet_rulings=(
        "**No datasheet was found.** The addresses, the pages, the unlock, SSD, GCC and the place "
        "of each LED are those on which two public drivers agree. The rest, the timing limits "
        "included, is taken from the IS31FL3733. No current is given in mA.",
        "Each row of registers has a gap of two after CS6 and after CS12. Writing the gaps is no "
        "fault, since drivers send whole pages.",
        "Its traffic always fits an IS31FL3733 too. Name it with `--device is31fl3737`.",
        *RULINGS,
    ),
)
