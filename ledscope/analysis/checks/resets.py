"""`lost-to-reset`: settings that a reset wiped and that were needed afterwards."""

from collections import defaultdict
from functools import cache

from ledscope.analysis.checks.stretch import Stretch, stretch_of, was_set
from ledscope.analysis.timeline import Timeline
from ledscope.chips.description import Role
from ledscope.chips.model import WRITE
from ledscope.chips.registers import Register
from ledscope.chips.words import field_words


def check_resets(timeline: Timeline, first: int, end: int) -> None:
    chip, journal, model = timeline.chip, timeline.journal, timeline.model
    ticks = dict(journal.resets)

    @cache
    def around(reset: int, position: int) -> tuple[Stretch, Stretch]:
        before = stretch_of(timeline, position, first, ticks[reset] - 1, None)
        return before, stretch_of(timeline, position, ticks[reset], end, model)

    for (reset, position, register), addresses in _wiped(timeline).items():
        before, after = around(reset, position)
        outputs = {register.output_at(address % model.size) for address in addresses}
        if not after.asked.any():
            if before.lit.any() or not (timeline.touches[reset + 1 :, 0] & WRITE).any():
                continue  # a reset that puts the chip away
        elif register is chip.pattern_register:
            continue
        elif register.count > 1:
            outputs = {output for output in outputs if after.asked[output]}
        if not outputs:
            continue
        if register.count > 1:
            what = f"{chip.name_outputs(outputs)} {register.name}"
        else:
            old = bytearray(chip.registers.defaults)
            for address in addresses:
                old[address % model.size] = journal.wiped[address][0]
            words = field_words(register, register.value_in(old))
            what = f"{chip.name_register(register, address=True)}, with {words},"
        written = timeline.clock.show_tick(timeline.items[journal.wiped[addresses[0]][1]].start)
        journal.add(
            "lost-to-reset",
            ticks[reset],
            f"{what} was written at {written}, wiped by this reset, and never written again.",
            f"Write {register.name} after the reset, not before it.",
            key=register,
            device=journal.labels[position] if model.count == 1 else None,
        )


def _wiped(timeline: Timeline) -> dict[tuple[int, int, Register], list[int]]:
    """The bytes that were not written again, by reset, position and register."""
    chip, model = timeline.chip, timeline.model
    switches = {s.taps[0].addresses[0] for s in chip.stages if s.role is Role.SWITCH and s.taps}
    lost = defaultdict(list)
    for address, (_, writer, reset) in sorted(timeline.journal.wiped.items()):
        position, place = divmod(address, model.size)
        # Blanking the LEDs before a reset is no setting, and neither is a value that was read.
        setting = place not in switches and timeline.touch(writer)[0] & WRITE
        if setting and not was_set(timeline, model, address):
            lost[reset, position, chip.registers.at[place]].append(address)
    return lost
