"""IS32FL3248, from its datasheet, revision A of March 2024."""

from math import isnan, nan
from typing import Any

import numpy as np
from construct import BitStruct, Padding

from ledscope.chipkit import (
    Bits,
    Chip,
    Command,
    CommandChainModel,
    CommandSet,
    Formula,
    Ignored,
    InputRatings,
    Journal,
    LedFault,
    Limit,
    LogicLevels,
    Moment,
    NumberedOutputs,
    OutputFactor,
    Ratio,
    Register,
    RegisterMap,
    ResistorRange,
    Role,
    SpiRecording,
    Status,
    describe_spread_spectrum,
    each_output,
    pin_factor,
    show_percent,
    show_ranges,
    switch,
)

ENABLE = ("off", "on")
MODES = ("16-bit", "8+8-bit", "8+4-bit", "8-bit")
MODE_BITS = np.array([16, 16, 12, 8])
OSCILLATORS = (16e6, 8e6, 4e6, 2e6)
BANDS = np.array([0.097, 0.225, 0.353, 0.481, 0.610, 0.734, 0.878, 1.0])  # Table 8
# Table 12: a row for each PWMM, a column for each OSC. Dithered modes give their upper figure.
PWM_HERTZ = np.array(
    [
        [244, 122, nan, nan],
        [62_500, 31_200, nan, nan],
        [62_500, 31_200, 15_600, 7_800],
        [62_500, 31_200, 15_600, 7_800],
    ]
)


def duty(high: Any, low: Any, mode: Any) -> Any:
    """Formula 2. The shorter modes use the upper bits."""
    return ((high << 8 | low) >> (16 - MODE_BITS[mode])) / (1 << MODE_BITS[mode])


def describe_duty(high: int, low: int, mode: int) -> Ratio:
    value, bits = high << 8 | low, int(MODE_BITS[mode])
    return Ratio(f"0x{value:04X} at {MODES[mode]}", value >> 16 - bits, 1 << bits)


def scaling(sl: Any) -> Any:
    """Formula 3."""
    return 0.259 + sl / 64 * 0.741


def global_current(gcc: Any) -> Any:
    """Formula 5."""
    return 0.096 + gcc / 256 * 0.904


def _gcc() -> Bits:
    return Bits(8, meaning=lambda gcc: show_percent(global_current(gcc)))


def _flags(name: str, *meanings: str) -> Any:
    return BitStruct(*(f"{name}{n}" / Status(1, *meanings) for n in range(47, -1, -1)))


