"""IS31FL3741A, from its datasheet, revision C of March 2020."""

from collections.abc import Mapping
from math import nan

import numpy as np
from construct import BitStruct, Padding

from ledscope.chipkit import (
    DEFAULT,
    KEY,
    STRAPS,
    Bits,
    Chip,
    Formula,
    LedFault,
    LedFaultModel,
    LogicLevels,
    MatrixOutputs,
    Moment,
    OutputFactor,
    Page,
    Refusal,
    Register,
    RegisterMap,
    Role,
    Status,
    each_output,
    fraction,
    i2c_inputs,
    in_groups,
    locate_across,
    packed_layout,
    pin_factor,
    share_of,
    switch,
    switching,
)

ROWS, COLUMNS = 9, 39

# Tables 2 to 6: on every page
PWM_PAGES = Page(0, "first PWM"), Page(1, "second PWM")
SCALING_PAGES = Page(2, "first scaling"), Page(3, "second scaling")
FUNCTION = Page(4, "function")
COMMAND = Register(0xFD, "Command", BitStruct("PAGE" / Bits(8)), "W", selects_page=True)
WRITE_LOCK = Register(0xFE, "Write Lock", BitStruct("CRWL" / Bits(8)), key=0xC5, unlocks_page=True)
INTERRUPT_MASK = Register(
    0xF0,
    "Interrupt Mask",
    BitStruct(
        Padding(3),
        "IAC" / Bits(1, "held", "cleared after 8 ms"),
        Padding(2),
        "IS" / Bits(1, "off", "on") * "interrupt on a short",
        "IO" / Bits(1, "off", "on") * "interrupt on an open",
    ),
)
INTERRUPT_STATUS = Register(
    0xF1,
    "Interrupt Status",
    BitStruct(
        Padding(6), "SB" / Status(1, "no short", "short"), "OB" / Status(1, "no open", "open")
    ),
    "R",
)
ID = Register(
    0xFC,
    "ID",
    BitStruct("ID" / Status(8) * "the chip's address in 8 bits, such as 0x60"),
    "R",
    default_words="its address",
)

# Figures 8 and 9: CS1-30 of every row come first, then CS31-39 of every row.
WIRING = [
    COLUMNS * row + column
    for columns in (range(30), range(30, COLUMNS))
    for row in range(ROWS)
    for column in columns
]


def two_pages(name: str, field: str, pages: tuple[Page, Page]) -> tuple[Register, ...]:
    layout = BitStruct(field / Bits(8, meaning=share_of(256)))
    return tuple(
        Register(0x00, name, layout, count=len(outputs), outputs=outputs, page=page)
        for page, outputs in zip(pages, (WIRING[:180], WIRING[180:]), strict=True)
    )


# Tables 8 and 9
PWM = two_pages("PWM", "PWM", PWM_PAGES)
SCALING = two_pages("Scaling", "SL", SCALING_PAGES)

# Table 11
NO_SCAN = 0b1000
SCANNED = np.array([9, 8, 7, 6, 5, 4, 3, 2, 1, *[9] * 7])  # rows, by SWS


def describe_scan(sws: int) -> str:
    return "no scan" if sws == NO_SCAN else f"SW1-{SCANNED[sws]} scanned"


CONFIGURATION = Register(
    0x00,
    "Configuration",
    BitStruct(
        "SWS" / Bits(4, meaning=describe_scan) * "how many rows are left out of the scan",
        "LGC" / Bits(1, "1.4 V/0.4 V", "2.4 V/0.6 V") * "logic levels",
        "OSDE" / Bits(2, "no detection", "detect opens", "detect shorts", "detect opens"),
        "SSD" / Bits(1, "software shutdown", "normal operation"),
    ),
    page=FUNCTION,
)
# Table 12
GLOBAL_CURRENT = Register(
    0x01, "Global Current", BitStruct("GCC" / Bits(8, meaning=share_of(256))), page=FUNCTION
)
# Table 13
PULLS = ("none", *(f"{kohm} kohm" for kohm in (0.5, 1, 2, 4, 8, 16, 32)))
RESISTORS = Register(
    0x02,
    "Pull Resistors",
    BitStruct(Padding(1), "PDR" / Bits(3, *PULLS), Padding(1), "PUR" / Bits(3, *PULLS)),
    default=0x55,
    page=FUNCTION,
)
# Tables 14-1 and 14-2: five bytes a row, of which the last bit is spare
FLAGS = [COLUMNS * row + n if n < COLUMNS else None for row in range(ROWS) for n in range(40)]
OPEN_SHORT = Register(
    0x03,
    "Open/Short",
    packed_layout("OS", 8, Status(1, "normal", "open or shorted")),
    "R",
    count=45,
    outputs=in_groups(FLAGS, 8),
    page=FUNCTION,
)
# Table 15
RATES = {0b0000: 29_000, 0b0011: 3_600, 0b0111: 1_800, 0b1011: 900}
PWM_HERTZ = np.array([RATES.get(pfs, nan) for pfs in range(16)])
FREQUENCY = Register(
    0x36,
    "PWM Frequency",
    BitStruct(
        Padding(4),
        "PFS"
        / Bits(4, meaning=lambda n: f"{RATES[n] / 1000:g} kHz" if n in RATES else "undefined"),
    ),
    page=FUNCTION,
)
RESET = Register(0x3F, "Reset", KEY, "W", resets=True, key=0xAE, page=FUNCTION)

