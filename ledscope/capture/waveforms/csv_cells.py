"""Splits a chunk of a table into cells, and converts whole columns at once with numpy."""

import re
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledscope.arrays import Floats
from ledscope.capture.base import Ticks
from ledscope.capture.text import Chunk, decode, is_comment, quote
from ledscope.units import show_count

AGAIN = "correct it, or export the file again"
_WIDEST = 48  # characters of a cell that are looked at; no number or date is longer
_PADDING = bytes(_WIDEST + 8)  # keeps a window on the last cell inside the buffer
_COMMA, _NEWLINE = b",\n"
_POWERS = 10.0 ** np.arange(309)
_PREFIXES = np.zeros(256)
_PREFIXES[list(b"mMuUnNpP")] = np.repeat([1e-3, 1e-6, 1e-9, 1e-12], 2)
_SPELLINGS = {
    b"\xe2\x80\xaf": b"",  # a narrow space
    b"\xe2\x88\x92": b"-",
    b"\xe2\x88\x9e": b"inf",
    b"\xc2\xb5": b"u",
    b"\xce\xbc": b"u",
    b"\xb5": b"u",
    b"\xa0": b"",
}
# Among its logic rows, sigrok prints lines like `A0: 3.3 V DC`.
_SIGROK_READING = re.compile(rb"(?m)^\w+:-?[0-9.]{1,20}\w?V(?:DC)?$")

Offsets = NDArray[np.intp]


class BadRow(Exception):
    def __init__(self, line: int, cause: str) -> None:
        self.line, self.cause = line, cause


