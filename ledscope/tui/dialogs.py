"""What opens over the panes: a page to read, and a form to fill in."""

from collections.abc import Callable, Iterable
from typing import ClassVar

from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.screen import ModalScreen
from textual.widget import Widget
from textual.widgets import Button, Input, Label, Static

from ledscope.errors import LedscopeError
from ledscope.report.page import Line, text_of
from ledscope.tui.canvas import ink_of
from ledscope.tui.theme import style_of
from ledscope.units import printable

_TEXT_WIDTH = 104  # as in viewer.tcss


class Dialog(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss")]

    def frame(self, title: str, hint: str) -> Vertical:
        box = Vertical()
        box.border_title, box.border_subtitle = title, hint
        return box

    def on_click(self, event: events.Click) -> None:
        if event.widget is self:
            self.dismiss()


class TextDialog(Dialog):
    """Lines to read. `lines` makes them for a width."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("q,enter,question_mark", "dismiss")]

    def __init__(self, title: str, lines: Callable[[int], Iterable[Line]]) -> None:
        super().__init__()
        self._heading, self._lines = title, lines

    def compose(self) -> ComposeResult:
        with self.frame(self._heading, "↑↓ scroll  Esc close"):
            yield VerticalScroll(Static())

    def on_resize(self, event: events.Resize) -> None:
        text = Text()
        for line in self._lines(min(event.size.width, _TEXT_WIDTH) - 6):
            for piece in line:
                text.append(text_of(piece), style_of(ink_of(piece), self.app.theme))
            text.append("\n")
        self.query_one(Static).update(text[:-1])
        self.query_one(VerticalScroll).styles.max_height = max(1, event.size.height - 2)


class Form(Dialog):
    """Stays open, with the reason, for as long as `submit` refuses what was entered."""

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


class _PromptInput(Input):
    """Submits on Enter at once, and hands any keys typed after it back to the application."""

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
        self._entry = _PromptInput(self)

    def fields(self) -> Iterable[Widget]:
        return self._entry, note(self._advice)

    def submit(self) -> None:
        if words := self._entry.value.strip():
            self._take(words)
