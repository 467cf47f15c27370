"""`ghosting`: in a multiplexed display, does one row's data light up in another row?

The rows are switched by lines that belong to no bus. If they change a little before or after the
latch, with the outputs on, the data of one row is shown on its neighbour for that time.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ledscope.analysis.coverage import Coverage
from ledscope.analysis.first_edges import MOST_EDGES, FirstEdges
from ledscope.analysis.timeline import Timeline
from ledscope.arrays import Column, Floats, Mask, median
from ledscope.buses.pinout.trace import Trace
from ledscope.capture.base import Ticks
from ledscope.chipkit.light import Role
from ledscope.units import show_percent, show_time

LEAST_SHARE = 0.005  # of a row's light; a fainter copy is lost even in a dark room
SLOWEST_ROW = 0.01  # seconds; rows that last longer are seen one by one, not as a picture
FEWEST_EDGES = 8  # of a row line; fewer cannot show that it keeps step with the latches
_NEAR = 0.35  # of a row's time: how far from its latch a row may change
_IN_STEP = 0.9  # of a row line's edges are that near
_STEADY = 0.25  # of the usual delay; a line with a timer of its own drifts further
_BRIGHTER = 2  # times its own level, for another row's light to show on an LED
_REPEATING = 0.5  # of the frames come again one scan later, even while the picture moves
_GHOSTED = 0.25  # of the changes of row show stray light, if it is a habit and not an accident
# Ghosting comes with every scan and on every chip, so the first few are enough to show it.
_FRAMES_READ = 1024
_CHIPS_READ = 4


class _Frames(NamedTuple):
    """The first patterns that a chip or chain was given."""

    ticks: Ticks
    levels: Floats  # a row a frame, and a column an LED
    row_time: float  # ticks for which a frame is usually shown


class _RowLine(NamedTuple):
    name: str
    edges: Ticks
    latches: Column  # the frame whose latch is nearest to each edge
    scan: int  # frames from one rise of the line to the next


def check_ghosting(timeline: Timeline, edges: FirstEdges, spare: Mapping[int, str]) -> None:
    """`spare` has the name of each channel that changes and has no role."""
    traces = {name: edges.trace(bit) for bit, name in spare.items()}
    traces = {name: trace for name, trace in traces.items() if len(trace.edges) >= FEWEST_EDGES}
    if not traces or not timeline.clock.timed or (blanking := _blanking(timeline, edges)) is None:
        return
    if (frames := _first_frames(timeline, blanking)) is None:
        return
    rows = [row for name, trace in traces.items() if (row := _as_row_line(name, trace, frames))]
    if not rows or not _repeats_with(frames, max(row.scan for row in rows)):
        return

    changes, latches = _row_changes(rows, frames)
    firsts, lasts = np.sort([changes, frames.ticks[latches]], axis=0)
    others = traces.keys() - {row.name for row in rows}
    if not any(_encloses(traces[name], firsts, lasts, frames.row_time) for name in others):
        _judge(timeline, frames, rows, blanking)


def _row_changes(rows: list[_RowLine], frames: _Frames) -> tuple[Ticks, Column]:
    """When the row changes, and for which frame. Of several lines, the farthest edge counts."""
    changes = np.concatenate([row.edges for row in rows])
    latches = np.concatenate([row.latches for row in rows])
    order = np.lexsort((-abs(changes - frames.ticks[latches]), latches))
    order = order[np.diff(latches[order], prepend=-1) != 0]
    return changes[order], latches[order]


def _judge(
    timeline: Timeline, frames: _Frames, rows: list[_RowLine], blanking: list[Trace]
) -> None:
    """Reports the light that falls on the wrong row, if there is enough of it."""
    changes, latches = _row_changes(rows, frames)
    firsts, lasts = np.sort([changes, frames.ticks[latches]], axis=0)
    old, new = frames.levels[latches - 1], frames.levels[latches]
    stray = np.where(
        (changes > frames.ticks[latches])[:, None], new > _BRIGHTER * old, old > _BRIGHTER * new
    )
    # A dark frame is the firmware's way of blanking, whichever side of it the row changes.
    stray &= (old.any(axis=1) & new.any(axis=1))[:, None]
    shown = _time_on(blanking, firsts, lasts)
    if len(ghosts := (stray.any(axis=1) & (shown > 0)).nonzero()[0]) < FEWEST_EDGES:
        return
    whole_rows = _time_on(blanking, frames.ticks[latches - 1], frames.ticks[latches])
    share = median(shown[ghosts]) / max(median(whole_rows[ghosts]), 1)
    if share >= LEAST_SHARE and len(ghosts) >= _GHOSTED * len(latches):
        delay = median((changes - frames.ticks[latches])[ghosts])
        _report(timeline, rows, firsts[ghosts], delay, share, stray[ghosts].any(axis=0))


def _blanking(timeline: Timeline, edges: FirstEdges) -> list[Trace] | None:
    """Each pin that gates the light, turned so that high is on. None if one may be missing.

    These are the raw edges, since a timeline holds only the average of a pulsed pin.
    """
    pins = timeline.bus.wiring.pins if timeline.bus.wiring else {}
    found = []
    for gate in timeline.chip.gates:
        if gate.pin in pins:
            trace = edges.trace(pins[gate.pin])
            found.append(Trace(trace.edges, trace.starts_high == bool(gate.on[0])))
        elif gate.pin is not None and gate.role is Role.SWITCH:
            return None
    return found


def _time_on(blanking: list[Trace], firsts: Ticks, lasts: Ticks) -> Ticks:
    """For how long in each span the pins let light through."""
    shortest = lasts - firsts
    for trace in blanking:
        bounds = np.concatenate(([firsts.min()], trace.edges, [lasts.max()]))
        bounds = bounds.clip(bounds[0], bounds[-1])[int(not trace.starts_high) :]
        on = Coverage(bounds[: len(bounds) - 1 : 2], bounds[1::2])
        shortest = np.minimum(shortest, on.between(firsts, lasts))
    return shortest


def _first_frames(timeline: Timeline, blanking: list[Trace]) -> _Frames | None:
    chip, ticks = timeline.chip, timeline.image_ticks[1 : _FRAMES_READ + 1]
    for trace in (trace for trace in blanking if len(trace.edges) == MOST_EDGES):
        ticks = ticks[ticks < trace.edges[-1]]  # its later edges were not kept
    if len(ticks) < 2 * FEWEST_EDGES:
        return None
    intervals = np.sort(np.diff(ticks))
    row_time = float(intervals[3 * len(intervals) // 4])  # blank frames may come between the rows
    if not 0 < row_time <= timeline.clock.ticks(SLOWEST_ROW):
        return None
    levels = []
    for position in range(min(timeline.count, _CHIPS_READ)):
        registers = timeline.history(position, ticks)._replace(pins={})
        levels.append(chip.light(registers)[1])
    return _Frames(ticks, np.hstack(levels), row_time)


def _as_row_line(name: str, trace: Trace, frames: _Frames) -> _RowLine | None:
    """A row line holds each level for whole rows, and changes close to the latches."""
    ticks = frames.ticks
    inside = (trace.edges > ticks[1]) & (trace.edges < ticks[-1])
    if len(edges := trace.edges[inside]) < FEWEST_EDGES:
        return None
    after = ticks.searchsorted(edges)
    latches = after - (edges - ticks[after - 1] < ticks[after] - edges)
    delays, widths = edges - ticks[latches], np.diff(edges)
    near = abs(delays) <= _NEAR * frames.row_time
    held = min(median(widths[0::2]), median(widths[1::2])) >= frames.row_time / 2
    # A row that goes off before the latch, with the next going on after it, is blanked already.
    one_side = median(delays[0::2]) * median(delays[1::2]) > 0
    steady = all(
        median(abs(alike - median(alike))) <= _STEADY * abs(median(alike)) + 1
        for alike in (delays[0::2], delays[1::2])
    )
    if near.mean() < _IN_STEP or not (held and one_side and steady):
        return None
    return _RowLine(name, edges[near], latches[near], int(median(latches[2:] - latches[:-2])))


def _repeats_with(frames: _Frames, scan: int) -> bool:
    """Whether the data belongs to the lines' states. It does not for a pin that marks frames."""
    if not 1 < scan < len(frames.levels):
        return False
    return bool((frames.levels[scan:] == frames.levels[:-scan]).all(axis=1).mean() >= _REPEATING)


