"""Draws the events of one chip or chain: its fields, registers, transactions and LED changes."""

from collections.abc import Collection
from itertools import count
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ledscope.analysis.events import KINDS
from ledscope.analysis.timeline import Timeline
from ledscope.capture.messages import Message, PinChange
from ledscope.chipkit.chip import AnyModel
from ledscope.chipkit.events import EventEffect
from ledscope.chipkit.journal import Journal
from ledscope.chipkit.wording import shorter_forms
from ledscope.sigrok.labels import Cells, note
from ledscope.sigrok.leds import LedRow
from ledscope.sigrok.protocol import Annotation

_MOST_STEPS = 64  # that a chip takes by itself between two messages, and that are drawn singly
_SERIALS = count()
# The class of each kind of event. "error" is the class of a finding.
_CLASSES = tuple("fault" if kind == "error" else kind for kind in KINDS)


class Transition(NamedTuple):
    """An event, and the states between which it took effect."""

    item: Message | PinChange
    effect: EventEffect
    before: AnyModel
    after: AnyModel


class Painter:
    """Keeps its own copy of the chip's state, as it was after the last event drawn."""

    def __init__(self, timeline: Timeline) -> None:
        self.timeline, self.leds = timeline, LedRow(timeline)
        self.lead = ""  # names the device, where there may be several
        self.closed_pins: Collection[str] = ()  # side pins that are keeping the LEDs dark
        self._model: AnyModel | None = None
        self._next_event = 0
        self._serial = next(_SERIALS)
        self._scratch = self._scratch_journal()

    def _scratch_journal(self) -> Journal:
        """A journal that is thrown away. It only shows whether a message gives a finding."""
        timeline = self.timeline
        journal = Journal(timeline.chip, timeline.clock, "", timeline.labels, True)
        journal.history.record(0, timeline.model.live)
        return journal

    def catch_up(self) -> None:
        """Goes on from the analyser's state, once that has taken every message drawn."""
        self._model, self._next_event = self.timeline.model.copy(), len(self.timeline.events)

    def played(self, index: int) -> Transition:
        """An event that the analyser has played."""
        timeline, item = self.timeline, self.timeline.events[index]
        before = timeline.before(index)
        before.advance(item.end)
        after = before.copy()
        after.apply(item, index)
        return Transition(item, timeline.events.effect(index), before, after)

    def run_ahead(self, message: Message) -> Transition | None:
        """Plays the next message before the analyser has, unless there is something to report.

        The analyser's arrays are quick for many messages, and slow for one at a time.
        """
        if (before := self._model) is None or before.next_change is not None:
            return None
        after = before.copy()
        after.journal = self._scratch
        effect = after.receive(message, self._next_event)
        if self._scratch.found:
            self._scratch = self._scratch_journal()
            return None
        self._next_event += 1
        self._model = after
        return Transition(message, effect, before, after)

    def fingerprint(self) -> bytes:
        """All of the present state that bears on how a plain write is drawn."""
        model = self._model or self.timeline.model
        guesses = np.minimum(np.frombuffer(model.live_origin, np.intc), 0).tobytes()
        return b"".join(
            (b"%d %a " % (self._serial, model.next_change), model.live, model.staged, guesses)
        )

    def draw(self, step: Transition, cells: Cells) -> list[Annotation]:
        item, effect, before, after = step
        notes, (starts, ends) = self.pass_time(item.end), cells
        bits = () if isinstance(item, PinChange) else before.label_bits(item)
        for first, stop, row, texts in sorted(bits, key=itemgetter(0)):
            # A register's bits may reach beyond the message.
            if (first := max(first, 0)) < (stop := min(stop, len(starts))):
                notes.append(note(starts[first], ends[stop - 1], row, *texts))
        text = before.describe(item, after)
        kind = _CLASSES[(effect.kinds & -effect.kinds).bit_length() - 1]
        labels = text.summary, *shorter_forms(text.gist or text.summary), kind, kind[0].upper()
        return [*notes, note(item.start, item.end, kind, *labels), *self.draw_light(step)]

    def draw_light(self, step: Transition) -> list[Annotation]:
        item, effect, before, self._model = step
        span = item.start, item.end
        return self.leds.draw(span, before, step.after, effect.kinds, self.lead, self.closed_pins)

    def pass_time(self, now: int) -> list[Annotation]:
        """The changes of light that need no message, such as a delayed update."""
        notes = []
        for _ in range(_MOST_STEPS):
            before = self._model
            if before is None or (tick := before.next_change) is None or tick > now:
                break
            self._model = after = before.copy()
            after.advance(tick)
            notes += self.leds.draw((tick, tick), before, after, 0, self.lead, self.closed_pins)
        return notes
