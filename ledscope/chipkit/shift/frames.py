"""A shift frame's layout. The last bit clocked is the lowest output of the nearest chip.

In a chip's image each bit has a byte of its own: the shift register is what is staged, and the
latch is what is live.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from construct import Array, BitsInteger, BitStruct, Padding
from numpy.typing import NDArray

from ledscope.capture.messages import ShiftFrame
from ledscope.chipkit.events import Access
from ledscope.chipkit.registers import Register

_SPREAD = [bytes(byte >> bit & 1 for bit in range(7, -1, -1)) for byte in range(256)]


@lru_cache(maxsize=256)
def _frame_layout(register: Register, chain: int, bits: int) -> Any:
    (field,) = register.fields.values()
    output = BitsInteger(field.width)
    kept = min(bits, chain * register.count)
    whole, rest = divmod(kept, register.count)
    return BitStruct(
        Padding(bits - kept),  # these fall out of the far end of the chain
        "partial" / Array(rest, output),  # a short frame reaches only part of its farthest chip
        "chips" / Array(whole, Array(register.count, output)),
        Padding(-bits % 8),
    )


def parse_frame(register: Register, chain: int, frame: ShiftFrame) -> list[Access]:
    """The new bits of each chip that the frame reaches, the nearest first."""
    if not frame.bits:
        return []
    parsed = _frame_layout(register, chain, frame.bits).parse(frame.data[: (frame.bits + 7) // 8])
    accesses, stop = [], frame.bits
    for position, sent in enumerate(filter(None, [*parsed.chips[::-1], parsed.partial])):
        stop -= len(sent)
        values = bytes(sent[::-1])
        accesses.append(Access(register, register.offset, values, values, False, position, stop))
    return accesses


def spread_bits(data: bytes, count: int) -> bytes:
    """A byte for each bit, in the order in which they were clocked. It is quicker than parsing."""
    return b"".join([_SPREAD[byte] for byte in data])[:count]


def whole_frames_as_images(data: NDArray[np.uint8], bits: int) -> NDArray[np.uint8]:
    """From a row of bytes for each frame that exactly fills the chain, to the chain's images."""
    return np.unpackbits(data, axis=1, count=bits)[:, ::-1]