def _encloses(trace: Trace, firsts: Ticks, lasts: Ticks, row_time: float) -> bool:
    """Whether a line pulses around each change of row, as one that blanks the rows would."""
    before, after = trace.edges.searchsorted(firsts, "right"), trace.edges.searchsorted(lasts)
    known = (before > 0) & (after < len(trace.edges))
    if not known.any():
        return False
    before, after = before[known], after[known]
    brief = trace.edges[after] - trace.edges[before - 1] < row_time
    return bool(((before >= after) & brief).mean() >= _IN_STEP)


def _report(
    timeline: Timeline, rows: list[_RowLine], ticks: Ticks, delay: float, share: float, stray: Mask
) -> None:
    chip = timeline.chip
    outputs = np.flatnonzero(stray.reshape(-1, len(chip.outputs)).any(axis=0)).tolist()
    *most, last = (row.name for row in rows)
    lines = f"{', '.join(most)} and {last} change" if most else f"{last} changes"
    switches = (gate.name for gate in chip.gates if gate.role is Role.SWITCH)
    timeline.journal.add(
        "ghosting",
        int(ticks[0]),
        f"{lines} {show_time(timeline.clock.seconds(int(abs(delay))), 2)} "
        f"{'after' if delay > 0 else 'before'} each new frame, with the outputs on. If that "
        f"selects the row, {show_percent(round(share, 3))} of each row's light on "
        f"{chip.outputs.describe(outputs)} shows in its neighbour.",
        f"Turn the outputs off with {next(switches, 'a dark frame')}, change the data and the "
        "row, and then turn them on again.",
        count=len(ticks),
        ticks=ticks,
        outputs=chip.output_names(outputs),
    )
