"""Splits the traffic to each address into that of the chips behind each multiplexer port."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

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
_PORTS = 8
_MOST_JUDGED = 500  # changes of a multiplexer's ports
_AT_ONCE = 0.005  # seconds; a frame that is replaced sooner was never meant to be seen
_HABIT = 3  # times; fewer may be a broadcast that ends an animation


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
                in_use = {route.multiplexer for route in routing.reached}
                for each in (self.multiplexers[n] for n in sorted(in_use & set(self.multiplexers))):
                    _report_added_port(address, messages, each, findings)
                    _report_refused_choice(address, messages, by_address[each.address], findings)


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


def _report_added_port(
    address: int, messages: Messages, multiplexer: Multiplexer, findings: Findings
) -> None:
    """Firmware that sets a port's bit without clearing the last sends one chip another's frame.

    That differs from a broadcast in that it replaces, at once and time after time, what the
    first chip was just sent.
    """
    masks, clock = multiplexer.masks_at(messages.starts), findings.clock
    added = ((masks[:-1] > 0) & (masks[1:] > masks[:-1]) & (masks[:-1] & ~masks[1:] == 0)).nonzero()
    turns = np.append(0, np.diff(masks).nonzero()[0] + 1)  # the first message under each mask
    clashes = []
    for first in (added[0][:_MOST_JUDGED] + 1).tolist():
        earlier, later = messages[int(turns[turns.searchsorted(first) - 1])], messages[first]
        pause = clock.seconds(later.start - int(messages.ends[first - 1])) if clock.timed else 0
        same_place = len(earlier.data) == len(later.data) > 1 and earlier.data[0] == later.data[0]
        if same_place and earlier.data != later.data and not later.read and pause < _AT_ONCE:
            clashes.append(first)
    if len(clashes) >= _HABIT:
        before, after = masks[clashes[0] - 1 : clashes[0] + 1].tolist()
        findings.add(
            "address-clash",
            int(messages.starts[clashes[0]]),
            f"The multiplexer at 0x{multiplexer.address:02X} goes from 0x{before:02X} to "
            f"0x{after:02X}, which leaves a port open. What the chip at 0x{address:02X} behind it "
            "was just sent is then overwritten with the data for the next port.",
            f"Write only the next port's bit, 0x{after & ~before:02X}, to the multiplexer.",
            key=(address, multiplexer.address),
            count=len(clashes),
            ticks=messages.starts[clashes],
            severity="warning",
        )


def _report_refused_choice(
    address: int, messages: Messages, choices: Messages, findings: Findings
) -> None:
    """A multiplexer that refuses a write keeps its ports, so what follows goes the wrong way."""
    columns = choices.columns
    refused = (~columns["acked"] & ~columns["read"] & (columns["spare_bits"] == 0)).nonzero()[0]
    ticks, next_tries = choices.starts[refused], np.append(choices.starts, 1 << 62)[refused + 1]
    sent = messages.starts[messages.columns["acked"]]
    if (ticks := ticks[sent.searchsorted(next_tries) > sent.searchsorted(ticks)]).size:
        findings.add(
            "address-nack",
            int(ticks[0]),
            f"The multiplexer at 0x{choices[0].address:02X} refused a write, so the transfers to "
            f"0x{address:02X} that followed went through the ports that were open before.",
            "Check the multiplexer's supply and reset pin, and select the port again if it fails.",
            key=(address, choices[0].address),
            count=len(ticks),
            ticks=ticks,
            severity="warning",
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
    reached = np.logical_or.reduce([routing.all_closed, *routing.reached.values()])
    astray = ~reached & ~messages.columns["acked"]
    if routing.reached and (ticks := messages.starts[astray]).size > _PORTS:  # more than a scan
        findings.add(
            "address-nack",
            int(ticks[0]),
            f"0x{address:02X} is also addressed through a multiplexer port where nothing ever "
            "answers. That chip may not be fitted.",
            "If one should be there, check the port's number and the chip's supply.",
            key=(address, "astray"),
            count=len(ticks),
            ticks=ticks,
            severity="info",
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
