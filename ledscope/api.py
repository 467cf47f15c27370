"""`ledscope.analyse`: a capture file, or transactions held in memory."""

import inspect
import math
import operator
import os
import reprlib
from collections.abc import Iterable, Mapping, Set
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from ledscope.analysis.pipeline import analyse_capture, open_file
from ledscope.analysis.result import Analysis
from ledscope.board.options import make_board
from ledscope.board.values import parse_address
from ledscope.capture.base import BusKind, Clock, Log, LoggedBus
from ledscope.capture.messages import I2cMessage, ShiftFrame, SpiFrame
from ledscope.errors import LedscopeError
from ledscope.units import parse_time

FilePath = str | os.PathLike[str]
Data = bytes | bytearray | memoryview | Iterable[int]
Transaction = tuple[Any, ...] | list[Any] | bytes | bytearray

MAX_BYTES = 1 << 20  # in one transaction
MAX_SECONDS = 10**9
_NANOSECOND = Fraction(1, 10**9)


def _number(value: Any, what: str, most: int) -> int:
    try:
        number = -1 if isinstance(value, bool) else operator.index(value)
    except TypeError:
        number = -1
    if not 0 <= number <= most:
        shown = "a huge number" if abs(number) >> 64 else reprlib.repr(value)
        raise LedscopeError(f"{what} must be a whole number from 0 to {most}, not {shown}")
    return number


def _address(value: Any) -> int:
    return parse_address(_number(value, "an address", 0xFF))


def _bytes(data: Any, what: str = "the data") -> bytes:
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
        values = [_number(value, f"each byte of {what}", 0xFF) for _, value in some]
    if len(whole := bytes(values)) > MAX_BYTES:
        raise LedscopeError(f"{what} is over the limit of {MAX_BYTES:,} bytes: split it")
    return whole


