"""What was measured of a bus's timing: for each parameter, its worst value in every message."""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

import numpy as np

from ledscope.arrays import Column, Floats, GrowingArray, Mask, median
from ledscope.capture.base import Ticks

# A duration and its place are packed in one word, so that one pass finds both.
_PLACE_BITS = 26
UNMEASURED = 1 << 36
_PACKED_AT_ONCE = 1 << 14  # values
_ALL = slice(None)


class Worst(NamedTuple):
    value: int  # ticks
    place: int  # the tick at which it first occurred
    violations: int  # how many messages are under the bound that was asked about


class _Narrow(NamedTuple):
    """Numbers as offsets from the least of them, in as few bytes as that takes."""

    base: int
    offsets: Column

    @classmethod
    def of(cls, numbers: Ticks) -> "_Narrow":
        base = int(numbers.min())
        return cls(base, (numbers - base).astype(np.min_scalar_type(int(numbers.max()) - base)))

    def widened(self) -> Ticks:
        return self.offsets.astype(np.int64) + self.base


class _Packed:
    """Some values and their places. Messages are much alike, so each takes about three bytes."""

    def __init__(self, values: Ticks, places: Ticks) -> None:
        self.count, self.least = len(values), min(int(values.min()), UNMEASURED)
        self._values = _Narrow.of(np.where(values < UNMEASURED, values, self.least - 1))
        self._first_place = int(places[0])
        steps = np.zeros_like(places)
        np.subtract(places[1:], places[:-1], out=steps[1:])
        self._steps = _Narrow.of(steps)

    def values(self) -> Ticks:
        values = self._values.widened()
        return np.where(values < self.least, UNMEASURED, values)

    def places(self) -> Ticks:
        places: Ticks = self._steps.widened().cumsum() + self._first_place
        return places


class _Parameter:
    def __init__(self) -> None:
        self._packed: list[_Packed] = []
        self._recent: list[tuple[Ticks, Ticks]] = []
        self._recent_count = 0

    def add(self, values: Ticks, places: Ticks) -> None:
        self._recent.append((values, places))
        self._recent_count += len(values)
        if self._recent_count >= _PACKED_AT_ONCE:
            self.parts()

    def parts(self) -> list[_Packed]:
        if self._recent_count:
            self._packed.append(_Packed(*map(np.concatenate, zip(*self._recent, strict=True))))
        self._recent, self._recent_count = [], 0
        return self._packed


@cache
def _counting(bits: int) -> Ticks:
    return np.arange(1 << bits)


class Measurements:
    """Each value comes with its place, which is the tick where it was, unless it is UNMEASURED."""

    def __init__(self, sample: int = 1) -> None:
        self.sample = sample  # ticks
        self._parameters: defaultdict[str, _Parameter] = defaultdict(_Parameter)
        self._paces, self._fastest = GrowingArray(np.float64), GrowingArray(np.float64)
        self._usual_pace: tuple[int, float | None] = 0, None  # and of how many messages

    def add(self, name: str, values: Ticks, places: Ticks) -> None:
        self._parameters[name].add(values, places)

    def add_least(
        self, name: str, values: Ticks, places: Ticks, first: Column, stop: Column
    ) -> Ticks:
        """Adds the least of `values[first:stop]` for each message, and returns those."""
        keys = np.empty(len(values) + 1, np.int64)
        np.minimum(values, UNMEASURED, out=keys[:-1])
        return self._add_least(name, keys, places, first, stop)

    def add_shortest(
        self, name: str, begins: Ticks, ends: Ticks, first: Column, stop: Column
    ) -> Ticks:
        """Like `add_least`, for the times from each of `begins` to its end. Both must rise."""
        keys = np.empty(len(ends) + 1, np.int64)
        np.subtract(ends, begins[: len(ends)], out=keys[:-1])
        if len(ends) and ends[-1] - begins[0] > UNMEASURED:
            np.minimum(keys, UNMEASURED, out=keys)
        return self._add_least(name, keys, begins, first, stop)

    def _add_least(
        self, name: str, keys: Ticks, places: Ticks, first: Column, stop: Column
    ) -> Ticks:
        """`keys` has the values and one spare entry, which reduceat needs. It is overwritten."""
        count = len(keys) - 1
        places = places if len(places) else np.zeros(1, np.int64)
        keys[count] = 0
        keys <<= _PLACE_BITS
        keys |= _counting(count.bit_length())[: count + 1]
        bounds = np.empty(2 * len(first), np.intp)
        bounds[0::2], bounds[1::2] = first, stop
        np.minimum(np.maximum(bounds, 0, out=bounds), count, out=bounds)
        found = np.minimum.reduceat(keys, bounds)[0::2]
        least = np.where(bounds[0::2] < bounds[1::2], found >> _PLACE_BITS, UNMEASURED)
        self.add(name, least, places.take(found & (1 << _PLACE_BITS) - 1, mode="clip"))
        return least

    def add_pace(self, ticks_a_clock: Floats, at_most: Floats) -> None:
        self._paces.extend(ticks_a_clock)
        self._fastest.extend(at_most)

    def _parts(self, name: str) -> list[_Packed]:
        return self._parameters[name].parts() if name in self._parameters else []

    def __getitem__(self, name: str) -> tuple[Ticks, Ticks]:
        """All of a parameter's values, and their places."""
        parts, none = self._parts(name), np.zeros(0, np.int64)
        values = np.concatenate([none, *(part.values() for part in parts)])
        return values, np.concatenate([none, *(part.places() for part in parts)])

    def worst(self, name: str, bound: int, which: Mask | slice = _ALL) -> Worst | None:
        """The least value in all the messages, or in those that `which` picks."""
        if not (parts := self._parts(name)):
            return None
        left_out = np.ones(sum(part.count for part in parts), bool)
        left_out[which] = False
        least, place, violations, stop = UNMEASURED, 0, 0, 0
        bound = min(bound, UNMEASURED)
        for part in parts:
            stop += part.count
            if part.least >= max(least, bound):
                continue
            values = part.values()
            values[left_out[stop - part.count : stop]] = UNMEASURED
            violations += int(np.count_nonzero(values < bound))
            if values[at := values.argmin()] < least:
                least, place = int(values[at]), int(part.places()[at])
        return Worst(least, place, violations) if least < UNMEASURED else None

    def places_under(self, name: str, bound: int, which: Mask | slice, most: int) -> list[int]:
        """Where the first few values are that `worst` counts as violations."""
        parts = self._parts(name)
        picked = np.zeros(sum(part.count for part in parts), bool)
        picked[which] = True
        places: list[int] = []
        first, bound = 0, min(bound, UNMEASURED)
        for part in parts:
            if part.least < bound and len(places) < most:
                under = (part.values() < bound) & picked[first : first + part.count]
                places += part.places()[under][:most].tolist()
            first += part.count
        return places[:most]

    @property
    def fastest(self) -> Floats:
        """For each message, a period in ticks that some of its clocks are surely shorter than.

        The time of many clocks is still out by only one sample, so their mean is known far better
        than any one of them.
        """
        return self._fastest.values

    @property
    def paces(self) -> Floats:
        """Each message's mean clock period in ticks, or NaN."""
        return self._paces.values

    @property
    def usual_pace(self) -> float | None:
        if self._usual_pace[0] != len(paces := self.paces):
            known = paces[~np.isnan(paces)]
            self._usual_pace = len(paces), median(known) if len(known) else None
        return self._usual_pace[1]
