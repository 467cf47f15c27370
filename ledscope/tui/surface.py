"""A widget that draws on a canvas, and repaints only the rows that changed."""

from collections.abc import Callable
from typing import NamedTuple

from rich.segment import Segment
from textual import events
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from ledscope.tui.canvas import Canvas
from ledscope.tui.theme import MONO, style_of


class Spot(NamedTuple):
    """Cells that do something when clicked."""

    x: int
    stop: int
    y: int
    act: Callable[[], object]


class Surface(Widget):
    ALLOW_SELECT = False

    def __init__(self, id: str | None = None) -> None:
        super().__init__(id=id)
        self.spots: list[Spot] = []
        self.canvas = Canvas(0, 0)
        self._theme = ""

    @property
    def mono(self) -> bool:
        return self.app.theme == MONO

    def draw(self, canvas: Canvas) -> None:
        raise NotImplementedError

    def redraw(self) -> None:
        if not self.display:
            return
        old, new = self.canvas, Canvas(*self.size)
        self.spots = []
        if new.width and new.height:
            self.draw(new)
        self.canvas = new
        if (old.width, old.height, self._theme) != (new.width, new.height, self.app.theme):
            self._theme = self.app.theme
            self.refresh()
            return
        changed = [
            Region(0, y, new.width, 1)
            for y in range(new.height)
            if new.cells[y] != old.cells[y] or new.inks[y] != old.inks[y]
        ]
        if changed:
            self.refresh(*changed)

    def render_line(self, y: int) -> Strip:
        canvas, theme = self.canvas, self.app.theme
        if y >= canvas.height or canvas.width != self.size.width:
            return Strip.blank(self.size.width, self.rich_style)
        segments = [Segment(text, style_of(ink, theme)) for text, ink in canvas.runs(y)]
        return Strip(segments, canvas.width)

    def on_resize(self) -> None:
        self.redraw()

    def spot_at(self, event: events.MouseEvent) -> Spot | None:
        return next((s for s in self.spots if s.y == event.y and s.x <= event.x < s.stop), None)
