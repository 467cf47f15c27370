"""What opens over the panes: a page to read, and a form to fill in."""

from collections.abc import Callable, Iterable
from typing import ClassVar

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.screen import ModalScreen
from textual.widget import Widget
from textual.widgets import Button, Input, Label

from ledscope.errors import LedscopeError
from ledscope.report.page import Line
from ledscope.tui.canvas import Canvas
from ledscope.tui.surface import Surface
from ledscope.units import printable


class Dialog(ModalScreen[None]):
    DEFAULT_CSS = """
    Dialog { align: center middle; background: $background 60%; }
    Dialog > Vertical {
        width: 76; max-width: 100%; height: auto; max-height: 100%; padding: 0 1;
        background: $background; border: round $accent;
        border-title-style: bold; border-subtitle-color: $foreground;
    }
    """
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss")]

    def frame(self, title: str, hint: str) -> Vertical:
        box = Vertical()
        box.border_title, box.border_subtitle = title, hint
        return box

    def on_click(self, event: events.Click) -> None:
        if event.widget is self:
            self.dismiss()


class _Text(Surface):
    def __init__(self, lines: Callable[[int], Iterable[Line]]) -> None:
        super().__init__()
        self._make = lines
        self._lines: list[Line] = []
        self._width = self._top = 0

    def draw(self, canvas: Canvas) -> None:
        if canvas.width != self._width:
            self._width, self._lines = canvas.width, list(self._make(canvas.width - 2))
            self.styles.height = max(1, len(self._lines))
        self._top = max(0, min(self._top, len(self._lines) - canvas.height))
        for y, line in enumerate(self._lines[self._top : self._top + canvas.height]):
            canvas.line(0, y, line, canvas.width - 1)
        canvas.scrollbar(0, canvas.height, self._top, len(self._lines))

    def slide(self, rows: int) -> None:
        self._top += rows
        self.redraw()

    def on_mouse_scroll_down(self) -> None:
        self.slide(3)

    def on_mouse_scroll_up(self) -> None:
        self.slide(-3)


class Page(Dialog):
    """Lines to read. `lines` makes them for a width."""

    DEFAULT_CSS = """
    Page > Vertical { width: 104; }
    Page _Text { height: 1; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [Binding("q,enter,question_mark", "dismiss")]

    def __init__(self, title: str, lines: Callable[[int], Iterable[Line]]) -> None:
        super().__init__()
        self._heading, self._text = title, _Text(lines)

    def compose(self) -> ComposeResult:
        with self.frame(self._heading, "↑↓ scroll  Esc close"):
            yield self._text

    def on_resize(self, event: events.Resize) -> None:
        self._text.styles.max_height = max(1, event.size.height - 2)

    def on_key(self, event: events.Key) -> None:
        page = self._text.size.height
        rows = {"up": -1, "k": -1, "down": 1, "j": 1, "pageup": -page, "pagedown": page}
        rows |= {"space": page, "home": -(1 << 30), "end": 1 << 30}
        self._text.slide(rows.get(event.key, 0))


class Form(Dialog):
    """Stays open, with the reason, for as long as `submit` refuses what was entered."""

    DEFAULT_CSS = """
    Form VerticalScroll { height: auto; scrollbar-size-vertical: 1; }
    Form Horizontal { height: 1; }
    Form Horizontal > Label { width: 14; text-overflow: ellipsis; text-wrap: nowrap; }
    Form Input, Form Select { width: 1fr; margin-right: 1; }
    Form Input:focus, Form Select:focus > SelectCurrent { text-style: bold underline; }
    Form Select > SelectOverlay.-textual-compact { border: round $accent !important; }
    Form SelectOverlay { scrollbar-size-vertical: 1; }
    Form .note { width: 100%; color: $text-muted; }
    Form #problem { width: 100%; color: $error; text-style: bold; }
    Form #buttons { margin-top: 1; align-horizontal: right; }
    Form Button { margin-right: 1; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down", "app.focus_next"),
        Binding("up", "app.focus_previous"),
        Binding("ctrl+s", "submit"),
    ]
    heading = ""
    hint = "Tab next  Ctrl+S apply  Esc cancel"
    buttons = True

    def __init__(self, problem: str = "") -> None:
        super().__init__()
        self._problem = Label(printable(problem), id="problem", markup=False)
        self._problem.display = bool(problem)

    def fields(self) -> Iterable[Widget]:
        raise NotImplementedError

    def submit(self) -> None:
        raise NotImplementedError

    def compose(self) -> ComposeResult:
        with self.frame(self.heading, self.hint):
            yield VerticalScroll(*self.fields(), can_focus=False)
            yield self._problem
            if self.buttons:
                with Horizontal(id="buttons"):
                    yield Button("Apply", "primary", id="apply", compact=True)
                    yield Button("Cancel", id="cancel", compact=True)

    def on_mount(self) -> None:
        # At once, for keys that were typed ahead.
        self.set_focus(next(iter(self.query("Input, Select")), None))

    def on_resize(self, event: events.Resize) -> None:
        self.query_one(VerticalScroll).styles.max_height = max(1, event.size.height - 7)

    def action_submit(self) -> None:
        try:
            self.submit()
        except LedscopeError as error:
            self._problem.update(printable(str(error)))
            self._problem.display = True
        else:
            self.dismiss()

    def on_input_submitted(self) -> None:
        self.action_submit()

    def on_button_pressed(self, event: Button.Pressed) -> None:
        if event.button.id == "apply":
            self.action_submit()
        else:
            self.dismiss()


def row(name: str, *widgets: Widget) -> Horizontal:
    return Horizontal(Label(printable(name), markup=False), *widgets)


def note(words: str) -> Label:
    return Label(printable(words), classes="note", markup=False)


def entry(value: str, example: str, id: str | None = None) -> Input:
    return Input(value, example, id=id, compact=True, max_length=200, select_on_focus=False)


class _Line(Input):
    """Takes Enter in turn with the typing, so that keys typed ahead do not join the line."""

    def __init__(self, form: Form) -> None:
        super().__init__(compact=True, max_length=200, select_on_focus=False)
        self._form = form

    def on_key(self, event: events.Key) -> None:
        if self._form.is_active and event.key != "enter":
            return
        event.stop()
        event.prevent_default()
        if self._form.is_active:
            self._form.action_submit()
        else:
            self.app.post_message(events.Key(event.key, event.character))


class Prompt(Form):
    """One line to type."""

    hint = "Enter go  Esc cancel"
    buttons = False

    def __init__(self, heading: str, advice: str, take: Callable[[str], None]) -> None:
        super().__init__()
        self.heading, self._advice, self._take = heading, advice, take
        self._entry = _Line(self)

    def fields(self) -> Iterable[Widget]:
        return self._entry, note(self._advice)

    def submit(self) -> None:
        if words := self._entry.value.strip():
            self._take(words)
