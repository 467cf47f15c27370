"""Events, LED changes and findings as annotations, with labels from long to short."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ledscope.analysis.devices import Device
from ledscope.analysis.events import Event
from ledscope.analysis.timeline import Timeline
from ledscope.arrays import Floats
from ledscope.capture.messages import PinChange
from ledscope.chipkit.describe import BitLabel
from ledscope.chipkit.light import RegisterHistory
from ledscope.chipkit.memory import UNKNOWN
from ledscope.chipkit.wording import shorter_forms
from ledscope.findings import Finding
from ledscope.sigrok.protocol import Annotation
from ledscope.units import show_count, show_percent

_MOST_LEVELS = 64  # named in one label


class Cells(NamedTuple):
    """Where each data bit of a message lies."""

    starts: list[int]
    ends: list[int]

    def note(self, label: BitLabel) -> Annotation | None:
        """Places a label over its bits. Bits that lie outside the message are left out."""
        first, stop = max(label.first, 0), min(label.stop, len(self.starts))
        if first >= stop:
            return None
        return note(self.starts[first], self.ends[stop - 1], label.row, *label.texts)


def note(start: int, end: int, kind: str, *labels: str) -> Annotation:
    """Labels that are no shorter than the one before are left out."""
    kept = [labels[0]]
    for label in labels[1:]:
        if 0 < len(label) < len(kept[-1]):
            kept.append(label)
    return start, end, kind, kept


def finding_note(finding: Finding, start: int, end: int, lead: str = "") -> Annotation:
    words = f"{finding.code}: {lead}{finding.message}"
    return note(start, end, finding.severity, f"{words} {finding.fix}", words, finding.code, "!")


def _describe_level(level: float, milliamps: float | None) -> str:
    if not level:
        return "off"
    return show_percent(level) + (f" ({level * milliamps:.3g} mA)" if milliamps else "")


class Painter:
    """Remembers what has been drawn, since a device may be replayed from its start."""

    def __init__(self, name_devices: bool = False) -> None:
        """With `name_devices`, LED changes and findings say which address they are about."""
        self._name_devices = name_devices
        self._lit_until: dict[str, int] = {}
        self._counts: dict[tuple[str, str | None, float], tuple[int, tuple[str, ...]]] = {}

    def event(self, event: Event, cells: Cells) -> list[Annotation]:
        timeline, item = event.timeline, event.item
        bits = () if isinstance(item, PinChange) else timeline.before(event.index).label_bits(item)
        notes = sorted(filter(None, map(cells.note, bits)), key=lambda each: each[0])
        text, kind = (
            timeline.describe(event.index),
            "fault" if event.kind == "error" else event.kind,
        )
        labels = text.summary, *shorter_forms(text.gist or text.summary), kind, kind[0].upper()
        return [*notes, note(item.start, item.end, kind, *labels)]

    def effects(self, timeline: Timeline) -> list[Annotation]:
        """The LED changes and findings since the last call."""
        return [*self._light(timeline), *self._findings(timeline)]

    def _prefix(self, timeline: Timeline, position: int = 0) -> str:
        address = timeline.address
        if self._name_devices and address is not None:
            return f"0x{address:02X} "
        return f"#{position} " if timeline.count > 1 else ""

    def _light(self, timeline: Timeline) -> Iterator[Annotation]:
        history = timeline.journal.history
        ticks, label = history.ticks, timeline.label
        first = len(ticks)
        while first > 1 and ticks[first - 1] > self._lit_until.get(label, -1):
            first -= 1
        if first == len(ticks):
            return
        self._lit_until[label] = int(ticks[first:].max())
        # Of the states within one event, only the last is drawn.
        rows = {_span(timeline, int(ticks[row])): row for row in range(first, len(ticks))}
        picked = np.array([first - 1, *rows.values()])
        images = np.hstack([history.images(position, picked) for position in range(timeline.count)])
        levels = timeline.chip.light(RegisterHistory(images.reshape(-1, timeline.model.size), {}))[
            1
        ]
        levels = levels.reshape(len(picked), timeline.count, -1)
        for span, before, after in zip(rows, levels, levels[1:], strict=False):
            if (before != after).any():
                yield note(*span, "led", *self._light_labels(timeline, before, after))

    def _light_labels(self, timeline: Timeline, before: Floats, after: Floats) -> tuple[str, ...]:
        chip, model = timeline.chip, timeline.model
        milliamps = chip.milliamps(timeline.spec.riset)
        groups: dict[tuple[int, float], list[int]] = {}
        changed = before != after
        for (position, output), level in zip(
            np.argwhere(changed).tolist(), after[changed].tolist(), strict=True
        ):
            groups.setdefault((position, level), []).append(output)
        shown = list(groups.items())[:_MOST_LEVELS]
        chips = [
            self._prefix(timeline, position)
            + ", ".join(
                f"{chip.outputs.describe(outputs)} {_describe_level(level, milliamps)}"
                for (_, level), outputs in mine
            )
            for position, mine in groupby(shown, lambda group: group[0][0])
        ]
        long = "; ".join(chips) + (" ..." if len(groups) > len(shown) else "")
        if UNKNOWN in model.live_origin and any(
            changed[n, list(Device(timeline, n).state_at(0, model).assumed_outputs)].any()
            for n in {position for position, _ in groups}
        ):
            long += " (assumed)"
        count = int(changed.sum())
        leds = show_count(count, "LED")
        return long, f"{leds} changed, {np.count_nonzero(after)} lit", leds, str(count)

    def _findings(self, timeline: Timeline) -> Iterator[Annotation]:
        clock = timeline.clock
        for finding in timeline.journal.found:
            key = finding.code, finding.device, finding.time
            drawn, state = self._counts.get(key), (finding.count, finding.outputs)
            if drawn is not None and state[0] <= drawn[0] and state[1] == drawn[1]:
                continue
            self._counts[key] = state
            labels, lead = timeline.labels, ""
            if finding.device in labels and (
                prefix := self._prefix(timeline, labels.index(finding.device))
            ):
                lead = f"{prefix.strip()}: "
            if drawn is None:
                yield finding_note(finding, *_span(timeline, clock.ticks(finding.time)), lead)
            else:
                # Repeats are folded, and only the first has words of its own.
                if state[1] == drawn[1]:
                    lead += f"Again, as at {clock.show(finding.time)}: "
                latest = timeline.events[-1]
                yield finding_note(finding, latest.start, latest.end, lead)


def _span(timeline: Timeline, tick: int) -> tuple[int, int]:
    """The event that a moment falls in, or else the moment alone."""
    starts, ends = timeline.events.starts, timeline.events.ends
    place = bisect_left(ends, tick)
    if place < len(ends) and starts[place] <= tick:
        if ends[place] == tick and place + 1 < len(ends) and starts[place + 1] == tick:
            place += 1  # a repeated START belongs to the message that it opens
        return int(starts[place]), int(ends[place])
    return tick, tick
