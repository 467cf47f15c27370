"""Finds the lines that frame a clock's bursts: select lines and latches."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from ledscope.arrays import Column, distinct, median
from ledscope.buses.pinout.bursts import Bursts
from ledscope.buses.pinout.trace import Trace
from ledscope.capture.base import Ticks

_FEWEST_PULSES = 3  # that show a habit
_FAR_LONGER = 4  # times


@dataclass(frozen=True, eq=False)
class Strobe:
    """A line that frames the clock's bursts."""

    line: Trace
    active_high: bool  # its level during its clocks
    ends: Column  # how many clocks have come by the end of each of its frames
    regular: bool  # most frames are whole bytes, or of one length
    alone: bool  # the clock never runs without it
    early: bool  # it is let go before the clock stops
    delay: float  # from a frame's last clock to the line's edge
    drifts: bool  # it keeps a timer's pace, and not that of the frames
    erratic: bool  # its frames are of many lengths, and some open while the clock is running
    rests_low: bool  # at both ends of the capture
    waits_low: bool  # between frames it is low far longer than high, whatever the capture's ends

    @property
    def is_latch(self) -> bool:
        """It rests low and pulses after the clocks, so it does not show where its frames begin."""
        if self.active_high or not self.alone:
            return False
        line, widths = self.line, np.diff(self.line.edges)
        if len(line.edges) % 2 == 0:
            return self.rests_low or self.waits_low
        # One end of the capture is high, so it is a matter of where the line spends its time.
        return bool(4 * widths[int(line.starts_high) :: 2].sum() < widths.sum())

    def surrounds(self, other: "Strobe") -> bool:
        """Whether it goes high briefly around each pulse of another line, as blanking does."""
        edges = other.line.edges
        if not (self.is_latch and other.is_latch and other.rivals(self)):
            return False
        covered = self.line.high_at(edges - 1) & self.line.high_at(edges)
        return bool(covered.all()) and len(edges) >= len(self.line.edges) - 2

    def rivals(self, other: "Strobe") -> bool:
        """Whether the two end the same frames, so that they cannot be for different parts."""
        common = np.count_nonzero(other.ends.take(_place(other.ends, self.ends)) == self.ends)
        return bool(2 * common >= min(len(self.ends), len(other.ends)))


def _place(ordered: Column, values: Column) -> Column:
    place: Column = np.minimum(ordered.searchsorted(values), len(ordered) - 1)
    return place


def as_strobe(line: Trace, bursts: Bursts) -> Strobe | None:
    if not 0 < len(line.edges) <= len(bursts.rises) + 2:
        return None
    return _framing(line, bursts, active_high=False) or _framing(line, bursts, active_high=True)


def _framing(line: Trace, bursts: Bursts, active_high: bool) -> Strobe | None:
    """The line as a strobe that is active at one level, if it can be that."""
    counts = np.diff(bursts.count_by(line.edges), prepend=0, append=len(bursts.rises))
    first_active = int(line.starts_high != active_high)
    inside, outside = counts[first_active::2], counts[1 - first_active :: 2]
    opens, closes = (line.rises, line.falls) if active_high else (line.falls, line.rises)
    framed = inside[inside > 0]
    if not len(closes) or not len(framed) or 2 * len(framed) < len(inside) - 1:
        return None
    if (usual := median(framed)) < 8:
        return None

    quiet = bursts.quiet_around(line.edges)
    has_most = outside.sum() <= 0.3 * len(bursts.rises)
    alone = has_most and _has_the_clock_alone(framed, outside, quiet)
    uncut = counts[1:-1][1 - first_active :: 2]
    shared = _frames_whole_bursts(framed, quiet) or (
        len(framed) > 1 and uncut.any() and _frames_whole_bursts(uncut[uncut > 0], quiet)
    )
    if shared and not alone and line.free_running:
        # Where the clock rests after each byte, any timer's edges fall between whole bytes.
        shared = _opens_each_burst(opens, bursts)
    early = has_most and not (alone or shared) and _opens_each_burst(opens, bursts)
    if not (alone or (not active_high and (shared or early))):
        return None
    ends = bursts.count_by(closes)
    delays = closes - bursts.rises.take(ends - 1, mode="clip")
    return Strobe(
        line,
        active_high,
        ends[np.diff(ends, prepend=0) > 0] if ends.any() else ends,
        regular=bool(((framed % 8 == 0) | (framed == usual)).mean() >= 0.7),
        alone=bool(alone),
        early=bool(early),
        delay=median(delays),
        drifts=not _about_equal(delays) and line.keeps_time(_FEWEST_PULSES),
        erratic=bool((framed == usual).mean() < 0.7 and (bursts.quiet_around(opens) <= 1.2).any()),
        rests_low=line.rests_low and not _ends_selected(line, bursts),
        waits_low=not active_high and _waits_low(line, bursts, usual * bursts.period),
    )


