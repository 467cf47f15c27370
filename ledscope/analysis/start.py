"""Does a capture start at power-on, or with the chip already running?

A write to the shutdown register does not prove power-on: running firmware sends one to sleep, to
wake, and to refresh its settings. The opening traffic is therefore read as a whole.
"""

import enum
from functools import lru_cache

from ledscope.buses.table import MessageTable
from ledscope.capture.base import Clock
from ledscope.capture.messages import Message
from ledscope.chipkit.chip import Chip
from ledscope.chipkit.events import READ, RESET, UPDATE, WRITE, EventEffect
from ledscope.chipkit.registers import Register
from ledscope.chipkit.state import Start

_OPENING = 3000  # messages that are looked at, at the most
FRAMES_OF_A_RUN = 3  # frames that show a chip at work; a set-up may preload one or two
_SET_UP_PAUSE = 0.002  # seconds; a set-up is sent in one go, with shorter pauses than this


class StartReason(enum.Enum):
    """How a capture starts, and what shows it."""

    GIVEN_POWER_ON = "power-on", "as given"
    GIVEN_RUNNING = "running", "as given"
    RESET = "power-on", "it opens with a reset"
    SET_UP = "power-on", "its shutdown register is written"
    NEVER_WOKEN = "running", "its shutdown register is never written"
    FRAMES = "running", "it opens with frames"
    REPEATED_WAKE = "running", "the same wake-up is sent again and again"
    SLEEP = "running", "it opens with a sleep and no set-up"
    READ_AWAKE = "running", "it reads back as awake before anything has woken it"
    READ_SET_UP = "running", "it reads back a setting that the capture never wrote"
    MID_TRANSFER = "running", "it opens in the middle of a transfer"

    @property
    def start(self) -> Start:
        return "power-on" if self.value[0] == "power-on" else "running"

    @property
    def text(self) -> str:
        return str(self.value[1])

    @property
    def given(self) -> bool:
        return self in (StartReason.GIVEN_POWER_ON, StartReason.GIVEN_RUNNING)


@lru_cache(maxsize=256)
def _registers_between(chip: Chip, first: int, stop: int) -> frozenset[Register]:
    return frozenset(filter(None, map(chip.registers.at.get, range(first, stop))))


