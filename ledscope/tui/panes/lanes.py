"""Messages, events and findings as labelled boxes along the time axis."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ledscope.analysis.events import KINDS
from ledscope.buses.bus import ByteSpan
from ledscope.capture.base import Ticks
from ledscope.report import listing
from ledscope.report.page import SEVERITY_COLOURS, text_of
from ledscope.tui.canvas import Canvas, Ink
from ledscope.tui.panes.timed import GUTTER
from ledscope.tui.state.axis import Axis
from ledscope.tui.state.scene import Scene
from ledscope.tui.theme import SEVERITY_MARKS

_LABEL = 9  # a label needs more columns than this to be of use
_FAULTY = listing.KIND_COLOURS["error"]
_BYTE = 3  # columns that a byte needs


class Box(NamedTuple):
    """One item, or all that start in one column. Columns may lie outside the window."""

    x: int
    stop: int
    items: range


def _boxes(axis: Axis, starts: Ticks, ends: Ticks) -> list[Box]:
    firsts = starts.searchsorted(axis.bounds()).tolist()
    boxes = []
    for x, first, stop in zip(
        range(-1, axis.columns), [firsts[0] - 1, *firsts], firsts, strict=False
    ):
        if 0 <= first < stop:
            end = max(int(ends[first]), int(ends[stop - 1]))
            if end >= axis.start:
                boxes.append(Box(x, max(x, axis.column(end)) + 1, range(first, stop)))
    return boxes


def _draw(
    canvas: Canvas,
    y: int,
    axis: Axis,
    boxes: list[Box],
    colour_of: Callable[[range], str | None],
    words_of: Callable[[int], str],
) -> None:
    """A label starts in its box and runs on into any free space after it."""
    if y >= canvas.height or GUTTER + axis.columns > canvas.width:
        return
    cells, inks = canvas.cells[y], canvas.inks[y]
    for (x, stop, items), following in zip(
        boxes, [*(b.x for b in boxes[1:]), axis.columns], strict=False
    ):
        colour, left = colour_of(items), GUTTER + x + 1
        if x >= 0:
            cells[left - 1] = "▌" if stop - x > 2 else "│" if len(items) == 1 else "┃"
            inks[left - 1] = Ink(colour or "muted")
        if following - x > _LABEL:
            words = words_of(items[0]) if len(items) == 1 else f"x{len(items):,}"
            canvas.put(left, y, words, Ink(colour), GUTTER + following)
        if stop - x > 2:
            canvas.tint(GUTTER + max(x, 0), GUTTER + min(stop, axis.columns), y, "box")
        if x >= 0 and colour == _FAULTY:  # so that it shows without colour too
            cells[left - 1], inks[left - 1] = "!", Ink("ground", _FAULTY, True)


def draw_events(canvas: Canvas, y: int, axis: Axis, scene: Scene) -> None:
    feed = scene.events

    def colour_of(items: range) -> str | None:
        kinds = int(np.bitwise_or.reduce(feed.kinds[items.start : items.stop]))
        lowest_bit = (kinds & -kinds).bit_length() - 1  # the kinds are in order of importance
        return listing.KIND_COLOURS.get(KINDS[lowest_bit])

    boxes = _boxes(axis, feed.starts, feed.ends)
    _draw(canvas, y, axis, boxes, colour_of, lambda place: text_of(feed.line(place)[-1]))


def draw_messages(canvas: Canvas, y: int, axis: Axis, scene: Scene, number: int) -> None:
    bus = scene.analysis.buses[number]

    def colour_of(items: range) -> str | None:
        return _FAULTY if len(items) == 1 and bus.was_refused(bus.messages[items[0]]) else None

    def words_of(place: int) -> str:
        heading, body, problems = bus.describe(bus.messages[place])
        return " ".join(f"{heading} {body[: 4 * axis.columns]} {', '.join(problems)}".split())

    boxes = _boxes(axis, *scene.messages.merged.spans[number])
    _draw(canvas, y, axis, boxes, colour_of, words_of)
    for box in (box for box in boxes if len(box.items) == 1 and box.stop - box.x > _BYTE):
        item = bus.messages[box.items[0]]
        x, stop = axis.column(item.start), axis.column(item.end) + 1
        has_room = stop - x >= (_BYTE + 1) * bus.byte_count(item)
        if has_room and (parts := scene.byte_spans(number, box.items[0])):
            left = GUTTER + max(x, 0)
            following = min((b.x for b in boxes if b.x > box.x), default=axis.columns)
            canvas.put(left, y, " " * (GUTTER + following - left))
            canvas.tint(left, GUTTER + min(stop, axis.columns), y, "box")
            _draw_bytes(canvas, y, axis, parts, colour_of(box.items))


def _draw_bytes(
    canvas: Canvas, y: int, axis: Axis, parts: list[ByteSpan], colour: str | None
) -> None:
    for place, (start, end, words) in enumerate(parts):
        if end >= axis.start and start < axis.stop:
            x, stop = max(axis.column(start), 0), min(axis.column(end), axis.columns)
            if len(words) >= stop - x:
                words = words.removeprefix("0x").replace(" ", "")
            edge = "▏" if start >= axis.start else ""
            label = edge + words.center(stop - x - len(edge))
            ink = Ink(colour, "box" if place % 2 else "other box")
            canvas.put(GUTTER + x, y, label, ink, GUTTER + stop)


def draw_findings(canvas: Canvas, y: int, axis: Axis, scene: Scene) -> None:
    marks = scene.findings.marks(axis)
    for (x, finding), following in zip(
        marks.items(), [*list(marks)[1:], axis.columns], strict=False
    ):
        ink = Ink(SEVERITY_COLOURS[finding.severity])
        label = f" {finding.code}" if following - x > _LABEL else ""
        canvas.put(GUTTER + x, y, SEVERITY_MARKS[finding.severity] + label, ink, GUTTER + following)
