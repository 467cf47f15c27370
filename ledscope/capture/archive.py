"""Zip members as streams of blocks, inflated with isal in bounded memory."""

import struct
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from isal import igzip_lib, isal_zlib

from ledscope.errors import LedscopeError

CHUNK = 1 << 21  # small enough for the processor's cache, large enough for few thread switches
_BUSY = 100  # samples that pack less than this many times have so many edges that half is enough
MAX_METADATA = 4 << 20
_LOCAL_HEADER = struct.Struct("<4s22xHH")
_UNPACKING_ERRORS: Any = (isal_zlib.error, struct.error, OSError, ValueError, OverflowError)


class Archive:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            with zipfile.ZipFile(path) as directory:
                self.members = {member.filename: member for member in directory.infolist()}
        except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError) as error:
            raise self.damaged("its zip directory is missing or unreadable") from error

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

    def chunks(self, name: str) -> Iterator[bytes]:
        member = self.members[name]
        if member.flag_bits & 1 or member.compress_type not in (0, zipfile.ZIP_DEFLATED):
            raise LedscopeError(
                f"{self.path}: '{name}' is encrypted or packed in an unusual way: "
                "save the capture again from the program that made it"
            )
        size = crc = 0
        most = CHUNK // 2 if member.file_size < _BUSY * member.compress_size else CHUNK
        try:
            with self.path.open("rb") as file:
                packed = _packed(file, member)
                for chunk in _inflate(packed, most) if member.compress_type else packed:
                    size += len(chunk)
                    if size > member.file_size:
                        break
                    crc = isal_zlib.crc32(chunk, crc)
                    yield chunk
        except _UNPACKING_ERRORS as error:
            raise self.damaged(f"'{name}' does not unpack") from error
        if (size, crc) != (member.file_size, member.CRC):
            raise self.damaged(f"'{name}' fails its checksum")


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
    inflater = igzip_lib.IgzipDecompressor(flag=igzip_lib.DECOMP_DEFLATE)
    while not inflater.eof:
        piece = next(packed, b"") if inflater.needs_input else b""
        chunk = inflater.decompress(piece, most)
        if chunk:
            yield chunk
        elif not piece and inflater.needs_input:
            return