class MockBus:
    """Records what firmware sends, for `analyse`. Transactions take no time; only `wait` does."""

    def __init__(self) -> None:
        self._sent: list[tuple[BusKind, int, Any]] = []  # with the time waited before each
        self._waited: int | None = None  # nanoseconds in all; None until there is a wait

    def __repr__(self) -> str:
        return f"<MockBus of {len(self._sent)} transactions>"

    def _note(self, kind: BusKind, message: Any) -> None:
        self._sent.append((kind, self._waited or 0, message))

    def write(self, address: int, data: Data) -> None:
        """An I2C write to a 7-bit address. The first byte is the register."""
        sent = _bytes(data)
        self._note("i2c", I2cMessage(0, 0, _address(address), False, True, sent, len(sent)))

    def read(self, address: int, register: int | None, reply: Data) -> bytes:
        """An I2C read, from where the chip's pointer is if `register` is None. Returns `reply`."""
        data = _bytes(reply, "the reply")
        pointer = None if register is None else _number(register, "a register", 0xFF)
        message = I2cMessage(0, 0, _address(address), True, True, data, len(data), pointer=pointer)
        self._note("i2c", message)
        return data

    def spi(self, data: Data, reply: Data | None = None) -> bytes:
        """One SPI or VSB frame, from select to latch. Returns `reply`, or zeros."""
        mosi, miso = _bytes(data), None if reply is None else _bytes(reply, "the reply")
        if miso is not None and len(miso) != len(mosi):
            raise LedscopeError(
                f"the reply has {len(miso)} bytes and the data {len(mosi)}: make them as long"
            )
        self._note("spi", SpiFrame(0, 0, 8 * len(mosi), mosi, miso))
        return bytes(len(mosi)) if miso is None else miso

    def shift(self, data: Data, bits: int | None = None) -> None:
        """Bits for a shift register, top bit first, and then a latch pulse."""
        sent = _bytes(data)
        count = 8 * len(sent) if bits is None else _number(bits, "bits", 8 * len(sent))
        self._note("shift", ShiftFrame(0, 0, count, sent[: (count + 7) // 8], None, 0))

    def wait(self, time: float | str) -> None:
        """Lets time pass: seconds, or text like "20ms"."""
        seconds: Any = parse_time(time) if isinstance(time, str) else time
        try:
            usable = not isinstance(seconds, bool) and math.isfinite(seconds) and seconds >= 0
        except (TypeError, OverflowError):
            usable = False
        if not usable or (self._waited or 0) * _NANOSECOND + float(seconds) > MAX_SECONDS:
            raise LedscopeError(
                f"a wait must be seconds, from 0 to {MAX_SECONDS:,} in all, or text like '20ms'"
            )
        self._waited = (self._waited or 0) + round(float(seconds) * 1e9)

    def _log(self) -> Log:
        """Without a wait, a tick is a transaction's number. With one, each takes a nanosecond."""
        buses: dict[BusKind, list[Any]] = {}
        for number, (kind, waited, message) in enumerate(self._sent, 1):
            tick = waited + number
            latch = {"latch": tick} if kind == "shift" else {}
            buses.setdefault(kind, []).append(message._replace(start=tick, end=tick, **latch))
        logged = [LoggedBus(kind, kind, messages) for kind, messages in buses.items()]
        if self._waited is None:
            return Log("transactions", "in memory", Clock(), logged)
        end = self._waited + len(self._sent)
        return Log("transactions", "in memory", Clock(_NANOSECOND, 1000), logged, end=end)


_CALLS = ("write", "read", "spi", "shift", "wait")
_FORMS = (
    "write (address, data), (address, register, data), the bytes of an SPI frame, or a call of "
    f"MockBus like ('read', address, register, reply), with one of {', '.join(_CALLS)}"
)


def _record(bus: MockBus, item: Any) -> None:
    match item:
        case bytes() | bytearray():
            bus.spi(item)
        case [str(name), *arguments] if name in _CALLS:
            call = getattr(bus, name)
            try:
                call(*arguments)
            except TypeError:
                wanted = ", ".join(inspect.signature(call).parameters)
                raise LedscopeError(f"'{name}' takes {wanted}") from None
        case [address, data] if not isinstance(address, str):
            bus.write(address, data)
        case [address, register, data] if not isinstance(address, str):
            values = data if isinstance(data, Iterable) else [data]
            bus.write(address, bytes([_number(register, "a register", 0xFF)]) + _bytes(values))
        case _:
            raise LedscopeError(f"its form is not known: {_FORMS}")


def _recorded(source: Any) -> MockBus:
    if isinstance(source, MockBus):
        return source
    ordered = isinstance(source, Iterable) and not isinstance(source, Mapping | Set)
    if not ordered or isinstance(source, bytes | bytearray) or hasattr(source, "read"):
        raise LedscopeError(
            f"cannot analyse {type(source).__name__}: give a file's path, a MockBus, or a list of "
            "transactions like [(0x3c, [0x00, 0x01])]"
        )
    bus = MockBus()
    for number, item in enumerate(source, 1):
        try:
            _record(bus, item)
        except LedscopeError as error:
            raise LedscopeError(f"transaction {number}: {error}") from None
    return bus


def _texts(value: Any, option: str) -> list[str]:
    values = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not all(isinstance(each, str) for each in values):
        raise LedscopeError(f"{option} must be text, or a list of it, as on the command line")
    return values


def _path(value: Any, option: str) -> Path:
    text = os.fspath(value) if isinstance(value, str | os.PathLike) else None
    if not isinstance(text, str) or "\0" in text:
        raise LedscopeError(f"{option} must be the path of a file")
    return Path(text)


def _thresholds(given: str | float | Mapping[str, str | float] | Iterable[str] | None) -> list[str]:
    if isinstance(given, Mapping):
        return [f"{channel}={volts}" for channel, volts in given.items()]
    if isinstance(given, int | float):
        return [str(given)]
    return [] if given is None else list(_texts(given, "threshold"))


def analyse(
    source: FilePath | MockBus | Iterable[Transaction],
    *,
    pins: Mapping[str, str | int] | Iterable[str] = (),
    devices: str | Iterable[str] = (),
    config: FilePath | None = None,
    start: str | None = None,
    rate: str | float | None = None,
    glitch: str | float | None = None,
    threshold: str | float | Mapping[str, str | float] | Iterable[str] = (),
    ignore: str | Iterable[str] = (),
    address_bits: int | None = None,
    sample_bytes: int = 1,
    chip_files: FilePath | Iterable[FilePath] = (),
) -> Analysis:
    """Analyse a capture file, a MockBus or a list of transactions.

    The options are those of the command line, and none is usually needed. Transactions in memory
    start from power-on unless `start` says otherwise. Raises LedscopeError for unusable input.
    """
    if address_bits not in (None, 7, 8):
        raise LedscopeError("address_bits must be 7 or 8")
    if type(sample_bytes) is not int or not 1 <= sample_bytes <= 8:
        raise LedscopeError("sample_bytes must be a whole number from 1 to 8")
    board = make_board(
        pins if isinstance(pins, Mapping) else _texts(pins, "pins"),
        _texts(devices, "devices"),
        None if config is None else _path(config, "config"),
        None if start is None else str(start),
        rate,
        glitch,
        _texts(ignore, "ignore"),
        threshold=_thresholds(threshold),
    )
    if isinstance(source, str | os.PathLike):
        capture = open_file(_path(source, "the source"), board, address_bits, sample_bytes)
        return analyse_capture(capture, board)
    log = _recorded(source)._log()
    if start is None and board.start == "auto":
        board = replace(board, start="power-on")  # a mock sees everything, from the first byte
    used = {bus.kind for bus in log.buses}
    for chip in (device.chip for device in board.devices):
        if chip.bus not in used and not (chip.bus == "shift" and "spi" in used):
            log.buses.insert(0, LoggedBus(chip.bus, chip.bus, []))  # a chip that was told nothing
            used.add(chip.bus)
    return analyse_capture(log, board)
