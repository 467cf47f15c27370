"""Zip members as streams of blocks, inflated with isal in bounded memory."""

import struct
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from isal import igzip_lib, isal_zlib

from ledscope.errors import LedscopeError

CHUNK = 1 << 21  # stays in the shared cache until its edges are found, and is rarely handed over
MAX_METADATA = 4 << 20
_MAGIC = b"PK\x03\x04"
_LOCAL_HEADER = struct.Struct("<4s2xHH4xIIIHH")
_SIZES_FOLLOW = 8  # a flag: the sizes come after the data, so the header cannot give them
_UNPACKING_ERRORS: Any = (isal_zlib.error, struct.error, OSError, ValueError, OverflowError)


class Archive:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.cut = False  # it has no directory, so later members may be lost
        self._partial: str | None = None
        try:
            with zipfile.ZipFile(path) as directory:
                self.members = {member.filename: member for member in directory.infolist()}
        except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
            self.cut, self.members = True, {}
            try:
                with path.open("rb") as file:
                    self._salvage(file, path.stat().st_size)
            except _UNPACKING_ERRORS as error:
                raise self.damaged("its zip directory is missing or unreadable") from error

    def _salvage(self, file: BinaryIO, end: int) -> None:
        """Lists the members by their own headers, up to the first that is not known to be whole."""
        while (start := file.tell()) + _LOCAL_HEADER.size <= end:
            header = _LOCAL_HEADER.unpack(file.read(_LOCAL_HEADER.size))
            magic, flags, method, crc, packed_size, size, name_size, extra_size = header
            if magic != _MAGIC:
                return
            member = zipfile.ZipInfo(file.read(name_size).decode("cp437"))
            left = end - file.seek(extra_size, 1)
            if left <= 0:
                return
            member.header_offset, member.flag_bits, member.compress_type = start, flags, method
            member.CRC, member.compress_size, member.file_size = crc, packed_size, size
            self.members[member.filename] = member
            if packed_size > left or flags & _SIZES_FOLLOW:
                # The start of a deflate stream inflates to the start of the data.
                self._partial = member.filename
                member.CRC = member.file_size = 0
                member.compress_size = min(packed_size, left) if packed_size else left
                for chunk in _unpacked(file, member):
                    member.file_size += len(chunk)
                    member.CRC = isal_zlib.crc32(chunk, member.CRC)
                return
            file.seek(packed_size, 1)

    def damaged(self, cause: str) -> LedscopeError:
        return LedscopeError(
            f"{self.path} is cut short or corrupt ({cause}): copy or save the capture again"
        )

    def metadata(self, name: str) -> bytes:
        """A small member, whole."""
        if name == self._partial:
            raise self.damaged(f"'{name}' is not whole")
        if self.members[name].file_size > MAX_METADATA:
            raise LedscopeError(
                f"{self.path}: '{name}' is over the limit of {MAX_METADATA >> 20} MiB for metadata"
            )
        return b"".join(self.chunks(name))

    def chunks(self, name: str) -> Iterator[bytes]:
        member = self.members[name]
        if member.flag_bits & 1 or member.compress_type not in (0, zipfile.ZIP_DEFLATED):
            raise LedscopeError(
                f"{self.path}: '{name}' is encrypted or packed in an unusual way: "
                "save the capture again from the program that made it"
            )
        size = crc = 0
        try:
            with self.path.open("rb") as file:
                for chunk in _unpacked(file, member):
                    size += len(chunk)
                    if size > member.file_size:
                        break
                    crc = isal_zlib.crc32(chunk, crc)
                    yield chunk
        except _UNPACKING_ERRORS as error:
            raise self.damaged(f"'{name}' does not unpack") from error
        if (size, crc) != (member.file_size, member.CRC):
            raise self.damaged(f"'{name}' fails its checksum")


def _unpacked(file: BinaryIO, member: zipfile.ZipInfo) -> Iterator[bytes]:
    packed = _packed(file, member)
    return _inflate(packed) if member.compress_type else packed


def _packed(file: BinaryIO, member: zipfile.ZipInfo) -> Iterator[bytes]:
    file.seek(member.header_offset)
    magic, *_, name_size, extra_size = _LOCAL_HEADER.unpack(file.read(_LOCAL_HEADER.size))
    if magic != _MAGIC:
        raise ValueError("no local header")
    file.seek(name_size + extra_size, 1)
    left = member.compress_size
    while left and (piece := file.read(min(left, CHUNK))):
        left -= len(piece)
        yield piece


def _inflate(packed: Iterator[bytes]) -> Iterator[bytes]:
    inflater = igzip_lib.IgzipDecompressor(flag=igzip_lib.DECOMP_DEFLATE)
    while not inflater.eof:
        piece = next(packed, b"") if inflater.needs_input else b""
        chunk = inflater.decompress(piece, CHUNK)
        if chunk:
            yield chunk
        elif not piece and inflater.needs_input:
            return
