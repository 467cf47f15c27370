"""`address-clash`: another part answers at the chip's own address."""

from typing import NamedTuple

import numpy as np

from ledscope.buses.table import MessageTable
from ledscope.capture.messages import I2cMessage
from ledscope.chipkit.datasheet import Datasheet, LookAlike
from ledscope.chipkit.i2c import identify
from ledscope.chipkit.i2c.frames import POINTER_SIZE, written_burst
from ledscope.chipkit.i2c.read_back import looks_stuck
from ledscope.chipkit.journal import Journal
from ledscope.chipkit.model import Fit

Messages = MessageTable[I2cMessage]

_WORD = 2  # bytes in a register of a sensor or a current monitor
_FIX = "Strap one of the two parts to another address, or put them on separate buses."


class Disagreements(NamedTuple):
    """The replies that contradicted what the chip was told."""

    first_tick: int = 0
    # Two parts that answer together can only pull bits low. These are such replies of one word.
    shared_words: int = 0
    others: int = 0

    def plus(self, tick: int, size: int, bits_only_cleared: bool) -> "Disagreements":
        shared = size == _WORD and bits_only_cleared
        first = self.first_tick if self.shared_words or self.others else tick
        return Disagreements(first, self.shared_words + shared, self.others + (not shared))


class _Mixture(NamedTuple):
    part: LookAlike
    first_tick: int
    own_fit: Fit


def _is_foreign(chip: Datasheet, message: I2cMessage) -> bool:
    if (burst := written_burst(message)) is None:
        return False
    runs = chip.registers.runs(None, burst.pointer, len(burst.data))[:1]
    return any(
        run.register is None or run.reserved & int.from_bytes(burst.part(run), "little")
        for run in runs
    )


def _mixture(chip: Datasheet, messages: Messages) -> _Mixture | None:
    """Finds a look-alike in the writes that make no sense to the chip, if the rest fit it well."""
    address = messages[0].address if len(messages) else None
    if chip.registers.pages or not any(address in part.addresses for part in chip.look_alikes):
        return None
    sample = messages[: identify.SAMPLE]
    foreign = np.array([_is_foreign(chip, message) for message in sample])
    theirs = sample.take(foreign)
    # One wrong register, however often it is written, is just a mistake in the driver.
    if len(theirs) < 3 or len({message.data[0] for message in theirs}) < 2:
        return None
    part = identify.look_alike(chip.look_alikes, theirs)
    fit = identify.fit(chip, sample.take(~foreign)) if part else None
    if part is None or fit is None or fit.score < identify.STRONG_FIT:
        return None
    return _Mixture(part, int(theirs.starts[0]), fit)


def fit_among_others(chip: Datasheet, messages: Messages) -> Fit | None:
    mixture = _mixture(chip, messages)
    return None if mixture is None else mixture.own_fit


def _first_measurement(journal: Journal, messages: Messages) -> int | None:
    """The tick of the first of several replies that name no register and cannot be the chip's.

    A sensor such as the SHT31 is sent a command of two bytes, and is read when it has measured. A
    driver's firmware has no use for that, since it would read the register after the one it wrote.
    """
    odd = (each for each in journal.found if each.code in ("readback-mismatch", "read-unsupported"))
    if not (ticks := [journal.clock.ticks(time) for each in odd for time in each.times]):
        return None
    columns = messages.columns
    writes = ~columns["read"] & (columns["taken"] > 0)
    last_write = np.maximum.accumulate(np.where(writes, np.arange(len(writes)), 0))
    unnamed = columns["read"] & (columns["pointer"] < 0) & (columns["data_size"] >= _WORD)
    unnamed &= (writes & (columns["taken"] == _WORD))[last_write]
    suspects = sorted(set((messages.starts.searchsorted(ticks, "right") - 1).tolist()))
    found = [n for n in suspects if unnamed[n] and not looks_stuck(messages[n])]
    return int(messages.starts[found[0]]) if len(found) > 1 else None


def check_shared_address(
    chip: Datasheet, journal: Journal, messages: Messages, replies: Disagreements
) -> None:
    misfits = journal.has("reserved-bits") or journal.has("unknown-register")
    if misfits and (mixture := _mixture(chip, messages)):
        text = (
            f"Some of the traffic to this address is like the {mixture.part.name}'s. If that part "
            "shares the address, the chip takes its data as register writes."
        )
        journal.add("address-clash", mixture.first_tick, text, _FIX, severity="warning")
    elif (tick := _first_measurement(journal, messages)) is not None:
        text = (
            "Commands of two bytes are followed by reads that name no register, and the replies "
            "are not what the chip holds. A sensor such as the SHT31 probably answers at this "
            "address too, and the chip takes its commands as register writes."
        )
        journal.add("address-clash", tick, text, _FIX, severity="warning")
    elif replies.shared_words > 1 and not replies.others:
        columns = messages.columns
        if (~columns["read"] & (columns["taken"] == POINTER_SIZE + _WORD)).any():
            text = (
                "Registers are written and read two bytes at a time among the chip's own traffic, "
                "and the replies lack bits that it holds. A part with 16-bit registers, such as a "
                "sensor, probably answers at this address too."
            )
            journal.add("address-clash", replies.first_tick, text, _FIX, severity="warning")
