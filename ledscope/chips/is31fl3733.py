"""IS31FL3733, from its datasheet, revision B of December 2016, and the IS31FL3733B's revision E.

The IS31FL3736 and IS31FL3737 are the same design with fewer CS pins, and take all this from here.
"""

from collections.abc import Mapping, Sequence
from math import nan
from typing import Any, NamedTuple, Self

import numpy as np
from construct import BitStruct, Padding

from ledscope.chipkit import (
    DEFAULT,
    KEY,
    STRAPS,
    Bits,
    Blink,
    Breath,
    Chip,
    Clue,
    Findings,
    Formula,
    I2cRecording,
    LedFault,
    LedFaultModel,
    LogicLevels,
    MatrixOutputs,
    Moment,
    OutputFactor,
    Page,
    Ratio,
    Register,
    RegisterMap,
    Role,
    Status,
    fraction,
    i2c_inputs,
    in_groups,
    packed_layout,
    pin_factor,
    share_of,
    switch,
    switching,
)

# Tables 2 to 5: on every page
LED_PAGE, PWM_PAGE = Page(0, "LED control"), Page(1, "PWM")
BREATH_PAGE, FUNCTION = Page(2, "breath mode"), Page(3, "function")
COMMAND = Register(0xFD, "Command", BitStruct("PAGE" / Bits(8)), "W", selects_page=True)
WRITE_LOCK = Register(0xFE, "Write Lock", BitStruct("CRWL" / Bits(8)), key=0xC5, unlocks_page=True)
INTERRUPT_MASK = Register(
    0xF0,
    "Interrupt Mask",
    BitStruct(
        Padding(4),
        "IAC" / Bits(1, "held", "cleared after 8 ms"),
        "IAB" / Bits(1, "off", "on") * "interrupt at the end of a breath",
        "IS" / Bits(1, "off", "on") * "interrupt on a short",
        "IO" / Bits(1, "off", "on") * "interrupt on an open",
    ),
    "W",
)
INTERRUPT_STATUS = Register(
    0xF1,
    "Interrupt Status",
    BitStruct(
        Padding(3),
        *(f"ABM{n}" / Status(1, "not finished", "finished") for n in (3, 2, 1)),
        "SB" / Status(1, "no short", "short"),
        "OB" / Status(1, "no open", "open"),
    ),
    "R",
)

# Table 13. Only the B parts have PFS, which also stretches the times of a breath.
PWM_HERTZ = np.array([nan, 4200, 26_700, 2100, 1050, nan, nan, nan])
STRETCH = (1, 2, 1 / 3, 4, 8)
RATES = ("default", "4.2 kHz", "26.7 kHz", "2.1 kHz", "1.05 kHz", *["undefined"] * 3)
MASTER, SLAVE = 0b01, 0b10
CONFIGURATION = Register(
    0x00,
    "Configuration",
    BitStruct(
        "SYNC" / Bits(2, "no sync", "master", "slave", "no sync"),
        "PFS" / Bits(3, *RATES) * "PWM frequency, on the B parts",
        "OSD" / Bits(1, "no detection", "detect opens and shorts"),
        "B_EN" / Bits(1, "no breathing", "breathing"),
        "SSD" / Bits(1, "software shutdown", "normal operation"),
    ),
    "W",
    page=FUNCTION,
)
# Table 14
GLOBAL_CURRENT = Register(
    0x01, "Global Current", BitStruct("GCC" / Bits(8, meaning=share_of(256))), "W", page=FUNCTION
)

# Tables 15 to 18, in seconds
RAMPS = [0.21 * 2**n for n in range(8)]
HOLDS = [0, *RAMPS]
RESTS = [*HOLDS, 53.76, 107.52]


def time_field(width: int, times: Sequence[float]) -> Bits:
    return Bits(width, meaning=lambda n: f"{times[n]:g} s" if n < len(times) else "undefined")


def profile_registers(number: int) -> tuple[Register, ...]:
    layouts = (
        BitStruct(
            "T1" / time_field(3, RAMPS) * "rise", "T2" / time_field(4, HOLDS) * "hold", Padding(1)
        ),
        BitStruct(
            "T3" / time_field(3, RAMPS) * "fall", "T4" / time_field(4, RESTS) * "rest", Padding(1)
        ),
        BitStruct(
            "LE" / Bits(2, "ends dark", "ends lit", "undefined", "undefined"),
            "LB" / Bits(2, *(f"begins at T{n}" for n in (1, 2, 3, 4))),
            "LTA" / Bits(4) * "loops, times 256",
        ),
        BitStruct("LTB" / Bits(8) * "loops; endless if LTA is 0 too"),
    )
    return tuple(
        Register(4 * number - 2 + n, f"ABM-{number} Control {n + 1}", layout, "W", page=FUNCTION)
        for n, layout in enumerate(layouts)
    )


