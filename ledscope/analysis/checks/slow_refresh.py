"""`slow-refresh`: is the bus so full that animation cannot be smooth?"""

from collections.abc import Sequence

import numpy as np

from ledscope.analysis.coverage import Coverage
from ledscope.analysis.refresh import refresh_ticks
from ledscope.analysis.timeline import Timeline
from ledscope.arrays import median
from ledscope.buses.reader import AnyBus
from ledscope.capture.base import Ticks
from ledscope.chipkit.events import UPDATE, WRITE
from ledscope.findings import Findings
from ledscope.units import show_hertz, show_percent

SMOOTH_HERTZ = 30  # below this, motion is seen as steps
FULL = 0.75  # of the time; the rest goes on the gaps that any controller leaves between messages
FEWEST_FRAMES = 3
_MOSTLY_LEDS = 0.5  # of the time; otherwise it is other parts that fill the bus
_CLOCKS_A_BYTE = 9  # on a bus with addresses, counting the acknowledge
_BURST_OVERHEAD = 2  # bytes: the chip's address and the register's
_WORTH_SAYING = 1.5  # times the present rate


def check_slow_refresh(bus: AnyBus, timelines: Sequence[Timeline], findings: Findings) -> None:
    clock = findings.clock
    if not clock.timed or not timelines:
        return
    # If the LED that is written most often is slow, they all are.
    counts = [_writes_to_each_output(timeline) for timeline in timelines]
    busiest = max(range(len(timelines)), key=lambda number: counts[number].max())
    ticks = refresh_ticks(timelines[busiest], int(counts[busiest].argmax()))
    slow = (np.diff(ticks) > clock.ticks(1 / SMOOTH_HERTZ)).nonzero()[0]
    if len(slow) < max(FEWEST_FRAMES, len(ticks) // 3):
        return
    firsts, lasts = ticks[slow], ticks[slow + 1]
    load = Coverage(bus.messages.starts, bus.messages.ends).between(firsts, lasts) / (
        lasts - firsts
    )
    own = sum(_writing(timeline).between(firsts, lasts) for timeline in timelines)
    full = (load >= FULL) & (own >= _MOSTLY_LEDS * (lasts - firsts))
    if full.sum() < max(FEWEST_FRAMES, len(slow) // 2):
        return
    hertz = 1 / clock.seconds(int(median((lasts - firsts)[full])))
    labels = ", ".join(t.label for t, each in zip(timelines, counts, strict=True) if each.any())
    findings.add(
        "slow-refresh",
        int(firsts[full][0]),
        f"No LED of {labels} is refreshed faster than {show_hertz(hertz, 3)}, and the bus is "
        f"{show_percent(round(median(load[full]), 2))} full, so motion looks jerky.",
        _cure(bus, timelines, hertz),
    )


def _writes_to_each_output(timeline: Timeline) -> Ticks:
    events, size = timeline.events, timeline.chip.registers.size
    _, first, stop = events.effects.T
    written = events.kinds & WRITE != 0
    opened, closed = (np.bincount(edge[written], minlength=size)[:size] for edge in (first, stop))
    sources = list(map(timeline.chip.registers.sources, timeline.chip.pattern.fields[0].offsets))
    counts: Ticks = (opened - closed).cumsum()[sources].sum(axis=1)
    return counts


def _writing(timeline: Timeline) -> Coverage:
    events = timeline.events
    writes = events.kinds & (WRITE | UPDATE) != 0
    return Coverage(events.starts, events.ends, writes)


def _clocks_in_bursts(timeline: Timeline) -> int:
    """What a whole frame takes, with one burst for each block and then any update."""
    chip = timeline.chip
    blocks = {chip.registers.at[offset] for offset in chip.pattern.fields[0].offsets}
    updates = {chip.registers.waits_for.get(block) for block in blocks} - {None}
    data = sum(block.size * block.count for block in blocks) + len(updates)
    return _CLOCKS_A_BYTE * (data + _BURST_OVERHEAD * (len(blocks) + len(updates)))


def _cure(bus: AnyBus, timelines: Sequence[Timeline], hertz: float) -> str | None:
    if (period := bus.usual_period) is None:
        return None
    speed = 1 / (period * timelines[0].clock.seconds(1))
    limits = (limit for t in timelines for limit in t.chip.limits if limit.measure == "period")
    fastest = 1e9 / max((limit.nanoseconds for limit in limits), default=1e9 / speed)
    in_bursts = 0.0
    if not any(timeline.chip.chainable for timeline in timelines):
        in_bursts = speed / sum(map(_clocks_in_bursts, timelines))
    faster = f"a clock of {show_hertz(fastest, 3)}"
    can_speed_up = fastest >= _WORTH_SAYING * speed
    if in_bursts >= _WORTH_SAYING * hertz:
        both = f", or {show_hertz(in_bursts * fastest / speed, 2)} with {faster}"
        return (
            f"Send each frame as one burst a chip. That allows about {show_hertz(in_bursts, 2)}"
            f"{both if can_speed_up else ''}."
        )
    if can_speed_up:
        return f"Use {faster}, which allows up to {show_hertz(hertz * fastest / speed, 2)}."
    return "Send only the LEDs that change, or spread the chips over more buses."