# Table 3
PWM = Register(0, "PWM", BitStruct("PWM_H" / Bits(8), "PWM_L" / Bits(8)), "W", count=48)
# Table 4
SL = Register(
    PWM.stop,
    "SL",
    BitStruct("SL" / Bits(6, meaning=lambda sl: show_percent(scaling(sl))), Ignored(2)),
    "W",
    default=0xFC,
    count=48,
)
FC0 = Register(
    SL.stop,
    "FC0",
    BitStruct(
        Padding(15),
        # Table 9
        "SSD" / Bits(1, "normal operation", "software shutdown"),
        "PWMM" / Bits(2, *MODES),
        "AUTO_UPD" / Bits(1, *ENABLE) * "delays PWM and SL by 65,536 PWM clocks",
        "DTM_RST" / Bits(1, *ENABLE) * "restarts the PWM cycle at each latch",
        Ignored(1),
        # Table 8
        "CB" / Bits(3, *map(show_percent, BANDS)) * "current band",
        # Tables 7, 6 and 5
        "GCCB" / _gcc() * "OUT2, OUT5 ... OUT47",
        "GCCG" / _gcc() * "OUT1, OUT4 ... OUT46",
        "GCCR" / _gcc() * "OUT0, OUT3 ... OUT45",
    ),
    default=0x0000_0BFF_FFFF,
)
FC1 = Register(
    FC0.stop,
    "FC1",
    BitStruct(
        Padding(21),
        # Table 15
        "OPEN_ACTION_EN" / Bits(1, "full current", "quarter current") * "on an open output",
        # Table 14
        "TDO" / Bits(2, "0 ns", "2 ns", "1 ns", "3 ns") * "DO delay",
        "DOE" / Bits(1, "falling edge", "rising edge") * "DO changes on",
        "DIE" / Bits(1, "rising edge", "falling edge") * "DI is sampled on",
        # Table 13
        "SHORT_RE" / Bits(1, *ENABLE) * "report shorts",
        "OPEN_RE" / Bits(1, *ENABLE) * "report opens",
        "TSD_RE" / Bits(1, *ENABLE) * "report thermal shutdown",
        "RSET_RE" / Bits(1, *ENABLE) * "report ISET shorted",
        "PHASE" / Bits(1, *ENABLE) * "phase delay",
        "OD_EN" / Bits(1, *ENABLE) * "output delay",
        # Table 11
        "CLT" / Bits(2, "1980 us", "1200 us", "820 us", "660 us"),
        "RNG" / Bits(2, "3 %", "9 %", "16 %", "24 %"),
        "SSP" / Bits(1, *ENABLE) * "spread spectrum",
        "DE_GHOST" / Bits(1, *ENABLE),
        "OSC" / Bits(2, "16 MHz", "8 MHz", "4 MHz", "2 MHz"),
        # Table 10
        "MS" / Bits(1, "slave", "master"),
        "GCLK_EN" / Bits(1, "inside", "output"),
        "SIOM" / Bits(1, "read on DI", "read on DO"),
        "LSD_EN" / Bits(1, *ENABLE) * "short detection",
        "LOD_EN" / Bits(1, *ENABLE) * "open detection",
        "LOD_VTH" / Bits(2, "0.09 V", "0.19 V", "0.35 V", "0.49 V"),
        "LSD_VTH" / Bits(1, "disabled", "VSENSE - 0.3 V"),
    ),
    default=0x0000_03B1_00BA,
)
# Tables 16, 17 and 18
OPEN = Register(FC1.stop, "Open Result", _flags("OP", "not open", "open"), "R")
SHORT = Register(OPEN.stop, "Short Result", _flags("ST", "not shorted", "shorted"), "R")
FLAGS = Register(
    SHORT.stop,
    "Interrupt Flags",
    BitStruct(
        Ignored(44),
        "SF" / Status(1, "normal", "LED short"),
        "OF" / Status(1, "normal", "LED open"),
        "TSD" / Status(1, "normal", "thermal shutdown"),
        "RSF" / Status(1, "normal", "ISET shorted"),
    ),
    "R",
)
# Where Table 2's defaults differ from those of Tables 9, 13 and 14
DISPUTED = {FC0: 0b111 << 29, FC1: 0b1111 << 22 | 1 << 16}

# Table 1
FLAG_CLEAR = Command(0x02, "interrupt flag clear")
RESET = Command(0x0E, "reset")
COMMANDS = CommandSet(
    Command(0x60, "write PWM", PWM),
    Command(0x40, "write SL", SL),
    Command(0x20, "write FC0", FC0),
    Command(0xA0, "read FC0", FC0, read=True),
    Command(0x22, "write FC1", FC1),
    Command(0xA2, "read FC1", FC1, read=True),
    Command(0xB0, "read open result", OPEN, read=True),
    Command(0xC0, "read short result", SHORT, read=True),
    Command(0xDE, "read interrupt flags", FLAGS, read=True),
    FLAG_CLEAR,
    RESET,
)

SSD, PWMM, AUTO_UPD = FC0.locate("SSD"), FC0.locate("PWMM"), FC0.locate("AUTO_UPD")
OSC, SSP, MS, GCLK_EN = map(FC1.locate, ("OSC", "SSP", "MS", "GCLK_EN"))
PWM_H, PWM_L = PWM.locate("PWM_H"), PWM.locate("PWM_L")
# The bits of FC1 that must be set for each result to mean anything: Tables 16 and 17, and Note 8
DETECTION_BITS = {OPEN: ("LOD_EN",), SHORT: ("LSD_EN", "LSD_VTH")}
DETECTION_DUTY = 0.25  # the thresholds are specified for a PWM above this
FLAG_FINDINGS = {
    "SF": ("led-short", "an LED is shorted", "Read the short result (C0h) to learn which."),
    "OF": ("led-open", "an LED is open", "Read the open result (B0h) to learn which."),
    "TSD": ("over-temperature", "the chip has shut down from heat", None),
    "RSF": ("iset-short", "the ISET pin is shorted to ground", None),
}


