"""`byte-order`: would a jumpy fade be smooth with its bytes, or its bits, the other way round?"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ledscope.analysis.light_changes import LightChanges, Series, name_leds
from ledscope.arrays import Column, Mask
from ledscope.chipkit.datasheet import Datasheet
from ledscope.chipkit.fields import FieldLocation

FEWEST_VALUES = 8  # with fewer, random values look like a fade too often
_FEWEST_TURNS = 3  # changes of direction beyond those that the smooth reading has
_MORE_TURNS = 3  # times as many as the smooth reading has
_SMOOTH = 0.75  # of a fade's steps are much like the step before
_BEND = 0.35  # of a step: how much the next may differ and still be like it

_MIRRORED = np.array([int(f"{byte:08b}"[::-1], 2) for byte in range(256)])


class _Reading(NamedTuple):
    """Another way to read the values."""

    size: int  # bytes of a value
    words: str
    read: Callable[[Column], Column]


def _swap_bytes(values: Column) -> Column:
    swapped: Column = values >> 8 | (values & 0xFF) << 8
    return swapped


def _mirror_each_byte(values: Column) -> Column:
    mirrored: Column = _MIRRORED[values >> 8] << 8 | _MIRRORED[values & 0xFF]
    return mirrored


_SWAPPED = _Reading(2, "its two bytes swapped", _swap_bytes)
_READINGS = (
    _Reading(1, "its bits reversed", _MIRRORED.take),
    _SWAPPED,
    _Reading(2, "the bits of each byte reversed", _mirror_each_byte),
    _Reading(2, "all 16 bits reversed", lambda values: _swap_bytes(_mirror_each_byte(values))),
)


def check_byte_order(light: LightChanges) -> None:
    field = _whole_values(light.timeline.chip)
    if field is None or not light.varies(field):
        return
    series = light.series(light.read(field))
    firsts = series.opens_run.nonzero()[0]
    # The value that an LED starts with is no part of a fade, so a bend needs three values after it.
    counted = np.ones(len(series.values) + 2, bool)
    counted[firsts] = counted[firsts + 1] = counted[firsts + 2] = False
    counted = counted[:-2]
    bends = np.add.reduceat(counted, firsts)
    turns = np.add.reduceat(_turns(_steps(series.values)) & counted, firsts)
    jumpy = (bends >= FEWEST_VALUES - 2) & (turns >= _FEWEST_TURNS)
    if not jumpy.any():
        return

    found: dict[_Reading, Column] = {}
    for reading in (each for each in _READINGS if 8 * each.size == field.width):
        steps = _steps(reading.read(series.values))
        fewer = _MORE_TURNS * np.add.reduceat(_turns(steps) & counted, firsts) + _FEWEST_TURNS
        if (likely := jumpy & (turns >= fewer)).any():
            smooth = np.add.reduceat(_like_the_last(steps) & counted, firsts) >= _SMOOTH * bends
            found[reading] = firsts[likely & smooth]
    best = max(found, key=lambda reading: len(found[reading]), default=None)
    if best is not None and len(found[best]):
        _report(light, series, found[best], best)


def _whole_values(chip: Datasheet) -> FieldLocation | None:
    """The registers that hold the pattern, as whole numbers. None if it is not a brightness."""
    own = chip.pattern.own_fields
    if sum(field.width for field in own) < 8:
        return None
    registers = [chip.registers.at[offset] for offset in own[0].offsets]
    offsets = tuple(
        register.offset + register.size * register.element_at(offset)
        for register, offset in zip(registers, own[0].offsets, strict=True)
    )
    return FieldLocation(chip.pattern.name, 8 * registers[0].size, offsets, (0,) * len(offsets))


def _steps(values: Column) -> Column:
    return np.diff(values.astype(np.int32), prepend=np.int32(0))


def _turns(steps: Column) -> Mask:
    rises = steps > 0
    found: Mask = rises != np.roll(rises, 1)
    return found


def _like_the_last(steps: Column) -> Mask:
    """A difference of one is only rounding."""
    last = np.roll(steps, 1)
    found: Mask = abs(steps - last) <= _BEND * np.maximum(abs(steps), abs(last)) + 1
    return found


def _report(light: LightChanges, series: Series, firsts: Column, reading: _Reading) -> None:
    timeline, chip = light.timeline, light.timeline.chip
    words, names = name_leds(timeline, series.leds[firsts])
    first = int(firsts[series.ticks[firsts + 1].argmin()])
    sent = series.values[first + 2 : first + 6]

    def listed(values: Column) -> str:
        return " ".join(f"{value:0{2 * reading.size}X}" for value in values.tolist())

    if reading is not _SWAPPED:
        cure = "Send the most significant bit first: check the bit order that the port is set to."
    else:
        leading = "high" if timeline.model.high_byte_first else "low"
        cure = f"Send the {leading} byte of each value first."
    timeline.journal.add(
        "byte-order",
        int(series.ticks[first + 1]),
        f"The {chip.pattern.name} of {words} jumps about ({listed(sent)}), but is a smooth fade "
        f"with {reading.words} ({listed(reading.read(sent))}).",
        cure,
        outputs=names,
    )
