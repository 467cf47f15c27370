"""IS31FL3737, as public drivers treat it: an IS31FL3733 with twelve CS pins."""

from ledscope.chipkit import STRAPS
from ledscope.chips.is31fl3733 import RULINGS, breathing_matrix

CHIP = breathing_matrix(
    (*range(6), *range(8, 14)),
    name="is31fl3737",
    aliases=("is31fl3737b", "is32fl3737"),
    summary="12 x 12 matrix, 8-bit PWM, breathing, I2C; modelled without a datasheet",
    addresses={0x50 + 5 * bits: f"ADDR to {strap}" for bits, strap in enumerate(STRAPS)},
    iset_gain_volts=840,
    current_confirmed=False,
    datasheet_rulings=(
        "**No datasheet was found.** The addresses, the pages, the unlock, SSD, GCC and the place "
        "of each LED are those on which public drivers agree. The rest, the timing limits "
        "included, is taken from the IS31FL3733, and every mention of a datasheet or a table "
        "below means that chip's.",
        "**Currents in mA are unconfirmed**, and marked so. They use the IS31FL3733's formulas. "
        "One public project quotes the same from revision G of this chip's datasheet: 42 mA at 20 "
        "kohm, and 1/12.75 for the scan.",
        "Each SW row has 16 registers on pages 1 and 2, with a gap of two after CS6 and after "
        "CS12: SW1-CS6 is 05h, SW1-CS7 is 08h and SW12-CS12 is BDh. The bits of page 0 have the "
        "same gaps. Writing the gaps is no fault, since drivers send whole pages.",
        "Its traffic always fits an IS31FL3733 too. Name it with `--device is31fl3737`.",
        *RULINGS,
    ),
)
