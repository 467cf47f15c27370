"""How a chip behaves on its bus. There is a subclass for each kind of bus."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Generic, NamedTuple, Self

import numpy as np

from ledscope.arrays import Mask
from ledscope.buses.table import M, MessageTable
from ledscope.capture.messages import PinChange
from ledscope.chipkit.datasheet import Datasheet
from ledscope.chipkit.describe import BitLabel, describe_pin
from ledscope.chipkit.events import PIN, SUPPLY, Access, Effects, EventEffect, EventText, Write
from ledscope.chipkit.journal import PowerLoss, Recording
from ledscope.chipkit.state import ChipState
from ledscope.findings import Findings

MAX_CHAIN = 1024
FEWEST_IN_BULK = 32  # messages; for fewer, setting up the arrays costs more than it saves

TextTable = list[tuple[str, ...]]  # a row of headings, then the other rows


class Fit(NamedTuple):
    """How well some traffic suits a chip. Traffic that does not suit it gets no Fit at all."""

    score: float  # only for comparing chips on the same traffic
    chain: int = 1
    identified: bool = True  # False if other chips would suit the traffic just as well
    other_chain: int | None = None  # another length that suits it nearly as well
    leaning: float = 0  # says which is likelier, among chips with the same score


def likeliest_chains(votes: Mapping[int, float]) -> tuple[int, int | None]:
    """The length of chain that most frames suit, and any other that nearly as many do."""
    best, *others = sorted(votes, key=lambda chain: (votes[chain], chain), reverse=True)
    return best, next((chain for chain in others if votes[chain] >= 0.75 * votes[best]), None)


class Clue(NamedTuple):
    """Something besides its factors that explains why an output is dark."""

    name: str
    value: str
    sentence: str
    event: int


class Model(ChipState, ABC, Generic[M]):
    """A chip or chain that takes messages, and can say what each one did."""

    high_byte_first = False  # the order on the wire of a value of several bytes
    # Recognising the chip.

    @classmethod
    @abstractmethod
    def fit(cls, chip: Datasheet, messages: MessageTable[M]) -> Fit | None:
        """Whether these messages, to one address or select line, are for this chip."""

    def preview(self, messages: MessageTable[M]) -> None:
        """Looks ahead at a capture that may have begun in the middle of a sequence of messages."""

    def infer_unseen_settings(self, messages: MessageTable[M]) -> list[str]:
        """Improves the guesses for a capture that starts mid-run, and says what was guessed."""
        return []

    def look_ahead(self, messages: MessageTable[M]) -> None:
        """Learns from later messages how earlier ones are to be read."""

    @property
    def hindsight(self) -> object:
        """What it learnt. If more traffic changes that, a stream's messages are played again."""
        return None

    # Following the capture.

    @abstractmethod
    def receive(self, message: M, event: int) -> EventEffect:
        """Acts on a message, which is event number `event`."""

    def receive_many(self, messages: MessageTable[M], event: int) -> Effects | None:
        """Does what `receive` would for a run of plain messages at the start of these, as arrays.

        Returns their effects, or None if there is no run of at least FEWEST_IN_BULK.
        """
        return None

    def reply(self, count: int) -> bytes | None:
        """What the chip would send if this many bytes were read now. None if it would not."""
        return None

    def pin_changed(self, change: PinChange) -> None:
        self.pins[change.role] = change.high

    def advance(self, tick: int) -> None:
        """Lets time pass, for a chip whose light can change without a message."""

    def settle(self) -> None:
        """Applies at once any write that is only waiting for its delay to pass."""

    @property
    def next_change(self) -> int | None:
        """When the light will next change with time alone, if it will."""
        return None

    def part_of(self, message: M, tick: int) -> M | None:
        """As much of an unfinished message as has taken effect by `tick`."""
        return None

    def apply(self, item: M | PinChange, event: int) -> EventEffect:
        if not isinstance(item, PinChange):
            return self.receive(item, event)
        self.advance(item.start)
        if item.role == SUPPLY:
            evidence = "the bus's lines all went low, though they are pulled up"
            self.lose_power(PowerLoss(event, item.start, evidence), item.start)
        else:
            self.pin_changed(item)
        return EventEffect(PIN)

    # Saying what a message holds. These are called on the state just before it.

    @abstractmethod
    def accesses(self, message: M) -> list[Access]:
        """Parses it into the registers that it touches."""

    @abstractmethod
    def describe_message(self, message: M, after: Self) -> EventText: ...

    @abstractmethod
    def label_bits(self, message: M) -> Iterable[BitLabel]: ...

    @abstractmethod
    def writes(self, message: M, effect: EventEffect) -> list[Write]:
        """What it tells the chips, for comparing two captures."""

    def plainly_worded(self, messages: MessageTable[M], effects: Effects) -> Mask:
        """Which messages a search need not word one by one.

        Their words must rest on nothing but their bytes, their effect, the live registers of the
        chip as a whole and, for an update, how many outputs it changes.
        """
        return np.zeros(len(messages), bool)

    def lost_bytes(self, message: M) -> int:
        """How many written bytes a log left out of it."""
        return 0

    @property
    def samples_falling(self) -> bool:
        """Whether the chip takes its bits on the falling clock edge."""
        return False

    def describe(self, item: M | PinChange, after: Self) -> EventText:
        if isinstance(item, PinChange):
            return EventText(describe_pin(self.chip, item, self.clock.timed))
        return self.describe_message(item, after)

    # Saying what the firmware should send.

    def clues(self, position: int, output: int) -> list[Clue]:
        """Where light that was meant for a dark output went instead."""
        return []

    @abstractmethod
    def instructions(self, position: int, changes: Mapping[int, int]) -> list[str]:
        """The steps that would give these bytes of a chip's image these live values."""

    @abstractmethod
    def load_instruction(self, offset: int) -> str:
        """The step that would make this staged byte live."""

    # Once the capture has ended. These are called on the final state.

    def review(self, recording: Recording[M]) -> None:
        """The chip's own checks."""

    @abstractmethod
    def check_pending(self, recording: Recording[M]) -> None:
        """Raises `update-missing` for data that should have reached the outputs by now."""

    def routine_interrupt(self) -> str | None:
        """A sentence that explains INTB going low, if it can do so with nothing wrong."""
        return None

    @classmethod
    def review_together(cls, models: Sequence[Self], findings: Findings) -> None:
        """Checks across all such chips on one bus."""

    def measurements_for(
        self, measure: str, recording: Recording[M]
    ) -> list[tuple[str, Mask | slice]]:
        """The measurements that a timing limit applies to, each with the messages that count."""
        return [(measure, slice(None))]

    @property
    def chain_layout(self) -> str | None:
        """Which of several ways of framing a chain's data was seen."""
        return None

    @classmethod
    def reference_tables(cls) -> dict[str, TextTable]:
        """More tables for the chip's reference page, by heading."""
        return {}


class Driver(NamedTuple, Generic[M]):
    """A chip or chain on the bus, in its final state."""

    model: Model[M]
    recording: Recording[M]
