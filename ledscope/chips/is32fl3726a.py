"""IS32FL3726A, from its datasheet, revision B of June 2021."""

from array import array
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
from construct import BitStruct, Padding

from ledscope.capture.base import Clock
from ledscope.capture.messages import ShiftFrame
from ledscope.chips.description import Chip, Limit, Role, pin_stage, switch
from ledscope.chips.model import (
    ERROR,
    MAX_CHAIN,
    UNKNOWN,
    UPDATE,
    WRITE,
    Access,
    Fit,
    Journal,
    Model,
    Start,
    Touch,
    Wording,
)
from ledscope.chips.registers import Bits, Register, RegisterMap
from ledscope.chips.words import length_cause
from ledscope.units import show_count

WIDTH = 16
# The shift register is what is staged and the latch what is live, a byte to a bit.
LATCH = Register(0, "Latch", BitStruct(Padding(7), "D" / Bits(1, "off", "on")), "W", count=WIDTH)

_SPREAD = [bytes(byte >> bit & 1 for bit in range(7, -1, -1)) for byte in range(256)]
_PASSING_PATTERNS = 1 << 26  # bytes of history after which only a frame's last pattern is kept


def _bits(data: bytes, count: int) -> bytes:
    """A byte for each bit, first clocked first."""
    return b"".join([_SPREAD[byte] for byte in data])[:count]


