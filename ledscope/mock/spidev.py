"""A stand-in for `spidev.SpiDev`. Each transfer is one frame, from select to latch."""

from collections.abc import Iterable

from ledscope.chipkit.command_chain.frames import MIRROR
from ledscope.mock.adapter import Adapter, low_bytes

TRANSFER_LIMIT = 4096  # bytes, which is the size of the kernel's buffer


class SpiDev(Adapter):
    lsbfirst = False
    # These may be set, and make no difference.
    mode = 0
    max_speed_hz = 500_000
    bits_per_word = 8
    cshigh = loop = no_cs = threewire = False

    def open(self, bus: int, device: int) -> None:
        """There is nothing to open."""

    def open_path(self, path: str) -> None:
        """There is nothing to open."""

    def close(self) -> None:
        """The record is kept, for `analyse`."""

    def _exchange(self, data: bytes) -> bytes:
        if not data:
            raise TypeError("a transfer needs at least one byte")
        if len(data) > TRANSFER_LIMIT:
            raise OverflowError(f"a transfer holds at most {TRANSFER_LIMIT} bytes: use xfer3")
        order = MIRROR if self.lsbfirst else None
        return self._wires.exchange(data.translate(order)).translate(order)

    def xfer(
        self, values: Iterable[int], speed_hz: int = 0, delay_usecs: int = 0, bits_per_word: int = 0
    ) -> list[int]:
        return list(self._exchange(low_bytes(values)))

    xfer2 = xfer

    def xfer3(
        self, values: Iterable[int], speed_hz: int = 0, delay_usecs: int = 0, bits_per_word: int = 0
    ) -> tuple[int, ...]:
        """Longer data goes in several transfers, with the select released between them."""
        data = low_bytes(values)
        firsts = range(0, len(data) or 1, TRANSFER_LIMIT)
        return tuple(b"".join(self._exchange(data[n : n + TRANSFER_LIMIT]) for n in firsts))

    def writebytes(self, values: Iterable[int]) -> None:
        self.xfer(values)

    def writebytes2(self, values: Iterable[int]) -> None:
        self.xfer3(values)

    def readbytes(self, length: int) -> list[int]:
        return self.xfer(bytes(min(max(length, 1), TRANSFER_LIMIT)))
