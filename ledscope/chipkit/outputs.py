"""A chip's outputs: what they are called, and where they lie.

Everywhere else an output is its index, from 0, whatever the datasheet calls it.
"""

import re
from collections.abc import Iterable, Sequence
from typing import Literal

from ledscope.units import runs_of, show_ranges

Axis = Literal["rows", "columns"]

_MOST_NAMED = 8  # runs of neighbouring outputs


class Outputs:
    """Outputs with any names, listed row by row in a grid of `columns`."""

    # Headings for a drawing of the grid, where its rows and columns have names.
    row_names: tuple[str, ...] = ()
    column_names: tuple[str, ...] = ()

    def __init__(self, names: Sequence[str], columns: int | None = None) -> None:
        self.names = tuple(names)
        self.short_names = self.names  # for where there is little room
        self.columns = columns or len(names)
        self.rows = -(-len(names) // self.columns)
        self._indices = {name.lower(): index for index, name in enumerate(names)}

    def __len__(self) -> int:
        return len(self.names)

    def position(self, index: int) -> tuple[int, int]:
        """Its row and column."""
        return divmod(index, self.columns)

    def triples(self) -> list[tuple[int, int, int]]:
        """Every three outputs in turn."""
        return [(n, n + 1, n + 2) for n in range(0, len(self) - 2, 3)]

    def find(self, text: str) -> int | None:
        """The output that a user means, if there is one."""
        return self._indices.get(text.strip().lower())

    def describe(self, indices: Iterable[int], short: bool = False) -> str:
        """Names several outputs briefly, and with `short` by their short names."""
        spans = runs_of(indices)
        names = (
            " to ".join(dict.fromkeys((self.names[span[0]], self.names[span[-1]])))
            for span in spans[:_MOST_NAMED]
        )
        rest = sum(map(len, spans[_MOST_NAMED:]))
        return ", ".join(names) + (f" and {rest} more" if rest else "")

    def describe_all(self) -> str:
        return self.describe(range(len(self)))


class NumberedOutputs(Outputs):
    """One row of outputs called OUT1, OUT2 and so on, with the datasheet's numbers."""

    def __init__(self, numbers: range) -> None:
        super().__init__([f"OUT{number}" for number in numbers])
        self.short_names = tuple(map(str, numbers))
        self._numbers = numbers

    def find(self, text: str) -> int | None:
        """`OUT7` or just `7`."""
        match = re.fullmatch(r"(?:out)?\s*(\d{1,4})", text.strip().lower())
        return super().find(f"out{int(match[1])}") if match else None

    def describe(self, indices: Iterable[int], short: bool = False) -> str:
        """`OUT1-3, 7`."""
        return show_ranges((self._numbers[index] for index in indices), "" if short else "OUT")


class MatrixOutputs(Outputs):
    """LEDs at the crossings of numbered rows and columns, such as SW7-CS9 or C5-8."""

    def __init__(
        self,
        rows: int,
        columns: int,
        row_prefix: str,
        column_prefix: str = "",
        *,
        rgb: Axis = "rows",
    ) -> None:
        """The three colours of an RGB LED lie on three neighbouring rows, or else columns."""
        self.row_names = tuple(f"{row_prefix}{row + 1}" for row in range(rows))
        self.column_names = tuple(f"{column_prefix}{column + 1}" for column in range(columns))
        names = [f"{row}-{column}" for row in self.row_names for column in self.column_names]
        super().__init__(names, columns)
        self._prefixes = row_prefix, column_prefix
        self._rgb = rgb

    def triples(self) -> list[tuple[int, int, int]]:
        step = self.columns if self._rgb == "rows" else 1
        axis, size = (0, self.rows) if self._rgb == "rows" else (1, self.columns)
        firsts = (n for n in range(len(self)) if self.position(n)[axis] in range(0, size - 2, 3))
        return [(n, n + step, n + 2 * step) for n in firsts]

    def find(self, text: str) -> int | None:
        """Also as firmware spells it: `SW7_CS9`, `CS9_SW7`, `sw7cs9` or `C5_8`."""
        match = re.fullmatch(r"([a-z]+\d+)(?:[-_ ]|(?=[a-z]))([a-z]*\d+)", text.strip().lower())
        if match is None:
            return None
        found = super().find(f"{match[1]}-{match[2]}")
        return super().find(f"{match[2]}-{match[1]}") if found is None else found

    def describe(self, indices: Iterable[int], short: bool = False) -> str:
        """As runs along the rows or, where that is shorter, as `CS1-30 of SW1-6`."""
        wanted = set(indices)
        columns_of: dict[int, list[int]] = {}
        for row, column in map(self.position, sorted(wanted)):
            columns_of.setdefault(row + 1, []).append(column + 1)
        rows_with: dict[tuple[int, ...], list[int]] = {}
        for row, columns in columns_of.items():
            rows_with.setdefault(tuple(columns), []).append(row)
        runs = super().describe(wanted)
        one_run = not wanted or max(wanted) - min(wanted) < len(wanted)
        if one_run or len(rows_with) == len(columns_of) or len(rows_with) > _MOST_NAMED:
            return runs
        row_prefix, column_prefix = self._prefixes
        blocks = " and ".join(
            f"{show_ranges(columns, column_prefix or 'columns ', self.columns)} of "
            + show_ranges(rows, row_prefix, self.rows)
            for columns, rows in rows_with.items()
        )
        return min(runs, blocks, key=len)
