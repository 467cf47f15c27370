"""Which page each written byte lands on, for many messages at once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ledscope.arrays import Column, Mask
from ledscope.buses.table import MessageTable
from ledscope.capture.messages import I2cMessage
from ledscope.chipkit.i2c.frames import WrittenBytes, written_bytes
from ledscope.chipkit.registers import PAGE_SIZE, RegisterMap

NO_PAGE = -1  # stands for an unknown page in an array
NOWHERE = -1  # the offset of a byte that reaches no register that is known
_MESSAGES_AT_ONCE = 1 << 12


def page_selections(
    registers: RegisterMap, sent: WrittenBytes, unlocked: bool
) -> tuple[Column, Mask]:
    """The places of the bytes that select a page, and which of them the lock lets through."""
    selector, lock = registers.page_selector, registers.page_lock
    assert selector is not None
    selects = sent.addresses == selector.address
    if lock is None:
        return selects.nonzero()[0], np.ones(np.count_nonzero(selects), bool)
    steps = (selects | (sent.addresses == lock.address)).nonzero()[0]
    opens = np.append(unlocked, ~selects[steps] & (sent.values[steps] == lock.key))
    return steps[selects[steps]], opens[:-1][selects[steps]]


def follow_pages(
    registers: RegisterMap, sent: WrittenBytes, page: int, unlocked: bool
) -> tuple[Column, Mask]:
    """The page that each byte is meant for; and the selections that are locked out or undefined."""
    places, allowed = page_selections(registers, sent, unlocked)
    numbers = np.full(PAGE_SIZE, NO_PAGE, np.int16)
    numbers[list(registers.pages)] = list(registers.pages)
    chosen = numbers[sent.values[places]]
    faulty = np.zeros(len(sent.values), bool)
    faulty[places] = ~allowed | (chosen == NO_PAGE)
    lengths = np.diff(places, prepend=0, append=len(faulty))
    return np.repeat(np.append(np.int16(page), chosen), lengths), faulty


class PagedBytes(NamedTuple):
    """Written bytes, with the offsets that the firmware meant them for."""

    messages: Column
    offsets: Column  # NOWHERE for an undefined address, or on an unknown page
    values: Column


def offsets_by_page(registers: RegisterMap) -> Column:
    """A row for each page by its number, and last for an unknown one; a column an address."""
    table = np.full((max(registers.pages) + 2, PAGE_SIZE + 1), NOWHERE, np.int16)
    for register in registers:
        row = slice(None) if register.page is None else register.page.number
        size = register.stop - register.offset
        table[row, register.address : register.address + size] = range(
            register.offset, register.stop
        )
    return table


def paged_pieces(
    registers: RegisterMap, messages: MessageTable[I2cMessage], page: int | None = None
) -> Iterator[PagedBytes]:
    """A piece at a time, starting on `page`. A missing unlock is overlooked."""
    table, number = offsets_by_page(registers), NO_PAGE if page is None else page
    for first in range(0, max(1, len(messages)), _MESSAGES_AT_ONCE):
        sent = written_bytes(messages[first : first + _MESSAGES_AT_ONCE])
        pages, _ = follow_pages(registers, sent, number, unlocked=True)
        offsets = table[pages, np.minimum(sent.addresses, PAGE_SIZE)]
        yield PagedBytes((first + sent.messages).astype(np.int32), offsets, sent.values)
        number = int(pages[-1]) if len(pages) else number


def paged_bytes(
    registers: RegisterMap, messages: MessageTable[I2cMessage], page: int | None = None
) -> PagedBytes:
    pieces = paged_pieces(registers, messages, page)
    return PagedBytes(*map(np.concatenate, zip(*pieces, strict=True)))
