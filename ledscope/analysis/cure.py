"""What the firmware should do to let an output light."""

from collections.abc import Sequence

from ledscope.analysis.timeline import Timeline
from ledscope.chipkit.chip import AnyModel
from ledscope.chipkit.light import OutputFactor


def cure(model: AnyModel, position: int, output: int, factors: Sequence[OutputFactor]) -> list[str]:
    """The steps that would make these factors pass an output's light."""
    image = model.staged[model.span(position)]
    offsets: list[int] = []
    for factor in factors:
        for field, value in zip(factor.fields, factor.on, strict=False):
            field.write(image, value, output)
            offsets += field.masks(output)
    # Reserved bits that were set by mistake must not be written back.
    for offset in offsets:
        register = model.chip.registers.at[offset]
        first = register.offset + register.element_at(offset) * register.size
        value = register.value_in(image, register.element_at(offset)) & ~register.reserved
        image[first : first + register.size] = value.to_bytes(register.size, "little")
    steps = [f"drive {each.name} {each.text(each.on[0])}" for each in factors if each.pin]
    if offsets:
        steps += model.instructions(position, {offset: image[offset] for offset in offsets})
    return steps


def with_route(timeline: Timeline, steps: Sequence[str]) -> list[str]:
    """The same steps, after any that are needed to reach the chip."""
    site = timeline.target.site
    return [*site.traffic.steps_to_reach(site.place), *steps]


def in_turn(steps: Sequence[str]) -> str:
    return ", then ".join(dict.fromkeys(steps))
