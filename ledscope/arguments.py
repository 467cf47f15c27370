"""Checks on the values that programs pass to the API."""

import operator
import os
import reprlib
from collections.abc import Iterable, Mapping, Set
from pathlib import Path
from typing import Any

from ledscope.board.values import parse_address
from ledscope.errors import LedscopeError

FilePath = str | os.PathLike[str]
Data = bytes | bytearray | memoryview | Iterable[int]

MAX_BYTES = 1 << 20  # in one transaction


def whole_number(value: Any, what: str, most: int) -> int:
    try:
        number = -1 if isinstance(value, bool) else operator.index(value)
    except TypeError:
        number = -1
    if not 0 <= number <= most:
        shown = "a huge number" if abs(number) >> 64 else reprlib.repr(value)
        raise LedscopeError(f"{what} must be a whole number from 0 to {most}, not {shown}")
    return number


def i2c_address(value: Any) -> int:
    return parse_address(whole_number(value, "an address", 0xFF))


def data_bytes(data: Any, what: str = "the data") -> bytes:
    """Not bytes(data), which takes 3 for three zeros and a wide array for its memory."""
    if isinstance(data, bytes | bytearray):
        values: Iterable[int] = data[: MAX_BYTES + 1]
    else:
        try:
            if isinstance(data, str | Mapping | Set):
                raise TypeError
            some = zip(range(MAX_BYTES + 1), data, strict=False)
        except TypeError:
            raise LedscopeError(
                f"{what} must be bytes or a list of numbers, like [0x00, 0x01], not "
                f"{type(data).__name__}"
            ) from None
        values = [whole_number(value, f"each byte of {what}", 0xFF) for _, value in some]
    if len(whole := bytes(values)) > MAX_BYTES:
        raise LedscopeError(f"{what} is over the limit of {MAX_BYTES:,} bytes: split it")
    return whole


def texts(value: Any, option: str) -> list[str]:
    values = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not all(isinstance(each, str) for each in values):
        raise LedscopeError(f"{option} must be text, or a list of it, as on the command line")
    return values


def file_path(value: Any, option: str) -> Path:
    text = os.fspath(value) if isinstance(value, str | os.PathLike) else None
    if not isinstance(text, str) or "\0" in text:
        raise LedscopeError(f"{option} must be the path of a file")
    return Path(text)


def file_paths(value: Any, option: str) -> list[Path]:
    several = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    return [file_path(each, option) for each in (value if several else [value])]
