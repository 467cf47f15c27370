"""IS32FL3265A, from its datasheet, revision D of September 2022."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from construct import BitStruct, Padding

from ledscope.chipkit import (
    KEY,
    PCA9685,
    STRAPS,
    Bits,
    Blink,
    Chip,
    FieldLocation,
    Findings,
    Formula,
    I2cModel,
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


class Is32fl3265a(I2cModel):
    def refusal(self, register: Register, value: int) -> Refusal | None:
        if register is RESET and value != RESET.key:
            return Refusal(f"0x{value:02X} is not the key", "Write 0xAE to 3Fh.")
        return None

    def watched(self) -> tuple[Register, ...]:
        any_dc = any(self.live[DC_PWM[0].offset : DC_PWM[-1].stop])
        return (*DC_PWM, SCALING) if any_dc else DC_PWM

    def on_write(self, register: Register, first: int, stop: int, when: Moment) -> None:
        """Scaling acts at once on a channel in DC mode."""
        if register is SCALING:
            for offset in range(first, stop):
                if self.read(DP, 0, SCALING.element_at(offset)):
                    self.load(offset, offset + 1)
            self.record_live_state(when.tick)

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
            if journal is not None and self.read(ODE) and self.read(GCC) < 0x0F:
                journal.add(
                    "invalid-setting",
                    when.tick,
                    f"Open status was read with GCC at 0x{self.read(GCC):02X}. Detection is "
                    "right only from 0x0F up.",
                    "Raise GCC (01h) to 0x0F or more while looking for opens.",
                    key=GCC,
                )
        elif register is TEMPERATURE and journal is not None:
            point = register.fields["TS"].meaning(fields["TS"])
            if fields["TSDF"]:
                text = "TSDF is set: the chip has shut down from heat."
                journal.add("over-temperature", when.tick, text, key="TSDF")
            elif fields["TF"]:
                text = f"TF is set: the die has reached {point}, where the current rolls off."
                journal.add("over-temperature", when.tick, text, key="TF", severity="warning")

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
    changes = []
    for model in models:
        assert model.journal is not None
        ticks, history = model.journal.changes_of([SYNC])
        roles = history.read(SYNC)[:, 0]
        for row in np.diff(roles, prepend=0).nonzero()[0].tolist():
            changes.append((int(ticks[row]), model.journal.device or "", int(roles[row])))
    masters: list[str] = []
    slaves: set[str] = set()
    for tick, label, sync in sorted(changes):
        masters = [master for master in masters if master != label]
        if sync == MASTER and masters:
            text = f"It was made a master while {masters[0]} is one: both drive CLKIO."
            fix = "Set SYNC to 10 on one chip only, and to 11 on the rest."
            findings.add("sync-order", tick, text, fix, key=(label, sync), device=label)
        elif sync == SLAVE and masters and label not in slaves:
            text = f"It was made a slave after {masters[0]} had begun to drive CLKIO as master."
            findings.add("sync-order", tick, text, key=(label, sync), device=label)
        if sync == MASTER:
            masters.append(label)
        elif sync == SLAVE:
            slaves.add(label)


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
    look_alikes=(PCA9685,),
    model=Is32fl3265a,
    datasheet_rulings=(
        "Scaling waits for 36h, except on a channel in DC mode, where the text under Table 5 has "
        "it act at once. PWM and the blink settings wait for 37h.",
        "Formula 2 holds: scaling 0xFF is full current. The sentence under it says that 0xFF "
        "gives none, against the formula, its examples and the electrical table.",
        "`level` is relative to 408 x 1 V / R_ISET, so CM = 1 divides it by 8. GCC counts as 32 "
        "from 32 up.",
        "Blinking is reported beside `duty` and is not folded into it, since its phase cannot be "
        "seen on the bus.",
        "The nine delayed phases are taken to be even, 40 degrees a pair; no figure is given.",
        "An update with a value other than 0x00 is applied, with `trigger-value`. The reset acts "
        "only on its key, 0xAE.",
        'Open status clears on reading. "95h~97h" in the application notes means 15h-17h.',
        "Open detection with GCC below 0x0F is `invalid-setting` only once its result is read, "
        "because detection is on by default.",
        "Timing is judged by the Fast-mode Plus column, at 1 MHz. That table's 100 kHz is a "
        "misprint: the text says 1 MHz throughout.",
    ),
)
