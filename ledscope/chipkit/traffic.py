"""The traffic of one bus, sorted by the device that it is for."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple

from ledscope.buses.bus import Bus
from ledscope.buses.table import M, MessageTable
from ledscope.capture.base import Clock
from ledscope.capture.messages import PinChange
from ledscope.chipkit.events import Effects
from ledscope.chipkit.model import Driver
from ledscope.chipkit.registry import Registry
from ledscope.findings import Findings


class Place(NamedTuple):
    """Where on a bus a device is. A bus without addresses has just one place."""

    address: int | None = None
    route: str | None = None  # the multiplexer port that it is behind, like 0x70.1

    @property
    def order(self) -> tuple[str, int]:
        return self.route or "", self.address or 0


@dataclass(frozen=True)
class UnidentifiedDevice:
    """Traffic that is not for an LED driver, as far as it shows."""

    bus: str
    address: int | None
    messages: int
    remark: str = ""
    option: str = ""  # what would force it to be taken for a driver
    suspect: bool = False  # it behaves like a driver all the same


class Traffic(Generic[M]):
    """Follows a bus whose messages may keep coming. There is a subclass for each kind of bus."""

    def __init__(self, bus: Bus[M], chips: Registry, named: Collection[Place] = ()) -> None:
        """`named` has the places that the user gave for devices."""
        self.bus, self.chips = bus, chips
        self.places: dict[Place, MessageTable[M]] = {Place(): bus.messages}

    def sort(self, hold_after: int | None) -> None:
        """Adds the bus's new messages to `places`.

        A message whose meaning depends on what follows may be held back, if it ends after the
        tick `hold_after`. With None the capture is over, and nothing is held.
        """

    @property
    def held_from(self) -> int | None:
        """The start of the first message that is being held back."""
        return None

    def messages_at(self, place: Place) -> MessageTable[M]:
        """The table of a place, which is empty if nothing has been sent there so far."""
        return self.places[place]

    def opens_mid_transfer(self) -> bool:
        """Whether the firmware was surely at work already when the capture began."""
        return False

    def supply_changes(self, clock: Clock) -> list[PinChange]:
        """The moments so far at which the devices on this bus probably lost power."""
        return []

    def answers(self, place: Place) -> bool:
        """Whether a transfer may have reached a device there."""
        return True

    def refusal_among(self, effects: Effects, offset: int) -> str | None:
        """The code of a refusal among some events that may have kept a write from this offset."""
        return None

    def steps_to_reach(self, place: Place) -> list[str]:
        """What firmware must send before it can talk to the device there."""
        return []

    def unidentified(self, place: Place) -> UnidentifiedDevice | None:
        """What to say of a place whose traffic fits no chip, if a device seems to be there."""
        if not (count := len(self.places[place])):
            return None
        chip = next(self.chips.on_bus(self.bus.kind))
        remark = f"the frames do not fit an {chip.title}"
        return UnidentifiedDevice(self.bus.name, None, count, remark, f"--device {chip.name}")

    def check(self, drivers: Sequence[Driver[M]], findings: Findings, shares_clock: bool) -> None:
        """Raises the findings that are particular to this kind of bus."""
