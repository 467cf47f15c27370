"""An I2C transaction's layout: a register pointer, then a burst of data for the registers there."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from construct import Array, Bytes, BytesInteger, GreedyBytes, Int8ub, Sequence, Struct

from ledscope.arrays import Column, Mask, spread
from ledscope.buses.table import MessageTable
from ledscope.capture.messages import Ending, I2cMessage
from ledscope.chipkit.events import Access
from ledscope.chipkit.registers import Register, RegisterMap, Run

WRITE_FRAME = Struct("pointer" / Int8ub, "burst" / GreedyBytes)
POINTER_SIZE: int = WRITE_FRAME.pointer.sizeof()


class Burst(NamedTuple):
    """The data of a transaction, and the address of its first byte."""

    pointer: int
    data: bytes

    def part(self, run: Run) -> bytes:
        return self.data[run.address - self.pointer :][: run.size]

    def index_of(self, address: int) -> int:
        """Which byte of a write's data holds the value for an address."""
        return POINTER_SIZE + address - self.pointer


@lru_cache(maxsize=1 << 12)
def _parse_write(data: bytes) -> Burst:
    parsed = WRITE_FRAME.parse(data)
    return Burst(parsed.pointer, parsed.burst)


def written_burst(message: I2cMessage) -> Burst | None:
    """As much of a write as the chip acknowledged, if that includes the pointer."""
    if message.read or not message.acked or message.taken < POINTER_SIZE:
        return None
    return _parse_write(message.data[: message.taken])


def _whole_elements(run: Run) -> range:
    """A run's offsets, widened because a burst may start or end in the middle of an element."""
    if (register := run.register) is None:
        return range(run.first, run.stop)
    first = run.first - (run.first - register.offset) % register.size
    return range(first, run.stop + (register.offset - run.stop) % register.size)


def _run_layout(register: Register | None, size: int) -> Any:
    if register is None:
        return Bytes(size)
    return Array(size // register.size, BytesInteger(register.layout.sizeof(), swapped=True))


@lru_cache(maxsize=1 << 12)
def _burst_layout(runs: tuple[Run, ...]) -> Any:
    return Sequence(*(_run_layout(run.register, len(_whole_elements(run))) for run in runs))


@lru_cache(maxsize=1 << 12)
def _accesses(runs: tuple[Run, ...], burst: Burst, read: bool, whole: bytes) -> tuple[Access, ...]:
    """`whole` is the burst's data, with its first and last elements completed."""
    found = []
    for run, values in zip(runs, _burst_layout(runs).parse(whole), strict=True):
        byte = run.address - burst.pointer if read else burst.index_of(run.address)
        found.append(
            Access(run.register, run.first, burst.part(run), tuple(values), read, bit=8 * byte)
        )
    return tuple(found)


def parse_burst(
    registers: RegisterMap, page: int | None, burst: Burst, read: bool, image: bytearray
) -> tuple[Access, ...]:
    """`image` supplies the rest of any element that the burst holds only part of."""
    if not (runs := registers.runs(page, burst.pointer, len(burst.data))):
        return ()
    before = image[_whole_elements(runs[0]).start : runs[0].first]
    after = image[runs[-1].stop : _whole_elements(runs[-1]).stop]
    return _accesses(runs, burst, read, b"".join((before, burst.data, after)))


class WrittenBytes(NamedTuple):
    """Every acknowledged data byte of many writes, as columns."""

    messages: Column  # which message it is in
    indices: Column  # and where in that message's data
    addresses: Column
    values: Column


def written_bytes(messages: MessageTable[I2cMessage]) -> WrittenBytes:
    """What `written_burst` gives for each message, for all of them at once."""
    columns, pool = messages.columns, messages.data.values
    counts = np.where(columns["acked"] & ~columns["read"], columns["taken"] - POINTER_SIZE, 0)
    counts = np.maximum(counts, 0)
    indices, _ = spread(np.full(len(counts), POINTER_SIZE), counts)
    owners = np.repeat(np.arange(len(counts)), counts)
    starts = columns["data_at"][owners]
    addresses = pool[starts] + (indices - POINTER_SIZE)
    return WrittenBytes(owners, indices, addresses, pool[starts + indices])


def names_register(messages: MessageTable[I2cMessage]) -> Column:
    """Which messages write the pointer alone, with a repeated START to follow."""
    columns = messages.columns
    alone = (columns["taken"] == POINTER_SIZE) & (columns["data_size"] == POINTER_SIZE)
    whole = ~columns["read"] & (columns["spare_bits"] == 0)
    found: Column = alone & whole & (columns["ending"] == Ending.RESTART)
    return found


def was_cut(message: I2cMessage) -> bool:
    """Whether a START or STOP came in the middle of a byte."""
    return bool(message.spare_bits) and message.ending is not Ending.OPEN


def address_unfinished(message: I2cMessage) -> bool:
    """Whether it ends before the clock on which its address would be acknowledged."""
    return message.spare_bits == 8 and not message.data and not message.acked


def unfinished_addresses(messages: MessageTable[I2cMessage]) -> Mask:
    """`address_unfinished` for many messages at once."""
    columns = messages.columns
    found: Mask = (columns["spare_bits"] == 8) & (columns["data_size"] == 0) & ~columns["acked"]
    return found


def show_addresses(first: int, stop: int) -> str:
    return f"{first:02X}h" if stop == first + 1 else f"{first:02X}h-{stop - 1:02X}h"
