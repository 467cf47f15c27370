"""Draws a device's LEDs in text."""

from collections.abc import Container, Iterator, Sequence
from itertools import groupby

from ledscope.analysis.devices import Device, DeviceState, Output
from ledscope.chipkit.breath import blink_word
from ledscope.report.page import Colour, Line, Span, dim, text_of
from ledscope.units import show_hertz, show_percent

_EIGHTHS = " ▏▎▍▌▋▊▉█"
HEIGHTS = "·▁▂▃▄▅▆▇█"
_BAR = 6  # characters in the bar of an output at full current
_MOST_BLINKS = 3  # different ones in a legend
HUES = ((255, 190, 60), (255, 70, 60), (60, 220, 90), (80, 130, 255))  # plain, red, green, blue
MARKS = {"?": "assumed", "*": "new value staged", "!": "open or shorted", "~": "blinking"}


def marks_of(output: Output) -> str:
    flags = (output.assumed, output.staged, output.fault, output.blink)
    return "".join(mark for mark, flag in zip(MARKS, flags, strict=True) if flag)


def hues_of(device: Device) -> list[int]:
    hues = [0] * len(device.outputs)
    for group in device.rgb.values():
        for hue, index in enumerate(group, 1):
            hues[index] = hue
    return hues


def _colours(state: DeviceState) -> list[Colour]:
    return [HUES[hue] for hue in hues_of(state.device)]


def _steps(level: float, steps: int) -> int:
    """Anything lit shows, however faint."""
    return min(steps, max(1, round(level * steps))) if level else 0


def amount_of(output: Output) -> str:
    if not output.lit:
        return "off"
    return (
        show_percent(output.level) if output.current_ma is None else f"{output.current_ma:.3g} mA"
    )


def grid(state: DeviceState, width: int) -> Iterator[Line]:
    """A bar for each output, as long as its share of the maximum current."""
    outputs, colours = state.outputs, _colours(state)
    names = [text_of(f"{o.name} {o.label}" if o.label else o.name) for o in outputs]
    amounts = [amount_of(output) + marks_of(output) for output in outputs]
    name_width, amount_width = max(map(len, names)), max(map(len, amounts))
    fitting = max(1, width // (name_width + _BAR + amount_width + 4))
    columns = next(n for n in (6, 4, 3, 2, 1) if n <= fitting and not (n == 4 and state.device.rgb))
    for first in range(0, len(outputs), columns):
        line: list[str | Span] = []
        for index in range(first, min(first + columns, len(outputs))):
            whole, part = divmod(_steps(outputs[index].level, 8 * _BAR), 8)
            bar = _EIGHTHS[8] * whole + _EIGHTHS[part].strip()
            dark = not outputs[index].lit
            line += [
                Span(f"  {names[index]:{name_width}} ", dim=dark),
                Span(bar, colours[index]),
                dim("·" * (_BAR - len(bar))),
                Span(f" {amounts[index]:{amount_width}}", dim=dark),
            ]
        yield line


def strips(states: Sequence[DeviceState]) -> Iterator[Line]:
    """A row for each chip of a chain and a character for each output. Like chips share a row."""
    names = states[0].device.outputs
    rows = [(state, [_steps(output.level, 8) for output in state.outputs]) for state in states]
    yield [dim(f"  {'chip':8}{names[0]}{names[-1]:>{len(names) - len(names[0])}}")]
    for (steps, marks), group in groupby(rows, key=lambda row: (row[1], _all_marks(row[0]))):
        same = [state for state, _ in group]
        first, last = same[0].device.place, same[-1].device.place
        cells = [
            Span(HEIGHTS[step], colour if step else None, dim=not step)
            for step, colour in zip(steps, _colours(same[0]), strict=True)
        ]
        chips = f"#{first}" if first == last else f"#{first}-{last}"
        yield [f"  {chips:8}", *cells, f"  {sum(map(bool, steps))} lit {marks}"]


def _all_marks(state: DeviceState) -> str:
    used = "".join(map(marks_of, state.outputs))
    return "".join(mark for mark in MARKS if mark in used)


def legend(states: Sequence[DeviceState], drawn: Container[str] = MARKS) -> Iterator[Line]:
    used = [mark for mark in "".join(map(_all_marks, states)) if mark in drawn]
    words = [f"{mark} {meaning}" for mark, meaning in MARKS.items() if mark in used and mark != "~"]
    blinks = dict.fromkeys(o.blink for state in states for o in state.outputs if o.blink)
    words += (
        f"~ {blink_word(blink)} at {show_hertz(blink.hertz, 3)}, on {show_percent(blink.duty)}"
        for blink in list(blinks)[:_MOST_BLINKS]
    )
    if words:
        yield [dim("  " + "   ".join(words))]
