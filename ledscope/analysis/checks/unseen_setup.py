"""`unseen-setup`: what had to be assumed, because the capture starts mid-run?"""

import numpy as np

from ledscope.analysis.checks.activity import activity_of
from ledscope.analysis.timeline import Timeline
from ledscope.chipkit.light import RegisterHistory
from ledscope.chipkit.memory import UNKNOWN


def check_unseen_setup(timeline: Timeline, first: int) -> None:
    if timeline.start != "running":
        return
    chip, model, resets = timeline.chip, timeline.model, timeline.journal.resets
    if resets and activity_of(timeline, 0, first, resets[0].tick - 1, None).asked.any():
        model = timeline.before(resets[0].event)
    elif timeline.journal.power_losses:
        model = timeline.before(timeline.journal.power_losses[0].event)
    unknown = np.array(model.live_origin).reshape(model.count, -1) == UNKNOWN
    guessed = [
        g for g in chip.gates if len(g.fields) == 1 and unknown[:, g.fields[0].offsets].any()
    ]
    if not guessed:
        return
    assumed = [f"{gate.name} = {gate.text(gate.on[0])}" for gate in guessed]
    now = model.snapshot(staged=True)
    never_written = unknown & (np.array(model.origin).reshape(model.count, -1) < 0)
    defaults = np.frombuffer(chip.registers.defaults, np.uint8)
    cold = RegisterHistory(np.where(never_written, defaults, now.images), {})
    dark = [gate.name for gate in guessed if not cold.share(gate).all()]
    dimmer = [gate.name for gate in guessed if (cold.share(gate) < now.share(gate)).any()]
    outcome = "the outputs would be as shown"
    if dark:
        outcome = f"the LEDs are dark, because {' and '.join(dark)} never left the default"
    elif dimmer:
        outcome = f"the default of {' and '.join(dimmer)} makes the LEDs dimmer than shown"
    timeline.journal.add(
        "unseen-setup",
        first,
        f"The capture does not show the chip being set up, so this is assumed: "
        f"{'; '.join(assumed + timeline.guesses)}. If it really starts at power-on, {outcome}.",
    )
