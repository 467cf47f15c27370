"""A stand-in for `smbus2.SMBus` and `smbus.SMBus`. The arguments have smbus2's names."""

import ctypes
import errno
from collections.abc import Sequence
from typing import Any

from ledscope.mock.adapter import Adapter, low_bytes

BLOCK_LIMIT = 32  # bytes in an SMBus block
_READ_FLAG = 0x0001  # of an i2c_msg


def _block(data: Sequence[int]) -> bytes:
    if len(data) > BLOCK_LIMIT:
        raise ValueError(f"an SMBus block holds at most {BLOCK_LIMIT} bytes, not {len(data)}")
    return low_bytes(data)


class SMBus(Adapter):
    def _checked(self, address: int) -> int:
        if not 0 <= address <= 0x7F:
            raise OSError(errno.EINVAL, f"Invalid argument: {address:#x} is not a 7-bit address")
        return address

    def open(self, bus: int | str) -> None:
        """There is nothing to open."""

    def close(self) -> None:
        """The record is kept, for `analyse`."""

    def write_quick(self, i2c_addr: int, force: bool | None = None) -> None:
        self._write(i2c_addr, b"")

    def read_byte(self, i2c_addr: int, force: bool | None = None) -> int:
        return self._read(i2c_addr, 1)[0]

    def write_byte(self, i2c_addr: int, value: int, force: bool | None = None) -> None:
        self._write(i2c_addr, low_bytes([value]))

    def read_byte_data(self, i2c_addr: int, register: int, force: bool | None = None) -> int:
        return self.read_i2c_block_data(i2c_addr, register, 1)[0]

    def write_byte_data(
        self, i2c_addr: int, register: int, value: int, force: bool | None = None
    ) -> None:
        self._write(i2c_addr, low_bytes([register, value]))

    def read_word_data(self, i2c_addr: int, register: int, force: bool | None = None) -> int:
        return int.from_bytes(self.read_i2c_block_data(i2c_addr, register, 2), "little")

    def write_word_data(
        self, i2c_addr: int, register: int, value: int, force: bool | None = None
    ) -> None:
        self._write(i2c_addr, low_bytes([register, value, value >> 8]))

    def process_call(
        self, i2c_addr: int, register: int, value: int, force: bool | None = None
    ) -> int:
        reply = self._write_then_read(i2c_addr, low_bytes([register, value, value >> 8]), 2)
        return int.from_bytes(reply, "little")

    def read_block_data(self, i2c_addr: int, register: int, force: bool | None = None) -> list[int]:
        """An LED driver knows no SMBus blocks, so the register's value is taken for the length."""
        count = self.read_byte_data(i2c_addr, register)
        if not 0 < count <= BLOCK_LIMIT:
            raise OSError(errno.EPROTO, f"Protocol error: {count} is not the length of a block")
        return list(self._read(i2c_addr, count))

    def write_block_data(
        self, i2c_addr: int, register: int, data: Sequence[int], force: bool | None = None
    ) -> None:
        """The length is sent first, so an LED driver stores it as data."""
        self._write(i2c_addr, low_bytes([register, len(data)]) + _block(data))

    def read_i2c_block_data(
        self, i2c_addr: int, register: int, length: int = BLOCK_LIMIT, force: bool | None = None
    ) -> list[int]:
        count = len(_block(bytes(length)))
        return list(self._write_then_read(i2c_addr, low_bytes([register]), count))

    def write_i2c_block_data(
        self, i2c_addr: int, register: int, data: Sequence[int], force: bool | None = None
    ) -> None:
        self._write(i2c_addr, low_bytes([register]) + _block(data))

    def i2c_rdwr(self, *i2c_msgs: Any) -> None:
        """Takes smbus2's `i2c_msg` objects, and sends them with repeated STARTs between."""
        for number, message in enumerate(i2c_msgs, 1):
            stop = number == len(i2c_msgs)
            if message.flags & _READ_FLAG:
                data = self._read(message.addr, message.len, stop)
                ctypes.memmove(message.buf, data, len(data))
            else:
                self._write(message.addr, bytes(message), stop)
