"""Finds words among millions of events or messages, without wording each of them.

Items that are sure to read the same get the same key, worked out from their columns. Only one
item of each key is then put into words.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ledscope.analysis.events import Events
from ledscope.analysis.messages import MergedMessages
from ledscope.analysis.timeline import Timeline
from ledscope.arrays import Column, scramble
from ledscope.chipkit.chip import AnyModel
from ledscope.chipkit.events import PIN, UPDATE, WRITE, EventText
from ledscope.chipkit.light import RegisterHistory

Keys = NDArray[np.uint64]

_MOST_AT_ONCE = 1 << 16  # items
_WORDED_AT_ONCE = 64
_MOST_KEPT = 1 << 22  # characters of text that are remembered for the next search
_VALUES_AT_ONCE = 1 << 16  # of outputs' levels; few enough to stay in the cache


class TextSearch(ABC):
    """Looks through `count` items, in any letter case."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._texts: dict[int, str] = {}  # by key
        self._kept = 0

    @abstractmethod
    def keys(self, places: Column) -> Keys:
        """Equal only for items whose words are equal."""

    @abstractmethod
    def words(self, place: int) -> str: ...

    def _text(self, key: int, place: int) -> str:
        if (text := self._texts.get(key)) is None:
            text = self.words(place).casefold()
            if self._kept < _MOST_KEPT:
                self._texts[key], self._kept = text, self._kept + len(text)
        return text

    def _windows(self, origin: int, way: int) -> Iterator[tuple[int, Column]]:
        """Every place from the one past `origin`, going round. A near match ends the work early."""
        done, size = 0, _WORDED_AT_ONCE
        while done < self._count:
            steps = np.arange(done + 1, min(done + size, self._count) + 1)
            yield done, (origin + way * steps) % self._count
            done, size = done + size, min(4 * size, _MOST_AT_ONCE)

    def nearest(
        self, wanted: str, origin: int, way: int, report: Callable[[float], None] = lambda _: None
    ) -> int | None:
        """The first match after `origin`, or before it if `way` is -1. It goes round at the ends.

        `report` is often told the share done, and may raise to stop the search.
        """
        wanted = wanted.casefold()
        for done, places in self._windows(origin, way):
            keys = self.keys(places)
            firsts = np.sort(np.unique(keys, return_index=True)[1])
            for start in range(0, len(firsts), _WORDED_AT_ONCE):
                batch = firsts[start : start + _WORDED_AT_ONCE]
                report((done + int(batch[0])) / self._count)
                items: list[tuple[int, int]] = list(
                    zip(places[batch].tolist(), keys[batch].tolist(), strict=True)
                )
                # Wording is quickest going forwards, whichever way the search goes.
                hits = {place for place, key in sorted(items) if wanted in self._text(key, place)}
                if hits:
                    return next(place for place, _ in items if place in hits)
        return None


def combine(*columns: Column) -> Keys:
    """A hash of each row."""
    total = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        total = scramble(total + column.astype(np.uint64))
    return total


