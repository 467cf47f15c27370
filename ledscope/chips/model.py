"""What every chip's behaviour builds on: its registers, staged and live, and their origins."""

import copy
import enum
from abc import ABC, abstractmethod
from array import array
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from ledscope.capture.base import Clock
from ledscope.capture.messages import PinChange
from ledscope.chips.description import Chip, Role, View
from ledscope.chips.findings import Findings
from ledscope.chips.registers import Register, Tap
from ledscope.chips.words import field_words
from ledscope.units import show_count, show_hertz, show_percent, show_ranges

Start = Literal["power-on", "running"]

# A byte's origin is the index of the event that set it, or one of these.
DEFAULT = -1  # taken to hold its power-on value
UNKNOWN = -2

MAX_CHAIN = 1024


class Kind(enum.IntFlag):
    """What an event did. Where it did several things, the first here names it."""

    ERROR = 1
    RESET = 2
    UPDATE = 4
    WRITE = 8
    READ = 16
    PROBE = 32
    PIN = 64


# Flag arithmetic is slow for something done once a message.
ERROR, RESET, UPDATE, WRITE, READ, PROBE, PIN = (int(kind) for kind in Kind)

Touch = tuple[int, int, int]  # kinds, and the first and stop address of the registers touched


class Access(NamedTuple):
    """One register written or read."""

    register: Register
    output: int  # which of a register that exists for each output
    value: int
    read: bool = False
    position: int = 0
    offset: int = 0  # the first of its bits among the message's data bits


class Wording(NamedTuple):
    summary: str
    parts: tuple[str, ...] = ()  # for a chain, what each chip was told


class Blink(NamedTuple):
    hertz: float
    duty: float


class Fit(NamedTuple):
    """Some traffic fits a chip."""

    score: float
    chain: int = 1
    identified: bool = True  # False: it is compatible with the chip, as others would be


class Journal(Findings):
    """What the first pass over a capture leaves behind. Later replays keep none."""

    def __init__(self, clock: Clock, labels: Sequence[str], label: str) -> None:
        super().__init__(clock, label)
        self.labels = labels  # of each chip in the chain
        self.ticks = array("q")  # each moment at which the live registers changed
        self.images = bytearray()  # and what they became
        self.resets: list[tuple[int, int]] = []  # event and tick
        self.wiped: dict[int, tuple[int, int, int]] = {}  # byte to its value, writer and reset
        self.facts: dict[str, str] = {}  # inferred along the way, such as a cascade's layout
        self.notes: dict[Any, Any] = {}  # a chip's own, for its checks at the end
        self.first_levels: dict[str, int] = {}  # of the captured pins, in the first sample
        self.told_start = False  # the user said how the capture starts
        self.repeated_writes = 0
        self.last_message = -1  # the last event that is not a pin change

    def sure_of(self, origin: int) -> bool:
        """Whether a value from there is more than a guess."""
        return origin >= 0 or (origin == DEFAULT and self.told_start)


