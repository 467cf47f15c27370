"""The switching tables, judged so that nothing is a violation unless the capture proves it."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

import numpy as np

from ledscope.analysis.timeline import Timeline
from ledscope.arrays import Mask
from ledscope.buses.edges import UNMEASURED
from ledscope.capture.base import Ticks
from ledscope.capture.messages import Message
from ledscope.chipkit.datasheet import Limit
from ledscope.chipkit.journal import Recording
from ledscope.units import show_count, show_hertz, show_time

Verdict = Literal[
    "met", "broken", "too close to call", "not judged at this rate", "not judged", "not seen"
]


@dataclass(frozen=True)
class Margin:
    """How one limit of a switching table compares with the worst that was measured."""

    device: str
    symbol: str
    parameter: str
    limit: float  # seconds; for a frequency, its period
    maximum: bool  # the limit is the most allowed, not the least
    frequency: bool
    verdict: Verdict
    worst: float | None = None
    time: float | None = None
    violations: int = 0

    def show(self, seconds: float) -> str:
        return show_hertz(1 / seconds) if self.frequency and seconds else show_time(seconds)

    @property
    def limit_text(self) -> str:
        return f"{'<=' if self.maximum or self.frequency else '>='} {self.show(self.limit)}"


def _measured(
    timeline: Timeline, recording: Recording[Message], limit: Limit, own: Mask | None
) -> tuple[Ticks, Ticks]:
    bus = timeline.bus
    assert bus.measured is not None
    if limit.pin is not None:
        parts = [
            w.measured[limit.measure] for (role, _), w in bus.watchers.items() if role == limit.pin
        ]
    else:
        parts = []
        for name, which in timeline.model.measurements_for(limit.measure, recording):
            values, places = bus.measured[name]
            if len(values):
                which = which if own is None else own
                parts.append((values[which], places[which]))
    none = np.zeros(0, np.int64)
    values = np.concatenate([none, *(part[0] for part in parts)])
    places = np.concatenate([none, *(part[1] for part in parts)])
    return values[values < UNMEASURED], places[values < UNMEASURED]


def _judge(
    timeline: Timeline, recording: Recording[Message], limit: Limit, own: Mask | None, judged: bool
) -> Margin:
    clock = timeline.clock
    maximum = limit.bound == "max"
    seconds = Fraction(limit.nanoseconds).limit_denominator(1000) / 10**9
    row = timeline.label, limit.symbol, limit.parameter, float(seconds), maximum
    frequency = limit.measure == "period"
    if not judged or clock.tick is None:
        return Margin(*row, frequency, "not judged")
    values, places = _measured(timeline, recording, limit, own)
    if not len(values):
        return Margin(*row, frequency, "not seen")
    # Each end of an interval is seen up to a sample late, so its length is out by less than one.
    bound, sample = seconds / clock.tick * (-1 if maximum else 1), clock.resolution
    violations = int(np.count_nonzero(values < -((sample - bound) // 1)))
    at = int(values.argmin())
    worst = int(values[at])
    verdict: Verdict = "too close to call"
    if violations:
        verdict = "broken"
    elif worst - sample >= bound:
        verdict = "met"
    elif abs(bound) <= sample:
        verdict = "not judged at this rate"
    where = clock.seconds(int(places[at]))
    return Margin(*row, frequency, verdict, clock.seconds(abs(worst)), where, violations)


def check_timing(
    timeline: Timeline, recording: Recording[Message], scripted: bool
) -> tuple[list[Margin], list[str]]:
    """A margin for each limit, and notes. A chip is judged on its own messages only."""
    bus, clock, address = timeline.bus, timeline.clock, timeline.address
    judged = bus.measured is not None and not scripted
    addresses = bus.addresses if judged else None
    own = None if addresses is None else addresses == address
    margins = [_judge(timeline, recording, limit, own, judged) for limit in timeline.chip.limits]
    for margin in margins:
        if margin.verdict == "broken":
            assert margin.worst is not None and margin.time is not None
            cure = "Lower the clock." if margin.frequency else f"Lengthen the {margin.parameter}."
            timeline.journal.add(
                "timing",
                clock.ticks(margin.time),
                f"{margin.parameter[0].upper()}{margin.parameter[1:]} ({margin.symbol}) is "
                f"{margin.show(margin.worst)} at worst, at {clock.show(margin.time)}. The limit is "
                f"{margin.limit_text}, and one sample of "
                f"{show_time(clock.seconds(clock.resolution))} does not explain the difference.",
                "Lighten the load on that pin." if margin.maximum else cure,
                key=margin,
                count=margin.violations,
                fold=False,
            )
    notes = []
    speed = next((limit for limit in timeline.chip.limits if limit.measure == "period"), None)
    if speed and addresses is not None and own is not None and not own.all():
        others = _judge(timeline, recording, speed, ~own & (addresses >= 0), judged)
        if others.verdict == "broken" and others.worst:
            notes.append(
                f"{timeline.label} must sit through faster traffic for other addresses: "
                f"{show_count(others.violations, 'message')} at up to {others.show(others.worst)}, "
                f"where its limit is {others.show(others.limit)}."
            )
    return margins, notes
