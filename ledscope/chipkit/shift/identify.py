"""Whether frames suit a chain of shift registers, and how long that chain is."""

from collections import Counter, defaultdict

from ledscope.buses.table import MessageTable
from ledscope.capture.messages import ShiftFrame
from ledscope.chipkit.model import MAX_CHAIN, Fit


def fit(width: int, frames: MessageTable[ShiftFrame]) -> Fit | None:
    """Nothing on the wires tells one shift register of `width` bits from another."""
    columns = frames.columns[frames.columns["bits"] > 0]
    columns = columns[columns["latched"]] if columns["latched"].any() else columns
    lengths = columns["bits"][columns["begun"] | (columns["bits"] % width == 0)]
    votes: dict[int, float] = defaultdict(float)
    for bits, count in Counter(lengths.tolist()).items():
        chain = round(bits / width)
        # A frame a bit or two out is a faulty one for this chain, but weaker evidence.
        if 0 < chain <= MAX_CHAIN and abs(bits - chain * width) <= 2:
            votes[chain] += count * (1 if bits % width == 0 else 0.6)
    if not votes or sum(votes.values()) < 0.3 * len(lengths):
        return None
    return Fit(1, max(votes, key=lambda chain: (votes[chain], chain)), identified=False)
