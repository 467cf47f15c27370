"""Rows of times and levels, tidied and cut into blocks."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ledscope.capture.base import MAX_CHANNELS, NEVER, Block, Levels, Ticks
from ledscope.capture.samples import word_type
from ledscope.errors import LedscopeError

ROWS = 1 << 17


class Flips(NamedTuple):
    """The next stretch of one channel, which is low until its first flip."""

    times: Ticks
    until: int  # later flips are at or after this tick


def check_channels(name: object, count: int) -> None:
    if count > MAX_CHANNELS:
        raise LedscopeError(
            f"{name} has more than {MAX_CHANNELS} channels, which is the limit: "
            "save it with only the bus's channels"
        )


def keep_changes(times: Ticks, levels: Levels, before: int | None = None) -> tuple[Ticks, Levels]:
    """Keep the last row of each tick, and only if it changes something."""
    if not len(times):
        return times, levels
    keep = np.ones(len(times), bool)
    np.not_equal(times[1:], times[:-1], out=keep[:-1])
    if not keep.all():
        times, levels = times[keep], levels[keep]
    keep = np.empty(len(times), bool)
    keep[0] = int(levels[0]) != before
    np.not_equal(levels[1:], levels[:-1], out=keep[1:])
    return (times, levels) if keep.all() else (times[keep], levels[keep])


def cut(times: Ticks, levels: Levels, end: int, share: bool = True) -> Iterator[Block]:
    for low in range(0, max(len(times), 1), ROWS):
        high = low + ROWS
        until = int(times[high]) if high < len(times) else end
        done = min(high / max(len(times), 1), 1.0) if share else None
        yield Block(times[low:high], levels[low:high], until, done)


def merge(channels: dict[int, Iterator[Flips]], start: int, stop: int = NEVER) -> Iterator[Block]:
    """Blocks from channels stored apart, holding one stretch of each at a time.

    Flips up to `start` make the starting state. A channel that ends early keeps its level.
    """
    word = word_type(max(channels) + 1)
    held = {bit: Flips(np.empty(0, np.int64), -NEVER) for bit in channels}
    state, end, horizon = 0, start + 1, -NEVER
    begun = False
    while horizon < stop:
        for bit, source in channels.items():
            if held[bit].until <= horizon:
                held[bit] = next(source, Flips(np.empty(0, np.int64), NEVER))
                if held[bit].until < NEVER:
                    end = max(end, held[bit].until)
        horizon = min(stop, *(flips.until for flips in held.values()))
        moments, masks = [], []
        for bit, (times, until) in held.items():
            count = int(times.searchsorted(horizon))
            moments.append(times[:count])
            masks.append(np.full(count, 1 << bit, word))
            held[bit] = Flips(times[count:], until)
        times = np.concatenate([[start], *moments]).clip(start)
        order = times.argsort(kind="stable")
        levels = np.bitwise_xor.accumulate(np.concatenate([np.array([state], word), *masks])[order])
        before, state = state if begun else None, int(levels[-1])
        if horizon > start:
            begun = True
            yield from cut(
                *keep_changes(times[order], levels, before), min(horizon, end), share=False
            )