class StartJudge:
    """Reads a device's opening messages, until they settle how the capture starts."""

    def __init__(self, chip: Chip, clock: Clock, count: int, mid_transfer: bool) -> None:
        self.reason = StartReason.NEVER_WOKEN
        self.settled = chip.shutdown is None  # nothing then tells one start from the other
        self._chip, self._clock, self._mid_transfer = chip, clock, mid_transfer
        self._model = chip.make_model(clock, "running", count)
        self._seen = 0
        self._frames = 0  # that ask for some light
        self._frame_end: int | None = None  # of the last frame, even a dark one
        self._dark_frames = 0  # with a pause before each
        self._opened_with_update = False
        self._pattern_from: int | None = None  # the last pattern write of the frame under way
        self._preload_end: int | None = None  # of a pattern that asks for light, before any frame
        self._written: set[Register] = set()
        self._set_up_first: set[Register] = set()  # written before the first frame
        self._set_up_later = False
        self._frames_before_wake: int | None = None
        self._frames_at_wake = 0
        self._wakes_in_step = 0  # in a row, each after exactly one frame

    def feed(self, messages: MessageTable[Message]) -> None:
        """Takes all of the device's messages so far."""
        if self.settled:
            return
        for message in messages[self._seen : _OPENING]:
            effect = self._model.receive(message, self._seen)
            self._seen += 1
            self._weigh(message, effect)
            if self.settled:
                return

    def _settle(self, reason: StartReason) -> None:
        """The first reason to be settled stands."""
        if not self.settled:
            self.reason, self.settled = reason, True

    def _weigh(self, message: Message, effect: EventEffect) -> None:
        if effect.kinds & RESET:
            if self._frames_before_wake is None:
                self._settle(StartReason.FRAMES if self._frames else StartReason.RESET)
            self._settle(self.reason)
        if effect.kinds & READ:
            self._on_read(effect)
        if not effect.kinds & (WRITE | UPDATE):
            return
        if self._seen == 1 and effect.kinds == UPDATE:  # the end of a frame that was missed
            self._opened_with_update, self._frame_end = True, message.end
        chip, written = self._chip, _registers_between(self._chip, effect.first, effect.stop)
        # Data for an unknown page means that the capture missed the selection before it.
        self._mid_transfer |= bool(chip.registers.pages) and self._seen == 1 and not written
        self._written |= written
        if chip.shutdown_register in written:
            self._on_shutdown_write(message)
        pattern_written = bool(written & chip.pattern_registers)
        # Settings that ride in the same burst as the pattern are part of every frame.
        if not pattern_written and (settings := set(filter(self._is_setting, written))):
            self._on_set_up(settings)
        opening = not self._frames and self._frames_before_wake is None
        if opening and pattern_written:
            self._preload_end = message.end if self._asks_for_light() else None
        if self._ends_frame(effect, pattern_written):
            # Once a run is under way, it no longer matters whether a frame is dark.
            in_a_run = self._frames - self._frames_at_wake > FRAMES_OF_A_RUN
            if in_a_run or self._asks_for_light():
                self._on_frame()
            else:
                self._dark_frames += self._paused(self._frame_end, message)
            self._frame_end = message.end

    def _asks_for_light(self) -> bool:
        return bool(self._model.snapshot(staged=True).share(self._chip.pattern).any())

    def _on_read(self, effect: EventEffect) -> None:
        if self._reads_as_awake(effect):
            self._settle(StartReason.READ_AWAKE)
        registers, model = self._chip.registers, self._model
        for field in (gate.fields[0] for gate in self._chip.gates if gate.fields):
            offset = field.offset()
            first_sight = registers.at[offset] not in self._written
            read = effect.first <= offset < effect.stop and model.known(field)
            if first_sight and read and model.read(field) != field.read(registers.defaults):
                self._settle(StartReason.READ_SET_UP)

    def _reads_as_awake(self, effect: EventEffect) -> bool:
        gate = self._chip.shutdown
        assert gate is not None
        field = gate.fields[0]
        read = effect.first <= field.offset() < effect.stop and self._model.known(field)
        changed = self._model.read(field) == gate.on[0] != field.read(self._chip.registers.defaults)
        return read and changed and self._frames_before_wake is None

    def _paused(self, frame_end: int | None, message: Message) -> bool:
        """Whether a frame was left standing until this message, as it is not during a set-up."""
        if frame_end is None or not self._clock.timed:
            return False
        return self._clock.seconds(message.start - frame_end) > _SET_UP_PAUSE

    def _is_setting(self, register: Register) -> bool:
        chip = self._chip
        addressing = bool(chip.registers.pages) and register.page is None
        special = register.trigger or addressing or register is chip.shutdown_register
        return not special and register not in chip.pattern_registers

    def _ends_frame(self, effect: EventEffect, pattern_written: bool) -> bool:
        """A frame ends at its update or, on a chip that has none, when the writes start over."""
        earlier = self._pattern_from
        if pattern_written:
            self._pattern_from = effect.first
        if effect.kinds & UPDATE:
            ends, self._pattern_from = self._pattern_from is not None, None
        else:
            at_once = self._chip.pattern_registers.isdisjoint(self._chip.registers.waits_for)
            ends = at_once and pattern_written and (earlier is None or effect.first <= earlier)
        return ends

    def _on_shutdown_write(self, message: Message) -> None:
        gate = self._chip.shutdown
        assert gate is not None
        field, frames = gate.fields[0], self._frames
        starts_awake = field.read(self._chip.registers.defaults) == gate.on[0]
        if self._mid_transfer:
            self._settle(StartReason.MID_TRANSFER)
        elif self._model.read(field) == gate.on[0] or (starts_awake and not frames):
            self._on_wake(message)
        elif self._frames_before_wake is None:
            if frames >= (FRAMES_OF_A_RUN if self._set_up_first else 1):
                self._settle(StartReason.FRAMES)
            elif self._set_up_first:  # a set-up that has the bit the wrong way round
                self._settle(StartReason.SET_UP)
            else:
                self.reason = StartReason.SLEEP

    def _on_wake(self, message: Message) -> None:
        since, self._frames_at_wake = self._frames - self._frames_at_wake, self._frames
        if self._frames_before_wake is None:
            self._frames_before_wake = self._frames
            # A set-up may clear the LEDs first, but only once.
            shown = self._frames or self._dark_frames
            paused = self._paused(self._frame_end if shown else self._preload_end, message)
            if (paused or self._opened_with_update) and not self._set_up_first:
                self._settle(StartReason.FRAMES)
            elif self.reason is not StartReason.SLEEP:
                self.reason = StartReason.SET_UP
        elif since:
            self._wakes_in_step = self._wakes_in_step + 1 if since == 1 else 0
            only_wakes = not (self._set_up_first or self._set_up_later)
            with_every_frame = self._wakes_in_step >= FRAMES_OF_A_RUN - 1
            if only_wakes or self._frames_before_wake or with_every_frame:
                self._settle(StartReason.REPEATED_WAKE)

    def _on_set_up(self, settings: set[Register]) -> None:
        if self.reason is StartReason.SLEEP and not self._frames:
            self._settle(StartReason.SET_UP)  # the chip is kept asleep while it is set up
        if not self._frames:
            self._set_up_first |= settings
            return
        self._set_up_later = True
        # The capture began in the middle of a refresh of the settings, and this is the next one.
        if self._frames_before_wake and settings & self._set_up_first:
            self._settle(StartReason.REPEATED_WAKE)

    def _on_frame(self) -> None:
        self._frames += 1
        woken_first = self._frames_before_wake == 0
        since_wake = self._frames - self._frames_at_wake
        if self.reason is StartReason.SLEEP:
            self._settle(StartReason.SLEEP)
        elif self._frames > 1 and not self._set_up_first and not woken_first:
            self._settle(StartReason.FRAMES)
        elif woken_first and self._set_up_first and since_wake > FRAMES_OF_A_RUN:
            self._settle(StartReason.SET_UP)
