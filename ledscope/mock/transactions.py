"""A list of transactions, which stands for calls of a MockBus."""

import inspect
from collections.abc import Iterable, Mapping, Set
from typing import Any

from ledscope.arguments import data_bytes, whole_number
from ledscope.errors import LedscopeError
from ledscope.mock.bus import MockBus

Transaction = tuple[Any, ...] | list[Any] | bytes | bytearray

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
            bus.write(
                address, bytes([whole_number(register, "a register", 0xFF)]) + data_bytes(values)
            )
        case _:
            raise LedscopeError(f"its form is not known: {_FORMS}")


def as_mock_bus(source: Any) -> MockBus:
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
