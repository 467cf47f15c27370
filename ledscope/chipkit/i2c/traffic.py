"""An I2C bus's messages, sorted into the transactions of each address and route."""

from collections.abc import Collection, Sequence

import numpy as np

from ledscope.arrays import Mask
from ledscope.buses.i2c.bus import I2cBus
from ledscope.buses.table import MessageTable
from ledscope.capture.base import Clock
from ledscope.capture.messages import I2cMessage, PinChange
from ledscope.chipkit.events import Effects
from ledscope.chipkit.i2c.addresses import check_addresses
from ledscope.chipkit.i2c.frames import names_register
from ledscope.chipkit.i2c.refusals import refusal_among
from ledscope.chipkit.i2c.routes import Router
from ledscope.chipkit.i2c.scans import LONGEST_SCAN, in_scans, probes_in_turn
from ledscope.chipkit.i2c.stuck import check_holds, supply_failures
from ledscope.chipkit.i2c.suggest import suggest_chip
from ledscope.chipkit.model import Driver
from ledscope.chipkit.registry import Registry
from ledscope.chipkit.traffic import Place, Traffic, UnidentifiedDevice
from ledscope.findings import Findings


def _joined_reads(messages: MessageTable[I2cMessage]) -> Mask:
    """The reads that come straight after a write that names their register."""
    addresses, joined = messages.columns["address"], messages.columns["read"].copy()
    joined[0] = False
    joined[1:] &= names_register(messages)[:-1] & (addresses[1:] == addresses[:-1])
    return joined


class I2cTraffic(Traffic[I2cMessage]):
    bus: I2cBus

    def __init__(self, bus: I2cBus, chips: Registry, named: Collection[Place] = ()) -> None:
        super().__init__(bus, chips)
        self._by_address: dict[int, MessageTable[I2cMessage]] = {}
        self._router = Router(bus, chips, named)
        self._supply: tuple[int, list[PinChange]] = 0, []  # with how many holds it rests on
        self.places = {}
        self._sorted = 0  # how many of the bus's messages

    @property
    def held_from(self) -> int | None:
        messages = self.bus.messages
        return int(messages.starts[self._sorted]) if self._sorted < len(messages) else None

    def sort(self, hold_after: int | None) -> None:
        if self._sorted < len(self.bus.messages):
            self._sort_by_address(hold_after)
        self.places = self._router.places(self._by_address, final=hold_after is None)

    def messages_at(self, place: Place) -> MessageTable[I2cMessage]:
        if place in self.places:
            return self.places[place]
        if place.address is None or place.route is not None:
            return self._router.table(place)
        return self._sent_to(place.address)

    def _sent_to(self, address: int) -> MessageTable[I2cMessage]:
        if address not in self._by_address:
            self._by_address[address] = self.bus.messages[:0]
        return self._by_address[address]

    def opens_mid_transfer(self) -> bool:
        bus = self.bus
        if bus.first_clock is None or not len(bus.messages):
            return False
        tick, lead = bus.first_clock
        return tick < bus.messages.starts[0] and lead <= (bus.usual_period or 0)

    def supply_changes(self, clock: Clock) -> list[PinChange]:
        if self._supply[0] != len(self.bus.holds):
            self._supply = len(self.bus.holds), supply_failures(self.bus, clock)
        return self._supply[1]

    def _sort_by_address(self, hold_after: int | None) -> None:
        # Earlier messages are looked at again, since a scan may have begun among them.
        seen = min(self._sorted, LONGEST_SCAN)
        messages = self.bus.messages[self._sorted - seen :]
        columns = messages.columns
        kept, joined = columns["address"] >= 0, np.zeros(len(messages), bool)
        if columns["read"][seen:].any():
            joined = _joined_reads(messages)
            kept[:-1] &= ~joined[1:]
            # A scan's reads say nothing of a driver, and must not be blamed on a write-only chip.
            kept &= ~(in_scans(messages) & columns["read"] & ~joined)
        stop = len(messages)
        if hold_after is not None:
            stop = max(seen, self._first_undecided(messages, joined, hold_after))
        kept[:seen] = kept[stop:] = False
        self._sorted += stop - seen
        for address in np.bincount(columns["address"][kept]).nonzero()[0].tolist():
            self._add(address, messages, kept & (columns["address"] == address), joined)

    def _first_undecided(self, messages: MessageTable[I2cMessage], joined: Mask, after: int) -> int:
        """A pointer may be joined to the read that follows it, and a read may open a scan."""
        columns = messages.columns
        short_reads = (
            columns["read"] & ~joined & (columns["data_size"] <= 1) & (columns["end"] > after)
        )
        if short_reads.any():
            run_start = int((~probes_in_turn(messages)).nonzero()[0][-1])
            if short_reads[run_start:].any():
                return run_start + int(short_reads[run_start:].argmax())
        return len(messages) - int(names_register(messages[-1:])[0])

    def _add(
        self, address: int, messages: MessageTable[I2cMessage], own: Mask, joined: Mask
    ) -> None:
        # A slice shares its rows with the bus, which saves memory where one chip has them all.
        new = messages[:] if own.all() else messages.take(own)
        if len(reads := (own & joined).nonzero()[0]):
            pointers = messages.columns[reads - 1]
            new.columns["start"][joined[own]] = pointers["start"]
            new.columns["pointer"][joined[own]] = messages.data.values[pointers["data_at"]]
        self._sent_to(address).extend(new)

    def answers(self, place: Place) -> bool:
        return bool(self.messages_at(place).columns["acked"].any())

    def refusal_among(self, effects: Effects, offset: int) -> str | None:
        return refusal_among(effects, offset)

    def steps_to_reach(self, place: Place) -> list[str]:
        return self._router.steps_to_reach(place)

    def unidentified(self, place: Place) -> UnidentifiedDevice | None:
        messages, address = self.places[place], place.address
        routes = (each for each in self.places if each.address == address)
        if (
            address is None
            or not self.answers(place)
            or place != min(routes, key=lambda each: each.order)
        ):
            return None
        if address in self._router.multiplexers and any(each.route for each in self.places):
            return UnidentifiedDevice(self.bus.name, address, len(messages), "an I2C multiplexer")
        remark, chip, suspect = suggest_chip(self.chips, address, messages)
        option = f"--device {chip.name}@0x{address:02x}" if chip else ""
        return UnidentifiedDevice(self.bus.name, address, len(messages), remark, option, suspect)

    def check(
        self, drivers: Sequence[Driver[I2cMessage]], findings: Findings, shares_clock: bool
    ) -> None:
        check_addresses(self.bus.messages, drivers, self.chips, findings)
        self._router.check(self._by_address, drivers, findings)
        check_holds(self.bus, {driver.model.address for driver in drivers}, findings)
