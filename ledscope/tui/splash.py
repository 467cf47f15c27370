"""What shows while a capture is read."""

import time
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.screen import Screen

from ledscope.tui.canvas import BOLD, FAINT, MUTED, Canvas, Ink
from ledscope.tui.jobs import Job
from ledscope.tui.surface import Surface

_SWEEP = 8  # columns that move along the bar while the share done is unknown


class Progress(Surface):
    DEFAULT_CSS = "Progress { width: 60; max-width: 100%; height: 5; }"

    def __init__(self, path: str, job: Job) -> None:
        super().__init__("progress")
        self._file, self._job, self._began = Path(path).name, job, time.monotonic()

    def on_mount(self) -> None:
        self.set_interval(0.1, self.redraw)

    def draw(self, canvas: Canvas) -> None:
        job, width, seconds = self._job, canvas.width, time.monotonic() - self._began
        share = job.share
        canvas.put(0, 0, self._file, BOLD)
        canvas.put(0, 2, "─" * width, FAINT)
        if share is None:
            x = int(seconds * 20) % width
            canvas.put(x, 2, "━" * min(_SWEEP, width - x), Ink("accent"))
        else:
            canvas.put(0, 2, "━" * round(share * width), Ink("accent"))
        canvas.put(0, 3, job.factor + ("" if share is None else f" {share:.0%}"))
        closing = f"{seconds:.0f} s   q quits"
        canvas.put(width - len(closing), 3, closing, MUTED)


class Splash(Screen[None]):
    DEFAULT_CSS = "Splash { align: center middle; }"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("q", "app.quit")]

    def __init__(self, path: str, job: Job) -> None:
        super().__init__()
        self._progress = Progress(path, job)

    def compose(self) -> ComposeResult:
        yield self._progress