PROFILES = {number: profile_registers(number) for number in (1, 2, 3)}
TIMES = tuple(register for registers in PROFILES.values() for register in registers)
TIME_UPDATE = Register(0x0E, "Time Update", KEY, "W", loads=TIMES, page=FUNCTION)
# Tables 19 and 20
PULLS = ("none", *(f"{kohm} kohm" for kohm in (0.5, 1, 2, 4, 8, 16, 32)))
PULL_UP = Register(
    0x0F, "SW Pull-Up", BitStruct(Padding(5), "PUR" / Bits(3, *PULLS)), "W", page=FUNCTION
)
PULL_DOWN = Register(
    0x10, "CS Pull-Down", BitStruct(Padding(5), "PDR" / Bits(3, *PULLS)), "W", page=FUNCTION
)
RESET = Register(0x11, "Reset", KEY, "R", resets=True, key=None, page=FUNCTION)

# Not in the datasheet: a bit for each profile whose loops are over and have left its LEDs dark.
BREATH_STATE = Register(
    0x00,
    "Breath State",
    BitStruct(Padding(5), "DARK" / Bits(3)),
    page=Page(4, "breath state", internal=True),
)

SYNC, PFS, OSD, B_EN, SSD = map(CONFIGURATION.locate, CONFIGURATION.fields)
GCC = GLOBAL_CURRENT.locate("GCC")
FAULT_BLOCKS: dict[int, LedFault] = {0x18: "open", 0x30: "short"}  # by address
DETECTION_TIME = 3.264e-3  # two scans
B_SCAN_TIME = 12 * (110 + 6.875) * 1e-6  # Figure 12 of the 3733B, with PFS at 0


class Profile(NamedTuple):
    """One of the three auto breath modes."""

    phases: tuple[float, ...]  # T1 to T4, in seconds
    begins: int  # in which of them
    loops: int  # 0 is endless
    ends_lit: bool

    @property
    def duration(self) -> float | None:
        """A loop counts at each end of T3. Ending lit adds a T4 and a T1."""
        if not self.loops:
            return None
        rise, _, _, rest = self.phases
        first = sum(self.phases) if self.begins == 3 else sum(self.phases[self.begins : 3])
        return first + (self.loops - 1) * sum(self.phases) + (rest + rise if self.ends_lit else 0)


def duty(pwm: Any, dark: Any, b_en: Any, abms: Any) -> Any:
    """Formula 1. A breathing LED is shown at its peak."""
    if not np.any(b_en):
        return pwm / 256
    return np.where(b_en * abms, np.where(dark << 1 >> abms & 1, 0, 255), pwm) / 256


def describe_duty(pwm: int, dark: int, b_en: int, abms: int) -> str | Ratio:
    if not (b_en and abms):
        return Ratio(f"0x{pwm:02X}", pwm, 256)
    if dark << 1 >> abms & 1:
        return f"overruled by ABM-{abms}, which has ended dark"
    return Ratio(f"ABM-{abms}, taken to peak at 0xFF", 255, 256)


