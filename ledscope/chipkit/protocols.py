"""The one place that picks code by the kind of a bus."""

from collections.abc import Collection
from typing import Any

from ledscope.buses.reader import AnyBus
from ledscope.capture.base import BusKind
from ledscope.capture.messages import Message
from ledscope.chipkit.registry import Registry
from ledscope.chipkit.traffic import Place, Traffic

AnyTraffic = Traffic[Message]


def _traffic_type(kind: BusKind) -> type[Traffic[Any]]:
    """Each is imported only for a capture that has its bus, because start-up time counts."""
    if kind == "i2c":
        from ledscope.chipkit.i2c.traffic import I2cTraffic

        return I2cTraffic
    if kind == "spi":
        from ledscope.chipkit.command_chain.traffic import SpiTraffic

        return SpiTraffic
    return Traffic


def traffic_of(bus: AnyBus, chips: Registry, named: Collection[Place] = ()) -> AnyTraffic:
    return _traffic_type(bus.kind)(bus, chips, named)
