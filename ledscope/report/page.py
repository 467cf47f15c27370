"""Lines of styled text. Nothing in a line is ever read as markup, so users' text stays text."""

import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from ledscope.units import printable

Colour = str | tuple[int, int, int]

_NARROWEST_WRAP = 16  # characters; a narrower column is harder to read than an overlong line


class Span(NamedTuple):
    text: str
    colour: Colour | None = None
    bold: bool = False
    dim: bool = False


Line = Sequence[str | Span]
Width = int | None  # of the terminal; None in a pipe

SEVERITY_COLOURS = {"error": "red", "warning": "yellow", "info": "blue"}


def bold(text: str) -> Span:
    return Span(text, bold=True)


def dim(text: str) -> Span:
    return Span(text, dim=True)


def text_of(piece: str | Span) -> str:
    return printable(piece if isinstance(piece, str) else piece.text)


def wrap(
    text: str,
    width: Width,
    indent: str = "",
    hang: str = "",
    style: Callable[[str], str | Span] = str,
) -> Iterator[Line]:
    """Without a width, as in a pipe, a paragraph stays on one line for grep."""
    if width is None:
        yield [style(indent + text)]
        return
    for row in textwrap.wrap(
        text,
        width,
        initial_indent=indent,
        subsequent_indent=indent + hang,
        break_on_hyphens=False,
        break_long_words=False,
    ):
        yield [style(row)]


def hang(line: Line, width: Width, clip: bool = False) -> Iterator[Line]:
    """Wraps the last piece of a line under itself, or cuts it, so that it fits the terminal."""
    *lead, last = line
    used, text = sum(len(text_of(piece)) for piece in lead), text_of(last)
    if width is None or used + len(text) <= width or width - used < _NARROWEST_WRAP:
        yield line
        return
    span = Span("") if isinstance(last, str) else last
    rows = textwrap.wrap(text, width - used, max_lines=1 if clip else None, placeholder=" ...")
    for number, row in enumerate(rows):
        yield [*([" " * used] if number else lead), span._replace(text=row)]


def table(
    rows: Iterable[Line], indent: str = "  ", *, width: Width = None, clip: bool = False
) -> Iterator[Line]:
    rows = list(rows)
    widths = [max(len(text_of(cell)) for cell in column) for column in zip(*rows, strict=True)]
    for *cells, last in rows:
        line: list[str | Span] = [indent]
        for cell, room in zip(cells, widths, strict=False):
            line += [cell, " " * (room - len(text_of(cell)) + 2)]
        yield from hang([*line, last], width, clip)
