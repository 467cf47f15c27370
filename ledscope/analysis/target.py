"""A chip or chain that has been placed on a bus."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from ledscope.board.board import DeviceSpec
from ledscope.buses.table import MessageTable
from ledscope.capture.messages import Message
from ledscope.chipkit.chip import Chip
from ledscope.chipkit.protocols import AnyTraffic
from ledscope.chipkit.traffic import Place

# The user named it; its traffic shows it; or its traffic suits it and other chips too.
Basis = Literal["given", "identified", "compatible"]


class Site(NamedTuple):
    """Somewhere that a device can be: a bus, and a place on it."""

    traffic: AnyTraffic
    place: Place

    @property
    def messages(self) -> MessageTable[Message]:
        return self.traffic.messages_at(self.place)

    @property
    def answers(self) -> bool:
        return self.traffic.answers(self.place)


@dataclass(frozen=True)
class Target:
    """Which chip is at a site."""

    spec: DeviceSpec  # with the address and the chain's length filled in
    site: Site
    label: str
    basis: Basis
    alternatives: tuple[Chip, ...] = ()  # other chips that the traffic fits as well
    other_chain: int | None = None  # another length that suits its frames nearly as well

    @property
    def count(self) -> int:
        return self.spec.chain or 1
