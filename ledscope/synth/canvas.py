"""Collects what is drawn on each channel, and hands it on as blocks."""

import math
from collections import defaultdict
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ledscope.capture.base import Block, Ticks
from ledscope.capture.samples import word_type

Bits = NDArray[np.uint8]
_PLACES = 6  # a change is kept as one sortable number: its tick, then its channel
# Times within a message are floats. One that is due exactly on a sample must not slip past it.
_SLACK = 1e-5


class Canvas:
    """An edge shows in the first sample taken at or after it."""

    def __init__(self, rate: Fraction, levels: list[int]) -> None:
        self.rate = rate
        self.word = word_type(len(levels))
        self.drawn = list(levels)  # after the last change that was noted
        self.wanted = list(levels)  # what a stuck channel would show if it were free
        self.stuck: set[int] = set()
        self.state = sum(
            level << bit for bit, level in enumerate(levels)
        )  # at the last block's end
        self.strokes: defaultdict[int, list[tuple[Ticks, Bits]]] = defaultdict(list)
        self.changes: list[Ticks] = []
        self.load = 0

    def origin(self, time: Fraction) -> tuple[int, float]:
        """A time in samples: the whole ones exactly, and the rest."""
        per = time.denominator * self.rate.denominator
        whole, rest = divmod(time.numerator * self.rate.numerator, per)
        return whole, rest / per - _SLACK

    def tick(self, time: Fraction) -> int:
        whole, rest = self.origin(time)
        return whole + math.ceil(rest)

    def ticks(self, origin: tuple[int, float], offsets: NDArray[np.float64]) -> Ticks:
        return np.ceil(offsets * float(self.rate) + origin[1]).astype(np.int64) + origin[0]

    def drive(self, bit: int, ticks: Ticks, levels: Bits) -> None:
        if not len(ticks):
            return
        self.wanted[bit] = int(levels[-1])
        if bit not in self.stuck:
            self.strokes[bit].append((ticks, levels))
            self.load += len(ticks) + 16

    def set(self, bit: int, time: Fraction, level: int) -> None:
        self.drive(bit, np.array([self.tick(time)], np.int64), np.array([level], np.uint8))

    def stick(self, bit: int, time: Fraction, level: int | None) -> None:
        wanted = self.wanted[bit]
        self.stuck.discard(bit)
        self.set(bit, time, wanted if level is None else level)
        self.wanted[bit] = wanted
        if level is not None:
            self.stuck.add(bit)

    def invert(self, bit: int, ticks: Ticks) -> None:
        """Flips the channel at each tick, whatever else is drawn on it."""
        if bit not in self.stuck:
            self.changes.append(ticks << _PLACES | bit)
            self.load += len(ticks)

    def take(self, end: int) -> Block:
        """The changes before the tick `end`. Later ones wait for the next block."""
        for bit, strokes in self.strokes.items():
            ticks, levels = (np.concatenate(arrays) for arrays in zip(*strokes, strict=True))
            changed = np.diff(levels, prepend=np.uint8(self.drawn[bit])) != 0
            self.changes.append(ticks[changed] << _PLACES | bit)
            self.drawn[bit] = int(levels[-1])
        changes = np.concatenate([np.empty(0, np.int64), *self.changes])
        changes.sort(kind="stable")  # merges the channels' runs
        due, later = np.split(changes, [np.searchsorted(changes, end << _PLACES)])
        self.strokes.clear()
        self.changes, self.load = [later], 0

        start = np.array([self.state], self.word)
        flips = self.word.type(1) << (due & (1 << _PLACES) - 1).astype(self.word)
        states = np.bitwise_xor.accumulate(flips) ^ start
        times = due >> _PLACES
        last = np.diff(times, append=end) != 0
        times, states = times[last], states[last]
        fresh = np.diff(states, prepend=start) != 0  # a pulse between two samples is not seen
        if len(states):
            self.state = int(states[-1])
        return Block(times[fresh], states[fresh], end)
