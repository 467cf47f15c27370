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
    jumps, origins, peaks = _smooth_wraps(values, steps)
    if not len(jumps):
        return jumps
    landed, last_step = values[jumps], steps[jumps - 1]
    straight = last_step <= 2 * steps[origins + 2] + _ROUNDING
    # An LED is dark before its first value, so a straight ramp may truly begin at its second.
    restarts = (landed <= 0) | (landed == values[origins])
    restarts |= straight & (landed == values[origins + 1])
    finished = (not rising) & (series.values[jumps - 1] == 0)  # a fade that reached black
    unintended = _comes_back(values, steps, jumps, peaks) | ~(restarts | finished)
    if (straight & (values[peaks] - landed > _LEAST_TRAVEL)).any():
        unintended &= ~straight  # the firmware counts round and round on purpose
    found: Column = jumps[unintended]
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


def _comes_back(values: Floats, steps: Floats, jumps: Column, peaks: Column) -> Mask:
    """Whether the fade turns, wraps back and goes down the way it came, as in breathing."""
    not_falling = np.append((steps >= 0).nonzero()[0], len(steps))
    returns = not_falling[not_falling.searchsorted(peaks, "right")]
    padded = np.append(values, [np.nan, np.nan])
    step, fall = steps[jumps - 1], padded[returns] - padded[returns + 1]
    near = abs(padded[returns] - values[jumps - 1]) <= step + _ROUNDING
    found: Mask = (
        near & (values[peaks] < _LEAST_TRAVEL) & (fall > 0) & (fall <= 2 * step + _ROUNDING)
    )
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
    )
