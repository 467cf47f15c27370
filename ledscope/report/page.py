"""Lines of styled text. Nothing in a line is ever read as markup, so users' text stays text."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ledscope.units import printable

Colour = str | tuple[int, int, int]


class Span(NamedTuple):
    text: str
    colour: Colour | None = None
    bold: bool = False
    dim: bool = False


Line = Sequence[str | Span]

SEVERITY_COLOURS = {"error": "red", "warning": "yellow", "info": "blue"}


def bold(text: str) -> Span:
    return Span(text, bold=True)


def dim(text: str) -> Span:
    return Span(text, dim=True)


def text_of(piece: str | Span) -> str:
    return printable(piece if isinstance(piece, str) else piece.text)


def wrap(text: str, width: int | None, indent: str = "", hang: str = "") -> Iterator[Line]:
    """Without a width, as in a pipe, a paragraph stays on one line for grep."""
    if width is None:
        yield [indent + text]
        return
    for row in textwrap.wrap(
        text,
        width,
        initial_indent=indent,
        subsequent_indent=indent + hang,
        break_on_hyphens=False,
        break_long_words=False,
    ):
        yield [row]


def table(rows: Iterable[Line], indent: str = "  ") -> Iterator[Line]:
    rows = list(rows)
    widths = (
        [max(len(text_of(row[n])) for row in rows) for n in range(len(rows[0]))] if rows else []
    )
    for row in rows:
        line: list[str | Span] = [indent]
        for cell, width in zip(row, widths, strict=True):
            line += [cell, " " * (width - len(text_of(cell)) + 2)]
        yield line
