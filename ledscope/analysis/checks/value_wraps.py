"""`value-wraps`: does a fade run past the end of its register's range?

A deliberate sawtooth wraps too. It starts again where it began, or goes on through the whole range.
"""

from typing import NamedTuple

import numpy as np

from ledscope.analysis.light_changes import LightChanges, Series, name_leds
from ledscope.arrays import Column, Floats, Mask
from ledscope.chipkit.light import OutputFactor, Role

FEWEST_STEPS = 6  # in one direction before the jump; random values almost never do that smoothly
_LEAST_TRAVEL = 0.5  # of the range, which the fade covers before it wraps
_ROUNDING = 2 / 256  # of the range: how far whole numbers stray from the curve that they follow
_BEND = 0.25  # of a step: how much a smooth curve may differ from its own forecast
_TOP = 255 / 256  # a value from here up is full scale
_BOTTOM = 0.15  # of the range, within which a fade from darkness has its first value
_SETTLED = 0.2  # of a curve's first step
_HELD = 2  # steps' time for which a value stays, if the fade has ended and not just the capture
_MOST_COMPARED = 64  # jumps that are compared with the other LEDs
_NARROWEST = 6  # bits of a current setting that firmware would fade


class _Wraps(NamedTuple):
    """Jumps that continue a rising curve, as places in a series."""

    jumps: Column
    origins: Column  # where the rise began
    peaks: Column  # where it ends, after the jump


def check_value_wraps(light: LightChanges) -> None:
    chip = light.timeline.chip
    for factor in (each for each in chip.factors if each.role in (Role.PATTERN, Role.CURRENT)):
        if not factor.fields or (field := factor.fields[0]).width < _NARROWEST:
            continue
        if not any(map(light.varies, factor.own_fields)):
            continue
        # A pattern's range can depend on a mode, which its share allows for.
        is_pattern = factor is chip.pattern
        shares = light.share([factor]) if is_pattern else light.read(field) / (1 << field.width)
        series = light.series(shares)
        for rising in (True, False):
            if len(jumps := _overshoots(series, rising)):
                _report(light, factor, series, jumps, rising)


def _overshoots(series: Series, rising: bool) -> Column:
    """A fade that falls below zero is judged upside down."""
    values = series.values if rising else _TOP - series.values
    steps = np.diff(values, prepend=0)
    steps[series.opens_run] = 0
    wraps = _smooth_wraps(values, steps)
    if not len(wraps.jumps):
        return wraps.jumps
    faded_out = (not rising) & (series.values[wraps.jumps - 1] == 0)
    deliberate = faded_out | _is_sawtooth(series, values, steps, wraps)
    proven = _comes_back(values, steps, wraps)
    if rising:
        proven |= _others_stay_up(series, steps, wraps)
    found: Column = wraps.jumps[~deliberate | proven]
    return found


def _others_stay_up(series: Series, steps: Floats, wraps: _Wraps) -> Mask:
    """Whether the jump is the last step of a fade that leaves its other LEDs at their brightest.

    Alone, a fade to exactly 256 looks like a fade and then "off". That would darken them all.
    """
    ticks, last = series.ticks, np.append(series.opens_run[1:], True)
    pace = ticks[wraps.jumps] - ticks[wraps.jumps - 1]
    next_changes = np.where(last, series.run_ends, np.roll(ticks, -1))
    held = next_changes[wraps.jumps] - ticks[wraps.jumps] >= _HELD * pace
    found = np.zeros(len(pace), bool)
    for n in (held & (series.values[wraps.jumps] == 0)).nonzero()[0][:_MOST_COMPARED].tolist():
        jump = wraps.jumps[n]
        others = ((ticks == ticks[jump]) & (steps > 0)).nonzero()[0]
        others = others[next_changes[others] - ticks[jump] >= _HELD * pace[n]]
        # Those of the same fade rose with each of its last steps, and are dimmer in proportion.
        # In a chase, the next LED is only behind, and rises by the same steps.
        others = others[steps[others] < steps[jump] + 1]
        for back in range(1, FEWEST_STEPS):
            earlier = others - back
            others = others[(ticks[earlier] == ticks[jump - back]) & (steps[earlier] > 0)]
        found[n] = len(others) > 0
    return found


