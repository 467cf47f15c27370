"""The live registers through a whole capture, kept as changes rather than as whole images.

A row is one moment at which the registers were recorded. A change is a byte's offset and the bits
that flipped, so any image is an earlier one XORed with the changes since.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledscope.arrays import Column, GrowingArray, spread
from ledscope.capture.base import Ticks

Images = NDArray[np.uint8]  # a row a moment

_KEYFRAME_ROWS = 256  # a whole image is kept this often, which bounds the work of a seek
_RECENT_BYTES = 1 << 20  # of whole images that wait, so that they become changes in bulk


class ByteChanges(NamedTuple):
    """Changes of one chip's live registers, in order of their rows."""

    rows: Column
    offsets: Column
    flips: Column


def _xor_by_group(groups: Column, offsets: Column, flips: Column, shape: tuple[int, int]) -> Images:
    """The combined effect of the changes in each group, as a row of flipped bits."""
    combined = np.zeros(shape[0] * shape[1], np.uint8)
    np.bitwise_xor.at(combined, groups * shape[1] + offsets, flips)
    return combined.reshape(shape)


class _ChipChanges:
    """The changes of one chip. Row 0 is its first image."""

    def __init__(self, first_image: Images) -> None:
        self._last = first_image.copy()
        self._offsets, self._flips = GrowingArray(np.uint16), GrowingArray(np.uint8)
        self._stops = GrowingArray(np.int64, np.zeros(1, np.int64))  # changes up to each row's end
        self._keyframes = GrowingArray(np.uint8, first_image.copy())

    def add(self, count: int, rows: Column, offsets: Column, flips: Column) -> Images:
        """Adds `count` rows, and returns the last image. `rows` rise, and count from 0."""
        first, size = len(self._stops), len(self._last)
        stops = self._offsets.extend(offsets) + np.bincount(rows, minlength=count).cumsum()
        self._flips.extend(flips)
        keys = np.arange(-first % _KEYFRAME_ROWS, count, _KEYFRAME_ROWS)
        following = (rows + (first - 1) % _KEYFRAME_ROWS) // _KEYFRAME_ROWS  # among the keys
        steps = _xor_by_group(following, offsets, flips, (len(keys) + 1, size))
        images: Images = np.bitwise_xor.accumulate(steps) ^ self._last
        self._keyframes.extend(images[:-1].ravel())
        self._stops.extend(stops)
        self._last = images[-1]
        return images[-1:].ravel()

    def images(self, rows: Column) -> Images:
        order = rows.argsort(kind="stable")
        rows, size = rows[order], len(self._last)
        # Each row builds on the one before it, or on a keyframe if that is nearer.
        keys = rows // _KEYFRAME_ROWS
        afresh = np.diff(keys, prepend=-1) != 0
        since = self._stops.values[np.where(afresh, keys * _KEYFRAME_ROWS, np.roll(rows, 1))]
        counts = self._stops.values[rows] - since
        changes, _ = spread(since, counts)
        steps = _xor_by_group(
            np.repeat(np.arange(1, len(rows) + 1), counts),
            self._offsets.values[changes],
            self._flips.values[changes],
            (len(rows) + 1, size),
        )
        running = np.bitwise_xor.accumulate(steps)
        began = np.maximum.accumulate(np.where(afresh, np.arange(len(rows)), 0))
        images = np.empty((len(rows), size), np.uint8)
        images[order] = (
            running[1:] ^ running[began] ^ self._keyframes.values.reshape(-1, size)[keys]
        )
        return images

    def rows_changing(self, watched: NDArray[np.bool_]) -> Column:
        changes = watched[self._offsets.values].nonzero()[0]
        return self._stops.values.searchsorted(changes, "right")

    def count_until(self, rows: Column) -> Column:
        counts: Column = self._stops.values[rows]
        return counts

    def between(self, after: int, last: int) -> ByteChanges:
        stops = self._stops.values[after : last + 1]
        span = slice(stops[0], stops[-1])
        rows = np.repeat(np.arange(after + 1, last + 1), np.diff(stops))
        return ByteChanges(rows, self._offsets.values[span], self._flips.values[span])