class Is31fl3733(LedFaultModel):
    interrupt_status = INTERRUPT_STATUS
    how_to_detect = "With the LEDs switched on and GCC at 0x01, clear and set OSD before each read."

    _breathing_since: int | None = None  # a tick
    _finished: frozenset[int] = frozenset()  # the profiles whose loops are over
    _detecting = False  # what OSD was
    _any_tested = True  # some LED was switched on during the detection
    _has_breathed = False  # B_EN has been set
    _breath_interrupts = False  # IAB has been set

    def restart(self) -> None:
        self.write_live(BREATH_STATE.offset, b"\0", DEFAULT)
        self._breathing_since, self._finished = None, frozenset()
        self._detecting, self.detection = False, None

    def watched(self) -> tuple[Register, ...]:
        always = CONFIGURATION, TIME_UPDATE, INTERRUPT_MASK
        return (*always, GLOBAL_CURRENT) if self.detection and not self.detection.read else always

    def on_write(self, register: Register, first: int, stop: int, when: Moment) -> None:
        if register is INTERRUPT_MASK:
            self._breath_interrupts |= bool(self.read(INTERRUPT_MASK.locate("IAB")))
            return
        if register is GLOBAL_CURRENT:
            self._follow_detection_current(when)
            return
        if self.read(OSD) and not self._detecting:
            self.start_detection(GCC, when)
            on_off = self.chip.registers.at[LED_PAGE.base]
            self._any_tested = any(self.live[on_off.offset : on_off.stop])
        self._detecting = bool(self.read(OSD))
        self._has_breathed |= bool(self.read(B_EN))
        breathing = self.read(B_EN) and self.read(SSD)
        if not breathing or self._breathing_since is None or register is TIME_UPDATE:
            self._breathing_since = when.tick if breathing else None
            self._set_finished(frozenset(), when.tick)
        if (
            register is CONFIGURATION
            and self.read(PFS) >= len(STRETCH)
            and self.journal is not None
        ):
            text = f"PFS is {self.read(PFS)}, which selects no PWM frequency."
            fix = "Keep D5:D3 of the Configuration register to 0, or up to 4 on a B part."
            self.journal.add("invalid-setting", when.tick, text, fix, key=PFS)

    # Breathing

    @property
    def _stretch(self) -> float:
        return STRETCH[min(self.read(PFS), len(STRETCH) - 1)]

    def _settings(self, number: int) -> dict[str, int]:
        decoded = (each.decode(self.live[each.offset]) for each in PROFILES[number])
        return {name: value for fields in decoded for name, value in fields.items()}

    def profile(self, number: int) -> Profile:
        """An undefined time is taken as the longest."""
        fields, stretch = self._settings(number), self._stretch
        tables = zip(("T1", "T2", "T3", "T4"), (RAMPS, HOLDS, RAMPS, RESTS), strict=True)
        phases = (stretch * times[min(fields[name], len(times) - 1)] for name, times in tables)
        loops = 256 * fields["LTA"] + fields["LTB"]
        return Profile(tuple(phases), fields["LB"], loops, fields["LE"] == 1)

    def _ends(self) -> dict[int, int]:
        """The tick at which each profile that is still running will be over."""
        if self._breathing_since is None or not self.clock.timed:
            return {}
        counted = (
            n
            for n, each in PROFILES.items()
            if self.live[each[3].offset] or self.live[each[2].offset] & 0xF
        )
        durations = {n: self.profile(n).duration or 0 for n in counted if n not in self._finished}
        return {n: self._breathing_since + self.clock.ticks(d) for n, d in durations.items()}

    @property
    def next_change(self) -> int | None:
        return min(self._ends().values(), default=None)

    def advance(self, tick: int) -> None:
        for number, end in sorted(self._ends().items(), key=lambda pair: pair[1]):
            if end <= tick:
                INTERRUPT_STATUS.locate(f"ABM{number}").write(self.live, 1)
                INTERRUPT_STATUS.locate(f"ABM{number}").write(self.staged, 1)
                self._set_finished(self._finished | {number}, end)

    def settle(self) -> None:
        self.advance(max(self._ends().values(), default=0))

    def _set_finished(self, finished: frozenset[int], tick: int) -> None:
        if finished != self._finished:
            self._finished = finished
            dark = sum(1 << number - 1 for number in finished if not self.profile(number).ends_lit)
            self.write_live(BREATH_STATE.offset, bytes([dark]), DEFAULT)
            self.record_live_state(tick)

    def _profile_of(self, output: int) -> int:
        """0 for an LED that follows its PWM register."""
        return self.read(B_EN) and self.read(self.chip.pattern.fields[-1], 0, output)

    def _profiles_in_use(self) -> set[int]:
        outputs = range(len(self.chip.outputs) if self.read(B_EN) else 0)
        return {self._profile_of(output) for output in outputs} - {0}

    def blink(self, position: int, output: int) -> Blink | None:
        if not (number := self._profile_of(output)) or number in self._finished:
            return None
        phases = self.profile(number).phases
        return Breath(1 / sum(phases), sum(phases[:3]) / sum(phases))

    def instructions(self, position: int, changes: Mapping[int, int]) -> list[str]:
        """PWM does nothing for an LED that is given to a profile."""
        pwm, *_, abms = self.chip.pattern.fields
        outputs = (pwm.offsets.index(offset) for offset in changes if offset in pwm.offsets)
        freed = {abms.offset(output): 0 for output in outputs if self._profile_of(output)}
        return super().instructions(position, {**changes, **freed})

    def check_pending(self, recording: I2cRecording) -> None:
        """Times that wait for their update matter only to an LED that breathes by them."""
        used = (register for number in self._profiles_in_use() for register in PROFILES[number])
        if any(self.staged[register.offset] != self.live[register.offset] for register in used):
            super().check_pending(recording)

    def review(self, recording: I2cRecording) -> None:
        super().review(recording)
        self._check_enabled(recording)
        for number in sorted(self._profiles_in_use()):
            fields = self._settings(number)
            faults = {
                "T2 above 8": fields["T2"] >= len(HOLDS),
                "T4 above 10": fields["T4"] >= len(RESTS),
                "LE above 1": fields["LE"] > 1,
                "T4 = 0 with 26.7 kHz PWM": not fields["T4"] and self.read(PFS) == 0b010,
            }
            event = max(self.live_origin[register.offset] for register in PROFILES[number])
            if (found := [name for name, faulty in faults.items() if faulty]) and event >= 0:
                recording.journal.add(
                    "invalid-setting",
                    int(recording.events.starts[event]),
                    f"ABM-{number} has {' and '.join(found)}, which the datasheet rules out.",
                    "Choose from the values in Tables 15 to 17.",
                    key=number,
                )

    def _waits_for_b_en(self, output: int) -> int:
        """The profile that an LED is given to, if only B_EN keeps it from breathing."""
        pwm, *_, abms = self.chip.pattern.fields
        idle = self.read(B_EN) or self.read(pwm, 0, output)
        return 0 if idle else self.read(abms, 0, output)

    def clues(self, position: int, output: int) -> list[Clue]:
        clues = super().clues(position, output)
        event = self.live_origin[self.chip.pattern.fields[-1].offset(output)]
        if (number := self._waits_for_b_en(output)) and event >= 0:
            sentence = f"It is given to ABM-{number}, which runs only while B_EN is 1."
            clues.append(Clue("ABMS", f"ABM-{number}", sentence, event))
        return clues

    def _check_enabled(self, recording: I2cRecording) -> None:
        """Profiles may be set up for later, so this is a fault only if nothing else lights."""
        journal, abms = recording.journal, self.chip.pattern.fields[-1]
        if self._has_breathed or not self.known(B_EN) or recording.ends_busy():
            return
        if waiting := [n for n in range(len(self.chip.outputs)) if self._waits_for_b_en(n)]:
            journal.add(
                "outputs-disabled",
                int(recording.events.starts[max(0, self.live_origin[abms.offset(waiting[0])])]),
                f"{self.chip.outputs.describe(waiting)} should breathe, but B_EN was never set.",
                "Set B_EN (D1 of 00h on page 3), and then write 0x00 to 0Eh.",
                key=B_EN,
                severity="info" if journal.lit_between(0, recording.end) else "warning",
                outputs=self.chip.output_names(waiting),
            )

    def routine_interrupt(self) -> str | None:
        if self._breath_interrupts and (self._has_breathed or not self.known(B_EN)):
            return "IAB is set, so that probably only means that a breath has ended."
        return None

    # Opens and shorts

    @property
    def _detection_time(self) -> float:
        """Two scans take longer at the 3733B's lower PWM frequencies."""
        return max(DETECTION_TIME, 2 * B_SCAN_TIME * self._stretch)

    def _still_detecting(self, began: Moment, when: Moment) -> bool:
        return (
            self.clock.timed and self.clock.seconds(when.tick - began.tick) < self._detection_time
        )

    def _follow_detection_current(self, when: Moment) -> None:
        """A burst can set GCC just after OSD, and a later write can spoil the detection."""
        if (detection := self.detection) is None:
            return
        spoils = detection.gcc == 1 and self._still_detecting(detection.began, when)
        if spoils or when.event == detection.began.event:
            self.detection = detection._replace(gcc=self.read(GCC))

    def on_flags(
        self, register: Register, among: list[int], found: list[int], when: Moment
    ) -> None:
        self.report_leds(FAULT_BLOCKS[register.address], 0, among, found, when)
        self.check_detection(register, among, when)
        if self.detection is None or self.journal is None:
            return
        if not self._any_tested:
            self.report_idle_read("every LED was switched off during the detection", when)
        if self._still_detecting(self.detection.began, when):
            waited = self.clock.seconds(when.tick - self.detection.began.tick)
            self.journal.add(
                "invalid-setting",
                when.tick,
                f"Opens and shorts were read {1000 * waited:.3g} ms after OSD was set. Detection "
                "takes two scans, so the result may be the old one.",
                f"Wait {1000 * self._detection_time:.4g} ms after setting OSD.",
                key=OSD,
            )

    # Several chips

    def modes(self, position: int) -> list[str]:
        sync = self.read(SYNC)
        return [CONFIGURATION.fields["SYNC"].meaning(sync)] if sync in (MASTER, SLAVE) else []

    @classmethod
    def review_together(cls, models: Sequence[Self], findings: Findings) -> None:
        """Note 3: one master, whose clock the slaves run on."""
        masters = [m.journal for m in models if m.read(SYNC) == MASTER and m.journal is not None]
        for journal in masters[1:]:
            ticks, _ = journal.changes_of([SYNC])
            findings.add(
                "sync-order",
                int(ticks[-1]),
                f"It is a master, and so is {masters[0].device}. If their SYNC pins are joined, "
                "both drive that line.",
                "Set SYNC to 01 on one chip only, and to 10 on the rest.",
                key=journal.device,
                device=journal.device,
            )
        if masters or not all(model.known(SYNC) for model in models):
            return
        slaves = [m.journal for m in models if m.read(SYNC) == SLAVE and m.journal is not None]
        for journal in slaves:
            ticks, _ = journal.changes_of([SYNC])
            findings.add(
                "sync-order",
                int(ticks[-1]),
                "It is a slave, but no chip of its kind on this bus is a master. Unless another "
                "drives its SYNC pin, it has no clock to scan by.",
                "Set SYNC to 01 on one chip, or to 00 on all of them.",
                key=journal.device,
                severity="info",
                device=journal.device,
            )