def _report_settings(journal: Journal, faults: dict[str, str], tick: int, lasting: bool) -> None:
    for text, other_cure in faults.items():
        cure = f"Set OSC to 16 MHz or 8 MHz, or {other_cure}."
        journal.add(
            "invalid-setting", tick, text, cure, key=text, severity=None if lasting else "info"
        )


class Is32fl3248(CommandChainModel):
    commands = COMMANDS
    sample_falling = FC1.locate("DIE")
    reply_rising = FC1.locate("DOE")
    reply_on_do = FC1.locate("SIOM")
    configured_at: int | None = None  # when FC0 or FC1 was written, if no light has followed yet
    while_dark: tuple[dict[str, str], int] = {}, 0  # the first faults under dark data, and when

    def _report_ignored_reset(self, journal: Journal, position: int, when: Moment) -> None:
        """A chip that is never woken afterwards is `shutdown`, so SSD itself does not count."""
        text = "The reset was ignored: SSD is 1, and it acts only in normal operation."
        if harmless := self.reset_changes_nothing(position, besides=SSD):
            text += " It would have changed nothing but SSD."
        journal.add(
            "reset-ignored",
            when.tick,
            text,
            "Clear SSD in FC0 before the reset.",
            key=harmless,
            severity="info" if harmless else None,
        )

    def act(self, command: Command, position: int, when: Moment) -> str | None:
        if self.read(SSD, position):
            if command is RESET and self.journal is not None:
                self._report_ignored_reset(self.journal, position, when)
            if command is FLAG_CLEAR and self.journal is not None:
                self.journal.add(
                    "reset-ignored",
                    when.tick,
                    "The flag clear was ignored: SSD is 1, and it acts only in normal operation.",
                    "Clear SSD in FC0 before the flags.",
                    key=FLAG_CLEAR,
                    severity="info",
                )
            return "SSD is 1"
        if command is RESET:
            self.reset(position, when)
        else:
            self.write_live(position * self.size + FLAGS.offset, bytes(FLAGS.size), when.event)
        return None

    def delay(self, register: Register, position: int) -> float:
        if register.per_output and self.read(AUTO_UPD, position):
            return 65_536 / OSCILLATORS[self.read(OSC, position)]
        return 0

    def disputed(self, register: Register) -> int:
        return DISPUTED.get(register, 0)

    def on_write(self, journal: Journal, register: Register, tick: int) -> None:
        # FC0 and FC1 cannot change together, so their combination counts only once it is used.
        if not register.per_output:
            self.configured_at = tick
        elif self.configured_at is not None and self._duties().any():
            _report_settings(journal, self._oscillator_faults(), tick, lasting=True)
            self._check_slaves(journal, tick)
            self.configured_at = None
        elif self.configured_at is not None and not self.while_dark[0]:
            self.while_dark = self._oscillator_faults(), tick
        if register is FC1:
            self._check_masters(journal, tick)

    def _duties(self) -> Any:
        """A row for each chip, and a column for each output."""
        return CHIP.light(self.snapshot(staged=True))[0]

    def _oscillator_faults(self) -> dict[str, str]:
        """What is wrong with the present settings, each with a cure other than a faster clock."""
        faults = {}
        for position in range(self.count):
            mode, osc = self.read(PWMM, position), self.read(OSC, position)
            clock = f"the {FC1.fields['OSC'].meaning(osc)} oscillator"
            if self.read(SSP, position) and osc > 1:
                faults[f"Spread spectrum is on with {clock}."] = "clear SSP"
            if isnan(PWM_HERTZ[mode, osc]) and self.known(PWMM, position):
                text = f"{MODES[mode]} PWM with {clock} has no frequency in Table 12."
                faults[text] = "use 8+4-bit or 8-bit PWM"
        return faults

    def _check_masters(self, journal: Journal, tick: int) -> None:
        masters = [p for p in range(self.count) if self.read(MS, p)]
        if len(masters) > 1 and any(self.read(GCLK_EN, p) for p in masters):
            journal.add(
                "sync-order",
                tick,
                f"Chips {show_ranges(masters)} all have MS = 1 while GCLK is being driven.",
                "Set MS = 1 and GCLK_EN = 1 on one chip, and MS = 0 on the rest.",
            )

    def _check_slaves(self, journal: Journal, tick: int) -> None:
        """A slave takes its PWM clock from the GCLK pin, so something has to drive that."""
        masters = [p for p in range(self.count) if self.read(MS, p)]
        slaves = [p for p in range(self.count) if p not in masters]
        if not slaves or any(self.read(GCLK_EN, p) for p in masters):
            return
        source = "the master has GCLK_EN = 0" if masters else "no chip of this chain is a master"
        journal.add(
            "sync-order",
            tick,
            f"MS is 0{self.on_chips(slaves)}, so the PWM runs from the GCLK pin, but {source}. "
            "Unless something else drives that pin, the PWM stands still.",
            "Set MS = 1 and GCLK_EN = 1 on one chip, or MS = 1 on all if GCLK is not wired.",
            key=MS,
            severity="warning" if masters else "info",
        )

    def review(self, recording: SpiRecording) -> None:
        journal = recording.journal
        if self.configured_at is not None:
            _report_settings(journal, self._oscillator_faults(), self.configured_at, lasting=True)
            self._check_slaves(journal, self.configured_at)
        # A setting that is only passed through while the LEDs are dark changes no light.
        faults, tick = self.while_dark
        reported = {finding.message for finding in journal.found}
        passing = {text: cure for text, cure in faults.items() if text not in reported}
        _report_settings(journal, passing, tick, lasting=False)
        for position in range(self.count):
            if MODE_BITS[self.read(PWMM, position)] < 16 and self.known(PWMM, position):
                self._check_resolution(journal, position)

    def _check_resolution(self, journal: Journal, position: int) -> None:
        """A fade passes through small values too, so all of a chip's values have to be lost."""
        mode, now = self.read(PWMM, position), self.snapshot()
        if duty(now.read(PWM_H), now.read(PWM_L), mode)[position].any():
            return
        ticks, history = journal.changes_of([PWM_H, PWM_L], position)
        high, low = history.read(PWM_H), history.read(PWM_L)
        if duty(high, low, mode).any() or not low.any():
            return
        lost = np.flatnonzero(low.max(axis=0)).tolist()
        journal.add(
            "pwm-resolution",
            int(ticks[low.any(axis=1).argmax()]),
            f"The PWM of {CHIP.outputs.describe(lost)} is not zero, but {MODES[mode]} PWM uses "
            f"only the upper {MODE_BITS[mode]} of its 16 bits, which leaves 0.",
            f"Shift the values left by {16 - MODE_BITS[mode]} bits, or select 16-bit PWM.",
            key=position,
            outputs=CHIP.output_names(lost),
            device=journal.labels[position],
        )

    def on_reply(self, register: Register, value: int, position: int, when: Moment) -> None:
        journal = self.journal
        if register in (OPEN, SHORT):
            found = [output for output in range(48) if value >> output & 1]
            fault: LedFault = "open" if register is OPEN else "short"
            self.report_leds(fault, position, range(48), found, when)
        elif register is FLAGS and journal is not None:
            for name in (name for name, bit in FLAGS.decode(value).items() if bit):
                code, text, fix = FLAG_FINDINGS[name]
                label = journal.labels[position]
                journal.add(
                    code, when.tick, f"{name} is set: {text}.", fix, key=position, device=label
                )

    def on_read_command(self, journal: Journal, register: Register, tick: int) -> None:
        if register not in DETECTION_BITS:
            return
        kind, chain = "open" if register is OPEN else "short", range(self.count)
        for name in DETECTION_BITS[register]:
            bit = FC1.locate(name)
            if off := [p for p in chain if self.known(bit, p) and not self.read(bit, p)]:
                sure = journal.sure_of(self.origin[off[0] * self.size + bit.offset()])
                journal.add(
                    "invalid-setting",
                    tick,
                    f"The {kind} result was read while {name} is "
                    f"{'0' if sure else 'taken to be at its default of 0'}{self.on_chips(off)}, "
                    f"which disables {kind} detection.",
                    f"Set {name} in FC1.",
                    key=name,
                    severity="warning" if sure else "info",
                )
        if self.known(PWM_H) and not self._any_bright():
            journal.add(
                "invalid-setting",
                tick,
                f"The {kind} result was read while no output had a PWM above 25 %. Detection is "
                "specified only above that, so the result may miss faults.",
                "Light the LEDs at over 25 % before reading it.",
                key=DETECTION_DUTY,
                severity="info",
            )

    def _any_bright(self) -> bool:
        return bool(self.snapshot().read(PWM_H).max() >= 256 * DETECTION_DUTY)

    def describe_value(self, register: Register, value: int, position: int = 0) -> str:
        if register is PWM:
            share = duty(value >> 8, value & 0xFF, self.read(PWMM, position))
            return f"0x{value:04X} ({show_percent(share)})"
        if register in (OPEN, SHORT):
            found = [output for output in range(48) if value >> output & 1]
            return CHIP.outputs.describe(found) if found else "none"
        return super().describe_value(register, value, position)

    def modes(self, position: int) -> list[str]:
        base = position * self.size
        fc1 = FC1.value_in(self.live, 0, base)
        fields = FC0.decode(FC0.value_in(self.live, 0, base)) | FC1.decode(fc1)
        modes = [f"{MODES[fields['PWMM']]} PWM"]
        modes += [name for name in ("AUTO_UPD", "DTM_RST", "PHASE", "DE_GHOST") if fields[name]]
        return modes + describe_spread_spectrum(FC1, fc1)