class Is32fl3726a(Model):
    def __init__(
        self, chip: Chip, clock: Clock, start: Start, count: int = 1, address: int | None = None
    ) -> None:
        super().__init__(chip, clock, "running", count)  # there is no power-on content

    @classmethod
    def fit(cls, chip: Chip, messages: Sequence[ShiftFrame]) -> Fit | None:
        frames = [frame for frame in messages if frame.bits]
        latched = [frame for frame in frames if frame.latch is not None] or frames
        whole = [frame for frame in latched if frame.begun or frame.bits % WIDTH == 0]
        lengths = Counter(frame.bits for frame in whole)
        votes: dict[int, float] = {}
        for bits, count in lengths.items():
            chain = round(bits / WIDTH)
            # A frame a bit or two out is a faulty one for this chain, but weaker evidence.
            if 0 < chain <= MAX_CHAIN and abs(bits - chain * WIDTH) <= 2:
                votes[chain] = votes.get(chain, 0) + count * (1 if bits % WIDTH == 0 else 0.6)
        if not votes:
            return None
        chain = max(votes, key=lambda chain: (votes[chain], chain))
        return Fit(1, chain, identified=False) if sum(votes.values()) >= 0.3 * len(whole) else None

    @classmethod
    def sets_up(cls, chip: Chip, messages: Sequence[ShiftFrame], count: int) -> bool:
        return False

    def part_of(self, message: ShiftFrame, tick: int) -> ShiftFrame | None:
        if message.latch is None or tick < message.latch:
            return None
        passed = sum(message.tick_of(bit) <= tick for bit in range(message.transparent))
        bits = message.bits - message.transparent + passed
        return message._replace(bits=bits, stamps=message.stamps[: 8 * passed])

    def _shift(self, bits: bytes, index: int) -> None:
        """The last bit clocked is OUT0 of the nearest chip."""
        length = len(self.staged)
        staged = bytearray(bits[: -length - 1 : -1])
        origin = array("i", (index,)) * len(staged)
        if kept := length - len(staged):
            staged += self.staged[:kept]
            origin += self.origin[:kept]
        self.staged, self.origin = staged, origin

    def receive(self, message: ShiftFrame, index: int) -> Touch:
        bits, journal = _bits(message.data, message.bits), self.journal
        if journal is not None:
            if message.sout is not None:
                self._check_serial_out(journal, message, bits)
            if message.stamps:
                self._pass_through(journal, message, bits)
        self._shift(bits, index)
        if message.latch is None:
            return WRITE, 0, WIDTH
        self.live, self.live_origin = self.staged, self.origin  # `_shift` makes new ones
        self.show(message.end)
        if message.bits == len(self.live) or not self._wrong_length(message):
            return WRITE | UPDATE, 0, WIDTH
        if journal is not None:
            self._note_length(journal, message)
        return WRITE | UPDATE | ERROR, 0, WIDTH

    def _wrong_length(self, frame: ShiftFrame) -> bool:
        length = len(self.live)
        if frame.bits in (0, length) or frame.latch is None:
            return False
        if frame.transparent == frame.bits and frame.bits % length == 0:
            return False  # with LATCH tied high, nothing parts one frame from the next
        return frame.begun or (frame.bits > length and not frame.transparent)

    def _note_length(self, journal: Journal, frame: ShiftFrame) -> None:
        length = len(self.live)
        effect = "Older bits stayed in the chain" if frame.bits < length else "The first fell out"
        cause, fix = length_cause(frame.bits, length, WIDTH)
        journal.add(
            "frame-length",
            frame.end,
            f"{show_count(frame.bits, 'bit')} were clocked before the latch, where a chain of "
            f"{self.count} takes {length}. {effect}. {cause}".replace("1 bit were", "1 bit was"),
            fix,
            key=frame.bits if abs(frame.bits - length) <= WIDTH // 2 else frame.bits < length,
            severity="warning",
        )

    def _pass_through(self, journal: Journal, frame: ShiftFrame, bits: bytes) -> None:
        """LATCH is a level: while it is high, the outputs follow every clock."""
        dark = self.pins.get("oe") == 1
        journal.add(
            "clock-while-latched",
            frame.tick_of(0),
            f"LATCH was high for {frame.transparent} of a frame's {frame.bits} clocks. It is a "
            "level, not an edge, so every passing pattern reached the latch"
            + (", though ENABLE kept the LEDs dark." if dark else " and the LEDs."),
            key=dark,
            severity="info" if dark else "warning",
        )
        length = len(self.staged)
        if len(journal.images) + frame.transparent * length <= _PASSING_PATTERNS:
            assert frame.latch is not None
            stream = np.frombuffer(bits[::-1] + self.staged, np.uint8)
            patterns = np.lib.stride_tricks.sliding_window_view(stream, length)
            journal.images += patterns[frame.transparent : 0 : -1].tobytes()
            journal.ticks.append(frame.latch)
            journal.ticks.frombytes(frame.stamps[:-8])

    def _check_serial_out(self, journal: Journal, frame: ShiftFrame, bits: bytes) -> None:
        """The probe may be on any chip of the chain, so a fault must fit none of them."""
        assert frame.sout is not None
        seen, known = _bits(frame.sout, frame.bits), len(self.origin) - self.origin.count(UNKNOWN)
        stream = bytes(self.staged[::-1]) + bits
        depths = journal.notes.get("depths") or range(len(self.staged), 0, -WIDTH)
        wrong = {}
        for depth in depths:
            skip = max(0, depth - known)
            expected = stream[len(self.staged) - depth :][skip : frame.bits]
            wrong[depth] = (int.from_bytes(expected) ^ int.from_bytes(seen[skip:])).bit_count()
        if fitting := [depth for depth, count in wrong.items() if not count]:
            journal.notes["depths"] = fitting
            return
        journal.add(
            "readback-mismatch",
            frame.end,
            f"SERIAL-OUT differs from what was shifted in {min(wrong, key=wrong.__getitem__)} "
            f"clocks earlier, in {min(wrong.values())} of a frame's {frame.bits} bits.",
            "Check the chain's length, and CLOCK at each chip for ringing or a slow edge.",
        )

    def review(self, journal: Journal, end: int) -> None:
        levels = journal.first_levels
        if (levels.get("oe"), levels.get("latch"), levels.get("sin")) == (0, 1, 1):
            journal.add(
                "invalid-setting",
                journal.ticks[0],
                "The capture starts with ENABLE low and LATCH and SERIAL-IN high. At power-on, "
                "that makes the chip behave unpredictably.",
                "Hold ENABLE high, or LATCH low, until the supply is up.",
                severity="warning" if journal.told_start else "info",
            )

    def _pattern(self, image: bytearray, position: int) -> int:
        return sum(bit << n for n, bit in enumerate(image[WIDTH * position :][:WIDTH]))

    def word(self, before: Self, message: ShiftFrame) -> Wording:
        parts = []
        for position in range(self.count):
            pattern = self._pattern(self.staged, position)
            lit = [output for output in range(WIDTH) if pattern >> output & 1]
            parts.append(
                f"0x{pattern:04X} ({f'{CHIP.name_outputs(lit)} on' if lit else 'all off'})"
            )
        shown = parts[0]
        if self.count > 1:
            shown = " ".join(part[2:6] for part in parts[:6]) + " ..." * (self.count > 6)
        bits = show_count(message.bits, "bit")
        if message.latch is None:
            summary = f"shift {bits}, not latched: {shown}"
        else:
            summary = f"latch <- {shown}: {self.change_words(before)}"
            if self._wrong_length(message):
                summary += f"; {bits}, expected {len(self.live)}"
            elif message.bits != len(self.live):
                summary += f"; {bits} seen"
            if message.stamps:
                summary += f"; LATCH high for {show_count(message.transparent, 'clock')}"
        return Wording(summary, tuple(parts) if self.count > 1 else ())

    def accesses(self, message: ShiftFrame) -> list[Access]:
        newest_first = _bits(message.data, message.bits)[::-1][: len(self.live)]
        return [
            Access(LATCH, depth % WIDTH, bit, False, depth // WIDTH, message.bits - 1 - depth)
            for depth, bit in enumerate(newest_first)
        ]

    def value_words(self, register: Register, value: int, position: int = 0) -> str:
        return "1 (on)" if value else "0 (off)"

    def instruction(self, position: int, changes: Mapping[int, int]) -> str:
        length = len(self.live)
        clocks = [str(length - WIDTH * position - address) for address in changes]
        return f"send a 1 on clock {', '.join(clocks)} of {length}, then pulse LATCH high"

    def load_instruction(self, address: int) -> str:
        return "pulse LATCH high"


CHIP = Chip(
    name="is32fl3726a",
    aliases=("is31fl3726a", "is32fl3726", "is31fl3726"),
    summary="16 channels, on or off, shift register, cascadable",
    bus="shift",
    outputs=range(16),
    side_pins={"oe": "ENABLE"},
    registers=RegisterMap(LATCH),
    # Truth table
    stages=(pin_stage("ENABLE", Role.SWITCH, "oe", on=0), switch(LATCH, "D", Role.PATTERN, on=1)),
    volts=15 * 1.26,  # Equation 1
    resistor=(315, 3_780),  # 60 mA and 5 mA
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
        Limit("-sout_delay", "tpLH/tpHL", "CLOCK to SERIAL-OUT delay", 40),
    ),
    model=Is32fl3726a,
    readings=(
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
        "SERIAL-OUT is read just before each rising clock edge and may be that of any one chip.",
        "tSETUP2 is taken from the last clock to LATCH rising, and tHOLD2 from LATCH falling to "
        "the next clock. The figure that defines them was not available.",
    ),
)
