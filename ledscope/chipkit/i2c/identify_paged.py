"""Whether the traffic to one address is for a chip with pages.

Nearly any address is a register on some page, so fitting the map shows little. What shows such a
chip is how its pages are selected. Memories and sensors never do that, and firmware that then
writes to the wrong page has still shown it.
"""

import numpy as np

from ledscope.arrays import Column
from ledscope.buses.table import MessageTable
from ledscope.capture.messages import I2cMessage
from ledscope.chipkit.datasheet import Datasheet
from ledscope.chipkit.i2c.frames import POINTER_SIZE, written_bytes
from ledscope.chipkit.i2c.pages import (
    NO_PAGE,
    NOWHERE,
    follow_pages,
    offsets_by_page,
    page_selections,
    paged_pieces,
)
from ledscope.chipkit.model import Fit
from ledscope.chipkit.registers import PAGE_SIZE

_SAMPLE = 2048  # messages from the start: several times the longest set-up of a public driver
_SCORE = 100.0  # above that of any chip without pages, for which selections are stray writes
_FEWEST_PIXELS = 8  # selections, each with one write to the pattern, that chance would not give
_FEWEST_FOREIGN = 3  # different values in undefined settings, which show a relative's set-up


class _Sample:
    """The first messages, as one chip would take them."""

    def __init__(self, chip: Datasheet, messages: MessageTable[I2cMessage]) -> None:
        registers, messages = chip.registers, messages[:_SAMPLE]
        self.chip = chip
        self.sent = sent = written_bytes(messages)
        self.table = offsets_by_page(registers)
        self.pages, _ = follow_pages(registers, sent, NO_PAGE, unlocked=False)
        self.addresses = np.minimum(sent.addresses, PAGE_SIZE)
        self.offsets = self.table[self.pages, self.addresses]
        self.alone = messages.columns["taken"][sent.messages] == POINTER_SIZE + 1
        places, allowed = page_selections(registers, sent, unlocked=False)
        # A memory's burst may include the selector's address, but a selection comes by itself.
        meant = self.alone[places]
        self.selections, self.allowed = places[meant], allowed[meant]
        self.defined = self.pages[self.selections] != NO_PAGE
        self.data = (self.offsets >= PAGE_SIZE) | (self.offsets == NOWHERE)
        self.stray = (self.offsets == NOWHERE) & (self.pages != NO_PAGE)

    def unlocks(self) -> bool:
        """The key is followed at once by a page that the chip has."""
        places = self.selections[self.allowed & self.defined]
        lock = self.chip.registers.page_lock
        paired = lock is not None and (self.sent.addresses[places - 1] == lock.address).any()
        return bool(paired and 2 * self.defined.sum() >= len(self.defined))

    def forgets_the_unlock(self) -> bool:
        """Without the key, it takes a wake-up and data for another page, with nothing amiss."""
        shutdown = self.chip.shutdown_register
        if shutdown is None or shutdown.page is None or not self.defined.all():
            return False
        elsewhere = (self.offsets >= PAGE_SIZE) & (self.pages != shutdown.page.number)
        wakes = (self.offsets == shutdown.offset) & (self.sent.values != shutdown.default)
        return bool(wakes.any() and elsewhere.any() and not self.stray.any())

    def sets_up(self) -> bool:
        """The page with the shutdown bit is selected, and is given this chip's settings."""
        shutdown = self.chip.shutdown_register
        if shutdown is None or shutdown.page is None:
            return False
        here = self.data & (self.pages == shutdown.page.number)
        # Data for the pattern ends up here too when the firmware forgets to change the page.
        below = self.addresses < min(block.address for block in self.chip.pattern_registers)
        foreign = self.sent.values[here & self.stray & self.alone & below]
        selected = (self.pages[self.selections] == shutdown.page.number).any()
        settings = selected and (here & ~self.stray).any()
        return bool(settings) and len(set(foreign.tolist()) - {0}) < _FEWEST_FOREIGN

    def draws(self) -> bool:
        """Mid-run, the writes keep to one page's registers, and sweep or dot the pattern."""
        selectable = (
            block for block in self.chip.pattern_registers if block in self.chip.registers
        )
        block = min(selectable, key=lambda each: each.offset)
        assert block.page is not None
        offsets = self.table[block.page.number, self.addresses]
        if not block.address or (offsets == NOWHERE).any():
            return False  # a memory is swept from address 0 too
        inside = (offsets >= block.offset) & (offsets < block.stop)
        swept = np.count_nonzero(np.bincount(offsets[inside])) == block.stop - block.offset
        dots = np.append(inside, False)[self.selections[self.defined] + 1]
        return bool(swept or (self.defined.all() and dots.sum() >= _FEWEST_PIXELS))


def fit_paged(chip: Datasheet, messages: MessageTable[I2cMessage]) -> Fit | None:
    # Many relatives at other addresses select their pages in the same way, with other maps.
    if not len(messages) or messages[0].address not in chip.addresses:
        return None
    sample = _Sample(chip, messages)
    if chip.registers.page_lock is None:
        shown = sample.sets_up() or sample.draws()
    else:
        shown = sample.unlocks() or sample.forgets_the_unlock()
    return _fit_of_wiring(chip, messages) if shown else None


def _fit_of_wiring(chip: Datasheet, messages: MessageTable[I2cMessage]) -> Fit:
    """Tells a chip from relatives that have the same registers but leave gaps among them."""
    blocks = chip.pattern_registers
    gaps = [b.offset + n * b.size for b in blocks for n in range(b.count) if not b.outputs_of([n])]
    if not gaps:
        return Fit(_SCORE)
    asked: Column = np.zeros(chip.registers.size + 1, bool)
    for piece in paged_pieces(chip.registers, messages):
        asked[piece.offsets[piece.values != 0]] = True
        if asked[gaps].any():
            return Fit(_SCORE / 2)
    # A board that uses every column of the smaller chip, and no other, probably has that chip.
    outputs = asked[list(chip.pattern.fields[0].offsets)].reshape(chip.outputs.rows, -1)
    return Fit(_SCORE, leaning=1 if outputs.any(axis=0).all() else -1)
