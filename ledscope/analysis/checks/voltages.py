"""Rise and fall times and input levels, judged where a pin was captured as volts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ledscope.analysis.checks.timing import Verdict
from ledscope.analysis.timeline import Timeline
from ledscope.buses.names import find_channel
from ledscope.capture.analogue.measure import (
    Measurement,
    edge_time,
    edges_within,
    pulse_level,
    resting_level,
)
from ledscope.capture.analogue.trace import AnalogueTrace
from ledscope.capture.base import Channel, Ticks
from ledscope.chipkit.inputs import EdgeLimit, InputRatings, LogicLevels
from ledscope.units import show_ohms, show_time

# An instrument's own bandwidth spreads even a perfect step over up to this many samples.
_BLUR = 2
_ACCURACY = 0.03  # of the high level: an 8-bit oscilloscope reads no better
_CLOCK_TOLERANCE = 1.05  # a clock this much above a mode's highest still belongs to that mode
# No logic rests outside these volts, so the probe's attenuation or coupling must be set wrongly.
_LOWEST_LOW, _LOWEST_HIGH, _HIGHEST_HIGH = -0.5, 0.6, 6.5
_RC_PER_RISE = 1 / np.log(0.7 / 0.3)  # the time constant of a rise from 30 to 70 %
_SINK_AMPS, _SINK_VOLTS = 0.003, 0.4  # what every I2C part can pull a line down against
_USUAL_PULL_UP = 4700
_RESISTORS = (4700, 3300, 2200, 1800, 1500, 1200, 1000, 820, 680, 560, 470)


@dataclass(frozen=True)
class VoltageMargin:
    """How one limit compares with what is typical of a pin, in seconds or in volts."""

    device: str
    pin: str
    symbol: str
    unit: Literal["s", "V"]
    limit: float
    maximum: bool  # the limit is the most allowed, not the least
    verdict: Verdict
    typical: float | None = None
    time: float | None = None

    def show(self, value: float) -> str:
        return show_time(value, 3) if self.unit == "s" else f"{round(value, 2) + 0:.2f} V"

    @property
    def limit_text(self) -> str:
        return f"{'<=' if self.maximum else '>='} {self.show(self.limit)}"


def check_voltages(
    timeline: Timeline, traces: Mapping[int, AnalogueTrace], channels: Sequence[Channel]
) -> tuple[list[VoltageMargin], list[str]]:
    """A margin for each limit on each of the chip's analogue pins, and notes."""
    margins: list[VoltageMargin] = []
    notes: list[str] = []
    ratings, wiring = timeline.chip.inputs, timeline.bus.wiring
    if ratings is None or wiring is None:
        return margins, notes
    bits = wiring.pins | {role: find_channel(name, channels) for role, name in timeline.spec.pins}
    for role in dict.fromkeys((*ratings.pins, *ratings.edge_pins)):
        trace = traces.get(bits[role]) if role in bits else None
        if trace is None or trace.first_tick is None:
            continue
        pin = _InputPin(timeline, ratings, role, trace, notes)
        if role in ratings.edge_pins and ratings.edges and timeline.clock.timed:
            margins += [pin.judge_edges(rising) for rising in (True, False)]
        if role in ratings.pins and ratings.levels and pin.shows_true_volts():
            margins += [pin.judge_level(high) for high in (True, False)]
    return margins, notes