class ChangeLog:
    """The history of a chip or a chain."""

    def __init__(self, count: int, size: int) -> None:
        self._count, self._size = count, size
        self._chips: list[_ChipChanges] = []
        self._ticks = GrowingArray(np.int64)
        self._new_ticks: list[int] = []
        # The latest images, whole. The first of them is row `_recent_row`.
        self._recent, self._recent_row = bytearray(), 0

    def __len__(self) -> int:
        return len(self._ticks) + len(self._new_ticks)

    @property
    def ticks(self) -> Ticks:
        """Of each row."""
        if self._new_ticks:
            ticks, self._new_ticks = self._new_ticks, []
            self._ticks.extend(np.array(ticks, np.int64))
        return self._ticks.values

    def record(self, tick: int, image: bytes | bytearray) -> None:
        self._new_ticks.append(tick)
        self._recent += image
        if len(self._recent) > _RECENT_BYTES:
            self._compact()

    def record_images(self, ticks: Ticks, images: Images) -> None:
        self._add_ticks(ticks)
        self._recent += images.tobytes()
        if len(self._recent) > _RECENT_BYTES:
            self._compact()

    def record_changes(self, ticks: Ticks, rows: Column, offsets: Column, flips: Column) -> None:
        """For a single chip: a row for each tick, with changes in rising order of `rows`."""
        self._compact()
        self._add_ticks(ticks)
        self._recent = bytearray(self._chips[0].add(len(ticks), rows, offsets, flips))
        self._recent_row += len(ticks)

    def _add_ticks(self, ticks: Ticks) -> None:
        waiting, self._new_ticks = np.array(self._new_ticks, np.int64), []
        self._ticks.extend(np.concatenate((waiting, ticks)))

    def _recent_images(self) -> Images:
        return np.frombuffer(self._recent, np.uint8).reshape(-1, self._count, self._size)

    def _compact(self) -> None:
        """Turns the recent images into changes, and keeps only the last of them whole."""
        images = self._recent_images()
        self._chips = self._chips or [_ChipChanges(image) for image in images[0]]
        if len(images) > 1:
            for position, chip in enumerate(self._chips):
                flips = (images[1:, position] ^ images[:-1, position]).ravel()
                changed = (flips != 0).nonzero()[0]  # numpy is far quicker on flags
                rows = changed // self._size
                chip.add(len(images) - 1, rows, changed - rows * self._size, flips[changed])
        self._recent_row += len(images) - 1
        self._recent = bytearray(images[-1].tobytes())

    def images(self, position: int, rows: Column) -> Images:
        """One chip's live registers in each of these rows."""
        older = rows < self._recent_row
        images: Images = self._recent_images()[np.maximum(rows - self._recent_row, 0), position]
        if older.any():
            images[older] = self._chips[position].images(rows[older])
        return images

    def rows_changing(self, position: int, offsets: Iterable[int]) -> Column:
        """Row 0, and every row in which one of these bytes of a chip changed."""
        watched = np.zeros(self._size, bool)
        watched[list(offsets)] = True
        recent = self._recent_images()[:, position, watched]
        parts = [
            np.zeros(1, np.intp),
            self._chips[position].rows_changing(watched) if self._chips else np.zeros(0, np.intp),
            (recent[1:] != recent[:-1]).any(axis=1).nonzero()[0] + self._recent_row + 1,
        ]
        rows = np.concatenate(parts)
        distinct: Column = rows[np.diff(rows, prepend=-1) != 0]
        return distinct

    def count_changes(self, rows: Column) -> Column:
        """How many bytes of the whole chain have changed by each of these rows."""
        return sum((chip.count_until(rows) for chip in self._as_changes()), np.zeros_like(rows))

    def changes(self, position: int, after: int, last: int) -> ByteChanges:
        """One chip's changes from the row that follows `after` up to row `last`."""
        return self._as_changes()[position].between(after, last)

    def _as_changes(self) -> list[_ChipChanges]:
        if not self._chips or len(self._recent) > self._count * self._size:
            self._compact()
        return self._chips
