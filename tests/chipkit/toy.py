"""An invented matrix chip that uses what the chip kit offers beyond plain I2C drivers."""

from construct import BitStruct, Flag, Padding

from ledscope.chipkit import (
    KEY,
    Bits,
    Chip,
    I2cModel,
    OutputFactor,
    Outputs,
    Page,
    Register,
    RegisterMap,
    Role,
    in_groups,
    packed_layout,
    switch,
)

LEDS, SETTINGS = Page(0, "LEDs"), Page(2, "Settings")
PAGE = Register(0xFD, "Page", BitStruct("PAGE" / Bits(8)), selects_page=True)
# Two rows of three, with a gap after each row.
WIRING = [0, 1, 2, None, 3, 4, 5, None]
ENABLE = Register(
    0x00,
    "Enable",
    packed_layout("ON", 4, Bits(1)),
    count=2,
    outputs=in_groups(WIRING, 4),
    page=LEDS,
)
PWM = Register(
    0x10, "PWM", BitStruct(Padding(4), "PWM" / Bits(12)), count=8, outputs=WIRING, page=LEDS
)
UPDATE = Register(0x20, "Update", KEY, "W", loads=(PWM,), key=None, page=LEDS)
MODE = Register(0x00, "Mode", BitStruct("SLEEP" / Flag, Padding(7)), default=0x80, page=SETTINGS)

TOY = Chip(
    name="toy",
    summary="2 x 3 matrix",
    bus="i2c",
    addresses={0x29: "fixed"},
    outputs=Outputs([f"R{row}-C{column}" for row in (1, 2) for column in (1, 2, 3)], columns=3),
    side_pins={"gate": "GATE"},
    registers=RegisterMap(PAGE, ENABLE, PWM, UPDATE, MODE),
    factors=(
        switch(MODE, "SLEEP", Role.SHUTDOWN, on=0),
        switch(ENABLE, "ON", Role.ENABLE, on=1),
        OutputFactor("PWM", Role.PATTERN, lambda v: v / 4096, hex, (PWM.locate("PWM"),), (0xFFF,)),
    ),
    model=I2cModel,
)
