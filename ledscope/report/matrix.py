"""Draws LEDs in text where they lie: a matrix as a matrix, and a layout as on the board."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from operator import itemgetter

import numpy as np

from ledscope.analysis.devices import Device, DeviceState, Output
from ledscope.board.board import Led
from ledscope.capture.base import Ticks
from ledscope.chipkit.breath import blink_word
from ledscope.report import leds
from ledscope.report.arrangement import Arrangement, spot_levels
from ledscope.report.colours import mixed_colour
from ledscope.report.page import Colour, Line, Span, dim, text_of, wrap
from ledscope.units import show_time

_SHADES = "░▒▓█"
_HALVES = " ▀▄█"  # by whether the upper and the lower LED is lit
_NARROWEST = 16  # characters that a drawing takes, however narrow the terminal is
_LONGEST_LABEL = 6
_MOST_LISTED = 12  # lit LEDs that are given with their values
_MOST_FRAMES = 6
_VISIBLE = 0.25  # of a frame's brightest level; less is background in a two-tone picture

_Placed = tuple[int, int, Span]  # row, column and text


def _lines(pieces: list[_Placed], indent: str = "  ") -> Iterator[Line]:
    ordered = sorted(pieces, key=itemgetter(0, 1))
    rows = {row: list(group) for row, group in groupby(ordered, key=itemgetter(0))}
    for row in range(min(rows), max(rows) + 1):
        line: list[str | Span] = [indent] if row in rows else []
        used = 0
        for _, column, span in rows.get(row, ()):
            line += [" " * (column - used), span]
            used = max(column, used) + len(span.text)
        yield line


class _Drawing:
    def __init__(self, arrangement: Arrangement, states: Sequence[DeviceState]) -> None:
        self.arrangement, self.device = arrangement, states[0].device
        self.outputs: dict[Led, Output] = {
            (state.device.place, index): output
            for state in states
            for index, output in enumerate(state.outputs)
        }
        self.hues = {state.device.place: leds.hues_of(state.device) for state in states}
        placed = [self.outputs[led] for led in arrangement.leds]
        self.brightest = max(placed, key=lambda output: output.level)
        self.assumed = sum(output.assumed for output in placed)
        # A mark on most of the LEDs would hide the picture, so the summary says it instead.
        counts = {mark: sum(mark in leds.marks_of(each) for each in placed) for mark in "!*~?"}
        self.marks = [
            mark for mark, count in counts.items() if 2 * count <= len(placed) or mark == "!"
        ]

    def lamp(self, group: tuple[Led, ...], width: int) -> Span:
        outputs = [self.outputs[led] for led in group]
        present = "".join(map(leds.marks_of, outputs))
        mark = next((mark for mark in self.marks if mark in present), "")
        if not (level := max(output.level for output in outputs)):
            text = (mark or "·").ljust(width)
            return Span(text, "red", bold=True) if mark == "!" else dim(text)
        # The square root is close to how bright a level looks.
        shade = _SHADES[math.ceil(len(_SHADES) * math.sqrt(level / self.brightest.level)) - 1]
        colour: Colour = leds.HUES[self.hues[group[0][0]][group[0][1]]]
        if len(group) > 1:
            colour = mixed_colour([output.level / level for output in outputs])
        return Span(shade * (width - len(mark)) + mark, colour)

    def picture(self, width: int) -> Iterator[Line]:
        arrangement, spots = self.arrangement, self.arrangement.spots
        margin = max(map(len, arrangement.row_names), default=-1) + 1
        room = max(_NARROWEST, width - 2 - margin) / arrangement.width
        labels = [text_of(spot.name)[:_LONGEST_LABEL] for spot in spots]
        label_room = max(3, 1 + max(map(len, labels)))
        labelled = any(labels) and label_room <= room
        lamp_width = 2 if room >= 2 else 1
        across = label_room if labelled else min(2, room)
        # A character is about twice as tall as it is wide.
        down = 1 + labelled if arrangement.in_rows else max(1 + labelled, across / 2)
        pieces = [(y, 0, dim(name)) for y, name in enumerate(arrangement.row_names)]
        cells = arrangement.cells(across, down, label_room if labelled else lamp_width)
        for spot, label, (column, row) in zip(spots, labels, cells, strict=True):
            pieces.append((row, margin + column, self.lamp(spot.leds, lamp_width)))
            if labelled and label:
                pieces.append((row + 1, margin + column, dim(label)))
        heading_room = 1 + max(map(len, arrangement.column_names), default=0)
        step = 4 * math.ceil(heading_room / (4 * across))
        for x, name in list(enumerate(arrangement.column_names))[::step]:
            pieces.append((-1, margin + round(x * across), dim(name)))
        return _lines(pieces)

    def _name(self, led: Led) -> str:
        output = self.outputs[led]
        prefix = f"{led[0]}:" if self.device.timeline.count > 1 else ""
        return prefix + output.name + (f" {output.label}" if output.label else "")

    def summary(self) -> Iterator[str]:
        placed = self.arrangement.leds
        lit = [led for led, output in self.outputs.items() if output.lit]
        text = f"{len(placed.intersection(lit))} of {len(placed)} lit"
        if 0 < len(lit) <= _MOST_LISTED:
            values = (f"{self._name(led)} {leds.amount_of(self.outputs[led])}" for led in lit)
            text += f": {', '.join(values)}"
        elif self.brightest.lit:
            text += f", from {_SHADES[0]} to {_SHADES[-1]} at {leds.amount_of(self.brightest)}"
        for mark in (mark for mark in leds.MARKS if mark not in self.marks):
            count = sum(mark in leds.marks_of(self.outputs[led]) for led in placed)
            meaning = next((blink_word(o.blink) for o in self.outputs.values() if o.blink), "")
            text += f"; {'all' if count == len(placed) else count} "
            text += meaning if mark == "~" else leds.MARKS[mark]
        yield text
        if missing := [self._name(led) for led in lit if led not in placed]:
            more = f" and {len(missing) - _MOST_LISTED} more" if missing[_MOST_LISTED:] else ""
            yield f"Lit, but not in the layout: {', '.join(missing[:_MOST_LISTED])}{more}"


def draw(arrangement: Arrangement, states: Sequence[DeviceState], width: int) -> Iterator[Line]:
    """Shades are relative to the brightest LED, so that a dim picture can be read too."""
    drawing = _Drawing(arrangement, states)
    yield from drawing.picture(width)
    for sentence in drawing.summary():
        yield from wrap(sentence, width, "  ", style=dim)
    yield from leds.legend(states, drawing.marks)


def _resting_ticks(moments: Ticks, end: int, count: int) -> Ticks:
    """In each of `count` stretches, the moment that lasts longest, and so is a finished frame."""
    holds = np.diff(moments, append=end)
    bounds = moments.searchsorted(np.linspace(moments[0], moments[-1] + 1, count + 1))
    return moments[[a + holds[a:b].argmax() for a, b in pairwise(bounds.tolist()) if a < b]]


def film(
    arrangement: Arrangement, devices: Sequence[Device], end: int, width: int
) -> Iterator[Line]:
    """A few frames of a grid side by side, in two tones. Nothing unless they differ."""
    timeline = devices[0].timeline
    cells = arrangement.cells(1, 1, 1)
    frame_width = max(12, 3 + max(column for column, _ in cells))
    count = min(_MOST_FRAMES, (width - 2) // frame_width)
    if not timeline.clock.timed or count < 2 or not arrangement.on_grid:
        return
    ticks = _resting_ticks(timeline.moments, end, 4 * count)
    levels = spot_levels(arrangement, {device.place: device.light(ticks)[1] for device in devices})
    frames = levels > _VISIBLE * levels.max(axis=1, keepdims=True)
    new = frames.any(axis=1) & np.append(True, (frames[1:] != frames[:-1]).any(axis=1))
    if len(chosen := new.nonzero()[0]) < 2:
        return
    chosen = chosen[np.linspace(0, len(chosen) - 1, min(count, len(chosen))).round().astype(int)]
    pieces: list[_Placed] = []
    for number, row in enumerate(chosen.tolist()):
        halves: dict[tuple[int, int], int] = {}
        for (x, y), lit in zip(cells, frames[row].tolist(), strict=True):
            halves[x, y // 2] = halves.get((x, y // 2), 0) | lit << y % 2
        left = number * frame_width
        pieces += (
            (y, left + x, Span(_HALVES[half], leds.HUES[0]) if half else dim("·"))
            for (x, y), half in halves.items()
        )
        pieces.append((-1, left, dim(show_time(timeline.clock.seconds(int(ticks[row])), 3))))
    yield []
    yield from _lines(pieces)
