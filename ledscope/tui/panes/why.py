"""Why the selected output is as it is."""

from collections.abc import Iterator
from functools import partial

from ledscope.analysis.events import Event
from ledscope.analysis.why import Step
from ledscope.report.page import Line, Span, bold, dim
from ledscope.tui.canvas import Canvas
from ledscope.tui.pages import paragraph
from ledscope.tui.panes.base import Pane
from ledscope.tui.surface import Spot

_BASIS = 14  # the fewest columns that are of use for what set a value
_OTHER_ROWS = 8  # the title, the verdict, a staged value and the arithmetic


def _mark(step: Step) -> Span:
    if step.blocks:
        return Span("✗ ", "red", True)
    if step.role == "staged data":
        return Span("* ", "yellow", True)
    if step.suspect:
        return Span("! ", "yellow", True)
    return Span("✓ ", "green") if step.source == "seen" else Span("? ", "cyan")


class WhyPane(Pane):
    title = "Why"

    def caption(self) -> Line:
        device = self.scene.device
        return [bold(device.outputs[self.scene.selected.output]), dim(f" of {device.label}")]

    def wants(self, width: int, limit: int) -> int:
        return min(limit, len(self.scene.device.description.factors) + _OTHER_ROWS)

    def _rows(self, width: int) -> Iterator[tuple[Line, Event | None]]:
        answer = self.scene.why()
        opening = list(paragraph(bold(answer.verdict), width))
        if answer.fix:
            opening += paragraph(Span(f"To light it: {answer.fix}", "green"), width)
        yield from ((line, None) for line in opening)
        names = max(len(step.name) for step in answer.steps)
        values = min(max(len(step.value) for step in answer.steps), width - names - 5 - _BASIS)
        for step in answer.steps:
            source = f"{step.source}: " if step.basis else step.source
            line: list[str | Span] = [
                _mark(step),
                bold(f"{step.name:{names}} "),
                Span(f"{step.value:{max(values, 1)}}  ", "red" if step.blocks else None),
                Span("" if step.source == "seen" else source, "cyan"),
                dim(step.basis),
            ]
            yield line, step.event
        if answer.arithmetic:
            yield from ((x, None) for x in paragraph(dim(f"Current: {answer.arithmetic}"), width))
        if unseen := "; ".join(answer.unseen):
            yield from ((x, None) for x in paragraph(dim(f"Not in the capture: {unseen}"), width))

    def fill(self, canvas: Canvas, y: int) -> None:
        rows = list(self._rows(canvas.width - 2))
        for line, number in self.visible_rows(y, len(rows)):
            words, event = rows[number]
            canvas.line(1, line, words, canvas.width - 1)
            if event is not None:
                self.spots.append(
                    Spot(0, canvas.width, line, partial(self.scene.view.go, event.item.end))
                )

    def move(self, rows: int) -> None:
        """A page scrolls; a row goes on to the next output."""
        if abs(rows) == 1:
            self.scene.selected.step_output(rows)
        else:
            super().move(rows)

    def enter(self) -> None:
        self.session.show("leds")
