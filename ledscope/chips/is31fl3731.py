"""IS31FL3731, from its datasheet, revision F of November 2019."""

from typing import Any

from construct import BitStruct, Padding

from ledscope.chipkit import (
    STRAPS,
    UNKNOWN,
    Bits,
    Blink,
    Chip,
    FrameMemory,
    FrameModel,
    I2cRecording,
    Ignored,
    LogicLevels,
    MatrixOutputs,
    Moment,
    OutputFactor,
    Page,
    Ratio,
    Refusal,
    Register,
    RegisterMap,
    ResistorRange,
    Role,
    Status,
    i2c_inputs,
    in_groups,
    packed_layout,
    pin_factor,
    share_of,
    switch,
    switching,
)

# Table 2
FRAMES = [Page(number, f"frame {number + 1}") for number in range(8)]
FUNCTION = Page(0x0B, "function")
ON_SHOW = Page(8, "on show", internal=True)
COMMAND = Register(
    0xFD, "Command", BitStruct("PAGE" / Bits(8)), "W", selects_page=True, default_words="undefined"
)
FRAME_NAMES = [page.name for page in FRAMES]


def in_every_frame(address: int, name: str, layout: Any, outputs: Any) -> Register:
    """Returns the block that is on show. Its `copies` are those of the eight frames."""
    shape = {"layout": layout, "count": len(outputs), "outputs": outputs}
    frames = tuple(
        Register(address, f"{name} in {page.name}", page=page, default_words="undefined", **shape)
        for page in FRAMES
    )
    return Register(address, name, page=ON_SHOW, copies=frames, **shape)


# Tables 4 to 7
LEDS, BYTES_OF_LEDS = range(144), in_groups(range(144), 8)
LED_CONTROL = in_every_frame(
    0x00, "LED Control", packed_layout("ON", 8, Bits(1, "off", "on")), BYTES_OF_LEDS
)
BLINK_CONTROL = in_every_frame(
    0x12, "Blink Control", packed_layout("BLINK", 8, Bits(1, "steady", "blinking")), BYTES_OF_LEDS
)
PWM = in_every_frame(0x24, "PWM", BitStruct("PWM" / Bits(8, meaning=share_of(256))), LEDS)
BLOCKS = LED_CONTROL, BLINK_CONTROL, PWM


def function(address: int, name: str, *fields: Any) -> Register:
    return Register(address, name, BitStruct(*fields), page=FUNCTION)


def milliseconds(width: int, times: list[float]) -> Bits:
    return Bits(width, *(f"{time:g} ms" for time in times))


# Typical times in milliseconds, by the value of their fields
FRAME_DELAYS: list[float] = [11 * (n or 64) for n in range(64)]
BLINK_PERIODS: list[float] = [270 * n for n in range(8)]
FADES: list[float] = [26 * 2**n for n in range(8)]
GAPS: list[float] = [3.5 * 2**n for n in range(8)]
PICTURE, AUTO_PLAY = 0b00, 0b01

# Table 8
CONFIGURATION = function(
    0x00,
    "Configuration",
    Padding(3),
    "MODE" / Bits(2, "picture", "auto-play", "audio play", "audio play"),
    "FS" / Bits(3, *FRAME_NAMES) * "where auto-play starts",
)
# Table 9
PICTURE_DISPLAY = function(0x01, "Picture Display", Padding(5), "PFS" / Bits(3, *FRAME_NAMES))
# Tables 10 and 11
AUTO_PLAY_1 = function(
    0x02,
    "Auto Play 1",
    Padding(1),
    "CNS" / Bits(3, "endless", "1 loop", *(f"{n} loops" for n in range(2, 8))),
    Padding(1),
    "FNS" / Bits(3, "8 frames", "1 frame", *(f"{n} frames" for n in range(2, 8))),
)
AUTO_PLAY_2 = function(
    0x03,
    "Auto Play 2",
    Padding(2),
    "FDT" / milliseconds(6, FRAME_DELAYS) * "frame time, 11 ms a step; 0 is 64",
)
# Note 11
RESERVED = function(0x04, "Reserved", Ignored(8))
# Table 12
DISPLAY_OPTION = function(
    0x05,
    "Display Option",
    Padding(2),
    "IC" / Bits(1, "each frame's own PWM", "frame 1's PWM for all"),
    Padding(1),
    "BE" / Bits(1, "no blinking", "blinking"),
    "BPT" / milliseconds(3, BLINK_PERIODS) * "blink period",
)
# Table 13
AUDIO_SYNC = function(
    0x06, "Audio Sync", Padding(7), "AE" / Bits(1, "off", "audio sets brightness")
)
# Table 14
FRAME_STATE = Register(
    0x07,
    "Frame State",
    BitStruct(
        Padding(3),
        "INT" / Status(1, "not finished", "auto-play finished"),
        Padding(1),
        "CFD" / Status(3, *FRAME_NAMES) * "on show",
    ),
    "R",
    page=FUNCTION,
)
# Tables 15 and 16
BREATH_1 = function(
    0x08,
    "Breath 1",
    Padding(1),
    "FOT" / milliseconds(3, FADES) * "fade-out",
    Padding(1),
    "FIT" / milliseconds(3, FADES) * "fade-in",
)
BREATH_2 = function(
    0x09,
    "Breath 2",
    Padding(3),
    "B_EN" / Bits(1, "no fades", "fades"),
    Padding(1),
    "ET" / milliseconds(3, GAPS) * "dark gap",
)
# Table 17
SHUTDOWN = function(
    0x0A, "Shutdown", Padding(7), "SSD" / Bits(1, "software shutdown", "normal operation")
)
# Tables 18 and 19
GAIN = function(
    0x0B,
    "AGC",
    Padding(3),
    "AGCM" / Bits(1, "slow", "fast"),
    "AGC" / Bits(1, "off", "on"),
    "AGS" / Bits(3, *(f"{3 * n} dB" for n in range(8))),
)
AUDIO_RATE = function(
    0x0C,
    "Audio Rate",
    "AAR" / Bits(8, meaning=lambda n: f"{46 * (n or 256)} us") * "46 us a step; 0 is 256",
)
GHOST = function(0xC2, "Ghost Prevention", Padding(3), "GEN" / Bits(1, "off", "on"), Padding(4))