RULINGS = (
    "A reset leaves the page selected. The datasheet resets every register, but shipped drivers "
    "go on writing to the function page and could not wake the chip otherwise. Firmware that "
    "relies on this gets `ambiguous`.",
    "Page 0 is selected at power-on, as the note under Table 2 says.",
    "11h resets the chip when it is read on page 3, where Table 12 has it. The text on reading "
    "asks for page 0.",
    "An unlock lasts until the next write to FDh or FEh. The datasheet names nothing else that "
    "ends it. A capture may begin between an unlock and its change of page.",
    "A breathing LED is lit and marked as breathing, whatever its PWM register holds. It is shown "
    "at its peak, which is taken to be that of PWM 0xFF: the datasheet gives neither the peak nor "
    "the 128 steps of the ramp. Its `blink` gives the rate of the breaths, and the share of each "
    "that lies outside the dark rest, T4.",
    "The three profiles, ABM-1 to ABM-3, start when B_EN and SSD are both set, and again at each "
    "write to 0Eh. The order of writes in Figure 16 is not checked, as it affects only the first "
    "loop. A profile is endless only if LTA and LTB are both 0. Otherwise it ends by the typical "
    "times, dark or lit as LE says.",
    "The times of a breath follow Tables 15 and 16, and are on page 3. Table 12 pairs them "
    "differently, and the application notes put them on page 2 and stop T4 at 26.88 s.",
    "A B part is treated as the same chip with PFS added, as in the IS31FL3733B's datasheet. PFS "
    "at 0 is 8.4 kHz there, but the plain part's frequency is not given, so none is reported.",
    "PUR and PDR are shown with the plain part's values. On the IS31FL3733B, 2 means 0.5 kohm, 3 "
    "means 3 kohm, and a PDR of 4 means 68 kohm.",
    "Reading opens or shorts is `invalid-setting` if the detection ran with a GCC other than "
    "0x01, or has not had two scans. Those take 3.264 ms, or up to 22.44 ms at a B part's lower "
    "PWM frequencies.",
    "Detection runs once each time that OSD goes from 0 to 1, and skips the LEDs that are "
    "switched off. A read with no new detection before it, or after one with every LED off, is "
    "`invalid-setting` as `info`.",
    "Two masters are `sync-order`. So is a slave with no master, but only as `info`, since the "
    "master may be on another bus. Setting up the master before its slaves is accepted, because "
    "only the IS31FL3733B's datasheet asks for the other order.",
    "All pages take writes while SDB is low, though the datasheet promises it only for the "
    "function page. The IICRST pin is not modelled.",
    "Input levels are shares of VIO. Its range, from 1.8 V up to VCC, is given only in the "
    "IS31FL3733B's datasheet.",
    "The datasheet gives its figures for 20 kohm and names no least resistor, so `over-current` "
    "is never raised.",
)


