"""Transfers that a working driver did not acknowledge, and whether they were made up for."""

from collections.abc import Container
from typing import NamedTuple

import numpy as np

from ledscope.arrays import Column, Mask
from ledscope.buses.table import MessageTable
from ledscope.capture.base import Clock
from ledscope.capture.messages import I2cMessage
from ledscope.chipkit.datasheet import Datasheet
from ledscope.chipkit.journal import Journal
from ledscope.chipkit.model import Driver
from ledscope.findings import Severity
from ledscope.units import show_count

_RETRY_WITHIN = 0.005  # seconds; firmware tries again at once, or after a tick of its scheduler
# Noise spoils a transfer or a frame. Silence for this many seconds, or without times for this many
# transfers, is more like a supply that dropped and came back.
_ABSENT, _ABSENT_FOR = 0.01, 4
_CHECK_THE_BOARD = (
    "Check the ground, the supply, the pull-ups and that the address pin does not float."
)


class Absence(NamedTuple):
    """The refusals since a chip last answered."""

    since: int = 0
    refusals: int = 0
    too_long: bool = False

    def plus(self, tick: int, clock: Clock) -> "Absence":
        since, refusals = self.since if self.refusals else tick, self.refusals + 1
        long = clock.seconds(tick - since) >= _ABSENT if clock.timed else refusals >= _ABSENT_FOR
        return Absence(since, refusals, long)


def refused_addresses(chip: Datasheet, messages: MessageTable[I2cMessage]) -> Mask:
    """Without those that the capture cuts short, and reads that a write-only chip must refuse."""
    columns = messages.columns
    unfinished = (columns["spare_bits"] == 8) & (columns["data_size"] == 0)
    refused: Mask = ~columns["acked"] & ~unfinished & ~(columns["read"] & chip.registers.write_only)
    return refused


def _pointers(messages: MessageTable[I2cMessage]) -> Column:
    """The register that each message begins at, or -1 if it has no data."""
    columns = messages.columns
    first_bytes = messages.data.values.take(columns["data_at"], mode="clip").astype(np.int16)
    return np.where(columns["data_size"] > 0, np.where(columns["read"], 256, first_bytes), -1)


def check_refusals(driver: Driver[I2cMessage], scanned: Container[int]) -> None:
    """For a chip that has answered at some time. `scanned` has the starts of a scan's probes."""
    chip, journal, messages = driver.model.chip, driver.recording.journal, driver.recording.messages
    if not (refused := refused_addresses(chip, messages).nonzero()[0]).size:
        return
    acked = messages.columns["acked"].nonzero()[0]
    following = acked.searchsorted(refused)  # which acknowledged message comes next
    pointers = _pointers(messages)[acked]
    # An address that is refused leaves the data unsent, so only what follows shows what it was for.
    polls = np.append(pointers, 0)[following] < 0
    if journal.resets and journal.resets[0].tick <= messages.ends[acked[0]]:
        polls |= following == 0  # the set-up begins from the start once the chip answers
    polls |= (following == 0) & [tick in scanned for tick in messages.starts[refused].tolist()]
    name = f"0x{driver.model.address:02X} ({strapping(chip, driver.model.address or 0)})"
    if polls.all():
        text = f"{name} was polled {show_count(len(refused), 'time')} before it answered."
        _report(journal, messages.starts[refused], text, "None is needed.", "info")
        return
    refused, following = refused[~polls], following[~polls]
    ticks, times = messages.starts[refused], show_count(len(refused), "time")
    fix = f"{_CHECK_THE_BOARD} Send failed transfers again."
    severity: Severity = "warning"
    if (gone := following == len(acked)).sum() > 1:
        text = (
            f"{name} stopped answering at {journal.clock.show_tick(int(ticks[gone][0]))}, and was "
            f"refused {times}. What those transfers held never reached the chip."
        )
        # A log may count a timeout or lost arbitration as a refusal.
        severity = "error" if driver.recording.bus.wiring else "warning"
    elif not following.any():
        text = (
            f"{name} was refused {times} before it first answered. Any set-up in those transfers "
            "was lost, unless it was sent again."
        )
        fix = "Wait for the chip's supply, or poll its address, before the set-up."
    elif _all_retried(journal, messages, acked, refused, following, pointers):
        text = f"{name} was refused {times}. Each transfer was sent again at once, with success."
        fix = _CHECK_THE_BOARD
    else:
        text = (
            f"{name} is intermittent: it was refused {times} and acknowledged {len(acked):,}. What "
            "those transfers held never reached the chip."
        )
    _report(journal, ticks, text, fix, severity)


def _all_retried(
    journal: Journal,
    messages: MessageTable[I2cMessage],
    acked: Column,
    refused: Column,
    following: Column,
    pointers: Column,
) -> bool:
    """Whether each refusal is soon followed by the transfer that usually comes at that point."""
    if not following.all() or following.max() == len(acked):
        return False
    pause = int((messages.starts[acked[following]] - messages.ends[refused]).max())
    if journal.clock.timed and journal.clock.seconds(pause) > _RETRY_WITHIN:
        return False
    pairs = pointers[:-1].astype(np.int32) * 512 + pointers[1:]
    return set(pairs[following - 1].tolist()) <= set(pairs[np.diff(acked) == 1].tolist())


def _report(journal: Journal, ticks: Column, text: str, fix: str, severity: Severity) -> None:
    first, count = int(ticks[0]), len(ticks)
    journal.add("address-nack", first, text, fix, count=count, ticks=ticks, severity=severity)


def strapping(chip: Datasheet, address: int) -> str:
    return chip.addresses.get(address, "a strapping that it does not have")


def excuse_retried_bytes(journal: Journal, messages: MessageTable[I2cMessage]) -> None:
    """A refused byte is only a warning if its write was sent again at once, with success."""
    finding = next((each for each in journal.found if each.code == "data-nack"), None)
    if finding is None:
        return
    columns, clock = messages.columns, journal.clock
    sent = columns["data_size"] - (columns["spare_bits"] == 8)
    for index in (
        (columns["acked"] & ~columns["read"] & (columns["taken"] < sent)).nonzero()[0].tolist()
    ):
        failed = messages[index]
        retry = messages[index + 1] if index + 1 < len(messages) else None
        if retry is None or not retry.acked or not retry.data.startswith(failed.data):
            return
        if clock.timed and clock.seconds(retry.start - failed.end) > _RETRY_WITHIN:
            return
    finding.severity = "warning"
    finding.message += " The write was sent again at once, with success."
    finding.fix = "Check the supply and the bus's edges."