# Not in the datasheet: what SWS means for each row.
SCAN = Register(
    0x00,
    "Configuration",
    BitStruct(Padding(7), *(f"SW{row}" / Bits(1) for row in reversed(range(ROWS)))),
    default=2**ROWS - 1,
    page=Page(5, "scan", internal=True),
)

SWS, LGC, OSDE, _ = map(CONFIGURATION.locate, CONFIGURATION.fields)
GCC, PFS = GLOBAL_CURRENT.locate("GCC"), FREQUENCY.locate("PFS")


class Is31fl3741a(LedFaultModel):
    interrupt_status = INTERRUPT_STATUS
    how_to_detect = "With GCC at 0x01, clear OSDE and then set it to 01 or 10 before each read."

    _detecting = False  # OSDE was not 0
    _sought: LedFault = "open"  # by the last detection

    def restart(self) -> None:
        self.write_live(ID.offset, bytes([2 * (self.address or 0) % 256]), DEFAULT)
        self._detecting, self.detection = False, None

    def load(self, first: int, stop: int) -> None:
        super().load(first, stop)
        if first <= CONFIGURATION.offset < stop:
            rows = (2 ** int(SCANNED[self.read(SWS)]) - 1).to_bytes(SCAN.size, "little")
            self.write_live(SCAN.offset, rows, self.live_origin[CONFIGURATION.offset])

    def instructions(self, position: int, changes: Mapping[int, int]) -> list[str]:
        """A row is brought into the scan by scanning them all."""
        real = {offset: value for offset, value in changes.items() if offset < SCAN.offset}
        if len(real) < len(changes):
            settings = real.get(CONFIGURATION.offset, self.staged[CONFIGURATION.offset])
            real[CONFIGURATION.offset] = settings & ~CONFIGURATION.fields["SWS"].mask
        return super().instructions(position, real)

    def refusal(self, register: Register, value: int) -> Refusal | None:
        if value != RESET.key:
            return Refusal(f"0x{value:02X} is not the key", "Write 0xAE to 3Fh.", mistake=True)
        return None

    def watched(self) -> tuple[Register, ...]:
        return CONFIGURATION, FREQUENCY

    def on_write(self, register: Register, first: int, stop: int, when: Moment) -> None:
        osde, pfs, journal = self.read(OSDE), self.read(PFS), self.journal
        if register is CONFIGURATION:
            kind: LedFault = "short" if osde == 0b10 else "open"
            if osde and not (self._detecting and self._sought == kind):
                self._sought = kind
                self.start_detection(GCC, when)
            self._detecting = bool(osde)
        elif pfs not in RATES and journal is not None:
            text = f"PFS is {pfs}, which selects no PWM frequency."
            journal.add("invalid-setting", when.tick, text, "Write 0, 3, 7 or 11 to 36h.", key=PFS)

    def on_flags(
        self, register: Register, among: list[int], found: list[int], when: Moment
    ) -> None:
        self.check_detection(register, among, when)
        if self.detection is not None:
            self.report_leds(self._sought, 0, among, found, when)
        elif found and self.journal is not None:
            self.journal.add(
                "led-open",
                when.tick,
                f"The chip reports {self.chip.outputs.describe(found)} as open or shorted. Which "
                "it is depends on how OSDE was set before, which the capture does not show.",
                key=found[0],
                severity="warning",
                outputs=self.chip.output_names(found),
            )

    def modes(self, position: int) -> list[str]:
        sws = self.read(SWS)
        return [describe_scan(sws)] if SCANNED[sws] < ROWS else []


