"""A stand-in for MicroPython's `machine.I2C` and `machine.SoftI2C`."""

from collections.abc import Iterable
from typing import Any

from ledscope.mock.adapter import ENODEV, Adapter, raw, writable


def _register(memaddr: int, addrsize: int) -> bytes:
    if addrsize not in (8, 16, 24, 32):
        raise ValueError("addrsize must be 8, 16, 24 or 32")
    return (memaddr & ((1 << addrsize) - 1)).to_bytes(addrsize // 8, "big")


class MachineI2C(Adapter):
    nack = ENODEV

    def init(self, *arguments: Any, **keywords: Any) -> None:
        """Pins and speed make no difference here."""

    def deinit(self) -> None:
        """The record is kept, for `analyse`."""

    def scan(self) -> list[int]:
        return self._wires.scan()

    def readfrom(self, addr: int, nbytes: int, stop: bool = True) -> bytes:
        return self._read(addr, nbytes, stop)

    def readfrom_into(self, addr: int, buf: Any, stop: bool = True) -> None:
        target = writable(buf)
        target[:] = self._read(addr, len(target), stop)

    def writeto(self, addr: int, buf: Any, stop: bool = True) -> int:
        """Returns how many bytes were acknowledged."""
        return self.writevto(addr, [buf], stop)

    def writevto(self, addr: int, vector: Iterable[Any], stop: bool = True) -> int:
        data = b"".join(map(raw, vector))
        self._write(addr, data, stop)
        return len(data)

    def readfrom_mem(self, addr: int, memaddr: int, nbytes: int, *, addrsize: int = 8) -> bytes:
        return self._write_then_read(addr, _register(memaddr, addrsize), nbytes)

    def readfrom_mem_into(self, addr: int, memaddr: int, buf: Any, *, addrsize: int = 8) -> None:
        target = writable(buf)
        target[:] = self.readfrom_mem(addr, memaddr, len(target), addrsize=addrsize)

    def writeto_mem(self, addr: int, memaddr: int, buf: Any, *, addrsize: int = 8) -> None:
        self._write(addr, _register(memaddr, addrsize) + raw(buf))
