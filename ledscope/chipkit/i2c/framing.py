"""Writes whose bytes land in the wrong registers, because of how the bus driver frames them."""

from collections.abc import Callable, Iterator

import numpy as np

from ledscope.arrays import Mask
from ledscope.buses.i2c.bus import I2cTable
from ledscope.buses.table import MessageTable
from ledscope.capture.messages import I2cMessage
from ledscope.chipkit.datasheet import Datasheet
from ledscope.chipkit.i2c.frames import names_register
from ledscope.chipkit.i2c.identify import SAMPLE, STRONG_FIT
from ledscope.chipkit.journal import Journal
from ledscope.chipkit.model import Fit

Messages = MessageTable[I2cMessage]
Fitter = Callable[[Datasheet, Messages], Fit | None]

_EEPROMS = range(0x50, 0x58)  # their addresses really are two bytes long


def split_writes(messages: Messages) -> Mask:
    """The writes that follow a register byte and a repeated START, and hold its data."""
    columns, split = messages.columns, np.zeros(len(messages), bool)
    split[1:] = names_register(messages)[:-1] & (columns["start"][1:] <= columns["end"][:-1] + 1)
    split &= ~columns["read"] & columns["acked"] & (columns["taken"] > 0)
    return split


def _rejoined(messages: Messages) -> Messages | None:
    if not (split := split_writes(messages)).any():
        return None
    whole: list[I2cMessage] = []
    for message, continues in zip(messages, split.tolist(), strict=True):
        if continues:
            pointer = whole.pop().data
            message = message._replace(data=pointer + message.data, taken=message.taken + 1)
        whole.append(message._replace(stamps=b""))
    return I2cTable(whole)


def _without_high_address_byte(messages: Messages) -> Messages | None:
    columns = messages.columns
    chosen = messages.take(columns["acked"] & ~columns["read"] & (columns["taken"] > 1))
    if messages.data.values.take(chosen.columns["data_at"]).any():
        return None
    writes = list(chosen)
    if len({m.data[1] for m in writes}) < 2 or writes[0].address in _EEPROMS:
        return None
    return I2cTable(m._replace(data=m.data[1:], taken=m.taken - 1, stamps=b"") for m in writes)


def _repairs(messages: Messages) -> Iterator[Messages]:
    for repair in (_rejoined, _without_high_address_byte):
        if (repaired := repair(messages[:SAMPLE])) is not None:
            yield repaired


def fit_once_repaired(chip: Datasheet, messages: Messages, fitter: Fitter) -> Fit | None:
    """For traffic that suits the chip if a common mistake in its framing is undone."""
    fits = (fitter(chip, repaired) for repaired in _repairs(messages))
    return next((fit for fit in fits if fit and fit.score >= STRONG_FIT), None)


def check_framing(chip: Datasheet, journal: Journal, messages: Messages, fitter: Fitter) -> None:
    if (split := split_writes(messages).nonzero()[0]).size:
        pointer, data = messages[int(split[0]) - 1].data[0], messages[int(split[0])].data[0]
        journal.add(
            "write-framing",
            int(messages.starts[split[0] - 1]),
            f"A repeated START comes between the register byte {pointer:02X}h and its data. The "
            f"chip then takes the first data byte, 0x{data:02X}, as the register.",
            "Send the register byte and its data in one write, with no START between them.",
            key="split",
            count=len(split),
            ticks=messages.starts[split - 1],
        )
    repaired = _without_high_address_byte(messages[:SAMPLE])
    if repaired is not None and (meant := fitter(chip, repaired)):
        as_sent = fitter(chip, messages)
        if as_sent is None or as_sent.score < meant.score:
            journal.add(
                "write-framing",
                int(repaired.starts[0]),
                "Every write starts with an extra 0x00, as if register addresses had two bytes. "
                "The chip takes that as register 00h, and the real address as its value.",
                "Give the I2C routine a register address of 8 bits.",
                key="wide",
            )
