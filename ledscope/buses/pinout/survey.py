"""A bounded excerpt of a capture that shows every channel at work, for finding the pins."""

from collections.abc import Iterable

from ledscope.buses.edges import LineLevels
from ledscope.buses.pinout.trace import Trace
from ledscope.capture.base import Block, Levels, Ticks
from ledscope.capture.samples import any_bits, join

ROWS = 300_000  # kept for each channel: two frames for the longest usual chain


class Survey:
    def __init__(self, bits: Iterable[int]) -> None:
        self._budget = dict.fromkeys(bits, ROWS)
        self._blocks: list[Block] = []
        self._last_rows: Block | None = None  # the two before the next block
        self._traces: dict[int, Trace] = {}
        self.rows = 0
        self.active = 0  # a bit for each channel that has changed
        self.narrowest = 1 << 62  # a pulse in ticks, less than twice the narrowest so far

    @property
    def last_levels(self) -> int:
        return 0 if self._last_rows is None else int(self._last_rows.levels[-1])

    def feed(self, block: Block) -> int:
        """Keeps the block if a channel of which little has been seen changes in it, or if it has a
        far narrower pulse than any before, which may be ringing.

        Returns a bit for each channel that changes.
        """
        if not len(block.levels):
            return 0
        first = self._last_rows is None
        before = block.levels[0] if first else self.last_levels
        changed = any_bits(block.levels ^ before)
        self.active |= changed
        wanting = [bit for bit, left in self._budget.items() if left > 0 and changed >> bit & 1]
        if self._narrows(block) or wanting or first:
            self._blocks.append(block)
            self._traces = {}
            self.rows += len(block.times)
            for bit in wanting:
                self._budget[bit] -= len(block.times)
        return changed

    def _narrows(self, block: Block) -> bool:
        earlier = [] if self._last_rows is None else [self._last_rows]
        seam = join([*earlier, Block(block.times[:2], block.levels[:2], 0)])
        last = block if len(block.times) > 2 else seam
        self._last_rows = Block(last.times[-2:].copy(), last.levels[-2:].copy(), 0)
        before = self.narrowest
        for times, levels, _, _ in (seam, block):
            self.narrowest = _narrowest_pulse(times, levels, self.narrowest // 2) or self.narrowest
        return self.narrowest < before

    @property
    def excerpt(self) -> Block:
        self._blocks = [join(self._blocks)]
        return self._blocks[0]

    def trace(self, bit: int) -> Trace:
        if bit not in self._traces:
            excerpt = self.excerpt
            line = LineLevels(excerpt.levels, bit)
            self._traces[bit] = Trace(excerpt.times.take(line.rows), bool(line.high[0]))
        return self._traces[bit]


def _narrowest_pulse(times: Ticks, levels: Levels, widest: int) -> int | None:
    """Of those of at most `widest` ticks during which no other channel changes."""
    if not widest:
        return None
    widths = times[2:] - times[1:-1]
    narrow = (widths <= widest) & (levels[2:] == levels[:-2])
    return int(widths[narrow].min()) if narrow.any() else None
