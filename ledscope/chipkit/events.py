"""Events: the messages and pin changes that reached a chip, and what each one did."""

import enum
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Generic, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledscope.arrays import Column, Mask, leading, scramble
from ledscope.buses.columns import GrowingColumns
from ledscope.buses.table import M, MessageTable
from ledscope.capture.base import Ticks
from ledscope.capture.messages import PinChange
from ledscope.chipkit.registers import Register


class EventKind(enum.IntFlag):
    """What an event did. Where it did several things, the first here names it."""

    ERROR = 1
    RESET = 2
    UPDATE = 4
    WRITE = 8
    READ = 16
    PROBE = 32
    PIN = 64


# The same as plain numbers, since flag arithmetic is slow for something done once a message.
ERROR, RESET, UPDATE, WRITE, READ, PROBE, PIN = (int(kind) for kind in EventKind)


# The role of a pin change that stands for a supply failing, which no captured pin shows directly.
SUPPLY = "supply"


class EventEffect(NamedTuple):
    """What an event did, and the offsets of the registers that it touched."""

    kinds: int
    first: int = 0
    stop: int = 0


Effects = NDArray[np.int32]  # of many events: a row each, with the columns of EventEffect


class Access(NamedTuple):
    """A register, or neighbouring elements of a block, that a message writes or reads."""

    register: Register | None  # None for addresses that the datasheet does not define
    first: int  # the offset of the first byte
    data: bytes  # in the order of the chip's image
    values: Sequence[int]  # of whole elements, though `data` may hold only part of one
    read: bool = False
    position: int = 0  # in a chain
    bit: int = 0  # where it begins among the message's data bits

    @property
    def elements(self) -> range:
        first = self.register.element_at(self.first) if self.register else 0
        return range(first, first + len(self.values))


class Write(NamedTuple):
    """Something that a chip was told, in a form that does not depend on how it travelled."""

    target: Register | str | None  # text for a command, a pin or a bad frame; None if undefined
    first: int = 0  # the offset of the first byte
    data: bytes = b""  # for each of `positions` in turn, in the order of the chip's image
    positions: tuple[int, ...] = ()
    needs_edges: bool = False  # only a waveform can show it, and a log cannot

    @property
    def slot(self) -> Hashable:
        """Where it goes, whatever its values."""
        return self.target, self.first, len(self.data), self.positions


class EventText(NamedTuple):
    """An event, in words."""

    summary: str
    parts: tuple[str, ...] = ()  # for a chain, what each chip was told
    gist: str | None = None  # the summary without a lead-in about the chain
    once_loaded: str | None = None  # the summary without its remarks that data is staged


_HASHED_AT_ONCE = 1 << 14  # messages, which bounds the memory that it takes
_EVENT = np.dtype(
    [
        ("start", "i8"),
        ("end", "i8"),
        ("source", "i4"),  # the index of a message, or the complement of a pin change's
        ("effect", "i4", 3),
    ]
)


