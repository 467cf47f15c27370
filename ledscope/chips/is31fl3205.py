"""IS31FL3205, from its datasheet, revision B of December 2021."""

from math import nan
from typing import Any

import numpy as np
from construct import BitStruct, Padding

from ledscope.chipkit import (
    KEY,
    STRAPS,
    Bits,
    Chip,
    FieldLocation,
    Formula,
    I2cMessages,
    I2cModel,
    I2cRecording,
    Ignored,
    Journal,
    LedFault,
    LogicLevels,
    Moment,
    NumberedOutputs,
    OutputFactor,
    Ratio,
    Refusal,
    Register,
    RegisterMap,
    ResistorRange,
    Role,
    Status,
    describe_spread_spectrum,
    each_output,
    fraction,
    i2c_inputs,
    pin_factor,
    share_of,
    show_percent,
    switch,
    switching,
)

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
PWM = Register(
    0x07, "PWM", BitStruct("PWM_H" / Bits(8), "PWM_L" / Bits(8)), count=12, misprinted_as=0x01
)
UPDATE = Register(0x49, "Update", KEY, "W", loads=(PWM,))
# Table 7
SCALING = Register(
    0x4D, "Scaling", BitStruct("SL" / Bits(8, meaning=share_of(256))), count=12, misprinted_as=0x4A
)
# Table 8
GLOBAL_CURRENT = Register(0x6E, "Global Current", BitStruct("GCC" / Bits(8, meaning=share_of(256))))
# Table 9
PHASE_DELAY = "PDE" / Bits(1, "no phase delay", "phase delay")
PHASE = Register(
    0x70,
    "Phase",
    BitStruct(
        PHASE_DELAY,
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
SPREADING = (
    "SSP" / Bits(1, "off", "on"),
    "RNG" / Bits(2, "5 %", "15 %", "24 %", "34 %"),
    "CLT" / Bits(2, "1980 us", "1200 us", "820 us", "660 us"),
)
SPREAD_SPECTRUM = Register(
    0x78,
    "Spread Spectrum",
    BitStruct(
        "DCPWM" / Bits(3, *("PWM", "OUT1-9 DC", "OUT10-12 DC", "all DC") * 2),
        *SPREADING,
    ),
)
RESET = Register(0x7F, "Reset", KEY, "W", resets=True)

SSD, PMS, OSC = CONTROL.locate("SSD"), CONTROL.locate("PMS"), CONTROL.locate("OSC")
OSDE = DETECT.locate("OSDE")
DC = each_output("DCPWM", (SPREAD_SPECTRUM.locate("DCPWM").bit(n > 9) for n in range(1, 13)))
DETECTED: dict[int, LedFault] = {0b10: "short", 0b11: "open"}  # by OSDE


def duty(low: Any, high: Any, pms: Any, dc: Any) -> Any:
    """Formulas 2 and 3."""
    return np.where(dc, 1.0, (high << 8 | low) % STEPS[pms] / STEPS[pms])


def describe_duty(low: int, high: int, pms: int, dc: int) -> str | Ratio:
    if dc:
        return "DC mode (1)"
    value = high << 8 | low
    ignored = ", upper bits ignored" if value >= STEPS[pms] else ""
    return Ratio(f"0x{value:04X} at {RESOLUTIONS[pms]}{ignored}", value % STEPS[pms], STEPS[pms])


def factors(pwm: Register, scaling: Register, dc: FieldLocation) -> tuple[OutputFactor, ...]:
    """A sibling has the same, for other outputs."""
    fields = (pwm.locate("PWM_L"), pwm.locate("PWM_H"), PMS, dc)
    return (
        pin_factor("SDB", Role.SHUTDOWN, "sdb", on=1),
        switch(CONTROL, "SSD", Role.SHUTDOWN, on=1),
        fraction(GLOBAL_CURRENT, "GCC", Role.CURRENT),  # Formula 1
        fraction(scaling, "SL", Role.CURRENT),
        OutputFactor("PWM", Role.PATTERN, duty, describe_duty, fields, on=(0xFF, 0xFF)),
    )


class Is31fl3205(I2cModel):
    pwm = PWM  # a sibling's is elsewhere
    detected: LedFault | None = None  # what 72h and 73h hold; it outlasts the detection
    temperature_read: int = -1  # the event that last read 77h
    temperature_written: int = -1

    def load(self, first: int, stop: int) -> None:
        super().load(first, stop)
        if first <= DETECT.offset < stop:
            was = self.detected if first == DETECT.offset else None
            self.detected = DETECTED.get(self.read(OSDE), was)

    def refusal(self, register: Register, value: int) -> Refusal | None:
        if not self.read(SSD):
            return Refusal("SSD is 0", f"Set SSD in 00h before writing {register.address:02X}h.")
        if self.pins.get("sdb") == 0:
            return Refusal("SDB is low", f"Drive SDB high before writing {register.address:02X}h.")
        return None

    def watched(self) -> tuple[Register, ...]:
        return DETECT, TEMPERATURE

    def on_write(self, register: Register, first: int, stop: int, when: Moment) -> None:
        if register is TEMPERATURE:
            self.temperature_written = when.event

    def on_read(self, register: Register, value: int, when: Moment) -> None:
        if register.access == "R":  # only the open/short results are
            self._on_open_short(register.decode(value), when)
        elif register is TEMPERATURE and self.journal is not None:
            self._on_temperature(self.journal, register.decode(value), when)

    def _on_open_short(self, fields: dict[str, int], when: Moment) -> None:
        bits = {int(name.removeprefix("OP/ST")) - 1: bit for name, bit in fields.items()}
        found = sorted(n for n, bit in bits.items() if bit and (0, n) not in self.unused)
        if self.detected:
            self.report_leds(self.detected, 0, bits, found, when)
        elif self.journal is not None and found:
            self.journal.add(
                "led-open",
                when.tick,
                f"The chip reports {self.chip.outputs.describe(found)} as open or shorted. "
                "Which it is depends on how OSDE (71h) was set, which the capture does not show.",
                key=min(bits),
                severity="warning",
                outputs=self.chip.output_names(found),
            )
        elif self.journal is not None and self.journal.sure_of(self.live_origin[DETECT.offset]):
            self.journal.add(
                "invalid-setting",
                when.tick,
                f"The open/short result was read while OSDE is {self.read(OSDE):02b}, which turns "
                "detection off, so it cannot show a fault.",
                "Write 0x03 to 71h to detect opens, or 0x02 to detect shorts.",
                key=OSDE,
                severity="info",
            )

    def _on_temperature(self, journal: Journal, fields: dict[str, int], when: Moment) -> None:
        if fields["T_Flag"]:
            point = TEMPERATURE.fields["TS"].meaning(fields["TS"])
            share = TEMPERATURE.fields["TROF"].meaning(fields["TROF"])
            text = f"T_Flag is set: the die is past {point}, and the current rolls off to {share}."
            journal.add("over-temperature", when.tick, text, severity="warning")
        if self.temperature_read > self.temperature_written:
            journal.add(
                "invalid-setting",
                when.tick,
                "77h was read again without being written, so T_Flag may be stale. The text under "
                "Table 12 asks for TROF and TS to be written before each read.",
                "Write 77h before every read of it.",
                key=TEMPERATURE,
                severity="info",
            )
        self.temperature_read = when.event

    def infer_unseen_settings(self, messages: I2cMessages) -> list[str]:
        offsets, values = self.bytes_for(self.pwm, messages)
        highest = int(values[(offsets - self.pwm.offset) % self.pwm.size == 1].max(initial=0))
        pms = int(STEPS.searchsorted(highest << 8, "right"))
        self.assume(PMS, pms)
        return [f"{RESOLUTIONS[pms]} PWM, the least that holds the values written"]

    def describe_value(self, register: Register, value: int, position: int = 0) -> str:
        if register is self.pwm:
            steps = int(STEPS[self.read(PMS)])
            return f"0x{value:04X} ({show_percent(value % steps / steps)})"
        return super().describe_value(register, value, position)

    def phase(self, position: int, output: int) -> float | None:
        fields = PHASE.decode(PHASE.value_in(self.live))
        group = (output >= 3) + (output >= 9)
        return (120 * group * fields["PDE"] + 180 * fields[f"PS{group + 1}"]) % 360

    def modes(self, position: int) -> list[str]:
        modes = [f"{RESOLUTIONS[self.read(PMS)]} PWM"]
        if self.live[PHASE.offset]:
            modes.append("phase shift")
        return modes + describe_spread_spectrum(SPREAD_SPECTRUM, self.live[SPREAD_SPECTRUM.offset])

    def review(self, recording: I2cRecording) -> None:
        super().review(recording)
        journal = recording.journal
        _check_frequency(journal)
        self._check_resolution(journal, recording.end)

    def _check_resolution(self, journal: Journal, end: int) -> None:
        """Values that are too wide for PMS: they end up as zero, or wrap round as they change."""
        pwm_l, pwm_h = self.pwm.locate("PWM_L"), self.pwm.locate("PWM_H")
        history = journal.images_between(journal.first_tick, end + 1)
        values, pms = history.read(pwm_h) << 8 | history.read(pwm_l), history.read(PMS)
        ignored = values // STEPS[pms] * (history.read(SSD) != 0)
        dark = (ignored[-1] > 0) & (values[-1] % STEPS[pms[-1]] == 0)
        # Writing the same byte to PWM_L and PWM_H suits every resolution, and loses nothing.
        doubled = (history.read(pwm_h) == history.read(pwm_l)).all(axis=0) & (pms[-1] == 0)
        wraps = (np.count_nonzero(np.diff(ignored, axis=0), axis=0) > 2) & ~doubled
        if outputs := (dark | wraps).nonzero()[0].tolist():
            # Stray upper bits may be harmless, but not if frame after frame has nothing else.
            wrong = (ignored > 0).any(axis=1)
            all_dark = not (values % STEPS[pms])[wrong].any() and self.known(PMS)
            outcome = "that leaves 0"
            if wraps.any() and not all_dark:
                outcome = "the brightness wraps round"
            journal.add(
                "pwm-resolution",
                int(journal.change_ticks([pwm_h], 0, outputs)[:2][-1]),
                f"The PWM of {self.chip.outputs.describe(outputs)} has bits above the "
                f"{RESOLUTIONS[pms[-1, 0]]} resolution that PMS selects. They are ignored, and "
                f"{outcome}.",
                "Set PMS in 00h for the values' width, and send PWM_L first.",
                severity="warning" if all_dark and wraps.any() else "info",
                outputs=self.chip.output_names(outputs),
            )


def _check_frequency(journal: Journal) -> None:
    """The NA cells of Table 4."""
    ticks, history = journal.changes_of([PMS, OSC])
    settings = np.hstack((history.read(PMS), history.read(OSC)))
    for row in np.isnan(PWM_HERTZ[*settings.T]).nonzero()[0][:100].tolist():
        (pms, osc), last = settings[row].tolist(), row == len(ticks) - 1
        passing = not last and not journal.lit_between(ticks[row], ticks[row + 1])
        slowest = OSCILLATORS[np.count_nonzero(PWM_HERTZ[pms] > 0) - 1]
        journal.add(
            "invalid-setting",
            int(ticks[row]),
            f"{RESOLUTIONS[pms]} PWM with the {OSCILLATORS[osc]} oscillator is marked NA in "
            f"Table 4{', but the LEDs were dark until that was changed' if passing else ''}.",
            f"Use an oscillator of {slowest} or more, or a lower resolution.",
            key=(pms, osc, passing),
            severity="info" if passing else "warning",
        )


CHIP = Chip(
    name="is31fl3205",
    aliases=("is32fl3205",),
    summary="12 channels, 8- to 16-bit PWM, I2C",
    bus="i2c",
    # Table 1
    addresses={0x34 + bits: f"AD to {strap}" for bits, strap in enumerate(STRAPS)},
    outputs=NumberedOutputs(range(1, 13)),
    side_pins={"sdb": "SDB"},
    registers=RegisterMap(
        *(CONTROL, PWM, UPDATE, SCALING, GLOBAL_CURRENT, PHASE, DETECT, *OPEN_SHORT),
        *(TEMPERATURE, SPREAD_SPECTRUM, RESET),
    ),
    factors=factors(PWM, SCALING, DC),
    pwm_hertz=Formula((PMS, OSC), lambda pms, osc: PWM_HERTZ[pms, osc]),
    iset_gain_volts=76.5 * 1.0,  # Formula 6
    resistor=ResistorRange(2_000),
    limits=switching(khz=1000, buf=500, start=260, setup=50, low=500, high=260),
    inputs=i2c_inputs(LogicLevels(high=1.4, low=0.4), fast_plus=True),
    model=Is31fl3205,
    datasheet_rulings=(
        "Update (49h) and reset (7Fh) act only while SSD is 1 and SDB is high, as the text of "
        "each says.",
        "An update or reset with a value other than 0x00 is applied, with `trigger-value`. "
        "Shipped firmware relies on that with the IS32FL3236A.",
        "Scaling acts at once. Table 2 says that it waits for 49h, but the text under Table 7 is "
        "explicit that it does not.",
        "Mentions of 4Ah-6Dh, 01h-18h and 72h-76h are left over from a 36-channel sibling. "
        "Tables 2 and 6 hold.",
        "PWM bits above the selected resolution are ignored, as in the worked example for 8 bits.",
        "In DCPWM, D5 is OUT1-9 and D6 is OUT10-12, reading its `xx1` and `x1x` from the right.",
        "72h and 73h hold opens or shorts, whichever OSDE last enabled. Their undefined bits may "
        "read as anything: Table 11 gives them as X.",
        "The NA cells of Table 4 are `invalid-setting`, which is `info` if they are only passed "
        "through while the LEDs are dark. Frequencies are that table's rounded ones.",
        "Reading 72h or 73h while OSDE is 00 or 01, or 77h again without writing it first, gives a "
        "result that means nothing. The light is the same, so `invalid-setting` is `info`.",
        "If VCC falls to between 0.1 V and 1.75 V while SDB is low, the datasheet asks for the "
        "registers to be set up again before SDB rises. A logic capture shows such a dip only as "
        "`state-lost`.",
        "Inputs are judged by the electrical table's 1.4 V and 0.4 V. Note 2 also advises a level "
        "shifter for logic below 2.8 V when VCC is 5 V; this is not checked.",
        "Thermal roll-off is reported but not applied to levels: a capture does not show when it "
        "began.",
        "Timing is judged by the Fast-mode Plus column, since the chip has no mode to select. "
        "Rise and fall times at up to 400 kHz are judged by the Fast-mode column.",
    ),
)
