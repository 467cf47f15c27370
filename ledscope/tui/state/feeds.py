"""Chip events and bus messages as lists to step through, fold and search."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ledscope.analysis.events import Events
from ledscope.analysis.result import Analysis
from ledscope.analysis.timeline import Timeline
from ledscope.arrays import Column
from ledscope.buses.reader import AnyBus
from ledscope.capture.base import Ticks
from ledscope.capture.messages import Message
from ledscope.report import text
from ledscope.report.page import Line, Span, dim, text_of

_SEARCHED_AT_ONCE = 64
_WORTH_FOLDING = 3  # times in a row


class Filter(NamedTuple):
    """Which events to list. An empty part lets everything through."""

    device: str = ""
    register: str = ""
    output: str = ""
    kind: str = ""

    def apply(self, analysis: Analysis) -> Events:
        if not any(self):
            return analysis.events
        return analysis.events.select(
            devices=analysis.find_devices(self.device) if self.device else None,
            register=self.register or None,
            output=self.output or None,
            kinds=[self.kind] if self.kind else [],
        )


class Repeat(NamedTuple):
    """The items from `first` to `stop` repeat the `period` items before them."""

    first: int
    stop: int
    period: int


class Feed(ABC):
    """Items in order of their start. A row is an item, or a repeat that stands for many."""

    noun: str
    pane: str  # the one that lists it

    def __init__(self, starts: Ticks, ends: Ticks) -> None:
        self.starts, self.ends = starts, ends
        self.line = lru_cache(maxsize=2048)(self._line)
        self.repeats: dict[int, Repeat] = {}  # by their first item
        self.picked: int | None = None  # tells apart items that end on the same tick
        self.rows = np.arange(len(starts), dtype=np.int32)  # the first item of each

    def __len__(self) -> int:
        return len(self.starts)

    @abstractmethod
    def _line(self, place: int) -> Line: ...

    def timeline_of(self, place: int) -> Timeline | None:
        return None

    def words(self, place: int) -> str:
        """What a search looks in."""
        return "".join(map(text_of, self._line(place)))

    def at(self, tick: int) -> int:
        """The item under way at a tick, or the last before it; -1 ahead of the first."""
        if self.picked is not None and self.ends[self.picked] == tick:
            return self.picked
        return int(self.starts.searchsorted(tick, "right")) - 1

    def next(self, tick: int, way: int) -> int | None:
        place = self.at(tick)
        if place < 0 or (int(self.ends[place]) - tick) * way <= 0:
            place += way
        return place if 0 <= place < len(self) else None

    def row_of(self, place: int) -> int:
        return int(self.rows.searchsorted(np.int32(place), "right")) - 1

    def unfold(self, place: int) -> bool:
        """Lists every item of the repeat that holds this one. False if it is in none."""
        row = self.row_of(place)
        if repeat := self.repeats.pop(int(self.rows[row]), None):
            opened = np.arange(repeat.first, repeat.stop, dtype=np.int32)
            self.rows = np.concatenate((self.rows[:row], opened, self.rows[row + 1 :]))
        return repeat is not None

    def search(
        self, wanted: str, origin: int, way: int, report: Callable[[float], None]
    ) -> int | None:
        """The nearest item past `origin` that has these words, going round at the ends."""
        count, wanted = len(self), wanted.casefold()
        for done in range(0, count, _SEARCHED_AT_ONCE):
            report(done / count)
            steps = range(done + 1, min(done + _SEARCHED_AT_ONCE, count) + 1)
            places = [(origin + way * step) % count for step in steps]
            # Wording is cheapest going forwards, whichever way the search goes.
            hits = {place for place in sorted(places) if wanted in self.words(place).casefold()}
            if hits:
                return next(place for place in places if place in hits)
            time.sleep(0.0005)  # lets the screen have its turn
        return None


class EventFeed(Feed):
    noun, pane = "event", "events"

    def __init__(self, analysis: Analysis, wanted: Filter, folded: bool) -> None:
        self.events = events = wanted.apply(analysis)
        super().__init__(events.ticks, events.end_ticks)
        self.filter, self.folded, self.kinds = wanted, folded, events.kind_bits
        labels = [len(timeline.label) for timeline in analysis.timelines]
        self._label_width = max(labels) if len(labels) > 1 else 0  # a lone device is not named
        if folded and len(events):
            shown = np.ones(len(events), bool)
            for first, period, times in events.repeats():
                if times >= _WORTH_FOLDING:
                    repeat = Repeat(first + period, first + period * times, period)
                    self.repeats[repeat.first] = repeat
                    shown[repeat.first + 1 : repeat.stop] = False
            self.rows = self.rows[shown]

    def _line(self, place: int) -> Line:
        event = self.events[place]
        words = Span(event.text, text.KIND_COLOURS.get(event.kind))
        width = self._label_width
        return [dim(f"{event.device:{width}}  "), words] if width else [words]

    def timeline_of(self, place: int) -> Timeline:
        return self.events[place].timeline

    def words(self, place: int) -> str:
        event = self.events[place]
        return "\n".join((event.device if self._label_width else "", event.text, *event.parts))


class MessageFeed(Feed):
    noun, pane = "message", "bus"

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        tables = [bus.messages for bus in analysis.buses]
        # numpy searches a column of records slowly, so the starts are copied out.
        self.spans = [(table.starts.copy(), table.ends) for table in tables]
        self._firsts = np.cumsum([0, *map(len, tables)])
        self._order: range | Column = range(self._firsts[-1])
        if len(tables) == 1:
            super().__init__(*self.spans[0])
            return
        none = np.zeros(0, np.int64)
        starts = np.concatenate([none, *(starts for starts, _ in self.spans)])
        ends = np.concatenate([none, *(ends for _, ends in self.spans)])
        self._order = order = starts.argsort(kind="stable")
        super().__init__(starts[order], ends[order])

    def message(self, place: int) -> tuple[AnyBus, Message]:
        number = int(self._order[place])
        owner = int(self._firsts.searchsorted(number, "right")) - 1
        bus = self._analysis.buses[owner]
        return bus, bus.messages[number - self._firsts[owner]]

    def _line(self, place: int) -> Line:
        return text.message(self._analysis, *self.message(place))[1:]  # without its time
