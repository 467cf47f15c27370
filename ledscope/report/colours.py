"""The colours that RGB groups mix."""

from collections.abc import Iterator, Sequence

from ledscope.analysis.devices import DeviceState
from ledscope.report.page import Line, Span, dim, text_of

_SWATCH = "██"


def mixed_colour(levels: Sequence[float]) -> tuple[int, int, int]:
    """From the red, green and blue levels to the bytes that firmware would send for them."""
    red, green, blue = (min(255, round(256 * level)) for level in levels)
    return red, green, blue


def swatches(states: Sequence[DeviceState], width: int) -> Iterator[Line]:
    """Each RGB group that the user set up, like `key1 ██ #60FF00`."""
    colours = []
    for state in (state for state in states if state.device.timeline.spec.rgb):
        chip = f"#{state.device.place} " if state.device.timeline.count > 1 else ""
        for name, outputs in state.device.rgb.items():
            colour = mixed_colour([state.outputs[index].level for index in outputs])
            colours.append((text_of(chip + name), colour))
    name_width = max((len(name) for name, _ in colours), default=0)
    columns = max(1, width // (name_width + len(f"   {_SWATCH} #RRGGBB")))
    for first in range(0, len(colours), columns):
        line: list[str | Span] = []
        for name, colour in colours[first : first + columns]:
            swatch = Span(_SWATCH, colour) if any(colour) else dim("··")
            line += [f"  {name:{name_width}} ", swatch, f" #{bytes(colour).hex().upper()}"]
        yield line
