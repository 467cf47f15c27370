"""Was light asked for that a gate never let through, since the start or the last reset?"""

from typing import NamedTuple

from ledscope.analysis.checks.activity import (
    OutputActivity,
    activity_of,
    ends_in_a_preload,
    was_set,
)
from ledscope.analysis.checks.blockage import ClosedGate
from ledscope.analysis.checks.frames import PatternHistory
from ledscope.analysis.start import FRAMES_OF_A_RUN
from ledscope.analysis.timeline import Timeline
from ledscope.capture.messages import Message
from ledscope.chipkit.chip import AnyModel
from ledscope.chipkit.journal import Recording
from ledscope.chipkit.light import OutputFactor, Role
from ledscope.chipkit.memory import UNKNOWN
from ledscope.findings import Severity

_MOST_STRETCHES = 4  # between resets, from the last; firmware may reset with every frame


class NeverLit(NamedTuple):
    closed: ClosedGate
    positions: list[int]
    since: int  # the start of the capture, or the last reset
    first_asked: int
    severity: Severity

    def report(self) -> None:
        closed = self.closed
        verb = "stayed" if closed.written or closed.gate.pin else "was left at"
        text = f"Light was asked of {{outputs}}, but {closed.name} {verb} {closed.value}."
        closed.report(text, self.first_asked, self.severity, self.positions)


def find_never_lit(
    timeline: Timeline, recording: Recording[Message], first: int
) -> dict[OutputFactor, NeverLit]:
    if (last := _last_asked(timeline, first, recording.end)) is None:
        return {}
    model, since, activities = last
    found = {}
    for gate in timeline.chip.gates:
        held = {
            position: outputs
            for position, activity in enumerate(activities)
            if (outputs := _held_off(timeline, gate, activity, model, position))
        }
        if not held:
            continue
        position = min(held)
        closed = ClosedGate(timeline, model, gate, position, held[position])
        if closed.lost:
            continue
        activity = activities[position]
        severity = _severity(closed, activity, recording, since)
        found[gate] = NeverLit(closed, list(held), since, activity.first_asked or since, severity)
    return found


def _last_asked(
    timeline: Timeline, first: int, end: int
) -> tuple[AnyModel, int, list[OutputActivity]] | None:
    """Each reset starts afresh, so find the last stretch between them that asks for light."""
    resets = [(0, first), *timeline.journal.resets][-_MOST_STRETCHES:]
    model, until = timeline.model, end
    for event, since in reversed(resets):
        activities = [activity_of(timeline, p, since, until, model) for p in range(model.count)]
        if any(each.asked.any() for each in activities):
            return model, since, activities
        model, until = timeline.before(event), since - 1
    return None


def _held_off(
    timeline: Timeline, gate: OutputFactor, activity: OutputActivity, model: AnyModel, position: int
) -> list[int]:
    """The fitted outputs that a gate never let light."""
    if gate.role in (Role.SHUTDOWN, Role.SWITCH):
        return [] if activity.allowed[gate].any() else activity.asked.nonzero()[0].tolist()
    never_on = (activity.asked & ~activity.ever_on[gate]).nonzero()[0].tolist()
    offsets = {n: position * model.size + gate.fields[0].offset(n) for n in never_on}
    # A transfer that failed, or that a log cut short, may have set it.
    outputs = [n for n in never_on if model.origin[offsets[n]] != UNKNOWN]
    left = [n for n in outputs if not was_set(timeline, model, offsets[n])]
    return left or (outputs if gate.role is Role.ENABLE else [])


def _severity(
    closed: ClosedGate, activity: OutputActivity, recording: Recording[Message], since: int
) -> Severity:
    timeline, gate, outputs, end = closed.timeline, closed.gate, closed.outputs, recording.end
    patterns = PatternHistory(timeline, closed.position)
    if gate.role in (Role.ENABLE, Role.CURRENT) and activity.allowed[gate].any():
        # Other outputs work. These may be switched off on purpose, or have no LED.
        switched_off = closed.written and len(gate.fields) == 1
        # A mode such as DC asks for light on a whole group, of which only some may be fitted.
        by_mode = gate.role is Role.CURRENT and not activity.dimmed[outputs].any()
        if switched_off or by_mode or patterns.only_filled(outputs, since, end):
            return "info"
    if len(patterns.frames(outputs, since, end).ticks) < FRAMES_OF_A_RUN:
        # This may be a preloaded frame, with the gate about to open.
        turned_off = gate.role in (Role.SHUTDOWN, Role.SWITCH) and closed.written
        if turned_off and timeline.start == "running":
            return "info"
        if recording.ends_busy() or ends_in_a_preload(timeline, recording):
            return "info"
    return "warning" if closed.guessed else "error"
