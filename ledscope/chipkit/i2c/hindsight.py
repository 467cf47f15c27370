"""Signs of a lost supply that the rest of the capture disproves.

Most defaults are zero, so one reply of zeros may come from a chip that lost power or from a line
that is held low. A chip that is silent for a while may have lost power, or only its connection.
Its other replies can tell which.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ledscope.arrays import Column, Mask, spread
from ledscope.buses.table import MessageTable
from ledscope.capture.messages import I2cMessage
from ledscope.chipkit.datasheet import Datasheet
from ledscope.chipkit.i2c.frames import POINTER_SIZE

Messages = MessageTable[I2cMessage]

_NONE = -1  # in place of a message's index or a register's address


class _Readings(NamedTuple):
    """The replies that begin at one register which holds a setting."""

    reads: Column  # indices of messages
    values: Column  # without the status bits
    last_writes: Column  # the message that last wrote the register before each, or _NONE
    written: Column  # what that wrote, or else the default
    default: int


def false_alarms(chip: Datasheet, messages: Messages) -> frozenset[int]:
    """The starts of the refusals and the replies of zeros that show no loss of power."""
    columns = messages.columns
    replies = columns["read"] & columns["acked"] & (columns["data_size"] > 0)
    if chip.registers.pages or not replies.any():
        return frozenset()
    zeros, ones = _all_bytes_are(0, messages, replies), _all_bytes_are(0xFF, messages, replies)
    if not zeros.any() and columns["acked"].all():
        return frozenset()
    settings = list(_readings(chip, messages, replies))
    suspect = ~columns["acked"]
    for each in settings:
        suspect[each.reads] = zeros[each.reads]
    if (zeros == replies).all() and _no_loss_explains(settings):
        suspect &= zeros
    else:
        suspect &= _while_it_kept_a_setting(settings, ones)
        for each in settings:  # zeros that are the first sight of a register contradict nothing
            unseen = (each.last_writes == _NONE) & (each.values.cumsum() == 0)
            suspect[each.reads[unseen]] = False
    return frozenset(messages.starts[suspect].tolist())


def _all_bytes_are(value: int, messages: Messages, among: Mask) -> Mask:
    first, sizes = messages.columns["data_at"][among], messages.columns["data_size"][among]
    places, bounds = spread(first, sizes)
    found = among.copy()
    found[among] = np.logical_and.reduceat(messages.data.values[places] == value, bounds[:-1])
    return found


def _readings(chip: Datasheet, messages: Messages, replies: Mask) -> Iterator[_Readings]:
    columns, data = messages.columns, messages.data.values
    first_bytes = data.take(columns["data_at"], mode="clip").astype(np.int32)
    writes = ~columns["read"] & (columns["taken"] > 0)
    stops = np.where(writes, first_bytes + columns["taken"] - POINTER_SIZE, 0)
    # The register is named in the same transaction, or in a write of its own just before.
    named = np.where(writes & (columns["taken"] == POINTER_SIZE), first_bytes, _NONE)
    pointers = np.where(columns["pointer"] >= 0, columns["pointer"], np.append(_NONE, named[:-1]))
    for address in set(pointers[replies].tolist()):
        register = chip.registers.at.get(address)
        if register is None or register.trigger or register.access == "W":
            continue
        if not (stored := register.byte_of(register.stored, address)):
            continue
        default = chip.registers.defaults[address] & stored
        reads = (replies & (pointers == address)).nonzero()[0]
        covering = ((first_bytes <= address) & (address < stops)).nonzero()[0]
        places = columns["data_at"][covering] + POINTER_SIZE + address - first_bytes[covering]
        before = covering.searchsorted(reads)
        yield _Readings(
            reads,
            first_bytes[reads] & stored,
            np.append(_NONE, covering)[before],
            np.append(default, data[places] & stored)[before],
            default,
        )


def _no_loss_explains(zeros: list[_Readings]) -> bool:
    """Zeros that contradict a write, and either are not all defaults or outlast a second write."""
    contradicted = max(
        (len(set(each.last_writes[each.written != 0].tolist()) - {_NONE}) for each in zeros),
        default=0,
    )
    not_defaults = any(each.default and each.written.any() for each in zeros)
    return contradicted >= (1 if not_defaults else 2)


def _while_it_kept_a_setting(settings: list[_Readings], ones: Mask) -> Mask:
    """The messages between a write and a reply that still shows it, and not the default."""
    steps = np.zeros(len(ones) + 1, np.int32)
    for each in settings:
        unchanged = (each.values == each.written) | (each.last_writes == _NONE)
        kept = unchanged & (each.values != each.default) & (each.values != 0) & ~ones[each.reads]
        np.add.at(steps, each.last_writes[kept] + 1, 1)
        np.add.at(steps, each.reads[kept], -1)
    between: Mask = steps.cumsum()[:-1] > 0
    return between
