"""The switching tables, judged so that nothing is a violation unless the capture proves it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Literal, NamedTuple

from ledscope.analysis.timeline import Timeline
from ledscope.arrays import Column, Mask
from ledscope.buses.measurements import Measurements, Worst
from ledscope.capture.messages import Message
from ledscope.chipkit.datasheet import Limit
from ledscope.chipkit.journal import Recording
from ledscope.findings.collector import MOST_TIMES
from ledscope.units import show_count, show_hertz, show_time

Verdict = Literal[
    "met", "broken", "too close to call", "not judged at this rate", "not judged", "not seen"
]

_HALVES = ("high", "low")  # of a clock's cycle, as measured
_CLOCK_TOLERANCE = 0.01  # by which a controller's oscillator and the analyser's may differ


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
    from_mean: bool = False  # `worst` is a mean of many clocks, as no single one proves anything
    ticks: tuple[int, ...] = field(default=(), repr=False)  # of the first violations

    def show(self, seconds: float) -> str:
        return show_hertz(1 / seconds) if self.frequency and seconds else show_time(seconds)

    @property
    def limit_text(self) -> str:
        return f"{'<=' if self.maximum or self.frequency else '>='} {self.show(self.limit)}"

    limit_words = limit_text  # another name for it, which programs may rely on


class _Source(NamedTuple):
    """Some of the measurements that a limit applies to."""

    measured: Measurements
    name: str
    which: Mask | slice


def _sources(
    timeline: Timeline, recording: Recording[Message], limit: Limit, own: Mask | None
) -> list[_Source]:
    bus = timeline.bus
    assert bus.measured is not None
    if limit.pin is not None:
        watchers = (each for (role, _), each in bus.watchers.items() if role == limit.pin)
        return [_Source(each.measured, limit.measure, slice(None)) for each in watchers]
    return [
        _Source(bus.measured, name, which if own is None else own)
        for name, which in timeline.model.measurements_for(limit.measure, recording)
    ]


def _worst(sources: Sequence[_Source], bound: int) -> Worst | None:
    parts = [measured.worst(name, bound, which) for measured, name, which in sources]
    if not (found := [part for part in parts if part is not None]):
        return None
    violations = sum(part.violations for part in found)
    return min(found, key=lambda part: part.value)._replace(violations=violations)


def _first_violations(sources: Sequence[_Source], bound: int) -> tuple[int, ...]:
    parts = (each.places_under(name, bound, which, MOST_TIMES) for each, name, which in sources)
    return tuple(sorted(tick for part in parts for tick in part)[:MOST_TIMES])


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
    # Each end of an interval is seen up to a sample late, so its length is out by less than one.
    bound, sample = seconds / clock.tick * (-1 if maximum else 1), clock.resolution
    sources, proven = _sources(timeline, recording, limit, own), -((sample - bound) // 1)
    if (found := _worst(sources, proven)) is None:
        return Margin(*row, frequency, "not seen")
    worst, place, violations = found
    verdict: Verdict = "too close to call"
    if frequency and not violations and len(fast := _surely_faster(timeline, seconds, own)):
        return _broken_on_average(Margin(*row, frequency, "broken"), timeline, fast)
    if violations:
        verdict = "broken"
    elif worst - sample >= bound:
        verdict = "met"
    elif abs(bound) <= sample:
        verdict = "not judged at this rate"
    where = clock.seconds(place)
    margin = Margin(*row, frequency, verdict, clock.seconds(abs(worst)), where, violations)
    return replace(margin, ticks=_first_violations(sources, proven)) if violations else margin


def _surely_faster(timeline: Timeline, period: float | Fraction, own: Mask | None) -> Column:
    """The messages in which the mean of many clocks is under `period` seconds."""
    assert timeline.bus.measured is not None
    fast = timeline.bus.measured.fastest * timeline.clock.seconds(1) < period * (
        1 - _CLOCK_TOLERANCE
    )
    return (fast if own is None else fast & own).nonzero()[0]


def _broken_on_average(margin: Margin, timeline: Timeline, messages: Column) -> Margin:
    bus, clock = timeline.bus, timeline.clock
    assert bus.measured is not None
    means = bus.measured.fastest[messages]
    return replace(
        margin,
        worst=float(means.min()) * clock.seconds(1),
        time=clock.seconds(int(bus.measured["period"][1][messages[means.argmin()]])),
        violations=len(messages),
        from_mean=True,
        ticks=tuple(bus.messages.starts[messages[:MOST_TIMES]].tolist()),
    )


def _report(timeline: Timeline, limit: Limit, margin: Margin, tolerated: float | None) -> None:
    """`tolerated` is the seconds that another of the ratings implies, if that much is met."""
    assert margin.worst is not None and margin.time is not None
    clock = timeline.clock
    text = (
        f"{margin.parameter[0].upper()}{margin.parameter[1:]} ({margin.symbol}) is "
        f"{margin.show(margin.worst)} at worst, at {clock.show(margin.time)}. The limit is "
        f"{margin.limit_text}"
    )
    if tolerated is not None:
        text += f", though the rated clock frequency implies that {show_time(tolerated)} will do."
    elif margin.from_mean:
        text += ". That is the mean of many clocks, so the sample rate does not explain it."
    else:
        sample = show_time(clock.seconds(clock.resolution))
        text += f", and one sample of {sample} does not explain the difference."
    on_the_edge = limit.measure in ("setup", "hold") and timeline.journal.has("wrong-edge")
    cure = "Lower the clock." if margin.frequency else f"Lengthen the {margin.parameter}."
    timeline.journal.add(
        "timing",
        clock.ticks(margin.time),
        text,
        "Lighten the load on that pin." if margin.maximum else cure,
        key=margin,
        count=margin.violations,
        ticks=margin.ticks,
        fold=False,
        severity="warning" if tolerated is None else "info",
        cause="wrong-edge" if on_the_edge else None,
    )


def _tolerated_width(limits: Sequence[Limit]) -> float | None:
    """Half the rated clock period in nanoseconds, if the two pulse widths do not fit in that."""
    least = {limit.measure: limit.nanoseconds for limit in limits}
    overrated = least.get("high", 0) + least.get("low", 0) > least.get("period", math.inf)
    return least["period"] / 2 if overrated else None


def _check_both_halves(timeline: Timeline, own: Mask | None) -> None:
    """A rated clock may be too fast for its two pulse widths, even where neither is resolved."""
    halves = [limit for limit in timeline.chip.limits if limit.measure in _HALVES]
    least = sum(limit.nanoseconds for limit in halves) / 1e9
    if len(fast := _surely_faster(timeline, least, own)):
        timeline.journal.add(
            "timing",
            int(timeline.bus.messages.starts[fast[0]]),
            f"The clock is within its rating, but faster than the {show_hertz(1 / least)} that "
            f"its least pulse widths ({halves[0].symbol}) allow.",
            f"Lower the clock to {show_hertz(1 / least)}, to meet both figures.",
            count=len(fast),
            ticks=timeline.bus.messages.starts[fast],
            severity="info",
        )


def _report_broken(
    timeline: Timeline, recording: Recording[Message], margins: list[Margin], own: Mask | None
) -> None:
    tolerated = _tolerated_width(timeline.chip.limits)
    for limit, margin in zip(timeline.chip.limits, margins, strict=True):
        if margin.verdict != "broken":
            continue
        meets = None
        if tolerated and limit.measure in _HALVES:
            lenient = _judge(
                timeline, recording, limit._replace(nanoseconds=tolerated), own, judged=True
            )
            meets = None if lenient.verdict == "broken" else lenient.limit
        _report(timeline, limit, margin, meets)
    if tolerated and not timeline.journal.has("timing"):
        _check_both_halves(timeline, own)


def check_timing(
    timeline: Timeline, recording: Recording[Message], scripted: bool
) -> tuple[list[Margin], list[str]]:
    """A margin for each limit, and notes. A chip is judged on its own messages only."""
    bus, address = timeline.bus, timeline.address
    judged = bus.measured is not None and not scripted
    addresses = bus.addresses if judged else None
    own = None if addresses is None else addresses == address
    margins = [_judge(timeline, recording, limit, own, judged) for limit in timeline.chip.limits]
    if judged and timeline.clock.timed:
        _report_broken(timeline, recording, margins, own)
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
