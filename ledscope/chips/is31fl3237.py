"""IS31FL3237, for which no datasheet was found.

It is modelled as the IS31FL3205 with 36 outputs, so only the differences are here. They come from
seven public drivers, and from what the IS31FL3205's datasheet has left over from a larger part.
"""

from dataclasses import replace

from construct import BitStruct, Padding

from ledscope.chipkit import (
    Bits,
    Ignored,
    NumberedOutputs,
    Register,
    RegisterMap,
    Status,
    each_output,
)
from ledscope.chips import is31fl3205 as relative

OUTPUTS = 36
PHASE_GROUP, DC_GROUP = 6, 12  # outputs in each

PWM = replace(relative.PWM, address=0x01, count=OUTPUTS, misprinted_as=None)
UPDATE = replace(relative.UPDATE, loads=(PWM,))
SCALING = replace(relative.SCALING, address=0x4A, count=OUTPUTS, misprinted_as=None)
PHASE = replace(
    relative.PHASE,
    layout=BitStruct(
        relative.PHASE_DELAY,
        Padding(1),
        *(
            f"PS{n}"
            / Bits(1, *relative.PHASES)
            * f"OUT{PHASE_GROUP * (n - 1) + 1}-{PHASE_GROUP * n}"
            for n in range(6, 0, -1)
        ),
    ),
)
OPEN_SHORT = tuple(
    Register(
        0x72 + n,
        f"Open/Short {n + 1}",
        BitStruct(
            *(
                f"OP/ST{output}" / Status(1) if output <= OUTPUTS else Ignored(1)
                for output in range(8 * n + 8, 8 * n, -1)
            )
        ),
        "R",
    )
    for n in range(5)
)
DC_MODES = (
    *("PWM", "OUT1-12 DC", "OUT13-24 DC", "OUT1-24 DC"),
    *("OUT25-36 DC", "OUT1-12 and OUT25-36 DC", "OUT13-36 DC", "all DC"),
)
SPREAD_SPECTRUM = replace(
    relative.SPREAD_SPECTRUM, layout=BitStruct("DCPWM" / Bits(3, *DC_MODES), *relative.SPREADING)
)
DC = each_output(
    "DCPWM", (SPREAD_SPECTRUM.locate("DCPWM").bit(n // DC_GROUP) for n in range(OUTPUTS))
)


class Is31fl3237(relative.Is31fl3205):
    pwm = PWM

    def phase(self, position: int, output: int) -> float | None:
        """How far PDE delays each group is not known."""
        fields = PHASE.decode(PHASE.value_in(self.live))
        return None if fields["PDE"] else 180 * fields[f"PS{output // PHASE_GROUP + 1}"]


CHIP = replace(
    relative.CHIP,
    name="is31fl3237",
    aliases=("is32fl3237",),
    summary="36 channels, 8- to 16-bit PWM, I2C; modelled without a datasheet",
    outputs=NumberedOutputs(range(1, OUTPUTS + 1)),
    registers=RegisterMap(
        *(relative.CONTROL, PWM, UPDATE, SCALING, relative.GLOBAL_CURRENT, PHASE, relative.DETECT),
        *(*OPEN_SHORT, relative.TEMPERATURE, SPREAD_SPECTRUM, relative.RESET),
    ),
    factors=relative.factors(PWM, SCALING, DC),
    current_confirmed=False,
    model=Is31fl3237,
    datasheet_rulings=(
        "**No datasheet was found.** The addresses of the registers are those on which public "
        "drivers agree. Everything else is the IS31FL3205's, whose OUT1 is this chip's OUT4, and "
        "any table that a finding cites is in that chip's datasheet.",
        "**Currents in mA are unconfirmed**, and marked so. They use the IS31FL3205's constant of "
        "76.5 V. `duty` and `level` do not depend on it.",
        "As on the IS31FL3205, scaling acts at once, and update and reset act only while SSD is 1 "
        "and SDB is high. No driver proves either rule, and a comment in one says that scaling "
        "waits for 49h.",
        "The groups of 70h and 78h, and the order of the bits in 72h-76h, are inferred from the "
        "IS31FL3205's. With PDE set, no phase is shown.",
        "A write to 01h-06h, 1Fh-48h, 4Ah-4Ch or 59h-6Dh points to this chip, unless the firmware "
        "also writes exactly the IS31FL3205's PWM or scaling block. Firmware that writes exactly "
        "twelve outputs from 01h or 4Ah is taken to drive an IS31FL3205, whose datasheet "
        "misprints those addresses, and gets `ambiguous`.",
        "The IS31FL3238 and IS31FL3239 use the same registers for fewer outputs, and cannot be "
        "told from this chip. Their traffic is read as this chip's, so the output numbers shown "
        "are not theirs.",
    ),
)
