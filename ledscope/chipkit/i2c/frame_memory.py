"""Where a chip keeps its frames, and what many writes at once do to the frame on show."""

from typing import NamedTuple

import numpy as np

from ledscope.arrays import Column, Mask
from ledscope.chipkit.datasheet import Datasheet
from ledscope.chipkit.fields import FieldLocation
from ledscope.chipkit.i2c.bulk import Stored
from ledscope.chipkit.light import RegisterHistory
from ledscope.chipkit.registers import PAGE_SIZE, Register

NO_FRAME = -1


class FrameMemory(NamedTuple):
    """Frame n is page n, and its blocks have the same addresses as those on show."""

    blocks: tuple[Register, ...]  # on an internal page; each `copies` a block of every frame
    picker: FieldLocation  # with which the firmware chooses the frame
    shown: FieldLocation  # in which the chip reports it

    def picked(self, values: Column) -> Column:
        """The frames that some writes of the picker's byte choose."""
        return values >> self.picker.shifts[0] & (1 << self.picker.width) - 1

    def frames_of(self, offsets: Column) -> Column:
        """The frame that each offset lies in, or NO_FRAME."""
        pages = offsets.astype(np.int16) // PAGE_SIZE - 1
        return np.where((pages >= 0) & (pages < len(self.blocks[0].copies)), pages, NO_FRAME)

    def pattern(self, chip: Datasheet, image: bytes | bytearray, frame: int) -> Column:
        """The share of light that a frame would pass to each output, if it were on show."""
        showing = np.array(image, np.uint8)
        for block in self.blocks:
            source = block.copies[frame]
            showing[block.offset : block.stop] = showing[source.offset : source.stop]
        moment, share = RegisterHistory(showing[None], {}), np.ones(len(chip.outputs))
        for factor in chip.factors:
            if factor.fields and chip.registers.at[factor.fields[0].offset()] in self.blocks:
                share *= moment.share(factor)[0]
        return share

    def lights(self, chip: Datasheet, image: bytes | bytearray, frame: int) -> Mask:
        lit: Mask = self.pattern(chip, image, frame) > 0
        return lit

    def copied(self, sent: Stored, image: Column, origins: Column) -> list[Stored]:
        """What a run of writes stores in the copy. `image` and `origins` are from before it."""
        base = self.blocks[0].offset - self.blocks[0].address
        picks = sent.places[sent.offsets == self.picker.offset()]
        turns = np.append(self.shown.read(image.tobytes()), self.picked(sent.values[picks]))
        on_show = np.repeat(turns, np.diff(picks, prepend=0, append=len(sent.places)))
        seen = sent.places[self.frames_of(sent.offsets) == on_show]
        at = self.shown.offset()
        reports = image[at] & ~self.shown.masks()[at] % 256 | turns[1:] << self.shown.shifts[0]
        stores = [
            Stored(
                seen, base + sent.offsets[seen] % PAGE_SIZE, sent.values[seen], sent.origins[seen]
            ),
            Stored(picks, np.full(len(picks), at), reports.astype(np.uint8), sent.origins[picks]),
        ]
        if (flips := np.diff(turns) != 0).any():
            addresses = np.concatenate([np.arange(b.offset, b.stop) - base for b in self.blocks])
            places = np.repeat(picks[flips], len(addresses))
            sources = (PAGE_SIZE * (turns[1:][flips, None].astype(np.intp) + 1) + addresses).ravel()
            values, events = _held(sent, sources, places, image, origins)
            stores.append(Stored(places, base + sources % PAGE_SIZE, values, events))
        return stores


def _held(
    sent: Stored, offsets: Column, places: Column, image: Column, origins: Column
) -> tuple[Column, Column]:
    """The value and the origin of each of some bytes, at a place in a run of writes."""
    order = sent.offsets.argsort(kind="stable")
    keys = sent.offsets[order].astype(np.intp) * len(order) + order
    latest = order[np.maximum(keys.searchsorted(offsets * len(order) + places) - 1, 0)]
    written = (sent.offsets[latest] == offsets) & (latest < places)
    return (
        np.where(written, sent.values[latest], image[offsets]),
        np.where(written, sent.origins[latest], origins[offsets]),
    )