class EventLog(Generic[M]):
    """The events of one chip or chain in the order of their ends, as columns."""

    def __init__(self, messages: MessageTable[M]) -> None:
        self.messages = messages  # it may be longer than what has been taken from it
        self.taken = 0
        self.pin_changes: list[PinChange] = []
        self._events = GrowingColumns(_EVENT)
        self._updates: dict[Register, tuple[Column, Column]] = {}

    def __len__(self) -> int:
        return len(self._events)

    def __getitem__(self, index: int) -> M | PinChange:
        source = int(self.sources[index])
        return self.messages[source] if source >= 0 else self.pin_changes[~source]

    def add(self, message_stop: int, pin_changes: Sequence[PinChange]) -> None:
        """Takes the messages up to `message_stop`, and merges the pin changes in."""
        pins, columns = len(pin_changes), self.messages.columns[self.taken : message_stop]
        sources = np.arange(self.taken, message_stop, dtype=np.int32)
        events: dict[str, Column] = {"source": sources}
        if pins or self.pin_changes:
            events |= {"start": columns["start"], "end": columns["end"]}
        if pins and not self.pin_changes:
            earlier = self._events.values
            earlier["start"][:], earlier["end"][:] = self.starts, self.ends
        if pins:
            ticks = np.array([each.start for each in pin_changes])
            merged = {
                "start": ticks,
                "end": ticks,
                "source": ~np.arange(pins) - len(self.pin_changes),
            }
            order = np.append(ticks, columns["end"]).argsort(kind="stable")
            events = {name: np.append(merged[name], events[name])[order] for name in events}
        self.taken = message_stop
        self.pin_changes += pin_changes
        self._events.extend(pins + len(columns), events)

    def _ticks(self, name: str) -> Ticks:
        """Until a pin changes, the events are just the messages, so their times need no copy."""
        events = self._events.values
        return events[name] if self.pin_changes else self.messages.columns[name][: len(events)]

    @property
    def starts(self) -> Ticks:
        return self._ticks("start")

    @property
    def ends(self) -> Ticks:
        return self._ticks("end")

    @property
    def sources(self) -> Column:
        """The index of each event's message. It is negative for a pin change."""
        return self._events.values["source"]

    @property
    def effects(self) -> Effects:
        return self._events.values["effect"]

    @property
    def kinds(self) -> Column:
        return self.effects[:, 0]

    def effect(self, index: int) -> EventEffect:
        return EventEffect(*self.effects[index].tolist())

    def touching(self, first: int, stop: int) -> Mask:
        """Which events touched any of these offsets."""
        return (self.effects[:, 1] < stop) & (first < self.effects[:, 2])

    def accepted_updates(self, update: Register) -> Mask:
        """Which events wrote this update register, and were not ignored."""
        accepted: Mask = self.kinds & (UPDATE | ERROR) == UPDATE
        return accepted & self.touching(update.offset, update.stop)

    def writes_to(self, registers: Iterable[Register]) -> Mask:
        """Which events wrote to any of these registers."""
        found = np.zeros(len(self), bool)
        for register in registers:
            found |= self.touching(register.offset, register.stop)
        found &= self.kinds & WRITE != 0
        return found

    def updates_by(self, register: Register) -> tuple[Column, Column]:
        """The events at which this update register took effect, and how many precede each event."""
        known = self._updates.get(register)
        if known is None or len(known[1]) != len(self) + 1:
            accepted = self.accepted_updates(register)
            before = np.append(False, accepted).astype(np.int32)
            known = self._updates[register] = accepted.nonzero()[0], before.cumsum(out=before)
        return known

    @property
    def last_message(self) -> int | None:
        """The index of the last event that is not a pin change."""
        sources = self.sources
        return int(sources.argmax()) if self.taken else None

    def index_of_message(self, number: int, first: int) -> int:
        """The event for a message, which is known to come no earlier than event `first`."""
        sources = self.sources
        return next(index for index in range(first, len(self)) if sources[index] == number)

    def items(self, first: int, stop: int) -> Iterator[M | PinChange]:
        sources = self.sources[first:stop].tolist()
        wanted = [source for source in sources if source >= 0]
        messages = iter(self.messages[wanted[0] : wanted[-1] + 1] if wanted else ())
        return (next(messages) if source >= 0 else self.pin_changes[~source] for source in sources)

    def leading_messages(self, first: int, stop: int) -> MessageTable[M]:
        """The messages among these events that come before any pin change."""
        sources = self.sources[first:stop]
        count = leading(sources >= 0)
        return self.messages[int(sources[0]) :][:count] if count else self.messages[:0]

    def content_hashes(self) -> NDArray[np.uint64]:
        """A number for each event, the same for those that differ only in their times."""
        numbers: dict[Hashable, int] = {}
        pins = [
            numbers.setdefault((change.role, change.high, change.hertz), len(numbers))
            for change in self.pin_changes
        ]
        # A pin change's source is negative, so it counts from the end.
        firsts = range(0, len(self.messages), _HASHED_AT_ONCE)
        pieces = (self.messages[n : n + _HASHED_AT_ONCE].content_hashes() for n in firsts)
        hashes = np.concatenate((*pieces, scramble(np.array(pins[::-1]))))
        found: NDArray[np.uint64] = hashes[self.sources]
        return found
