"""IS31FL3235A, from its datasheet, revision B of January 2017.

It is the IS32FL3236A without the first and last four outputs, so only the differences are here.
"""

from dataclasses import replace

from ledscope.chipkit import NumberedOutputs, RegisterMap
from ledscope.chips import is32fl3236a as relative

# Table 4
PWM = replace(relative.PWM, address=0x05, count=28)
# Table 5
LED_CONTROL = replace(relative.LED_CONTROL, address=0x2A, count=28)
UPDATE = replace(relative.UPDATE, loads=(PWM, LED_CONTROL))

CHIP = replace(
    relative.CHIP,
    name="is31fl3235a",
    aliases=("is32fl3235a", "is31fl3235", "is32fl3235"),
    summary="28 channels, 8-bit PWM, I2C, write-only",
    outputs=NumberedOutputs(range(1, 29)),
    registers=RegisterMap(
        *(relative.SHUTDOWN, PWM, UPDATE, LED_CONTROL),
        *(relative.GLOBAL_CONTROL, relative.FREQUENCY, relative.RESET),
    ),
    factors=relative.factors(PWM, LED_CONTROL),
    datasheet_rulings=(
        "It has the IS32FL3236A's registers, and its OUT1 is that chip's OUT5. Firmware that "
        "writes exactly 05h-20h or 2Ah-45h is taken to drive this chip. A write to 01h-04h, "
        "21h-24h, 26h-29h or 46h-49h points to the IS32FL3236A. A few single writes fit both, "
        "which gives `ambiguous`.",
        "PWM is 05h-20h, as in Tables 2 and 4. The 05h-2Ah under PWM Control is a misprint.",
        "PWM and LED Control both wait for a write to 25h. 00h, 4Ah and 4Bh act at once, and "
        "G_EN is inverted: 1 turns every output off.",
        "An update or reset with a value other than 0x00 is applied, with `trigger-value`, and the "
        "maximum data hold time is not checked, both as on the IS32FL3236A.",
        "The PWM frequency is Table 7's nominal 3 kHz or 22 kHz. The electrical table's typical "
        "figures are 2.9 kHz and 21.6 kHz.",
        "The IS31FL3235, without the A, has no 4Bh. Advice to set OFS does not apply to it.",
    ),
)