def _ends_selected(line: Trace, bursts: Bursts) -> bool:
    """Whether the capture ends inside a frame of a select line, which is high for long between its
    frames and falls just before each."""
    falls = line.falls[line.falls > line.rises[0]]
    if not len(falls) or falls[-1] >= bursts.rises[-1]:
        return False
    waits = bursts.rises[bursts.count_by(falls)] - falls
    highs = falls - line.rises[: len(falls)]
    return median(highs) > max(bursts.pause, _FAR_LONGER * median(waits))


def _waits_low(line: Trace, bursts: Bursts, frame_time: float) -> bool:
    """A select falls just before its first clock, and a latch just after its own rise.

    A busy select is high only briefly too, so the wait must also be far longer than a frame.
    """
    falls = line.falls[line.falls > line.rises[0]]
    if len(falls) < _FEWEST_PULSES:
        return False
    waits = bursts.rises.take(bursts.count_by(falls), mode="clip") - falls
    highs = falls - line.rises[: len(falls)]
    return bool(median(waits) > _FAR_LONGER * max(highs.mean(), frame_time))


def _has_the_clock_alone(framed: Column, outside: Column, quiet: Column) -> bool:
    """Takes the clocks in each frame and in each rest, and the clock's quiet around each edge."""
    usual = median(framed)
    # A clock that never pauses is a free-running one, unless the frames are exact.
    exact = usual % 16 == 0 and (framed == usual).mean() >= 0.8
    rests_are_empty = np.count_nonzero(outside) <= 0.25 * len(outside)
    return bool(rests_are_empty and (exact or (quiet > 1.2).mean() >= 0.7))


def _frames_whole_bursts(framed: Column, quiet: Column) -> bool:
    """A select on a shared clock moves only in its pauses, around whole bytes or equal frames."""
    alike = len(framed) >= 3 and (framed == framed[0]).all()
    return bool((quiet > 1.4).mean() >= 0.9 and (alike or (framed % 8 == 0).mean() >= 0.6))


def _opens_each_burst(opens: Ticks, bursts: Bursts) -> bool:
    """Whether these edges come in the clock's pauses, each equally long before the next clock."""
    if len(opens) < 3 or (bursts.quiet_around(opens) > 1.4).mean() < 0.9:
        return False
    return _about_equal(bursts.rises.take(bursts.count_by(opens), mode="clip") - opens)


def _about_equal(delays: Ticks) -> bool:
    """Firmware takes much the same time from one step to the next; an unrelated line does not."""
    return bool(median(abs(delays - median(delays))) <= 0.1 * median(delays) + 2)


