"""What the log readers share: gathering bytes into messages, and reading addresses."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TypeVar

from ledscope.capture.base import Clock, Log, LoggedBus, Request
from ledscope.capture.messages import Ending, I2cMessage, SpiFrame
from ledscope.capture.text import TextFile
from ledscope.errors import LedscopeError

M = TypeVar("M", I2cMessage, SpiFrame)


@dataclass
class I2cBuilder:
    """Takes the events that a decoder lists, and makes messages. Addresses stay as logged."""

    messages: list[I2cMessage] = field(default_factory=list)
    _open: I2cMessage | None = None
    _data: bytearray = field(default_factory=bytearray)
    _stamps: bytearray = field(default_factory=bytearray)
    _taken: int = 0
    _end: int = 0
    _unanswered: bool = False

    def start(self, tick: int) -> None:
        self.close(tick, Ending.RESTART)
        self._open, self._end = I2cMessage(tick, tick, None, False, False, b"", 0), tick

    def address(self, start: int, end: int, value: int, read: bool, acked: bool | None) -> None:
        if self._open is None or self._open.address is not None:  # starts were left out
            self.close()
            self.start(start)
        assert self._open is not None
        self._open = self._open._replace(address=value, read=read)
        self.answer(end, acked)

    def byte(self, end: int, value: int, acked: bool | None) -> None:
        """Bytes before the first address belong to a message that began before the log."""
        if self._open is not None and self._open.address is not None:
            self._data.append(value)
            self._stamps += bytes(8)
            self._unanswered = True
            self.answer(end, acked)

    def answer(self, end: int, acked: bool | None) -> None:
        """Record the ACK or NACK of the last byte. `acked` is None if the log shows neither."""
        if self._open is None or self._open.address is None:
            return
        self._end = max(self._end, end)
        if not self._data:
            self._open = self._open._replace(acked=bool(acked))
            return
        self._stamps[-8:] = end.to_bytes(8, sys.byteorder, signed=True)
        self._unanswered = acked is None
        if acked is not None and (acked or self._open.read) and self._taken == len(self._data) - 1:
            self._taken += self._open.acked

    def begin_message(self, tick: int, value: int, read: bool, acked: bool | None) -> None:
        """End the last message and give the next one's address, for logs that show no starts.

        A read straight after a write to the same chip nearly always follows a repeated start.
        """
        last = self._open
        written = last.address if last and not last.read and self._data else None
        joined = read and written is not None and value in (written, written | 1)
        self.close(ending=Ending.RESTART if joined else Ending.STOP)
        self.address(tick, tick, value, read, acked)

    def close(self, tick: int | None = None, ending: Ending = Ending.STOP) -> None:
        if self._open is not None:
            self.messages.append(
                self._open._replace(
                    end=self._end if tick is None else max(tick, self._open.start),
                    data=bytes(self._data),
                    taken=self._taken,
                    ending=ending,
                    spare_bits=8 if self._unanswered else 0,
                    stamps=bytes(self._stamps),
                )
            )
        self._open, self._taken, self._unanswered = None, 0, False
        self._data.clear()
        self._stamps.clear()


@dataclass
class SpiBuilder:
    """Takes words of any width, and makes frames."""

    frames: list[SpiFrame] = field(default_factory=list)
    _start: int | None = None
    _end: int = 0
    _begun: bool = False
    _mosi: list[str] = field(default_factory=list)
    _miso: list[str] = field(default_factory=list)

    def select(self, tick: int) -> None:
        self.close()
        self._start, self._end, self._begun = tick, tick, True

    def word(self, start: int, end: int, mosi: str, miso: str) -> None:
        """Each line's bits as text, empty if it was not captured."""
        self._start, self._end = start if self._start is None else self._start, end
        self._mosi.append(mosi)
        self._miso.append(miso)

    def close(self, tick: int | None = None, latched: bool = True) -> None:
        if self._start is not None:
            mosi, miso = "".join(self._mosi), "".join(self._miso)
            bits, end = max(len(mosi), len(miso)), self._end if tick is None else tick
            lines = [_packed(line) if len(line) == bits else None for line in (mosi, miso)]
            self.frames.append(
                SpiFrame(self._start, end, bits, lines[0], lines[1], self._begun, latched)
            )
        self._start, self._begun, self._mosi, self._miso = None, False, [], []


def _packed(bits: str) -> bytes:
    return (int(bits or "0", 2) << -len(bits) % 8).to_bytes((len(bits) + 7) // 8)


def seven_bit(request: Request, messages: list[I2cMessage], usual: int | None) -> list[I2cMessage]:
    """The messages with 7-bit addresses, whether the log gave 7 bits or 8.

    `usual` is the width that the log's program writes by default, if it has a default.
    """
    addressed = {(each.address, each.read) for each in messages if each.address is not None}
    writes = {address for address, read in addressed if not read}
    reads = {address for address, read in addressed if read}
    if not addressed or _address_bits(request, writes, reads, usual) == 7:
        return messages
    return [
        each if each.address is None else each._replace(address=each.address >> 1)
        for each in messages
    ]


def _address_bits(request: Request, writes: set[int], reads: set[int], usual: int | None) -> int:
    high = max(writes | reads)
    odd = next((address for address in sorted(writes) if address & 1), None)
    stated = request.address_bits
    if high > 0x7F and odd is not None:
        raise LedscopeError(
            f"{request.path} mixes 8-bit addresses (0x{high:02X}) with 7-bit ones (a write to "
            f"0x{odd:02X}): export it again, or open the capture itself"
        )
    proven = 8 if high > 0x7F else 7 if odd is not None else None
    if stated and proven and stated != proven:
        raise LedscopeError(
            f"{request.path} has the address 0x{high if odd is None else odd:02X}, which cannot "
            f"be {stated}-bit there: leave out --address-bits"
        )
    # If every read is from an odd address just above one that is written, bit 0 is the R/W bit.
    paired = bool(reads) and all(address & 1 and address - 1 in writes for address in reads)
    bits = proven or stated or (8 if paired else usual)
    if bits is None:
        raise LedscopeError(
            f"{request.path} does not say whether its address 0x{high:02X} is 7-bit, or 8-bit "
            f"for 0x{high >> 1:02X}: give --address-bits 7 or --address-bits 8"
        )
    return bits


def in_order(messages: Iterable[M]) -> list[M]:
    """Delay messages that share a time by a tick each, so that starts rise strictly."""
    ordered: list[M] = []
    for message in messages:
        if ordered and message.start <= ordered[-1].start:
            message = message._replace(start=ordered[-1].start + 1)
        ordered.append(
            message._replace(end=message.start) if message.end < message.start else message
        )
    return ordered


def finish(text: TextFile, format: str, clock: Clock, buses: list[LoggedBus]) -> Log:
    buses = [bus for bus in buses if bus.messages]
    if not buses:
        raise LedscopeError(
            f"{text.path} holds no I2C or SPI messages (read as: {format}): "
            "export or log the bus's traffic again"
        )
    return Log(str(text.path), format, clock, buses, list(dict.fromkeys(text.warnings)))