class _InputPin:
    def __init__(
        self,
        timeline: Timeline,
        ratings: InputRatings,
        role: str,
        trace: AnalogueTrace,
        notes: list[str],
    ) -> None:
        self.timeline, self.ratings, self.trace, self.notes = timeline, ratings, trace, notes
        self.name = timeline.chip.side_pins.get(role, role.upper())
        self.pulled_up = ratings.pulled_up and role in ratings.edge_pins
        messages = timeline.events.messages
        # On a shared bus a chip is judged on its own messages, as other parts drive the rest.
        own = timeline.address is not None and role not in timeline.chip.side_pins
        always = np.array([-(1 << 62)]), np.array([1 << 62])
        self._spans: tuple[Ticks, Ticks] = (messages.starts, messages.ends) if own else always

    def _edges(self, rising: bool) -> Ticks:
        return edges_within(self.trace, *self._spans, rising)

    def _covers_clock(self, limit: EdgeLimit) -> bool:
        period = self.timeline.bus.usual_period
        khz = 1e-3 / (period * self.timeline.clock.seconds(1)) if period else 0
        return khz <= limit.khz * _CLOCK_TOLERANCE

    def judge_edges(self, rising: bool) -> VoltageMargin:
        clock, limits = self.timeline.clock, self.ratings.edges
        limit = next(filter(self._covers_clock, limits), limits[-1]).nanoseconds * 1e-9
        row = self.timeline.label, self.name, "tR" if rising else "tF"
        if (found := edge_time(self.trace, self._edges(rising), rising)) is None:
            return VoltageMargin(*row, "s", limit, True, "not seen")
        sample = clock.seconds(1)
        taken, doubt = found.value * sample, _BLUR * sample
        verdict: Verdict = "too close to call"
        if taken - doubt > limit:
            verdict = "broken"
        elif limit <= doubt:
            return VoltageMargin(*row, "s", limit, True, "not judged at this rate")
        elif taken + sample <= limit and not found.unfinished:
            verdict = "met"
        margin = VoltageMargin(*row, "s", limit, True, verdict, taken, clock.seconds(found.tick))
        if verdict == "broken":
            self._report_edges(margin, found, rising)
        return margin

    def _report_edges(self, margin: VoltageMargin, found: Measurement, rising: bool) -> None:
        taken = found.value * self.timeline.clock.seconds(1)
        way = "rise from 30 to 70 %" if rising else "fall from 70 to 30 %"
        text = f"{self.name} typically takes {margin.show(taken)} to {way}"
        if found.unfinished:
            text = f"{self.name} typically fails to {way}, turning back after {margin.show(taken)}"
        text += f". The limit ({margin.symbol}) is {margin.show(margin.limit)}."
        allowed = self.ratings.bus_allows_rise if rising and not found.unfinished else None
        harmless = allowed and self._covers_clock(allowed) and taken <= allowed.nanoseconds * 1e-9
        if harmless:
            text += " At so slow a clock the bus's own standard allows it."
        cure = "Use a smaller series resistor or a stronger driver, or cut the line's capacitance."
        if rising and self.pulled_up:
            cure = self._pull_up_cure(taken, margin.limit, found.unfinished)
        self.timeline.journal.add(
            "slow-edge",
            found.tick,
            text,
            cure,
            key=(self.name, rising),
            severity="info" if harmless else None,
            count=found.edges,
            fold=False,
        )

    def _pull_up_cure(self, taken: float, limit: float, at_least: bool) -> str:
        """Only the product of resistance and capacitance shows, so the cure gives an example."""
        supply = resting_level(self.trace, high=True)
        believable = self.trace.in_volts and _LOWEST_HIGH < supply < _HIGHEST_HIGH
        least = ((supply if believable else 3.3) - _SINK_VOLTS) / _SINK_AMPS
        picofarads = taken * _RC_PER_RISE / _USUAL_PULL_UP * 1e12
        cure = (
            f"Pull-up times capacitance must be {'over ' if at_least else ''}{taken / limit:.1f} "
            f"times smaller. If the pull-up is {show_ohms(_USUAL_PULL_UP)}, the line has "
            f"{'over' if at_least else 'about'} {picofarads:.0f} pF"
        )
        fitting = [ohms for ohms in _RESISTORS if least <= ohms <= _USUAL_PULL_UP * limit / taken]
        if fitting and not at_least:
            return f"{cure}: use {show_ohms(fitting[0])}, or shorten the wires."
        return (
            f"{cure}. No pull-up should be under {show_ohms(round(least, -1))}, so shorten the "
            "wires or split the bus with a buffer as well."
        )

    def shows_true_volts(self) -> bool:
        low, high = (resting_level(self.trace, high) for high in (False, True))
        least = _LOWEST_HIGH if len(self.trace.flips) else _LOWEST_LOW
        if self.trace.in_volts and low > _LOWEST_LOW and least < high < _HIGHEST_HIGH:
            return True
        self.notes.append(
            f"The levels of {self.name} are not judged: {low:.3g} and {high:.3g} are not the volts "
            "of any logic. Check the probe's attenuation, and that its input is DC-coupled."
        )
        return False

    def judge_level(self, high: bool) -> VoltageMargin:
        found = self._level(high)
        volts = self._volts_needed(self._levels_in_force(), high)
        # The chip's supply is not known, so a level is wrong only if it is wrong at any supply.
        lenient, strict = (min(volts), max(volts)) if high else (max(volts), min(volts))
        row = self.timeline.label, self.name, "VIH" if high else "VIL"
        if found is None:
            return VoltageMargin(*row, "V", strict, not high, "not seen")
        sign, doubt = 1 if high else -1, _ACCURACY * max(self.trace.levels.high, strict)
        verdict: Verdict = "too close to call"
        if sign * (lenient - found.value) > doubt:
            verdict = "broken"
        elif sign * (found.value - strict) >= doubt:
            verdict = "met"
        elif lenient != strict:
            verdict = "not judged"
            self._note_supply(found.value, high)
        limit = lenient if verdict == "broken" else strict
        time = self.timeline.clock.seconds(found.tick)
        margin = VoltageMargin(*row, "V", limit, not high, verdict, found.value, time)
        if verdict == "broken":
            self._report_level(margin, found, high)
        return margin

    def _level(self, high: bool) -> Measurement | None:
        trace = self.trace
        if not len(trace.flips) and trace.starts_high == high:
            return Measurement(trace.levels.usual, trace.first_tick or 0, 1)
        return pulse_level(trace, self._edges(rising=high))

    def _levels_in_force(self) -> LogicLevels:
        """Where a register chooses the levels, those that the capture leaves it at."""
        if (field := self.ratings.chosen_by) is None:
            return self.ratings.levels[0]
        history = self.timeline.history(0, self.timeline.moments[-1:])
        return self.ratings.levels[int(history.read(field)[0, 0])]

    def _volts_needed(self, levels: LogicLevels, high: bool) -> list[float]:
        return [(levels.high if high else levels.low) * vcc for vcc in self.ratings.supply or (1,)]

    def _note_supply(self, volts: float, high: bool) -> None:
        levels, volts = self.ratings.levels[0], round(volts, 1)
        supply = volts / (levels.high if high else levels.low)
        self.notes.append(
            f"{'A high' if high else 'A low'} of {volts:.1f} V suits the "
            f"{self.timeline.chip.title} only if its {self.ratings.supply_pin} is at "
            f"{'most' if high else 'least'} {supply:.1f} V, which the capture does not show."
        )

    def _report_level(self, margin: VoltageMargin, found: Measurement, high: bool) -> None:
        volts, limit = margin.show(found.value), margin.show(margin.limit)
        if high:
            text = f"{self.name} typically reaches only {volts}, and a high needs {limit} (VIH)"
            cure = "Drive it from a higher supply or through a level shifter."
            if self.pulled_up:
                cure = "Pull it up to a higher supply or, if it rises slowly, with less resistance."
        else:
            text = f"{self.name} typically falls only to {volts}, and a low needs {limit} (VIL)"
            cure = "Join the grounds with a short wire, and use a smaller series resistor"
            cure += " or a larger pull-up." if self.pulled_up else "."
        text += " at any supply that the chip allows." if self.ratings.supply else "."
        self.timeline.journal.add(
            "input-level", found.tick, text, cure, key=(self.name, high), fold=False
        )
