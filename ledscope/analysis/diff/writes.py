"""What a chip was told, in a form that does not depend on how it travelled."""

from collections.abc import Collection, Hashable, Iterator
from itertools import pairwise

from ledscope.analysis.timeline import Timeline
from ledscope.capture.messages import PinChange
from ledscope.chipkit.events import Write
from ledscope.chipkit.registers import Register


class WriteSequence:
    """The writes to one chip or chain. Reads are left out, since polling follows a timer."""

    def __init__(self, timeline: Timeline, count: int, pins: Collection[str], edges: bool) -> None:
        """Only the nearest `count` chips of a chain and these `pins` are kept.

        Without `edges`, faults that a log could not have shown are left out too.
        """
        self.timeline, self._count, self._edges = timeline, count, edges
        self.writes: list[Write] = []
        self.firsts: list[int] = []  # the event in which each write begins
        self.lasts: list[int] = []  # and ends
        self.lost = 0  # bytes that a log left out
        self._levels: dict[str, float] = {}
        opening: dict[str, tuple[PinChange, int]] = {}
        model = timeline.before(0)
        for index, item in enumerate(timeline.events.items(0, len(timeline.events))):
            if not isinstance(item, PinChange):
                # What counts is where a pin stands at the first message, not how it got there.
                while opening:
                    self._add_pin(*opening.pop(min(opening)))
                self.lost += model.lost_bytes(item)
                for write in model.writes(item, timeline.events.effect(index)):
                    self._add(write, index)
            elif item.role in pins and self._levels:
                self._add_pin(item, index)
            elif item.role in pins:
                opening[item.role] = item, index
            model.apply(item, index)

    def _add_pin(self, change: PinChange, index: int) -> None:
        if self._levels.get(change.role) != change.high:
            self._levels[change.role] = change.high
            name = self.timeline.chip.side_pins[change.role]
            self._add(Write(f"{name} {'high' if change.high else 'low'}"), index)

    def _add(self, write: Write, index: int) -> None:
        if write.needs_edges and not self._edges:
            return
        if write.positions and write.positions[-1] >= self._count:
            if not (kept := tuple(n for n in write.positions if n < self._count)):
                return
            size = len(kept) * len(write.data) // len(write.positions)
            write = write._replace(data=write.data[:size], positions=kept)
        last = self.writes[-1] if self.writes and write.data else None
        # A block is the same write whether it comes as one burst or as several.
        if last and last.target is write.target and last.first + len(last.data) == write.first:
            self.writes[-1], self.lasts[-1] = last._replace(data=last.data + write.data), index
        else:
            self.writes.append(write)
            self.firsts.append(index)
            self.lasts.append(index)

    def frame_bounds(self) -> list[int]:
        """Where each frame starts, and the end. Staged writes go with the update after them."""
        staged = self.timeline.chip.registers.waits_for
        bounds, waiting = [0], False
        for place, (target, *_) in enumerate(self.writes, 1):
            if not staged:  # each message is then a frame
                waiting = place < len(self.writes) and self.firsts[place] == self.lasts[place - 1]
            elif target in staged:
                waiting = True
            elif isinstance(target, Register) and target.trigger:
                waiting = False
            if not waiting or place == len(self.writes):
                bounds.append(place)
        return bounds


def numbered(a: Iterator[Hashable], b: Iterator[Hashable]) -> tuple[list[int], list[int]]:
    """Replaces each item with a number, so that equal items on either side get the same one."""
    known: dict[Hashable, int] = {}
    first, second = ([known.setdefault(thing, len(known)) for thing in side] for side in (a, b))
    return first, second


def frames(numbers: list[int], bounds: list[int]) -> Iterator[Hashable]:
    return (tuple(numbers[first:stop]) for first, stop in pairwise(bounds))
