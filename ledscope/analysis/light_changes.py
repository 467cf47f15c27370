"""The light of a chip or chain as a list of changes for each LED.

A table of every LED at every moment would be mostly repeats, above all for a matrix that is drawn
one LED at a time. Here the work grows only with the number of changes.

An LED is numbered through the whole chain: `position * outputs + output`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ledscope.analysis.timeline import Timeline
from ledscope.arrays import Column, Floats, Mask, distinct, spread
from ledscope.capture.base import Ticks
from ledscope.chipkit.fields import FieldLocation
from ledscope.chipkit.light import OutputFactor
from ledscope.units import show_ranges

# How many changes the checks look at, so that they stay a small part of the time that reading the
# capture takes. This covers a matrix of 351 LEDs that all change 30 times a second.
CHANGES_AT_LEAST = 20_000
CHANGES_A_SECOND = 12_000
_CHANGES_OF_AN_LED = 48  # in one stretch, which is enough to show a fade or a flicker
_MOST_STRETCHES = 6
_UNTIMED_SECONDS = 10  # how long a capture without times is taken to last
_GRID = 2048  # moments at which the changes so far are counted


class Series(NamedTuple):
    """A value over time, for many LEDs, with an entry for each change.

    A run is the entries of one LED in one stretch of time. Runs lie end to end, by LED.
    """

    leds: Column
    ticks: Ticks
    values: Column
    opens_run: Mask
    run_ends: Ticks  # the tick up to which the entry's run is followed

    @property
    def runs(self) -> Column:
        """The number of each entry's run."""
        numbers: Column = self.opens_run.cumsum() - 1
        return numbers


