"""What each output was asked for and given, over a stretch of the capture."""

from dataclasses import dataclass

import numpy as np

from ledscope.analysis.start import FRAMES_OF_A_RUN
from ledscope.analysis.timeline import Timeline
from ledscope.arrays import Column, Mask
from ledscope.capture.base import Ticks
from ledscope.capture.messages import Message
from ledscope.chipkit.chip import AnyModel
from ledscope.chipkit.events import UPDATE, WRITE
from ledscope.chipkit.journal import Recording
from ledscope.chipkit.light import OutputFactor, RegisterHistory


@dataclass
class OutputActivity:
    """What happened to each output of a chip between two moments."""

    asked: Mask
    dimmed: Mask  # asked for less than all the time
    lit: Mask
    allowed: dict[OutputFactor, Mask]  # the factor let light through while it was asked for
    ever_on: dict[OutputFactor, Mask]
    first_asked: int | None = None


def activity_of(
    timeline: Timeline, position: int, first: int, last: int, final: AnyModel | None
) -> OutputActivity:
    """With `final`, what it has staged counts as asked for."""
    chip, moments = timeline.chip, timeline.moments
    gates = chip.gates

    fitted = np.array([(position, n) not in timeline.spec.unused for n in range(len(chip.outputs))])

    def none() -> Mask:
        return np.zeros(len(chip.outputs), bool)

    found = OutputActivity(
        none(), none(), none(), {gate: none() for gate in gates}, {gate: none() for gate in gates}
    )

    def take(tick: Ticks, history: RegisterHistory) -> None:
        pattern = history.share(chip.pattern)
        lit = asked = (pattern > 0) & fitted
        if found.first_asked is None and asked.any():
            found.first_asked = int(tick[asked.any(axis=1).argmax()])
        for gate in gates:
            on = history.share(gate) > 0
            found.ever_on[gate] |= on.any(axis=0)
            found.allowed[gate] |= (asked & on).any(axis=0)
            lit = lit & on
        found.asked |= asked.any(axis=0)
        found.dimmed |= (asked & (pattern < 1)).any(axis=0)
        found.lit |= lit.any(axis=0)

    span = moments[moments.searchsorted(first) : moments.searchsorted(last, "right")]
    for ticks, history in timeline.histories(position, span):
        take(ticks, history)
        settled = found.lit[fitted].all() or (
            not timeline.journal.wiped
            and found.lit.any()
            and all(found.ever_on[gate].all() for gate in gates)
        )
        if settled:
            return found
    if final is not None:
        staged = final.snapshot(staged=True)
        pins = {role: high[:1] for role, high in staged.pins.items()}
        writes = [final.origin[position * final.size + a] for a in chip.pattern.fields[0].offsets]
        tick = timeline.events.ends[max(writes)] if max(writes) >= 0 else last
        lit = found.lit.copy()
        take(np.array([tick]), RegisterHistory(staged.images[position][None], pins))
        found.lit = lit
    return found


def pattern_writes(timeline: Timeline) -> Column:
    """The events that write to the registers which ask for light."""
    return np.flatnonzero(timeline.events.writes_to(timeline.chip.pattern_registers))


def ends_in_a_preload(timeline: Timeline, recording: Recording[Message]) -> bool:
    """Whether the capture ends just as a first frame is staged, with its update still to come."""
    events, resets = timeline.events, timeline.journal.resets
    if not recording.ends_at_once():
        return False
    writes = pattern_writes(timeline)
    writes = writes[writes > (resets[-1].event if resets else -1)]
    staged = not timeline.chip.pattern_registers.isdisjoint(timeline.chip.registers.waits_for)
    if not (staged and len(writes)) or (events.kinds[writes[-1] :] & UPDATE).any():
        return False
    return int(np.bincount(events.effects[writes, 1]).max()) < FRAMES_OF_A_RUN


def was_set(timeline: Timeline, model: AnyModel, offset: int) -> bool:
    """Written by the firmware, rather than left alone or only read."""
    return model.written(offset) and bool(timeline.events.kinds[model.origin[offset]] & WRITE)
