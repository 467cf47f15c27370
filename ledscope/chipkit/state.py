"""A chip or chain at one moment, whatever bus it is on."""

from array import array
from collections import deque
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from ledscope.capture.base import Clock
from ledscope.chipkit.datasheet import Datasheet
from ledscope.chipkit.fields import FieldLocation
from ledscope.chipkit.journal import Journal, PowerLoss, Reset, WipedByte
from ledscope.chipkit.light import RegisterHistory
from ledscope.chipkit.memory import DEFAULT, UNKNOWN, RegisterMemory
from ledscope.chipkit.registers import Register
from ledscope.chipkit.wording import describe_register

Start = Literal["power-on", "running"]
LedFault = Literal["open", "short"]


@cache
def _copier(kind: type) -> Callable[[Any], object] | None:
    """What makes a shallow copy of a mutable container. Other values are shared."""
    if issubclass(kind, array):
        return array.__copy__
    return kind.copy if issubclass(kind, (bytearray, list, dict, set, deque, np.ndarray)) else None


class Moment(NamedTuple):
    """When something happens: in which event, and at which tick of it."""

    event: int
    tick: int


class Blink(NamedTuple):
    hertz: float
    duty: float


class ReportedFault(NamedTuple):
    """What the chip last said about an LED, and the event in which it said so."""

    kind: LedFault
    event: int


def _first_image(chip: Datasheet, start: Start) -> bytes:
    """A chip that is already running is taken to have been set up for full light."""
    image = bytearray(chip.registers.defaults)
    if start == "running":
        for gate in (gate for gate in chip.gates if gate.fields):
            for output in range(len(gate.fields[0].offsets)):
                gate.fields[0].write(image, gate.on[0], output)
    return bytes(image)


class ChipState(RegisterMemory):
    """Registers, side pins and reported faults.

    A subclass may add attributes. `copy` gives the twin its own lists, dicts, sets and arrays,
    but shares whatever is inside them, so keep only values that never change in those.
    """

    def __init__(
        self,
        chip: Datasheet,
        clock: Clock,
        start: Start,
        count: int = 1,
        address: int | None = None,
    ) -> None:
        origin = UNKNOWN if start == "running" else DEFAULT
        super().__init__(chip.registers, count, _first_image(chip, start), origin)
        self.chip, self.clock, self.address = chip, clock, address
        self.pins: dict[str, float] = {}  # share of time high, by role
        self.faults: dict[tuple[int, int], ReportedFault] = {}  # by position and output
        self._fault_reports: dict[tuple[LedFault, int, int], int] = {}  # how often each came
        self.unused: frozenset[tuple[int, int]] = frozenset()  # outputs that have no LED
        self.unused_open = False  # the chip has reported one of those as open
        self.power_lost_at: int | None = None  # a tick, until the next reset
        self.journal: Journal | None = None

    def copy(self) -> Self:
        """A twin that goes its own way, and records nothing."""
        twin = object.__new__(type(self))
        twin.__dict__ = attributes = self.__dict__.copy()
        for name, value in attributes.items():
            kind: type = type(value)
            if copier := _copier(kind):
                attributes[name] = copier(value)
        twin.journal = None
        return twin

    # What a chip may say about itself.

    def describe_value(self, register: Register, value: int, position: int = 0) -> str:
        """One element's value, with what it means under the present settings."""
        return describe_register(register, value)

    def blink(self, position: int, output: int) -> Blink | None:
        return None

    def phase(self, position: int, output: int) -> float | None:
        """Degrees by which the output's PWM is delayed."""
        return None

    def modes(self, position: int) -> list[str]:
        """Settings worth showing beside the LEDs."""
        return []

    def may_be_live(self, offset: int) -> bool:
        """Whether an unseen setting could have made this staged byte act at once."""
        return False

    # What all chips share.

    def snapshot(self, staged: bool = False) -> RegisterHistory:
        """The present moment, with a row for each chip of the chain."""
        images = np.frombuffer(bytes(self.staged if staged else self.live), np.uint8)
        pins = {role: np.full(self.count, high) for role, high in self.pins.items()}
        return RegisterHistory(images.reshape(self.count, -1), pins)

    def record_live_state(self, tick: int) -> None:
        """To be called whenever the live registers have changed."""
        if self.journal is not None:
            self.journal.history.record(tick, self.live)

    def reset(self, position: int, when: Moment) -> None:
        """Puts one chip's defaults back."""
        base, defaults = position * self.size, self.chip.registers.defaults
        if self.journal is not None:
            self._note_wiped(self.journal, base, when)
        self.write_live(base, defaults, when.event)
        self.reset_by[position], self.power_lost_at = when.event, None
        self.faults = {led: fault for led, fault in self.faults.items() if led[0] != position}

    def reset_changes_nothing(self, position: int, besides: FieldLocation | None = None) -> bool:
        """`besides` is a field whose whole byte is left out of account."""
        span, defaults = self.span(position), bytearray(self.chip.registers.defaults)
        if besides is not None:
            defaults[besides.offset()] = self.live[span][besides.offset()]
        return self.staged[span] == self.live[span] == defaults and UNKNOWN not in self.origin[span]

    def lose_power(self, loss: PowerLoss, tick: int) -> None:
        """The registers are unknown from here on. They are shown at their defaults, as assumed."""
        self.write_live(0, self.chip.registers.defaults * self.count, UNKNOWN)
        self.faults, self.power_lost_at = {}, loss.since
        self.record_live_state(tick)
        if self.journal is not None:
            self.journal.power_losses.append(loss)
            self.journal.wiped.clear()

    def _note_wiped(self, journal: Journal, base: int, when: Moment) -> None:
        if not journal.resets or journal.resets[-1].event != when.event:
            journal.resets.append(Reset(*when))
        for offset, default in enumerate(self.chip.registers.defaults, base):
            if self.written(offset):
                journal.wiped.pop(offset, None)
                if (value := self.staged[offset]) != default:
                    journal.wiped[offset] = WipedByte(value, self.origin[offset], when.event)

    def report_leds(
        self, kind: LedFault, position: int, among: Iterable[int], found: list[int], when: Moment
    ) -> None:
        """The chip says that, `among` some outputs, those `found` are open or shorted."""
        self.unused_open |= kind == "open" and any((position, n) in self.unused for n in found)
        found = [output for output in found if (position, output) not in self.unused]
        for output in among:
            known = self.faults.get((position, output))
            if output in found:
                self.faults[position, output] = ReportedFault(kind, when.event)
            elif known is not None and known.kind == kind:
                del self.faults[position, output]
        if not found or (journal := self.journal) is None:
            return
        for report in ((kind, position, output) for output in found):
            self._fault_reports[report] = self._fault_reports.get(report, 0) + 1
        counts = {
            output: count
            for (*source, output), count in self._fault_reports.items()
            if source == [kind, position]
        }
        label, state = journal.labels[position], "open" if kind == "open" else "shorted"
        finding = journal.add(f"led-{kind}", when.tick, "", key=position, fold=False, device=label)
        finding.message = f"The chip reports {self.chip.outputs.describe(counts)} as {state}."
        finding.outputs = tuple(self.chip.output_names(sorted(counts)))
        finding.count = max(counts.values())
