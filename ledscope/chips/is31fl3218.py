"""IS31FL3218, from the datasheet of the SN3218, revision P0.1 of October 2010."""

from construct import BitStruct, Padding

from ledscope.chipkit import (
    KEY,
    Bits,
    Chip,
    I2cModel,
    LogicLevels,
    NumberedOutputs,
    OutputFactor,
    Register,
    RegisterMap,
    ResistorRange,
    Role,
    each_output,
    fraction,
    i2c_inputs,
    pin_factor,
    share_of,
    switch,
    switching,
)

# Table 2
SHUTDOWN = Register(
    0x00,
    "Shutdown",
    BitStruct(Padding(7), "SSD" / Bits(1, "software shutdown", "normal operation")),
    "W",
)
# Table 3
PWM = Register(0x01, "PWM", BitStruct("PWM" / Bits(8, meaning=share_of(256))), "W", count=18)
# Tables 4, 5 and 6
LED_CONTROL = tuple(
    Register(
        0x13 + n,
        f"LED Control {n + 1}",
        BitStruct(
            Padding(2), *(f"OUT{6 * n + bit}" / Bits(1, "off", "on") for bit in range(6, 0, -1))
        ),
        "W",
    )
    for n in range(3)
)
ENABLED = each_output("OUT", (LED_CONTROL[n // 6].locate(f"OUT{n + 1}") for n in range(18)))
# Table 1
UPDATE = Register(0x16, "Update", KEY, "W", loads=(PWM, *LED_CONTROL), key=None)
RESET = Register(0x17, "Reset", KEY, "W", resets=True, key=None)

CHIP = Chip(
    name="is31fl3218",
    aliases=("sn3218", "is32fl3218"),
    summary="18 channels, 8-bit PWM, I2C, write-only",
    bus="i2c",
    addresses={0x54: "its fixed address"},
    outputs=NumberedOutputs(range(1, 19)),
    side_pins={"sdb": "SDB"},
    registers=RegisterMap(SHUTDOWN, PWM, *LED_CONTROL, UPDATE, RESET),
    factors=(
        pin_factor("SDB", Role.SHUTDOWN, "sdb", on=1),
        switch(SHUTDOWN, "SSD", Role.SHUTDOWN, on=1),
        OutputFactor(
            "OUT",
            Role.ENABLE,
            lambda bit: bit == 1,
            LED_CONTROL[0].fields["OUT1"].describe_value,
            (ENABLED,),
        ),
        fraction(PWM, "PWM", Role.PATTERN),  # Formula 1
    ),
    iset_gain_volts=58.5 * 1.3,  # Formula 2
    resistor=ResistorRange(2_000),
    limits=switching(khz=400, buf=1300, start=600, setup=100, low=1300, high=700),
    inputs=i2c_inputs(LogicLevels(high=1.4, low=0.4)),
    model=I2cModel,
    datasheet_rulings=(
        "The registers are from the SN3218's preliminary datasheet. Of the IS31FL3218's, only the "
        "first page was found; Linux drives both with one definition.",
        "PWM and LED Control both wait for a write to 16h. 00h acts at once, since the update "
        "register's text lists only 01h-15h.",
        "An update or reset takes any value, so neither gives `trigger-value`. A burst that runs "
        "through 16h into 17h updates and then resets.",
        "The resistor may be as low as 2 kohm, for the 38 mA of the IS31FL3218. An SN3218 is "
        "rated for 23 mA, so keep to 3.3 kohm or more on that part; this is not checked.",
        "The datasheet gives no PWM frequency, so none is shown and `audible-pwm` is not raised.",
        "The maximum data hold time is not checked, as on the IS32FL3236A.",
        "EEPROMs answer at 0x54 too, and almost any write fits so few registers. So the chip is "
        "recognised only by what a driver does, such as waking it and updating after new data. A "
        "part that answers a read is never taken for it.",
    ),
)
