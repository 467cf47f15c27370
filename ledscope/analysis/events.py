"""Events are rows of numbers until one is looked at; only then is it put into words."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from numbers import Integral
from typing import NamedTuple, overload

import numpy as np
from numpy.typing import DTypeLike

from ledscope.analysis.devices import Device
from ledscope.analysis.moments import Time, parse_moment
from ledscope.analysis.refresh import events_loading
from ledscope.analysis.timeline import Timeline
from ledscope.arrays import Column, Mask, spread
from ledscope.capture.base import Ticks
from ledscope.capture.messages import PinChange
from ledscope.chipkit.chip import Chip
from ledscope.chipkit.events import ERROR, PIN, RESET, EventKind
from ledscope.errors import LedscopeError

KINDS = tuple(str(kind.name).lower() for kind in EventKind)
_LONGEST_CYCLE = 8  # events in a repeating group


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


class Fold(NamedTuple):
    """`period` events from `first` that come `times` times in a row."""

    first: int
    period: int
    times: int


class Events(Sequence[Event]):
    """In order of their start."""

    def __init__(
        self,
        timelines: Sequence[Timeline],
        owners: Column,
        indices: Column,
        ticks: Ticks,
    ) -> None:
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
            keep &= self._for_register(_register_text(register))
        if output is not None:
            keep &= self._for_output(output)
        if kind_bits:
            keep &= self.kind_bits & kind_bits != 0
        clock = self._timelines[0].clock
        if start is not None:
            keep &= self.ticks >= -clock.ticks(-parse_moment(start, clock))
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
        wanted = [_register_bytes(timeline.chip, register) for timeline in self._timelines]
        if not any(wanted):
            names = dict.fromkeys(r.name for t in self._timelines for r in t.chip.registers)
            raise LedscopeError(f"there is no register '{register}': use {', '.join(names)}")
        return self._touching(wanted)

    def _for_output(self, output: str | int) -> Mask:
        indices = [_find_output(timeline, output) for timeline in self._timelines]
        if all(index is None for index in indices):
            raise LedscopeError(f"no device has an output '{output}'")
        return self._column(map(_bearing_on, self._timelines, indices), bool)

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
        keys = self._column(hashes, np.uint64)
        # From each event on: the most events that folding would save, and with which period.
        saved, periods = np.zeros(len(keys), np.int32), np.zeros(len(keys), np.int8)
        for period in range(1, _LONGEST_CYCLE + 1):
            alike = keys[:-period] == keys[period:]
            starts, stops = (
                np.flatnonzero(np.diff(alike, prepend=False, append=False)).reshape(-1, 2).T
            )
            long = stops - starts >= period
            starts, stops = starts[long], stops[long]
            places, _ = spread(starts, stops - starts)
            saving = (np.repeat(stops, stops - starts) - places) // period * period
            better = saving > saved[places]
            saved[places[better]], periods[places[better]] = saving[better], period
        candidates, place = np.flatnonzero(saved), 0
        while (number := candidates.searchsorted(place)) < len(candidates):
            first = int(candidates[number])
            period, most = int(periods[first]), int(saved[first])
            yield Fold(first, period, most // period + 1)
            place = first + period + most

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


def _register_text(register: str | int) -> str:
    if isinstance(register, str):
        return register
    if isinstance(register, bool) or not isinstance(register, Integral) or not 0 <= register < 256:
        raise LedscopeError("register must be a name, or an address from 0x00 to 0xff")
    return hex(register)


def _register_bytes(chip: Chip, text: str) -> set[int]:
    wanted = re.sub(r"[-_ ]", "", text.lower())
    if re.fullmatch(r"[1-9]\d+", wanted):
        raise LedscopeError(f"'{text}' could be decimal or hexadecimal: write it like 0x25 or 25h")
    if match := re.fullmatch(r"(?:0x|(?=\d))([0-9a-f]{1,2})h?", wanted):
        address = int(match[1], 16)
        pages = chip.registers.pages or [None]
        return {chip.registers.offset_of(page, address) for page in pages if chip.addresses}
    return {
        offset
        for register in chip.registers
        for name in (register.name, register.name.rstrip(" 123"), *register.fields)
        if re.sub(r"[-_ ]", "", name.lower()) == wanted
        for offset in range(register.offset, register.stop)
    }


def _find_output(timeline: Timeline, output: str | int) -> int | None:
    found = (Device(timeline, n).find_output(output) for n in range(timeline.count))
    return next((index for index in found if index is not None), None)


def _bearing_on(timeline: Timeline, output: int | None) -> Mask:
    """Accesses to an output's registers, updates that load them, resets, and pins that gate it."""
    events, chip = timeline.events, timeline.chip
    found = np.zeros(len(events), bool)
    if output is None:
        return found
    for offset in chip.bytes_of(output):
        found |= events.touching(offset, offset + 1)
        found[events_loading(timeline, offset)] = True
        if update := chip.registers.waits_for.get(chip.registers.at[offset]):
            # An update that the chip ignored may be just why the output did not change.
            found |= events.touching(update.offset, update.stop) & (events.kinds & ERROR != 0)
    found |= events.kinds & RESET != 0
    gates = {factor.pin for factor in chip.factors}
    for index in (events.kinds == PIN).nonzero()[0].tolist():
        found[index] = Event(timeline, index).pin in gates
    return found
