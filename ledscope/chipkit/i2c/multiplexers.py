"""I2C multiplexers such as the TCA9548A, and which of their ports each message went through.

A multiplexer takes one byte, with a bit for each port. Other parts at its addresses take one-byte
commands too, so it is believed in only if its writes behave like port masks. Even then a chip may
sit in front of it, and see all the traffic whichever ports are open.
"""

from collections.abc import Callable, Collection, Iterator
from functools import reduce
from operator import and_
from typing import NamedTuple

import numpy as np

from ledscope.arrays import Column, Mask
from ledscope.buses.table import MessageTable
from ledscope.capture.base import Ticks
from ledscope.capture.messages import Ending, I2cMessage

ADDRESSES = range(0x70, 0x78)
_UNKNOWN = -1
_ALL_PORTS = 0xFF

Messages = MessageTable[I2cMessage]


class Route(NamedTuple):
    """One port of one multiplexer."""

    multiplexer: int
    port: int

    def __str__(self) -> str:
        return f"0x{self.multiplexer:02x}.{self.port}"


class Multiplexer(NamedTuple):
    """The ports that were open after each write to one."""

    address: int
    ticks: Ticks
    masks: Column
    values: Column  # as they were written
    # Each mask follows a constant byte, as SMBus routines send it. The multiplexer keeps only the
    # last byte, but a write to a GPIO expander's register looks just the same.
    padded: bool = False

    def value_for(self, port: int) -> int:
        """What to write to it to open just this port."""
        used = self.values[self.masks == 1 << port]
        return int(used[0]) if len(used) else 1 << port

    def masks_at(self, ticks: Ticks) -> Column:
        found: Column = np.append(_UNKNOWN, self.masks)[self.ticks.searchsorted(ticks, "right")]
        return found

    def written_at(self, ticks: Ticks) -> Column:
        """When it was last written, or long ago if it has not been."""
        times = np.append(-(1 << 62), self.ticks)
        found: Column = times[self.ticks.searchsorted(ticks, "right")]
        return found


def find_multiplexer(address: int, messages: Messages, named: bool) -> Multiplexer | None:
    """One that the user `named` in a route need not prove itself."""
    columns = messages.columns[messages.columns["acked"] & (messages.columns["data_size"] > 0)]
    writes = columns[~columns["read"] & (columns["taken"] > 0)]
    if not len(writes):
        return None
    values = messages.data.values[writes["data_at"] + writes["taken"] - 1].astype(np.int16)
    masks = _as_masks(values)
    sizes = set(columns["data_size"][columns["ending"] != Ending.OPEN].tolist())
    padded = sizes == {2} and np.ptp(messages.data.values[writes["data_at"]]) == 0
    if not named and not ((sizes <= {1} or padded) and _like_port_masks(masks)):
        return None
    return Multiplexer(address, writes["end"], masks, values, bool(padded) and not named)


def _as_masks(values: Column) -> Column:
    """The ports that each write chooses."""
    used = set(values.tolist()) - {0}
    # The PCA9544A and PCA9547 take an enable bit and the number of one port instead.
    for enable in (0x04, 0x08):
        if len(used) > 1 and all(enable <= value < 2 * enable for value in used):
            return np.where(values > 0, 1 << (values & enable - 1), 0)
    # A port that is open with every other, as for a sensor, is no part of the choice.
    always = reduce(and_, used, _ALL_PORTS)
    if len(used) > 1 and all((value & ~always).bit_count() == 1 for value in used):
        return values & ~always
    return values


def _like_port_masks(masks: Column) -> bool:
    """Ports are opened one at a time, and at other times only together with each other."""
    used = set(masks.tolist()) - {0, _ALL_PORTS}
    singles = sum(mask for mask in used if mask.bit_count() == 1)
    return bool(singles) and all(mask & singles for mask in used if mask.bit_count() > 1)


class Routing(NamedTuple):
    """How the messages to one address reach the chips that have it."""

    reached: dict[Route, Mask]  # for each route with a chip, the messages that it got
    chosen: dict[Route, Mask]  # and those for which it was the port just selected
    all_closed: Mask  # the messages that were sent with every port known to be closed
    # Routes that may be separate chips, though the traffic is taken as that of one.
    doubtful: tuple[Route, ...] = ()

    def clashes(self) -> Iterator[tuple[Route, Route, Mask]]:
        """A port left open, the port of another multiplexer in use, and the messages both got."""
        for left_open, reached in self.reached.items():
            for in_use, chosen in self.chosen.items():
                if in_use.multiplexer != left_open.multiplexer and (reached & chosen).any():
                    yield left_open, in_use, reached & chosen


def route_messages(
    messages: Messages,
    multiplexers: Collection[Multiplexer],
    bus_ends: Ticks,
    named: Collection[Route],
    is_set_up: Callable[[Messages], bool],
) -> Routing:
    """`bus_ends` has the ends of all messages on the bus. No routes mean just one chip."""
    starts, acked = messages.starts, messages.columns["acked"]
    masks = {each.address: each.masks_at(starts) for each in multiplexers}
    written = {each.address: each.written_at(starts) for each in multiplexers}
    # A write that closes ports chooses nothing, so the choice is the last write that opened one.
    opened = {n: np.where(masks[n] > 0, written[n], -(1 << 62)) for n in masks}
    choice = np.max(list(opened.values()), axis=0)
    all_closed = np.all([mask == 0 for mask in masks.values()], axis=0)
    chosen = {}
    for address, mask in masks.items():
        for port in range(8):
            route, selected = (
                Route(address, port),
                (mask == 1 << port) & (opened[address] == choice),
            )
            if (selected & acked).any() or route in named:
                chosen[route] = selected
    reached = {
        r: (masks[r.multiplexer] > 0) & (masks[r.multiplexer] >> r.port & 1 > 0) for r in chosen
    }
    no_routes = Routing({}, {}, all_closed)
    if not named:
        if (all_closed & acked).any():
            return no_routes  # it answers with every port closed, so it sits in front of them
        # Firmware selects a port for a chip that is behind it just before talking to that chip.
        straight_after = bus_ends.searchsorted(choice, "right") == bus_ends.searchsorted(
            starts, "right"
        )
        selected_for = [_mostly(straight_after, choice, own) for own in chosen.values()]
        set_up = (
            sum(is_set_up(messages.take(own)) for own in chosen.values()) if len(chosen) > 1 else 0
        )
        if any(each.padded for each in multiplexers):
            # Only a chip that is set up once behind each port tells it from a GPIO expander.
            later = np.arange(len(messages)) > len(messages) * 3 // 4
            if not all(selected_for) or set_up < 2 or is_set_up(messages.take(later)):
                return Routing({}, {}, np.zeros(len(messages), bool))
        if not all(selected_for) and set_up < 2:
            return no_routes._replace(doubtful=tuple(chosen) if len(chosen) > 1 else ())
    if len(reached) == 1 and not named:  # then whatever answers is that one chip
        reached = {route: own | acked for route, own in reached.items()}
    return Routing(reached, chosen, all_closed)


def _mostly(straight_after: Mask, choice: Column, own: Mask) -> bool:
    """Whether most visits to a port begin with one of these messages."""
    visits = len(set(choice[own].tolist()))
    return 2 * int(np.count_nonzero(straight_after & own)) > visits
