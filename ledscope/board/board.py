"""All that the user has said about a board."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, NamedTuple

from ledscope.buses.pinout.hints import BusSpec, PinHints, Pins
from ledscope.buses.reader import AnyBus
from ledscope.chipkit.chip import Chip
from ledscope.chipkit.registry import CHIPS, Registry
from ledscope.findings import Severity

Led = tuple[int, int]  # position in the chain, and index of the output
Override = Severity | Literal["ignore"]


class PlacedLed(NamedTuple):
    """Where an LED is on the board. It has one output, or a red, a green and a blue one."""

    name: str  # empty unless the user gave it one
    leds: tuple[Led, ...]
    x: float
    y: float  # downwards


@dataclass(frozen=True)
class DeviceSpec:
    """A chip or chain, with as much as is known about it."""

    chip: Chip
    address: int | None = None
    chain: int | None = None
    riset: float | None = None
    name: str | None = None
    bus: str | None = None
    route: str | None = None  # the multiplexer port that it is behind
    unused: frozenset[Led] = frozenset()  # outputs that have no LED
    pins: Pins = ()  # side pins that only this device is wired to
    leds: Mapping[Led, str] = field(default_factory=dict)
    rgb: bool | Mapping[str, tuple[Led, Led, Led]] | None = None  # True: every three in turn
    layout: tuple[PlacedLed, ...] = ()


@dataclass(frozen=True)
class Board:
    """Everything here is optional: what is left out is worked out from the capture."""

    pins: Pins = ()
    buses: tuple[BusSpec, ...] = ()
    devices: tuple[DeviceSpec, ...] = ()
    start: str = "auto"
    rate: Fraction | None = None
    glitch: Fraction | None = None
    thresholds: Mapping[str, float] = field(default_factory=dict)  # volts by channel; "" is all
    findings: Mapping[str, Override] = field(default_factory=dict)  # by code
    chips: Registry = CHIPS
    # Follow the named chips wherever they can be, and no others, as a PulseView decoder does.
    only_named: bool = False

    @property
    def channels(self) -> list[str]:
        """Every channel that the user named."""
        groups = (self.pins, *(bus.pins for bus in self.buses), *(d.pins for d in self.devices))
        return [channel for pins in groups for _, channel in pins]

    def pin_hints(self) -> PinHints:
        return PinHints(
            pins=self.pins,
            buses=self.buses,
            device_pins=tuple(pin for device in self.devices for pin in device.pins),
            glitch=self.glitch,
            kinds=frozenset(device.chip.bus for device in self.devices),
            side_roles=self.chips.side_roles,
            fits_a_chip=self._fits_a_chip,
        )

    def _fits_a_chip(self, bus: AnyBus) -> bool:
        return any(chip.fit(bus.messages) for chip in self.chips.on_bus(bus.kind))
