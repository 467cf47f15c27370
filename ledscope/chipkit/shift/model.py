"""A chain of shift registers, which behaves as one long register with one latch."""

from array import array
from collections.abc import Iterator, Mapping, Sequence
from typing import Self

import numpy as np

from ledscope.arrays import Mask, leading
from ledscope.buses.shift.bus import ShiftBus
from ledscope.buses.table import ABSENT, MessageTable
from ledscope.capture.base import Clock
from ledscope.capture.messages import ShiftFrame
from ledscope.chipkit.datasheet import Datasheet
from ledscope.chipkit.describe import BitLabel
from ledscope.chipkit.events import (
    ERROR,
    UPDATE,
    WRITE,
    Access,
    Effects,
    EventEffect,
    EventText,
    Write,
)
from ledscope.chipkit.journal import Journal, Recording
from ledscope.chipkit.memory import UNKNOWN
from ledscope.chipkit.model import FEWEST_IN_BULK, Fit, Model
from ledscope.chipkit.registers import Register
from ledscope.chipkit.shift import describe, findings, identify, rhythm
from ledscope.chipkit.shift.frames import parse_frame, spread_bits, whole_frames_as_images
from ledscope.chipkit.state import Start

# Bits of history after which a latch that is left open records only each frame's last pattern.
_PASSING_PATTERNS = 1 << 26


