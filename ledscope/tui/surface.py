"""A widget that draws on a canvas, and repaints only the cells that changed."""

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
        self.mono = False
        self._theme = ""
        self._painted: dict[int, Strip] = {}

    def draw(self, canvas: Canvas) -> None:
        raise NotImplementedError

    def redraw(self) -> None:
        if not self.display:
            return
        old, new, theme = self.canvas, Canvas(*self.size), self.app.theme
        self.spots, self.mono = [], theme == MONO
        if new.width and new.height:
            self.draw(new)
        self.canvas = new
        if (old.width, old.height, self._theme) != (new.width, new.height, theme):
            self._theme, self._painted = theme, {}
            self.refresh()
            return
        changed = []
        for y in range(new.height):
            if span := new.differences(old, y):
                self._painted.pop(y, None)
                changed.append(Region(span.start, y, len(span), 1))
        if changed:
            self.refresh(*changed)

    def _strip(self, y: int) -> Strip:
        if y not in self._painted:
            runs = self.canvas.runs(y) if y < self.canvas.height else []
            segments = [Segment(text, style_of(ink, self._theme)) for text, ink in runs]
            self._painted[y] = Strip(segments, self.canvas.width if runs else 0)
        return self._painted[y]

    def render_lines(self, crop: Region) -> list[Strip]:
        """Every cell has its final colours, so Textual's styling would only take time."""
        ground = self.rich_style
        return [self._strip(y).crop_extend(crop.x, crop.right, ground) for y in crop.line_range]

    def on_resize(self) -> None:
        self.redraw()

    def spot_at(self, event: events.MouseEvent) -> Spot | None:
        return next((s for s in self.spots if s.y == event.y and s.x <= event.x < s.stop), None)