def _is_sawtooth(series: Series, values: Floats, steps: Floats, wraps: _Wraps) -> Mask:
    """Whether each jump is, or may well be, the start of another tooth."""
    jumps, origins, peaks = wraps
    landed, last_step = values[jumps], steps[jumps - 1]
    straight = last_step <= 2 * steps[origins + 2] + _ROUNDING
    # An LED is dark before its first value, so a straight ramp may truly begin at its second.
    restarts = (landed <= 0) | (landed == values[origins])
    restarts |= straight & (landed == values[origins + 1])

    # A curve that has all but come to rest, like a dying spark, is finished before the jump.
    restarts |= _SETTLED * steps[origins + 2] > last_step

    pace = series.ticks[jumps] - series.ticks[jumps - 1]
    cut_off = series.run_ends[peaks] - series.ticks[peaks] < _HELD * pace
    # A counter that wraps on purpose may be caught at any point of its range.
    began_midway = values[origins + 1] > _BOTTOM
    counts_on = np.where(peaks > jumps, cut_off | began_midway, cut_off & began_midway)
    counts_round = straight & (values[peaks] - landed > _LEAST_TRAVEL)
    # A counter behind a gamma curve lands close to zero, and sets off slowly again.
    gentle = ~straight & (landed <= _ROUNDING + _BEND * last_step)
    starts_slowly = (peaks > jumps) & (2 * np.append(steps, 0)[jumps + 1] < last_step)

    # What one LED shows of the firmware's intent holds for the others.
    found: Mask = restarts | straight & (counts_on | counts_round.any())
    found |= gentle & (cut_off | (gentle & starts_slowly).any())
    return found


def _smooth_wraps(values: Floats, steps: Floats) -> _Wraps:
    jumps = (steps < -_LEAST_TRAVEL).nonzero()[0]
    jumps = jumps[jumps > FEWEST_STEPS]
    for back in range(1, FEWEST_STEPS + 1):
        jumps = jumps[(steps[jumps - back] > 0) & (steps[jumps - back] <= _LEAST_TRAVEL)]
    if not len(jumps):
        return _Wraps(jumps, jumps, jumps)
    breaks = np.append(((steps <= 0) | (steps > _LEAST_TRAVEL)).nonzero()[0], len(steps))
    place = breaks.searchsorted(jumps)
    origins, peaks = breaks[place - 1], breaks[place + 1] - 1
    recent = [steps[jumps - back] for back in (4, 3, 2, 1)] + [steps[jumps] + 1]
    smooth = values[jumps - 1] - values[origins] >= _LEAST_TRAVEL
    for older, old, new in zip(recent, recent[1:], recent[2:], strict=False):
        smooth &= abs(new - (2 * old - older)) <= _ROUNDING + _BEND * old
    return _Wraps(jumps[smooth], origins[smooth], peaks[smooth])


def _comes_back(values: Floats, steps: Floats, wraps: _Wraps) -> Mask:
    """Whether the fade turns, wraps back and goes down the way it came, as in breathing."""
    jumps, _, peaks = wraps
    not_falling = np.append((steps >= 0).nonzero()[0], len(steps))
    returns = not_falling[not_falling.searchsorted(peaks, "right")]
    padded = np.append(steps, [0, 0])
    step, back, fall = steps[jumps - 1], padded[returns], -padded[returns + 1]
    near = abs(values.take(returns, mode="clip") - values[jumps - 1]) <= step + _ROUNDING
    goes_down = (fall > 0) & (fall <= 2 * step + _ROUNDING)
    found: Mask = (back > _LEAST_TRAVEL) & near & goes_down
    return found


def _report(
    light: LightChanges, factor: OutputFactor, series: Series, jumps: Column, rising: bool
) -> None:
    timeline, chip = light.timeline, light.timeline.chip
    jump = int(jumps[series.ticks[jumps].argmin()])
    position, output = divmod(int(series.leds[jump]), len(chip.outputs))
    images = timeline.history(position, series.ticks[jump - 3 : jump + 1]).images
    register = chip.registers.at[factor.fields[0].offset(output)]
    element = register.element_at(factor.fields[0].offset(output))
    if len(factor.own_fields) > 1:
        numbers = [register.value_in(image.tobytes(), element) for image in images]
    else:
        numbers = [factor.fields[0].read(image.tobytes(), output) for image in images]
    words, names = name_leds(timeline, series.leds[jumps])
    ticks = sorted(set(series.ticks[jumps].tolist()))
    *before, landed = (f"0x{number:02X}" for number in numbers)
    end, result = ("top", "dark") if rising else ("bottom", "bright")
    timeline.journal.add(
        "value-wraps",
        ticks[0],
        f"The fade of {factor.name} on {words} runs {', '.join(before)} and then {landed}. That "
        f"is its curve going on past the {end} of the range, so the light jumps to {result}.",
        f"Clamp the value at {'full scale' if rising else '0'} before it is written.",
        key=(factor, rising),
        count=len(ticks),
        ticks=ticks,
        outputs=names,
        cause="pwm-resolution" if timeline.journal.has("pwm-resolution") else None,
    )