MODE, FS = map(CONFIGURATION.locate, CONFIGURATION.fields)
CNS, FNS = map(AUTO_PLAY_1.locate, AUTO_PLAY_1.fields)
IC, BE, BPT = map(DISPLAY_OPTION.locate, DISPLAY_OPTION.fields)
INT, CFD = map(FRAME_STATE.locate, FRAME_STATE.fields)
FOT, FIT = map(BREATH_1.locate, BREATH_1.fields)
B_EN, ET = map(BREATH_2.locate, BREATH_2.fields)
FDT, AE, SSD = AUTO_PLAY_2.locate("FDT"), AUDIO_SYNC.locate("AE"), SHUTDOWN.locate("SSD")
ON, BLINK = LED_CONTROL.locate("ON"), BLINK_CONTROL.locate("BLINK")

_PICTURES_OF_A_RUN = 3  # fewer may be a frame that is kept dark on purpose
_MOST_TURNS = 100_000  # of auto-play that are recorded between two transfers: 18 minutes or more


class Is31fl3731(FrameModel):
    memory = FrameMemory(BLOCKS, PICTURE_DISPLAY.locate("PFS"), CFD)

    _turn_began: int | None = None  # the tick, while auto-play runs
    _loops_done = 0
    _end_unread = False  # an earlier show has ended, and INT stays set until 07h is read
    _awake = False

    def restart(self) -> None:
        """Note 10: the frames hold anything at power-on. No page is named for it either."""
        self._awake, self._turn_began, self._end_unread = bool(self.read(SSD)), None, False
        guessed = bytes(self.live[LED_CONTROL.offset : LED_CONTROL.stop])
        for block in LED_CONTROL.copies:
            self.write_live(block.offset, guessed, UNKNOWN)
        self.forget(COMMAND.offset, PWM.copies[-1].stop, live=True)

    def deafness(self) -> Refusal | None:
        if self.pins.get("sdb") == 0:
            return Refusal("SDB is low", "Drive SDB high before the first transfer.")
        return None

    def unreadable(self, register: Register) -> Refusal | None:
        if register.page in FRAMES and self.read(SSD):
            fix = "Keep a copy of the frame in the firmware, or clear SSD for the read."
            return Refusal("a frame can be read only in software shutdown", fix)
        return None

    # Which frame is on show

    @property
    def follows_picker(self) -> bool:
        return self.read(MODE) == PICTURE

    def fixed_blocks(self) -> dict[Register, int]:
        return {PWM: 0} if self.read(IC) else {}

    def picking(self, frame: int) -> dict[int, int]:
        stopping = {} if self.follows_picker else {CONFIGURATION.offset: PICTURE}
        return stopping | super().picking(frame)

    def watched(self) -> tuple[Register, ...]:
        return CONFIGURATION, AUTO_PLAY_1, DISPLAY_OPTION, SHUTDOWN

    def on_write(self, register: Register, first: int, stop: int, when: Moment) -> None:
        mode, was_awake = self.read(MODE), self._awake
        self._awake = bool(self.read(SSD))
        if mode != PICTURE and (register is CONFIGURATION or self._awake != was_awake):
            timed = mode == AUTO_PLAY and self.clock.timed
            self._turn_began, self._loops_done = when.tick if timed and self._awake else None, 0
            self.show(self.read(FS), self.live_origin[MODE.offset()] if timed else UNKNOWN)
            self.record_live_state(when.tick)
        elif mode == PICTURE:
            self._turn_began = None
        if mode == AUTO_PLAY:
            frames = self._frames_in_loop + bool(self.read(CNS))
            self.played |= {(self.read(FS) + n) % 8 for n in range(frames)}
        elif mode != PICTURE or self.read(IC):
            self.played = frozenset(range(8))

    def on_read(self, register: Register, value: int, when: Moment) -> None:
        if register is not FRAME_STATE:
            return
        if self.read(INT) and self.read(CNS) and not self._end_unread:
            self._turn_began = None  # the show has ended sooner than the typical times say
        elif self._end_unread and self._plays and not self.read(INT) and self._turn_began is None:
            # It is slower than the typical times, and still in its last loop.
            self._turn_began, self._loops_done = when.tick, self.read(CNS) - 1
        self._set_finished(0)

    @property
    def _plays(self) -> bool:
        return self.read(MODE) == AUTO_PLAY and self._awake and self.clock.timed

    def _set_finished(self, value: int) -> None:
        self._end_unread = bool(value)
        INT.write(self.staged, value)
        INT.write(self.live, value)

    @property
    def _frames_in_loop(self) -> int:
        return self.read(FNS) or 8

    def _turn(self) -> int:
        """Figure 12: the ticks from one frame to the next."""
        time = FRAME_DELAYS[self.read(FDT)]
        if self.read(B_EN):
            time += FADES[self.read(FIT)] + FADES[self.read(FOT)] + GAPS[self.read(ET)]
        return max(1, self.clock.ticks(time / 1000))

    @property
    def next_change(self) -> int | None:
        return None if self._turn_began is None else self._turn_began + self._turn()

    def advance(self, tick: int) -> None:
        if self._turn_began is None:
            return
        turn, frames, start = self._turn(), self._frames_in_loop, self.read(FS)
        if not self.read(CNS):  # whole loops change nothing that a later moment shows
            unrecorded = (tick - self._turn_began) // turn - (
                0 if self.journal is None else _MOST_TURNS
            )
            self._turn_began += max(0, unrecorded) // frames * frames * turn
        while (now := self._turn_began) is not None and (now := now + turn) <= tick:
            self._turn_began, step = now, (self.frame - start) % 8 + 1
            if step >= frames:
                self._loops_done, step = self._loops_done + 1, 0
                if 0 < self.read(CNS) <= self._loops_done:  # it rests on the next frame
                    self._turn_began, step = None, frames
                    self._set_finished(1)
            self.show((start + step) % 8, self.live_origin[CFD.offset()])
            self.record_live_state(now)

    def settle(self) -> None:
        """An endless show has no last frame, so its first stands for it."""
        if self._turn_began is not None and self.read(CNS):
            self.advance(self._turn_began + 8 * self.read(CNS) * self._turn())
        elif self._turn_began is not None:
            self.show(self.read(FS), self.live_origin[CFD.offset()])

    def routine_interrupt(self) -> str | None:
        return "On this chip that only means that auto-play has ended."

    # What is shown beside the LEDs

    def blink(self, position: int, output: int) -> Blink | None:
        if self.read(BE) and self.read(BPT) and self.read(BLINK, 0, output):
            return Blink(1000 / BLINK_PERIODS[self.read(BPT)], 0.5)
        return None

    def modes(self, position: int) -> list[str]:
        shown = FRAME_NAMES[self.frame]
        if self.read(MODE) > AUTO_PLAY:
            shown = f"audio chooses the frame ({shown} is drawn)"
        elif not self.known(CFD):
            shown += " assumed"
        elif self._turn_began is not None:
            shown = f"auto-play, at {shown} by typical timing"
        extras = {"fades": B_EN, "audio sets brightness": AE, "frame 1's PWM for all": IC}
        return [shown, *(words for words, field in extras.items() if self.read(field))]

    def review_frame(self, frame: int, pictures: int, recording: I2cRecording) -> None:
        """Note 10: every frame has switches of its own, and they have to be initialised."""
        switches, pwm = LED_CONTROL.copies[frame], PWM.copies[frame]
        asked = [led for led in LEDS if self.live[pwm.offset + led]]
        on = [any(self.live[each.offset : each.stop]) for each in LED_CONTROL.copies]
        if on[frame] or not asked or self.power_lost_at is not None:
            return
        if max(self.live_origin[switches.offset : switches.stop]) == UNKNOWN:
            cause = "was never written. It is undefined at power-on, and is taken as off"
        elif any(on) and pictures >= _PICTURES_OF_A_RUN:
            cause = "has every LED off, unlike another frame's"
        else:
            return
        recording.journal.add(
            "outputs-disabled",
            int(recording.events.starts[max(0, self.live_origin[pwm.offset + asked[0]])]),
            f"Light was asked of {self.chip.outputs.describe(asked)}, but {switches.name} {cause}.",
            "Write 00h-11h of every frame that is shown, with a 1 for each LED that is fitted.",
            key=ON,
            severity="warning",
            outputs=self.chip.output_names(asked),
        )