def breathing_matrix(columns: Sequence[int], **facts: Any) -> Chip:
    """`columns` gives the place of each CS pin among the 16 that a row of registers has."""
    wiring = [
        len(columns) * row + columns.index(place) if place in columns else None
        for row in range(12)
        for place in range(16)
    ]

    def flags(address: int, name: str, field: str, bit: Bits) -> Register:
        layout, outputs = packed_layout(field, 8, bit), in_groups(wiring, 8)
        access: Any = "R" if isinstance(bit, Status) else "W"
        return Register(address, name, layout, access, count=24, outputs=outputs, page=LED_PAGE)

    def block(name: str, layout: Any, page: Page) -> Register:
        return Register(0x00, name, layout, "W", count=192, outputs=wiring, page=page)

    # Tables 6 to 11
    on_off = flags(0x00, "On/Off", "ON", Bits(1, "off", "on"))
    opens = flags(0x18, "Open", "OP", Status(1, "normal", "open"))
    shorts = flags(0x30, "Short", "ST", Status(1, "normal", "shorted"))
    pwm = block("PWM", BitStruct("PWM" / Bits(8, meaning=share_of(256))), PWM_PAGE)
    modes = Bits(2, "PWM", "ABM-1", "ABM-2", "ABM-3")
    breath = block("Breath Mode", BitStruct(Padding(6), "ABMS" / modes), BREATH_PAGE)
    asking = pwm.locate("PWM"), BREATH_STATE.locate("DARK"), B_EN, breath.locate("ABMS")
    return Chip(
        bus="i2c",
        crowded=True,
        outputs=MatrixOutputs(12, len(columns), "SW", "CS"),
        side_pins={"sdb": "SDB", "intb": "INTB"},
        registers=RegisterMap(
            *(COMMAND, WRITE_LOCK, INTERRUPT_MASK, INTERRUPT_STATUS, on_off, opens, shorts, pwm),
            *(breath, CONFIGURATION, GLOBAL_CURRENT, *TIMES, TIME_UPDATE, PULL_UP, PULL_DOWN),
            *(RESET, BREATH_STATE),
        ),
        factors=(
            pin_factor("SDB", Role.SHUTDOWN, "sdb", on=1),
            switch(CONFIGURATION, "SSD", Role.SHUTDOWN, on=1),
            fraction(GLOBAL_CURRENT, "GCC", Role.CURRENT),  # Formula 3
            switch(on_off, "ON", Role.ENABLE, on=1),
            OutputFactor("PWM", Role.PATTERN, duty, describe_duty, asking, on=(0xFF,)),
        ),
        pwm_hertz=Formula((PFS,), lambda pfs: PWM_HERTZ[pfs]),
        scan_share=Formula((), lambda: 128 / (128 + 8) / 12),  # Formula 2
        limits=switching(khz=1000, buf=500, start=260, setup=50, low=500, high=260),
        inputs=i2c_inputs(LogicLevels(high=0.75, low=0.2), fast_plus=True)._replace(
            supply=(1.8, 5.5), supply_pin="VIO"
        ),
        model=Is31fl3733,
        **facts,
    )


# Table 1
ADDRESSES = {
    0x50 + bits: f"ADDR2 to {STRAPS[bits >> 2]} and ADDR1 to {STRAPS[bits & 3]}"
    for bits in range(16)
}

CHIP = breathing_matrix(
    range(16),
    name="is31fl3733",
    aliases=("is31fl3733b", "is32fl3733", "is32fl3733b"),
    summary="12 x 16 matrix, 8-bit PWM, breathing, I2C",
    addresses=ADDRESSES,
    iset_gain_volts=840,  # Formula 3
    datasheet_rulings=(
        "Each SW row has 16 registers on pages 1 and 2: SW1-CS1 is 00h, SW2-CS1 is 10h and "
        "SW12-CS16 is BFh. Each block of page 0 has a bit for each LED in the same order, from "
        "bit 0.",
        "The shorts can be read up to 47h, as in Table 6, though the text on reading says 45h.",
        *RULINGS,
        "The IS31FL3736 and IS31FL3737 take the same writes, but some of their PWM registers have "
        "no LED. PWM written to one of those rules that part out. If several parts remain, the "
        "result is `ambiguous`, and this chip is shown unless the firmware uses every column of a "
        "smaller one.",
    ),
)
