"""`flicker`: do LEDs go dark for a moment while each frame is drawn?

Much healthy firmware switches LEDs off and on quickly, so a dip counts only if all this holds:

- It is brief, or it lasts only as long as the bus needs for redrawing. A blink is neither.
- The LED comes back at the same level, and stays for longer than it was away.
- The dip goes with writes to the LED, which is then left alone. Multiplexing, dimming and
  fast animation go on rewriting it.
- Other LEDs do not take their turn, as they do in multiplexing and in a chase.
- It does not grow or shrink steadily under a picture that stays the same, as in a fade by duty.
- It comes again and again, in a rhythm that is slow enough to be seen.
"""

from typing import NamedTuple

import numpy as np

from ledscope.analysis.blame import Darkening, darkening_at
from ledscope.analysis.checks.blockage import CODES
from ledscope.analysis.coverage import Coverage
from ledscope.analysis.light_changes import LightChanges, Series, name_leds
from ledscope.analysis.refresh import refresh_ticks, written_together
from ledscope.analysis.timeline import Timeline
from ledscope.arrays import Column, Floats, Mask, median
from ledscope.capture.base import Ticks
from ledscope.chipkit.events import RESET, UPDATE, WRITE
from ledscope.chipkit.light import Role
from ledscope.units import show_hertz, show_percent, show_time

BRIEF = 0.005  # seconds; nobody blinks an LED off for less on purpose
LONGEST_REDRAW = 0.05  # seconds for which a slow bus may keep an LED dark
FUSION_HERTZ = 90  # above this, the eye sees steady light
LEAST_SHARE = 0.01  # of the time spent dark; less, such as blanking for a latch, does not show
FEWEST_FRAMES = 4  # that dip, so that chance and a few changes of scene do not count
_DEEP = 0.5  # a dip falls to this share of the level, or below
_ALIKE = 1.5  # two levels, or two intervals, within this ratio are the same to the eye
_CLOSELY_ALIKE = 1.2  # what is asked of only a few intervals, which chance often makes alike
_LIT_FOR_LONGER = 1.2  # than the dip; a brief dip at the fusion frequency just meets this
_BUSY = 0.6  # the share of a dip that writes to the chip fill, if it is a redraw
_LEFT_ALONE = 0.6  # of a cycle; the longest bit of binary-weighted dimming takes 4/7 at most
_STILL = 0.4  # of a cycle without any change; a pattern of three steps rests for only a third
_LIGHT_LEFT = 0.45  # of all the light; a dark spot that moves, or one dimmed LED, leaves more
_AN_AREA = 4  # LEDs that go dark at one stroke are more than one RGB LED that is being dimmed
_ALL_BUT = 0.99  # of the light; a dark patch that moves leaves all of it, but for rounding
_MOSTLY = 0.6  # of the intervals keep the rhythm; by chance, about a third would
_STEPS_BACK = 3  # changes by which the light may return, as when a set-up is replayed


class _Dips(NamedTuple):
    leds: Column
    starts: Ticks
    ends: Ticks
    next_falls: Ticks  # when the LED next goes down, or is last seen

    def where(self, which: Column) -> "_Dips":
        return _Dips(*(column[which] for column in self))

    @property
    def lengths(self) -> Ticks:
        return self.ends - self.starts

    @property
    def cycles(self) -> Ticks:
        return self.next_falls - self.starts


def check_flicker(light: LightChanges) -> None:
    timeline = light.timeline
    if not timeline.clock.timed:
        return
    levels = light.levels()
    falls = _falls(levels)
    dips = _slow_dips(timeline, levels, falls)
    if len(dips.leds) < FEWEST_FRAMES:
        return
    dips = dips.where(dips.starts.argsort(kind="stable"))
    # This is the quickest test, and it leaves nothing of an ordinary animation.
    redrawn = _part_of_a_redraw(levels, falls, dips)
    if not _span_enough_frames(dips.where(redrawn)):
        return
    once = _once_a_frame(timeline, dips)
    dips, kept = dips.where(once), redrawn[once]
    if len(dips.leds) >= FEWEST_FRAMES:
        kept &= _unintended(timeline, levels, dips) & ~_among_flashes(timeline, levels, dips)
    dips = dips.where(kept)
    if len(frames := _rhythmic_frames(dips)) and not _fade_by_duty(levels, dips.where(frames)):
        _report(timeline, dips, frames)


