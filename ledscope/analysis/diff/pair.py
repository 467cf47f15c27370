"""One chip or chain in two captures: where its writes differ, and whether that matters."""

from bisect import bisect_left
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ledscope.analysis.devices import Device, Output
from ledscope.analysis.diff.align import Gap, gaps, without_accidents
from ledscope.analysis.diff.changes import Change, changes
from ledscope.analysis.diff.pulses import pulsing
from ledscope.analysis.diff.writes import WriteSequence, frames, numbered
from ledscope.analysis.timeline import Timeline
from ledscope.arrays import Column
from ledscope.chipkit.chip import AnyModel
from ledscope.chipkit.memory import UNKNOWN

_NEAR = 64  # writes within which two gaps may be one difference
_LONGEST_JOINED = 4 * _NEAR  # writes in one difference that is made of several gaps
_MOST_STATES = 256  # that are looked at inside one gap, since each takes a replay
_NO_LEVEL = 2  # in place of the level of a pin that has not been seen yet


class OutputChange(NamedTuple):
    """One LED as each capture leaves it."""

    device_a: Device
    device_b: Device
    a: Output
    b: Output


class _Holding(NamedTuple):
    """A chip's state, as bytes that can be compared."""

    shown: bytes  # the live registers, and the pins
    waiting: bytes  # the staged registers, and a flag for each byte that is unknown

    @property
    def whole(self) -> Column:
        return np.frombuffer(self.shown + self.waiting, np.uint8)


def _settled_before(timeline: Timeline, index: int) -> AnyModel:
    """The state before an event with its delayed writes applied, since idle time must not count."""
    model = timeline.before(index)
    model.settle()
    if selector := timeline.chip.registers.page_selector:  # nor does the page that was used last
        model.write_live(selector.offset, b"\0", UNKNOWN)
    return model