CHIP = Chip(
    name="is32fl3248",
    aliases=("is31fl3248",),
    summary="48 channels, 8- to 16-bit PWM, SPI or VSB, cascadable",
    bus="spi",
    outputs=NumberedOutputs(range(48)),
    rgb=True,
    side_pins={"blank": "BLANK", "intb": "INTB"},
    registers=RegisterMap(PWM, SL, FC0, FC1, OPEN, SHORT, FLAGS),
    factors=(
        pin_factor("BLANK", Role.SWITCH, "blank", on=1),
        switch(FC0, "SSD", Role.SHUTDOWN, on=0),
        # Formula 1
        OutputFactor(
            "CB",
            Role.CURRENT,
            lambda cb: BANDS[cb],
            lambda cb: f"{cb} ({BANDS[cb]:g})",
            (FC0.locate("CB"),),
            on=(7,),
        ),
        OutputFactor(
            "GCC",
            Role.CURRENT,
            global_current,
            lambda gcc: f"0x{gcc:02X} (0.096 + {gcc}/256 x 0.904)",
            (each_output("GCC", (FC0.locate("GCC" + "RGB"[n % 3]) for n in range(48))),),
            on=(0xFF,),
        ),
        OutputFactor(
            "SL",
            Role.CURRENT,
            scaling,
            lambda sl: f"{sl} (0.259 + {sl}/64 x 0.741)",
            (SL.locate("SL"),),
            on=(63,),
        ),
        OutputFactor(
            "PWM",
            Role.PATTERN,
            duty,
            describe_duty,
            (PWM_H, PWM_L, PWMM),
            on=(0xFF, 0xFF),
        ),
    ),
    pwm_hertz=Formula((PWMM, OSC), lambda mode, osc: PWM_HERTZ[mode, osc]),
    iset_gain_volts=159 * 1.19,  # Formula 7
    resistor=ResistorRange(5_600),
    # The SPI and VSB tables give the same figures.
    limits=(
        Limit("period", "fC", "clock frequency", 40),
        Limit("high", "tCH", "clock high time", 10),
        Limit("low", "tCL", "clock low time", 10),
        Limit("setup", "tSICH", "data set-up time", 5),
        Limit("hold", "tCHSI", "data hold time", 3),
        Limit("select_lead", "tCLCH", "CS/LAT low to first clock", 33),
        Limit("select_lag", "tCLLH", "last clock to CS/LAT high", 10),
        Limit("select_high", "tCSH", "CS/LAT high time", 60),
    ),
    inputs=InputRatings(
        pins=("clk", "mosi", "cs", "blank"),
        levels=(LogicLevels(high=0.7, low=0.3),),
        supply=(3.0, 5.5),
    ),
    model=Is32fl3248,
    datasheet_rulings=(
        "**The cascade and read layouts are inferred.** No public driver or capture is known, and "
        "the datasheet's timing figures were not available.",
        "One pin serves as CS and LAT: bits are clocked while it is low, and its rising edge "
        "latches. It rests high for SPI and low for VSB; the two timing tables are the same.",
        "The most significant bit goes first, so OUT47 comes first. Bit 0 of a command is the `x` "
        "of Table 1 and is ignored.",
        "Both cascade layouts are accepted, and the report says which was seen: a command for "
        "each chip, N x (8 + L) bits, or one for the chain, 8 + N x L. As in any shift chain, the "
        "first data on the wire reach the farthest chip.",
        "A frame of any other length is `frame-length`. What the chip makes of it is unknown, so "
        "nothing is applied and what it aimed at is marked assumed.",
        "A read is the command and a latch, as the text has it. The next frame carries 48 bits a "
        "chip, on DO, or on DI when SIOM = 0, and is not a command. An echoed command byte before "
        "the data is accepted.",
        "DIE and DOE move the sampling edges from the next frame on.",
        "Which clock pulse carries the first bit of a reply depends on the SPI mode and the "
        "speed, and the figure that shows it was not available. A read-back of a known FC0 or FC1 "
        "settles it for the whole capture. Without one, each bit is read on the edge after the "
        "one that sends it, and a finding about an LED says that it could be the next LED "
        "instead.",
        "A reply of all ones or all zeros that the register cannot hold is `bus-stuck`. It and any "
        "replies like it are ignored.",
        "BLANK low turns every output off and resets the PWM timer, so each rising edge starts a "
        "new PWM cycle. If BLANK is pulsed faster than the PWM frequency, the cycle never "
        "completes, and the true light differs from the product of the two duties that is shown.",
        "Below a supply of 3.6 V the outputs are rated for 24.8 mA, which is CB = 5 with 5.6 kOhm, "
        "and not for 33.8 mA. A logic capture does not show the supply, so this is not checked.",
        "SSD is inverted compared with the I2C chips: 1 is shutdown. Reset and flag clear act only "
        'while SSD = 0, which is the "normal operation mode" of Tables 19 and 20.',
        "With AUTO_UPD = 1, PWM and SL appear 65,536 oscillator clocks after their latch. DTM_RST "
        "is shown as a mode; the gap that it causes is shorter than a PWM cycle and is not drawn.",
        "Defaults follow Tables 9, 13 and 14 where Table 2 differs, as they name each bit. A "
        "read-back of the disputed bits is no mismatch. Bit 27 of FC0 may hold either value.",
        "SL in Formula 3 is the byte's upper six bits, 0-63: Formula 4 taken literally would give "
        "over 100 %. Levels come from the formulas, not from the typical currents.",
        "Spread-spectrum ranges follow Table 11, from 3 % to 24 %. The application notes give 5 % "
        "to 34 %, which are the IS31FL3205's.",
        "`invalid-setting` is spread spectrum at 4 or 2 MHz, or a blank cell of Table 12. Passing "
        "through one while dark is only `info`.",
        "Reading the open result while LOD_EN is 0, or the short result while LSD_EN or LSD_VTH "
        "is 0, is `invalid-setting` too. Reading either while no PWM is above 25 % gives it as "
        "`info`, since the thresholds are specified only above that.",
        "The 8-bit and 8+4-bit modes use the upper bits. Values that never reach those are "
        "`pwm-resolution`.",
        "Several chips with MS = 1 are `sync-order` only once one of them drives GCLK, since MS = "
        "1 with GCLK_EN = 0 is the default of every chip. A slave whose master does not drive "
        "GCLK is `sync-order` too. With no master at all it is only `info`, as the clock may come "
        "from elsewhere.",
    ),
)
