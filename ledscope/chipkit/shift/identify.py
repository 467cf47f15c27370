"""Whether frames suit a chain of shift registers, and how long that chain is."""

from collections import defaultdict

import numpy as np

from ledscope.arrays import Column, Mask, median
from ledscope.buses.columns import Columns
from ledscope.buses.table import MessageTable
from ledscope.capture.messages import ShiftFrame
from ledscope.chipkit.datasheet import Datasheet
from ledscope.chipkit.model import MAX_CHAIN, Fit, likeliest_chains

_SAMPLE = 64  # frames that are compared with other parts' traffic


def fit(chip: Datasheet, frames: MessageTable[ShiftFrame]) -> Fit | None:
    """Nothing on the wires tells one shift register from another that is as wide."""
    width = len(chip.outputs)
    frames = frames.take(frames.columns["bits"] > 0)
    if not len(frames) or _is_another_part(chip, frames):
        return None
    if not (latched := frames.columns["latched"]).any():
        return _fit_unlatched(width, frames[-1])
    columns = frames.columns[latched]
    if len(columns) == 1 and _is_run_together(width, frames[0]):
        chain, rest = divmod(frames[0].bits, width)
        return Fit(1, identified=False, other_chain=chain if chain > 1 and not rest else None)
    lengths = _own_lengths(width, columns)
    counted = columns["begun"] | (lengths % width == 0)
    # Firmware often starts by flushing the chain with more zeros than it holds.
    counted[0] &= any(frames[0].data) or not counted[1:].any()
    counted &= ~_flushes(frames.take(latched), lengths)
    votes = _votes(width, lengths[counted])
    if not votes or sum(votes.values()) < 0.3 * np.count_nonzero(counted):
        return None
    chain, other = likeliest_chains(votes)
    other = other or _other_reading(width, chain, columns)
    return Fit(1, chain, identified=False, other_chain=other)


def _flushes(frames: MessageTable[ShiftFrame], lengths: Column) -> Mask:
    """Early frames of only zeros or only ones that are longer than any which holds a pattern."""
    flushes = np.zeros(len(frames), bool)
    if lengths.min() < lengths.max():
        plain = [int.from_bytes(f.data).bit_count() in (0, f.bits) for f in frames[:_SAMPLE]]
        flushes[: len(plain)] = plain
        patterned = lengths[~flushes & frames.columns["begun"]]
        flushes &= lengths > (patterned.max() if len(patterned) else lengths.max())
    return flushes


def _is_another_part(chip: Datasheet, frames: MessageTable[ShiftFrame]) -> bool:
    sent = [frame.data for frame in frames[:_SAMPLE] if frame.begun and frame.latch is not None]
    return any(other.matches(sent) for other in chip.look_alikes)


def _is_run_together(width: int, frame: ShiftFrame) -> bool:
    """With the latch tied high and a rest after each byte, nothing shows where a frame ends."""
    bytewise = frame.pauses > 0 and frame.bits - frame.set_apart == 8
    return bytewise and frame.transparent == frame.bits >= width


def _fit_unlatched(width: int, frame: ShiftFrame) -> Fit | None:
    """Only a latch shows where a frame ends, so without one a single chip is shown."""
    burst = frame.bits - frame.set_apart
    if burst % width and frame.bits % width:
        return None
    other = burst // width if burst > width and not burst % width else None
    return Fit(1, identified=False, other_chain=other)


def _own_lengths(width: int, columns: Columns) -> Column:
    """Each frame's bits, without those before a long pause if they are evidently not its own."""
    bits = columns["bits"]
    burst = bits - columns["set_apart"]
    # With the latch tied high, only the clock's pauses part one frame from the next.
    foreign = (bits % width != 0) | (columns["latch"] == columns["start"])
    unbroken = bits[columns["begun"] & (burst == bits)]
    if len(unbroken) >= max(2, len(bits) // 10):
        foreign |= burst == median(unbroken)
    # A latch that rests high also lets through whatever is then clocked for another part.
    held = bits - columns["stamps_size"]
    own = np.where(foreign & (burst % width == 0), burst, bits)
    transfer = bits - columns["separate"]
    own = np.where((transfer < bits) & (transfer % width == 0), transfer, own)
    return np.where((held > 0) & (held < bits) & (held % width == 0), held, own)


def _votes(width: int, lengths: Column) -> dict[int, float]:
    votes: dict[int, float] = defaultdict(float)
    for bits, count in zip(*(a.tolist() for a in np.unique_counts(lengths)), strict=True):
        chain = round(bits / width)
        # A frame a bit or two out is a faulty one for this chain, but weaker evidence.
        if 0 < chain <= MAX_CHAIN and abs(bits - chain * width) <= 2:
            votes[chain] += count * (1 if bits % width == 0 else 0.6)
    return votes


def _other_reading(width: int, chain: int, columns: Columns) -> int | None:
    """The chain that takes every bit, or else only each frame's last burst."""
    bits = int(median(columns["bits"]))
    if bits % width == 0 and chain < bits // width <= MAX_CHAIN:
        return bits // width
    burst = int(median(columns["bits"] - columns["set_apart"]))
    return burst // width if burst % width == 0 and burst < chain * width else None
