"""A Textual scroll view that draws on a canvas, and repaints only the cells that changed."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from rich.segment import Segment
from textual import events
from textual.geometry import Region, Size
from textual.scroll_view import ScrollView
from textual.strip import Strip

from ledscope.tui.canvas import Canvas
from ledscope.tui.state.session import Session
from ledscope.tui.theme import PALETTES, style_of


class Spot(NamedTuple):
    """Cells that do something when clicked."""

    x: int
    stop: int
    y: int
    act: Callable[[], object]


class Surface(ScrollView, can_focus=False, inherit_bindings=False):
    ALLOW_SELECT = False

    def __init__(self, session: Session, id: str) -> None:
        super().__init__(id=id)
        self.session = session
        self.spots: list[Spot] = []
        self.canvas = Canvas(0, 0)
        self._theme = ""
        self._painted: dict[int, Strip] = {}
        self._drawing = False

    @cached_property
    def mono(self) -> bool:
        return not PALETTES[self.app.theme].colours

    @cached_property
    def shaded(self) -> bool:
        """Whether there are too few colours for brightness, so that glyphs must show it."""
        return PALETTES[self.app.theme].colours <= 16

    def draw(self, canvas: Canvas) -> None:
        raise NotImplementedError

    def redraw(self) -> None:
        old, new = self.canvas, Canvas(*self.size)
        if not (self.display and new.width and new.height):
            return
        self.spots, self._drawing = [], True
        self.draw(new)
        self.canvas, self._drawing = new, False
        if (old.width, old.height, self._theme) != (new.width, new.height, self.app.theme):
            self._theme, self._painted = self.app.theme, {}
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

    def set_overflow(self, top: int, hidden: int) -> None:
        """Tells Textual how many rows do not fit, and how many of those lie above."""
        self.virtual_size = Size(0, self.size.height + hidden)
        if top != self.scroll_offset.y:
            self.scroll_target_y = self.scroll_y = top

    def watch_scroll_y(self, old_value: float, new_value: float) -> None:
        self.vertical_scrollbar.position = new_value
        if round(old_value) != round(new_value) and not self._drawing:
            self.redraw()

    def on_resize(self) -> None:
        self.redraw()

    def spot_at(self, event: events.MouseEvent) -> Spot | None:
        return next((s for s in self.spots if s.y == event.y and s.x <= event.x < s.stop), None)
