"""Findings about multiplexer ports: one left open, the wrong one chosen, or none at all."""

from collections.abc import Mapping

import numpy as np

from ledscope.capture.base import NEVER
from ledscope.chipkit.i2c.multiplexers import PORTS, Messages, Multiplexer, Routing
from ledscope.findings import Findings
from ledscope.units import show_count

_MOST_JUDGED = 500  # changes of a multiplexer's ports
_AT_ONCE = 0.005  # seconds; a frame that is replaced sooner was never meant to be seen
_HABIT = 3  # times; fewer may be a broadcast that ends an animation


def check_routes(
    address: int,
    routing: Routing,
    multiplexers: Mapping[int, Multiplexer],
    by_address: Mapping[int, Messages],
    findings: Findings,
) -> None:
    """Checks how the messages to one address were routed."""
    messages = by_address[address]
    _report_clashes(address, messages, routing, findings)
    _report_unrouted(address, messages, routing, findings)
    _report_doubt(address, messages, routing, findings)
    for in_use in sorted({route.multiplexer for route in routing.reached} & set(multiplexers)):
        _report_added_port(address, messages, multiplexers[in_use], findings)
        _report_refused_choice(address, messages, by_address[in_use], findings)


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
    ticks, next_tries = choices.starts[refused], np.append(choices.starts, NEVER)[refused + 1]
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
    if routing.reached and (ticks := messages.starts[astray]).size > PORTS:  # more than a scan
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
            f"0x{address:02X} is taken as one chip that is behind no multiplexer. It could also be "
            f"one behind each of {', '.join(map(str, routes))}.",
            f"If so, say so with --device CHIP@0x{address:02x},route={routes[0]} for each.",
            key=address,
        )
