"""Tables of numbers, with an array for each column.

numpy's record arrays keep rows together instead, which makes a search of one column read them all.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, overload

import numpy as np

from ledscope.arrays import Column, reserve, room_for


class Columns:
    """A name gives a column. A slice, a mask or an array of places gives a table of those rows.

    A slice shares its arrays with the table, as in numpy.
    """

    def __init__(self, arrays: dict[str, Column], first: int, stop: int) -> None:
        self._arrays, self._first, self._stop = arrays, first, stop

    def __len__(self) -> int:
        return self._stop - self._first

    @overload
    def __getitem__(self, which: str) -> Column: ...
    @overload
    def __getitem__(self, which: slice | Column) -> "Columns": ...
    def __getitem__(self, which: str | slice | Column) -> "Column | Columns":
        if isinstance(which, str):
            return self._arrays[which][self._first : self._stop]
        if isinstance(which, slice) and which.step is None:
            rows = range(self._first, self._stop)[which]
            return Columns(self._arrays, rows.start, rows.start + len(rows))
        if isinstance(which, slice) or which.dtype == bool:
            which = np.arange(len(self))[which] if isinstance(which, slice) else which.nonzero()[0]
        return Columns({name: self[name][which] for name in self._arrays}, 0, len(which))

    def row(self, place: int) -> tuple[Any, ...]:
        at = range(self._first, self._stop)[place]
        return tuple([array.item(at) for array in self._arrays.values()])

    def rows(self) -> Iterator[tuple[Any, ...]]:
        return zip(*[self[name].tolist() for name in self._arrays], strict=True)


class GrowingColumns:
    """A table that can be appended to. `values` stays valid when it grows afterwards."""

    def __init__(self, record: np.dtype[Any], values: Columns | None = None) -> None:
        self._record, self._names = record, record.names or ()
        self._buffers: dict[str, Column] = {}
        self._room = 0
        if values is None:
            values = Columns({name: np.zeros(0, record[name]) for name in self._names}, 0, 0)
        self.values = values

    def __len__(self) -> int:
        return len(self.values)

    def extend(self, count: int, columns: Mapping[str, Column | int]) -> None:
        """Appends `count` rows. Columns that are left out are zero."""
        first, stop = len(self), len(self) + count
        if stop > self._room or not self._buffers:
            self._grow(room_for(stop))
        for name, values in columns.items():
            self._buffers[name][first:stop] = values
        self.values = Columns(self._buffers, 0, stop)

    def extend_table(self, other: Columns) -> None:
        self.extend(len(other), {name: other[name] for name in self._names})

    def extend_rows(self, rows: Sequence[tuple[Any, ...]]) -> None:
        records = np.array(rows, self._record)
        self.extend(len(rows), {name: records[name] for name in self._names})

    def _grow(self, room: int) -> None:
        buffers = {name: reserve(room, self._record[name]) for name in self._names}
        for name, buffer in buffers.items():
            buffer[: len(self)] = self.values[name]
        self._buffers, self._room = buffers, room
