"""Was light asked for that a gate never let through?"""

from typing import NamedTuple

import numpy as np

from ledscope.analysis.checks.activity import OutputActivity, activity_of, was_set
from ledscope.analysis.timeline import Timeline
from ledscope.analysis.why import cure, in_turn
from ledscope.chipkit.chip import AnyModel
from ledscope.chipkit.events import UPDATE, WRITE
from ledscope.chipkit.light import OutputFactor, Role
from ledscope.chipkit.memory import UNKNOWN
from ledscope.units import show_ranges

_CODES = {
    Role.SHUTDOWN: "shutdown",
    Role.SWITCH: "outputs-disabled",
    Role.ENABLE: "outputs-disabled",
    Role.CURRENT: "zero-current",
}
_FRAMES_OF_A_RUN = 3  # updates that show a chip at work, rather than a set-up's one frame


class _Blocked(NamedTuple):
    outputs: list[int]
    deliberate: bool = False


def check_held_off(timeline: Timeline, first: int, end: int) -> None:
    if (last := _last_asked(timeline, first, end)) is None:
        return
    (model, activities), gates, journal = last, timeline.chip.gates, timeline.journal
    asked = min(each.first_asked for each in activities if each.first_asked is not None)
    if max(model.reset_by) < 0 and not journal.told_start and _slept_first(timeline, asked):
        gates = tuple(gate for gate in gates if gate.pin)
        journal.add(
            "unseen-setup",
            first,
            "The chip is sent light and then put to sleep, with no wake-up before. The capture "
            "probably starts mid-run; if it really starts at power-on, the LEDs were never lit.",
            "To see the LEDs before the sleep, add --start running.",
        )
    for gate in gates:
        found = [_blocked(timeline, gate, each, model, p) for p, each in enumerate(activities)]
        if positions := [position for position, each in enumerate(found) if each.outputs]:
            tick = activities[positions[0]].first_asked or asked
            _report(timeline, model, gate, positions, found[positions[0]], tick)


def _last_asked(
    timeline: Timeline, first: int, end: int
) -> tuple[AnyModel, list[OutputActivity]] | None:
    """Each reset starts afresh, so find the last stretch between them that asks for light."""
    resets = [(0, first), *timeline.journal.resets][-4:]
    model, until = timeline.model, end
    for event, since in reversed(resets):
        activities = [activity_of(timeline, p, since, until, model) for p in range(model.count)]
        if any(each.asked.any() for each in activities):
            return model, activities
        model, until = timeline.before(event), since - 1
    return None


def _slept_first(timeline: Timeline, asked: int) -> bool:
    """Light, then a sleep, and no wake-up before: the capture began with the chip running."""
    events, shutdown = timeline.events, timeline.chip.shutdown
    if shutdown is None:
        return False
    offset = shutdown.fields[0].offset()
    writes = ((events.kinds & WRITE != 0) & events.touching(offset, offset + 1)).nonzero()[0]
    if not len(writes) or events.starts[writes[0]] < asked:
        return False
    model = timeline.before(int(writes[0]) + 1)
    gates = (gate for gate in timeline.chip.gates if gate.role in (Role.ENABLE, Role.CURRENT))
    set_up = any(model.written(offset) for gate in gates for offset in gate.fields[0].offsets)
    if set_up and np.count_nonzero(events.kinds[: writes[0]] & UPDATE) < _FRAMES_OF_A_RUN:
        return False  # a set-up that ends with the bit the wrong way round
    return not any(state.snapshot().share(shutdown).any() for state in (timeline.before(0), model))


def _blocked(
    timeline: Timeline, gate: OutputFactor, activity: OutputActivity, model: AnyModel, position: int
) -> _Blocked:
    """The outputs that a gate never let light."""
    if gate.role in (Role.SHUTDOWN, Role.SWITCH):
        return _Blocked(
            [] if activity.allowed[gate].any() else activity.asked.nonzero()[0].tolist()
        )
    never_on = (activity.asked & ~activity.ever_on[gate]).nonzero()[0].tolist()
    offsets = {n: position * model.size + gate.fields[0].offset(n) for n in never_on}
    # A transfer that failed, or that a log cut short, may have set it.
    outputs = [n for n in never_on if model.origin[offsets[n]] != UNKNOWN]
    left = [n for n in outputs if not was_set(timeline, model, offsets[n])]
    if gate.role is Role.ENABLE:
        return _Blocked(left or outputs, not left and bool(activity.allowed[gate].any()))
    # DC mode asks for light on a whole group, of which only some may be fitted.
    return _Blocked(left, bool(activity.lit.any() and not activity.dimmed[left].any()))


def _describe_blocker(
    timeline: Timeline, model: AnyModel, gate: OutputFactor, position: int, output: int
) -> tuple[str, bool]:
    """What held an output off, and whether that rests on a guess."""
    if gate.pin is not None:
        return f"{gate.name} stayed {gate.text(1 - gate.on[0])}", False
    place = gate.fields[0].offset(output)
    register, offset = timeline.chip.registers.at[place], position * model.size + place
    name = register.name if register.per_output else timeline.chip.name_byte(place)
    value = gate.text(*(model.read(field, position, output) for field in gate.fields))
    verb = "stayed" if was_set(timeline, model, offset) else "was left at"
    if timeline.journal.sure_of(model.origin[offset]):
        return f"{gate.name} in {name} {verb} {value}", False
    return f"{gate.name} in {name} {verb} {value}, if the capture starts at power-on", True


def _report(
    timeline: Timeline,
    model: AnyModel,
    gate: OutputFactor,
    positions: list[int],
    blocked: _Blocked,
    tick: int,
) -> None:
    chip, position, outputs = timeline.chip, positions[0], blocked.outputs
    blocker, guessed = _describe_blocker(timeline, model, gate, position, outputs[0])
    names = chip.outputs.describe(outputs)
    if len(positions) > 1:
        names += f" of chips {show_ranges(positions)}"
    remedy = in_turn(cure(model, position, outputs[0], [gate]))
    if gate.fields and len(gate.fields[0].offsets) > 1 and len(outputs) > 1:
        remedy += ", and likewise for the others"
    timeline.journal.add(
        _CODES[gate.role],
        tick,
        f"Light was asked of {names}, but {blocker}.",
        f"{remedy[0].upper()}{remedy[1:]}.",
        key=gate,
        severity="info" if blocked.deliberate else "warning" if guessed else "error",
        outputs=chip.output_names(outputs),
        device=timeline.labels[position] if len(positions) == 1 else None,
    )
