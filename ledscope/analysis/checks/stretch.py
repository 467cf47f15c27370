"""What each output was asked for and given, over a stretch of the capture."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ledscope.analysis.timeline import Timeline
from ledscope.chips.description import Stage, View
from ledscope.chips.model import WRITE, Model

Mask = NDArray[np.bool_]


@dataclass
class Stretch:
    """What happened to each output of a chip between two moments."""

    asked: Mask
    dimmed: Mask  # asked for less than all the time
    lit: Mask
    allowed: dict[Stage, Mask]  # the stage let light through while it was asked for
    ever_on: dict[Stage, Mask]
    first_asked: int | None = None


def stretch_of(
    timeline: Timeline, position: int, first: int, last: int, final: Model | None
) -> Stretch:
    """With `final`, what it has staged counts as asked for."""
    chip, moments = timeline.chip, timeline.moments
    gates = [stage for stage in chip.stages if stage is not chip.pattern]

    def none() -> Mask:
        return np.zeros(len(chip.outputs), bool)

    found = Stretch(none(), none(), none(), {s: none() for s in gates}, {s: none() for s in gates})

    def take(tick: NDArray[np.int64], view: View) -> None:
        pattern = view.factor(chip.pattern)
        lit = asked = pattern > 0
        if found.first_asked is None and asked.any():
            found.first_asked = int(tick[asked.any(axis=1).argmax()])
        for stage in gates:
            on = view.factor(stage) > 0
            found.ever_on[stage] |= on.any(axis=0)
            found.allowed[stage] |= (asked & on).any(axis=0)
            lit = lit & on
        found.asked |= asked.any(axis=0)
        found.dimmed |= (asked & (pattern < 1)).any(axis=0)
        found.lit |= lit.any(axis=0)

    span = moments[moments.searchsorted(first) : moments.searchsorted(last, "right")]
    for ticks, view in timeline.views(position, span):
        take(ticks, view)
        settled = found.lit.all() or (
            not timeline.journal.wiped
            and found.lit.any()
            and all(found.ever_on[stage].all() for stage in gates)
        )
        if settled:
            return found
    if final is not None:
        staged = final.view(staged=True)
        pins = {role: high[:1] for role, high in staged.pins.items()}
        writes = [final.origin[position * final.size + a] for a in chip.pattern.taps[0].addresses]
        tick = timeline.items[max(writes)].end if max(writes) >= 0 else last
        lit = found.lit.copy()
        take(np.array([tick]), View(staged.images[position][None], pins))
        found.lit = lit
    return found


def was_set(timeline: Timeline, model: Model, address: int) -> bool:
    """Written by the firmware, rather than left alone or only read."""
    return model.written(address) and bool(timeline.touch(model.origin[address])[0] & WRITE)
