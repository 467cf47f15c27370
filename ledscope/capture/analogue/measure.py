"""Measures what only volts can show: how long edges take, and what levels pulses reach."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledscope.capture.analogue.levels import Indices
from ledscope.capture.analogue.trace import AnalogueTrace

# I2C measures its edges between these shares of the supply. They serve for the other buses too,
# where they can only understate a time that a datasheet means from 10 to 90 %.
EDGE_FROM, EDGE_TO = 0.3, 0.7
_MOST_EDGES = 101  # measured on a channel, spread evenly: their median is steady long before that
_FURTHEST = 1 << 15  # samples that are looked at on each side of an edge
_SHORTEST_PULSE = 4  # samples; a shorter pulse may have been sampled only on its edges


class Measurement(NamedTuple):
    """The median of many edges or pulses, which noise and a few odd ones do not move."""

    value: float  # samples or volts
    tick: int  # where an edge or pulse has that value
    edges: int  # how many there are
    unfinished: bool = False  # the edge turned back before it arrived, so it is slower still


def edges_within(trace: AnalogueTrace, starts: Indices, ends: Indices, rising: bool) -> Indices:
    """The numbers of the rising or falling edges that lie in some spans of ticks."""
    if trace.first_tick is None or not len(starts):
        return np.empty(0, np.int64)
    numbers = np.arange(int(trace.starts_high == rising), len(trace.flips), 2)
    ticks = trace.flips[numbers] + trace.first_tick
    span = starts.searchsorted(ticks, "right") - 1
    inside: Indices = numbers[(span >= 0) & (ticks <= ends[span])]
    return inside


def edge_time(trace: AnalogueTrace, edges: Indices, rising: bool) -> Measurement | None:
    """In samples. `edges` are the numbers of edges that all rise or all fall."""
    low, high = resting_level(trace, high=False), resting_level(trace, high=True)
    origin, goal = (low, high) if rising else (high, low)
    if high <= low:
        return None
    found = []
    for edge in _spread(edges):
        first, flip, stop = _bounds(trace, edge)
        first, stop = max(first, flip - _FURTHEST), min(stop, flip + _FURTHEST)
        progress = (_volts(trace, first, stop) - origin) / (goal - origin)
        if crossing := _crossing(progress, flip - first):
            found.append((crossing[0], flip, crossing[1]))
    return _median(trace, found, len(edges))


def pulse_level(trace: AnalogueTrace, edges: Indices) -> Measurement | None:
    """The volts in the second half of the pulses after some edges, once ringing is over."""
    found = []
    for edge in _spread(edges):
        _, flip, stop = _bounds(trace, edge)
        if (length := min(stop - flip, _FURTHEST)) >= _SHORTEST_PULSE:
            late = _volts(trace, flip + length // 2, flip + length * 7 // 8)
            found.append((float(np.median(late)), flip, False))
    return _median(trace, found, len(edges))


def resting_level(trace: AnalogueTrace, high: bool) -> float:
    """The volts late in the longest high or low stretch. Slow edges get there only then."""
    bounds = np.concatenate([[0], trace.flips, [len(trace.samples)]])
    lengths = np.diff(bounds)
    lengths[int(trace.starts_high == high) :: 2] = 0
    longest = int(lengths.argmax())
    if not (length := int(lengths[longest])):
        return trace.levels.usual
    stop = int(bounds[longest + 1]) - length // 8
    return float(np.median(_volts(trace, stop - min(max(length // 2, 1), _FURTHEST), stop)))


def _volts(trace: AnalogueTrace, first: int, stop: int) -> NDArray[np.float64]:
    """A reading that is off the scale counts as a swing beyond the level on its side."""
    low, high, swing = trace.levels.low, trace.levels.high, trace.levels.swing
    volts = np.nan_to_num(trace.samples.read(first, stop)).astype(np.float64)
    clipped: NDArray[np.float64] = volts.clip(low - swing, high + swing)
    return clipped


def _spread(edges: Indices) -> list[int]:
    chosen: list[int] = edges[:: len(edges) // _MOST_EDGES + 1].tolist()
    return chosen


def _bounds(trace: AnalogueTrace, edge: int) -> tuple[int, int, int]:
    """The samples of the edge before, of this one and of the next."""
    flips = trace.flips
    following = int(flips[edge + 1]) if edge + 1 < len(flips) else len(trace.samples)
    return int(flips[edge - 1]) if edge else 0, int(flips[edge]), following


def _crossing(progress: NDArray[np.float64], flip: int) -> tuple[float, bool] | None:
    """The samples from leaving `EDGE_FROM` to reaching `EDGE_TO`, and whether it never did.

    Taking the last departure and the first arrival means that noise can only shorten the time.
    """
    if not len(below := np.flatnonzero(progress[: flip + 1] <= EDGE_FROM)):
        return None
    progress = progress[below[-1] :]
    if progress.max() <= EDGE_FROM:
        return None
    left = (EDGE_FROM - progress[0]) / (progress[1] - progress[0]) if progress[1] > EDGE_FROM else 1
    if not len(above := np.flatnonzero(progress >= EDGE_TO)):
        return float(progress.argmax() - left), True
    last = int(above[0])
    early = (progress[last] - EDGE_TO) / (progress[last] - progress[last - 1])
    return float(last - early - left), False


def _median(
    trace: AnalogueTrace, found: list[tuple[float, int, bool]], edges: int
) -> Measurement | None:
    if not found:
        return None
    value, sample, unfinished = sorted(found)[len(found) // 2]
    return Measurement(value, sample + (trace.first_tick or 0), edges, unfinished)
