"""Chip events and bus messages as lists to step through, fold and search."""

from abc import ABC, abstractmethod
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ledscope.analysis.events import Events
from ledscope.analysis.messages import MergedMessages
from ledscope.analysis.result import Analysis
from ledscope.analysis.search import EventSearch, MessageSearch, TextSearch
from ledscope.analysis.timeline import Timeline
from ledscope.capture.base import Ticks
from ledscope.report import listing
from ledscope.report.page import Line, Span, dim, text_of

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
    search: TextSearch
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


class EventFeed(Feed):
    noun, pane = "event", "events"

    def __init__(self, analysis: Analysis, wanted: Filter, folded: bool) -> None:
        self.events = events = wanted.apply(analysis)
        super().__init__(events.ticks, events.end_ticks)
        self.filter, self.folded, self.kinds = wanted, folded, events.kind_bits
        labels = [len(timeline.label) for timeline in analysis.timelines]
        self._label_width = max(labels) if len(labels) > 1 else 0  # a lone device is not named
        self.search = EventSearch(events, labelled=bool(self._label_width))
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
        words = Span(event.text, listing.KIND_COLOURS.get(event.kind))
        width = self._label_width
        return [dim(f"{event.device:{width}}  "), words] if width else [words]

    def timeline_of(self, place: int) -> Timeline:
        return self.events[place].timeline


class MessageFeed(Feed):
    noun, pane = "message", "bus"

    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self.merged = analysis, MergedMessages(analysis.buses)
        super().__init__(self.merged.starts, self.merged.ends)
        self.search = MessageSearch(self.merged, lambda n: "".join(map(text_of, self._line(n))))

    def _line(self, place: int) -> Line:
        return listing.message(self._analysis, *self.merged[place])[1:]  # without its time
