"""Tables of levels, with a row for each sample or for each change, parsed by pyarrow."""

import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from ledscope.capture.base import Channel, Levels, Request, Ticks, Waveform
from ledscope.capture.samples import word_type
from ledscope.capture.text import Chunk, TextFile, decode, quote
from ledscope.capture.waveforms.csv_layout import TableLayout
from ledscope.capture.waveforms.grid import MAX_SECONDS, PICOSECOND, TimedRows
from ledscope.capture.waveforms.signals import unknown_levels
from ledscope.errors import LedscopeError
from ledscope.units import show_count

_FAR = 10**15  # picoseconds past which a float holds whole nanoseconds, and then only noise
_AGAIN = "correct it, or export the file again"
# What people and spreadsheets do to rows. These are slow, and run only where parsing has failed.
_TIDYING = [
    (rb"\xe2\x80\xaf|\xa0", b""),
    (rb"\xe2\x88\x92", b"-"),
    (
        rb"(?m)^(?:[#;/].*|,+|\w+:-?[0-9.]{1,20}\w?V(?:DC)?)$",
        b"",
    ),  # comments; sigrok's analogue readings
    (rb"(?i)\b(?:true|z)\b", b"1"),
    (rb"(?i)\bfalse\b", b"0"),
    (rb"(?m)(?<![^,\n])([01])(?:\.0*)?(?:[eE][-+]?0+)?(?=,|$)", rb"\1"),
]


class _BadRow(Exception):
    def __init__(self, row: int, cause: str) -> None:
        self.row, self.cause = row, cause


def read(request: Request, text: TextFile, layout: TableLayout) -> Waveform:
    table = _RowCollector(text, layout)
    for chunk in text.chunks(layout.first):
        table.add(chunk)
    if not table.count:
        raise LedscopeError(f"{text.path} has headings but no rows: export it again")
    times, levels = np.concatenate(table.times), np.concatenate(table.levels)
    table.times.clear()
    channels = [Channel(bit, name) for bit, name in enumerate(layout.names.values())]
    if layout.packed and (count := int(levels.max()).bit_length()) > 1:
        channels = [Channel(bit, f"D{bit}") for bit in range(count)]
    channels = [channel for channel in channels if channel.bit not in table.buses]
    if not channels:
        raise LedscopeError(f"{text.path} holds only whole buses: export the single pins")
    levels &= levels.dtype.type(sum(1 << channel.bit for channel in channels))
    levels = levels.astype(word_type(channels[-1].bit + 1), copy=False)
    timed_rows = _timed_rows(request, text, table, times, levels)
    timed_rows.warnings += text.warnings
    if table.unsure:
        timed_rows.warnings.append(unknown_levels([layout.names[i] for i in sorted(table.unsure)]))
    if table.collisions > table.changes // 100 + 1:
        raise text.error(
            table.first_collision,
            f"this and {table.collisions - 1:,} later rows change a level at the time of the row "
            "before, so the times were rounded: export again, and do not save from a spreadsheet",
        )
    if table.collisions:
        timed_rows.warnings.append(
            f"line {table.first_collision} has the time of the row before, and replaces it"
        )
    return timed_rows.waveform(text.path, layout.format, channels)