class ShiftModel(Model[ShiftFrame]):
    """For a chip whose only register is its latch, with an element of one bit for each output."""

    def __init__(
        self,
        chip: Datasheet,
        clock: Clock,
        start: Start,
        count: int = 1,
        address: int | None = None,
    ) -> None:
        super().__init__(chip, clock, "running", count)  # there is no power-on content
        (self._latch,) = chip.registers
        # SERIAL-OUT may be probed on any chip. These are the depths, in bits, that still fit.
        self._probe_depths: Sequence[int] = range(len(self.live), 0, -self.size)
        self._beat = 0.0  # ticks; frames that take less have not skipped a latch

    @classmethod
    def fit(cls, chip: Datasheet, messages: MessageTable[ShiftFrame]) -> Fit | None:
        return identify.fit(chip, messages)

    # Following the capture.

    def look_ahead(self, messages: MessageTable[ShiftFrame]) -> None:
        self._beat = rhythm.usual_beat(messages)

    def part_of(self, message: ShiftFrame, tick: int) -> ShiftFrame | None:
        if message.latch is None or tick < message.latch:
            return None
        passed = sum(message.tick_of(bit) <= tick for bit in range(message.transparent))
        bits = message.bits - message.transparent + passed
        return message._replace(bits=bits, stamps=message.stamps[: 8 * passed])

    def receive(self, message: ShiftFrame, event: int) -> EventEffect:
        bits, journal = spread_bits(message.data, message.bits), self.journal
        if message.after_others:  # their bits have passed through this chain too
            self.forget(0, len(self.staged), live=False)
        if journal is not None and message.sout is not None:
            self._check_serial_out(journal, message, bits, spread_bits(message.sout, message.bits))
        if journal is not None and message.stamps:
            self._record_passing_patterns(journal, message, bits)
        self._shift_in(bits, event)
        if message.latch is None:
            return EventEffect(WRITE, 0, self.size)
        self.load(0, len(self.live))
        self.record_live_state(message.end)
        harmless = self._harmless_surplus(message)
        if journal is not None and self._wrong_length(message):
            findings.report_length(self, journal, message, harmless)
        failed = self._wrong_length(message) and not harmless
        return EventEffect(WRITE | UPDATE | ERROR if failed else WRITE | UPDATE, 0, self.size)

    def receive_many(self, messages: MessageTable[ShiftFrame], event: int) -> Effects | None:
        """A frame is plain if it exactly fills the chain, and is then latched."""
        columns, length = messages.columns, len(self.live)
        plain = columns["latched"] & (columns["bits"] == length) & (columns["stamps_size"] == 0)
        if (count := leading(plain & (columns["sout_at"] == ABSENT))) < FEWEST_IN_BULK:
            return None
        places = columns["data_at"][:count, None] + np.arange((length + 7) // 8)
        images = whole_frames_as_images(messages.data.values[places], length)
        self.write_live(0, images[-1].tobytes(), event + count - 1)
        if self.journal is not None:
            self.journal.history.record_images(columns["end"][:count], images)
        return np.tile(np.array(EventEffect(WRITE | UPDATE, 0, self.size), np.int32), (count, 1))

    def _shift_in(self, bits: bytes, event: int) -> None:
        length = len(self.staged)
        newest_first = bits[: -length - 1 : -1]
        kept = length - len(newest_first)
        self.staged[:] = newest_first + self.staged[:kept]
        self.origin[:] = array("i", (event,)) * len(newest_first) + self.origin[:kept]

    def _wrong_length(self, frame: ShiftFrame) -> bool:
        length = len(self.live)
        if (
            length in (frame.bits, frame.bits - frame.transparent)
            or frame.latch is None
            or not frame.bits
        ):
            return False
        if frame.transparent == frame.bits and frame.bits % length == 0:
            return False  # with LATCH tied high, nothing parts one frame from the next
        return frame.begun or (frame.bits > length and not frame.transparent)

    def _harmless_surplus(self, frame: ShiftFrame) -> str | None:
        """Why a frame that is too long gives the light that was meant all the same, if it does."""
        length = len(self.live)
        if (surplus := frame.bits - length) <= 0:
            return None
        if not any(frame.data):
            return "They are all 0, so they only flush the chain"
        if int.from_bytes(frame.data).bit_count() == frame.bits:
            return "They are all 1, so every output is on all the same"
        if surplus == 1 and frame.idle_edge:
            return "The first is only the clock going to its idle level, and fell out of the chain"
        if self._is_for_another_part(frame, surplus):
            return "A pause parts the last of them from the rest, which fell out of the chain"
        if surplus == 1 and frame.after_others:
            return "The first is probably the clock going back to its idle level after another part"
        return None

    def _is_for_another_part(self, frame: ShiftFrame, surplus: int) -> bool:
        """Bits that would fill the chain may be its own frames, unless no latch is missing."""
        if surplus % len(self.live):
            return surplus in (frame.set_apart, frame.separate)
        return surplus == frame.separate and frame.end - frame.start < self._beat

    def _record_passing_patterns(self, journal: Journal, frame: ShiftFrame, bits: bytes) -> None:
        """LATCH is a level: while it is high, the outputs follow every clock."""
        now = self.snapshot()
        dark = not all(now.share(gate).any() for gate in self.chip.gates)
        findings.report_open_latch(journal, frame, dark)
        length = len(self.staged)
        if (len(journal.history) + frame.transparent) * length <= _PASSING_PATTERNS:
            stream = np.frombuffer(bits[::-1] + self.staged, np.uint8)
            patterns = np.lib.stride_tricks.sliding_window_view(stream, length)
            ticks = np.append(frame.latch or 0, np.frombuffer(frame.stamps, np.int64)[:-1])
            journal.history.record_images(ticks, patterns[frame.transparent : 0 : -1])

    def _check_serial_out(
        self, journal: Journal, frame: ShiftFrame, bits: bytes, seen: bytes
    ) -> None:
        """It is a fault only if it fits no chip of the chain."""
        known = len(self.origin) - self.origin.count(UNKNOWN)
        stream = bytes(self.staged[::-1]) + bits
        wrong = {}
        for depth in self._probe_depths:
            skip = max(0, depth - known)
            expected = stream[len(self.staged) - depth :][skip : frame.bits]
            wrong[depth] = (int.from_bytes(expected) ^ int.from_bytes(seen[skip:])).bit_count()
        if fitting := tuple(depth for depth, count in wrong.items() if not count):
            self._probe_depths = fitting
        else:
            nearest = min(wrong, key=wrong.__getitem__)
            findings.report_serial_out(journal, frame, nearest, wrong[nearest])

    def check_pending(self, recording: Recording[ShiftFrame]) -> None:
        findings.check_last_frame(self, recording)
        assert isinstance(recording.bus, ShiftBus)
        rhythm.check_edge(recording.bus, recording.journal)
        rhythm.check_latch_inside_burst(recording.bus, recording.journal)

    # Saying what a frame holds, and what to send.

    def describe_value(self, register: Register, value: int, position: int = 0) -> str:
        (field,) = register.fields.values()
        return field.describe_value(register.decode(value)[field.name])

    def accesses(self, message: ShiftFrame) -> list[Access]:
        return parse_frame(self._latch, self.count, message)

    def describe_message(self, message: ShiftFrame, after: Self) -> EventText:
        accesses, wrong_length = self.accesses(message), self._wrong_length(message)
        return describe.describe_frame(self, after, message, accesses, wrong_length)

    def plainly_worded(self, messages: MessageTable[ShiftFrame], effects: Effects) -> Mask:
        """A short frame is shown with the older bits that it pushes along."""
        columns = messages.columns
        plain: Mask = (columns["bits"] == len(self.live)) & (columns["stamps_size"] == 0)
        return plain

    def label_bits(self, message: ShiftFrame) -> Iterator[BitLabel]:
        for access in reversed(self.accesses(message)):
            yield from describe.label_access(self, access)

    def writes(self, message: ShiftFrame, effect: EventEffect) -> list[Write]:
        writes = [Write("latch high while clocking", needs_edges=True)] if message.stamps else []
        accesses = self.accesses(message)
        whole = [access for access in accesses if len(access.data) == self.size]
        for group in filter(None, (whole, accesses[len(whole) :])):
            data = b"".join(access.data for access in group)
            writes.append(Write(self._latch, 0, data, tuple(access.position for access in group)))
        if message.latch is not None:
            writes.append(Write("latch pulse"))
        return writes

    def instructions(self, position: int, changes: Mapping[int, int]) -> list[str]:
        length = len(self.live)
        clocks = ", ".join(str(length - self.size * position - offset) for offset in changes)
        return [f"send a 1 on clock {clocks} of {length}", self.load_instruction(0)]

    def load_instruction(self, offset: int) -> str:
        return "pulse LATCH high"
