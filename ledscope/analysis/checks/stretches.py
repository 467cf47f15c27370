"""The stretches of time during which something, such as a closed gate, holds for some outputs."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ledscope.analysis.checks.frames import Frames
from ledscope.analysis.timeline import Timeline
from ledscope.arrays import Mask, median
from ledscope.capture.base import Clock, Ticks

# Seconds. A gate that keeps reopening sooner only blanks the outputs while they are being changed.
NOTICEABLE = 0.02
_MOST_STRETCHES = 16  # of one group of outputs that are looked into, the longest first
# A gate that one transfer opens and the next closes again gives no light to speak of. The shortest
# flash that firmware makes on purpose is a tick of its scheduler.
_BLIP_SHARE = 0.02  # of the time for which it is then closed
_LONGEST_BLIP = 0.0005  # seconds
_BLINKS = 3  # closed stretches of about one length, each followed by light, that make a blink
_LEEWAY = 0.25  # of the usual length, by which the stretches of one blink may differ
_SLOWEST_BLINK = 2  # seconds of darkness; after more, the light looks off rather than blinking


class Stretch(NamedTuple):
    outputs: list[int]
    first: int
    stop: int
    to_the_end: bool
    regular: bool  # it is one of several of about its length
    spares_some: bool  # halfway through it, other outputs are not affected
    brief: bool  # it is too short to be seen as darkness


def stretches_of(timeline: Timeline, ticks: Ticks, holds: Mask, end: int) -> list[Stretch]:
    """`holds` has a row for each of `ticks`, and a column for each output or one for all.

    Brief stretches are given only if there are too few of them to be blanking.
    """
    noticeable = timeline.clock.ticks(NOTICEABLE) if timeline.clock.timed else 0
    found = _of_each_group(timeline, np.append(ticks, end + 1), holds, noticeable)
    merged: list[Stretch] = []
    for each in sorted(found, key=lambda stretch: (stretch.stop, stretch.first)):
        # The bytes of one burst take effect one after another, but the eye sees one stretch.
        if merged and _coincide(merged[-1], each, noticeable):
            other = merged.pop()
            each = other._replace(
                outputs=sorted({*other.outputs, *each.outputs}), first=max(other.first, each.first)
            )
        merged.append(each)
    return merged


def _coincide(one: Stretch, other: Stretch, within: int) -> bool:
    overlap = max(one.first, other.first) < min(one.stop, other.stop)
    return overlap and max(abs(one.first - other.first), abs(one.stop - other.stop)) <= within // 2


def _of_each_group(
    timeline: Timeline, bounds: Ticks, holds: Mask, noticeable: int
) -> Iterator[Stretch]:
    groups: dict[bytes, list[int]] = defaultdict(list)
    for column in np.flatnonzero(holds.any(axis=0)).tolist():
        shared = range(len(timeline.chip.outputs)) if holds.shape[1] == 1 else [column]
        groups[holds[:, column].tobytes()] += shared
    slowest = timeline.clock.ticks(_SLOWEST_BLINK) if timeline.clock.timed else np.inf
    for flags, outputs in groups.items():
        turns = np.diff(np.frombuffer(flags, bool), prepend=False, append=False).nonzero()[0]
        firsts, stops = _without_blips(bounds[turns[0::2]], bounds[turns[1::2]], timeline.clock)
        lengths, last = stops - firsts, stops == bounds[-1]
        # The capture's end may cut a stretch short, which then counts if it outlasts the others.
        seen = (lengths >= noticeable) | (last & (lengths > 2 * lengths[~last].max(initial=0)))
        wanted = seen | (np.count_nonzero(~seen) < _BLINKS)
        usual = median(lengths)
        alike = np.count_nonzero(~last & (abs(lengths - usual) <= _LEEWAY * usual))
        longest_blink = min((1 + _LEEWAY) * usual, slowest)
        for n in [n for n in (-lengths).argsort(kind="stable") if wanted[n]][:_MOST_STRETCHES]:
            halfway = bounds.searchsorted(firsts[n] + lengths[n] // 2, "right") - 1
            yield Stretch(
                outputs,
                int(firsts[n]),
                int(stops[n]),
                to_the_end=bool(last[n]),
                regular=bool(alike >= _BLINKS and lengths[n] <= longest_blink),
                spares_some=not holds[min(halfway, len(holds) - 1)].all(),
                brief=not seen[n],
            )


def _without_blips(firsts: Ticks, stops: Ticks, clock: Clock) -> tuple[Ticks, Ticks]:
    """Joins stretches between which a gate is open for too small a share to give light."""
    if not clock.timed:
        return firsts, stops
    gaps, lengths = firsts[1:] - stops[:-1], stops - firsts
    parts = (gaps > _BLIP_SHARE * lengths[1:]) | (gaps > clock.ticks(_LONGEST_BLIP))
    return firsts[np.append(True, parts)], stops[np.append(parts, True)]


def describe_stretch(timeline: Timeline, frames: Frames, stretch: Stretch) -> str:
    show = timeline.clock.show_tick
    until = "the end" if stretch.to_the_end else show(stretch.stop)
    return f"from {show(frames.ticks[0])} to {until}"
