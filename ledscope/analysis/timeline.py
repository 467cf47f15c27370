"""One chip or chain through the whole capture: its events, and its state at any moment."""

from array import array
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ledscope.analysis.board import DeviceSpec
from ledscope.buses.reader import Bus
from ledscope.capture.base import Clock, Ticks
from ledscope.capture.messages import PinChange
from ledscope.chips.description import Floats, View
from ledscope.chips.model import Access, Journal, Model, Start, Wording


@dataclass(frozen=True)
class Target:
    """A chip at an address, or a chain on a select line."""

    spec: DeviceSpec  # with the address and the chain's length filled in
    bus: Bus
    messages: list[Any]
    label: str
    basis: str  # "given", "identified" or "compatible"

    @property
    def count(self) -> int:
        return self.spec.chain or 1

    @property
    def labels(self) -> list[str]:
        return [self.label] if self.count == 1 else [f"{self.label}#{n}" for n in range(self.count)]


class Timeline:
    def __init__(self, target: Target, clock: Clock, start: Start, first_tick: int) -> None:
        self.target, self.clock, self.start = target, clock, start
        self.chip = chip = target.spec.chip
        self.model = chip.model(chip, clock, start, target.count, target.spec.address)
        self.presumed = self.model.presume(target.messages) if start == "running" else []
        self.journal = self.model.journal = Journal(clock, target.labels, target.label)
        self.journal.first_levels = target.bus.first_levels
        self.model.show(first_tick)
        self.items: list[Any] = []  # messages and pin changes, in the order of their ends
        self.pins: dict[str, list[PinChange]] = {}
        self._touches = array("i")
        # Events between copies of the state: fewer where each takes long to replay.
        self.stride = 64 if len(self.model.live) < 2000 else 8
        self.word = lru_cache(maxsize=256)(self._word)
        self._checkpoints = [self.model.copy()]
        self._cursor: tuple[int, Model] | None = None

    def extend(self, items: Iterable[Any]) -> None:
        model, apply, note = self.model, self.model.apply, self._touches.extend
        first = len(self.items)
        self.items += items
        for index, item in enumerate(self.items[first:], first):
            note(apply(item, index))
            if type(item) is PinChange:
                self.pins.setdefault(item.role, []).append(item)
            else:
                self.journal.last_message = index
            if index % self.stride == self.stride - 1:
                self._checkpoints.append(model.copy())

    def touch(self, index: int) -> tuple[int, int, int]:
        """An event's kinds, and the first and stop address that it touched."""
        kinds, first, stop = self._touches[3 * index : 3 * index + 3]
        return kinds, first, stop

    def before(self, index: int) -> Model:
        """The state just before an event. It is the caller's to change."""
        first = index - index % self.stride
        model = self._checkpoints[index // self.stride]
        cursor = self._cursor  # read once: the TUI's workers call this too
        if cursor is not None and first <= cursor[0] <= index:
            first, model = cursor
        model = model.copy()
        for number in range(first, index):
            model.apply(self.items[number], number)
        return model

    def _word(self, index: int) -> Wording:
        before, item = self.before(index), self.items[index]
        before.advance(item.end)
        after = before.copy()
        after.apply(item, index)
        self._cursor = index + 1, after
        return after.describe(before, item)

    def accesses(self, index: int) -> tuple[Model, list[Access]]:
        model, item = self.before(index), self.items[index]
        return model, [] if type(item) is PinChange else model.accesses(item)

    def at(self, tick: int) -> Model:
        """The state once everything up to and including `tick` has taken effect."""
        index = bisect_right(self.items, tick, key=attrgetter("end"))
        model = self.before(index)
        for number in range(index, len(self.items)):
            item = self.items[number]
            if type(item) is not PinChange:
                if item.start <= tick and (part := model.part_of(item, tick)) is not None:
                    model.apply(part, number)
                break
            if number > index + self.stride:
                break
        model.advance(tick)
        return model

    def pin_at(self, role: str, tick: int) -> PinChange | None:
        changes = self.pins.get(role)
        if not changes:
            return None
        return changes[max(0, bisect_right(changes, tick, key=attrgetter("start")) - 1)]

    # The rest is for once the capture has been read to its end.

    @cached_property
    def touches(self) -> NDArray[np.int32]:
        return np.array(self._touches, np.int32).reshape(-1, 3)

    @cached_property
    def starts(self) -> Ticks:
        return np.fromiter(map(attrgetter("start"), self.items), np.int64, len(self.items))

    @cached_property
    def ends(self) -> Ticks:
        return np.fromiter(map(attrgetter("end"), self.items), np.int64, len(self.items))

    @cached_property
    def _tracks(self) -> dict[str, tuple[Ticks, Floats]]:
        gates = {stage.pin for stage in self.chip.stages}
        return {
            role: (np.array([c.start for c in changes]), np.array([c.high for c in changes]))
            for role, changes in self.pins.items()
            if role in gates
        }

    @cached_property
    def image_ticks(self) -> Ticks:
        return np.maximum.accumulate(np.array(self.journal.ticks, np.int64))

    @cached_property
    def moments(self) -> Ticks:
        """Every tick at which an output may have changed."""
        ticks = np.concatenate([self.image_ticks, *(ticks for ticks, _ in self._tracks.values())])
        ticks.sort(kind="stable")
        distinct: Ticks = ticks[np.diff(ticks, prepend=ticks[0] - 1) != 0]
        return distinct

    def view(self, position: int, ticks: Ticks) -> View:
        rows = np.maximum(self.image_ticks.searchsorted(ticks, "right") - 1, 0)
        pins = {
            role: high[np.maximum(changes.searchsorted(ticks, "right") - 1, 0)]
            for role, (changes, high) in self._tracks.items()
        }
        return View(self.model.history(position).images[rows], pins)

    def views(self, position: int, ticks: Ticks) -> Iterator[tuple[Ticks, View]]:
        """The same in pieces, small at first, for searches that may end early."""
        first, size = 0, 64
        while first < len(ticks):
            piece = ticks[first : first + size]
            yield piece, self.view(position, piece)
            first, size = first + size, min(4 * size, 4096)


def merge(messages: Sequence[Any], pins: Iterable[Sequence[PinChange]]) -> Sequence[Any]:
    changes = [change for track in pins for change in track]
    return sorted([*changes, *messages], key=attrgetter("end")) if changes else messages
