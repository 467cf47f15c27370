"""A grid of cells that panes draw on. No text is read as markup."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby
from operator import ne, or_
from typing import NamedTuple

from rich.cells import cell_len

from ledscope.report.page import Colour, Line, Span, text_of
from ledscope.units import printable


class Ink(NamedTuple):
    """A colour is a name from the theme, or red, green and blue."""

    colour: Colour | None = None
    ground: Colour | None = None
    bold: bool = False


PLAIN = Ink()
BOLD = Ink(bold=True)
MUTED = Ink("muted")
FAINT = Ink("faint")


def ink_of(piece: str | Span) -> Ink:
    if isinstance(piece, str):
        return PLAIN
    return Ink("muted" if piece.dim else piece.colour, None, piece.bold)


def width_of(text: str) -> int:
    return len(_cells(text))


def line_width(line: Line) -> int:
    return sum(width_of(text_of(piece)) for piece in line)


@lru_cache(maxsize=4096)
def _cells(text: str) -> Sequence[str]:
    """A wide character is followed by an empty cell, and an accent joins its letter."""
    text = printable(text)
    if text.isascii():
        return text
    cells: list[str] = []
    for character in text:
        size = cell_len(character)
        if size:
            cells += [character, ""][:size]
        elif cells and cells[-1] and cell_len(cells[-1] + character) == 1:
            cells[-1] += character
    return cells


class Canvas:
    def __init__(self, width: int, height: int) -> None:
        self.width, self.height = width, height
        self.cells = [[" "] * width for _ in range(height)]
        self.inks = [[PLAIN] * width for _ in range(height)]

    def put(self, x: int, y: int, text: str, ink: Ink = PLAIN, stop: int | None = None) -> int:
        """Writes as much as fits before `stop`, and returns where it ended."""
        room = min(self.width, self.width if stop is None else stop) - x
        if room <= 0 or x < 0 or not 0 <= y < self.height or not text:
            return x
        cells = _cells(text[: 4 * room + 4])
        if len(cells) > room:
            halved = not cells[room - 1]
            cells = [*cells[: room - 1 - halved], *" " * halved, "…"]
        self.paste(x, y, cells, [ink] * len(cells))
        return x + len(cells)

    def paste(self, x: int, y: int, cells: Sequence[str], inks: Sequence[Ink]) -> None:
        """Cells that are known to be printable."""
        stop = min(x + len(cells), self.width)
        if not (0 <= y < self.height and 0 <= x < stop):
            return
        row = self.cells[y]
        if not row[x]:  # half of a wide character would be left behind
            row[x - 1] = " "
        if stop < self.width and not row[stop]:
            row[stop] = " "
        row[x:stop] = cells[: stop - x]
        self.inks[y][x:stop] = inks[: stop - x]

    def line(self, x: int, y: int, line: Line, stop: int | None = None) -> int:
        for piece in line:
            x = self.put(x, y, piece if isinstance(piece, str) else piece.text, ink_of(piece), stop)
        return x

    def tint(self, x: int, stop: int, y: int, ground: Colour) -> None:
        if 0 <= y < self.height:
            inks = self.inks[y]
            inks[x:stop] = [Ink(ink.colour, ground, ink.bold) for ink in inks[x:stop]]

    def differences(self, other: "Canvas", y: int) -> range:
        """From the first cell of a row that differs to the last."""
        cells, inks = self.cells[y], self.inks[y]
        if cells == other.cells[y] and inks == other.inks[y]:
            return range(0)
        if "" in cells or "" in other.cells[y]:  # a wide character must not be cut
            return range(self.width)
        differs = list(map(or_, map(ne, cells, other.cells[y]), map(ne, inks, other.inks[y])))
        return range(differs.index(True), self.width - differs[::-1].index(True))

    def runs(self, y: int) -> list[tuple[str, Ink]]:
        cells, runs, x = self.cells[y], [], 0
        for ink, group in groupby(self.inks[y]):
            stop = x + len(list(group))
            runs.append(("".join(cells[x:stop]), ink))
            x = stop
        return runs
