"""`ledscope.MockBus`."""

import math
from collections.abc import Iterable
from typing import Any

from ledscope.arguments import (
    MAX_BYTES,
    Data,
    FilePath,
    data_bytes,
    file_path,
    file_paths,
    i2c_address,
    texts,
    whole_number,
)
from ledscope.board.options import make_board
from ledscope.errors import LedscopeError
from ledscope.mock import busio, machine, smbus, spidev
from ledscope.mock.adapter import EREMOTEIO, nack_as
from ledscope.mock.wires import NANOSECOND, Wires
from ledscope.units import parse_time

MAX_SECONDS = 10**9


class MockBus:
    """Records what firmware sends, for `analyse`. Transactions take no time; only `wait` does.

    With `devices`, or a board file that has some, those chips answer reads from their registers,
    and a transfer to any other address raises OSError. The keywords are those of `analyse`, which
    takes them from the bus.
    """

    def __init__(
        self,
        devices: str | Iterable[str] = (),
        *,
        config: FilePath | None = None,
        chip_files: FilePath | Iterable[FilePath] = (),
    ) -> None:
        self._config = None if config is None else file_path(config, "config")
        self._chip_files = file_paths(chip_files, "chip_files")
        named = texts(devices, "devices")
        board = make_board(devices=named, config=self._config, chip_files=self._chip_files)
        self._wires = Wires(board.devices)

    def __repr__(self) -> str:
        return f"<MockBus of {len(self._wires.sent)} transactions>"

    def write(self, address: int, data: Data) -> None:
        """An I2C write to a 7-bit address. The first byte is the register."""
        with nack_as(EREMOTEIO):
            self._wires.write(i2c_address(address), data_bytes(data))

    def read(self, address: int, register: int | None, reply: Data | int = 1) -> bytes:
        """An I2C read, from where the chip's pointer is if `register` is None.

        `reply` is how many bytes the chip is to answer with, or the answer itself.
        """
        where = i2c_address(address)
        pointer = None if register is None else whole_number(register, "a register", 0xFF)
        with nack_as(EREMOTEIO):
            if not isinstance(reply, int):
                data = data_bytes(reply, "the reply")
                self._wires.read_as_told(where, pointer, data)
                return data
            count = whole_number(reply, "the length of a reply", MAX_BYTES)
            if pointer is not None and self._wires.devices:
                self._wires.write(where, bytes([pointer]), stop=False)
            return self._wires.read(where, count)

    def spi(self, data: Data, reply: Data | None = None) -> bytes:
        """One SPI or VSB frame, from select to latch. Returns `reply`, the chip's, or zeros."""
        mosi, miso = data_bytes(data), None if reply is None else data_bytes(reply, "the reply")
        if miso is not None and len(miso) != len(mosi):
            raise LedscopeError(
                f"the reply has {len(miso)} bytes and the data {len(mosi)}: make them as long"
            )
        return self._wires.exchange(mosi, miso)

    def shift(self, data: Data, bits: int | None = None) -> None:
        """Bits for a shift register, top bit first, and then a latch pulse."""
        sent = data_bytes(data)
        count = 8 * len(sent) if bits is None else whole_number(bits, "bits", 8 * len(sent))
        self._wires.shift(sent[: (count + 7) // 8], count)

    def wait(self, time: float | str) -> None:
        """Lets time pass: seconds, or text like "20ms"."""
        seconds: Any = parse_time(time) if isinstance(time, str) else time
        try:
            usable = not isinstance(seconds, bool) and math.isfinite(seconds) and seconds >= 0
        except (TypeError, OverflowError):
            usable = False
        if not usable or (self._wires.waited or 0) * NANOSECOND + float(seconds) > MAX_SECONDS:
            raise LedscopeError(
                f"a wait must be seconds, from 0 to {MAX_SECONDS:,} in all, or text like '20ms'"
            )
        self._wires.waited = (self._wires.waited or 0) + round(float(seconds) * 1e9)

    def as_smbus(self) -> smbus.SMBus:
        """This bus as `smbus2.SMBus`."""
        return smbus.SMBus(self._wires)

    def as_busio(self) -> busio.BusioI2C:
        """This bus as CircuitPython's `busio.I2C`."""
        return busio.BusioI2C(self._wires)

    def as_machine(self) -> machine.MachineI2C:
        """This bus as MicroPython's `machine.I2C`."""
        return machine.MachineI2C(self._wires)

    def as_spidev(self) -> spidev.SpiDev:
        """This bus as `spidev.SpiDev`."""
        return spidev.SpiDev(self._wires)
