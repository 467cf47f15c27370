"""The one place that picks code by the kind of a bus."""

from collections.abc import Collection
from typing import Any

from ledscope.buses.reader import AnyBus
from ledscope.capture.base import BusKind
from ledscope.capture.messages import Message
from ledscope.chipkit.command_chain.traffic import SpiTraffic
from ledscope.chipkit.i2c.traffic import I2cTraffic
from ledscope.chipkit.registry import Registry
from ledscope.chipkit.traffic import Place, Traffic

AnyTraffic = Traffic[Message]

_TRAFFIC: dict[BusKind, type[Traffic[Any]]] = {
    "i2c": I2cTraffic,
    "spi": SpiTraffic,
    "shift": Traffic,
}


def traffic_of(bus: AnyBus, chips: Registry, named: Collection[Place] = ()) -> AnyTraffic:
    return _TRAFFIC[bus.kind](bus, chips, named)