class _EventKeys:
    """Keys for one timeline's events, from all that `Model.plainly_worded` lets words rest on."""

    def __init__(self, timeline: Timeline) -> None:
        self._timeline, events = timeline, timeline.events
        self._contents = events.content_hashes()
        messages = events.kinds & PIN == 0
        self._plain = ~messages
        self._plain[messages] = timeline.model.plainly_worded(
            events.messages[: events.taken], events.effects[messages]
        )
        # An event's rows of the history are found by time, so it must not overlap a neighbour.
        self._opens = np.minimum(events.starts, events.ends - 1)
        overlaps = events.ends[:-1] > self._opens[1:]
        self._plain[:-1] &= ~overlaps
        self._plain[1:] &= ~overlaps
        self._stand_ins: dict[int, AnyModel] = {}  # by the hash of their chip-wide registers
        self._settings = [self._trace_settings(position) for position in range(timeline.count)]

    def _trace_settings(self, position: int) -> tuple[Column, Keys]:
        """The rows of the history in which a chip-wide register changed, and a hash for each."""
        history, registers = self._timeline.journal.history, self._timeline.chip.registers
        offsets = [offset for offset, each in registers.at.items() if not each.per_output]
        rows = history.rows_changing(position, offsets)
        pieces = np.array_split(rows, 1 + len(rows) * registers.size // (_VALUES_AT_ONCE << 4))
        images = np.concatenate([history.images(position, piece)[:, offsets] for piece in pieces])
        return rows, combine(np.zeros(len(rows)), *images.T)

    def _changes(self, rows: Column) -> Column:
        """How many outputs change in each of these rows, and -1 where no live byte does."""
        timeline, count = self._timeline, len(rows)
        outputs, differs = np.zeros(count, np.int64), np.zeros(count, bool)
        # Updates mostly follow each other, so one's row after is the next one's row before.
        needed, places = np.unique(np.concatenate((rows - 1, rows)), return_inverse=True)
        before, after = places[:count], places[count:]
        for position in range(timeline.count):
            images = timeline.journal.history.images(position, needed)
            level = timeline.chip.light(RegisterHistory(images, {}))[1]
            outputs += np.count_nonzero(level[1:] != level[:-1], axis=1)[before]
            differs |= (images[before] != images[after]).any(axis=1)
        return np.where(differs, outputs, -1)

    def describe(self, index: int) -> EventText:
        """An event's words, without the work of seeking its exact state where that is not needed.

        A plain write reads the same on any model with the same chip-wide registers.
        """
        timeline, effect = self._timeline, self._timeline.events.effect(index)
        if effect.kinds == WRITE and self._plain[index] and timeline.count == 1:
            rows, hashes = self._settings[0]
            span = self._opens[index], timeline.events.ends[index]
            before, after = rows.searchsorted(timeline.image_ticks.searchsorted(span, "right")) - 1
            if before == after:
                if (settings := int(hashes[after])) not in self._stand_ins:
                    self._stand_ins[settings] = timeline.before(index)
                model, message = self._stand_ins[settings], timeline.events[index]
                unused_index = len(timeline.events)  # or the write might seem to be live already
                if model.next_change is None and model.apply(message, unused_index) == effect:
                    return model.describe(message, model)
                del self._stand_ins[settings]
        return timeline.describe(index)

    def of(self, indices: Column) -> Keys:
        timeline, events = self._timeline, self._timeline.events
        effects = events.effects[indices]
        rows = timeline.rows_at(events.ends[indices])
        recorded = rows - timeline.rows_at(self._opens[indices])
        updates = effects[:, 0] & UPDATE != 0
        plain = self._plain[indices] & (~updates | (recorded == 1))
        changes, counted = np.zeros(len(indices), np.int64), np.flatnonzero(plain & updates)
        step = max(1, _VALUES_AT_ONCE // len(timeline.chip.outputs))
        for first in range(0, len(counted), step):
            piece = counted[first : first + step]
            changes[piece] = self._changes(rows[piece])
        settings = (hashes[at.searchsorted(rows, "right") - 1] for at, hashes in self._settings)
        own = np.where(plain, -1, indices)  # any other event gets a key to itself
        return combine(self._contents[indices], *effects.T, recorded, changes, own, *settings)


class EventSearch(TextSearch):
    """Looks in each event's text, in what each chip of a chain was told, and maybe in its label."""

    def __init__(self, events: Events, labelled: bool) -> None:
        super().__init__(len(events))
        self._events, self._labelled = events, labelled
        self._keys_for = cache(_EventKeys)

    def keys(self, places: Column) -> Keys:
        keys = np.zeros(len(places), np.uint64)
        for number, (timeline, mine, indices) in enumerate(self._events.by_timeline(places)):
            if len(indices):
                keys[mine] = self._keys_for(timeline).of(indices) + np.uint64(number)
        return keys

    def words(self, place: int) -> str:
        owners = self._events.by_timeline(np.array([place]))
        timeline, (index,) = next((each, found) for each, _, found in owners if len(found))
        text = self._keys_for(timeline).describe(int(index))
        return "\n".join((timeline.label if self._labelled else "", text.summary, *text.parts))


class MessageSearch(TextSearch):
    """Looks in raw messages. `words` must rest on nothing but a message's bus and its content."""

    def __init__(self, messages: MergedMessages, words: Callable[[int], str]) -> None:
        super().__init__(len(messages))
        self._messages, self._words = messages, words

    def keys(self, places: Column) -> Keys:
        keys = np.zeros(len(places), np.uint64)
        owners, indices = self._messages.locate(places)
        for number, bus in enumerate(self._messages.buses):
            mine = owners == number
            keys[mine] = bus.messages.take(indices[mine]).full_hashes() + np.uint64(number)
        return keys

    def words(self, place: int) -> str:
        return self._words(place)
