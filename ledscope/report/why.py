"""What `why` prints: a row for each step, and then the conclusions."""

from collections.abc import Iterator

from ledscope.analysis.why import VERDICT, Step, Why
from ledscope.report.page import Line, Span, Width, bold, dim, table, wrap


def why_lines(answer: Why, width: Width) -> Iterator[Line]:
    yield from ([bold(answer.heading)], [])
    rows: list[Line] = [
        [
            _mark_of(step),
            bold(step.name),
            Span(step.value, "red" if step.blocks else None),
            Span(step.source, "yellow" if step.source != "seen" else None),
            dim(step.basis),
        ]
        for step in answer.steps
    ]
    yield from table(rows, width=width, clip=True)
    yield []
    yield from wrap(answer.over_time, width, hang="  ")
    for heading, words in answer.conclusions:
        style = bold if heading == VERDICT else str
        yield from wrap(f"{heading}: {words}", width, hang="  ", style=style)


def _mark_of(step: Step) -> Span:
    if step.blocks:
        return Span("x", "red", True)
    return Span("!", "yellow", True) if step.suspect else Span("ok", "green")
