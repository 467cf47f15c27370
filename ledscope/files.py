"""Reading text however it was saved, and writing files without losing any."""

import codecs
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ledscope.errors import LedscopeError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def find_encoding(head: bytes) -> str:
    """The encoding of text that begins with `head`. What is not Unicode is read as cp1252."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4 and min(even, odd) <= len(head) // 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    # One stray byte does not outweigh several sound UTF-8 characters.
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    return "cp1252" if 2 * text.count("\ufffd") > beyond_ascii else "utf-8"


def read_text(path: Path, limit: int) -> str:
    """A small text file, whole, with `\\n` for every kind of line end."""
    try:
        with path.open("rb") as file:
            raw = file.read(limit + 1)
    except OSError as error:
        raise LedscopeError(f"cannot read {path}: {error.strerror}") from error
    if len(raw) > limit:
        raise LedscopeError(f"{path} is over the limit of {limit:,} bytes for this kind of file")
    text = raw.decode(find_encoding(raw), errors="replace").lstrip("\ufeff")
    return text.replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def replacing(path: Path, inputs: Iterable[Path] = ()) -> Iterator[BinaryIO]:
    """Write `path` whole or not at all, and never over one of the `inputs`."""
    if path.exists():
        if any(source.exists() and path.samefile(source) for source in inputs):
            raise LedscopeError(f"{path} is an input: give the output another name")
        if not path.is_file():
            raise LedscopeError(f"cannot write {path}: it is not an ordinary file")
    target = path.resolve()
    draft = target.with_name(f".{target.name[:100]}.{os.getpid()}.part")
    try:
        with draft.open("wb") as file:
            yield file
        draft.replace(target)
    except OSError as error:
        raise LedscopeError(f"cannot write {path}: {error.strerror}") from error
    finally:
        if draft.exists():
            draft.unlink()
