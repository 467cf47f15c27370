"""Small numpy helpers that several layers share."""

import mmap
import os
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Column = NDArray[Any]  # numbers of any width
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

_MAPPED_FROM = 1 << 17  # bytes
# Ample room saves copying. It costs nothing, except that Windows counts it against a limit.
_GROWTH = 2 if os.name == "nt" else 32
_MOST_ROOM = 1 << 22  # entries, from which arrays only double


def keep_freed_memory() -> None:
    """Spares this thread most page faults on Linux, and costs nothing elsewhere.

    Freeing one large array teaches glibc to keep freed memory, rather than have the kernel hand
    over each block's arrays afresh. The second then lies in that kept memory, and numpy asks for
    large pages there.
    """
    for _ in range(2):
        np.empty(24 << 20, np.uint8)


def room_for(count: int) -> int:
    """How many entries to reserve for an array that has outgrown its room."""
    return max(64, 2 * count, min(_GROWTH * count, _MOST_ROOM))


def reserve(count: int, dtype: np.dtype[Any]) -> Column:
    """Zeros. Many come straight from the system, so that they take memory only once written."""
    if (size := count * dtype.itemsize) < _MAPPED_FROM:
        return np.zeros(count, dtype, order="F")
    return np.ndarray(count, dtype, mmap.mmap(-1, size, access=mmap.ACCESS_COPY), order="F")


class GrowingArray:
    """An array that can be appended to. `values` stays valid when it grows afterwards."""

    def __init__(self, dtype: DTypeLike, values: Column | None = None) -> None:
        self.values: Column = np.zeros(0, dtype) if values is None else values
        self._buffer = self.values

    def __len__(self) -> int:
        return len(self.values)

    def extend(self, values: Column) -> int:
        """Returns the index of the first new value."""
        first = len(self.values)
        stop = first + len(values)
        if stop > len(self._buffer):
            self._buffer = reserve(room_for(stop), self.values.dtype)
            self._buffer[:first] = self.values
        self._buffer[first:stop] = values
        self.values = self._buffer[:stop]
        return first


class Tally:
    """Counts the flags that are set before any place, several times quicker than a search."""

    def __init__(self, flags: Mask) -> None:
        self._words = np.zeros(len(flags) // 64 + 1, "<u8")
        packed = np.packbits(flags, bitorder="little")
        self._words.view(np.uint8)[: len(packed)] = packed
        self._through_word = np.bitwise_count(self._words).cumsum(dtype=np.intp)

    def before(self, places: Column) -> Column:
        word, bit = places >> 6, (places & 63).astype(np.uint64)
        from_there_on = np.bitwise_count(self._words.take(word) >> bit)
        counts: Column = self._through_word.take(word) - from_there_on
        return counts


def spread(first: Column, counts: Column, step: int = 1) -> tuple[Column, Column]:
    """Lays runs of indices end to end: `counts[n]` of them from `first[n]`, `step` apart.

    Also returns where each run starts in the result, followed by the result's length.
    """
    offsets = np.zeros(len(counts) + 1, np.intp)
    np.cumsum(counts, out=offsets[1:])
    indices = np.arange(0, step * offsets[-1], step)
    indices += np.repeat(first - step * offsets[:-1], counts)
    return indices, offsets


def median(values: Column) -> float:
    """The upper one. numpy's own takes longer to import than most captures take to decode."""
    return float(np.sort(values)[len(values) // 2])


def distinct(values: Column) -> Column:
    """Each value once, in order. numpy's `unique` is as slow to import as its median."""
    ordered = np.sort(values)
    return ordered.compress(run_starts(ordered))


def scramble(values: Column) -> NDArray[np.uint64]:
    """A 64-bit hash of each number: the finishing step of SplitMix64."""
    mixed: NDArray[np.uint64] = values.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed ^= mixed >> np.uint64(shift)
        mixed *= np.uint64(factor)
    return mixed ^ mixed >> np.uint64(31)


def run_starts(values: Column) -> Mask:
    """Which values differ from the one before. The first does."""
    starts = np.ones(len(values), bool)
    np.not_equal(values[1:], values[:-1], out=starts[1:])
    return starts


def run_ends(values: Column) -> Mask:
    """Which values differ from the one after. The last does."""
    ends = np.ones(len(values), bool)
    np.not_equal(values[:-1], values[1:], out=ends[:-1])
    return ends


def leading(flags: Mask) -> int:
    """How many flags are set before the first that is not."""
    return int(np.append(flags, False).argmin())
