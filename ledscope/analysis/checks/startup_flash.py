"""`startup-flash`: are the outputs on before the chip has any data?

This concerns only chips whose datasheet gives the pattern no value at power-on.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from ledscope.analysis.timeline import Timeline
from ledscope.arrays import Mask
from ledscope.capture.messages import PinChange
from ledscope.chipkit.chip import AnyModel
from ledscope.chipkit.events import WRITE
from ledscope.chipkit.light import OutputFactor
from ledscope.chipkit.memory import UNKNOWN
from ledscope.units import show_time

VISIBLE = 0.005  # seconds; a single flash that is shorter goes unnoticed
_SLACK = 1.1  # a pin's rests that are within this ratio belong to one rhythm


class UndefinedLight(NamedTuple):
    """A time for which outputs showed whatever the chip happened to hold."""

    first: int  # ticks
    stop: int
    outputs: list[int]


def check_startup_flash(timeline: Timeline, end: int) -> None:
    if (shown := undefined_light(timeline, end)) is None:
        return
    chip, clock = timeline.chip, timeline.clock
    gate = _last_gate_to_open(timeline, shown)
    doubt = "" if timeline.journal.told_start else " If it was running before, add --start running."
    timeline.journal.add(
        "startup-flash",
        shown.first,
        f"{gate.name} lets {chip.outputs.describe(shown.outputs)} light for "
        f"{show_time(clock.seconds(shown.stop - shown.first), 3)} before the chip has any data, "
        f"so they show whatever it held at power-on.{doubt}",
        f"Keep the outputs off with {gate.name} until a first frame is in place."
        + (" A resistor can hold the pin while the controller starts." if gate.pin else ""),
        outputs=chip.output_names(shown.outputs),
    )


def undefined_light(timeline: Timeline, end: int) -> UndefinedLight | None:
    """None unless it lasts long enough to be seen, and the capture shows that it happened."""
    if not timeline.clock.timed or not _starts_at_power_on(timeline):
        return None
    if _has_data(timeline.before(0)):
        return None
    stop = _first_data(timeline, end)
    ticks = timeline.moments[: timeline.moments.searchsorted(stop)]
    history = timeline.history(0, ticks)
    let_through: Mask = np.ones((len(ticks), len(timeline.chip.outputs)), bool)
    for gate in timeline.chip.gates:
        let_through &= history.share(gate) > 0
    ends, on = np.append(ticks[1:], stop)[: len(ticks)], let_through.any(axis=1)
    if (ends - ticks)[on].sum() <= timeline.clock.ticks(VISIBLE):
        return None
    outputs = np.flatnonzero(let_through.any(axis=0)).tolist()
    return UndefinedLight(int(ticks[on][0]), int(ends[on][-1]), outputs)


def _starts_at_power_on(timeline: Timeline) -> bool:
    chip = timeline.chip
    if chip.shutdown is not None:
        return timeline.start == "power-on"
    # With only pins to hold the outputs off, nothing can be said unless they were captured.
    if not chip.gates or any(gate.pin not in timeline.pins for gate in chip.gates):
        return False
    if timeline.journal.told_start:
        return timeline.start == "power-on"
    return any(_opens_once(timeline, g, timeline.pins[g.pin]) for g in chip.gates if g.pin)


def _opens_once(timeline: Timeline, gate: OutputFactor, changes: list[PinChange]) -> bool:
    """Whether a pin holds the outputs off at first, and not as part of blinking or dimming."""
    if len(changes) < 2 or gate.share(changes[0].high):
        return False
    held_off, opening = changes[1].start - changes[0].start, changes[1]
    if opening.hertz and timeline.clock.seconds(held_off) <= _SLACK / opening.hertz:
        return False
    ticks, high = timeline.gate_pins[opening.role]
    rests = np.diff(ticks)[1:][gate.share(high[1:-1]) == 0]
    return bool(np.count_nonzero(_SLACK * rests >= held_off) < 2)


def _has_data(model: AnyModel) -> bool:
    origins = np.frombuffer(model.live_origin, np.intc).reshape(model.count, -1)
    return bool((origins[:, list(model.chip.pattern.fields[0].offsets)] != UNKNOWN).any())


def _first_data(timeline: Timeline, end: int) -> int:
    """When the first data went live. It usually comes early, so the search starts there."""
    events = timeline.events
    # A loss of power makes the data unknown again, so the search ends there.
    last = next((loss.event for loss in timeline.journal.power_losses), len(events))
    stop = int((events.kinds & WRITE != 0).argmax()) + 1
    while stop < last and not _has_data(timeline.before(stop)):
        stop *= 2
    counts = range(1, min(stop, last) + 1)
    index = bisect_left(counts, True, key=lambda count: _has_data(timeline.before(count)))
    return int(events.ends[index]) if index < len(counts) else end


def _last_gate_to_open(timeline: Timeline, shown: UndefinedLight) -> OutputFactor:
    before = timeline.history(0, np.array([shown.first - 1]))
    gates = timeline.chip.gates
    return next((gate for gate in gates if not before.share(gate).any()), gates[0])
