"""Which addresses the firmware sweeps, which is all that tells a chip from its siblings.

A smaller sibling has the middle of a larger one's blocks. Traffic for it suits both, unless it
starts and stops just where the smaller one's blocks do.
"""

from collections.abc import Collection

import numpy as np

from ledscope.buses.table import MessageTable
from ledscope.capture.messages import I2cMessage
from ledscope.chipkit.i2c.evidence import HARMLESS, MISFIT, Evidence
from ledscope.chipkit.i2c.frames import POINTER_SIZE
from ledscope.chipkit.registers import PAGE_SIZE, Register
from ledscope.units import runs_of

_EXACT_BURST = 3.0  # one write is just the block
_EXACT_SWEEP = 2.0  # several are, between them
_FIRST_OUTPUTS = 3  # a board that leaves outputs unused mostly uses the first: one RGB LED at least


def written_spans(messages: MessageTable[I2cMessage]) -> list[range]:
    """The addresses that each different write covers, in the whole capture."""
    columns = messages.columns
    writes = columns["acked"] & ~columns["read"] & (columns["taken"] > POINTER_SIZE)
    firsts = messages.data.values[columns["data_at"][writes]].astype(np.intp)
    sizes = np.minimum(columns["taken"][writes] - POINTER_SIZE, PAGE_SIZE - 1)
    shapes = np.bincount(firsts * PAGE_SIZE + sizes).nonzero()[0].tolist()
    return [range(first, first + size) for first, size in (divmod(s, PAGE_SIZE) for s in shapes)]


def _span(block: Register) -> range:
    return range(block.offset, block.stop)


class Sweeps:
    """How the writes lie against one chip's blocks."""

    def __init__(self, seen: Evidence, spans: Collection[range] = ()) -> None:
        """`spans` are all the capture's writes, of which `seen` may have weighed only some."""
        self._seen, at = seen, seen.chip.registers.at
        further = {offset for span in spans if span not in seen.bursts for offset in span}
        self._stored = seen.stored | (further & at.keys())
        self._strays = dict.fromkeys(further - at.keys(), False) | seen.strays
        self._blocks = [each for each in seen.chip.registers if each.count > 1]
        self._overruns = self._strays.keys() - seen.padding
        self._excused = {block: self._misled(block) for block in self._blocks}

    def _used(self, block: Register) -> set[int]:
        """The elements that are written."""
        return set(map(block.element_at, self._stored.intersection(_span(block))))

    def _overrun(self, block: Register) -> bool:
        return block.offset - 1 in self._overruns or block.stop in self._overruns

    def _misled(self, block: Register) -> range:
        """The sweep from a block's misprinted address, if it is as long as this chip would need.

        That is the whole block, or as much as is used of another block from its right address.
        """
        if (first := block.misprinted_as) is None or first not in self._overruns:
            return range(0)
        near = range(min(first, block.offset), max(first, block.offset) + len(_span(block)))
        written = (self._overruns | self._stored).intersection(near)
        elements = {(offset - first) // block.size for offset in written}
        right = (self._used(other) for other in self._blocks if not self._overrun(other))
        if elements == set(range(block.count)) or (elements in right and 0 in elements):
            return range(first, first + block.size * len(elements))
        return range(0)

    def exactness(self, block: Register) -> float:
        span = _span(block)
        if span in self._seen.bursts:
            return _EXACT_BURST
        return _EXACT_SWEEP if self._stored.issuperset(span) and not self._overrun(block) else 0

    @property
    def exact_blocks(self) -> list[Register]:
        return [block for block in self._blocks if self.exactness(block)]

    @property
    def score(self) -> float:
        """For blocks that are swept exactly, less each stretch of undefined addresses written."""
        stretches = runs_of(set(self._strays).difference(*self._excused.values()))
        misfits = (MISFIT if any(map(self._strays.get, run)) else HARMLESS for run in stretches)
        return sum(map(self.exactness, self._blocks)) - sum(misfits)

    @property
    def leaning(self) -> int:
        """How many blocks are used from their first output on."""
        firsts = (range(b.offset, b.offset + _FIRST_OUTPUTS * b.size, b.size) for b in self._blocks)
        aligned = (
            self._stored.issuperset(offsets) and offsets.start - 1 not in self._overruns
            for offsets in firsts
        )
        misled = (len(span) == len(_span(block)) for block, span in self._excused.items())
        return sum(aligned) + sum(misled)
