"""Which addresses the firmware sweeps, which is all that tells a chip from its siblings.

A smaller sibling has the middle of a larger one's blocks. Traffic for it suits both, unless it
starts and stops just where the smaller one's blocks do.
"""

from collections.abc import Collection, Iterable

import numpy as np

from ledscope.buses.table import MessageTable
from ledscope.capture.messages import I2cMessage
from ledscope.chipkit.i2c.evidence import HARMLESS, MISFIT, Evidence
from ledscope.chipkit.i2c.frames import POINTER_SIZE
from ledscope.chipkit.registers import PAGE_SIZE, Register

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


def runs_of(offsets: Iterable[int]) -> list[range]:
    """Neighbouring numbers, taken together."""
    runs: list[range] = []
    for offset in sorted(offsets):
        first = runs.pop().start if runs and runs[-1].stop == offset else offset
        runs.append(range(first, offset + 1))
    return runs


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
        self._shifted = self._shifted_sweep()

    def _touches(self, block: Register) -> bool:
        return not self._stored.isdisjoint(range(block.offset, block.stop))

    def _overrun(self, block: Register) -> bool:
        return block.offset - 1 in self._overruns or block.stop in self._overruns

    def _shifted_sweep(self) -> range:
        """A sweep as long as a block that begins in the wrong place, beside a block that is right.

        Firmware that takes one base address from a sibling's datasheet sends this.
        """
        used = [block for block in self._blocks if self._touches(block)]
        wrong = [block for block in used if self._overrun(block)]
        if len(wrong) != 1 or len(used) < 2:
            return range(0)
        block = wrong[0]
        near = self._overruns | self._stored.intersection(range(block.offset, block.stop))
        overlapping = (r for r in runs_of(near) if r.start < block.stop and r.stop > block.offset)
        return next((run for run in overlapping if len(run) == block.stop - block.offset), range(0))

    def exactness(self, block: Register) -> float:
        span = range(block.offset, block.stop)
        if span in self._seen.bursts:
            return _EXACT_BURST
        return _EXACT_SWEEP if self._stored.issuperset(span) and not self._overrun(block) else 0

    @property
    def exact_blocks(self) -> list[Register]:
        return [block for block in self._blocks if self.exactness(block)]

    @property
    def score(self) -> float:
        """For blocks that are swept exactly, less each stretch of undefined addresses written."""
        stretches = runs_of(offset for offset in self._strays if offset not in self._shifted)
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
        return sum(aligned) + bool(self._shifted)
