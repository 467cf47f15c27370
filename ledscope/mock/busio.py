"""A stand-in for CircuitPython's `busio.I2C`."""

from typing import Any

from ledscope.mock.adapter import ENODEV, Adapter, raw, writable


def _sent(buffer: Any, start: int, end: int | None) -> bytes:
    """Blinka, which runs CircuitPython drivers on Linux, takes a list of bytes too."""
    return (bytes(buffer) if isinstance(buffer, list | tuple) else raw(buffer))[start:end]


class BusioI2C(Adapter):
    nack = ENODEV
    _locked = False

    def deinit(self) -> None:
        """The record is kept, for `analyse`."""

    def try_lock(self) -> bool:
        was_free, self._locked = not self._locked, True
        return was_free

    def unlock(self) -> None:
        self._locked = False

    def probe(self, address: int) -> bool:
        return self._wires.answers(self._checked(address))

    def scan(self) -> list[int]:
        return self._wires.scan()

    def writeto(
        self,
        address: int,
        buffer: Any,
        *,
        start: int = 0,
        end: int | None = None,
        stop: bool = True,
    ) -> None:
        self._write(address, _sent(buffer, start, end), stop)

    def readfrom_into(
        self, address: int, buffer: Any, *, start: int = 0, end: int | None = None
    ) -> None:
        target = writable(buffer)[start:end]
        target[:] = self._read(address, len(target))

    def writeto_then_readfrom(
        self,
        address: int,
        out_buffer: Any,
        in_buffer: Any,
        *,
        out_start: int = 0,
        out_end: int | None = None,
        in_start: int = 0,
        in_end: int | None = None,
        stop: bool = False,
    ) -> None:
        self.writeto(address, out_buffer, start=out_start, end=out_end, stop=stop)
        self.readfrom_into(address, in_buffer, start=in_start, end=in_end)
