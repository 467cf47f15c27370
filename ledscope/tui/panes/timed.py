"""What the panes on the time axis share: the ruler, the cursor, and scrubbing by mouse."""

from collections.abc import Iterable

from textual import events

from ledscope.tui.canvas import MUTED, Canvas, Ink
from ledscope.tui.panes.base import Drag, Pane
from ledscope.tui.state.axis import Axis, ruler

GUTTER = 11  # columns for names, left of the axis


class TimedPane(Pane):
    @property
    def axis(self) -> Axis:
        return self.scene.view.axis(self.size.width - GUTTER - 1)

    def pointers(self) -> Iterable[tuple[int, str, str]]:
        """The marker and the cursor, if they are in view: x, ground and colour."""
        axis = self.axis
        both = (
            (self.scene.view.marker, "marker", "cyan"),
            (self.scene.view.cursor, "cursor", "accent"),
        )
        for tick, ground, colour in both:
            if tick is not None and axis.start <= tick < axis.stop:
                yield GUTTER + axis.column(tick), ground, colour

    def draw_ruler(self, canvas: Canvas, y: int) -> None:
        taken = [canvas.width - 1, *(x for x, _, _ in self.pointers())]
        for column, label in ruler(self.axis, self.scene.clock):
            fits = not any(0 < x - GUTTER - column <= len(label) for x in taken)
            canvas.put(GUTTER + column, y, "▏" + label if fits else "▏", MUTED)
        self.draw_heads(canvas, y)

    def draw_heads(self, canvas: Canvas, y: int) -> None:
        """On a ruler or a title's rule, but never over words."""
        for x, ground, colour in self.pointers():
            if y < canvas.height and x < canvas.width and (y or canvas.cells[y][x] in "─▽"):
                canvas.put(x, y, "▼" if ground == "cursor" else "▽", Ink(colour, bold=True))

    def _tick(self, x: int) -> int:
        axis = self.axis
        return min(axis.tick(max(x - GUTTER, 0)), axis.stop - 1)

    def press(self, event: events.MouseDown) -> Drag | None:
        if event.x < GUTTER or not event.y:
            return None
        scene, marking = self.scene, event.button == 3 or event.shift or event.ctrl

        def drag(moved: events.MouseEvent) -> None:
            if marking:
                scene.view.marker = self._tick(moved.x)
            else:
                scene.view.go(self._tick(moved.x))

        return drag

    def _wheel(self, event: events.MouseEvent, way: int) -> None:
        """Over the names, the wheel scrolls as it does in any pane."""
        if event.x < GUTTER:
            return
        view = self.scene.view
        if event.shift or event.ctrl:
            view.frame(view.start + way * max(1, view.span // 8), view.span)
        else:
            view.zoom(1.5**way, self._tick(event.x))
        event.prevent_default().stop()
        self.session.changed()

    def on_mouse_scroll_up(self, event: events.MouseEvent) -> None:
        self._wheel(event, -1)

    def on_mouse_scroll_down(self, event: events.MouseEvent) -> None:
        self._wheel(event, 1)
