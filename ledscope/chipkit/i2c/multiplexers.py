"""I2C multiplexers such as the TCA9548A, and which of their ports each message went through.

A multiplexer takes one byte, with a bit for each port. Other parts at its addresses take one-byte
commands too, so it is believed in only if its writes behave like port masks. Even then a chip may
sit in front of it, and see all the traffic whichever ports are open.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from functools import reduce
from operator import and_
from typing import NamedTuple

import numpy as np

from ledscope.arrays import Column, Mask
from ledscope.buses.table import MessageTable
from ledscope.capture.base import NEVER, Ticks
from ledscope.capture.messages import Ending, I2cMessage

ADDRESSES = range(0x70, 0x78)
PORTS = 8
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
    """One multiplexer, with the mask of ports that were open after each write to it."""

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

    def opening_route(self) -> Route | None:
        """The port that was open before the first write, if ports take turns in a fixed order."""
        turns = self.masks[self.masks > 0]
        before = set(turns[:-1][turns[1:] == turns[:1]].tolist())
        if len(before) != 1 or (mask := before.pop()).bit_count() != 1:
            return None
        return Route(self.address, mask.bit_length() - 1)

    def masks_at(self, ticks: Ticks) -> Column:
        found: Column = np.append(_UNKNOWN, self.masks)[self.ticks.searchsorted(ticks, "right")]
        return found

    def written_at(self, ticks: Ticks) -> Column:
        """When it was last written, or long ago if it has not been."""
        times = np.append(-NEVER, self.ticks)
        found: Column = times[self.ticks.searchsorted(ticks, "right")]
        return found


def find_multiplexer(address: int, messages: Messages, named: bool) -> Multiplexer | None:
    """The multiplexer at an address, if its writes look like port masks or the user `named` it."""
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
    """Shares out the messages to one address among the ports that lead to a chip.

    `bus_ends` has the ends of all messages on the bus, and `is_set_up` says whether some messages
    hold a chip's set-up. A result without routes means that one chip takes all the messages.
    """
    starts, acked = messages.starts, messages.columns["acked"]
    masks = {each.address: each.masks_at(starts) for each in multiplexers}
    last_choice, selections = _selections(starts, multiplexers, masks)
    chosen = {r: own for r, own in selections.items() if r in named or (own & acked).any()}
    reached = {route: _is_open(masks[route.multiplexer], route.port) for route in chosen}
    all_closed = np.all([mask == 0 for mask in masks.values()], axis=0)
    _add_opening(reached, multiplexers, masks)
    if named:
        return Routing(reached, chosen, all_closed)
    if (all_closed & acked).any():
        return Routing({}, {}, all_closed)  # it answers with every port closed, so it is in front

    selected_for_it = _is_selected_for(starts, bus_ends, last_choice, chosen.values())
    several = len(chosen) > 1
    set_up_twice = several and sum(map(is_set_up, map(messages.take, chosen.values()))) > 1
    if any(each.padded for each in multiplexers):
        # Only a chip that is set up once behind each port tells it from a GPIO expander.
        last_quarter = messages[len(messages) * 3 // 4 + 1 :]
        if not (selected_for_it and set_up_twice) or is_set_up(last_quarter):
            return Routing({}, {}, np.zeros(len(messages), bool))
    # A multiplexer powers up with its ports closed, so a chip that has its only set-up before the
    # first selection needs none. The part that takes the masks may well be a GPIO expander.
    early = np.all([mask == _UNKNOWN for mask in masks.values()], axis=0) & acked
    needs_none = is_set_up(messages.take(early)) and not is_set_up(messages.take(~early))
    if needs_none or not (selected_for_it or set_up_twice):
        return Routing({}, {}, all_closed, doubtful=tuple(chosen) if several else ())
    if not several:  # then whatever answers is that one chip
        reached = {route: own | acked for route, own in reached.items()}
    return Routing(reached, chosen, all_closed)


def _add_opening(
    reached: dict[Route, Mask], multiplexers: Collection[Multiplexer], masks: dict[int, Column]
) -> None:
    """Gives the messages before the first selection to the port whose turn it was."""
    if len(multiplexers) == 1:
        (only,) = multiplexers
        if (route := only.opening_route()) in reached:
            reached[route] |= masks[only.address] == _UNKNOWN


def _is_open(masks: Column, port: int) -> Mask:
    found: Mask = (masks != _UNKNOWN) & (masks >> port & 1 == 1)
    return found


def _selections(
    starts: Ticks, multiplexers: Collection[Multiplexer], masks: dict[int, Column]
) -> tuple[Ticks, dict[Route, Mask]]:
    """When a port was last chosen before each message, and the messages under each choice."""
    # A write that closes ports chooses nothing, so the choice is the last write that opened one.
    opened = {
        each.address: np.where(masks[each.address] > 0, each.written_at(starts), -NEVER)
        for each in multiplexers
    }
    last_choice = np.max(list(opened.values()), axis=0)
    return last_choice, {
        Route(address, port): (mask == 1 << port) & (opened[address] == last_choice)
        for address, mask in masks.items()
        for port in range(PORTS)
    }


def _is_selected_for(
    starts: Ticks, bus_ends: Ticks, last_choice: Ticks, by_port: Iterable[Mask]
) -> bool:
    """Whether most visits to each port begin with one of these messages.

    Firmware selects a port for a chip that is behind it just before talking to that chip.
    """
    first_after = bus_ends.searchsorted(last_choice, "right")
    opens_visit = first_after == bus_ends.searchsorted(starts, "right")
    for own in by_port:
        visits = len(set(last_choice[own].tolist()))
        if 2 * np.count_nonzero(opens_visit & own) <= visits:
            return False
    return True
