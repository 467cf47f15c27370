"""IS31FL3736, from its datasheet, revision B of January 2017: an IS31FL3733 with eight CS pins."""

from ledscope.chips.is31fl3733 import ADDRESSES, RULINGS, breathing_matrix

CHIP = breathing_matrix(
    range(0, 16, 2),  # Tables 7-1 and 7-2, and Figure 9
    name="is31fl3736",
    aliases=("is31fl3736b", "is32fl3736"),
    summary="12 x 8 matrix, 8-bit PWM, breathing, I2C",
    addresses=ADDRESSES,
    iset_gain_volts=840,  # Formula 3
    datasheet_rulings=(
        "Each SW row has 16 registers on pages 1 and 2, of which the LEDs take the even ones: "
        "SW1-CS2 is 02h, SW2-CS1 is 10h and SW12-CS8 is BEh. On page 0 they take the even bits. "
        "Writing the odd ones is no fault, since drivers send whole pages.",
        "Its traffic always fits an IS31FL3733 too. Name it with `--device is31fl3736`.",
        "The IS31FL3736B's datasheet was not found.",
        *RULINGS,
    ),
)
