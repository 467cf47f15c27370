"""IS32FL3265A, from its datasheet, revision D of September 2022."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from construct import BitStruct, Padding

from ledscope.chipkit import (
    KEY,
    PCA9635,
    PCA9685,
    STRAPS,
    UNKNOWN,
    Bits,
    Blink,
    Chip,
    FieldLocation,
    Findings,
    Formula,
    I2cModel,
    I2cRecording,
    Journal,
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
    switch,
    switching,
)


def six_bits(name: str, first: int, kind: type[Bits], *meanings: str) -> Any:
    """A bit for each of six channels. D3 and D7 are skipped."""
    bits = [f"{name}{number}" / kind(1, *meanings) for number in range(first + 5, first - 1, -1)]
    return BitStruct(Padding(1), *bits[:3], Padding(1), *bits[3:])


def channel_bits(
    address: int, title: str, name: str, kind: type[Bits], *meanings: str
) -> tuple[Register, ...]:
    return tuple(
        Register(
            address + n,
            f"{title} {n + 1}",
            six_bits(name, 6 * n + 1, kind, *meanings),
            "R" if kind is Status else "R/W",
        )
        for n in range(3)
    )


def locate_channels(registers: tuple[Register, ...], name: str) -> FieldLocation:
    return each_output(name, (registers[n // 6].locate(f"{name}{n + 1}") for n in range(18)))


PHASES = ("0 degrees", "180 degrees")
MASTER, SLAVE = 0b10, 0b11

# Table 3
CONFIGURATION = Register(
    0x00,
    "Configuration",
    BitStruct(
        Padding(1),
        "LGC" / Bits(1, "1.4 V/0.4 V", "2.4 V/0.6 V") * "logic levels",
        "CM" / Bits(1, "full current", "1/8 current"),
        "PFS" / Bits(1, "25 kHz", "200 Hz"),
        Padding(1),
        "SYNC" / Bits(2, "no sync", "no sync", "master", "slave"),
        "SSD" / Bits(1, "software shutdown", "normal operation"),
    ),
)
# Table 4
GLOBAL_CURRENT = Register(
    0x01,
    "Global Current",
    BitStruct(Padding(2), "GCC" / Bits(6, meaning=lambda gcc: f"{min(gcc, 32)}/32")),
    default=0x3F,
)
# Table 5
SCALING = Register(
    0x02, "Scaling", BitStruct("SL" / Bits(8, meaning=share_of(256))), default=0xFF, count=18
)
# Table 6
OPEN_DETECT = Register(
    0x14,
    "Open Detect",
    BitStruct(
        Padding(6),
        "ODF" / Bits(1, "not reported", "reported on INTB"),
        "ODE" / Bits(1, "not detected", "detected"),
    ),
    default=0x03,
)
# Table 7
OPEN_STATUS = channel_bits(0x15, "Open Status", "OP", Status, "not open", "open")
# Table 8
TEMPERATURE = Register(
    0x18,
    "Temperature",
    BitStruct(
        "TSDDE" / Bits(1, "off", "on") * "thermal shutdown detection",
        "TRDE" / Bits(1, "off", "on") * "thermal roll-off detection",
        "TSDF" / Status(1, "no thermal shutdown", "thermal shutdown"),
        "TF" / Status(1, "below the set point", "set point reached"),
        "TROF" / Bits(2, "100 %", "75 %", "55 %", "30 %") * "current after thermal roll-off",
        "TS" / Bits(2, "140 C", "120 C", "100 C", "90 C") * "where roll-off starts",
    ),
)
# Table 9
SPREAD_SPECTRUM = Register(
    0x19,
    "Spread Spectrum",
    BitStruct(
        Padding(3),
        "SSP" / Bits(1, "off", "on"),
        "RNG" / Bits(2, "5 %", "15 %", "24 %", "34 %"),
        "CLT" / Bits(2, "1980 us", "1200 us", "820 us", "660 us"),
    ),
)
# Table 10
DC_PWM = channel_bits(0x1A, "DC PWM", "DP", Bits, "PWM", "DC")
# Table 11: each PS is for a pair of outputs
PHASE = (
    Register(
        0x1D,
        "Phase 1",
        BitStruct(
            Padding(1),
            *(f"PS{n}" / Bits(1, *PHASES) for n in (3, 2, 1)),
            Padding(3),
            "PDE" / Bits(1, "no phase delay", "phase delay"),
        ),
    ),
    Register(0x1E, "Phase 2", six_bits("PS", 4, Bits, *PHASES)),
)
# Table 12
PWM = Register(0x1F, "PWM", BitStruct("PWM" / Bits(8, meaning=share_of(256))), count=18)
# Tables 13, 14 and 15
BLINK_ENABLE = channel_bits(0x31, "Blink Enable", "BP", Bits, "steady", "blinking")
BLINK_FREQUENCY = Register(
    0x34,
    "Blink Frequency",
    BitStruct("BLF" / Bits(8, meaning=lambda blf: f"{24 / (blf + 1):.3g} Hz")),
)
BLINK_DUTY = Register(0x35, "Blink Duty", BitStruct("BLD" / Bits(8, meaning=share_of(256))))
SCALING_UPDATE = Register(0x36, "Scaling Update", KEY, loads=(SCALING,))
UPDATE = Register(0x37, "Update", KEY, "W", loads=(PWM, *BLINK_ENABLE, BLINK_FREQUENCY, BLINK_DUTY))
RESET = Register(0x3F, "Reset", KEY, resets=True, key=0xAE)

GCC, SYNC, ODE = (
    GLOBAL_CURRENT.locate("GCC"),
    CONFIGURATION.locate("SYNC"),
    OPEN_DETECT.locate("ODE"),
)
DP, BP = locate_channels(DC_PWM, "DP"), locate_channels(BLINK_ENABLE, "BP")


class _SyncWrite(NamedTuple):
    tick: int
    label: str
    role: int
    fresh: bool  # the chip is known to have had another role before


LEAST_MILLIAMPS_AT_FULL_CURRENT = 6  # Table 3: with CM = 0, I_MAX may be 6 to 60 mA


class Is32fl3265a(I2cModel):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.sync_writes: list[_SyncWrite] = []

    def refusal(self, register: Register, value: int) -> Refusal | None:
        if register is RESET and value != RESET.key:
            return Refusal(f"0x{value:02X} is not the key", "Write 0xAE to 3Fh.", mistake=True)
        return None

    def watched(self) -> tuple[Register, ...]:
        any_dc = any(self.live[DC_PWM[0].offset : DC_PWM[-1].stop])
        return (CONFIGURATION, *DC_PWM, SCALING) if any_dc else (CONFIGURATION, *DC_PWM)

    def on_write(self, register: Register, first: int, stop: int, when: Moment) -> None:
        if register is CONFIGURATION:
            self._note_sync(when.tick)
        elif register is SCALING:  # it acts at once on a channel in DC mode
            for offset in range(first, stop):
                if self.read(DP, 0, SCALING.element_at(offset)):
                    self.load(offset, offset + 1)
            self.record_live_state(when.tick)

    def reset(self, position: int, when: Moment) -> None:
        super().reset(position, when)
        self._note_sync(when.tick)

    def _note_sync(self, tick: int) -> None:
        role, writes = self.read(SYNC), self.sync_writes
        if self.journal is not None and (not writes or writes[-1].role != role):
            # In a capture that starts mid-run, the first write may only repeat what the chip held.
            fresh = bool(writes) or UNKNOWN not in self.origin
            writes.append(_SyncWrite(tick, self.journal.device or "", role, fresh))

    def may_be_live(self, offset: int) -> bool:
        output = SCALING.element_at(offset)
        return 0 <= output < SCALING.count and not self.known(DP, 0, output)

    def on_read(self, register: Register, value: int, when: Moment) -> None:
        fields, journal = register.decode(value), self.journal
        if register in OPEN_STATUS:
            bits = {int(name.removeprefix("OP")) - 1: bit for name, bit in fields.items()}
            found = [output for output, bit in bits.items() if bit]
            self.report_leds("open", 0, bits, found, when)
            self.staged[register.offset] = self.live[register.offset] = 0  # cleared on reading
            if journal is not None:
                self._check_open_detection(journal, when.tick)
        elif register is TEMPERATURE and journal is not None:
            _check_temperature(journal, fields, when.tick)

    def _check_open_detection(self, journal: Journal, tick: int) -> None:
        if not self.read(ODE):
            journal.add(
                "invalid-setting",
                tick,
                "Open status was read while ODE is 0, which turns detection off, so it cannot "
                "show a fault.",
                "Set ODE, bit 0 of 14h.",
                key=ODE,
                severity="info",
            )
        elif self.read(GCC) < 0x0F:
            journal.add(
                "invalid-setting",
                tick,
                f"Open status was read with GCC at 0x{self.read(GCC):02X}. Detection is right only "
                "from 0x0F up.",
                "Raise GCC (01h) to 0x0F or more while looking for opens.",
                key=GCC,
            )

    def review(self, recording: I2cRecording) -> None:
        super().review(recording)
        milliamps, cm = CHIP.milliamps(recording.riset), CONFIGURATION.locate("CM")
        too_low = milliamps is not None and milliamps < LEAST_MILLIAMPS_AT_FULL_CURRENT
        if too_low and self.known(cm) and not self.read(cm):
            recording.journal.add(
                "invalid-setting",
                recording.journal.first_tick,
                f"The resistor sets {milliamps:.3g} mA an output with CM = 0, which is meant for 6 "
                "to 60 mA. The outputs then match less well.",
                "Set CM in 00h, and fit a resistor of an eighth of the value.",
                key=cm,
                severity="info",
            )

    def blink(self, position: int, output: int) -> Blink | None:
        if not self.read(BP, 0, output):
            return None
        blf, bld = self.live[BLINK_FREQUENCY.offset], self.live[BLINK_DUTY.offset]
        return Blink(24 / (blf + 1), bld / 256)

    def phase(self, position: int, output: int) -> float:
        fields = {k: v for r in PHASE for k, v in r.decode(self.live[r.offset]).items()}
        pair = output // 2
        return (40 * pair * fields["PDE"] + 180 * fields[f"PS{pair + 1}"]) % 360

    def modes(self, position: int) -> list[str]:
        sync = self.read(SYNC)
        modes = [CONFIGURATION.fields["SYNC"].meaning(sync)] if sync in (MASTER, SLAVE) else []
        if any(self.live[register.offset] for register in PHASE):
            modes.append("phase shift")
        return modes + describe_spread_spectrum(SPREAD_SPECTRUM, self.live[SPREAD_SPECTRUM.offset])

    @classmethod
    def review_together(cls, models: Sequence[Self], findings: Findings) -> None:
        _check_sync(models, findings)
        _check_master(models, findings)
        # Note 11
        shunned = (
            () if len(models) < 2 else (0x40, 0x42, 0x48, 0x4A) if len(models) < 13 else (0x40,)
        )
        for model in models:
            if model.address in shunned and (journal := model.journal) is not None:
                findings.add(
                    "address-advice",
                    journal.first_tick,
                    f"With {len(models)} of these chips on a bus, Note 11 of the datasheet advises "
                    f"against {', '.join(f'0x{address:02X}' for address in shunned)}"
                    + (", and sixteen are not supported." if len(models) > 15 else "."),
                    key=model.address,
                    device=journal.device,
                )


def _check_sync(models: Sequence[Is32fl3265a], findings: Findings) -> None:
    """Note 5: one master, configured after all its slaves."""
    masters: list[str] = []
    slaves: set[str] = set()
    for tick, label, sync, fresh in sorted(each for model in models for each in model.sync_writes):
        masters = [master for master in masters if master != label]
        if sync == MASTER and masters:
            text = f"It was made a master while {masters[0]} is one: both drive CLKIO."
            fix = "Set SYNC to 10 on one chip only, and to 11 on the rest."
            findings.add("sync-order", tick, text, fix, key=(label, sync), device=label)
        elif sync == SLAVE and fresh and masters and label not in slaves:
            text = f"It was made a slave after {masters[0]} had begun to drive CLKIO as master."
            findings.add("sync-order", tick, text, key=(label, sync), device=label)
        if sync == MASTER:
            masters.append(label)
        elif sync == SLAVE:
            slaves.add(label)


def _check_master(models: Sequence[Is32fl3265a], findings: Findings) -> None:
    """A slave blinks by the clock that the master drives on CLKIO."""
    if any(model.read(SYNC) == MASTER or not model.known(SYNC) for model in models):
        return
    for model in (model for model in models if model.read(SYNC) == SLAVE and model.sync_writes):
        blinks = any(model.blink(0, output) for output in range(len(CHIP.outputs)))
        findings.add(
            "sync-order",
            model.sync_writes[-1].tick,
            "It is a slave, but no chip on this bus is a master. Unless one elsewhere drives "
            "CLKIO, it has no clock to blink by.",
            "Set SYNC to 10 on one chip, after its slaves, or to 00 on all of them.",
            key=SLAVE,
            severity="warning" if blinks and len(models) > 1 else "info",
            device=model.sync_writes[-1].label,
        )


def _check_temperature(journal: Journal, fields: dict[str, int], tick: int) -> None:
    if fields["TSDF"]:
        text = "TSDF is set: the chip has shut down from heat."
        journal.add("over-temperature", tick, text, key="TSDF")
    elif fields["TF"]:
        point = TEMPERATURE.fields["TS"].meaning(fields["TS"])
        text = f"TF is set: the die has reached {point}, where the current rolls off."
        journal.add("over-temperature", tick, text, key="TF", severity="warning")
    elif not (fields["TSDDE"] or fields["TRDE"]):
        journal.add(
            "invalid-setting",
            tick,
            "18h was read while TSDDE and TRDE are 0, so neither of its flags can ever be set.",
            "Write 0xC0 to 18h, together with TROF and TS, before polling it.",
            key=TEMPERATURE,
            severity="info",
        )


CHIP = Chip(
    name="is32fl3265a",
    aliases=("is31fl3265a", "is32fl3265", "is31fl3265"),
    summary="18 channels, 8-bit PWM, blinking, I2C",
    bus="i2c",
    # Table 1
    addresses={
        0x40 + bits: f"ADDR2 to {STRAPS[bits >> 2]} and ADDR1 to {STRAPS[bits & 3]}"
        for bits in range(16)
    },
    outputs=NumberedOutputs(range(1, 19)),
    side_pins={"sdb": "SDB", "intb": "INTB"},
    registers=RegisterMap(
        *(CONFIGURATION, GLOBAL_CURRENT, SCALING, OPEN_DETECT, *OPEN_STATUS, TEMPERATURE),
        *(SPREAD_SPECTRUM, *DC_PWM, *PHASE, PWM, *BLINK_ENABLE, BLINK_FREQUENCY, BLINK_DUTY),
        *(SCALING_UPDATE, UPDATE, RESET),
    ),
    factors=(
        pin_factor("SDB", Role.SHUTDOWN, "sdb", on=1),
        switch(CONFIGURATION, "SSD", Role.SHUTDOWN, on=1),
        OutputFactor(  # Formula 1
            "CM",
            Role.CURRENT,
            lambda cm: 1 / (1 + 7 * cm),
            lambda cm: Ratio("1", 1, 8) if cm else "0 (1)",
            (CONFIGURATION.locate("CM"),),
            on=(0,),
        ),
        OutputFactor(  # Formulas 2 and 3
            "GCC",
            Role.CURRENT,
            lambda gcc: np.minimum(gcc, 32) / 32,
            lambda gcc: Ratio(f"0x{gcc:02X}", min(gcc, 32), 32),
            (GCC,),
            on=(0x3F,),
        ),
        fraction(SCALING, "SL", Role.CURRENT),
        OutputFactor(  # Table 15. Any other duty is reported beside the light, not folded into it.
            "BLD",
            Role.ENABLE,
            lambda bld, bp: (bld > 0) | (bp == 0),
            lambda bld, bp: f"0x{bld:02X} (blinking, {f'on {bld}/256' if bld else 'never on'})",
            (BLINK_DUTY.locate("BLD"), BP),
            on=(0x80,),
        ),
        OutputFactor(  # Formula 4
            "PWM",
            Role.PATTERN,
            lambda pwm, dp: np.where(dp, 1.0, pwm / 256),
            lambda pwm, dp: "DC mode (1)" if dp else Ratio(f"0x{pwm:02X}", pwm, 256),
            (PWM.locate("PWM"), DP),
            on=(0xFF,),
        ),
    ),
    pwm_hertz=Formula((CONFIGURATION.locate("PFS"),), lambda pfs: np.where(pfs, 200, 25_000)),
    iset_gain_volts=408 * 1.0,  # Formula 1
    resistor=ResistorRange(6_800),
    limits=switching(khz=1000, buf=500, start=260, setup=50, low=500, high=260),
    inputs=i2c_inputs(
        LogicLevels(high=1.4, low=0.4),
        LogicLevels(high=2.4, low=0.6),
        chosen_by=CONFIGURATION.locate("LGC"),
        fast_plus=True,
    ),
    look_alikes=(PCA9685, PCA9635),
    model=Is32fl3265a,
    datasheet_rulings=(
        "Scaling waits for 36h, except on a channel in DC mode, where the text under Table 5 has "
        "it act at once. PWM and the blink settings wait for 37h.",
        "Formula 2 holds: scaling 0xFF is full current. The sentence under it says that 0xFF "
        "gives none, against the formula, its examples and the electrical table.",
        "`level` is relative to 408 x 1 V / R_ISET, so CM = 1 divides it by 8. GCC counts as 32 "
        "from 32 up.",
        "Blinking is reported beside `duty` and is not folded into it, since its phase cannot be "
        "seen on the bus. A blink duty of zero is never on, so that output is dark.",
        "The nine delayed phases are taken to be even, 40 degrees a pair; no figure is given.",
        "An update with a value other than 0x00 is applied, with `trigger-value`. The reset acts "
        "only on its key, 0xAE.",
        'Open status clears on reading. "95h~97h" in the application notes means 15h-17h.',
        "Open detection with GCC below 0x0F is `invalid-setting` only once its result is read, "
        "because detection is on by default.",
        "Reading open status with ODE = 0, or 18h with TSDDE and TRDE both 0, gives a result that "
        "means nothing. The light is the same, so `invalid-setting` is `info`.",
        "With CM = 0 the resistor should set 6 to 60 mA. For CM = 1, Table 3 says 1 to 10 mA and "
        "its text 0 to 7.5 mA, so no lower limit is checked there.",
        "CLKIO clocks only the blinking, so a slave with no master is a warning only if it blinks "
        "and there are other chips, none of them a master.",
        "Timing is judged by the Fast-mode Plus column, at 1 MHz. That table's 100 kHz is a "
        "misprint: the text says 1 MHz throughout.",
    ),
)
