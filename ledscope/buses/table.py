"""A bus's messages, kept as columns of numbers because there can be millions."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, ClassVar, Self, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from ledscope.arrays import Column, GrowingArray, scramble, spread
from ledscope.buses.columns import Columns, GrowingColumns
from ledscope.capture.base import Ticks
from ledscope.capture.messages import Message, Moves

M = TypeVar("M", bound=Message)
Row = tuple[Any, ...]  # one record of a table, as Python numbers
Store = Callable[[bytes | None], tuple[int, int]]  # keeps bytes, and returns their place and size

ABSENT = -1  # stands for None in a column
_ROWS_AT_ONCE = 1024


def span_columns(name: str) -> list[tuple[str, str]]:
    """The two columns that say where a message's bytes or time stamps lie in their pool."""
    return [(f"{name}_at", "i8"), (f"{name}_size", "i4")]


class _PoolWriter:
    """Gathers many short byte strings, to add them to a pool in one step."""

    def __init__(self, pool: GrowingArray) -> None:
        self._pool, self._gathered = pool, bytearray()
        self._width = pool.values.itemsize

    def store(self, data: bytes | None) -> tuple[int, int]:
        if data is None:
            return ABSENT, 0
        at = len(self._pool) + len(self._gathered) // self._width
        self._gathered += data
        return at, len(data) // self._width

    def close(self) -> None:
        if self._gathered:
            self._pool.extend(np.frombuffer(self._gathered, self._pool.values.dtype))


class MessageTable(Sequence[M]):
    """Messages in time order. Indexing one makes a tuple of it; bulk work uses `columns`.

    Bytes and time stamps vary in length, so they lie in two pools. A table made with `take`
    shares the pools of the table that it came from.
    """

    RECORD: ClassVar[np.dtype[Any]]
    TIME_COLUMNS: ClassVar[tuple[str, ...]] = ("start", "end")

    def __init__(self, messages: Iterable[M] = ()) -> None:
        self._records = GrowingColumns(self.RECORD)
        self.data = GrowingArray(np.uint8)
        self.stamps = GrowingArray(np.int64)
        self.add(messages)

    @abstractmethod
    def _to_message(self, row: Row) -> M: ...

    @abstractmethod
    def _to_row(self, message: M, data: Store, stamps: Store) -> Row: ...

    @abstractmethod
    def content_hashes(self) -> NDArray[np.uint64]:
        """A number for each message, the same for those that differ only in their times."""

    def full_hashes(self) -> NDArray[np.uint64]:
        """As `content_hashes`, but of everything that was recorded apart from the times."""
        names = [name for name in self.RECORD.names or () if name not in self.TIME_COLUMNS]
        spans = [name.removesuffix("_at") for name in names if name.endswith("_at")]
        numbers = (self.columns[name] for name in names if not name.endswith("_at"))
        return self._hash(numbers, (span for span in spans if span != "stamps"))

    @property
    def columns(self) -> Columns:
        return self._records.values

    @property
    def starts(self) -> Ticks:
        return self.columns["start"]

    @property
    def ends(self) -> Ticks:
        return self.columns["end"]

    def __len__(self) -> int:
        return len(self._records.values)

    @overload
    def __getitem__(self, place: int) -> M: ...
    @overload
    def __getitem__(self, place: slice) -> Self: ...
    def __getitem__(self, place: int | slice) -> M | Self:
        if isinstance(place, slice):
            return self.take(place)
        return self._to_message(self._records.values.row(place))

    def __iter__(self) -> Iterator[M]:
        for first in range(0, len(self), _ROWS_AT_ONCE):
            yield from map(self._to_message, self.columns[first : first + _ROWS_AT_ONCE].rows())

    def take(self, which: slice | Column) -> Self:
        """Some of the messages, by a slice, a mask or their places."""
        part = object.__new__(type(self))
        part._records = GrowingColumns(self.RECORD, self.columns[which])
        part.data, part.stamps = self.data, self.stamps
        return part

    def extend(self, other: Self) -> None:
        """Appends messages that were taken from the same table as these."""
        if len(self):
            self._records.extend_table(other.columns)
        else:
            self._records = GrowingColumns(self.RECORD, other.columns)

    def add(self, messages: Iterable[M]) -> None:
        data, stamps = _PoolWriter(self.data), _PoolWriter(self.stamps)
        rows = [self._to_row(message, data.store, stamps.store) for message in messages]
        data.close()
        stamps.close()
        if rows:
            self._records.extend_rows(rows)

    def add_columns(self, kept: Column | None = None, **columns: Column | int) -> None:
        """Appends a batch of messages, or those of it that are `kept`. Other columns are zero."""
        if kept is not None and not kept.all():
            rows = kept.nonzero()[0]
            columns = {n: x if isinstance(x, int) else x.take(rows) for n, x in columns.items()}
        self._records.extend(np.size(columns["start"]), columns)

    def _bytes(self, at: int, size: int) -> bytes:
        return self.data.values[at : at + size].tobytes()

    def _bytes_or_none(self, at: int, size: int) -> bytes | None:
        return None if at == ABSENT else self._bytes(at, size)

    def _stamp_bytes(self, at: int, size: int) -> bytes:
        return self.stamps.values[at : at + size].tobytes()

    def _hash(self, numbers: Iterable[Column], spans: Iterable[str]) -> NDArray[np.uint64]:
        """Hashes some columns, and the bytes that the named spans point to."""
        total = np.zeros(len(self), np.uint64)
        for column in numbers:
            total = scramble(total + column.astype(np.uint64))
        for name in spans:
            at, sizes = self.columns[f"{name}_at"], self.columns[f"{name}_size"]
            places, bounds = spread(at, sizes)
            each = scramble((places - np.repeat(at, sizes)) << 8 | self.data.values[places])
            sums = np.concatenate((np.zeros(1, np.uint64), each.cumsum()))
            total = scramble(total + np.diff(sums[bounds]))
        return total


def total_moves(frames: MessageTable[M]) -> Moves:
    """Where in the clock's cycle the data changed, over all the frames of a clocked bus."""
    return Moves(*(int(frames.columns[name].sum()) for name in Moves._fields))
