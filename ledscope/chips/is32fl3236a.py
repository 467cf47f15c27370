"""IS32FL3236A, from its datasheet, revision A of October 2019."""

import numpy as np
from construct import BitStruct, Padding

from ledscope.chipkit import (
    KEY,
    PCA9956,
    SSD1306,
    STRAPS,
    Bits,
    Chip,
    Formula,
    I2cModel,
    LogicLevels,
    NumberedOutputs,
    OutputFactor,
    Ratio,
    Register,
    RegisterMap,
    ResistorRange,
    Role,
    fraction,
    i2c_inputs,
    pin_factor,
    share_of,
    switch,
    switching,
)

# Table 3
SHUTDOWN = Register(
    0x00,
    "Shutdown",
    BitStruct(Padding(7), "SSD" / Bits(1, "software shutdown", "normal operation")),
    "W",
)
# Table 4
PWM = Register(0x01, "PWM", BitStruct("PWM" / Bits(8, meaning=share_of(256))), "W", count=36)
# Table 5
LED_CONTROL = Register(
    0x26,
    "LED Control",
    BitStruct(
        Padding(5),
        "SL" / Bits(2, "IMAX", "IMAX/2", "IMAX/3", "IMAX/4"),
        "OUT" / Bits(1, "off", "on"),
    ),
    "W",
    count=36,
)
UPDATE = Register(0x25, "Update", KEY, "W", loads=(PWM, LED_CONTROL))
# Table 6
GLOBAL_CONTROL = Register(
    0x4A,
    "Global Control",
    BitStruct(Padding(7), "G_EN" / Bits(1, "normal operation", "all LEDs off")),
    "W",
)
# Table 7
FREQUENCY = Register(
    0x4B, "Output Frequency", BitStruct(Padding(7), "OFS" / Bits(1, "3 kHz", "22 kHz")), "W"
)
RESET = Register(0x4F, "Reset", KEY, "W", resets=True)


def factors(pwm: Register, led_control: Register) -> tuple[OutputFactor, ...]:
    """A sibling has the same, with these two blocks at other addresses."""
    return (
        pin_factor("SDB", Role.SHUTDOWN, "sdb", on=1),
        switch(SHUTDOWN, "SSD", Role.SHUTDOWN, on=1),
        switch(GLOBAL_CONTROL, "G_EN", Role.SWITCH, on=0),
        switch(led_control, "OUT", Role.ENABLE, on=1),
        OutputFactor(
            "SL",
            Role.CURRENT,
            lambda sl: 1 / (sl + 1),
            lambda sl: Ratio(str(sl), 1, sl + 1),
            (led_control.locate("SL"),),
            on=(0,),
        ),
        fraction(pwm, "PWM", Role.PATTERN),  # Formula 1
    )


CHIP = Chip(
    name="is32fl3236a",
    aliases=("is31fl3236a", "is32fl3236", "is31fl3236"),
    summary="36 channels, 8-bit PWM, I2C, write-only",
    bus="i2c",
    # Table 1
    addresses={0x3C + bits: f"AD to {strap}" for bits, strap in enumerate(STRAPS)},
    outputs=NumberedOutputs(range(1, 37)),
    side_pins={"sdb": "SDB"},
    registers=RegisterMap(SHUTDOWN, PWM, UPDATE, LED_CONTROL, GLOBAL_CONTROL, FREQUENCY, RESET),
    factors=factors(PWM, LED_CONTROL),
    pwm_hertz=Formula((FREQUENCY.locate("OFS"),), lambda ofs: np.where(ofs, 22_000, 3_000)),
    iset_gain_volts=58.5 * 1.3,  # Formula 2
    resistor=ResistorRange(2_000),
    limits=switching(khz=400, buf=1300, start=600, setup=100, low=1300, high=700),
    inputs=i2c_inputs(LogicLevels(high=1.4, low=0.4)),
    look_alikes=(SSD1306, PCA9956),
    model=I2cModel,
    datasheet_rulings=(
        "PWM and LED Control both wait for a write to 25h. 00h, 4Ah and 4Bh act at once, since "
        "the update register's text lists only the other two.",
        "The IS31FL3236, without the A, has no 4Bh. Advice to set OFS does not apply to it.",
        "G_EN is inverted, despite its name: Table 6 has 1 turn every output off.",
        "An update or reset with a value other than 0x00 is applied, with `trigger-value`, "
        "because shipped firmware such as QMK updates with 0x01.",
        "The PWM frequency is Table 7's nominal 3 kHz or 22 kHz. The electrical table's typical "
        "figures are 3.5 kHz and 26 kHz.",
        "The maximum data hold time is not checked. The I2C specification lets a master hold "
        "data longer when it stretches the low period and still meets the set-up time.",
    ),
)
