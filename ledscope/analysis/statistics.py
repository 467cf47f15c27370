"""Figures about a bus or a device: clock rate, load, and how often LEDs are refreshed."""

from typing import NamedTuple

import numpy as np

from ledscope.analysis.refresh import Refresh, refreshes
from ledscope.analysis.result import Analysis
from ledscope.analysis.timeline import Timeline
from ledscope.arrays import median
from ledscope.buses.reader import AnyBus
from ledscope.chipkit.events import UPDATE

_SAME_RATE = 1.1  # the ratio within which outputs are listed together


class BusStatistics(NamedTuple):
    clock_hz: float | None
    load: float | None  # share of the capture spent inside messages
    glitches: int


class RefreshGroup(NamedTuple):
    """Outputs that are refreshed at much the same rate, with the worst jitter and gap of any."""

    outputs: list[int]
    refresh: Refresh


class DeviceStatistics(NamedTuple):
    update_hz: float | None  # from the usual interval between updates, whichever LEDs they load
    redundant_writes: int
    refresh: list[RefreshGroup]  # the largest first


def bus_statistics(analysis: Analysis, bus: AnyBus) -> BusStatistics:
    clock, period = analysis.clock, bus.usual_period
    span = analysis.end_tick - analysis.first_tick
    busy = int((bus.messages.ends - bus.messages.starts).sum())
    return BusStatistics(
        1 / (period * clock.seconds(1)) if period and clock.timed else None,
        busy / span if span and bus.wiring else None,
        sum(len(glitches.ticks) for glitches in bus.glitches.values()),
    )


def device_statistics(timeline: Timeline) -> DeviceStatistics:
    ticks = timeline.events.ends[timeline.events.kinds & UPDATE != 0]
    interval = int(median(np.diff(ticks))) if len(ticks) > 2 and timeline.clock.timed else 0
    rate = 1 / timeline.clock.seconds(interval) if interval else None
    return DeviceStatistics(rate, timeline.journal.repeated_writes, _refresh_groups(timeline))


def _refresh_groups(timeline: Timeline) -> list[RefreshGroup]:
    rated = sorted((each, output) for output, each in enumerate(refreshes(timeline)) if each)
    groups = []
    while rated:
        limit = _SAME_RATE * rated[0][0].hertz
        alike = [(each, output) for each, output in rated if each.hertz <= limit]
        rated = rated[len(alike) :]
        rates, jitters, gaps = zip(*(each for each, _ in alike), strict=True)
        refresh = Refresh(rates[len(rates) // 2], max(jitters), max(gaps))
        groups.append(RefreshGroup(sorted(output for _, output in alike), refresh))
    return sorted(groups, key=lambda group: -len(group.outputs))
