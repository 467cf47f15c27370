"""One chip or chain through the whole capture: its events, and its state at any moment."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from operator import attrgetter

import numpy as np

from ledscope.analysis.replay import Replay
from ledscope.analysis.start import StartReason
from ledscope.analysis.target import Target
from ledscope.arrays import Column, Floats
from ledscope.capture.base import Clock, Ticks
from ledscope.capture.messages import Message, PinChange
from ledscope.chipkit.chip import AnyModel
from ledscope.chipkit.events import EventLog, EventText
from ledscope.chipkit.journal import Journal, Recording
from ledscope.chipkit.light import RegisterHistory
from ledscope.chipkit.model import Driver


class Timeline:
    """What happened to one target. A chain has one timeline, and a `Device` for each chip."""

    def __init__(
        self, target: Target, clock: Clock, start_reason: StartReason, first_tick: int
    ) -> None:
        self.target, self.clock, self.start_reason = target, clock, start_reason
        self.start = start = start_reason.start
        self.spec, self.chip, self.address = target.spec, target.spec.chip, target.spec.address
        self.bus, self.basis, self.count = target.site.traffic.bus, target.basis, target.count
        self.label = label = target.label
        self.labels = [label] if self.count == 1 else [f"{label}#{n}" for n in range(self.count)]
        self.events = EventLog(target.site.messages)
        self.pins: dict[str, list[PinChange]] = {}  # the changes of each captured side pin
        self.light_in_doubt = False  # another reading of the pins would give other light
        self.model = model = self.chip.make_model(clock, start, self.count, self.address)
        if start_reason is not StartReason.GIVEN_POWER_ON:
            model.preview(self.events.messages)
        self.guesses = (
            model.infer_unseen_settings(self.events.messages) if start == "running" else []
        )
        model.look_ahead(self.events.messages)
        self.journal = model.journal = Journal(
            self.chip, clock, label, self.labels, start_reason.given
        )
        model.unused = self.spec.unused
        model.record_live_state(first_tick)
        self._replay = Replay(model, self.events)
        self.describe = lru_cache(maxsize=256)(self._describe)

    def extend(self, message_stop: int, pin_changes: Sequence[PinChange]) -> range:
        """Plays the site's messages up to `message_stop`. Returns the indices of the new events."""
        first = len(self.events)
        for change in pin_changes:
            self.pins.setdefault(change.role, []).append(change)
        self.events.add(message_stop, pin_changes)
        self._replay.play_new_events()
        for outdated in ("gate_pins", "image_ticks", "moments"):
            self.__dict__.pop(outdated, None)
        return range(first, len(self.events))

    def before(self, index: int) -> AnyModel:
        """The state just before an event. It is the caller's to change."""
        return self._replay.before(index)

    def _describe(self, index: int) -> EventText:
        before, after = self._replay.around(index)
        return before.describe(self.events[index], after)

    def at(self, tick: int) -> AnyModel:
        """The state once everything up to and including `tick` has taken effect."""
        events = self.events
        model = self.before(index := bisect_right(events.ends, tick))
        following = bisect_right(events.messages.ends, tick, hi=events.taken)
        under_way = following < events.taken and events.messages.starts[following] <= tick
        if under_way and (part := model.part_of(events.messages[following], tick)) is not None:
            model.apply(part, events.index_of_message(following, index))
        model.advance(tick)
        return model

    def pin_at(self, role: str, tick: int) -> PinChange | None:
        changes = self.pins.get(role)
        if not changes:
            return None
        return changes[max(0, bisect_right(changes, tick, key=attrgetter("start")) - 1)]

    def as_driver(self, end: int) -> Driver[Message]:
        return Driver(
            self.model, Recording(self.journal, self.events, self.bus, end, self.spec.riset)
        )

    @cached_property
    def gate_pins(self) -> dict[str, tuple[Ticks, Floats]]:
        """For each captured pin that gates the light: when it changed, and its share high."""
        gates = {factor.pin for factor in self.chip.factors}
        return {
            role: (np.array([c.start for c in changes]), np.array([c.high for c in changes]))
            for role, changes in self.pins.items()
            if role in gates
        }

    @cached_property
    def image_ticks(self) -> Ticks:
        """When each row of the registers' history took effect."""
        return np.maximum.accumulate(self.journal.history.ticks)

    @cached_property
    def moments(self) -> Ticks:
        """Every tick at which an output may have changed."""
        ticks = np.concatenate([self.image_ticks, *(t for t, _ in self.gate_pins.values())])
        ticks.sort(kind="stable")
        distinct: Ticks = ticks[np.diff(ticks, prepend=ticks[0] - 1) != 0]
        return distinct

    def rows_at(self, ticks: Ticks) -> Column:
        """The row of the registers' history that holds at each of these ticks."""
        rows: Column = np.maximum(self.image_ticks.searchsorted(ticks, "right") - 1, 0)
        return rows

    def history(self, position: int, ticks: Ticks) -> RegisterHistory:
        """One chip's live registers and pins at each of these ticks."""
        pins = {
            role: high[np.maximum(changes.searchsorted(ticks, "right") - 1, 0)]
            for role, (changes, high) in self.gate_pins.items()
        }
        return RegisterHistory(self.journal.history.images(position, self.rows_at(ticks)), pins)

    def histories(self, position: int, ticks: Ticks) -> Iterator[tuple[Ticks, RegisterHistory]]:
        """The same in pieces, small at first, for searches that may end early."""
        first, size = 0, 64
        while first < len(ticks):
            piece = ticks[first : first + size]
            yield piece, self.history(position, piece)
            first, size = first + size, min(4 * size, 4096)
