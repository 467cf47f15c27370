"""What the panes share: a title row, rows that scroll, and the mouse."""

from collections.abc import Callable, Iterable
from typing import ClassVar

from textual import events
from textual.geometry import Size

from ledscope.report.page import Line
from ledscope.tui.canvas import BOLD, FAINT, Canvas, Ink, line_width
from ledscope.tui.state.scene import Scene
from ledscope.tui.state.session import PANES, Session
from ledscope.tui.surface import Surface

Drag = Callable[[events.MouseEvent], None]


class Pane(Surface):
    title: ClassVar[str]

    def __init__(self, session: Session, name: str, tabs: tuple[str, ...]) -> None:
        """`tabs` names the panes that share its place, itself included."""
        super().__init__(session, name)
        self._tabs, self.label = tabs, f"{PANES.index(name) + 1} {self.title}"
        self.page = 1  # how many of the scrolling rows show
        self._kept: object = None
        self._drag: Drag | None = None
        self.forget()

    @property
    def scene(self) -> Scene:
        return self.session.scene

    @property
    def active(self) -> bool:
        return self.session.active == self.id

    @property
    def tabbed(self) -> bool:
        return len(self._tabs) > 1 and not self.session.maximised

    # What a pane supplies.

    def forget(self) -> None:
        """Sets up whatever it keeps between redraws. Called again for each new scene."""

    def fill(self, canvas: Canvas, y: int) -> None:
        """Draws from row `y` down. The last column is the scrollbar's."""
        raise NotImplementedError

    def caption(self) -> Line:
        return []

    def wants(self, width: int, limit: int) -> int:
        """Its height, where the style sheet leaves that to it."""
        return limit

    def move(self, rows: int) -> None:
        """The up and down keys."""
        self.scroll_to(y=self.scroll_y + rows, animate=False)

    def enter(self) -> None:
        return

    def press(self, event: events.MouseDown) -> Drag | None:
        """A press outside every `Spot`. What it returns is called while the mouse is dragged."""
        return None

    # Drawing.

    def get_content_height(self, container: Size, viewport: Size, width: int) -> int:
        most = self.styles.max_height
        return self.wants(width, int(most.resolve(container, viewport)) if most else 0)

    def draw(self, canvas: Canvas) -> None:
        canvas.put(0, 0, "─" * canvas.width, Ink("accent") if self.active else FAINT)
        if self.tabbed:
            x = 1 + sum(len(name) + 4 for name in self._tabs)
        else:
            ink = Ink("ground", "accent", True) if self.active else BOLD
            x = canvas.put(1, 0, f" {self.label} ", ink)
        caption = self.caption()
        size = line_width(caption)
        below = self.tabbed and len(self._tabs) > 2 and size > max(0, canvas.width - x - 4)
        if below:
            canvas.line(1, 1, caption)
        elif size:
            canvas.line(max(x + 1, canvas.width - size - 3), 0, [" ", *caption, " "])
        self.fill(canvas, 2 if below else 1)

    def visible_rows(
        self, y: int, total: int, keep: range | None = None, room: int | None = None
    ) -> Iterable[tuple[int, int]]:
        """For a list that scrolls from `y` down, each line and the number of the row on it.

        The rows in `keep` are scrolled into view whenever they change.
        """
        height, top = self.size.height, self.scroll_offset.y
        self.page = room = max(0, height - y if room is None else room)
        if keep is not None and (keep, room) != self._kept:
            margin = min(2, max(0, room - len(keep)) // 2)
            top = min(max(top, keep.stop + margin - room), keep.start - margin)
        self._kept, hidden = (keep, room), max(0, total - room)
        self.set_overflow(max(0, min(top, hidden)), hidden)
        top = self.scroll_offset.y
        return enumerate(range(top, min(total, top + room)), y)

    def mark(self, canvas: Canvas, y: int) -> None:
        """Shows a row as the selected one."""
        canvas.put(0, y, "▌", Ink("accent"))
        canvas.tint(1, canvas.width - 1, y, "selected" if self.active else "current")

    # The mouse.

    def on_mouse_down(self, event: events.MouseDown) -> None:
        self.session.show(str(self.id))
        if spot := self.spot_at(event):
            spot.act()
        elif drag := self.press(event):
            self._drag = drag
            drag(event)
            self.capture_mouse()
        self.session.changed()

    def on_mouse_move(self, event: events.MouseMove) -> None:
        if self._drag is not None:
            self._drag(event)
            self.session.changed()

    def on_mouse_up(self) -> None:
        self._drag = None
        self.release_mouse()

    def on_click(self, event: events.Click) -> None:
        if event.chain == 2 and self.spot_at(event):
            self.enter()
            self.session.changed()
