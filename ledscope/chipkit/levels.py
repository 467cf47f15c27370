"""The light of one moment, for code that follows a capture message by message.

From one message to the next most factors stay as they were, so their shares are remembered.
"""

from functools import cache, lru_cache

import numpy as np

from ledscope.arrays import Floats
from ledscope.chipkit.datasheet import Datasheet
from ledscope.chipkit.light import OutputFactor, RegisterHistory


@cache
def _bytes_of(factor: OutputFactor) -> slice:
    """The part of a chip's image that holds all of a factor's fields."""
    spans = [field.span(n)[0] for field in factor.fields for n in range(len(field.offsets))]
    return slice(min((s.start for s in spans), default=0), max((s.stop for s in spans), default=0))


_latest: dict[OutputFactor, tuple[tuple[int, bytes], Floats]] = {}


class _Instant(RegisterHistory):
    """A row for each chip of a chain."""

    def share(self, factor: OutputFactor) -> Floats:
        key = len(self.images), self.images[:, _bytes_of(factor)].tobytes()
        if (known := _latest.get(factor)) is None or known[0] != key:
            known = _latest[factor] = key, super().share(factor)
        return known[1]


def instant(chip: Datasheet, image: bytes) -> RegisterHistory:
    """The registers of a chip or chain, without its side pins. Its shares are read-only."""
    return _Instant(np.frombuffer(image, np.uint8).reshape(-1, chip.registers.size), {})


@lru_cache(maxsize=256)
def levels_of(chip: Datasheet, image: bytes) -> Floats:
    """What the registers ask of each output, with a row for each chip. It is read-only."""
    return chip.light(instant(chip, image))[1]
