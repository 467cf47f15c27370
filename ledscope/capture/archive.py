"""Zip members as streams of blocks, inflated in bounded memory."""

import struct
import zipfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from zlib_ng import zlib_ng

from ledscope.capture.samples import CHUNK
from ledscope.errors import LedscopeError

_QUIET = 100  # samples that pack this many times have few edges
_IDLE = 900  # one repeated sample packs about this many times, and hardly anything else does
MAX_METADATA = 4 << 20
_LOCAL_HEADER = struct.Struct("<4s22xHH")
_UNPACKING_ERRORS: Any = (zlib_ng.error, struct.error, OSError, ValueError, OverflowError)


class Archive:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            with zipfile.ZipFile(path) as directory:
                self.members = {member.filename: member for member in directory.infolist()}
        except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError) as error:
            raise self.damaged("its zip directory is missing or unreadable") from error
        self._checksums = Counter(member.CRC for member in self.members.values())
        self._last_idle: tuple[object, bytes] = None, b""

    def damaged(self, cause: str) -> LedscopeError:
        return LedscopeError(
            f"{self.path} is cut short or corrupt ({cause}): copy or save the capture again"
        )

    def metadata(self, name: str) -> bytes:
        """A small member, whole."""
        if self.members[name].file_size > MAX_METADATA:
            raise LedscopeError(
                f"{self.path}: '{name}' is over the limit of {MAX_METADATA >> 20} MiB for metadata"
            )
        return b"".join(self.chunks(name))

    def chunks(self, name: str, if_quiet: int = CHUNK) -> Iterator[bytes]:
        """`if_quiet` is the size of the chunks, if the member's samples seldom change."""
        member = self.members[name]
        if member.flag_bits & 1 or member.compress_type not in (0, zipfile.ZIP_DEFLATED):
            raise LedscopeError(
                f"{self.path}: '{name}' is encrypted or packed in an unusual way: "
                "save the capture again from the program that made it"
            )
        size = if_quiet if member.file_size > _QUIET * member.compress_size else CHUNK
        idle = _IDLE * member.compress_size < member.file_size <= size
        try:
            with self.path.open("rb") as file:
                if idle and self._checksums[member.CRC] > 1:
                    yield self._unpack_idle(member, list(_packed(file, member)))
                else:
                    yield from self._unpack(member, _packed(file, member), size)
        except _UNPACKING_ERRORS as error:
            raise self.damaged(f"'{name}' does not unpack") from error

    def _unpack_idle(self, member: zipfile.ZipInfo, pieces: list[bytes]) -> bytes:
        """A long rest is stored as many equal members, of which only the first is unpacked."""
        content, (last_content, samples) = (member.file_size, member.CRC, pieces), self._last_idle
        if content != last_content:
            samples = b"".join(self._unpack(member, iter(pieces), member.file_size))
            self._last_idle = content, samples
        return samples

    def _unpack(
        self, member: zipfile.ZipInfo, packed: Iterator[bytes], most: int
    ) -> Iterator[bytes]:
        size = crc = 0
        for chunk in _inflate(packed, most) if member.compress_type else packed:
            size += len(chunk)
            if size > member.file_size:
                break
            crc = zlib_ng.crc32(chunk, crc)
            yield chunk
        if (size, crc) != (member.file_size, member.CRC):
            raise self.damaged(f"'{member.filename}' fails its checksum")


def _packed(file: BinaryIO, member: zipfile.ZipInfo) -> Iterator[bytes]:
    file.seek(member.header_offset)
    magic, name_size, extra_size = _LOCAL_HEADER.unpack(file.read(_LOCAL_HEADER.size))
    if magic != b"PK\x03\x04":
        raise ValueError("no local header")
    file.seek(name_size + extra_size, 1)
    left = member.compress_size
    while left and (piece := file.read(min(left, CHUNK))):
        left -= len(piece)
        yield piece


def _inflate(packed: Iterator[bytes], most: int) -> Iterator[bytes]:
    # Unlike `decompressobj`, this fills each chunk in one step, without the interpreter's lock.
    inflater = zlib_ng._ZlibDecompressor(-zlib_ng.MAX_WBITS)  # type: ignore[no-untyped-call]
    while not inflater.eof:
        piece = next(packed, b"") if inflater.needs_input else b""
        chunk = inflater.decompress(piece, most)
        if chunk:
            yield chunk
        elif not piece and inflater.needs_input:
            return
