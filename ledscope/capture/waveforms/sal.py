"""Saleae Logic 2 captures (.sal), with sample data of versions 1 to 3.

Saleae does not publish the layout. Each channel is a list of chunks of run lengths.
"""

import json
import re
import struct
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from ledscope.capture.archive import Archive
from ledscope.capture.base import NEVER, Block, Channel, Clock, Request, SavedBus, Ticks, Waveform
from ledscope.capture.samples import gather
from ledscope.capture.waveforms.rows import Flips, check_channels, merge
from ledscope.capture.waveforms.settings import items, lookup, saved_bus
from ledscope.errors import LedscopeError

_PIECE = 1 << 15
_MAX_CHUNK = 64 << 20  # of run lengths; version 1 makes us hold a chunk to reach its level
_ROLES = {"SCL": "scl", "SDA": "sda", "Clock": "clk", "MOSI": "mosi", "MISO": "miso"}


def read(request: Request, archive: Archive) -> Waveform:
    try:
        meta = lookup(json.loads(archive.metadata("meta.json")), "data")
    except (ValueError, RecursionError) as error:
        raise archive.damaged("'meta.json' is not JSON") from error
    members = {
        int(match[1]): name
        for name in archive.members
        if (match := re.fullmatch(r"digital-([0-9]{1,4})\.bin", name))
    }
    if not members:
        if any(name.startswith("analog") for name in archive.members):
            raise LedscopeError(
                f"{request.path} holds only analogue channels, which ledscope cannot read from a "
                ".sal: in Logic 2 choose File > Export Raw Data, as CSV"
            )
        raise archive.damaged("it has no digital channels")
    check_channels(request.path, max(members) + 1)
    first = _SalChannel(archive, members[min(members)])
    start = max(first.trim_start, next(first.chunks(), (0,))[0])
    if first.trim_stop <= start or not first.count:
        raise LedscopeError(f"{request.path} holds no samples: capture again")
    zero = _trigger(meta, first.rate)

    def blocks() -> Iterator[Block]:
        flips = {bit: _SalChannel(archive, name).flips() for bit, name in members.items()}
        for block in gather(merge(flips, start, first.trim_stop)):
            yield Block(block.times - zero, block.levels, block.end - zero)

    names = _names(meta)
    return Waveform(
        str(request.path),
        "Saleae capture",
        Clock(1 / first.rate),
        [Channel(bit, names.get(bit) or f"Channel {bit}") for bit in sorted(members)],
        blocks,
        [bus for entry in items(meta, "analyzers") if (bus := _analyser(entry, set(members)))],
    )


def _names(meta: Any) -> dict[int, str]:
    names = {}
    for row in items(meta, "rowsSettings"):
        bit = lookup(row, "channel", "deviceChannel")
        bit = lookup(row, "channel", "index") if bit is None else bit
        name = lookup(row, "name")
        analogue = str(lookup(row, "channel", "type")).lower() == "analog"
        if isinstance(bit, int) and isinstance(name, str) and not analogue:
            names[bit] = name.strip()
    return names


def _trigger(meta: Any, rate: Fraction) -> int:
    """The sample that Logic shows as time zero."""
    seconds = lookup(meta, "digitalTriggerTime")
    from_trigger = lookup(meta, "timeManager", "t0", "type") == "trigger"
    if from_trigger and isinstance(seconds, int | float) and 0 < seconds < 1e6:
        return round(Fraction(seconds) * rate)
    return 0


def _analyser(entry: Any, present: set[int]) -> SavedBus | None:
    values = {
        str(lookup(setting, "title")): lookup(setting, "setting", "value")
        for setting in items(entry, "settings")
    }
    pins = {role: values.get(title) for title, role in {**_ROLES, "Enable": "cs"}.items()}
    falling = bool(values.get("Clock State")) != bool(values.get("Clock Phase"))
    kind = str(lookup(entry, "type")).lower()
    return saved_bus(kind, pins, present, falling, values.get("Enable Line") == 1)


