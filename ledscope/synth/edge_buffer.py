"""Collects the level changes of each channel, and merges them into blocks."""

import math
from collections import defaultdict
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ledscope.capture.base import Block, Ticks
from ledscope.capture.samples import word_type

LineLevels = NDArray[np.uint8]
_PLACES = 6  # a change is kept as one sortable number: its tick, then its channel
# Times within a message are floats. One that is due exactly on a sample must not slip past it.
_SLACK = 1e-5


class EdgeBuffer:
    """The level changes not yet handed on. Each shows in the first sample at or after its time."""

    def __init__(self, rate: Fraction, levels: list[int]) -> None:
        self.rate = rate
        self.sample_type = word_type(len(levels))
        self.latest = list(levels)  # each channel's level after its last merged change
        self.driven = list(levels)  # what a stuck channel would show if it were free
        self.stuck: set[int] = set()
        # The sample that the last block ended with.
        self.state = sum(level << bit for bit, level in enumerate(levels))
        self.strokes: defaultdict[int, list[tuple[Ticks, LineLevels]]] = defaultdict(list)
        self.changes: list[Ticks] = []
        self.backlog = 0  # roughly how many changes wait, to tell when a block is due

    def origin(self, time: Fraction) -> tuple[int, float]:
        """A time as whole samples and a fraction of one, so that long scripts lose no precision."""
        per = time.denominator * self.rate.denominator
        whole, rest = divmod(time.numerator * self.rate.numerator, per)
        return whole, rest / per - _SLACK

    def tick(self, time: Fraction) -> int:
        whole, rest = self.origin(time)
        return whole + math.ceil(rest)

    def ticks(self, origin: tuple[int, float], offsets: NDArray[np.float64]) -> Ticks:
        return np.ceil(offsets * float(self.rate) + origin[1]).astype(np.int64) + origin[0]

    def drive(self, bit: int, ticks: Ticks, levels: LineLevels) -> None:
        if not len(ticks):
            return
        self.driven[bit] = int(levels[-1])
        if bit not in self.stuck:
            self.strokes[bit].append((ticks, levels))
            self.backlog += len(ticks) + 16

    def set(self, bit: int, time: Fraction, level: int) -> None:
        self.drive(bit, np.array([self.tick(time)], np.int64), np.array([level], np.uint8))

    def stick(self, bit: int, time: Fraction, level: int | None) -> None:
        """Holds a channel at `level` whatever drives it, or frees it if `level` is None."""
        driven = self.driven[bit]
        self.stuck.discard(bit)
        self.set(bit, time, driven if level is None else level)
        self.driven[bit] = driven
        if level is not None:
            self.stuck.add(bit)

    def invert(self, bit: int, ticks: Ticks) -> None:
        """Flips the channel at each tick, whatever else drives it."""
        if bit not in self.stuck:
            self.changes.append(ticks << _PLACES | bit)
            self.backlog += len(ticks)

    def take(self, end: int) -> Block:
        """The changes before the tick `end`. Later ones wait for the next block."""
        for bit, strokes in self.strokes.items():
            ticks, levels = (np.concatenate(arrays) for arrays in zip(*strokes, strict=True))
            changed = np.diff(levels, prepend=np.uint8(self.latest[bit])) != 0
            self.changes.append(ticks[changed] << _PLACES | bit)
            self.latest[bit] = int(levels[-1])
        changes = np.concatenate([np.empty(0, np.int64), *self.changes])
        changes.sort(kind="stable")  # merges the channels' runs
        due, later = np.split(changes, [np.searchsorted(changes, end << _PLACES)])
        self.strokes.clear()
        self.changes, self.backlog = [later], 0

        start = np.array([self.state], self.sample_type)
        flips = self.sample_type.type(1) << (due & (1 << _PLACES) - 1).astype(self.sample_type)
        states = np.bitwise_xor.accumulate(flips) ^ start
        times = due >> _PLACES
        last = np.diff(times, append=end) != 0
        times, states = times[last], states[last]
        fresh = np.diff(states, prepend=start) != 0  # a pulse between two samples is not seen
        if len(states):
            self.state = int(states[-1])
        return Block(times[fresh], states[fresh], end)
