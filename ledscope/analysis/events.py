"""Events are rows of numbers until one is looked at; only then is it put into words."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, overload

import numpy as np
from numpy.typing import DTypeLike

from ledscope.analysis.devices import Device
from ledscope.analysis.event_filters import (
    events_bearing_on,
    find_output,
    register_offsets,
    register_text,
)
from ledscope.analysis.moments import Time, parse_moment
from ledscope.analysis.repeats import Fold, find_repeats
from ledscope.analysis.timeline import Timeline
from ledscope.arrays import Column, Mask
from ledscope.capture.base import Ticks
from ledscope.capture.messages import PinChange
from ledscope.chipkit.events import EventKind
from ledscope.errors import LedscopeError

KINDS = tuple(str(kind.name).lower() for kind in EventKind)


class Detail(NamedTuple):
    """One register that an event wrote or read."""

    device: str
    register: str
    address: int | None
    read: bool
    value: int
    words: str
    fields: dict[str, int]


class Event:
    """One transaction, frame or pin change, as the chip took it."""

    def __init__(self, timeline: Timeline, index: int) -> None:
        self.timeline, self.index = timeline, index
        self.item = timeline.events[index]

    def __repr__(self) -> str:
        return f"<Event {self.timeline.clock.show(self.time)} {self.device}: {self.text}>"

    @property
    def time(self) -> float:
        return self.timeline.clock.seconds(self.item.start)

    @property
    def end(self) -> float:
        return self.timeline.clock.seconds(self.item.end)

    @property
    def device(self) -> str:
        return self.timeline.label

    @property
    def kinds(self) -> tuple[str, ...]:
        """Everything that it did, the most notable first."""
        kinds = self.timeline.events.effect(self.index).kinds
        return tuple(name for bit, name in enumerate(KINDS) if kinds >> bit & 1)

    @property
    def kind(self) -> str:
        return self.kinds[0]

    @property
    def pin(self) -> str | None:
        """The role of the side pin that changed. None for a message."""
        return self.item.role if isinstance(self.item, PinChange) else None

    @property
    def text(self) -> str:
        return self.timeline.describe(self.index).summary

    @property
    def parts(self) -> tuple[str, ...]:
        """For a chain, what each chip was told, nearest first."""
        return self.timeline.describe(self.index).parts

    @cached_property
    def details(self) -> tuple[Detail, ...]:
        if isinstance(self.item, PinChange):
            return ()
        chip, model = self.timeline.chip, self.timeline.before(self.index)
        return tuple(
            Detail(
                self.timeline.labels[access.position],
                chip.name_register(register, element),
                chip.address_of(register, element),
                access.read,
                value,
                model.describe_value(register, value, access.position),
                dict(register.decode(value)),
            )
            for access in model.accesses(self.item)
            if (register := access.register) is not None
            for element, value in zip(access.elements, access.values, strict=True)
        )


class Events(Sequence[Event]):
    """The events of some timelines in order of their starts. Each is made only when asked for."""

    def __init__(
        self,
        timelines: Sequence[Timeline],
        owners: Column,
        indices: Column,
        ticks: Ticks,
    ) -> None:
        """For each event, `owners` has the number of its timeline and `indices` its index there."""
        self._timelines, self._owners, self._indices = timelines, owners, indices
        self.ticks = ticks

    @classmethod
    def of(cls, timelines: Sequence[Timeline]) -> "Events":
        none = np.zeros(0, np.int64)
        sizes = [len(timeline.events) for timeline in timelines]
        ticks = np.concatenate([none, *(timeline.events.starts for timeline in timelines)])
        owners = np.repeat(np.arange(len(sizes), dtype=np.int16), sizes)
        indices = np.concatenate(
            [none.astype(np.int32), *(np.arange(n, dtype=np.int32) for n in sizes)]
        )
        events = cls(timelines, owners, indices, ticks)
        in_order = (ticks[:-1] <= ticks[1:]).all()
        return events if in_order else events.subset(ticks.argsort(kind="stable"))

    def __len__(self) -> int:
        return len(self.ticks)

    @overload
    def __getitem__(self, place: int) -> Event: ...
    @overload
    def __getitem__(self, place: slice) -> "Events": ...
    def __getitem__(self, place: int | slice) -> "Event | Events":
        if isinstance(place, slice):
            return self.subset(place)
        return Event(self._timelines[self._owners[place]], int(self._indices[place]))

    def subset(self, which: slice | Column) -> "Events":
        """By a numpy index: a slice, a mask or places."""
        return Events(self._timelines, self._owners[which], self._indices[which], self.ticks[which])

    def by_timeline(self, places: Column) -> Iterator[tuple[Timeline, Mask, Column]]:
        """Each timeline, which of these places are its events, and their indices in it."""
        owners, indices = self._owners[places], self._indices[places]
        for owner, timeline in enumerate(self._timelines):
            yield timeline, owners == owner, indices[owners == owner]

    def _column(self, values: Iterable[Column], dtype: DTypeLike) -> Column:
        """From an array for each timeline to one in the order of these events."""
        result = np.zeros(len(self), dtype)
        for owner, array in enumerate(values):
            mine = self._owners == owner
            result[mine] = array[self._indices[mine]]
        return result

    @cached_property
    def end_ticks(self) -> Ticks:
        return self._column((timeline.events.ends for timeline in self._timelines), np.int64)

    @cached_property
    def kind_bits(self) -> Column:
        return self._column((timeline.events.kinds for timeline in self._timelines), np.int32)

    def select(
        self,
        *,
        devices: Device | Iterable[Device] | None = None,
        register: str | int | None = None,
        output: str | int | None = None,
        kinds: str | Iterable[str] = (),
        kind: str | None = None,
        start: Time | None = None,
        end: Time | None = None,
    ) -> "Events":
        """`register` is a name, a field or an address; `output` is like `OUT7`."""
        keep = np.ones(len(self), bool)
        kind_bits = _kind_bits(kinds) | _kind_bits(() if kind is None else kind)
        if not self._timelines:
            return self
        if devices is not None:
            keep &= self._for_devices(devices)
        if register is not None:
            keep &= self._for_register(register_text(register))
        if output is not None:
            keep &= self._for_output(output)
        if kind_bits:
            keep &= self.kind_bits & kind_bits != 0
        clock = self._timelines[0].clock
        if start is not None:
            keep &= self.ticks >= -clock.ticks(-parse_moment(start, clock))  # rounded up
        if end is not None:
            keep &= self.ticks <= clock.ticks(parse_moment(end, clock))
        return self.subset(keep)

    def _for_devices(self, devices: Device | Iterable[Device]) -> Mask:
        wanted = list(devices) if isinstance(devices, Iterable) else [devices]
        if not all(isinstance(device, Device) for device in wanted):
            raise LedscopeError("devices must be Device objects, as from analysis.device('0x3c')")
        mine = {device.timeline for device in wanted}
        found: Mask = np.array([timeline in mine for timeline in self._timelines])[self._owners]
        return found

    def _for_register(self, register: str) -> Mask:
        wanted = [register_offsets(timeline.chip, register) for timeline in self._timelines]
        if not any(wanted):
            names = dict.fromkeys(r.name for t in self._timelines for r in t.chip.registers)
            raise LedscopeError(f"there is no register '{register}': use {', '.join(names)}")
        return self._touching(wanted)

    def _for_output(self, output: str | int) -> Mask:
        indices = [find_output(timeline, output) for timeline in self._timelines]
        if all(index is None for index in indices):
            raise LedscopeError(f"no device has an output '{output}'")
        return self._column(map(events_bearing_on, self._timelines, indices), bool)

    def _touching(self, offsets: list[set[int]]) -> Mask:
        """`offsets` has a set for each timeline."""
        masks = []
        for timeline, wanted in zip(self._timelines, offsets, strict=True):
            ordered = np.array(sorted(wanted), np.int32)
            _, first, stop = timeline.events.effects.T
            masks.append(ordered.searchsorted(first) < ordered.searchsorted(stop))
        return self._column(masks, bool)

    def repeats(self) -> Iterator[Fold]:
        """The groups of events that come several times in a row, byte for byte."""
        hashes = (t.events.content_hashes() + np.uint64(n) for n, t in enumerate(self._timelines))
        return find_repeats(self._column(hashes, np.uint64))

    def folds(self) -> Iterator[Fold]:
        """Every event in turn, with groups that repeat byte for byte taken together."""
        place = 0
        for repeat in self.repeats():
            yield from (Fold(single, 1, 1) for single in range(place, repeat.first))
            yield repeat
            place = repeat.first + repeat.period * repeat.times
        yield from (Fold(single, 1, 1) for single in range(place, len(self)))


def _kind_bits(kinds: str | Iterable[str]) -> int:
    several = isinstance(kinds, Iterable) and not isinstance(kinds, str)
    wanted = {str(kind).lower() for kind in (kinds if several else [kinds])}
    for kind in wanted - set(KINDS):
        raise LedscopeError(f"'{kind}' is not a kind of event: use {', '.join(KINDS)}")
    return sum(1 << KINDS.index(kind) for kind in wanted)
