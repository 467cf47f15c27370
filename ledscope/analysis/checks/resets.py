"""`lost-to-reset`: settings that a reset wiped and that were needed afterwards."""

from collections import defaultdict
from functools import cache

from ledscope.analysis.checks.activity import (
    OutputActivity,
    activity_of,
    ends_in_a_preload,
    was_set,
)
from ledscope.analysis.timeline import Timeline
from ledscope.capture.messages import Message
from ledscope.chipkit.chip import Chip
from ledscope.chipkit.events import READ, WRITE
from ledscope.chipkit.journal import Recording
from ledscope.chipkit.light import Role
from ledscope.chipkit.registers import Register
from ledscope.chipkit.wording import describe_fields

_LAMP_TEST = 0.02  # seconds of light that someone can see


def check_resets(timeline: Timeline, recording: Recording[Message], first: int) -> None:
    journal, model, end = timeline.journal, timeline.model, recording.end
    ticks = dict(journal.resets)

    @cache
    def around(reset: int, position: int) -> tuple[OutputActivity, OutputActivity]:
        before = activity_of(timeline, position, first, ticks[reset] - 1, None)
        return before, activity_of(timeline, position, ticks[reset], end, model)

    for (reset, position, register), offsets in _wiped(timeline).items():
        before, after = around(reset, position)
        elements = {register.element_at(offset % model.size) for offset in offsets}
        if after.asked.any():
            elements = _needed_afterwards(timeline.chip, register, elements, after)
        elif _needs_no_light(timeline, recording, reset, before):
            continue
        if not after.lit.any() and ends_in_a_preload(timeline, recording):
            continue  # the rest of the set-up may follow
        if not elements:
            continue
        what = _describe_wiped(timeline, register, elements, offsets)
        written_by = journal.wiped[offsets[0]].written_by
        written = timeline.clock.show_tick(timeline.events[written_by].start)
        keeps_dark = _keeps_dark(timeline.chip, register, after)
        used = not keeps_dark and _was_used(timeline, written_by, reset, position)
        journal.add(
            "lost-to-reset",
            ticks[reset],
            f"{what} was written at {written}, wiped by this reset, and never written again.",
            f"Write {register.name} after the reset.",
            key=(register, used),
            severity="info" if used else "warning",
            device=journal.labels[position] if model.count == 1 else None,
        )


def _needed_afterwards(
    chip: Chip, register: Register, elements: set[int], after: OutputActivity
) -> set[int]:
    """The wiped elements that bear on the light which is asked for after the reset."""
    if register in chip.pattern_registers:
        return set()  # the new pattern replaces the old
    if not register.per_output:
        return elements
    return {n for n in elements if after.asked[register.outputs_of([n])].any()}


def _needs_no_light(
    timeline: Timeline, recording: Recording[Message], reset: int, before: OutputActivity
) -> bool:
    """Whether the reset turns the chip off after use, or begins a set-up that is under way."""
    written_after = (timeline.events.kinds[reset + 1 :] & WRITE).any()
    return bool(before.lit.any() or not written_after or recording.ends_busy())


def _describe_wiped(
    timeline: Timeline, register: Register, elements: set[int], offsets: list[int]
) -> str:
    chip = timeline.chip
    if register.per_output:
        return chip.name_elements(register, elements)
    old = bytearray(chip.registers.defaults)
    for offset in offsets:
        old[offset % timeline.model.size] = timeline.journal.wiped[offset].value
    fields = describe_fields(register, register.value_in(old))
    return f"{chip.name_register(register, address=True)}, with {fields},"


def _keeps_dark(chip: Chip, register: Register, after: OutputActivity) -> bool:
    """Whether the register holds a gate that lets none of the light through after the reset."""
    gates = (gate for gate in chip.gates if gate.fields)
    own = (gate for gate in gates if chip.registers.at[gate.fields[0].offset()] is register)
    return bool(after.asked.any()) and any(not after.allowed[gate].any() for gate in own)


def _was_used(timeline: Timeline, written: int, reset: int, position: int) -> bool:
    """A setting that served a self-test, with a read or some light, was not meant to last."""
    events = timeline.events
    if (events.kinds[written:reset] & READ).any():
        return True
    first, last = int(events.ends[written]), int(events.starts[reset])
    seen = not timeline.clock.timed or timeline.clock.seconds(last - first) >= _LAMP_TEST
    return seen and bool(activity_of(timeline, position, first, last, None).lit.any())


def _wiped(timeline: Timeline) -> dict[tuple[int, int, Register], list[int]]:
    """The bytes that were not written again, by reset, position and register."""
    chip, model = timeline.chip, timeline.model
    switches = {s.fields[0].offsets[0] for s in chip.factors if s.role is Role.SWITCH and s.fields}
    lost = defaultdict(list)
    for offset, (_, writer, reset) in sorted(timeline.journal.wiped.items()):
        position, place = divmod(offset, model.size)
        # Blanking the LEDs before a reset is no setting, and neither is a value that was read.
        setting = place not in switches and timeline.events.kinds[writer] & WRITE
        if setting and not was_set(timeline, model, offset):
            lost[reset, position, chip.registers.at[place]].append(offset)
    return lost