CHIP = Chip(
    name="is31fl3731",
    aliases=("is32fl3731",),
    summary="9 x 16 matrix, 8-bit PWM, eight frames, I2C",
    bus="i2c",
    # Table 1
    addresses={0x74 + bits: f"AD to {strap}" for bits, strap in enumerate(STRAPS)},
    crowded=True,
    outputs=MatrixOutputs(9, 16, "C"),
    side_pins={"sdb": "SDB", "intb": "INTB"},
    registers=RegisterMap(
        COMMAND,
        *(block.copies[frame] for frame in range(8) for block in BLOCKS),
        *(CONFIGURATION, PICTURE_DISPLAY, AUTO_PLAY_1, AUTO_PLAY_2, RESERVED, DISPLAY_OPTION),
        *(AUDIO_SYNC, FRAME_STATE, BREATH_1, BREATH_2, SHUTDOWN, GAIN, AUDIO_RATE, GHOST, *BLOCKS),
    ),
    factors=(
        pin_factor("SDB", Role.SHUTDOWN, "sdb", on=1),
        switch(SHUTDOWN, "SSD", Role.SHUTDOWN, on=1),
        switch(LED_CONTROL, "ON", Role.ENABLE, on=1),
        OutputFactor(  # Formula 1
            "PWM",
            Role.PATTERN,
            lambda pwm, frame: pwm / 256,
            lambda pwm, frame: Ratio(f"0x{pwm:02X} with {FRAME_NAMES[frame]} on show", pwm, 256),
            (PWM.locate("PWM"), CFD),
            on=(0xFF,),
        ),
    ),
    iset_gain_volts=64.7,  # Formula 2
    resistor=ResistorRange(18_000),
    limits=switching(khz=400, buf=1300, start=600, setup=100, low=1300, high=700),
    # The electrical table gives no levels for SDB.
    inputs=i2c_inputs(LogicLevels(high=1.4, low=0.4))._replace(pins=("scl", "sda")),
    model=Is31fl3731,
    datasheet_rulings=(
        "Each row has 16 PWM registers: C1-1 is 24h, C2-1 is 34h and C9-16 is B3h. Columns 1-8 "
        "are matrix A, and 9-16 are matrix B. LED Control and Blink Control have a bit for each "
        "LED in the same order, from bit 0.",
        "Formula 2 gives the mean current, so the scan's share is already in it. The peak is "
        "about 10.5 times that.",
        "The frames are undefined at power-on, and the datasheet does not say which page is "
        "selected. Bytes that were never written are shown as 0, and their LEDs are marked as "
        "assumed.",
        "A place with no LED fitted must be switched off in LED Control, or it disturbs other "
        "LEDs. This is not checked.",
        "A capture that starts mid-run may never select a page. Writes that fit only a frame are "
        "then taken to be for the frame on show.",
        "Drawing that is never shown is `update-missing`. One picture that is stored while others "
        "are on show is only `info`.",
        "Auto-play starts at each write of MODE = 01, and again on waking. It follows the "
        "typical times, wraps from frame 8 to frame 1, and rests on the frame after the last one "
        f"played. Between two transfers, the history keeps at most {_MOST_TURNS:,} changes of "
        "frame.",
        "A read of 07h corrects which frame is on show, and whether auto-play has ended. INT "
        "stays set until it is read, so an INT that an earlier show may have left does not end "
        "the present one.",
        "Fades lengthen each frame's turn as in Figure 12. They do not change the levels that are "
        "shown, since the datasheet gives no values for their curve. Nor do blinking and audio, "
        "whose timing cannot be seen on the bus.",
        "In audio play, and in auto-play in a log without times, the frame in FS is shown and "
        "marked as assumed.",
        "Blinking with BPT at 0 has no period, and is shown as steady.",
        "Nothing is written or read while SDB is low, even if the chip acknowledges it.",
        "A frame that is read outside software shutdown is `read-unsupported`, and the reply is "
        "not believed. It is only `info` while the replies agree with what was written.",
        "C2h is not in the datasheet. QMK writes it, citing an application note.",
        "The maximum data hold time is not checked, as on the IS32FL3236A.",
    ),
)