class Pair:
    """The same chip or chain in captures A and B."""

    def __init__(self, a: Timeline, b: Timeline, edges: bool) -> None:
        self.timelines, self.label = (a, b), a.label
        self.count = min(a.count, b.count)
        gates = [factor.pin for factor in a.chip.factors if factor.pin]
        self.lone_pins = [role for role in gates if (role in a.pins) != (role in b.pins)]
        shared = [role for role in gates if role in a.pins and role in b.pins]
        # A pulsed pin follows a timer, not the writes, so it is compared apart from them.
        self._pulsed = [r for r in shared if any(c.hertz for t in (a, b) for c in t.pins[r])]
        steady = [role for role in shared if role not in self._pulsed]
        self.sent = (
            WriteSequence(a, self.count, steady, edges),
            WriteSequence(b, self.count, steady, edges),
        )
        self._steady = steady
        self._numbers = numbered(iter(self.sent[0].writes), iter(self.sent[1].writes))
        self.gaps = [] if self._numbers[0] == self._numbers[1] else self._join(self._align())

    @cached_property
    def _bounds(self) -> tuple[list[int], list[int]]:
        return self.sent[0].frame_bounds(), self.sent[1].frame_bounds()

    def _align(self) -> Iterator[Gap]:
        """Finds the gaps in three passes, each within what the pass before left unmatched.

        Whole frames come first, because single updates all look alike and would match anywhere.
        Then come single writes. Last, writes to the same register are paired whatever their
        values, so that a new value shows as one change and not as a missing and an extra write.
        """
        (a, b), (a_bounds, b_bounds) = self._numbers, self._bounds
        slots = numbered(*((write.slot for write in sent.writes) for sent in self.sent))
        for coarse in without_accidents(gaps(*numbered(frames(a, a_bounds), frames(b, b_bounds)))):
            span = Gap(*(a_bounds[n] for n in coarse[:2]), *(b_bounds[n] for n in coarse[2:]))
            for gap in without_accidents(gaps(a, b, span)):
                i, j = gap.a_first, gap.b_first
                end = Gap(gap.a_stop, gap.a_stop, gap.b_stop, gap.b_stop)
                for odd in (*gaps(*slots, gap), end):
                    for n in range(odd.a_first - i):
                        if a[i + n] != b[j + n]:
                            yield Gap(i + n, i + n + 1, j + n, j + n + 1)
                    if odd is not end:
                        yield odd
                    i, j = odd.a_stop, odd.b_stop

    def _join(self, found: Iterator[Gap]) -> list[Gap]:
        """Merges gaps that lie in one frame, and the two gaps that a moved write leaves."""
        joined: list[Gap] = []
        for gap in found:
            if joined:
                both = joined[-1].through(gap)
                if both.size <= _LONGEST_JOINED and (self._one_frame(both) or self._shuffled(both)):
                    joined[-1] = both
                    continue
            joined.append(gap)
        return joined

    def _one_frame(self, gap: Gap) -> bool:
        return all(
            bisect_left(bounds, span.start + 1) >= bisect_left(bounds, span.stop)
            for bounds, span in zip(self._bounds, (gap.a, gap.b), strict=True)
        )

    def _shuffled(self, gap: Gap) -> bool:
        """Whether both sides have the same writes in another order, none to the same place."""
        a, b = self._numbers[0][gap.a], self._numbers[1][gap.b]
        if len(a) > _NEAR or sorted(a) != sorted(b):
            return False
        return len({write.slot for write in self.sent[0].writes[gap.a]}) == len(a)

    def events(self, gap: Gap) -> tuple[int | None, int | None]:
        """On each side, the event in which a gap begins, or the one that follows it."""
        a, b = (
            sent.firsts[first] if first < len(sent.firsts) else None
            for sent, first in zip(self.sent, (gap.a_first, gap.b_first), strict=True)
        )
        return a, b

    def _span(self, number: int) -> list[tuple[int, int]]:
        """For A and for B, the range of events that a gap covers.

        It is extended until both sides are at the end of a frame, where their states compare.
        """
        gap = self.gaps[number]
        following = self.gaps[number + 1 : number + 2]
        room = (following[0].a_first if following else len(self.sent[0].writes)) - gap.a_stop
        most = min(room, _NEAR)
        at_rest = (
            n
            for n in range(most)
            if self._between_frames(0, gap.a_stop + n) and self._between_frames(1, gap.b_stop + n)
        )
        more = next(at_rest, most)
        spans = []
        for sent, writes in zip(self.sent, (gap.a, gap.b), strict=True):
            first, stop = writes.start, writes.stop + more
            start = sent.firsts[first] if first < len(sent.writes) else len(sent.timeline.events)
            spans.append((start, sent.lasts[stop - 1] + 1 if stop > first else start))
        return spans

    def _between_frames(self, side: int, place: int) -> bool:
        """Whether a frame and a message both end just before this write of A (0) or B (1)."""
        sent, bounds = self.sent[side], self._bounds[side]
        mid_message = 0 < place < len(sent.writes) and sent.firsts[place] == sent.lasts[place - 1]
        return bounds[bisect_left(bounds, place)] == place and not mid_message

    def _holding(self, timeline: Timeline, index: int) -> _Holding:
        """The state before an event."""
        model = _settled_before(timeline, index)
        size = self.count * model.size
        pins = bytes(round(model.pins.get(role, _NO_LEVEL)) for role in self._steady)
        unknown = (np.frombuffer(model.origin, np.intc)[:size] == UNKNOWN).tobytes()
        return _Holding(bytes(model.live[:size]) + pins, bytes(model.staged[:size]) + unknown)

    def matters(self, number: int) -> bool:
        """Whether a gap leaves the two in different states, or shows other light meanwhile."""
        before, after, shown = [], [], []
        for timeline, (start, stop) in zip(self.timelines, self._span(number), strict=True):
            indices = range(start, stop + 1)[:_MOST_STATES]
            states = [self._holding(timeline, index) for index in indices]
            last = states[-1] if stop in indices else self._holding(timeline, stop)
            before.append(states[0].whole)
            after.append(last.whole)
            shown.append({state.shown for state in states})
        changed_here = (after[0] != before[0]) | (after[1] != before[1])
        if ((after[0] != after[1]) & changed_here).any():
            return True
        # If each side only steps from its state before to its state after, any difference in
        # those comes from an earlier gap. Only states in between count here.
        fleeting = len(shown[0]) != len(shown[1]) or (len(shown[0]) > 2 and shown[0] != shown[1])
        return fleeting and self.changes(number)[0].kind != "reordered"

    def _models(self, number: int) -> tuple[AnyModel, AnyModel]:
        (_, a), (_, b) = self._span(number)
        return _settled_before(self.timelines[0], a), _settled_before(self.timelines[1], b)

    def changes(self, number: int) -> list[Change]:
        gap, (a, b) = self.gaps[number], self.sent
        return changes(a.writes[gap.a], b.writes[gap.b], self._models(number))

    def outputs(self, number: int | None = None) -> list[OutputChange]:
        """The LEDs that differ just after a gap, or by default at the end."""
        if number is None:
            a, b = (_settled_before(each, len(each.events)) for each in self.timelines)
        else:
            a, b = self._models(number)
        for role in self.lone_pins + self._pulsed:
            if role in self.lone_pins or number is not None:
                a.pins.pop(role, None)
                b.pins.pop(role, None)
            elif (a.pins[role] % 1 or b.pins[role] % 1) and self._pulsed_alike(role):
                b.pins[role] = a.pins[role]
        found = []
        for place in range(self.count):
            ours, theirs = (Device(timeline, place) for timeline in self.timelines)
            for old, new in zip(
                ours.state_at(0, a).outputs, theirs.state_at(0, b).outputs, strict=True
            ):
                blinks = old.lit and old.blink != new.blink
                if (old.duty, old.level) != (new.duty, new.level) or blinks:
                    found.append(OutputChange(ours, theirs, old, new))
        return found

    def _pulsed_alike(self, role: str) -> bool:
        return pulsing(self.timelines[0], role).is_like(pulsing(self.timelines[1], role))

    def pulse_differences(self) -> Iterator[str]:
        for role in self._pulsed:
            if not self._pulsed_alike(role):
                a, b = (pulsing(timeline, role) for timeline in self.timelines)
                name = self.timelines[0].chip.side_pins[role]
                yield f"{self.label}: {name} is {a.text} in A, and {b.text} in B"
