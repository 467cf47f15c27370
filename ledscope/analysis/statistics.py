"""Figures about a bus or a device: clock rate, load and update rate."""

from typing import NamedTuple

import numpy as np

from ledscope.analysis.result import Analysis
from ledscope.analysis.timeline import Timeline
from ledscope.arrays import median
from ledscope.buses.reader import AnyBus
from ledscope.chipkit.events import UPDATE


class BusStatistics(NamedTuple):
    clock_hz: float | None
    load: float | None  # share of the capture spent inside messages
    glitches: int


class DeviceStatistics(NamedTuple):
    update_hz: float | None  # from the usual interval between updates
    redundant_writes: int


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
    return DeviceStatistics(rate, timeline.journal.repeated_writes)
