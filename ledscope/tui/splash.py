"""What shows until there is something of the capture to show."""

from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.screen import Screen
from textual.widgets import Static

from ledscope.tui.state.jobs import Job
from ledscope.units import printable


class Splash(Screen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("q", "app.quit")]

    def __init__(self, path: str, job: Job) -> None:
        super().__init__()
        self._file, self._job = printable(Path(path).name), job

    def _text(self) -> str:
        return f"{self._file}\n\n{self._job}...  q quits"

    def compose(self) -> ComposeResult:
        label = Static(self._text(), markup=False)
        self.set_interval(0.2, lambda: label.update(self._text(), layout=False))
        yield label