class Model(ABC):
    """A chip, or a chain of them, one after another in each image with the nearest first."""

    def __init__(
        self, chip: Chip, clock: Clock, start: Start, count: int = 1, address: int | None = None
    ) -> None:
        self.chip, self.clock, self.count, self.address = chip, clock, count, address
        self.size = chip.registers.size
        image = bytearray(chip.registers.defaults)
        if start == "running":
            for stage in chip.stages:
                if stage.role is not Role.PATTERN and stage.taps:
                    for output in range(len(chip.outputs)):
                        stage.taps[0].write(image, stage.on[0], output)
        self.staged = image * count
        self.live = image * count
        self.origin = array("i", [UNKNOWN if start == "running" else DEFAULT]) * len(self.live)
        self.live_origin = self.origin[:]
        self.reset_by = [DEFAULT] * count
        self.pins: dict[str, float] = {}
        # What the chip reported: (position, output) to "open" or "short", and the event.
        self.faults: dict[tuple[int, int], tuple[str, int]] = {}
        self.journal: Journal | None = None

    def copy(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__ = {
            name: copy.copy(value) if type(value) in (bytearray, array, list, dict) else value
            for name, value in self.__dict__.items()
        }
        twin.journal = None
        return twin

    # What each kind of chip supplies.

    @classmethod
    @abstractmethod
    def fit(cls, chip: Chip, messages: Sequence[Any]) -> Fit | None:
        """Whether these messages, to one address or select line, are for this chip."""

    @classmethod
    @abstractmethod
    def sets_up(cls, chip: Chip, messages: Sequence[Any], count: int) -> bool:
        """Whether the shutdown register is written, which suggests a start from power-on."""

    @abstractmethod
    def receive(self, message: Any, index: int) -> Touch:
        """Act on event number `index`."""

    @abstractmethod
    def word(self, before: Self, message: Any) -> Wording:
        """Say what a message did, given the state just before it."""

    @abstractmethod
    def accesses(self, message: Any) -> list[Access]:
        """The registers that a message would touch in this state."""

    @abstractmethod
    def instruction(self, position: int, changes: Mapping[int, int]) -> str:
        """What the firmware would send to give these bytes of the image these values."""

    @abstractmethod
    def load_instruction(self, address: int) -> str:
        """What would make this staged byte live."""

    # What a chip may supply.

    def presume(self, messages: Sequence[Any]) -> list[str]:
        """Improve the guesses for a capture that starts mid-run, and say what was guessed."""
        return []

    def part_of(self, message: Any, tick: int) -> Any | None:
        """As much of an unfinished message as has taken effect by `tick`."""
        return None

    def advance(self, tick: int) -> None:
        """Let time pass."""
        return

    def review(self, journal: Journal, end: int) -> None:
        """The chip's own checks that need the whole capture."""
        return

    @classmethod
    def review_together(cls, models: Sequence[Self], findings: Findings) -> None:
        """Checks across all such chips on one bus."""
        return

    def may_be_live(self, address: int) -> bool:
        """Whether an unseen setting could have made this staged byte act at once."""
        return False

    def blink(self, position: int, output: int) -> Blink | None:
        return None

    def phase(self, position: int, output: int) -> float | None:
        """Degrees by which the output's PWM is delayed."""
        return None

    def modes(self, position: int) -> list[str]:
        """Settings worth showing beside the LEDs."""
        return []

    def timed_by(self, measure: str, messages: Sequence[Any]) -> list[tuple[str, Any]]:
        """Which measurements a limit applies to, each with the messages it applies in."""
        return [(measure, slice(None))]

    def value_words(self, register: Register, value: int, position: int = 0) -> str:
        values = register.decode(value)
        fields = register.fields
        if len(fields) == 1 and (field := next(iter(fields.values()))).width > 4:
            meaning = field.meaning(values[field.name])
            return register.hex(value) + (f" ({meaning})" if meaning else "")
        return f"{register.hex(value)}: {field_words(register, value)}"

    # Shared behaviour.

    def apply(self, item: Any, index: int) -> Touch:
        if type(item) is PinChange:
            self.advance(item.start)
            self.pin_changed(item)
            return PIN, 0, 0
        return self.receive(item, index)

    def pin_changed(self, change: PinChange) -> None:
        self.pins[change.role] = change.high

    def describe(self, before: Self, item: Any) -> Wording:
        if type(item) is not PinChange:
            return self.word(before, item)
        name = self.chip.side_pins[item.role]
        stage = next((stage for stage in self.chip.stages if stage.pin == item.role), None)
        if item.hertz is None:
            words = f"{name} {'high' if item.high else 'low'}"
            if stage is None:
                return Wording(words)
            return Wording(f"{words}: outputs {'allowed' if stage.factor(item.high) else 'off'}")
        rate = f" at {show_hertz(item.hertz, 3)}" if self.clock.timed else ""
        if stage is None:
            return Wording(f"{name} pulsing{rate}")
        return Wording(f"{name} dimming: on {show_percent(stage.factor(item.high))}{rate}")

    def read(self, tap: Tap, position: int = 0, output: int = 0) -> int:
        return tap.read(self.live, output, position * self.size)

    def known(self, tap: Tap, position: int = 0, output: int = 0) -> bool:
        return self.live_origin[position * self.size + tap.place(output)[0]] != UNKNOWN

    def stage(self, first: int, data: bytes, index: int) -> None:
        self.staged[first : first + len(data)] = data
        self.origin[first : first + len(data)] = array("i", (index,)) * len(data)

    def load(self, first: int, stop: int) -> None:
        self.live[first:stop] = self.staged[first:stop]
        self.live_origin[first:stop] = self.origin[first:stop]

    def forget(self, first: int, stop: int, live: bool) -> None:
        unknown = array("i", (UNKNOWN,)) * (stop - first)
        self.origin[first:stop] = unknown
        if live:
            self.live_origin[first:stop] = unknown

    def show(self, tick: int) -> None:
        """Note that the live registers changed."""
        if (journal := self.journal) is not None:
            journal.ticks.append(tick)
            journal.images += self.live

    def reset(self, position: int, index: int, tick: int) -> None:
        base, defaults = position * self.size, self.chip.registers.defaults
        if (journal := self.journal) is not None:
            if not journal.resets or journal.resets[-1][0] != index:
                journal.resets.append((index, tick))
            for address, default in enumerate(defaults, base):
                if self.written(address):
                    journal.wiped.pop(address, None)
                    if self.staged[address] != default:
                        journal.wiped[address] = self.staged[address], self.origin[address], index
        self.stage(base, defaults, index)
        self.load(base, base + self.size)
        self.reset_by[position] = index
        self.faults = {key: fault for key, fault in self.faults.items() if key[0] != position}

    def written(self, address: int) -> bool:
        """Whether this byte was set by the firmware, rather than left as it started."""
        return self.origin[address] > max(DEFAULT, self.reset_by[address // self.size])

    def report(
        self, fault: str, position: int, among: Iterable[int], found: list[int], at: tuple[int, int]
    ) -> None:
        """The chip says which outputs `among` are open or shorted. `at` is event and tick."""
        for output in among:
            if output in found:
                self.faults[position, output] = fault, at[0]
            elif self.faults.get((position, output), ("",))[0] == fault:
                del self.faults[position, output]
        if found and (journal := self.journal) is not None:
            reported = journal.notes.setdefault((fault, position), {})
            for output in found:
                reported[output] = reported.get(output, 0) + 1
            finding = journal.add(
                f"led-{fault}",
                at[1],
                "",
                key=position,
                fold=False,
                device=journal.labels[position],
            )
            state = "open" if fault == "open" else "shorted"
            finding.message = f"The chip reports {self.chip.name_outputs(reported)} as {state}."
            finding.outputs = tuple(self.chip.output_names[output] for output in sorted(reported))
            finding.count = max(reported.values())

    def view(self, staged: bool = False) -> View:
        """A row for each chip of the chain."""
        images = np.frombuffer(bytes(self.staged if staged else self.live), np.uint8)
        pins = {role: np.full(self.count, high) for role, high in self.pins.items()}
        return View(images.reshape(self.count, -1), pins)

    def history(self, position: int = 0) -> View:
        """One chip's live registers at each of the journal's ticks."""
        assert self.journal is not None
        images = np.frombuffer(self.journal.images, np.uint8).reshape(-1, self.count, self.size)
        return View(images[:, position], {})

    def change_words(self, before: Self) -> str:
        """How many LEDs a message changed."""
        if self.live == before.live:
            return "no output changes"
        images = np.frombuffer(before.live + self.live, np.uint8).reshape(2 * self.count, -1)
        level = self.chip.light(View(images, {}))[1]
        changed = int(np.count_nonzero(level[: self.count] != level[self.count :]))
        if not changed:
            return "loaded, but no output changes"
        return "1 output changes" if changed == 1 else f"{show_count(changed, 'output')} change"

    def block_words(
        self, register: Register, first: int, values: Sequence[int], arrow: str, position: int = 0
    ) -> str:
        """Values of a register that exists for each output, from output `first`."""
        outputs = self.chip.outputs
        whole = show_ranges(outputs[first : first + len(values)], "OUT")
        if len(set(values)) > 2:
            shown = " ".join(f"{value:0{2 * register.size}X}" for value in values[:6])
            return f"{whole} {register.name} {arrow} {shown}{' ...' if len(values) > 6 else ''}"
        ranked = sorted(enumerate(values, first), key=lambda pair: values.index(pair[1]))
        return ", ".join(
            f"{self.chip.name_outputs(output for output, _ in group)} {register.name} {arrow} "
            + self.value_words(register, value, position)
            for value, group in groupby(ranked, key=lambda pair: pair[1])
        )
