"""Did the pattern keep changing while a mode, such as DC in place of PWM, overruled it?"""

import numpy as np

from ledscope.analysis.checks.frames import PatternHistory
from ledscope.analysis.checks.stretches import describe_stretch, stretches_of
from ledscope.analysis.start import FRAMES_OF_A_RUN
from ledscope.analysis.timeline import Timeline


def check_overruled(timeline: Timeline, position: int, end: int) -> None:
    chip, pattern = timeline.chip, timeline.chip.pattern
    if not (modes := pattern.fields[len(pattern.on) :]):
        return
    ticks, history = timeline.journal.changes_of(modes, position)
    settings = [history.read(mode) for mode in modes]
    full, none = (
        pattern.share(*pattern.on, *settings),
        pattern.share(*(0 for _ in pattern.on), *settings),
    )
    patterns = PatternHistory(timeline, position)
    for stretch in stretches_of(timeline, ticks, np.asarray((full == none) & (none > 0)), end):
        if stretch.brief:
            continue
        outputs = [n for n in stretch.outputs if (position, n) not in timeline.spec.unused]
        frames = patterns.frames(outputs, stretch.first, stretch.stop) if outputs else None
        if frames is None or len(frames.ticks) < FRAMES_OF_A_RUN:
            continue
        model = timeline.at(frames.ticks[0])
        value = pattern.text(*(model.read(f, position, frames.outputs[0]) for f in pattern.fields))
        filled = stretch.spares_some and patterns.only_filled(
            frames.outputs, stretch.first, stretch.stop
        )
        timeline.journal.add(
            "invalid-setting",
            frames.ticks[0],
            f"{frames.describe()} went to {chip.outputs.describe(frames.outputs)} with no effect, "
            f"{describe_stretch(timeline, frames, stretch)}, since {pattern.name} is {value}.",
            f"Clear {modes[-1].name} for the outputs that are to be dimmed by {pattern.name}.",
            key=pattern,
            severity="info" if filled else "warning",
            outputs=chip.output_names(frames.outputs),
            device=timeline.labels[position],
        )
