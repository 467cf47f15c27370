"""Splits the traffic to each address into that of the chips behind each multiplexer port."""

from collections.abc import Collection, Mapping, Sequence

from ledscope.buses.i2c.bus import I2cBus
from ledscope.capture.messages import I2cMessage
from ledscope.chipkit.i2c.identify import bytes_for
from ledscope.chipkit.i2c.multiplexers import (
    ADDRESSES,
    Messages,
    Multiplexer,
    Route,
    Routing,
    find_multiplexer,
    route_messages,
)
from ledscope.chipkit.model import Driver
from ledscope.chipkit.registry import Registry
from ledscope.chipkit.traffic import Place
from ledscope.findings import Findings
from ledscope.units import show_count

_ALWAYS_RETHOUGHT = 400  # messages; after these, routes are rethought as traffic grows by a tenth


class Router:
    """Keeps a table for each place, as the tables of the addresses grow."""

    def __init__(self, bus: I2cBus, chips: Registry, named: Collection[Place]) -> None:
        self._bus, self._chips = bus, chips
        self._named: dict[int | None, set[Route]] = {}  # by address; None for any
        for address, route in named:
            if route is not None:
                multiplexer, _, port = route.partition(".")
                self._named.setdefault(address, set()).add(Route(int(multiplexer, 16), int(port)))
        self.multiplexers: dict[int, Multiplexer] = {}
        self._routings: dict[int, Routing] = {}
        self._routed: dict[int, int] = {}  # how many of each address's messages
        self._rethought_at: dict[int, int] = {}
        self._tables: dict[Place, Messages] = {}

    def places(self, by_address: Mapping[int, Messages], final: bool) -> dict[Place, Messages]:
        told = {route.multiplexer for routes in self._named.values() for route in routes}
        candidates = (address for address in by_address if address in ADDRESSES)
        found = (find_multiplexer(a, by_address[a], a in told) for a in candidates)
        self.multiplexers = {each.address: each for each in found if each is not None}
        places = {}
        for address, messages in by_address.items():
            routes: Collection[Route] = ()
            if self.multiplexers and len(messages) and self._may_be_a_driver(address):
                routes = self._route(address, messages, final)
            for place in (Place(address, str(route)) for route in routes):
                places[place] = self._tables[place]
            if not routes:
                places[Place(address)] = messages
        return places

    def table(self, place: Place) -> Messages:
        """For a route that the user named, which may not have been used so far."""
        return self._tables.setdefault(place, self._bus.messages[:0])

    def _may_be_a_driver(self, address: int) -> bool:
        possible = address in self._named or any(self._chips.on_bus("i2c", address))
        return possible and address not in self.multiplexers

    def _is_set_up(self, messages: Messages) -> bool:
        chips = self._chips.on_bus("i2c", messages[0].address) if len(messages) else ()
        registers = ((chip, chip.shutdown_register) for chip in chips)
        return any(len(bytes_for(chip, each, messages)[0]) for chip, each in registers if each)

    def _route(self, address: int, messages: Messages, final: bool) -> Collection[Route]:
        count, done = len(messages), self._routed.get(address, 0)
        grown = count <= _ALWAYS_RETHOUGHT or count > 1.1 * self._rethought_at.get(address, 0)
        if final or (grown and count > done):
            named = self._named.get(address, set()) | self._named.get(None, set())
            routing = self._routing(messages, named)
            self._routings[address], self._rethought_at[address] = routing, count
            for route, reached in routing.reached.items():
                self._keep(Place(address, str(route)), messages.take(reached))
        elif count > done and (routes := self._routings[address].reached):
            new = messages[done:]
            for route, reached in self._routing(new, routes).reached.items():
                if route in routes:
                    self._tables[Place(address, str(route))].extend(new.take(reached))
        self._routed[address] = count
        return self._routings[address].reached

    def _routing(self, messages: Messages, named: Collection[Route]) -> Routing:
        multiplexers, ends = self.multiplexers.values(), self._bus.messages.ends
        return route_messages(messages, multiplexers, ends, named, self._is_set_up)

    def _keep(self, place: Place, messages: Messages) -> None:
        """A table that is only added to keeps its identity, so that it need not be played again."""
        old = self._tables.get(place)
        if old is not None and old.ends.tobytes() == messages.ends[: len(old)].tobytes():
            old.extend(messages[len(old) :])
        else:
            self._tables[place] = messages

    def check(
        self,
        by_address: Mapping[int, Messages],
        drivers: Sequence[Driver[I2cMessage]],
        findings: Findings,
    ) -> None:
        for address in dict.fromkeys(driver.model.address for driver in drivers):
            if self.multiplexers and address is not None and address in self._routings:
                routing, messages = self._routings[address], by_address[address]
                _report_clashes(address, messages, routing, findings)
                _report_unrouted(address, messages, routing, findings)
                _report_doubt(address, messages, routing, findings)


def _report_clashes(address: int, messages: Messages, routing: Routing, findings: Findings) -> None:
    hashes = messages.content_hashes()
    for left_open, in_use, both in routing.clashes():
        # Sending every chip the same data through several open ports is only a broadcast.
        if set(hashes[both].tolist()) <= set(hashes[routing.chosen[left_open]].tolist()):
            continue
        findings.add(
            "address-clash",
            int(messages.starts[both][0]),
            f"Port {left_open} was still open while {in_use} was in use, so the chips at "
            f"0x{address:02X} behind both took {show_count(int(both.sum()), 'transfer')} that "
            "only one was meant to.",
            f"Write 0x00 to 0x{left_open.multiplexer:02X} before selecting a port of another "
            "multiplexer.",
            key=(address, frozenset((left_open, in_use))),
        )


def _report_unrouted(
    address: int, messages: Messages, routing: Routing, findings: Findings
) -> None:
    """Transfers that went through no port which leads to a chip."""
    lost = routing.all_closed & ~messages.columns["acked"]
    if routing.reached and (ticks := messages.starts[lost]).size > 1:  # one may be a probe
        findings.add(
            "address-nack",
            int(ticks[0]),
            f"0x{address:02X} was addressed while every multiplexer port was closed, so nothing "
            "answered.",
            "Select the chip's port before each transfer.",
            key=address,
            count=len(ticks),
            ticks=ticks,
            severity="warning",
        )


def _report_doubt(address: int, messages: Messages, routing: Routing, findings: Findings) -> None:
    if routes := routing.doubtful:
        findings.add(
            "ambiguous",
            int(messages.starts[0]),
            f"0x{address:02X} is taken as one chip in front of the multiplexer. It could also be "
            f"one behind each of {', '.join(map(str, routes))}.",
            f"If so, say so with --device CHIP@0x{address:02x},route={routes[0]} for each.",
            key=address,
        )