def _timed_rows(
    request: Request, text: TextFile, table: "_RowCollector", times: Ticks, levels: Levels
) -> TimedRows:
    layout, last = table.layout, table.last_time
    rate = layout.rate or request.rate
    unit = table.unit
    if layout.format == "sigrok CSV" and layout.time is not None and table.whole and rate:
        # sigrok counts in the first unit that is no longer than a sample.
        unit = layout.unit or next(
            (tick for n in range(5) if (tick := Fraction(1, 1000**n)) * rate <= 1), PICOSECOND
        )
        # Its releases add up a truncated period, from one period on.
        step = int(1 / (rate * unit))
        if step and last % step == 0 and not (times % step).any():
            first = int(times[0])
            return TimedRows((times - first) // step, levels, (last - first) // step + 1, 1 / rate)
    if unit is None:
        if layout.time is not None and not layout.counts:
            text.warnings.append(
                "the time column has no unit and was read as sample numbers: "
                "if it is not, head it like Time [us]"
            )
        return TimedRows(times, levels, last + 1, 1 / rate if rate else None)
    timed_rows = TimedRows(times, levels, last, unit)
    timed_rows.find_grid(rate)
    return timed_rows


class _RowCollector:
    """Gathers the rows that change something."""

    def __init__(self, text: TextFile, layout: TableLayout) -> None:
        self.text, self.layout = text, layout
        self.times: list[Ticks] = []
        self.levels: list[Levels] = []
        self.count = self.changes = self.collisions = self.first_collision = self.last_time = 0
        self.unsure: set[int] = set()  # columns that had an X
        self.buses: set[int] = set()  # bits whose column turned out to hold words
        self.unit: Fraction | None = None  # of `times`; None for sample numbers
        self.whole = False  # times are kept as the whole numbers that the file gives
        self._origin = 0
        self._last: int | None = None
        self._word = word_type(64 if layout.packed else len(layout.names))
        self._wide = layout.packed or layout.format == "WaveForms CSV"
        separator = layout.separator.encode()
        swap = (b"", b"") if separator in b", " else (b"," + separator, b".,")
        self._translation = bytes.maketrans(*swap)
        self._dropped = b' \t"'.replace(separator, b"")
        self._types = {str(i): pa.uint64() if self._wide else pa.uint8() for i in layout.names}
        if layout.time is not None:
            self._types[str(layout.time)] = pa.string() if layout.dated else pa.float64()

    def add(self, chunk: Chunk) -> None:
        data = self._plain(chunk.data)
        if self.layout.hexadecimal:
            data = re.sub(rb"(?im)(?<=,)(?=[0-9a-f]+$)", b"0x", data)
        try:
            try:
                table = self._parse(data)
            except pa.ArrowInvalid:
                for pattern, replacement in _TIDYING:
                    data = re.sub(pattern, replacement, data)
                surplus = rb"(?m)^((?:[^,\n]*,){%d}[^,\n]*),+$" % (self.layout.width - 1)
                data = re.sub(surplus, rb"\1", data)
                table = self._parse_or_blame(data)
            if table.num_rows:
                self._take(table, chunk, data)
        except _BadRow as bad:
            self.text.reject(chunk, _line(chunk, data, bad.row), bad.cause)

    def _plain(self, data: bytes) -> bytes:
        """Rewrite rows with commas between cells and points in numbers, keeping the line count."""
        if self.layout.separator == "," and b'"' in data:
            data = re.sub(rb'" *([-+0-9:T]*),([0-9][-+0-9eE:Z]*) *"', rb"\1.\2", data)
        if self.layout.separator == " ":
            data = re.sub(rb"(?<=\S)[ \t]+(?=\S)", b",", data.replace(b",", b"."))
            return data.translate(None, b' \t"')
        if b";" in data and self.layout.separator == ";":
            data = data.replace(b"\n;", b"\n#") if b"\n; " in data else data
        return data.translate(self._translation, self._dropped)

    def _parse(self, data: bytes) -> Any:
        return pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(
                column_names=[str(index) for index in range(self.layout.width)],
                use_threads=False,
                block_size=len(data) + 1,
            ),
            pyarrow.csv.ParseOptions(quote_char=False),
            pyarrow.csv.ConvertOptions(
                column_types=self._types, include_columns=list(self._types), null_values=["X", "x"]
            ),
        )

    def _parse_or_blame(self, data: bytes) -> Any:
        rows = [row for row in data.split(b"\n") if row]
        if not rows:
            return pa.table({})
        try:
            return self._parse(data)
        except pa.ArrowInvalid:
            low = _first_bad(len(rows), lambda low, high: self._parse(b"\n".join(rows[low:high])))
        count, width = rows[low].count(b",") + 1, self.layout.width
        cause = "has a cell that is no time or level"
        if count != width:
            cause = f"has {show_count(count, 'cell')} where {width} belong"
        raise _BadRow(low, f"{quote(decode(rows[low]))} {cause}: {_AGAIN}")

    def _take(self, table: Any, chunk: Chunk, data: bytes) -> None:
        times = self._times(table)
        steps = np.diff(times, prepend=self.last_time if self.count else times[0] - 1)
        _require(steps >= 0, "time runs backwards: sort the rows by time, or export the file again")
        levels = self._levels(table)
        changed = np.empty(len(levels), bool)
        changed[0] = int(levels[0]) != self._last
        np.not_equal(levels[1:], levels[:-1], out=changed[1:])
        rows = changed.nonzero()[0]
        if len(collisions := rows[steps[rows] == 0]):
            self.first_collision = self.first_collision or _line(chunk, data, collisions[0])
            self.collisions += len(collisions)
        self.times.append(times[rows])
        self.levels.append(levels[rows])
        self.count += len(times)
        self.changes += len(rows)
        self.last_time, self._last = int(times[-1]), int(levels[-1])

    def _times(self, table: Any) -> Ticks:
        layout = self.layout
        if layout.time is None:
            return np.arange(self.count, self.count + table.num_rows)
        column = table[str(layout.time)]
        if layout.dated:
            return self._dates(column)
        values, known = _numbers(column, np.float64)
        _require(np.isfinite(values) & known, f"the time is not a number: {_AGAIN}")
        whole = values == np.rint(values)
        if not self.count:
            counted = layout.unit is None or layout.format == "sigrok CSV"
            self.whole = layout.counts or (counted and bool(whole.all()) and len(values) > 1)
            self.unit = layout.unit if self.whole else PICOSECOND
        if self.whole:
            _require(whole & (abs(values) < 2**53), f"the time is not a whole number: {_AGAIN}")
            return np.asarray(values, np.int64)
        seconds = float(layout.unit or 1)
        _require(
            abs(values) < MAX_SECONDS / seconds,
            f"the time is past the limit of {MAX_SECONDS:,} s: export times from the start",
        )
        ticks = np.asarray(np.rint(values * float((layout.unit or 1) / PICOSECOND)), np.int64)
        if max(-ticks[0], ticks[-1]) > _FAR:
            ticks = np.where(abs(ticks) > _FAR, (ticks + 500) // 1000 * 1000, ticks)
        return ticks

    def _dates(self, column: Any) -> Ticks:
        """ISO 8601, as time since the first row."""
        import pyarrow.compute as compute

        # A space between date and time has gone with the other spaces.
        column = compute.binary_replace_slice(compute.ascii_upper(column), 10, 10, "T")
        column = compute.replace_substring(column, "TT", "T")
        zoned = re.search(r"T.*[-+Z]", decode(column[0].as_buffer().to_pybytes())) is not None
        kind = pa.timestamp("ns", "UTC" if zoned else None)
        try:
            stamps = _numbers(column.cast(kind), np.int64)[0]
        except pa.ArrowInvalid:
            row = _first_bad(len(column), lambda low, high: column[low:high].cast(kind))
            raise _BadRow(row, f"the time is not like 2026-01-30T14:06:09.5: {_AGAIN}") from None
        if not self.count:
            self._origin, self.unit = int(stamps[0]), Fraction(1, 10**9)
        near = abs(stamps.astype(float) - self._origin) < MAX_SECONDS * 1e9
        _require(near, f"the time is over {MAX_SECONDS:,} s from the first: {_AGAIN}")
        return np.asarray(stamps - self._origin, np.int64)

    def _levels(self, table: Any) -> Levels:
        levels = np.zeros(table.num_rows, self._word)
        for bit, (index, name) in enumerate(self.layout.names.items()):
            values, known = _numbers(table[str(index)], np.uint64 if self._wide else np.uint8)
            if not known.all():
                if not known[:-1].all():  # Logic 2 ends a capture with a row of X
                    self.unsure.add(index)
                before = values[known.argmax()] * known.any() if self._last is None else self._last
                before = (
                    int(before) if self._last is None or self.layout.packed else before >> bit & 1
                )
                latest = np.maximum.accumulate(np.where(known, np.arange(len(known)), -1))
                values = np.where(latest < 0, values.dtype.type(before), values[latest])
            if not self.layout.packed and values.max() > 1:
                if not self._wide:
                    _require(values <= 1, f"the level of {quote(name)} is not 0 or 1: {_AGAIN}")
                if bit not in self.buses:
                    self.text.warnings.append(f"left out, as not logic levels: {quote(name)}")
                self.buses.add(bit)
                continue
            levels |= values.astype(self._word, copy=False) * self._word.type(1 << bit)
        return levels


def _first_bad(count: int, parse: Callable[[int, int], object]) -> int:
    """pyarrow does not say which row it failed on, so halve the range."""
    low, high = 0, count
    while high - low > 1:
        middle = (low + high) // 2
        try:
            parse(low, middle)
            low = middle
        except pa.ArrowInvalid:
            high = middle
    return low


def _numbers(column: Any, kind: Any) -> tuple[Any, Any]:
    """A column's values and which are known, straight from its buffers."""
    array = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    validity, data = array.buffers()
    values = np.frombuffer(data, kind, len(array))
    if not array.null_count:
        return values, np.True_
    known = np.unpackbits(np.frombuffer(validity, np.uint8), count=len(array), bitorder="little")
    return values, known.astype(bool)


def _require(good: Any, cause: str) -> None:
    if not good.all():
        raise _BadRow(int(good.argmin()), cause)


def _line(chunk: Chunk, data: bytes, row: int) -> int:
    """The line that a chunk's row is on. Blank lines are not rows."""
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
    return chunk.line + int(np.flatnonzero(np.diff(ends, prepend=-1) > 1)[row])
