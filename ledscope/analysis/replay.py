"""Plays events through a model, and keeps copies of its state from which to seek."""

from bisect import bisect_right
from collections.abc import Iterator

import numpy as np

from ledscope.capture.messages import Message
from ledscope.chipkit.chip import AnyModel
from ledscope.chipkit.events import Effects, EventLog
from ledscope.chipkit.model import FEWEST_IN_BULK

_MOST_IN_BULK = 8192  # events, which bounds the work of a seek
_LONGEST_PAUSE = 1024  # events taken one at a time before arrays are tried again
_LONG_CHAIN = 2000  # bytes of registers, from which each event takes long to replay


def _play(
    model: AnyModel, events: EventLog[Message], first: int, stop: int, stride: int
) -> Iterator[tuple[int, Effects]]:
    """Applies events, as arrays where the model can. Yields each step's first event and effects.

    A failed try at arrays wastes time, so tries get rarer while they fail.
    """
    window, pause = 2 * FEWEST_IN_BULK, 1
    while first < stop:
        effects = None
        if stop - first >= FEWEST_IN_BULK:
            messages = events.leading_messages(first, min(stop, first + window))
            effects = model.receive_many(messages, first)
        if effects is None:
            window, pause = 2 * FEWEST_IN_BULK, min(2 * pause, _LONGEST_PAUSE)
        else:
            yield first, effects
            first += len(effects)
            window, pause = min(4 * len(effects), _MOST_IN_BULK), 1
        until = min(stop, first + pause) if stop - first >= FEWEST_IN_BULK else stop
        for start in range(first, until, stride):
            items = events.items(start, min(start + stride, until))
            applied = [model.apply(item, index) for index, item in enumerate(items, start)]
            yield start, np.array(applied, np.int32)
        first = until


class Replay:
    """`model` is the state after the last event played. Only it writes to the journal."""

    def __init__(self, model: AnyModel, events: EventLog[Message]) -> None:
        self.model, self._events = model, events
        self._played = 0
        self._stride = 8 if model.count > 1 and len(model.live) >= _LONG_CHAIN else 64
        self._copied_at, self._copies = [0], [model.copy()]
        self._cursor = 0, self._copies[0]  # where the last seek ended

    def play_new_events(self) -> None:
        events = self._events
        for first, effects in _play(self.model, events, self._played, len(events), self._stride):
            self._played = first + len(effects)
            events.effects[first : self._played] = effects
            if self._played - self._copied_at[-1] >= self._stride:
                self._copies.append(self.model.copy())
                self._copied_at.append(self._played)

    def before(self, index: int) -> AnyModel:
        """A copy of the state just before an event. It is quickest in rising order."""
        nearest = bisect_right(self._copied_at, index) - 1
        first, model = self._copied_at[nearest], self._copies[nearest]
        cursor = self._cursor  # read once, since the TUI calls this from several threads
        if first <= cursor[0] <= index:
            first, model = cursor
        if first < index:
            model = model.copy()
            for _ in _play(model, self._events, first, index, self._stride):
                pass
            self._cursor = index, model
        return model.copy()

    def around(self, index: int) -> tuple[AnyModel, AnyModel]:
        """The states between which an event takes effect. They are not to be changed."""
        before, item = self.before(index), self._events[index]
        before.advance(item.end)
        after = before.copy()
        after.apply(item, index)
        self._cursor = index + 1, after
        return before, after
