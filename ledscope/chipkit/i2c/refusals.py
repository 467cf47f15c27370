"""Transfers that a working driver did not acknowledge, and whether they were made up for."""

from collections.abc import Container
from typing import NamedTuple

import numpy as np

from ledscope.arrays import Column, Mask
from ledscope.buses.table import MessageTable
from ledscope.capture.base import Clock
from ledscope.capture.messages import I2cMessage
from ledscope.chipkit.datasheet import Datasheet
from ledscope.chipkit.events import ERROR, PROBE, READ, RESET, UPDATE, Effects
from ledscope.chipkit.i2c.frames import unfinished_addresses
from ledscope.chipkit.journal import Journal
from ledscope.chipkit.model import Driver
from ledscope.findings import Severity
from ledscope.units import show_count

_RETRY_WITHIN = 0.005  # seconds; firmware tries again at once, or after a tick of its scheduler
# Noise spoils a transfer or a frame. Silence for this many seconds, or without times for this many
# transfers, is more like a supply that dropped and came back.
_ABSENT_SECONDS = 0.01
_ABSENT_TRANSFERS = 4
_A_READ = 256  # in place of a register's address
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
        if clock.timed:
            return Absence(since, refusals, clock.seconds(tick - since) >= _ABSENT_SECONDS)
        return Absence(since, refusals, refusals >= _ABSENT_TRANSFERS)


def refused_addresses(chip: Datasheet, messages: MessageTable[I2cMessage]) -> Mask:
    """Without those that the capture cuts short, and reads that a write-only chip must refuse."""
    columns = messages.columns
    unfinished = unfinished_addresses(messages)
    refused: Mask = ~columns["acked"] & ~unfinished & ~(columns["read"] & chip.registers.write_only)
    return refused


def _pointers(messages: MessageTable[I2cMessage]) -> Column:
    """The register that each write begins at, _A_READ for a read, or -1 if there is no data."""
    columns = messages.columns
    if not len(messages.data):  # nothing but bare addresses has been sent
        return np.full(len(columns), -1)
    first_bytes = messages.data.values.take(columns["data_at"], mode="clip").astype(np.int16)
    return np.where(columns["data_size"] > 0, np.where(columns["read"], _A_READ, first_bytes), -1)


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
        _withdraw_as_cause(journal)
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
        # It is only a warning in a log, which may count a timeout or lost arbitration as a refusal,
        # and for a chip that was dark already, whose supply may have been cut on purpose.
        tick = int(ticks[gone][0])
        sure = driver.recording.bus.wiring and journal.lit_between(tick, tick + 1)
        severity = "error" if sure else "warning"
    elif not following.any():
        text = (
            f"{name} was refused {times} before it first answered. Any set-up in those transfers "
            "was lost, unless it was sent again."
        )
        fix = "Wait for the chip's supply, or poll its address, before the set-up."
    elif _all_retried(journal, messages, acked, refused, following, pointers):
        text = f"{name} was refused {times}. Each transfer was sent again at once, with success."
        fix = _CHECK_THE_BOARD
        _withdraw_as_cause(journal)
    else:
        text = (
            f"{name} is intermittent: it refused {len(refused):,} of {len(messages):,} transfers. "
            "What those held never reached the chip."
        )
    _report(journal, ticks, text, fix, severity)


def _withdraw_as_cause(journal: Journal) -> None:
    """Refusals that lost nothing are the cause of nothing."""
    for finding in journal.found:
        if finding.cause == "address-nack":
            finding.cause = None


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
    # One number stands for each acknowledged transfer's register together with the next one's.
    pairs = pointers[:-1].astype(np.int32) * 2 * _A_READ + pointers[1:]
    return set(pairs[following - 1].tolist()) <= set(pairs[np.diff(acked) == 1].tolist())


def _report(journal: Journal, ticks: Column, text: str, fix: str, severity: Severity) -> None:
    first, count = int(ticks[0]), len(ticks)
    journal.add("address-nack", first, text, fix, count=count, ticks=ticks, severity=severity)


def strapping(chip: Datasheet, address: int) -> str:
    return chip.addresses.get(address, "a strapping that it does not have")


def refusal_among(effects: Effects, offset: int) -> str | None:
    """The code of a refusal among some events that may have kept a write from this offset."""
    kinds, _, stop = effects.T
    failed = kinds & (ERROR | READ | PROBE | UPDATE | RESET) == ERROR
    if (failed & (stop == offset) & (stop > 0)).any():  # a write stops at its refused byte
        return "data-nack"
    return "address-nack" if (failed & (stop == 0)).any() else None


def excuse_retried_bytes(journal: Journal, messages: MessageTable[I2cMessage]) -> None:
    """A refused byte is only a warning if a later write to the same register succeeded."""
    finding = next((each for each in journal.found if each.code == "data-nack"), None)
    if finding is None:
        return
    columns, clock = messages.columns, journal.clock
    writes = (columns["acked"] & ~columns["read"] & (columns["data_size"] > 0)).nonzero()[0]
    firsts, own = _pointers(messages)[writes], columns[writes]
    stops = firsts + np.maximum(own["taken"] - 1, 0)  # the register after the last that was written
    refused = own["taken"] < own["data_size"] - (own["spare_bits"] == 8)
    longest_wait = 0
    for address in set(stops[refused].tolist()):
        failures = (refused & (stops == address)).nonzero()[0]
        successes = ((firsts <= address) & (address < stops)).nonzero()[0]
        if not len(successes) or successes[-1] < failures[-1]:
            return
        retries = successes[successes.searchsorted(failures)]
        longest_wait = max(longest_wait, int((own["start"][retries] - own["end"][failures]).max()))
    finding.severity = "warning"
    if clock.timed and clock.seconds(longest_wait) > _RETRY_WITHIN:
        finding.message += " A later write to that register succeeded."
    else:
        finding.message += " The write was sent again at once, with success."
        finding.fix = "Check the supply and the bus's edges."
