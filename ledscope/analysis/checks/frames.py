"""The frames that firmware sent during a stretch of time, read off the registers' history."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ledscope.analysis.timeline import Timeline
from ledscope.arrays import Column, Mask
from ledscope.capture.base import Ticks
from ledscope.chipkit.events import ERROR, UPDATE
from ledscope.chipkit.light import RegisterHistory

MOST_CHANGES = 4096  # that are looked at in one stretch
_MOST_REPLAYED = 32  # ignored updates in one stretch; of more, an even sample is taken
_FRAME_GAP = 0.02  # seconds; writes that are further apart would be seen one by one
_FILL_PERIODS = (1, 3, 4)  # one value for every output, or one colour for every RGB or RGBW LED


class Frames(NamedTuple):
    """The frames in a stretch that ask for some light."""

    ticks: list[int]  # at which each begins
    outputs: list[int]  # that they ask for
    more: bool  # the stretch was too long to count them all

    def describe(self) -> str:
        if len(self.ticks) == 1:
            return "A frame"
        return f"{'Over ' if self.more else ''}{len(self.ticks):,} changing frames"


class PatternHistory:
    """What one chip's pattern registers held, whatever the modes and gates made of it."""

    def __init__(self, timeline: Timeline, position: int) -> None:
        self._timeline, self._position = timeline, position
        self._change_ticks = cache(self._find_change_ticks)

    def _find_change_ticks(self, outputs: tuple[int, ...]) -> Ticks:
        fields = self._timeline.chip.pattern.own_fields
        return self._timeline.journal.change_ticks(fields, self._position, outputs)

    def _between(self, outputs: Sequence[int], first: int, stop: int) -> tuple[Ticks, Column]:
        """Every output's value at `first`, and whenever one of `outputs` changes before `stop`."""
        changes = self._change_ticks(tuple(outputs))
        inside = changes[changes.searchsorted(first, "right") : changes.searchsorted(stop)]
        ticks = np.append(first, inside[:MOST_CHANGES])
        return ticks, self._values(self._timeline.history(self._position, ticks))

    def _values(self, history: RegisterHistory) -> Column:
        values = np.zeros((len(history.images), len(self._timeline.chip.outputs)), np.int64)
        for field in self._timeline.chip.pattern.own_fields:
            values = values << field.width | history.read(field)
        return values

    def frames(self, outputs: Sequence[int], first: int, stop: int) -> Frames:
        """A frame may take many writes, so a new one begins only when some output changes again,
        or after a pause.
        """
        ticks, values = self._between(outputs, first, stop)
        values = values[:, outputs]
        changed = values[1:] != values[:-1]
        rows = np.arange(1, len(values))
        latest = np.maximum.accumulate(np.where(changed, rows[:, None], 0))
        earlier = np.vstack((np.zeros((1, len(outputs)), int), latest))[:-1]
        overwrites = np.where(changed, earlier, 0).max(axis=1, initial=0)
        clock = self._timeline.clock
        if clock.timed:
            overwrites[np.diff(ticks) >= clock.ticks(_FRAME_GAP)] = len(values)
        starts: list[int] = []
        for row, overwritten in zip(rows.tolist(), overwrites.tolist(), strict=True):
            if not starts or overwritten >= starts[-1]:
                starts.append(row)
        asking = values[[*(row - 1 for row in starts[1:]), -1][: len(starts)]] != 0
        asked = [output for output, any_ in zip(outputs, asking.any(axis=0), strict=True) if any_]
        return Frames(ticks[starts][asking.any(axis=1)].tolist(), asked, len(ticks) > MOST_CHANGES)

    def ignored(self, outputs: Sequence[int], first: int, stop: int) -> Frames:
        """The frames that stayed staged, because the chip ignored their updates."""
        timeline, events = self._timeline, self._timeline.events
        low, high = events.ends.searchsorted([first, stop])
        updates = low + (events.kinds[low:high] & (UPDATE | ERROR) == UPDATE | ERROR).nonzero()[0]
        if not len(updates):
            return Frames([], [], False)
        sample = updates[:: (len(updates) - 1) // _MOST_REPLAYED + 1]
        models = [timeline.before(event) for event in sample.tolist()]
        images = [model.snapshot(staged=True).images[self._position] for model in models]
        shown = models[0].snapshot().images[self._position]
        values = self._values(RegisterHistory(np.array([shown, *images]), {}))[:, outputs]
        asking = values[1:] != 0
        new = (values[1:] != values[:-1]).any(axis=1) & asking.any(axis=1)
        asked = np.array(outputs)[asking[new].any(axis=0)].tolist()
        return Frames(events.ends[sample[new]].tolist(), asked, len(sample) < len(updates))

    def held(self, outputs: Sequence[int], tick: int) -> Frames:
        """The one frame that is in the registers at a moment."""
        values = self._between(outputs, tick, tick)[1][0]
        asked = [output for output in outputs if values[output]]
        return Frames([tick] if asked else [], asked, False)

    def only_filled(self, outputs: Sequence[int], first: int, stop: int) -> bool:
        """Whether these outputs only ever get a value that the whole chip is being filled with."""
        everything = range(len(self._timeline.chip.outputs))
        _, values = self._between(everything, first, stop)
        filled: Mask = np.zeros(len(values), bool)
        for period in _FILL_PERIODS:
            filled |= (values[:, period:] == values[:, :-period]).all(axis=1)
        for column in values[:, outputs].T:
            # A fill may take a write for each output, so it need only be complete before the
            # output's next change. The last one may be unfinished.
            holds = np.append(0, (column[1:] != column[:-1]).cumsum())
            explained = np.bincount(holds, filled | (column == 0)) > 0
            if not explained[: -1 if holds[-1] > 1 else None].all():
                return False
        return True
