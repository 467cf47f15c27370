"""What the panes share: a title with tabs, scrolling, and the mouse."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, ClassVar

from textual import events

from ledscope.report.page import Line
from ledscope.tui.canvas import FAINT, MUTED, Canvas, Ink, line_width
from ledscope.tui.scene import Scene
from ledscope.tui.surface import Spot, Surface

if TYPE_CHECKING:
    from ledscope.tui.workspace import Workspace

_WHEEL = 3


class Pane(Surface):
    DEFAULT_CSS = "Pane { position: absolute; }"
    title: ClassVar[str]
    hints: ClassVar[tuple[str, ...]] = ()  # actions that the footer offers here

    def __init__(self, workspace: "Workspace") -> None:
        super().__init__(self.title.lower())
        self.workspace = workspace
        self.tabs: tuple[str, ...] = ()
        self.top = 0  # the first row shown of those that scroll
        self.page = 1  # how many of them show
        self._bar = (0, 0)  # the scrollbar's first row, and the rows that it stands for
        self._followed: object = None
        self._dragging: Callable[[events.MouseEvent], None] | None = None

    @property
    def scene(self) -> Scene:
        return self.workspace.scene

    @property
    def active(self) -> bool:
        return self.workspace.active is self

    # What a pane supplies.

    def fill(self, canvas: Canvas, y: int) -> None:
        """Draws from row `y` down."""
        raise NotImplementedError

    def caption(self) -> Line:
        return []

    def wants(self, width: int, limit: int) -> int:
        return limit

    def move(self, rows: int) -> None:
        """The up and down keys."""
        self.top += rows

    def enter(self) -> None:
        return

    def wheel(self, event: events.MouseEvent, way: int) -> None:
        self.top += _WHEEL * way

    def press(self, event: events.MouseDown) -> Callable[[events.MouseEvent], None] | None:
        """A click on no spot. What it returns is called while the mouse is dragged."""
        return None

    # Drawing.

    def draw(self, canvas: Canvas) -> None:
        self._bar = (0, 0)
        canvas.put(0, 0, "─" * canvas.width, Ink("accent") if self.active else FAINT)
        tight = sum(len(name) + 4 for name in self.tabs) >= canvas.width
        x = 0 if tight else 1
        for name in self.tabs:
            pane = self.workspace.panes[name]
            ink = MUTED if pane is not self else Ink(bold=True)
            if pane is self and self.active:
                ink = Ink("ground", "accent", True)
            label = f" {self.workspace.number(name)} {pane.title} "
            stop = canvas.put(x, 0, label[:-1] if tight and pane is not self else label, ink)
            self.spots.append(Spot(x, stop, 0, partial(self.workspace.show, name)))
            x = stop
        caption = self.caption()
        size = line_width(caption)
        crowded = len(self.tabs) > 2 and size > max(0, canvas.width - x - 4)
        if crowded:
            canvas.line(1, 1, caption)
        elif size:
            canvas.line(max(x + 1, canvas.width - size - 3), 0, [" ", *caption, " "])
        self.fill(canvas, 1 + crowded)

    def window(
        self, canvas: Canvas, y: int, total: int, keep: range | None = None, rows: int | None = None
    ) -> range:
        """The rows to draw from `y` down. `keep` is scrolled into view whenever it changes."""
        self.page = rows = max(0, canvas.height - y if rows is None else rows)
        if keep is not None and (keep, rows) != self._followed:
            margin = min(2, max(0, rows - len(keep)) // 2)
            self.top = min(max(self.top, keep.stop + margin - rows), keep.start - margin)
        self._followed = keep, rows
        self.top = max(0, min(self.top, total - rows))
        canvas.scrollbar(y, rows, self.top, total)
        self._bar = (y, total if total > rows else 0)
        return range(self.top, min(total, self.top + rows))

    def mark(self, canvas: Canvas, y: int) -> None:
        """Shows a row as the selected one."""
        canvas.put(0, y, "▌", Ink("accent"))
        canvas.tint(1, canvas.width - 1, y, "selected" if self.active else "current")

    # The mouse.

    def _drag_bar(self, event: events.MouseEvent) -> None:
        y, total = self._bar
        self.top = round((event.y - y) / max(1, self.page - 1) * (total - self.page))

    def on_mouse_down(self, event: events.MouseDown) -> None:
        self.workspace.show(self.title.lower())
        y, total = self._bar
        if total and event.x == self.size.width - 1 and y <= event.y < y + self.page:
            self._dragging = self._drag_bar
        elif spot := self.spot_at(event):
            spot.act()
        else:
            self._dragging = self.press(event)
        if self._dragging is not None:
            self._dragging(event)
            self.capture_mouse()
        self.workspace.changed()

    def on_mouse_move(self, event: events.MouseMove) -> None:
        if self._dragging is not None:
            self._dragging(event)
            self.workspace.changed()

    def on_mouse_up(self) -> None:
        self._dragging = None
        self.release_mouse()

    def on_click(self, event: events.Click) -> None:
        if event.chain == 2 and event.y and self.spot_at(event):
            self.enter()
            self.workspace.changed()

    def on_mouse_scroll_down(self, event: events.MouseEvent) -> None:
        self.wheel(event, 1)
        self.workspace.changed()

    def on_mouse_scroll_up(self, event: events.MouseEvent) -> None:
        self.wheel(event, -1)
        self.workspace.changed()
