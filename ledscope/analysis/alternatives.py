"""How the LEDs would differ if a device were another chip that its traffic fits as well."""

from functools import cache

import numpy as np

from ledscope.chipkit.chip import Chip
from ledscope.chipkit.light import RegisterHistory


@cache
def counterparts(chip: Chip, other: Chip) -> dict[int, int]:
    """For each output of `chip`, the output of `other` that the same bytes would drive, if any."""

    def places(of: Chip) -> list[tuple[int, int]]:
        field = of.pattern.fields[0]
        return list(zip(field.offsets, field.shifts, strict=True))

    theirs = {place: output for output, place in enumerate(places(other))}
    return {output: theirs[place] for output, place in enumerate(places(chip)) if place in theirs}


def outputs_in_doubt(chip: Chip, other: Chip, moment: RegisterHistory) -> set[int]:
    """Those whose light, and not just whose name, would differ on the other chip."""
    image = np.frombuffer(other.registers.defaults, np.uint8).copy()
    shared = min(len(image), moment.images.shape[1])
    image[:shared] = moment.images[0, :shared]
    ours = chip.light(moment)[1][0]
    theirs = other.light(RegisterHistory(image[None], moment.pins))[1][0]
    pairs = counterparts(chip, other)
    would_be = [theirs[pairs[output]] if output in pairs else 0 for output in range(len(ours))]
    return set(np.flatnonzero(~np.isclose(ours, would_be)).tolist())
