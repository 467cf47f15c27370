"""`lost-to-reset`: settings that a reset wiped and that were needed afterwards."""

from collections import defaultdict
from functools import cache

from ledscope.analysis.checks.activity import OutputActivity, activity_of, was_set
from ledscope.analysis.timeline import Timeline
from ledscope.capture.messages import Message
from ledscope.chipkit.events import READ, WRITE
from ledscope.chipkit.journal import Recording
from ledscope.chipkit.light import Role
from ledscope.chipkit.registers import Register
from ledscope.chipkit.wording import describe_fields

_LAMP_TEST = 0.02  # seconds of light that someone can see


def check_resets(timeline: Timeline, recording: Recording[Message], first: int) -> None:
    chip, journal, model, end = timeline.chip, timeline.journal, timeline.model, recording.end
    ticks = dict(journal.resets)

    @cache
    def around(reset: int, position: int) -> tuple[OutputActivity, OutputActivity]:
        before = activity_of(timeline, position, first, ticks[reset] - 1, None)
        return before, activity_of(timeline, position, ticks[reset], end, model)

    for (reset, position, register), offsets in _wiped(timeline).items():
        before, after = around(reset, position)
        elements = {register.element_at(offset % model.size) for offset in offsets}
        if not after.asked.any():
            put_away = before.lit.any() or not (timeline.events.kinds[reset + 1 :] & WRITE).any()
            if put_away or recording.ends_busy():  # or the set-up is still under way
                continue
        elif register in chip.pattern_registers:
            continue
        elif register.per_output:
            elements = {n for n in elements if after.asked[register.outputs_of([n])].any()}
        if not elements:
            continue
        if register.per_output:
            what = chip.name_elements(register, elements)
        else:
            old = bytearray(chip.registers.defaults)
            for offset in offsets:
                old[offset % model.size] = journal.wiped[offset].value
            fields = describe_fields(register, register.value_in(old))
            what = f"{chip.name_register(register, address=True)}, with {fields},"
        written = timeline.clock.show_tick(
            timeline.events[journal.wiped[offsets[0]].written_by].start
        )
        keeps_dark = any(
            after.asked.any() and not after.allowed[gate].any()
            for gate in chip.gates
            if gate.fields and chip.registers.at[gate.fields[0].offset()] is register
        )
        written_by = journal.wiped[offsets[0]].written_by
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