class CellColumn(NamedTuple):
    """One cell from each row, as offsets into `buffer`."""

    buffer: NDArray[np.uint8]
    starts: Offsets
    ends: Offsets

    def numbers(self) -> Floats:
        """Decimal numbers, with or without an exponent. Any other cell gives NaN."""
        sizes = self.ends - self.starts
        text = self._characters(sizes)
        digit, point, minus = text - 48 < 10, text == ord("."), text == ord("-")
        mark, sign = text | 32 == ord("e"), minus | (text == ord("+"))
        in_exponent, in_fraction = _from_first(mark), _from_first(point)
        mantissa = digit & ~in_exponent
        allowed = digit | mark | (point & ~in_exponent)
        allowed[0] |= sign[0]
        allowed[1:] |= sign[1:] & mark[:-1]
        good = (_count(allowed) == sizes) & (_count(point) <= 1) & mantissa.any(0)
        power = -_count(mantissa & in_fraction).astype(np.intp)
        if in_exponent[-1].any():
            exponent = digit & in_exponent
            good &= _count(mark) == exponent.any(0)
            size = np.minimum(_integers(text, exponent), 250).astype(np.intp)
            power += np.where((minus & in_exponent).any(0), -size, size)
        values = _integers(text, mantissa) / _POWERS[np.maximum(-power, 0)]
        if power.max() > 0:
            values *= _POWERS[np.maximum(power, 0)]
        values *= 1 - 2 * minus[0].view(np.int8)
        values[~good] = np.nan
        return values

    def quantities(self, symbol: str, bare: float = 1) -> Floats:
        """Numbers that may end in a unit, such as `ms` for the symbol `s`, in the base unit.

        A number with no unit is multiplied by `bare`.
        """
        stated = (self.buffer[self.ends - 1] | 32 == ord(symbol)) & (self.ends > self.starts)
        if not stated.any():
            return self.numbers() * bare
        prefix = np.where(stated, _PREFIXES[self.buffer[self.ends - 2]], 0)
        ends = np.maximum(self.ends - stated - (prefix > 0), self.starts)
        scale = np.where(prefix > 0, prefix, np.where(stated, 1, bare))
        return self._replace(ends=ends).numbers() * scale

    def converted(self, convert: Callable[[str], Any], kind: Any) -> NDArray[Any]:
        """Call `convert` once for each different cell, for columns with few different cells."""
        text = np.ascontiguousarray(self._characters(self.ends - self.starts).T)
        cells = text.view(f"S{text.shape[1]}").ravel()
        fresh = np.concatenate([[True], cells[1:] != cells[:-1]])
        distinct, which = np.unique(cells[fresh], return_inverse=True)
        values = np.array([convert(decode(cell)) for cell in distinct.tolist()], kind)
        converted: NDArray[Any] = values[which][fresh.cumsum() - 1]
        return converted

    def dates(self) -> tuple[Floats, Floats]:
        """ISO 8601, as the seconds from 1970 to each minute and the seconds within it."""
        first = self.buffer[self.starts[0] : self.ends[0]].tobytes()
        shape = re.fullmatch(rb"(.{10}T?..:..:)[0-9.]+(.*)", first, re.IGNORECASE)
        if not shape:
            return np.full(len(self.starts), np.nan), np.zeros(len(self.starts))
        middle = np.minimum(self.starts + len(shape[1]), self.ends)
        last = np.maximum(self.ends - len(shape[2]), middle)
        minutes = self._replace(ends=middle).converted(_minute, float)
        offsets = self._replace(starts=last).converted(_zone_offset, float)
        seconds = CellColumn(self.buffer, middle, last).numbers()
        return minutes - offsets, np.where((seconds >= 0) & (seconds < 61), seconds, np.nan)

    def _characters(self, sizes: Offsets) -> NDArray[np.uint8]:
        """A row for each place in the cells, with zeros after a cell's end."""
        width = -(-int(np.clip(sizes.max(), 1, _WIDEST)) // 8) * 8
        windows: Any = np.ndarray(len(self.buffer) - width, f"V{width}", self.buffer, strides=1)
        text: NDArray[np.uint8] = windows[self.starts].view(np.uint8).reshape(-1, width).T.copy()
        text *= np.arange(width, dtype=np.uint8)[:, None] < sizes.clip(0, width).astype(np.uint8)
        return text


def _count(flags: NDArray[np.bool_]) -> NDArray[np.uint8]:
    counts: NDArray[np.uint8] = flags.view(np.uint8).sum(0, np.uint8)
    return counts


def _from_first(flags: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """True in each cell from its first flagged place on."""
    seen = flags.copy()
    for place in range(1, len(seen)):
        seen[place] |= seen[place - 1]
    return seen


def _integers(text: NDArray[np.uint8], digits: NDArray[np.bool_]) -> Floats:
    """The number that each cell's marked digits spell.

    Neighbouring places are joined in pairs, fours and eights, in the narrowest type that fits.
    """
    marked = digits.view(np.uint8)
    value: Any = (text - 48) * marked
    scale: Any = 1 + 9 * marked
    for kind in (np.uint8, np.uint16, np.uint32):
        value, scale = value.astype(kind, copy=False), scale.astype(kind, copy=False)
        value, scale = value[0::2] * scale[1::2] + value[1::2], scale[0::2] * scale[1::2]
    total: Floats = value[0].astype(np.float64)
    for part, factor in zip(value[1:], scale[1:], strict=True):
        total = total * factor + part
    return total


def _minute(text: str) -> float:
    try:
        moment = datetime.fromisoformat(f"{text[:10]}T{text[-6:]}00")
    except ValueError:
        return np.nan
    return moment.replace(tzinfo=UTC).timestamp()


def _zone_offset(text: str) -> float:
    if match := re.fullmatch(r"([-+])([0-9]{2}):?([0-9]{2})?", text):
        return int(match[1] + "60") * (60 * int(match[2]) + int(match[3] or 0))
    return 0 if text in ("", "Z", "z") else np.nan


class CellGrid:
    """The rows of a chunk, each of `width` cells. Empty rows and comments are left out."""

    def __init__(self, chunk: Chunk, separator: str, width: int) -> None:
        self._chunk, self._width = chunk, width
        data = _with_commas(chunk.data, separator)
        self._buffer = np.frombuffer(data + _PADDING, np.uint8)
        is_newline = self._buffer == _NEWLINE
        self._lines: Offsets | None = None  # each row's line in the chunk, if some are skipped
        # Most tables have only rows of one length, which need no splitting at all.
        self._length = data.find(b"\n") + 1
        self.count = int(np.count_nonzero(is_newline))
        is_end = is_newline | (self._buffer == _COMMA)
        if not self._split_as_first_row(data, is_end):
            self._length = 0
            self._split(is_end.nonzero()[0], is_newline)

    def _split_as_first_row(self, data: bytes, is_end: NDArray[np.bool_]) -> bool:
        size, length = len(data), self._length
        self._ends = is_end[:length].nonzero()[0]
        return (
            size == length * self.count
            and len(self._ends) >= self._width
            and self._ends[self._width - 1] >= self._width
            and length - self._ends[self._width - 1] == len(self._ends) - self._width + 1
            and bool((is_end[length:size] == is_end[: size - length]).all())
            and bool((self._buffer[length - 1 : size : length] == _NEWLINE).all())
            and not _may_open_comment(self._buffer[:size:length]).any()
        )

    def _split(self, ends: Offsets, is_newline: NDArray[np.bool_]) -> None:
        self._ends = ends = np.concatenate([[-1], ends])
        lasts = is_newline[ends[1:]].nonzero()[0] + 1
        firsts = np.concatenate([[0], lasts[:-1]])  # in `ends`, of the newline before each line
        counts, starts, stops = lasts - firsts, ends[firsts] + 1, ends[lasts]
        is_row = stops - starts >= counts
        if len(doubtful := (is_row & _may_open_comment(self._buffer[starts])).nonzero()[0]):
            lines = self._chunk.data.split(b"\n")
            is_row[doubtful] = [not is_comment(decode(lines[line])) for line in doubtful]
        if not is_row.all():
            self._lines = is_row.nonzero()[0]
            firsts, counts, stops = firsts[is_row], counts[is_row], stops[is_row]
        self._firsts, self.count = firsts, len(firsts)
        surplus = counts - self._width
        if surplus.any():  # empty cells at the end of a row do no harm
            fits = stops - ends[firsts + np.minimum(counts, self._width)] == surplus
            row = int(fits.argmin())
            found = show_count(int(counts[row]), "cell")
            self.require_quoting(fits, f"has {found} where {self._width} belong")

    def column(self, index: int) -> CellColumn:
        if self._length:
            rows = np.arange(0, self.count * self._length, self._length)
            start = self._ends[index - 1] + 1 if index else 0
            return CellColumn(self._buffer, rows + start, rows + self._ends[index])
        cells = self._firsts + index
        return CellColumn(self._buffer, self._ends[cells] + 1, self._ends[cells + 1])

    def single_characters(self, index: int) -> NDArray[np.uint8] | None:
        """A column's cells, if each is one character. Levels usually are, and this is quick."""
        if self._length:
            start = self._ends[index - 1] + 1 if index else 0
            single = self._ends[index] == start + 1
            cells = self._buffer[start : self.count * self._length : self._length]
            return cells.copy() if single else None
        _, starts, ends = self.column(index)
        return self._buffer[starts] if (ends - starts == 1).all() else None

    def line(self, row: int) -> int:
        """The line of the file that a row is on."""
        return self._chunk.line + int(row if self._lines is None else self._lines[row])

    def require(self, good: Any, cause: str) -> None:
        """Blame the first row that is not `good`."""
        if not good.all():
            raise BadRow(self.line(good.argmin()), cause)

    def require_quoting(self, good: Any, cause: str) -> None:
        if not good.all():
            line = self.line(good.argmin())
            row = self._chunk.data.split(b"\n")[line - self._chunk.line]
            raise BadRow(line, f"{quote(decode(row))} {cause}: {AGAIN}")


def _may_open_comment(first: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """Whether a line with this first character needs a closer look."""
    opens: NDArray[np.bool_] = (first == ord("#")) | (first == ord("/")) | (first == ord(";"))
    return opens


def _with_commas(data: bytes, separator: str) -> bytes:
    """Rewrite rows with commas between cells and points in numbers, keeping the line count."""
    if not data.isascii():
        for spelling, plain in _SPELLINGS.items():
            data = data.replace(spelling, plain)
    if separator == " ":
        data = re.sub(rb"(?<=[0-9]) (?=[mun]?[sV]\b)", b"", data.replace(b",", b"."))
        data = re.sub(rb"(?<=\S)[ \t]+(?=\S)", b",", data)
    elif separator != ",":
        if separator == ";":  # keep the mark of a comment apart from an empty first cell
            data = re.sub(rb"(?m)^;(?= [A-Za-z])", b"#;", data) if b"; " in data else data
        data = data.translate(bytes.maketrans(b"," + separator.encode(), b".,"))
    elif b'"' in data:
        data = re.sub(rb'" *([-+0-9:T]*),([0-9][-+0-9eE:Z]* ?[mun]?[sV]?) *"', rb"\1.\2", data)
    if b" " in data or b"\t" in data or b'"' in data:
        data = data.translate(None, b' \t"')
    return _SIGROK_READING.sub(b"", data) if b"V" in data and b":" in data else data


def fill_gaps(values: NDArray[Any], known: NDArray[np.bool_], before: Any) -> NDArray[Any]:
    """Give each unknown cell the last known value, which at first is `before`."""
    latest: Ticks = np.maximum.accumulate(np.where(known, np.arange(len(known)), -1))
    return np.where(latest < 0, values.dtype.type(before), values[latest])