def _falls(levels: Series) -> Column:
    """The entries at which an LED loses much of its light."""
    fell = (levels.values[1:] <= _DEEP * levels.values[:-1]) & ~levels.opens_run[1:]
    return fell.nonzero()[0] + 1


def _slow_dips(timeline: Timeline, levels: Series, falls: Column) -> _Dips:
    """Falls that are undone soon, and that do not come again within the eye's fusion time."""
    ticks, values, clock = levels.ticks, levels.values, timeline.clock
    runs, last = levels.runs, len(ticks) - 1
    # A fade into the dark falls several times. Only its last fall can be followed by a rest.
    following = np.append(falls[1:], last)[: len(falls)]
    again = (following > falls) & (runs[following] == runs[falls])
    again[-1:] = False
    next_falls = np.where(again, ticks[following], levels.run_ends[falls])
    slow = next_falls - ticks[falls] > clock.ticks(1 / FUSION_HERTZ)
    falls, next_falls = falls[slow], next_falls[slow]

    before, ends = values[falls - 1], next_falls.copy()
    for step in range(_STEPS_BACK, 0, -1):
        later = np.minimum(falls + step, last)
        same = (values[later] * _ALIKE >= before) & (values[later] <= _ALIKE * before)
        ends = np.where(same & (runs[later] == runs[falls]), ticks[later], ends)
    dips = _Dips(levels.leds[falls], ticks[falls], ends, next_falls)
    return dips.where(
        (dips.lengths <= clock.ticks(LONGEST_REDRAW))
        & (dips.lengths > LEAST_SHARE * dips.cycles)
        & (dips.next_falls - dips.ends >= _LIT_FOR_LONGER * dips.lengths)
    )


def _once_a_frame(timeline: Timeline, dips: _Dips) -> Mask:
    """Whether the dip goes with writes to the LED, which is then left alone for long."""
    outputs = dips.leds % len(timeline.chip.outputs)
    groups = written_together(timeline)[outputs]
    redrawing = _time_on_the_bus(timeline, dips) >= _BUSY * dips.lengths
    found = np.zeros(len(groups), bool)
    # A byte takes effect a little before its message ends, and a refresh counts from the end.
    message_ends = [_message_end(timeline, each) for each in dips[1:]]
    for group in set(groups.tolist()):
        members = (groups == group).nonzero()[0]
        some = dips.where(members)
        ticks = refresh_ticks(timeline, int(outputs[members[0]]))
        began, returned, fell = (each[members] for each in message_ends)
        first, stop = ticks.searchsorted(returned, "right"), ticks.searchsorted(some.next_falls)
        soon_after = ticks.searchsorted(returned + some.lengths, "right")
        rewritten = (soon_after > ticks.searchsorted(began)) | redrawing[members]
        last_write = np.append(ticks, 0)[stop - 1]
        left_alone = (stop <= first) | (fell - last_write >= _LEFT_ALONE * some.cycles)
        # Clearing may take several writes, and so may a frame that is drawn in layers.
        first_write = np.append(ticks, 0)[first]
        left_alone |= first_write - some.ends >= _LEFT_ALONE * some.cycles
        found[members] = rewritten & left_alone
    return found


def _time_on_the_bus(timeline: Timeline, dips: _Dips) -> Ticks:
    """Of writes to this device. Other traffic goes on just as well during a deliberate blink."""
    events = timeline.events
    writes = events.kinds & (WRITE | UPDATE | RESET) != 0
    return Coverage(events.starts, events.ends, writes).between(dips.starts, dips.ends)