class _SalChannel:
    """One channel's file, read from front to back."""

    def __init__(self, archive: Archive, name: str) -> None:
        self._archive, self._name = archive, name
        self._source = archive.chunks(name)
        self._buffer = memoryview(b"")
        magic, self.version, kind = self._unpack("<8sii")
        if magic != b"<SALEAE>":
            raise self._damaged("is not Saleae's")
        if self.version not in (1, 2, 3) or kind != 100:
            raise LedscopeError(
                f"{archive.path} has sample data of version {self.version}, and ledscope reads "
                "1 to 3: in Logic 2 choose File > Export Raw Data, as binary or CSV"
            )
        (rate,) = self._unpack("<xd16x")
        if not 1 <= rate <= 1e12:
            raise self._damaged("gives no sample rate")
        self.rate = Fraction(rate).limit_denominator(1000)
        self.trim_start = min(self._unpack("<Q")[0], NEVER) if self._take(1)[0] else 0
        self.trim_stop = min(self._unpack("<Q")[0] + 1, NEVER) if self._take(1)[0] else NEVER
        (self.count,) = self._unpack("<Q")

    def _damaged(self, cause: str) -> LedscopeError:
        return self._archive.damaged(f"'{self._name}' {cause}")

    def _pieces(self, size: int) -> Iterator[bytes]:
        while size:
            if not self._buffer:
                self._buffer = memoryview(next(self._source, b""))
                if not self._buffer:
                    raise self._damaged("ends early")
            piece = bytes(self._buffer[: min(size, _PIECE)])
            self._buffer = self._buffer[len(piece) :]
            size -= len(piece)
            yield piece

    def _take(self, size: int) -> bytes:
        return b"".join(self._pieces(size))

    def _unpack(self, layout: str) -> tuple[Any, ...]:
        return struct.unpack(layout, self._take(struct.calcsize(layout)))

    def chunks(self) -> Iterator[tuple[int, int, int, Iterator[bytes]]]:
        """The first sample, end sample, first level and run bytes of each."""
        reached = 0
        for _ in range(self.count):
            if self.version == 1:
                first, end, size = self._unpack("<QQ24xQ")
                if size > _MAX_CHUNK:
                    raise self._damaged(f"has a chunk over the limit of {_MAX_CHUNK >> 20} MiB")
                runs = iter(list(self._pieces(size)))
                entries, level = self._unpack("<Q16xI")
                if not entries:
                    raise self._damaged("has a chunk with no level")
                for _ in self._pieces(20 * (entries - 1)):
                    pass
            else:
                first, end, level, size = self._unpack("<QQHQ")
                runs = self._pieces(size)
            if not reached <= first < end < NEVER:
                raise self._damaged("has chunks out of order")
            reached = end
            yield first, end, int(bool(level)), runs
        for _ in self._source:  # the checksum is judged at the end
            pass

    def flips(self) -> Iterator[Flips]:
        last = count = position = 0
        held: list[Ticks] = []
        for position, end, level, pieces in self.chunks():
            spare = b""
            for piece in pieces:
                lengths, spare = _run_lengths(spare + piece)
                ends = position + lengths.cumsum()
                if len(spare) > 8 or ((ends <= position) | (ends > end)).any():
                    raise self._damaged("has runs that overflow their chunk")
                if not len(lengths):
                    continue
                held.append((ends - lengths)[int(level == last) :])
                last = level ^ (len(lengths) - 1) % 2
                level, position, count = last ^ 1, int(ends[-1]), count + len(lengths) + 64
                if count >= _PIECE:
                    yield Flips(np.concatenate(held), position)
                    held, count = [], 0
            if spare or position != end:
                raise self._damaged("has runs that do not fill their chunk")
        if held:
            yield Flips(np.concatenate(held), position)


def _run_lengths(data: bytes) -> tuple[Ticks, bytes]:
    """The whole codes in `data`, and what is left. Codes put their top bits first.

    A first byte has six bits and sets 0x40 if more follow. Later bytes have seven and use 0x80.
    """
    codes = np.frombuffer(data, np.uint8)
    # After a byte below 0x40 a code is over, and after one from 0x80 it is not. Any other byte
    # opens a code or closes one, so count those since the last byte that was certain.
    either = (codes >> 6) == 1
    places = np.arange(len(codes))
    certain = np.maximum.accumulate(np.where(either, -1, places))
    inside = ((places - certain) & 1).astype(bool) ^ ((certain >= 0) & (codes[certain] >= 0x80))
    lasts = np.flatnonzero(~inside)
    if not len(lasts):
        return np.empty(0, np.int64), data
    firsts = np.concatenate([[0], lasts[:-1] + 1])
    values = (codes[firsts] & 0x3F).astype(np.int64)
    longer = np.flatnonzero(lasts > firsts)
    for place in range(1, 9):
        if not len(longer):
            break
        values[longer] = values[longer] << 7 | codes[firsts[longer] + place] & 0x7F
        longer = longer[lasts[longer] > firsts[longer] + place]
    values[longer] = NEVER  # too long to be true
    return values + 1, data[lasts[-1] + 1 :]
