"""How often the firmware gives each LED a value. A value counts even if it is the same again."""

from functools import reduce
from operator import or_
from typing import NamedTuple

import numpy as np

from ledscope.analysis.timeline import Timeline
from ledscope.arrays import Column, median, run_starts
from ledscope.capture.base import Ticks
from ledscope.chipkit.events import WRITE
from ledscope.units import show_hertz, show_time

_FEWEST_REFRESHES = 3  # two intervals, so that a set-up and one frame are not taken for a rate
_ONE_FRAME = 0.005  # seconds; writes this close together, before a rest, draw a single frame
_SLOW_FRAME = 0.05  # the same on a slow bus, where an erase and its redraw lie further apart
_WRITES_AFTER_THE_FIRST = 1.5  # in a frame, on average: a redraw, and at times another
_REST = 3  # a rest is at least this many times as long as the gaps inside a frame
_PAUSE = 3  # an interval this many times longer or shorter than the usual one is no jitter


class Refresh(NamedTuple):
    """The rhythm in which an LED is given values."""

    hertz: float  # from the usual interval
    jitter: float  # seconds: the root mean square of the intervals' distance from the usual one
    longest_gap: float  # seconds

    @property
    def text(self) -> str:
        rounded = round(self.jitter, 6)
        jitter = f"jitter {show_time(rounded, 2)}" if rounded else "no jitter"
        gap = show_time(self.longest_gap, 3)
        return f"{show_hertz(self.hertz, 3)} ({jitter}, longest gap {gap})"


def events_loading(timeline: Timeline, offset: int) -> Column:
    """The events at which something that was written to a byte went live."""
    events, registers = timeline.events, timeline.chip.registers
    touching = reduce(or_, (events.touching(each, each + 1) for each in registers.sources(offset)))
    writes: Column = touching.nonzero()[0]
    writes = writes.compress(events.kinds[writes] & WRITE != 0)
    register = registers.at.get(offset)
    if register is None or (update := registers.waits_for.get(register)) is None:
        return writes
    updates, before = events.updates_by(update)
    # A burst that runs through the update register loads only the bytes that came before it.
    following = before[writes if offset < update.offset else writes + 1]
    following = following[following < len(updates)]
    loading: Column = updates[following[run_starts(following)]]
    return loading


def refresh_ticks(timeline: Timeline, output: int) -> Ticks:
    """When an output was given a value. It is the same for every chip of a chain."""
    offset = timeline.chip.pattern.fields[0].offset(output)
    ticks: Ticks = timeline.events.ends[events_loading(timeline, offset)]
    return ticks


def written_together(timeline: Timeline) -> Column:
    """A number for each output, the same for those that every write reaches together."""
    _, first, stop = timeline.events.effects.T
    size = timeline.chip.registers.size + 1
    is_edge = np.zeros(size + 1, bool)
    is_edge[np.minimum(first, size)] = is_edge[np.minimum(stop, size)] = True
    field = timeline.chip.pattern.fields[0]
    offsets = map(field.offset, range(len(timeline.chip.outputs)))
    groups: Column = is_edge.cumsum()[list(map(timeline.chip.registers.sources, offsets))].sum(1)
    return groups


def frame_ticks(timeline: Timeline, output: int) -> Ticks:
    """Like `refresh_ticks`, but an erase and the redraw just after it count as one."""
    ticks = refresh_ticks(timeline, output)
    if len(ticks) < _FEWEST_REFRESHES:
        return ticks
    intervals = np.diff(ticks)
    rest = int(np.sort(intervals)[9 * (len(intervals) - 1) // 10])  # the rare pauses lie above it
    # On a slow bus a redraw takes longer. But then there are only a few writes before each rest.
    short = intervals <= rest // _REST
    few = short.sum() <= _WRITES_AFTER_THE_FIRST * (np.count_nonzero(~short) + 1)
    limit = timeline.clock.ticks(_SLOW_FRAME if few else _ONE_FRAME)
    starts_frame = ~short | (intervals > limit)
    frames: Ticks = ticks[np.append(True, starts_frame)]
    return frames


def refresh_of(timeline: Timeline, output: int) -> Refresh | None:
    """None if the capture has no times, or if the output is hardly ever written."""
    clock = timeline.clock
    if not clock.timed or len(ticks := frame_ticks(timeline, output)) < _FEWEST_REFRESHES:
        return None
    intervals = np.diff(ticks) * clock.seconds(1)
    usual = median(intervals)
    # The first write is often the set-up's, and no part of the loop.
    looped = intervals[1:] if len(intervals) > _FEWEST_REFRESHES else intervals
    errors = looped[(looped < _PAUSE * usual) & (_PAUSE * looped > usual)] - usual
    return Refresh(1 / usual, float(np.sqrt(np.mean(errors**2))), float(intervals.max()))


def refreshes(timeline: Timeline) -> list[Refresh | None]:
    """The refresh of each output, worked out once for those that are written together."""
    groups = written_together(timeline).tolist()
    one_of_each = {group: output for output, group in enumerate(groups)}
    found = {group: refresh_of(timeline, output) for group, output in one_of_each.items()}
    return [found[group] for group in groups]
