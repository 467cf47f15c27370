"""Whether a line carries data for a clock, and where in the clock's cycle it changes."""

from collections.abc import Sequence

import numpy as np

from ledscope.arrays import median
from ledscope.buses.pinout.bursts import Bursts
from ledscope.buses.pinout.trace import Trace
from ledscope.capture.base import Ticks

_BUSY = 3  # clock periods; a longer gap between two clocks is a pause
_OPENING = 4000  # changes from which their place in the cycle is judged
_STRAYS = 0.3  # of the changes that an unrelated line would have in the wrong half of the cycle
_SHIFT_STEP = 16  # clocks by which a shift register's output lags, or a multiple of them


def data_evidence(line: Trace, bursts: Bursts, strobes: Sequence[Trace]) -> int:
    """Changes of a line that keep step with the clock, or 0 if it does not carry data."""
    if not len(inside := _changes_in_bursts(line, bursts, strobes)):
        return 0
    if np.count_nonzero(np.diff(bursts.count_by(inside)) == 0) > 0.2 * len(inside):
        return 0  # it changes twice in one cycle
    return len(inside) if _in_one_half(inside, bursts) else 0


def cleared_data_evidence(line: Trace, bursts: Bursts, strobes: Sequence[Trace]) -> int:
    """The same for firmware that clears the line for each bit, and then sets it if that is 1."""
    inside = _changes_in_bursts(line, bursts, strobes)
    if len(inside) < 8 or not _in_one_half(inside, bursts):
        return 0
    cycles, bits = bursts.count_by(inside), line.high_at(bursts.rises)
    thrice = np.count_nonzero(cycles[2:] == cycles[:-2])
    return len(inside) if not thrice and bits.any() and not bits.all() else 0


def _changes_in_bursts(line: Trace, bursts: Bursts, strobes: Sequence[Trace]) -> Ticks:
    """Data is set just before a burst and let go just after it, but does little else between."""
    busy = bursts.quiet_around(line.edges) <= _BUSY
    inside, idle = line.edges[busy], line.edges[~busy]
    for landmark in (bursts.clock, *strobes):
        idle = idle[~landmark.near(idle, int(_BUSY * bursts.period))]
    found: Ticks = inside if len(inside) > 3 * len(idle) else inside[:0]
    return found


def _in_one_half(changes: Ticks, bursts: Bursts) -> bool:
    """Of the clock's cycle, give or take the sample that a change shares with an edge."""
    now, before = bursts.clock.high_at(changes), bursts.clock.high_at(changes - 1)
    widths = np.diff(bursts.clock.edges[:_OPENING])
    high = int(bursts.clock.starts_high)  # the first of the widths that is a high half
    for strays, half in ((now & before, high), (~(now | before), 1 - high)):
        # Any line seldom changes in a half that is short, so fewer strays are allowed there.
        by_chance = median(widths[half::2]) / bursts.period if len(widths) > 1 else 0.5
        if strays.mean() <= _STRAYS * min(by_chance, 0.5):
            return True
    return False


def answers(line: Trace, data: Trace, strobe: Trace, bursts: Bursts) -> bool:
    """Whether `line` is surely a reply: it moves only in frames where `data` rests, or else
    often, and always at the same point of a well-resolved cycle."""
    edges = line.edges[bursts.quiet_around(line.edges) <= _BUSY]
    moves = np.diff(data.edges.searchsorted(strobe.edges), prepend=0, append=len(data.edges))
    if (moves[strobe.edges.searchsorted(edges, "right")] <= 2).all():
        return True
    phases = edges - bursts.rises[np.maximum(bursts.count_by(edges) - 1, 0)]
    steady = (abs(phases - median(phases)) <= 1 + 0.05 * bursts.period).mean() >= 0.8
    return len(edges) >= 8 and bursts.period >= 6 and bool(steady)


def moves_only_under(line: Trace, select: Trace, bursts: Bursts) -> bool:
    """Whether a line changes during clocks only while `select` is low, as that part's reply."""
    edges = line.edges[bursts.quiet_around(line.edges) <= _BUSY]
    return not select.high_at(edges).any()


def is_shifted_out(line: Trace, source: Trace, bursts: Bursts) -> bool:
    """Whether `line` repeats `source` as the far end of a chain of shift registers would."""
    ticks, step = bursts.rises[:20_000], _SHIFT_STEP
    sent, seen = source.high_at(ticks), line.high_at(ticks - 1)
    return any(
        seen[depth:].any() and (seen[depth:] == sent[:-depth]).mean() > 0.98
        for depth in range(step, min(len(ticks) - step, 128 * step) + 1, step)
    )


def leads_the_clock(line: Trace, bursts: Bursts, sample: int) -> bool:
    """Whether the changes that share a sample with a rising edge really come just before it.

    They do if the other changes near that edge fall in the sample before it, not the one after.
    """
    rises, edges = bursts.rises, line.edges[:_OPENING]
    if len(rises) < 2 or bursts.period < 3 * sample:
        return False
    following = rises.searchsorted(edges)
    ahead = rises.take(following, mode="clip") - edges
    behind = edges - rises.take(following - 1, mode="clip")
    # At few samples a clock, the sample before a rising edge holds the falling one.
    before = (ahead > 0) & (ahead <= sample) & ~bursts.clock.high_at(edges)
    after = (behind > 0) & (behind <= sample)
    return bool((ahead == 0).any() and np.count_nonzero(before) > 3 * np.count_nonzero(after))