CHIP = Chip(
    name="is31fl3741a",
    aliases=("is31fl3741", "is32fl3741a", "is32fl3741"),
    summary="9 x 39 matrix, 8-bit PWM and scaling, I2C",
    bus="i2c",
    # Table 1
    addresses={0x30 + bits: f"ADDR to {strap}" for bits, strap in enumerate(STRAPS)},
    outputs=MatrixOutputs(ROWS, COLUMNS, "SW", "CS", rgb="columns"),
    side_pins={"sdb": "SDB", "intb": "INTB"},
    registers=RegisterMap(
        *(COMMAND, WRITE_LOCK, INTERRUPT_MASK, INTERRUPT_STATUS, ID, *PWM, *SCALING),
        *(CONFIGURATION, GLOBAL_CURRENT, RESISTORS, OPEN_SHORT, FREQUENCY, RESET, SCAN),
    ),
    factors=(
        pin_factor("SDB", Role.SHUTDOWN, "sdb", on=1),
        switch(CONFIGURATION, "SSD", Role.SHUTDOWN, on=1),
        OutputFactor(
            "SWS",
            Role.ENABLE,
            lambda scanned: scanned,
            lambda scanned: f"set to {'scan' if scanned else 'leave out'} this row",
            (
                each_output(
                    "SWS", (SCAN.locate(f"SW{n // COLUMNS}") for n in range(ROWS * COLUMNS))
                ),
            ),
        ),
        fraction(GLOBAL_CURRENT, "GCC", Role.CURRENT),  # Formula 3
        fraction(locate_across("SL", SCALING), "SL", Role.CURRENT),
        fraction(locate_across("PWM", PWM), "PWM", Role.PATTERN),  # Formula 1
    ),
    pwm_hertz=Formula((PFS,), lambda pfs: PWM_HERTZ[pfs]),
    iset_gain_volts=383,  # Formula 3
    scan_share=Formula((SWS,), lambda sws: 32 / (32 + 2 + 2) / SCANNED[sws]),  # Formula 2
    limits=switching(khz=1000, buf=500, start=260, setup=50, low=500, high=260),
    inputs=i2c_inputs(
        LogicLevels(high=1.4, low=0.4),
        LogicLevels(high=2.4, low=0.6),
        chosen_by=LGC,
        fast_plus=True,
    ),
    model=Is31fl3741a,
    datasheet_rulings=(
        "CS1-30 come first, 30 registers to a row: SW1-CS1 is 00h of page 0, and SW7-CS1 is 00h "
        "of page 1. CS31-39 follow from 5Ah of page 1, nine to a row. Scaling lies in the same "
        "way on pages 2 and 3; the 6C in Figure 9 is a misprint for 6A.",
        "A reset leaves the page selected. The datasheet has FDh return to 0, but shipped drivers "
        "go on writing to the function page and could not wake the chip otherwise. Firmware that "
        "relies on this gets `ambiguous`.",
        "An unlock lasts until the next write to FDh or FEh. The datasheet names nothing else "
        "that ends it. A capture may begin between an unlock and its change of page.",
        "Currents follow Formulas 1 to 3. The worked example under Table 8 prints 2.54 mA where "
        "they give 2.65 mA. The datasheet names no least resistor, so `over-current` is never "
        "raised.",
        "With n rows scanned, each is lit for 32/36 of 1/n of the time; the datasheet works this "
        "out only for nine. If SWS changes, the currents in the exports and in an output's "
        "history all use the setting with which the chip was last awake.",
        "With SWS at 8 there is no scan, and the datasheet does not say which registers then "
        "apply. Those of SW1 are shown.",
        "F0h can be read, as the text on reading says, though Table 5 has it write-only. The page "
        "5 in that text does not exist.",
        "PUR and PDR are shown by their values alone, because Table 13 contradicts itself on which "
        "pulls up.",
        "03h-2Fh hold opens or shorts, whichever OSDE last asked for. Reading them is "
        "`invalid-setting` if the detection ran with a GCC other than 0x01. Detection runs once "
        "for each setting of OSDE, so a read with no new detection before it is `invalid-setting` "
        "too, as `info`.",
        "F1h is taken to clear on reading, as it does on the IS31FL3733. The datasheet does not "
        "say.",
        "All pages take writes while SDB is low, though the datasheet promises it only for the "
        "function page.",
        "The plain IS31FL3741 is taken to be the same; its datasheet was not found.",
    ),
)
