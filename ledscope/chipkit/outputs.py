"""A chip's outputs: what they are called, and where they lie.

Everywhere else an output is its index, from 0, whatever the datasheet calls it.
"""

import re
from collections.abc import Iterable, Sequence

from ledscope.units import show_ranges

_MOST_NAMED = 8  # runs of neighbouring outputs


class Outputs:
    """Outputs with any names, listed row by row in a grid of `columns`."""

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

    def find(self, text: str) -> int | None:
        """The output that a user means, if there is one."""
        return self._indices.get(text.strip().lower())

    def describe(self, indices: Iterable[int], short: bool = False) -> str:
        """Names several outputs briefly, and with `short` by their short names."""
        ordered = sorted(set(indices))
        starts = [n for n, index in enumerate(ordered) if not n or ordered[n - 1] != index - 1]
        spans = [ordered[a:b] for a, b in zip(starts, [*starts[1:], len(ordered)], strict=False)]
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
