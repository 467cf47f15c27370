"""What the search for pins is told, and what it answers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from ledscope.buses.reader import AnyBus
from ledscope.buses.wiring import Wiring
from ledscope.capture.base import BusKind

Pins = tuple[tuple[str, str], ...]  # role and channel, in the order given


class BusSpec(NamedTuple):
    """A bus that the board file describes."""

    name: str
    pins: Pins
    glitch: Fraction | None = None


class PinHints(NamedTuple):
    """What the user said about the wires, and what the known chips need of them."""

    pins: Pins
    buses: tuple[BusSpec, ...]
    device_pins: Pins  # side pins that only one device is wired to
    glitch: Fraction | None
    kinds: frozenset[BusKind]  # of the chips that the user named
    side_roles: Mapping[BusKind, tuple[str, ...]]
    fits_a_chip: Callable[[AnyBus], bool]

    @property
    def any_named(self) -> bool:
        return bool(self.pins or self.buses or self.device_pins)


class PinNote(NamedTuple):
    """Something that the user should know about how the pins were chosen."""

    text: str
    ambiguous: bool = False  # several choices fit, and the text says how to settle it
    clock: int | None = None  # the channel that clocks the bus which it is about


class SpareChannel(NamedTuple):
    """A channel that has no role, and is no copy of one that has."""

    moves: bool
    pulses: bool  # evenly and throughout, as for dimming
    ends_high: bool


@dataclass
class Pinout:
    """The buses that were found."""

    wirings: list[Wiring]
    notes: list[PinNote]
    unmet: str | None = None  # why the pins that the user gave do not make a bus
    spare: dict[int, SpareChannel] = field(default_factory=dict)

    @property
    def note_texts(self) -> list[str]:
        return [note.text for note in self.notes]
