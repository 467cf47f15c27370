"""What the search for pins is told, and what it answers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from ledscope.buses.reader import AnyBus
from ledscope.buses.wiring import Wiring
from ledscope.capture.base import BusKind

Pins = tuple[tuple[str, str], ...]  # role and channel, in the order given


@dataclass(frozen=True)
class BusSpec:
    """A bus that the board file describes."""

    name: str
    pins: Pins
    glitch: Fraction | None = None


@dataclass(frozen=True)
class PinHints:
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


@dataclass
class Pinout:
    """The buses that were found."""

    wirings: list[Wiring]
    notes: list[PinNote]
    unmet: str | None = None  # why the pins that the user gave do not make a bus

    @property
    def note_texts(self) -> list[str]:
        return [note.text for note in self.notes]
