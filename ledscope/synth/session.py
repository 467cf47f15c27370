"""Writes a waveform as a sigrok session (.sr), version 2."""

import math
import struct
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from zlib_ng import zlib_ng

from ledscope.capture.base import Block, Levels, Ticks, Waveform
from ledscope.capture.samples import ahead, word_type
from ledscope.errors import LedscopeError
from ledscope.files import replacing_session
from ledscope.synth import limits

_MEMBER_SAMPLES = 1 << 22
_EFFORT = 2  # level 1 is hardly quicker, and its files are up to four times as large
_ESCAPES = str.maketrans({"\\": r"\\", "\n": r"\n", "\r": r"\r", "\t": r"\t", "\0": None})


class _RunLengths(NamedTuple):
    """The samples of one member: each level, and how many samples it lasts."""

    levels: Levels
    lengths: Ticks
    done: float | None


class _Deflated(NamedTuple):
    deflated: bytes
    crc: int
    size: int


def write_session(
    waveform: Waveform,
    path: Path,
    inputs: Iterable[Path] = (),
    progress: Callable[[float], None] | None = None,
) -> None:
    """The waveform's first moment becomes sample 0. `progress` is given the share done."""
    if not waveform.channels:
        raise LedscopeError(f"{waveform.name} has no channels to save")
    clock = waveform.clock
    # A session's rate is a whole number of hertz.
    rate = math.ceil(1 / (clock.tick * clock.resolution)) if clock.tick else None
    scale = clock.tick * rate if clock.tick and rate else Fraction(1, clock.resolution)
    probes = 1 + max(channel.bit for channel in waveform.channels)
    sample_type = word_type(probes)
    with replacing_session(path, inputs) as file:
        archive = _ZipWriter(file, path)
        archive.add("version", _pack(b"2"))
        archive.add("metadata", _pack(_metadata(waveform, rate, probes, sample_type.itemsize)))
        idle: dict[tuple[int, int], _Deflated] = {}
        members = ahead(_members(_in_samples(waveform, scale)))
        for number, (levels, lengths, done) in enumerate(members, start=1):
            key = (int(levels[0]), int(lengths[0]))
            if len(levels) > 1 or key not in idle:
                packed = _pack(np.repeat(levels.astype(sample_type), lengths).data.cast("B"))
                idle = {key: packed} if len(levels) == 1 else idle
            else:
                packed = idle[key]
            archive.add(f"logic-1-{number}", packed)
            if progress and done is not None:
                progress(done)
        archive.close()
    if progress:
        progress(1.0)


def _metadata(waveform: Waveform, rate: int | None, probes: int, sample_bytes: int) -> bytes:
    lines = ["[global]", "sigrok version=0.5.2", "", "[device 1]", "capturefile=logic-1"]
    lines.append(f"total probes={probes}")
    if rate:
        units = [(10**9, "GHz"), (10**6, "MHz"), (10**3, "kHz"), (1, "Hz")]
        lines.append(next(f"samplerate={rate // n} {unit}" for n, unit in units if rate % n == 0))
    lines.append("total analog=0")
    for bit, name in waveform.channels:
        escaped = name.translate(_ESCAPES)
        if escaped != escaped.strip(" "):
            escaped = escaped.replace(" ", r"\s")
        lines.append(f"probe{bit + 1}={escaped}")
    return "\n".join([*lines, f"unitsize={sample_bytes}", ""]).encode(errors="replace")


def _in_samples(waveform: Waveform, scale: Fraction) -> Iterator[Block]:
    origin = None
    for times, levels, end, done in waveform.blocks():
        if origin is None:
            if not len(times):
                continue
            origin = int(times[0])
        times, end = times - origin, round((end - origin) * scale)
        if end > limits.SAMPLES:
            raise LedscopeError(
                f"{waveform.name} would be over the limit of {limits.SAMPLES:,} samples "
                "as a sigrok session: shorten it or lower its sample rate"
            )
        if scale != 1:
            times = np.rint(times * float(scale)).astype(np.int64)
        yield Block(times, levels, end, done)
    if origin is None:
        raise LedscopeError(f"{waveform.name} holds no samples to save")


def _members(blocks: Iterable[Block]) -> Iterator[_RunLengths]:
    """Cuts at fixed samples, so that the file does not depend on where the blocks were cut."""
    held: list[Block] = []
    start = 0

    def cut(end: int) -> _RunLengths:
        times = np.concatenate([block.times for block in held])
        levels = np.concatenate([block.levels for block in held])
        count = int(np.searchsorted(times, end))
        lengths = np.diff(np.maximum(times[:count], start), append=end)
        held[:] = [held[-1]._replace(times=times[count - 1 :], levels=levels[count - 1 :])]
        return _RunLengths(levels[:count], lengths, held[0].done)

    for block in blocks:
        held.append(block)
        while block.end > start + _MEMBER_SAMPLES:
            yield cut(start + _MEMBER_SAMPLES)
            start += _MEMBER_SAMPLES
    last = max(int(block.times[-1]) for block in held if len(block.times))
    yield cut(max(held[-1].end, last + 1))


def _pack(data: bytes | memoryview) -> _Deflated:
    return _Deflated(zlib_ng.compress(data, _EFFORT, wbits=-15), zlib_ng.crc32(data), len(data))


class _ZipWriter:
    """zipfile cannot take members that are already deflated, and its zlib is far slower."""

    def __init__(self, file: BinaryIO, path: Path) -> None:
        self.file, self.path = file, path
        self.entries: list[bytes] = []

    def add(self, name: str, member: _Deflated) -> None:
        offset, label = self.file.tell(), name.encode()
        if offset + len(member.deflated) > 4_000_000_000:
            raise LedscopeError(f"{self.path} would be over the limit of 4 GB: save less")
        # Version 2.0, no flags, deflated, and dated 1 January 1980 to be reproducible.
        fields = (20, 0, 8, 0, 33, member.crc, len(member.deflated), member.size, len(label), 0)
        header = struct.pack("<5H3I2H", *fields)
        self.file.write(b"PK\3\4" + header + label + member.deflated)
        self.entries.append(b"PK\1\2\x14\0" + header + struct.pack("<10xI", offset) + label)

    def close(self) -> None:
        listing, count = b"".join(self.entries), len(self.entries)
        ending = struct.pack("<4x2H2I2x", count, count, len(listing), self.file.tell())
        self.file.write(listing + b"PK\5\6" + ending)
