"""For the LEDs pane: a matrix drawn as a matrix, and a board file's layout as on the board."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ledscope.analysis.devices import Output
from ledscope.board.board import Led
from ledscope.report.arrangement import Arrangement, arrangement_of
from ledscope.report.leds import hues_of
from ledscope.report.page import text_of
from ledscope.tui.canvas import FAINT, MUTED, Canvas, Ink
from ledscope.tui.panes.base import Pane
from ledscope.tui.surface import Spot
from ledscope.tui.theme import AMBER, UNLIT, Rgb, mixed, shade

_LONGEST_LABEL = 6

Mark = tuple[str, Ink]
MarkOf = Callable[[Output], Mark | None]


class _Plan(NamedTuple):
    """How the LEDs are laid out to fit the pane."""

    cells: list[tuple[int, int]]  # the column and row of each spot
    across: float  # columns from one spot to the next
    lamp: int  # columns that a lamp takes
    labelled: bool
    halved: bool  # two rows share a line

    @property
    def rows_to_a_line(self) -> int:
        return 2 if self.halved else 1

    @property
    def lines(self) -> int:
        last = max(row for _, row in self.cells)
        return last // 2 + 1 if self.halved else last + 1 + self.labelled


class MatrixView:
    """The selected chip, or its whole chain where a layout spans that."""

    def __init__(self, pane: Pane, arrangement: Arrangement, chips: dict[int, int]) -> None:
        """`chips` has the scene's number for each position in the chain."""
        self._pane, self._arrangement, self._chips = pane, arrangement, chips
        self._margin = 1 + max((len(name) + 1 for name in arrangement.row_names), default=0)
        self._heading = int(bool(arrangement.column_names))
        self._labels = [text_of(spot.name)[:_LONGEST_LABEL] for spot in arrangement.spots]
        self._hues = {place: hues_of(pane.scene.devices[n]) for place, n in chips.items()}

    @classmethod
    def of(cls, pane: Pane) -> "MatrixView | None":
        """None for a chip whose outputs are simply a list."""
        scene = pane.scene
        timeline = scene.device.timeline
        chips = {d.place: n for n, d in enumerate(scene.devices) if d.timeline is timeline}
        triples = [lamp for lamp in scene.lamps(scene.device) if len(lamp) == 3]
        whole = triples == list(timeline.chip.triples.values())
        arrangement = arrangement_of([scene.devices[number] for number in chips.values()], whole)
        return arrangement and cls(pane, arrangement, chips)

    def _plan(self, width: int, lines: int) -> _Plan:
        arrangement = self._arrangement
        room = max(1, width - 1 - self._margin) / arrangement.width
        pitch = max(3, 1 + max(map(len, self._labels)))
        if any(self._labels) and pitch <= room:
            cells = arrangement.cells(pitch, 2 if arrangement.in_rows else max(2, pitch / 2), pitch)
            if (plan := _Plan(cells, pitch, 2, True, False)).lines <= lines:
                return plan
        across, lamp = min(2 if arrangement.on_grid else 3, room), 2 if room >= 2 else 1
        if arrangement.on_grid and across > 1:
            across = int(across)  # uneven steps would show gaps that the matrix does not have
        cells = arrangement.cells(across, 1 if arrangement.in_rows else across / 2, lamp)
        plan = _Plan(cells, across, lamp, False, False)
        # Half a character can show a brightness only by its colour.
        if plan.lines > lines and arrangement.on_grid and not self._pane.shaded:
            return _Plan(arrangement.cells(1, 1, 1), 1, 1, False, True)
        return plan

    def wants(self, width: int, lines: int) -> int:
        return self._heading + self._plan(width, lines).lines

    def draw(self, canvas: Canvas, y: int, lines: int, mark_of: MarkOf) -> None:
        scene, spots = self._pane.scene, self._arrangement.spots
        plan = self._plan(canvas.width, lines)
        if heading := self._heading and plan.lines != lines:  # the LEDs get the last line
            self._draw_headings(canvas, y, plan)
        selected = scene.device.place, scene.selected.output
        rows = [row // plan.rows_to_a_line for _, row in plan.cells]
        line_of = self._scroll(y + heading, lines - heading, plan, rows, selected)
        for row, name in enumerate(self._arrangement.row_names[:: plan.rows_to_a_line]):
            canvas.put(1, line_of.get(row, -1), name, MUTED)
        marks = self._marks(mark_of)
        glows = {place: scene.glows(n) for place, n in self._chips.items()}
        for spot, label, (column, row), shown in zip(
            spots, self._labels, plan.cells, rows, strict=True
        ):
            if (line := line_of.get(shown)) is None:
                continue
            x, (place, output) = self._margin + column, spot.leds[0]
            lit = [glows[place][index] for _, index in spot.leds]
            colour = self._colour(lit, self._hues[place][output])
            mark = next(filter(None, map(marks.get, spot.leds)), None)
            if plan.halved:
                _draw_half(canvas, x, line, row % 2, colour)
            else:
                self._draw_lamp(canvas, x, line, plan.lamp, (max(lit), colour), mark)
            if selected in spot.leds and not plan.halved:
                ink = Ink("ground", "accent", True) if max(lit) else Ink("accent", "selected", True)
                canvas.put(x, line, "[]" if plan.lamp > 1 else "+", ink)
            if plan.labelled:
                canvas.put(x, line_of.get(shown + 1, -1), label, MUTED)
            choose = partial(self._choose, self._chips[place], output)
            self._pane.spots.append(Spot(x, x + plan.lamp, line, choose))

    def _scroll(
        self, y: int, room: int, plan: _Plan, rows: list[int], selected: Led
    ) -> dict[int, int]:
        """Keeps the selected LED in view. Returns the canvas's line for each row that shows."""
        placed = zip(rows, self._arrangement.spots, strict=True)
        keep = next((range(row, row + 1) for row, spot in placed if selected in spot.leds), None)
        return {row: line for line, row in self._pane.visible_rows(y, plan.lines, keep, room)}

    def _marks(self, mark_of: MarkOf) -> dict[Led, Mark]:
        """A mark on most of the LEDs would hide the picture, so the legend alone gives it."""
        scene = self._pane.scene
        outputs = {place: scene.state(scene.devices[n]).outputs for place, n in self._chips.items()}
        leds = self._arrangement.leds
        marks = {led: mark for led in leds if (mark := mark_of(outputs[led[0]][led[1]]))}
        counts = Counter(marks.values())
        return {led: mark for led, mark in marks.items() if 2 * counts[mark] <= len(leds)}

    def _draw_headings(self, canvas: Canvas, y: int, plan: _Plan) -> None:
        free = 0
        for number, name in list(enumerate(self._arrangement.column_names))[::4]:
            if (x := self._margin + round(number * plan.across)) >= free:
                free = canvas.put(x, y, name, MUTED) + 1

    @staticmethod
    def _colour(glows: list[int], hue: int) -> Rgb:
        if len(glows) == 3:
            return mixed(*glows)
        return mixed(*(glows[0] if n == hue else 0 for n in (1, 2, 3))) if hue else AMBER[glows[0]]

    def _draw_lamp(
        self,
        canvas: Canvas,
        x: int,
        y: int,
        size: int,
        light: tuple[int, Rgb],
        mark: Mark | None,
    ) -> None:
        glow, colour = light
        if not glow:
            canvas.put(x, y, shade(0), FAINT)
        elif self._pane.shaded:
            canvas.put(x, y, shade(glow) * size, Ink(colour, UNLIT))
        else:
            canvas.put(x, y, "█" * size, Ink(colour))
        if mark:
            canvas.put(x + size - 1, y, *mark)

    def _choose(self, chip: int, output: int) -> None:
        self._pane.scene.selected.choose(chip, output)
        self._pane.session.reveal("why")


def _draw_half(canvas: Canvas, x: int, y: int, lower: int, colour: Rgb) -> None:
    """The upper LED is the character's ink, and the lower one its ground."""
    if x < canvas.width and y < canvas.height:
        ink = canvas.inks[y][x] if canvas.cells[y][x] == "▀" else Ink(UNLIT, UNLIT)
        canvas.put(x, y, "▀", ink._replace(ground=colour) if lower else ink._replace(colour=colour))
