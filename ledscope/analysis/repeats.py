"""Finds groups of events that come several times in a row, so that a listing can fold them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ledscope.arrays import Column, spread

_LONGEST_CYCLE = 8  # events in a repeating group


class Fold(NamedTuple):
    """`period` events from `first` that come `times` times in a row."""

    first: int
    period: int
    times: int


def find_repeats(keys: Column) -> Iterator[Fold]:
    """`keys` has a number for each event, the same for those that are alike."""
    # From each event on: the most events that folding would save, and with which period.
    saved, periods = np.zeros(len(keys), np.int32), np.zeros(len(keys), np.int8)
    for period in range(1, _LONGEST_CYCLE + 1):
        alike = keys[:-period] == keys[period:]
        edges = np.flatnonzero(np.diff(alike, prepend=False, append=False))
        starts, stops = edges[0::2], edges[1::2]
        long = stops - starts >= period
        starts, stops = starts[long], stops[long]
        places, _ = spread(starts, stops - starts)
        saving = (np.repeat(stops, stops - starts) - places) // period * period
        better = saving > saved[places]
        saved[places[better]], periods[places[better]] = saving[better], period
    candidates, place = np.flatnonzero(saved), 0
    while (number := candidates.searchsorted(place)) < len(candidates):
        first = int(candidates[number])
        period, most = int(periods[first]), int(saved[first])
        yield Fold(first, period, most // period + 1)
        place = first + period + most
