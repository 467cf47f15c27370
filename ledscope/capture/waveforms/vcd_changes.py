"""The values of a VCD file, split into words and parsed with numpy a chunk at a time."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ledscope.capture.base import Ticks
from ledscope.capture.text import Chunk, TextFile, decode, quote
from ledscope.capture.waveforms.signals import MAX_WIDTH, BitMasks, SignalChanges

MAX_CODE = 64
_PAD = b" " * MAX_WIDTH  # so that a window on any word stays inside the buffer
_COMMENT = re.compile(rb"\$comment\s.*?(\$end\b|\Z)", re.DOTALL | re.IGNORECASE)
_LOW_BYTES = np.array([(1 << 8 * count) - 1 for count in range(9)], np.uint64)
_ALL = ~np.uint64(0)

# What a word's first character makes it. The four levels come first; VHDL's are among them.
_LOW, _HIGH, _FLOATING, _UNKNOWN, _TIME, _KEYWORD, _BAD, _VECTOR, _OTHER = range(9)
_KINDS = np.full(256, _BAD, np.uint8)
for _kind, _characters in enumerate(
    [b"0lL", b"1hH", b"zZ", b"xXuUwW-", b"#", b"$", b"", b"bB", b"rRsS"]
):
    _KINDS[list(_characters)] = _kind

Places = NDArray[np.intp]


class _BadWord(Exception):
    def __init__(self, offset: int, cause: str) -> None:
        self.offset, self.cause = offset, cause


class _Buffer:
    def __init__(self, data: bytes) -> None:
        self.data = b"".join([_PAD, data, _PAD])
        self.bytes = np.frombuffer(self.data, np.uint8)
        self._eights: BitMasks = np.ndarray(len(self.data) - 7, "<u8", self.data, strides=1)
        solid = self.bytes > 32
        bounds = (solid[1:] != solid[:-1]).nonzero()[0] + 1
        self.starts, self.ends = bounds[0::2], bounds[1::2]

    def require(self, good: NDArray[np.bool_], starts: Places, cause: str) -> None:
        if not good.all():
            start = int(starts[good.argmin()])
            word = decode(self.data[start : start + 80].split()[0])
            raise _BadWord(start, f"{quote(word)} {cause}")

    def keys(self, starts: Places, ends: Places) -> BitMasks:
        """A number for each code: its bytes, or a hash of them past eight."""
        sizes = ends - starts
        keys: BitMasks = self._eights[starts] & _LOW_BYTES[np.minimum(sizes, 8)]
        for offset in range(8, min(sizes.max(initial=0), MAX_CODE + 1), 8):
            long = (sizes > offset).nonzero()[0]
            more = self._eights[starts[long] + offset]
            more &= _LOW_BYTES[np.minimum(sizes[long] - offset, 8)]
            keys[long] = keys[long] * np.uint64(0x9E3779B97F4A7C15) + more
        return keys

    def numbers(self, starts: Places, ends: Places) -> Ticks:
        """The digits after each `#`, converted eight at a time."""
        sizes = ends - starts - 1
        good = (sizes > 0) & (sizes <= 18)
        values = np.zeros(len(starts), np.uint64)
        for offset in range(0, min(sizes.max(initial=0), 18), 8):
            digits = self._eights[ends - offset - 8] ^ _each_byte(0x30)
            digits &= ~_LOW_BYTES[(8 + offset - sizes).clip(0, 8)]
            good &= (digits | digits + _each_byte(0x76)) & _each_byte(0x80) == 0
            digits = (digits * 10 + (digits >> 8)) & 0x00FF00FF00FF00FF
            digits = (digits * 100 + (digits >> 16)) & 0x0000FFFF0000FFFF
            values += ((digits * 10000 + (digits >> 32)) & 0xFFFFFFFF) * 10**offset
        self.require(good, starts, "is not a time of up to 18 digits")
        return values.view(np.int64)

    def vectors(self, starts: Places, ends: Places) -> tuple[BitMasks, BitMasks, BitMasks]:
        """The high, driven and unknown bits of each `b` word."""
        sizes = np.minimum(ends - starts - 1, MAX_WIDTH)
        width = next(width for width in (8, 16, 32, 64) if width >= sizes.max())
        windows = np.lib.stride_tricks.sliding_window_view(self.bytes, width)[ends - width]
        given = _ALL >> (64 - sizes).astype(np.uint64)

        def pack(flags: Any) -> BitMasks:
            bits: BitMasks = np.packbits(flags.ravel()).view(f">u{width // 8}") & given
            return bits

        driven = pack(windows == ord("1"))
        floating, unknown = np.zeros((2, len(starts)), np.uint64)
        good = sizes > 0
        if (driven | pack(windows == ord("0")) != given).any():
            kinds = _KINDS[windows]
            good &= pack(kinds > _UNKNOWN) == 0
            driven = pack(kinds == _HIGH)
            # A short value is extended with x or z if it begins with one, else with 0.
            lead = _KINDS[self.bytes[starts + 1]]
            floating = pack(kinds == _FLOATING) | ~given * (lead == _FLOATING)
            unknown = pack(kinds == _UNKNOWN) | ~given * (lead == _UNKNOWN)
        self.require(good, starts, "is not a binary value")
        return driven | floating, driven, unknown


def _each_byte(value: int) -> np.uint64:
    return np.uint64(value * 0x0101010101010101)


class VcdBody:
    def __init__(self, text: TextFile, codes: dict[bytes, int], start: tuple[int, int]) -> None:
        self._text, self._start = text, start
        buffer = _Buffer(b" ".join(re.sub(rb"[\0- ]", b"\xff", code) for code in codes))
        keys = buffer.keys(buffer.starts, buffer.ends)
        self._signals = keys.argsort()
        self._keys = keys[self._signals]
        # Codes of one or two characters are the rule, and a table is quicker than a search.
        self._table = np.full(1 << 16, -1, np.intp)
        short = (keys < 1 << 16).nonzero()[0]
        self._table[keys[short]] = short
        self._first: int | None = None
        self._now = 0

    def changes(self, wanted: NDArray[np.bool_]) -> Iterator[SignalChanges]:
        wanted = np.pad(wanted, (0, len(self._keys) - len(wanted)))
        self._first, self._now = None, 0
        spare = b""  # a vector's value, whose code is in the next chunk
        for chunk in self._chunks():
            buffer = _Buffer(spare + chunk.data)
            try:
                changes, spare = self._parse(buffer, wanted)
                yield changes
            except _BadWord as bad:
                line = chunk.line + buffer.data.count(b"\n", 0, bad.offset)
                self._text.reject(chunk, line, f"{bad.cause}: export the file again")
                return
        if spare:
            self._text.warnings.append("the file is cut short in its last value")

    def _chunks(self) -> Iterator[Chunk]:
        """Without the end of the declarations, and without comments."""
        line, words = self._start
        inside = False
        for chunk in self._text.chunks(line):
            data = chunk.data
            if chunk.line == line:
                data = re.sub(rb"\A(?:[^\S\n]*\S+){%d}" % words, b"", data)
            if inside or (b"$" in data and b"$comment" in data.lower()):
                data = b"$comment " + data if inside else data
                inside = _COMMENT.findall(data)[-1:] == [b""]
                data = _COMMENT.sub(lambda match: b"\n" * match[0].count(b"\n") + b" ", data)
            yield chunk._replace(data=data)

    def _parse(self, buffer: _Buffer, wanted: NDArray[np.bool_]) -> tuple[SignalChanges, bytes]:
        starts, ends = buffer.starts, buffer.ends
        kinds = _KINDS[buffer.bytes[starts]]
        code_starts, code_ends, spare = starts + 1, ends, b""
        if (wide := kinds >= _VECTOR).any():
            # A wide value's code is a word of its own, and may itself look like any other word.
            places = np.arange(len(kinds))
            wide &= (places - np.maximum.accumulate(np.where(wide, -1, places))) & 1 == 1
            keep = np.concatenate([[True], ~wide[:-1]])
            if wide[-1]:
                spare, keep[-1] = buffer.data[starts[-1] : ends[-1]] + b" ", False
            kept = keep.nonzero()[0]
            owners = kept + wide[kept]
            code_starts, code_ends = starts[owners] + ~wide[kept], ends[owners]
            starts, ends, kinds = starts[kept], ends[kept], kinds[kept]
        buffer.require(kinds != _BAD, starts, "is neither a time nor a value")

        is_time = kinds == _TIME
        marks = is_time.nonzero()[0]
        moments = np.concatenate([[self._now], buffer.numbers(starts[marks], ends[marks])])
        buffer.require(moments[1:] >= moments[:-1], starts[marks], "makes time run backwards")
        values = ((kinds <= _UNKNOWN) | (kinds == _VECTOR)).nonzero()[0]
        signals = self._find(buffer.keys(code_starts[values], code_ends[values]))
        buffer.require(signals >= 0, starts[values], "is a value for a signal that is not declared")
        if not wanted.all():
            mine = wanted[signals]
            values, signals = values[mine], signals[mine]

        kinds = kinds[values]
        driven = (kinds == _HIGH).astype(np.uint64)
        high = driven | (kinds == _FLOATING)
        unknown = (kinds == _UNKNOWN).astype(np.uint64)
        if len(vectors := (kinds == _VECTOR).nonzero()[0]):
            words = values[vectors]
            high[vectors], driven[vectors], unknown[vectors] = buffer.vectors(
                starts[words], ends[words]
            )
        times = moments[is_time.cumsum()[values]]
        if self._first is None and len(begun := np.concatenate([times[:1], moments[1:2]])):
            self._first = int(begun.min())
        self._now = int(moments[-1])
        return SignalChanges(
            times, signals, high, driven, unknown, (self._first or 0, self._now)
        ), spare

    def _find(self, keys: BitMasks) -> Places:
        if keys.max(initial=0) < len(self._table):
            return self._table[keys.view(np.int64)]
        places = np.minimum(self._keys.searchsorted(keys), len(self._keys) - 1)
        return np.where(self._keys[places] == keys, self._signals[places], -1)