def choose_strobes(strobes: Mapping[int, Strobe], bursts: Bursts) -> list[int]:
    """The channel of one strobe for each part on the clock."""
    # Where the clock mostly rests, a timer or a serial port also changes between whole bytes.
    if any(strobe.regular and not strobe.erratic for strobe in strobes.values()):
        strobes = {bit: strobe for bit, strobe in strobes.items() if not strobe.erratic}
    selects = for_other_parts([], {b: s for b, s in strobes.items() if not s.alone}, bursts)
    best = _ranked(_sole_strobes(strobes), strobes)[:1] or ([] if selects else _early(strobes))
    # A line around whole groups of frames is no strobe, though the clock never runs without it.
    in_selects = sum(len(strobes[bit].ends) for bit in selects)
    chosen = best if best and len(strobes[best[0]].ends) >= in_selects else selects
    rest = {bit: strobe for bit, strobe in strobes.items() if bit not in chosen}
    return sorted([*chosen, *for_other_parts([strobes[bit] for bit in chosen], rest, bursts)])


def _sole_strobes(strobes: Mapping[int, Strobe]) -> list[int]:
    """Those without which the clock never runs, less the doubtful ones if any others remain."""
    alone = [bit for bit, strobe in strobes.items() if strobe.alone]
    alone = [bit for bit in alone if strobes[bit].regular] or alone
    alone = [bit for bit in alone if not any(strobes[bit].surrounds(strobes[b]) for b in alone)]
    return [bit for bit in alone if not strobes[bit].drifts] or alone


def _early(strobes: Mapping[int, Strobe]) -> list[int]:
    return _ranked((bit for bit in strobes if strobes[bit].early), strobes)[:1]


def _ranked(bits: Iterable[int], strobes: Mapping[int, Strobe]) -> list[int]:
    """A latch comes with every frame, and sooner than the edge of a blanking pin or of a copy."""
    return sorted(
        bits, key=lambda b: (-len(strobes[b].ends), strobes[b].active_high, strobes[b].delay)
    )


def for_other_parts(
    known: list[Strobe], candidates: Mapping[int, Strobe], bursts: Bursts
) -> list[int]:
    """The candidates that frame clocks of their own, beside the `known` strobes and each other."""
    found, known = [], list(known)
    for bit in _ranked(candidates, candidates):
        strobe = candidates[bit]
        if strobe.active_high or strobe.early or any(map(strobe.rivals, known)):
            continue
        if _latches_own(strobe, known) if strobe.is_latch else _selects_own(strobe, known, bursts):
            found.append(bit)
            known.append(strobe)
    return found


def _latches_own(latch: Strobe, known: list[Strobe]) -> bool:
    """Whether whole bytes come between the others' frames and each of its pulses."""
    if known and latch.drifts:
        return False
    others = np.sort(np.concatenate([[0], *(strobe.ends for strobe in known)]))
    since = (latch.ends - others[np.maximum(others.searchsorted(latch.ends) - 1, 0)])[1:]
    pulses = latch.line.rises
    selected = any(not s.is_latch and s.line.high_at(pulses).mean() < 0.9 for s in known)
    return not selected and (latch.regular or bool(len(since) and (since % 8 == 0).mean() >= 0.8))


def _selects_own(select: Strobe, known: list[Strobe], bursts: Bursts) -> bool:
    """Whether no other part is selected or latched while it is low."""
    line = select.line
    own = bursts.rises[~line.high_at(bursts.rises)]
    if select.rests_low:
        return False
    return all(
        line.high_at(other.line.rises).mean() >= 0.9
        if other.is_latch
        else (other.line.high_at(own) != other.active_high).all()
        for other in known
    )


def blanks(line: Trace, latches: Ticks, off: bool) -> bool:
    """Whether a line goes to its `off` level for each latch, and at no other time."""
    covered = line.high_at(latches) == off
    stretches = distinct(line.edges.searchsorted(latches[covered], "right"))
    if len(stretches) < max(2, 0.8 * len(latches), 0.4 * len(line.edges)):
        return False
    releases = line.edges[stretches[stretches < len(line.edges)]]
    return _about_equal(releases - latches[latches.searchsorted(releases, "right") - 1])
