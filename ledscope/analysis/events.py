"""Events are rows of numbers until one is looked at; only then is it put into words."""

import re
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from ledscope.analysis.devices import Device
from ledscope.analysis.timeline import Timeline
from ledscope.capture.base import Ticks
from ledscope.capture.messages import I2cMessage, PinChange, SpiFrame
from ledscope.chips.description import Chip
from ledscope.chips.model import RESET, Kind, Wording
from ledscope.errors import LedscopeError

KINDS = tuple(str(kind.name).lower() for kind in Kind)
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
        self.item = timeline.items[index]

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
        return self.timeline.target.label

    @property
    def kinds(self) -> tuple[str, ...]:
        """Everything that it did, the most notable first."""
        kinds = self.timeline.touch(self.index)[0]
        return tuple(name for bit, name in enumerate(KINDS) if kinds >> bit & 1)

    @property
    def kind(self) -> str:
        return self.kinds[0]

    @cached_property
    def _wording(self) -> Wording:
        return self.timeline.word(self.index)

    @property
    def text(self) -> str:
        return self._wording.summary

    @property
    def parts(self) -> tuple[str, ...]:
        """For a chain, what each chip was told, nearest first."""
        return self._wording.parts

    @cached_property
    def details(self) -> tuple[Detail, ...]:
        chip, labels = self.timeline.chip, self.timeline.journal.labels
        model, accesses = self.timeline.accesses(self.index)
        return tuple(
            Detail(
                labels[position],
                chip.name_register(register, output),
                register.address + output * register.size if chip.bus == "i2c" else None,
                read,
                value,
                model.value_words(register, value, position),
                dict(register.decode(value)),
            )
            for register, output, value, read, position, _ in accesses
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
        owners: NDArray[Any],
        indices: NDArray[Any],
        ticks: Ticks,
    ) -> None:
        self._timelines, self._owners, self._indices = timelines, owners, indices
        self.ticks = ticks

    @classmethod
    def of(cls, timelines: Sequence[Timeline]) -> "Events":
        none = np.zeros(0, np.int64)
        sizes = [len(timeline.items) for timeline in timelines]
        ticks = np.concatenate([none, *(timeline.starts for timeline in timelines)])
        owners = np.repeat(np.arange(len(sizes)), sizes)
        indices = np.concatenate([none, *map(np.arange, sizes)])
        return cls(timelines, owners, indices, ticks).subset(ticks.argsort(kind="stable"))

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

    def subset(self, which: Any) -> "Events":
        """By a numpy index: a slice, a mask or places."""
        return Events(self._timelines, self._owners[which], self._indices[which], self.ticks[which])

    def _column(self, values: Iterable[NDArray[Any]], dtype: Any) -> NDArray[Any]:
        """From an array for each timeline to one in the order of these events."""
        result = np.zeros(len(self), dtype)
        for owner, array in enumerate(values):
            mine = self._owners == owner
            result[mine] = array[self._indices[mine]]
        return result

    @cached_property
    def end_ticks(self) -> Ticks:
        return self._column((timeline.ends for timeline in self._timelines), np.int64)

    @cached_property
    def kind_bits(self) -> NDArray[Any]:
        return self._column((timeline.touches[:, 0] for timeline in self._timelines), np.int32)

    def select(
        self,
        *,
        devices: Iterable[Device] | None = None,
        register: str | None = None,
        output: str | int | None = None,
        kinds: Iterable[str] = (),
        start: float | Fraction | None = None,
        end: float | Fraction | None = None,
    ) -> "Events":
        """`register` is a name, a field or an address; `output` is like `OUT7`."""
        keep = np.ones(len(self), bool)
        if not self._timelines:
            return self
        if devices is not None:
            mine = {device.timeline for device in devices}
            keep &= np.array([timeline in mine for timeline in self._timelines])[self._owners]
        if register is not None:
            wanted = [_register_bytes(timeline.chip, register) for timeline in self._timelines]
            keep &= self._touching(wanted)
            if not any(wanted):
                names = dict.fromkeys(r.name for t in self._timelines for r in t.chip.registers)
                raise LedscopeError(f"there is no register '{register}': use {', '.join(names)}")
        if output is not None:
            wanted = [_output_bytes(timeline, output) for timeline in self._timelines]
            if not any(wanted):
                raise LedscopeError(f"no device has an output '{output}'")
            has = np.array([bool(addresses) for addresses in wanted])[self._owners]
            keep &= self._touching(wanted) | has & (self.kind_bits & (RESET | Kind.PIN) != 0)
        if wanted_kinds := [kind.lower() for kind in kinds]:
            for kind in set(wanted_kinds) - set(KINDS):
                raise LedscopeError(f"'{kind}' is not a kind of event: use {', '.join(KINDS)}")
            keep &= self.kind_bits & sum({1 << KINDS.index(kind) for kind in wanted_kinds}) != 0
        clock = self._timelines[0].clock
        if start is not None:
            keep &= self.ticks >= -clock.ticks(-start)
        if end is not None:
            keep &= self.ticks <= clock.ticks(end)
        return self.subset(keep)

    def _touching(self, addresses: list[set[int]]) -> NDArray[Any]:
        masks = []
        for timeline, wanted in zip(self._timelines, addresses, strict=True):
            ordered = np.array(sorted(wanted), np.int32)
            _, first, stop = timeline.touches.T
            masks.append(ordered.searchsorted(first) < ordered.searchsorted(stop))
        return self._column(masks, bool)

    def folds(self) -> Iterator[Fold]:
        """Every event in turn, with groups that repeat byte for byte taken together."""
        numbers: dict[Any, int] = {}
        keys = self._column(
            (
                np.array([numbers.setdefault((n, _content(i)), len(numbers)) for i in t.items])
                for n, t in enumerate(self._timelines)
            ),
            np.int64,
        )
        # For each period, how many events from here on equal the one a period later.
        runs = np.zeros((_LONGEST_CYCLE, len(keys)), np.int32)
        for period in range(1, min(_LONGEST_CYCLE + 1, len(keys))):
            places = np.arange(len(keys) - period)
            breaks = np.where(keys[:-period] == keys[period:], len(places), places)
            runs[period - 1, :-period] = np.minimum.accumulate(breaks[::-1])[::-1] - places
        periods = np.arange(1, _LONGEST_CYCLE + 1)[:, None]
        saved = runs // periods * periods
        best, most = (saved.argmax(axis=0) + 1).tolist(), saved.max(axis=0).tolist()
        place = 0
        while place < len(keys):
            yield Fold(place, best[place], most[place] // best[place] + 1)
            place += best[place] + most[place]


def _content(item: Any) -> Any:
    if isinstance(item, I2cMessage):
        return item[2:9], item.lost, item.pointer
    if isinstance(item, PinChange):
        return item[2:]
    if isinstance(item, SpiFrame):
        return item[2:5], item.latched
    return item.bits, item.data, item.latch is None, item.transparent


def _register_bytes(chip: Chip, text: str) -> set[int]:
    wanted = re.sub(r"[-_ ]", "", text.lower())
    if re.fullmatch(r"[1-9]\d+", wanted):
        raise LedscopeError(f"'{text}' could be decimal or hexadecimal: write it like 0x25 or 25h")
    if match := re.fullmatch(r"(?:0x|(?=\d))([0-9a-f]{1,2})h?", wanted):
        address = int(match[1], 16)
        return {address} if chip.bus == "i2c" else set()
    return {
        address
        for register in chip.registers
        for name in (register.name, register.name.rstrip(" 123"), *register.fields)
        if re.sub(r"[-_ ]", "", name.lower()) == wanted
        for address in range(register.address, register.stop)
    }


def _output_bytes(timeline: Timeline, output: str | int) -> set[int]:
    """The bytes that bear on an output, with the update registers that load them."""
    found = (Device(timeline, n).find_output(output) for n in range(timeline.target.count))
    index = next((index for index in found if index is not None), None)
    registers = timeline.chip.registers
    addresses = {a for a, outputs in timeline.chip.outputs_at.items() if index in outputs}
    updates = (registers.waits_for.get(registers.at[address]) for address in addresses)
    return addresses | {update.address for update in updates if update}
