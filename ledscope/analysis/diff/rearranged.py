"""Does capture B show just what A shows, but on other outputs?

Each LED's whole history is reduced to one number. A rearrangement explains the difference if it
turns A's numbers into B's.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ledscope.analysis.light_changes import LightChanges
from ledscope.analysis.timeline import Timeline
from ledscope.arrays import Column, scramble
from ledscope.chipkit.light import OutputFactor
from ledscope.units import show_count

RearrangementKind = Literal["colours", "reversed", "shifted"]

_FEWEST_MOVED = 2  # lit LEDs; a single one that is elsewhere fits many rearrangements
_NONE = -1  # in place of an LED of A, for an LED of B that a shift leaves dark
# For each of B's three outputs, which of A's it shows.
_COLOUR_ORDERS = {
    (1, 0, 2): "the first and second of every three outputs exchanged (RGB as GRB)",
    (2, 1, 0): "the first and third of every three outputs exchanged (RGB as BGR)",
    (0, 2, 1): "the second and third of every three outputs exchanged (RGB as RBG)",
    (1, 2, 0): "every three outputs rotated (RGB as GBR)",
    (2, 0, 1): "every three outputs rotated (RGB as BRG)",
}


@dataclass(frozen=True)
class Rearrangement:
    """A way of moving one device's outputs that turns its light in A into its light in B."""

    device: str
    kind: RearrangementKind
    text: str


class _Candidate(NamedTuple):
    kind: RearrangementKind
    words: str
    sources: Column  # for each LED of B, the LED of A that it would show


class _Histories(NamedTuple):
    """A number for each LED, equal for those that do the same. An LED that stays dark has 0."""

    by_frame: Column  # of its levels, with the frames in which they came
    by_value: Column  # of its levels alone, for firmware that updates one LED at a time


def find_rearrangement(a: Timeline, b: Timeline) -> Rearrangement | None:
    if a.count != b.count:
        return None
    chip = a.chip
    gates = [gate for gate in chip.gates if gate.fields]  # pins act on all outputs alike
    tries = [[*gates, chip.pattern]]
    # The pattern may have moved alone, and left a current for each colour where it was.
    if gates and np.array_equal(_histories(a, gates).by_value, _histories(b, gates).by_value):
        tries.append([chip.pattern])
    for factors in tries:
        for ours, theirs in zip(_histories(a, factors), _histories(b, factors), strict=True):
            if np.array_equal(ours, theirs):
                break
            if found := next((c for c in _candidates(a) if _explains(c, ours, theirs)), None):
                return Rearrangement(a.label, found.kind, f"B is A with {found.words}.")
    return None


def _histories(timeline: Timeline, factors: Sequence[OutputFactor]) -> _Histories:
    levels = LightChanges(timeline, int(timeline.moments[-1]), factors=factors).levels()
    firsts = levels.opens_run.nonzero()[0]
    counted = ~levels.opens_run | (levels.values > 0)
    values = scramble(levels.values.view(np.uint64))
    frames = np.unique(levels.ticks, return_inverse=True)[1]
    turns = np.arange(len(values)) - firsts[levels.runs]
    by_frame, by_value = (
        np.add.reduceat(np.where(counted, scramble(values + order.astype(np.uint64)), 0), firsts)
        for order in (frames, turns)
    )
    return _Histories(by_frame, by_value)


def _explains(candidate: _Candidate, ours: Column, theirs: Column) -> bool:
    moved = np.where(candidate.sources == _NONE, 0, ours[candidate.sources])
    if not np.array_equal(moved, theirs):
        return False
    # A shift loses the LEDs at one end, but it must keep most of the light to be an explanation.
    elsewhere = (moved != 0) & (candidate.sources != np.arange(len(ours)))
    kept = 2 * np.count_nonzero(moved) >= np.count_nonzero(ours)
    return bool(kept and elsewhere.sum() >= _FEWEST_MOVED)


def _candidates(timeline: Timeline) -> Iterator[_Candidate]:
    """The likeliest come first, since a plain pattern can fit several."""
    outputs = timeline.chip.outputs
    chips = np.arange(timeline.count * len(outputs)).reshape(timeline.count, -1)
    in_threes = len(outputs) // 3 * 3
    for order, words in _COLOUR_ORDERS.items():
        sources = chips.copy()
        triples = chips[:, :in_threes].reshape(timeline.count, -1, 3)
        sources[:, :in_threes] = triples[:, :, order].reshape(timeline.count, -1)
        yield _Candidate("colours", words, sources.ravel())
    for words, sources in _reversals(chips, outputs.columns):
        yield _Candidate("reversed", words, sources.ravel())
    for distance in range(1, len(outputs) + 1):
        for step in (distance, -distance):
            yield from _shifts(chips, step)


def _reversals(chips: Column, columns: int) -> Iterator[tuple[str, Column]]:
    count, outputs = chips.shape
    yield "the outputs in reverse order", chips[::-1, ::-1]
    if count > 1:
        yield "the chips of the chain in reverse order", chips[::-1]
        yield "each chip's outputs in reverse order", chips[:, ::-1]
    if columns < outputs and outputs % columns == 0:
        grids = chips.reshape(count, -1, columns)
        yield "each row in reverse order", grids[:, :, ::-1]
        yield "the rows in reverse order", grids[:, ::-1]
    if outputs % 8 == 0:
        octets = chips.reshape(count, -1, 8)
        yield "every eight outputs in reverse order", octets[:, :, ::-1]
        yield "each chip's groups of eight outputs in reverse order", octets[:, ::-1]
    if outputs % 3 == 0:
        yield "the groups of three outputs in reverse order", chips.reshape(-1, 3)[::-1]


def _shifts(chips: Column, step: int) -> Iterator[_Candidate]:
    words = f"the light {show_count(abs(step), 'output')} {'higher' if step > 0 else 'lower'}"
    wholes = [(words, chips.reshape(1, -1))]
    if len(chips) > 1:
        wholes.append((f"{words} on each chip", chips))
    for text, rows in wholes:
        rotated = np.roll(rows, step, axis=1)
        shifted = rotated.copy()
        shifted[:, slice(step) if step > 0 else slice(step, None)] = _NONE
        yield _Candidate("shifted", text, shifted.ravel())
        yield _Candidate("shifted", f"{text}, coming round at the end", rotated.ravel())
