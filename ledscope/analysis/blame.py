"""What made an output darker at some moment."""

from typing import NamedTuple

import numpy as np

from ledscope.analysis.timeline import Timeline
from ledscope.chipkit.events import RESET
from ledscope.chipkit.light import OutputFactor


class Darkening(NamedTuple):
    """The factor that took an output's light away, and what set it."""

    factor: OutputFactor
    by_reset: bool
    text: str  # `the write at 1.2ms that sets PWM to 0x00 (0/256)`


def darkening_at(timeline: Timeline, position: int, output: int, tick: int) -> Darkening:
    """`tick` is a moment at which the output's level fell."""
    around = timeline.history(position, np.array([tick - 1, tick]))

    def kept(factor: OutputFactor) -> float:
        shares = around.share(factor)
        before, after = shares[:, output % shares.shape[1]]
        return float(after / before) if before else 1.0

    factor, show = min(timeline.chip.factors, key=kept), timeline.clock.show_tick
    if factor.pin is not None:
        value = factor.text(around.pins[factor.pin][1])
        return Darkening(factor, False, f"{factor.name} going {value} at {show(tick)}")

    old, new = (image.tobytes() for image in around.images)
    value = factor.text(*(field.read(new, output) for field in factor.fields))
    model = timeline.at(tick)
    changed = [f for f in factor.fields if f.read(old, output) != f.read(new, output)]
    offsets = (field.offset(output) for field in changed or factor.fields)
    event = max(model.live_origin[position * model.size + offset] for offset in offsets)
    if event < 0:
        return Darkening(factor, False, f"{factor.name} becoming {value} at {show(tick)}")
    written = int(timeline.events.starts[event])
    if timeline.events.kinds[event] & RESET:
        return Darkening(factor, True, f"the reset at {show(written)}")
    text = f"the write at {show(written)} that sets {factor.name} to {value}"
    return Darkening(factor, False, text)
