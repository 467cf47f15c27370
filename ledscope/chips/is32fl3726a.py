"""IS32FL3726A, from its datasheet, revision B of June 2021."""

from collections.abc import Sequence
from itertools import pairwise

from construct import BitStruct, Padding

from ledscope.chipkit import (
    Bits,
    Chip,
    EdgeLimit,
    InputRatings,
    Limit,
    LogicLevels,
    LookAlike,
    NumberedOutputs,
    Register,
    RegisterMap,
    ResistorRange,
    Role,
    ShiftModel,
    ShiftRecording,
    pin_factor,
    switch,
)

LATCH = Register(0, "Latch", BitStruct(Padding(7), "D" / Bits(1, "off", "on")), "W", count=16)


class Is32fl3726a(ShiftModel):
    def review(self, recording: ShiftRecording) -> None:
        levels, journal = recording.bus.first_levels, recording.journal
        if (levels.get("oe"), levels.get("latch"), levels.get("sin")) == (0, 1, 1):
            journal.add(
                "invalid-setting",
                journal.first_tick,
                "The capture starts with ENABLE low and LATCH and SERIAL-IN high. At power-on, "
                "that makes the chip behave unpredictably.",
                "Hold ENABLE high, or LATCH low, until the supply is up.",
                severity="warning" if journal.told_start else "info",
            )


def _is_max7219(frames: Sequence[bytes]) -> bool:
    """Its LOAD pin latches 16 bits too: a register number up to 0Fh, then that register's value."""
    if not frames or any(number > 0x0F for frame in frames for number in frame[0::2]):
        return False
    numbers = [max(frame[0::2], default=0) for frame in frames]
    sets_up = {0x0B, 0x0C} <= set(numbers[:16]) and any(b"\x0c\x01" in each for each in frames)
    next_digit = sum(0 < a < 8 and b == a + 1 for a, b in pairwise(numbers))
    return sets_up or (next_digit >= 6 and 2 * next_digit > len(numbers))


CHIP = Chip(
    name="is32fl3726a",
    aliases=("is31fl3726a", "is32fl3726", "is31fl3726"),
    summary="16 channels, on or off, shift register, cascadable",
    bus="shift",
    outputs=NumberedOutputs(range(16)),
    side_pins={"oe": "ENABLE"},
    registers=RegisterMap(LATCH),
    # Truth table
    factors=(pin_factor("ENABLE", Role.SWITCH, "oe", on=0), switch(LATCH, "D", Role.PATTERN, on=1)),
    iset_gain_volts=15 * 1.26,  # Equation 1
    resistor=ResistorRange(315, 3_780),  # 60 mA and 5 mA
    limits=(
        Limit("period", "fCLK", "clock frequency", 1e3 / 30),
        Limit("high", "tWCLK", "CLOCK high time", 20),
        Limit("low", "tWCLK", "CLOCK low time", 20),
        Limit("latch_width", "tWLAT", "LATCH pulse width", 20),
        Limit("pulse_low", "tWENA", "ENABLE pulse width", 70, pin="oe"),
        Limit("setup", "tSETUP1", "SERIAL-IN set-up time", 8),
        Limit("hold", "tHOLD1", "SERIAL-IN hold time", 8),
        Limit("latch_setup", "tSETUP2", "LATCH set-up time", 8),
        Limit("latch_hold", "tHOLD2", "LATCH hold time", 8),
        Limit("sout_delay", "tpLH/tpHL", "CLOCK to SERIAL-OUT delay", 40, bound="max"),
    ),
    inputs=InputRatings(
        pins=("clk", "sin", "latch", "oe"),
        levels=(LogicLevels(high=0.7, low=0.3),),
        supply=(3.0, 5.5),
        edge_pins=("clk",),
        edges=(EdgeLimit(500),),
    ),
    look_alikes=(LookAlike("MAX7219", (), _is_max7219),),
    model=Is32fl3726a,
    datasheet_rulings=(
        "Nothing on the wires tells this chip from any other shift register, so it is reported as "
        '"compatible with" unless `--device` names it.',
        "The last bit clocked is OUT0 of the nearest chip, as the truth table has it. A chain is "
        "one long register: a short frame leaves older bits in it, and they are latched.",
        "LATCH is a level, not an edge, as the warning under Figure 3 says. While it is high, the "
        "outputs follow every clock.",
        "ENABLE is active low. Pulsing it is dimming, which the datasheet invites: its duty "
        "scales the outputs, and its frequency is the PWM frequency.",
        "No power-on content is defined, so a bit never shifted in is off and assumed.",
        "ENABLE low with LATCH and SERIAL-IN high in the first sample is `invalid-setting`. It is "
        "a warning with `--start power-on`, and otherwise `info`, as it is harmless mid-run.",
        "The clock is rated for 30 MHz, though its least high and low times, 20 ns each, allow "
        "only 25 MHz. Between 25 and 30 MHz, the short pulses that follow from this give `timing` "
        "only as `info`.",
        "The most current that an output can sink is 60 mA at a supply of 5 V, but 45 mA at 3.3 V. "
        "A logic capture does not show the supply, so `over-current` takes 60 mA.",
        "SERIAL-OUT is read just before each rising clock edge and may be that of any one chip.",
        "tSETUP2 is taken from the last clock to LATCH rising, and tHOLD2 from LATCH falling to "
        "the next clock. The figure that defines them was not available.",
    ),
)