def stretches_to_judge(timeline: Timeline, end: int) -> list[range]:
    """Indices into the timeline's moments: all of them, or samples if the light changes a lot."""
    chip, history, moments = timeline.chip, timeline.journal.history, timeline.moments
    grid = np.arange(0, len(moments), len(moments) // _GRID + 1)
    rows = timeline.rows_at(moments[grid])
    leds = timeline.count * len(chip.outputs)
    # A pin, or a register that the outputs share, changes every LED at once.
    shared = {f.offset() for each in chip.factors for f in each.fields if len(f.offsets) == 1}
    for_all = history.rows_changing(0, shared).searchsorted(rows) if shared else np.zeros_like(rows)
    for ticks, _ in timeline.gate_pins.values():
        for_all += ticks.searchsorted(moments[grid])
    work = history.count_changes(rows) + leds * for_all

    seconds = (
        timeline.clock.seconds(end - int(moments[0])) if timeline.clock.timed else _UNTIMED_SECONDS
    )
    least = _CHANGES_OF_AN_LED * leds
    allowed = max(CHANGES_AT_LEAST + int(CHANGES_A_SECOND * seconds), least)
    if work[-1] <= allowed:
        return [range(len(moments))]
    count = min(allowed // least, _MOST_STRETCHES)
    share = allowed // count
    begins = np.linspace(0, work[-1] - share, count)
    edges = np.append(grid, len(moments))
    firsts, stops = edges[work.searchsorted(begins)], edges[work.searchsorted(begins + share)]
    return [range(first, stop) for first, stop in zip(firsts, stops, strict=True) if first < stop]


class LightChanges:
    """Has an entry for each LED wherever one of `factors` may have changed for it."""

    def __init__(
        self,
        timeline: Timeline,
        end: int,
        stretches: Sequence[range] | None = None,
        factors: Sequence[OutputFactor] | None = None,
    ) -> None:
        """`stretches` are indices into the timeline's moments. By default, all are followed."""
        self.timeline = timeline
        self._factors = timeline.chip.factors if factors is None else factors
        self._outputs, self._size = len(timeline.chip.outputs), timeline.chip.registers.size
        self._all_leds = np.arange(timeline.count * self._outputs)
        stretches = stretches or [range(len(timeline.moments))]

        # From here on, a moment is an index into these ticks. It fills the low bits of a key, so
        # that one sort puts entries in order of their byte or LED, and then of time.
        parts = [timeline.moments[each.start : each.stop] for each in stretches]
        self._moment_ticks = np.concatenate(parts)
        self._moment_bits = len(self._moment_ticks).bit_length()
        lengths = np.array([len(each) for each in stretches])
        self._openings = lengths.cumsum() - lengths
        self._follow_bytes(parts)
        self._bytes_read: dict[bytes, Column] = {}

        self._keys = self._led_keys()
        self.leds, self._moments = self._split(self._keys)
        self.ticks: Ticks = self._moment_ticks[self._moments]
        self._opens_run: Mask = self._is_opening(self._moments)
        following = [timeline.moments[each.stop : each.stop + 1] for each in stretches]
        self._ends = np.repeat([each[0] if len(each) else end for each in following], lengths)

    def _split(self, keys: Column) -> tuple[Column, Column]:
        return keys >> self._moment_bits, keys & (1 << self._moment_bits) - 1

    def _is_opening(self, moments: Column) -> Mask:
        opens = np.zeros(len(self._moment_ticks), bool)
        opens[self._openings] = True
        found: Mask = opens[moments]
        return found

    def _follow_bytes(self, stretches: list[Ticks]) -> None:
        """Lists each byte's value where a stretch opens, and after each of its changes."""
        timeline, history = self.timeline, self.timeline.journal.history
        bounds = np.array([(ticks[0], ticks[-1]) for ticks in stretches])
        rows = timeline.rows_at(bounds)
        whole = np.arange(self._size)
        moments_of_rows = [
            opening + ticks.searchsorted(timeline.image_ticks[first : last + 1])
            for ticks, opening, (first, last) in zip(stretches, self._openings, rows, strict=True)
        ]
        parts = []
        for position in range(timeline.count):
            base, images = position * self._size, history.images(position, rows[:, 0])
            for number, (first, last) in enumerate(rows.tolist()):
                changes = history.changes(position, first, last)
                offsets = base + np.concatenate((whole, changes.offsets))
                moments = np.concatenate(
                    (
                        np.full(self._size, self._openings[number]),
                        moments_of_rows[number][changes.rows - first],
                    )
                )
                flips = np.concatenate((images[number], changes.flips))
                parts.append((offsets << self._moment_bits | moments) << 8 | flips)
        packed = np.sort(np.concatenate(parts))
        self._flips = packed.astype(np.uint8)
        _, self._byte_moments = self._split(packed >> 8)
        self._byte_opens = self._is_opening(self._byte_moments)

        # An opening holds a whole value, so the flips before it must be taken out again.
        running = np.bitwise_xor.accumulate(self._flips)
        openings = self._byte_opens.nonzero()[0]
        before = running[openings] ^ self._flips[openings]
        self._bytes = running ^ np.repeat(before, np.diff(openings, append=len(running)))
        firsts = openings[:: len(stretches)]
        self._first_image = self._bytes[firsts]
        self._varies = np.maximum.reduceat(self._bytes, firsts) != np.minimum.reduceat(
            self._bytes, firsts
        )
        self._byte_bounds = np.append(firsts, len(running))

    def _places(self, field: FieldLocation) -> tuple[Column, Column, int]:
        """For each LED, the field's first byte and its shift; and how many bytes it can span."""
        positions, outputs = np.divmod(self._all_leds, self._outputs)
        outputs %= len(field.offsets)
        offsets = positions * self._size + np.array(field.offsets)[outputs]
        return offsets, np.array(field.shifts)[outputs], (max(field.shifts) + field.width + 7) // 8

    def _led_keys(self) -> Column:
        every_led = self._all_leds[:, None] << self._moment_bits
        parts = [(every_led | self._openings).ravel()]
        for factor in self._factors:
            if factor.pin in self.timeline.gate_pins:
                changed = self.timeline.gate_pins[factor.pin][0]
                moments = self._moment_ticks.searchsorted(changed)
                followed = self._moment_ticks.take(moments, mode="clip") == changed
                parts.append((every_led | moments[followed]).ravel())
            for field in factor.fields:
                parts += self._keys_of_field(field)
        return distinct(np.concatenate(parts))

    def _changes_of(self, leds: Column, offsets: Column) -> tuple[Column, Column, Column]:
        """The changes of a byte for each of these LEDs: their places, their keys, and how many."""
        counts = np.diff(self._byte_bounds)[offsets]
        changes, _ = spread(self._byte_bounds[offsets], counts)
        keys = np.repeat(leds << self._moment_bits, counts) | self._byte_moments.take(changes)
        return changes, keys, counts

    def _keys_of_field(self, field: FieldLocation) -> list[Column]:
        offsets, shifts, size = self._places(field)
        parts = []
        for byte in range(size):
            at = np.minimum(offsets + byte, len(self._varies) - 1)
            if not (leds := self._varies[at].nonzero()[0]).size:
                continue
            changes, keys, counts = self._changes_of(leds, at[leds])
            if field.width < 8:  # its byte may change for the sake of another field
                masks = (((1 << field.width) - 1) << shifts[leds] >> 8 * byte).astype(np.uint8)
                keys = keys[self._flips[changes] & np.repeat(masks, counts) != 0]
            parts.append(keys)
        return parts

    def varies(self, field: FieldLocation) -> bool:
        """Whether any byte that holds the field ever changes."""
        offsets, _, size = self._places(field)
        return any(self._varies.take(offsets + byte, mode="clip").any() for byte in range(size))

    def _bytes_at_entries(self, offsets: Column) -> Column:
        """From a byte's offset for each LED to its value at each entry. Several checks ask."""
        if (key := offsets.tobytes()) not in self._bytes_read:
            changes, keys, _ = self._changes_of(self._all_leds, offsets)
            lasts_for = np.diff(self._keys.searchsorted(keys), append=len(self._keys))
            self._bytes_read[key] = np.repeat(self._bytes.take(changes), lasts_for)
        return self._bytes_read[key]

    def _read(self, field: FieldLocation, at_each_entry: bool) -> Column:
        offsets, shifts, size = self._places(field)
        values = np.zeros(len(self.leds if at_each_entry else offsets), np.int64)
        for byte in range(size):
            at = np.minimum(offsets + byte, len(self._varies) - 1)
            if not at_each_entry:
                held = self._first_image[at]
            elif self._varies[at].any():
                held = self._bytes_at_entries(at)
            else:
                held = self._first_image[at][self.leds]
            values |= held.astype(np.int64) << 8 * byte
        if shifts.any():
            values >>= shifts[self.leds] if at_each_entry else shifts
        return values & (1 << field.width) - 1

    def read(self, field: FieldLocation) -> Column:
        """Its value at each entry."""
        return self._read(field, at_each_entry=True)

    def share(self, factors: Sequence[OutputFactor]) -> Floats:
        """Of the light that these factors pass at each entry. An unseen pin passes all of it."""
        steady, changing = np.ones(len(self._all_leds)), np.ones(1)
        for factor in factors:
            if factor.pin is None and any(map(self.varies, factor.fields)):
                changing = changing * factor.share(*map(self.read, factor.fields))
            elif factor.pin is None:
                steady *= factor.share(*(self._read(field, False) for field in factor.fields))
            elif factor.pin in self.timeline.gate_pins:
                ticks, high = self.timeline.gate_pins[factor.pin]
                latest = np.maximum(ticks.searchsorted(self._moment_ticks, "right") - 1, 0)
                changing = changing * factor.share(high[latest])[self._moments]
        product: Floats = steady[self.leds] * changing
        return product

    def series(self, values: Column) -> Series:
        """From a value for each entry to one for each of its changes."""
        changed = self._opens_run.copy()
        changed[1:] |= values[1:] != values[:-1]
        kept = slice(None) if changed.all() else changed.nonzero()[0]
        ends = self._ends[self._moments[kept]]
        return Series(self.leds[kept], self.ticks[kept], values[kept], self._opens_run[kept], ends)

    def levels(self) -> Series:
        return self.series(self.share(self._factors))


def name_leds(timeline: Timeline, leds: Column) -> tuple[str, list[str]]:
    """Some LEDs in words, like `OUT1-3 of chips 0-2`, and the names of their outputs."""
    chip = timeline.chip
    positions, outputs = (sorted(set(x.tolist())) for x in np.divmod(leds, len(chip.outputs)))
    words = chip.outputs.describe(outputs)
    if timeline.count > 1:
        words += f" of {'chips' if len(positions) > 1 else 'chip'} {show_ranges(positions)}"
    return words, chip.output_names(outputs)
