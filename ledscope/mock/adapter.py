"""What the stand-ins for other libraries' bus classes share."""

import operator
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, Self

from ledscope.mock.wires import NoAnswer, Wires

# Their numbers on Linux and on microcontrollers, whichever system the test runs on.
EREMOTEIO = (121, "Remote I/O error")
ENODEV = (19, "No such device")


@contextmanager
def nack_as(error: tuple[int, str]) -> Iterator[None]:
    try:
        yield
    except NoAnswer as cause:
        raise OSError(error[0], f"{error[1]}: {cause}") from None


class Adapter:
    """Calling it gives itself, so that it can also be patched in for the library's class."""

    nack: ClassVar[tuple[int, str]] = EREMOTEIO

    def __init__(self, wires: Wires) -> None:
        self._wires = wires

    def __call__(self, *arguments: Any, **keywords: Any) -> Self:
        return self

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        return None

    def _checked(self, address: int) -> int:
        if not 0 <= address <= 0x7F:
            raise ValueError(f"the address must be 7-bit, from 0 to 0x7f, not {address:#x}")
        return address

    def _write(self, address: int, data: bytes, stop: bool = True) -> None:
        with nack_as(self.nack):
            self._wires.write(self._checked(address), data, stop)

    def _read(self, address: int, count: int, stop: bool = True) -> bytes:
        with nack_as(self.nack):
            return self._wires.read(self._checked(address), count, stop)

    def _write_then_read(self, address: int, data: bytes, count: int) -> bytes:
        self._write(address, data, stop=False)
        return self._read(address, count)


def low_bytes(values: Iterable[int]) -> bytes:
    """smbus2 and spidev store each value in a C byte, which drops its higher bits silently."""
    return bytes(operator.index(value) & 0xFF for value in values)


def raw(buffer: Any) -> bytes:
    """The memory of a buffer. A list is refused, as it is on a microcontroller."""
    return buffer.encode() if isinstance(buffer, str) else bytes(memoryview(buffer))


def writable(buffer: Any) -> memoryview:
    return memoryview(buffer).cast("B")
