"""IS31FL3205, from its datasheet, revision B of December 2021."""

from collections.abc import Sequence
from math import isnan, nan
from typing import Any

import numpy as np
from construct import BitStruct, Padding

from ledscope.capture.messages import I2cMessage
from ledscope.chips.description import (
    Chip,
    Formula,
    Role,
    Stage,
    View,
    fraction,
    pin_stage,
    switch,
)
from ledscope.chips.i2c import KEY, STRAPS, I2cModel, switching
from ledscope.chips.model import Journal
from ledscope.chips.registers import (
    Bits,
    Ignored,
    Register,
    RegisterMap,
    Status,
    each_output,
    share_of,
)
from ledscope.chips.words import spread_words
from ledscope.units import show_percent

OSCILLATORS = ("16 MHz", "8 MHz", "1 MHz", "500 kHz", "250 kHz", "125 kHz", "62 kHz", "31 kHz")
RESOLUTIONS = ("8-bit", "10-bit", "12-bit", "16-bit")
STEPS = np.array([256, 1024, 4096, 65536])
PHASES = ("0 degrees", "180 degrees")

# Table 3
CONTROL = Register(
    0x00,
    "Control",
    BitStruct(
        Padding(1),
        "OSC" / Bits(3, *OSCILLATORS),
        Padding(1),
        "PMS" / Bits(2, *RESOLUTIONS),
        "SSD" / Bits(1, "software shutdown", "normal operation"),
    ),
)
# Table 4: a row for each PMS, a column for each OSC
PWM_HERTZ = np.array(
    [
        [62e3, 32e3, 4e3, 2e3, 1e3, 500, 244, 122],
        [16e3, 8e3, 1e3, 500, 244, 122, nan, nan],
        [4e3, 2e3, 244, 122, nan, nan, nan, nan],
        [244, 122, nan, nan, nan, nan, nan, nan],
    ]
)
# Tables 5 and 6
PWM = Register(0x07, "PWM", BitStruct("PWM_H" / Bits(8), "PWM_L" / Bits(8)), count=12)
UPDATE = Register(0x49, "Update", KEY, "W", loads=(PWM,))
# Table 7
SCALING = Register(0x4D, "Scaling", BitStruct("SL" / Bits(8, words=share_of(256))), count=12)
# Table 8
GLOBAL_CURRENT = Register(0x6E, "Global Current", BitStruct("GCC" / Bits(8, words=share_of(256))))
# Table 9
PHASE = Register(
    0x70,
    "Phase",
    BitStruct(
        "PDE" / Bits(1, "no phase delay", "phase delay"),
        Padding(4),
        "PS3" / Bits(1, *PHASES) * "OUT10-12",
        "PS2" / Bits(1, *PHASES) * "OUT4-9",
        "PS1" / Bits(1, *PHASES) * "OUT1-3",
    ),
)
# Table 10
DETECT = Register(
    0x71,
    "Open/Short Detect",
    BitStruct(Padding(6), "OSDE" / Bits(2, "off", "off", "detect shorts", "detect opens")),
)
# Tables 11-1 and 11-2
OPEN_SHORT = (
    Register(
        0x72,
        "Open/Short 1",
        BitStruct(*(f"OP/ST{n}" / Status(1) for n in range(5, 0, -1)), Ignored(3)),
        "R",
    ),
    Register(
        0x73,
        "Open/Short 2",
        BitStruct(Ignored(1), *(f"OP/ST{n}" / Status(1) for n in range(12, 5, -1))),
        "R",
    ),
)
# Table 12
TEMPERATURE = Register(
    0x77,
    "Temperature",
    BitStruct(
        "TROF" / Bits(2, "100 %", "75 %", "55 %", "30 %") * "current after thermal roll-off",
        Padding(1),
        "T_Flag" / Status(1, "below the set point", "past the set point"),
        Padding(2),
        "TS" / Bits(2, "140 C", "120 C", "100 C", "90 C") * "where roll-off starts",
    ),
)
# Table 13
SPREAD_SPECTRUM = Register(
    0x78,
    "Spread Spectrum",
    BitStruct(
        "DCPWM" / Bits(3, *("PWM", "OUT1-9 DC", "OUT10-12 DC", "all DC") * 2),
        "SSP" / Bits(1, "off", "on"),
        "RNG" / Bits(2, "5 %", "15 %", "24 %", "34 %"),
        "CLT" / Bits(2, "1980 us", "1200 us", "820 us", "660 us"),
    ),
)
RESET = Register(0x7F, "Reset", KEY, "W", resets=True)