def _message_end(timeline: Timeline, ticks: Ticks) -> Ticks:
    """Each tick, or the end of the event that is under way then."""
    events = timeline.events
    order = ticks.argsort()  # a search of millions is many times quicker in order
    ticks, ends = ticks[order], np.empty_like(ticks)
    index = np.minimum(events.ends.searchsorted(ticks), len(events) - 1)
    under_way = events.starts[index] <= ticks
    ends[order] = np.where(under_way, np.maximum(events.ends[index], ticks), ticks)
    return ends


def _unintended(timeline: Timeline, levels: Series, dips: _Dips) -> Mask:
    """Whether a dip is only the time that drawing takes, or is a brief clear, whole or in part."""
    busy = _time_on_the_bus(timeline, dips)
    # The time that the bus needs for the frame is no choice of the firmware's, so it is left out.
    brief = dips.lengths - busy <= timeline.clock.ticks(BRIEF)
    moments = np.concatenate((dips.starts - 1, dips.starts + dips.lengths // 2))
    before, left = np.split(_total(levels, moments), 2)
    starts = dips.starts
    together = starts.searchsorted(starts, "right") - starts.searchsorted(starts)
    erased = (together >= _AN_AREA) & (left < _ALL_BUT * before)
    general = erased | (left <= _LIGHT_LEFT * before)
    found: Mask = (busy >= _BUSY * dips.lengths) | (brief & general)
    return found


def _total(levels: Series, ticks: Ticks) -> Floats:
    """The sum of all the LEDs' levels at each of these ticks."""
    # A run that opens takes over from the LED's run in the stretch before, if there is one.
    steps = levels.values.copy()
    same_led = levels.leds[1:] == levels.leds[:-1]
    np.subtract(steps[1:], levels.values[:-1], out=steps[1:], where=same_led)
    order = ticks.argsort()
    totals = np.empty(len(ticks))
    gains = np.bincount(ticks[order].searchsorted(levels.ticks), steps, len(ticks) + 1)
    totals[order] = gains.cumsum()[:-1]
    return totals


def _part_of_a_redraw(levels: Series, falls: Column, dips: _Dips) -> Mask:
    """Whether the picture stands still after the dip, or else was wiped at one stroke."""
    changes = np.concatenate((levels.ticks, levels.run_ends[levels.opens_run]))
    changes.sort()
    gaps = np.diff(changes)
    long = gaps >= _STILL * dips.cycles.min()
    first, stop = (changes[:-1][long].searchsorted(t) for t in (dips.ends, dips.next_falls))
    longest = np.maximum.reduceat(np.append(gaps[long], 0), np.column_stack((first, stop)).ravel())
    still = (first < stop) & (longest[::2] >= _STILL * dips.cycles)

    fell = np.sort(levels.ticks[falls])
    earlier = fell.searchsorted(dips.starts)
    at_once = fell.searchsorted(dips.starts, "right") - earlier
    wiped = at_once >= _MOSTLY * (fell.searchsorted(dips.next_falls) - earlier)
    if len(starts := dips.starts[wiped]):
        wiped[wiped] = _total(levels, starts) <= _LIGHT_LEFT * _total(levels, starts - 1)
    found: Mask = still | wiped
    return found


def _among_flashes(timeline: Timeline, levels: Series, dips: _Dips) -> Mask:
    """Whether, in the dip's cycle, about as many LEDs light up just briefly."""
    values, ticks = levels.values, levels.ticks
    peaks = (_DEEP * values[1:-1] >= np.maximum(values[:-2], values[2:])).nonzero()[0] + 1
    peaks = peaks[~levels.opens_run[peaks] & ~levels.opens_run[peaks + 1]]
    flashes = np.sort(ticks[peaks][ticks[peaks + 1] - ticks[peaks] <= timeline.clock.ticks(BRIEF)])
    first, stop = dips.starts - dips.cycles, dips.next_falls
    flashing = flashes.searchsorted(stop) - flashes.searchsorted(first)
    dipping = dips.starts.searchsorted(stop) - dips.starts.searchsorted(first)
    found: Mask = 4 * flashing >= dipping
    return found


def _frame_lengths(dips: _Dips) -> Ticks:
    """A dip that follows another sooner than this is part of the same frame."""
    return 3 * dips.cycles // 4


def _span_enough_frames(dips: _Dips) -> bool:
    if len(dips.leds) < FEWEST_FRAMES:
        return False
    return bool(np.ptp(dips.starts) >= (FEWEST_FRAMES - 1) * _frame_lengths(dips).min())


def _rhythmic_frames(dips: _Dips) -> Column:
    """The first dip of each frame, if most frames come in a steady rhythm."""
    successors = dips.starts.searchsorted(dips.starts + _frame_lengths(dips)).tolist()
    firsts, index = [], 0
    while index < len(successors):
        firsts.append(index)
        index = successors[index]
    frames = np.array(firsts, np.intp)
    if len(frames) < FEWEST_FRAMES:
        return frames[:0]
    intervals = np.diff(dips.starts[frames])
    unbroken = intervals <= _ALIKE * dips.cycles[frames[:-1]]
    ratios = intervals[1:] / intervals[:-1]
    alike = _ALIKE if len(frames) >= 2 * FEWEST_FRAMES else _CLOSELY_ALIKE
    steady = unbroken[1:] & unbroken[:-1] & (ratios <= alike) & (ratios * alike >= 1)
    enough = steady.sum() >= max(FEWEST_FRAMES - 2, _MOSTLY * len(steady))
    return frames if enough else frames[:0]


def _fade_by_duty(levels: Series, dips: _Dips) -> bool:
    """Whether the picture stays the same while its dips grow or shrink step by step.

    Drawing one picture always takes as long, but for jitter, which keeps to no direction.
    """
    pictures, steps = _total(levels, dips.starts - 1), np.diff(dips.lengths)
    rises = steps[abs(steps) > LEAST_SHARE * dips.cycles[1:]] > 0
    if len(rises) < FEWEST_FRAMES - 1 or pictures.min() < _ALL_BUT * pictures.max():
        return False
    return bool((rises[1:] == rises[:-1]).mean() > _MOSTLY)


def _cure(timeline: Timeline, culprit: Darkening) -> str:
    chip = timeline.chip
    if culprit.by_reset:
        return "Reset and set up the chip once, before the loop, and send only frames inside it."
    if culprit.factor.role is not Role.PATTERN:
        return f"Leave {culprit.factor.name} alone while a frame is sent."
    if chip.pattern_registers & chip.registers.waits_for.keys():
        cure = "Update once a frame, after drawing it, and not after clearing it."
    else:
        cure = "Draw each frame in memory and send only the result, with no clear before it."
    return f"{cure} If the dips are meant to dim, make them faster than {FUSION_HERTZ} Hz."


def _cause(timeline: Timeline, culprit: Darkening, dips: _Dips) -> str | None:
    """A finding about the same reset or the same closed gate explains the flicker."""
    code = "lost-to-reset" if culprit.by_reset else CODES.get(culprit.factor.role)
    first = timeline.clock.seconds(int(dips.starts[0] - dips.cycles[0]))
    last = timeline.clock.seconds(int(dips.next_falls.max()))
    for finding in timeline.journal.found:
        meanwhile = any(first <= time <= last for time in finding.times)
        if finding.code == code and finding.severity != "info" and meanwhile:
            return finding.code
    return None


def _report(timeline: Timeline, dips: _Dips, frames: Column) -> None:
    clock, starts = timeline.clock, dips.starts[frames]
    words, names = name_leds(timeline, dips.leds)
    position, output = divmod(int(dips.leds[0]), len(timeline.chip.outputs))
    culprit = darkening_at(timeline, position, output, int(starts[0]))
    length, period = median(dips.lengths), median(np.diff(starts))
    timeline.journal.add(
        "flicker",
        int(starts[0]),
        f"The light of {words} drops out for {show_time(clock.seconds(int(length)), 2)} and comes "
        f"back the same, at {show_hertz(1 / clock.seconds(int(period)), 2)}: "
        f"{show_percent(round(length / period, 2))} of the time. The first dip comes from "
        f"{culprit.text}.",
        _cure(timeline, culprit),
        count=len(starts),
        ticks=starts,
        outputs=names,
        cause=_cause(timeline, culprit, dips),
    )
