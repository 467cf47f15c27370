"""Logic 2's binary export: a file for each channel, listing the times of its edges."""

import re
import struct
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ledscope.capture.base import Channel, Request, Ticks, Waveform
from ledscope.capture.samples import join
from ledscope.capture.waveforms.grid import MAX_SECONDS, PICOSECOND, TimedRows
from ledscope.capture.waveforms.rows import Flips, check_channels, merge
from ledscope.errors import LedscopeError

_NAME = re.compile(r"(.*digital_)([0-9]{1,4})\.bin", re.IGNORECASE)
_AGAIN = "in Logic 2 choose File > Export Raw Data again"


def read(request: Request) -> Waveform:
    try:
        files = {bit: _ChannelFile(path) for bit, path in _paths(request.path).items()}
    except OSError as error:
        raise LedscopeError(f"cannot read {error.filename}: {error.strerror}") from error
    start = max(file.start for file in files.values())
    # Past the end of a channel that was cut, the others would make up traffic.
    end = min(file.end for file in files.values())
    if end < start:
        raise LedscopeError(f"the channels of {request.path} do not overlap in time: {_AGAIN}")
    flips = {bit: iter([Flips(file.flips, file.end + 1)]) for bit, file in files.items()}
    rows = join(list(merge(flips, start, end + 1)))
    timed_rows = TimedRows(rows.times, rows.levels, end, PICOSECOND)
    timed_rows.warnings += [warning for file in files.values() for warning in file.warnings]
    timed_rows.find_grid(next((file.rate for file in files.values() if file.rate), request.rate))
    channels = [Channel(bit, f"Channel {bit}") for bit in sorted(files)]
    return timed_rows.waveform(request.path, "Logic 2 binary export", channels)


def _paths(path: Path) -> dict[int, Path]:
    """Each channel's file. Naming any file of an export opens them all, as a bus needs several."""
    named = None if path.is_dir() else _NAME.fullmatch(path.name)
    if not named and not path.is_dir():
        return {0: path}
    beside = sorted((path.parent if named else path).iterdir())
    found = {
        int(match[2]): other
        for other in beside
        if (match := _NAME.fullmatch(other.name))
        and match[1].lower() == (named[1].lower() if named else "digital_")
        and other.is_file()
    }
    if not found:
        if any(other.name.startswith("analog") for other in beside):
            raise _analogue(path)
        raise LedscopeError(
            f"{path} is a folder with no export from Logic 2 or an oscilloscope: "
            "name a capture file"
        )
    check_channels(path, max(found) + 1)
    return found


def _analogue(path: Path) -> LedscopeError:
    return LedscopeError(
        f"{path} holds only analogue data, which ledscope reads from CSV but not from Logic 2's "
        "binary export: export it as CSV"
    )


class _ChannelFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.warnings: list[str] = []
        self.rate: Fraction | None = None
        data = path.read_bytes()
        if len(data) < 44 or not data.startswith(b"<SALEAE>"):
            raise LedscopeError(f"{path} is cut short or is not from Logic 2: {_AGAIN}")
        version, kind = struct.unpack_from("<ii", data, 8)
        if kind == 1:
            raise _analogue(path)
        if kind == 100:
            raise LedscopeError(f"{path} was taken out of a .sal file: open the .sal itself")
        if kind != 0 or version not in (0, 1):
            raise LedscopeError(
                f"{path} is a binary export of version {version}, type {kind}, and ledscope "
                "reads digital exports of versions 0 and 1: export it as CSV"
            )
        self._read_chunks(data, version)

    def _read_chunks(self, data: bytes, version: int) -> None:
        layout = struct.Struct("<IdddQ" if version else "<IddQ")
        (chunks,), offset = (struct.unpack_from("<Q", data, 16), 24) if version else ((1,), 16)
        pieces: list[Ticks] = []
        last, short, gaps = 0, False, 0
        while len(pieces) < chunks and not (short := offset + layout.size > len(data)):
            level, *rate, begin, end, count = layout.unpack_from(data, offset)
            offset += layout.size
            edges = np.frombuffer(data, "<f8", min(count, (len(data) - offset) // 8), offset)
            offset += edges.nbytes
            if short := len(edges) < count:
                end = edges[-1] if len(edges) else begin
            times = self._ticks(np.concatenate([[begin], edges, [end]]))
            if not pieces:
                self.start = self.end = int(times[0])
            if (np.diff(times[:-1], prepend=self.end) < 0).any() or times[-1] < times[0]:
                raise LedscopeError(f"time runs backwards in {self.path}: {_AGAIN}")
            gaps += int(times[0]) > self.end
            pieces.append(times[int(bool(level) == last) : -1])
            last, self.end = bool(level) ^ len(edges) % 2, int(times[-2:].max())
            if rate and 1 <= rate[0] <= 1e12:
                self.rate = Fraction(rate[0]).limit_denominator(1000)
            if short:
                break
        if not pieces:
            raise LedscopeError(f"{self.path} holds no samples: {_AGAIN}")
        self.flips = np.concatenate(pieces)
        if short:
            self.warnings.append(
                f"{self.path.name} is cut short, so the capture ends where it does"
            )
        if gaps:
            self.warnings.append(f"{self.path.name} has gaps, through which its level was held")

    def _ticks(self, seconds: NDArray[np.float64]) -> Ticks:
        if not (np.isfinite(seconds).all() and abs(seconds).max() < MAX_SECONDS):
            raise LedscopeError(f"{self.path} is corrupt (a time is out of range): {_AGAIN}")
        return np.rint(seconds * 1e12).astype(np.int64)