SSD, PMS, OSC = CONTROL.tap("SSD"), CONTROL.tap("PMS"), CONTROL.tap("OSC")
PWM_L, PWM_H, OSDE = PWM.tap("PWM_L"), PWM.tap("PWM_H"), DETECT.tap("OSDE")
DC = each_output(
    "DCPWM",
    (SPREAD_SPECTRUM.tap("DCPWM")._replace(width=1, shifts=(5 + (n > 9),)) for n in range(1, 13)),
)


def duty(low: Any, high: Any, pms: Any, dc: Any) -> Any:
    """Formulas 2 and 3."""
    return np.where(dc, 1.0, (high << 8 | low) % STEPS[pms] / STEPS[pms])


def duty_words(low: int, high: int, pms: int, dc: int) -> str:
    if dc:
        return "DC mode (1)"
    value = high << 8 | low
    ignored = ", upper bits ignored" if value >= STEPS[pms] else ""
    return f"0x{value:04X} at {RESOLUTIONS[pms]}{ignored} ({value % STEPS[pms]}/{STEPS[pms]})"


class Is31fl3205(I2cModel):
    detected: str | None = None  # what 72h and 73h hold; it outlasts the detection

    def load(self, first: int, stop: int) -> None:
        super().load(first, stop)
        if first <= DETECT.address < stop:
            was = self.detected if first == DETECT.address else None
            self.detected = {2: "short", 3: "open"}.get(self.read(OSDE), was)

    def refusal(self, register: Register, value: int) -> tuple[str, str] | None:
        if not self.read(SSD):
            return "SSD is 0", f"Set SSD in 00h before writing {register.address:02X}h."
        if self.pins.get("sdb") == 0:
            return "SDB is low", f"Drive SDB high before writing {register.address:02X}h."
        return None

    def wrote(self, register: Register, first: int, stop: int, tick: int) -> None:
        if register is CONTROL and self.journal is not None:
            pms, osc = self.read(PMS), self.read(OSC)
            if isnan(PWM_HERTZ[pms, osc]):
                slowest = OSCILLATORS[np.count_nonzero(PWM_HERTZ[pms] > 0) - 1]
                self.journal.add(
                    "invalid-setting",
                    tick,
                    f"{RESOLUTIONS[pms]} PWM with the {OSCILLATORS[osc]} oscillator is marked NA "
                    "in Table 4.",
                    f"Use an oscillator of {slowest} or more, or a lower resolution.",
                    key=(pms, osc),
                )

    def answered(self, register: Register, value: int, index: int, tick: int) -> None:
        fields = register.decode(value)
        if register in OPEN_SHORT:
            bits = {int(name.removeprefix("OP/ST")) - 1: bit for name, bit in fields.items()}
            found = [output for output, bit in bits.items() if bit]
            if self.detected:
                self.report(self.detected, 0, bits, found, (index, tick))
            elif found and not self.known(OSDE) and self.journal is not None:
                self.journal.add(
                    "led-open",
                    tick,
                    f"The chip reports {CHIP.name_outputs(found)} as open or shorted. Which it is "
                    "depends on OSDE (71h), which the capture does not show.",
                    key=register,
                    severity="warning",
                    outputs=[CHIP.output_names[output] for output in sorted(found)],
                )
        elif register is TEMPERATURE and fields["T_Flag"] and self.journal is not None:
            point = register.fields["TS"].meaning(fields["TS"])
            share = register.fields["TROF"].meaning(fields["TROF"])
            self.journal.add(
                "over-temperature",
                tick,
                f"T_Flag is set: the die is past {point}, and the current rolls off to {share}.",
                severity="warning",
            )

    def presume(self, messages: Sequence[I2cMessage]) -> list[str]:
        highest = max(
            (
                value
                for m in messages
                if m.taken > 1 and not m.read and m.data[0] < PWM.stop
                for address, value in enumerate(m.data[1 : m.taken], m.data[0])
                if address in PWM_H.addresses
            ),
            default=0,
        )
        pms = int(STEPS.searchsorted(highest << 8, "right"))
        for image in (self.staged, self.live):
            PMS.write(image, pms)
        return [f"{RESOLUTIONS[pms]} PWM, the least that holds the values written"]

    def value_words(self, register: Register, value: int, position: int = 0) -> str:
        if register is PWM:
            steps = int(STEPS[self.read(PMS)])
            return f"0x{value:04X} ({show_percent(value % steps / steps)})"
        return super().value_words(register, value, position)

    def phase(self, position: int, output: int) -> float:
        fields = PHASE.decode(PHASE.value_in(self.live))
        group = (output >= 3) + (output >= 9)
        return (120 * group * fields["PDE"] + 180 * fields[f"PS{group + 1}"]) % 360

    def modes(self, position: int) -> list[str]:
        modes = [f"{RESOLUTIONS[self.read(PMS)]} PWM"]
        if self.live[PHASE.address]:
            modes.append("phase shift")
        return modes + spread_words(SPREAD_SPECTRUM, self.live[SPREAD_SPECTRUM.address])

    def review(self, journal: Journal, end: int) -> None:
        super().review(journal, end)
        view = View(self.history().images[-4096:], {})
        low, high = view.read(PWM_L), view.read(PWM_H)
        pms = self.read(PMS)
        if lost := [
            n
            for n in range(12)
            if (value := high[-1, n] << 8 | low[-1, n]) and not value % STEPS[pms]
        ]:
            journal.add(
                "pwm-resolution",
                journal.ticks[-1],
                f"The PWM of {CHIP.name_outputs(lost)} is not zero, but PMS selects "
                f"{RESOLUTIONS[pms]} and the bits above that are ignored, which leaves 0.",
                "Set PMS in 00h for the values' width, and send PWM_L first.",
                outputs=[CHIP.output_names[output] for output in lost],
            )
        swapped = [n for n in range(12) if _smooth_only_swapped(low[:, n], high[:, n])]
        if swapped:
            journal.add(
                "byte-order",
                journal.ticks[-len(low) + int((low | high)[:, swapped[0]].nonzero()[0][0])],
                f"The fade on {CHIP.name_outputs(swapped)} jumps about, but is smooth with the "
                "two PWM bytes swapped. The chip takes PWM_L at the lower address, then PWM_H.",
                outputs=[CHIP.output_names[output] for output in swapped],
            )


