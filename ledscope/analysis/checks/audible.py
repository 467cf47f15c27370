"""`audible-pwm`: are LEDs dimmed at a frequency at which capacitors whine?"""

import numpy as np

from ledscope.analysis.timeline import Timeline
from ledscope.arrays import Floats
from ledscope.capture.base import Ticks
from ledscope.units import show_hertz

AUDIBLE = (300, 18_000)  # hertz


def check_audible(timeline: Timeline) -> None:
    chip, moments = timeline.chip, timeline.moments
    for position in range(timeline.count):
        ticks, hertz, known_from = _frequencies(timeline, position)
        audible = (hertz >= AUDIBLE[0]) & (hertz <= AUDIBLE[1])
        if not audible.any():
            continue
        rows = np.maximum(ticks.searchsorted(moments, "right") - 1, 0)
        for piece, history in timeline.histories(
            position, moments[audible[rows] & (moments >= known_from)]
        ):
            duty = chip.light(history)[0]
            if (dimmed := ((duty > 0) & (duty < 1)).any(axis=1)).any():
                tick = int(piece[dimmed.argmax()])
                _report(timeline, tick, hertz[ticks.searchsorted(tick, "right") - 1])
                return


def _frequencies(timeline: Timeline, position: int) -> tuple[Ticks, Floats, int]:
    """The PWM frequency from each tick on, and the tick from which it is more than a guess."""
    formula, first = timeline.chip.pwm_hertz, timeline.journal.first_tick
    if formula is None:  # a pulsed pin does the dimming
        changes = timeline.events.pin_changes if timeline.clock.timed else []
        ticks = np.array([change.start for change in changes], np.int64)
        return ticks, np.array([change.hertz or 0.0 for change in changes]), first
    ticks, history = timeline.journal.changes_of(formula.fields, position)
    hertz = formula.value(*map(history.read, formula.fields))[:, 0].astype(float)
    if timeline.start == "power-on":
        return ticks, hertz, first
    model = timeline.model
    origin = min(model.live_origin[position * model.size + f.offset()] for f in formula.fields)
    if origin < 0:
        return ticks, np.zeros(len(ticks)), first
    return ticks, hertz, int(timeline.events.starts[origin])


def _report(timeline: Timeline, tick: int, hertz: float) -> None:
    formula = timeline.chip.pwm_hertz
    means = f", with {' and '.join(field.name for field in formula.fields)}" if formula else ""
    timeline.journal.add(
        "audible-pwm",
        tick,
        f"The LEDs are dimmed at {show_hertz(hertz, 3)}, where ceramic capacitors can whine.",
        f"Choose a frequency above 18 kHz{means}.",
    )
