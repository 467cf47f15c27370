"""What lies behind a MockBus: the record of its traffic, and the chips that answer on it."""

import operator
from collections.abc import Container, Iterable
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from typing import Any

from ledscope.board.board import DeviceSpec
from ledscope.capture.base import BusKind, Clock, Log, LoggedBus
from ledscope.capture.messages import Ending, I2cMessage, ShiftFrame, SpiFrame
from ledscope.chipkit.chip import AnyModel
from ledscope.chipkit.traffic import Place
from ledscope.errors import LedscopeError

NANOSECOND = Fraction(1, 10**9)
SCANNED = range(0x08, 0x78)  # the addresses that I2C does not reserve
_CLOCK = Clock(NANOSECOND, 1000)


class NoAnswer(Exception):
    """Nothing acknowledged an address. Each library has its own way of saying so."""


class Wires:
    """Without devices, it acknowledges everything and has nothing to answer a read with."""

    def __init__(self, devices: tuple[DeviceSpec, ...] = ()) -> None:
        self.devices = list(devices)  # each gets its address once the firmware has used it
        self.waited: int | None = None  # nanoseconds in all; None until there is a wait
        self.sent: list[tuple[BusKind, int, Any]] = []  # with the time waited before each
        self._models: dict[Place, AnyModel] = {}
        # The open ports of each multiplexer that a device is behind. At power-on there are none.
        self._ports = {_port(spec.route)[0]: 0 for spec in devices if spec.route is not None}
        for spec in (spec for spec in devices if spec.address is not None or spec.chip.chainable):
            self._power_on(spec)

    def _power_on(self, spec: DeviceSpec) -> None:
        chip, address, place = spec.chip, spec.address, Place(spec.address, spec.route)
        if place in self._models:
            where = "without an address" if address is None else f"at 0x{address:02x}"
            raise LedscopeError(f"two devices are given {where}: use a MockBus for each")
        if address is not None and address not in chip.addresses:
            known = ", ".join(f"0x{each:02x}" for each in chip.addresses)
            raise LedscopeError(
                f"the {chip.title} cannot have the address 0x{address:02x}: use one of {known}"
            )
        self._models[place] = chip.make_model(_CLOCK, "power-on", spec.chain or 1, address)

    def _is_open(self, route: str | None) -> bool:
        if route is None:
            return True
        multiplexer, port = _port(route)
        return bool(self._ports[multiplexer] >> port & 1)

    def _reached(self, address: int) -> list[AnyModel]:
        """The chips that answer at an address, through the ports that are open now.

        A chip whose address was not given takes the first of its own that the firmware uses.
        """
        if address in self._ports:
            return []
        for index, spec in enumerate(self.devices):
            free = spec.address is None and Place(address, spec.route) not in self._models
            if free and address in spec.chip.addresses and self._is_open(spec.route):
                self.devices[index] = replace(spec, address=address)
                self._power_on(self.devices[index])
        places = (place for place in self._models if place.address == address)
        return [self._models[place] for place in places if self._is_open(place.route)]

    @property
    def _now(self) -> int:
        return (self.waited or 0) + len(self.sent) + 1

    def _send(self, kind: BusKind, message: Any, models: Iterable[AnyModel] = ()) -> None:
        for model in models:
            model.receive(_at(message, self._now), len(self.sent))
        self.sent.append((kind, self.waited or 0, message))

    def _refuse(self, address: int, read: bool) -> NoAnswer:
        self._send("i2c", I2cMessage(0, 0, address, read, False, b"", 0))
        return NoAnswer(f"nothing acknowledged {'a read from ' if read else ''}0x{address:02x}")

    def _acknowledging(self, address: int, read: bool) -> list[AnyModel]:
        models = self._reached(address)
        if self.devices and not models and address not in self._ports:
            raise self._refuse(address, read)
        return models

    def write(self, address: int, data: bytes, stop: bool = True) -> None:
        models = self._acknowledging(address, read=False)
        if address in self._ports and data:
            self._ports[address] = data[-1]
        ending = Ending.STOP if stop else Ending.RESTART
        self._send("i2c", I2cMessage(0, 0, address, False, True, data, len(data), ending), models)

    def read(self, address: int, count: int, stop: bool = True) -> bytes:
        """Reads from where the chip's pointer is. If several answer, any can pull a bit low."""
        if not self.devices:
            raise LedscopeError(
                "a read needs a chip to answer it: make the bus like MockBus(devices='is31fl3205')"
            )
        models = self._acknowledging(address, read=True)
        replies = [bytes([self._ports[address]]) * count] if address in self._ports else []
        for model in models:
            model.advance(self._now)
            replies += [] if (reply := model.reply(count)) is None else [reply]
        if not replies:
            raise self._refuse(address, read=True)
        data = reduce(operator.and_, map(int.from_bytes, replies)).to_bytes(count)
        ending = Ending.STOP if stop else Ending.RESTART
        self._send("i2c", I2cMessage(0, 0, address, True, True, data, count, ending), models)
        return data

    def read_as_told(self, address: int, pointer: int | None, data: bytes) -> None:
        """A read whose reply the test gives, such as one that reports an open LED."""
        message = I2cMessage(0, 0, address, True, True, data, len(data), pointer=pointer)
        self._send("i2c", message, self._acknowledging(address, read=True))

    def answers(self, address: int) -> bool:
        try:
            self.write(address, b"")
        except NoAnswer:
            return False
        return True

    def scan(self) -> list[int]:
        if not self.devices:
            raise LedscopeError(
                "a scan needs a chip to find: make the bus like MockBus(devices='is31fl3205')"
            )
        return [address for address in SCANNED if self.answers(address)]

    def _chain(self, kind: BusKind) -> list[AnyModel]:
        """The chain on that kind of bus, as a list of one or none."""
        model = self._models.get(Place())
        return [model] if model is not None and model.chip.bus == kind else []

    def exchange(self, mosi: bytes, miso: bytes | None = None) -> bytes:
        """One frame, from select to latch. A line that nothing drives reads as zeros."""
        if (chain := self._chain("spi")) and miso is None:
            chain[0].advance(self._now)
            miso = chain[0].reply(len(mosi))
        self._send("spi", SpiFrame(0, 0, 8 * len(mosi), mosi, miso), chain)
        return bytes(len(mosi)) if miso is None else miso

    def shift(self, data: bytes, bits: int) -> None:
        self._send("shift", ShiftFrame(0, 0, bits, data, None, 0), self._chain("shift"))

    @property
    def addresses_used(self) -> set[int]:
        return {message.address for kind, _, message in self.sent if kind == "i2c"}

    def log(self, refused: Container[int] = ()) -> Log:
        """Without a wait, a tick is a transaction's number. With one, each takes a nanosecond.

        Transfers to the `refused` addresses are logged as not acknowledged after all.
        """
        buses: dict[BusKind, list[Any]] = {}
        for number, (kind, waited, message) in enumerate(self.sent, 1):
            if kind == "i2c" and message.address in refused:
                message = message._replace(acked=False, data=b"", taken=0)
            buses.setdefault(kind, []).append(_at(message, waited + number))
        logged = [LoggedBus(kind, kind, messages) for kind, messages in buses.items()]
        if self.waited is None:
            return Log("transactions", "in memory", Clock(), logged)
        return Log("transactions", "in memory", _CLOCK, logged, end=self.waited + len(self.sent))


def _port(route: str) -> tuple[int, int]:
    """The multiplexer's address, and the number of the port."""
    multiplexer, _, port = route.partition(".")
    return int(multiplexer, 16), int(port)


def _at(message: Any, tick: int) -> Any:
    latch = {"latch": tick} if "latch" in message._fields else {}
    return message._replace(start=tick, end=tick, **latch)