def _smooth_only_swapped(low: Any, high: Any) -> bool:
    changes = np.diff(high << 8 | low, prepend=0) != 0
    low, high = low[changes], high[changes]
    if len(low) < 8:
        return False
    steps, swapped = np.diff(high << 8 | low), np.diff(low << 8 | high)
    # How many times each sequence travels its own range: once for a plain fade.
    travel = abs(steps).sum() / np.ptp(high << 8 | low)
    swapped_travel = abs(swapped).sum() / np.ptp(low << 8 | high)
    turns = np.count_nonzero(np.diff(np.sign(swapped)))
    return bool(travel > 2.5 * swapped_travel and turns <= len(low) / 5)


CHIP = Chip(
    name="is31fl3205",
    aliases=("is32fl3205",),
    summary="12 channels, 8- to 16-bit PWM, I2C",
    bus="i2c",
    # Table 1
    addresses={0x34 + bits: f"AD to {strap}" for bits, strap in enumerate(STRAPS)},
    outputs=range(1, 13),
    side_pins={"sdb": "SDB"},
    registers=RegisterMap(
        *(CONTROL, PWM, UPDATE, SCALING, GLOBAL_CURRENT, PHASE, DETECT, *OPEN_SHORT),
        *(TEMPERATURE, SPREAD_SPECTRUM, RESET),
    ),
    stages=(
        pin_stage("SDB", Role.SHUTDOWN, "sdb", on=1),
        switch(CONTROL, "SSD", Role.SHUTDOWN, on=1),
        fraction(GLOBAL_CURRENT, "GCC", Role.CURRENT),  # Formula 1
        fraction(SCALING, "SL", Role.CURRENT),
        Stage("PWM", Role.PATTERN, duty, duty_words, (PWM_L, PWM_H, PMS, DC), on=(0xFF, 0xFF)),
    ),
    pwm_hertz=Formula((PMS, OSC), lambda pms, osc: PWM_HERTZ[pms, osc]),
    volts=76.5 * 1.0,  # Formula 6
    resistor=(2_000, None),
    limits=switching(khz=1000, buf=500, start=260, setup=50, low=500, high=260),
    model=Is31fl3205,
    readings=(
        "Update (49h) and reset (7Fh) act only while SSD is 1 and SDB is high, as the text of "
        "each says.",
        "An update or reset with a value other than 0x00 is applied, with `trigger-value`, as on "
        "the sibling chips that shipped firmware treats so.",
        "Scaling acts at once. Table 2 says that it waits for 49h, but the text under Table 7 is "
        "explicit that it does not.",
        "Mentions of 4Ah-6Dh, 01h-18h and 72h-76h are left over from a 36-channel sibling. "
        "Tables 2 and 6 hold.",
        "PWM bits above the selected resolution are ignored, as in the worked example for 8 bits.",
        "In DCPWM, D5 is OUT1-9 and D6 is OUT10-12, reading its `xx1` and `x1x` from the right.",
        "72h and 73h hold opens or shorts, whichever OSDE last enabled. Their undefined bits may "
        "read as anything: Table 11 gives them as X.",
        "The NA cells of Table 4 are `invalid-setting`. Frequencies are that table's rounded ones.",
        "Thermal roll-off is reported but not applied to levels: a capture does not show when it "
        "began.",
        "Timing is judged by the Fast-mode Plus column, since the chip has no mode to select.",
    ),
)
