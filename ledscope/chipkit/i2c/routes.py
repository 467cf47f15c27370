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
from ledscope.chipkit.i2c.route_findings import check_routes
from ledscope.chipkit.model import Driver
from ledscope.chipkit.registry import Registry
from ledscope.chipkit.traffic import Place
from ledscope.findings import Findings

# Working out the routes takes time. In a stream it is done for each of the first messages, and
# after those only when the traffic has grown by this factor.
_ALWAYS_REROUTED = 400
_GROWTH = 1.1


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
        self._rerouted_at: dict[int, int] = {}  # and how many at the last full routing
        self._tables: dict[Place, Messages] = {}

    def places(self, by_address: Mapping[int, Messages], final: bool) -> dict[Place, Messages]:
        told = {route.multiplexer for routes in self._named.values() for route in routes}
        candidates = (address for address in by_address if address in ADDRESSES)
        found = (find_multiplexer(a, by_address[a], a in told) for a in candidates)
        possible = [each for each in found if each is not None]
        likely = [each for each in possible if not each.padded] or possible
        self.multiplexers = {each.address: each for each in likely}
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

    def steps_to_reach(self, place: Place) -> list[str]:
        routing = self._routings.get(place.address or 0)
        routes = list(routing.reached) if routing else []
        own = next((route for route in routes if str(route) == place.route), None)
        if own is None or own.multiplexer not in self.multiplexers:
            return []
        others = sorted({route.multiplexer for route in routes} - {own.multiplexer})
        value = self.multiplexers[own.multiplexer].value_for(own.port)
        writes = [*((other, 0) for other in others), (own.multiplexer, value)]
        return [f"select its port with {', '.join(f'w1@0x{a:02x} 0x{v:02x}' for a, v in writes)}"]

    def _may_be_a_driver(self, address: int) -> bool:
        possible = address in self._named or any(self._chips.on_bus("i2c", address))
        return possible and address not in self.multiplexers

    def _is_set_up(self, messages: Messages) -> bool:
        chips = self._chips.on_bus("i2c", messages[0].address) if len(messages) else ()
        registers = ((chip, chip.shutdown_register) for chip in chips)
        return any(len(bytes_for(chip, each, messages)[0]) for chip, each in registers if each)

    def _route(self, address: int, messages: Messages, final: bool) -> Collection[Route]:
        count, done = len(messages), self._routed.get(address, 0)
        grown = count <= _ALWAYS_REROUTED or count > _GROWTH * self._rerouted_at.get(address, 0)
        if final or (grown and count > done):
            named = self._named.get(address, set()) | self._named.get(None, set())
            routing = self._routing(messages, named)
            self._routings[address], self._rerouted_at[address] = routing, count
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
                routing = self._routings[address]
                check_routes(address, routing, self.multiplexers, by_address, findings)
