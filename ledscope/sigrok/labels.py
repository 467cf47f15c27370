"""Annotations, whose labels run from long to short so that the host can pick one that fits."""

from bisect import bisect_left
from typing import NamedTuple

from ledscope.analysis.timeline import Timeline
from ledscope.sigrok.protocol import Annotation

_MOST_LABELS = 10  # DSView has room for no more
_OPENINGS = (96, 64, 40, 24, 12)  # characters; a host shows a whole label or none of it

Span = tuple[int, int]


class Cells(NamedTuple):
    """Where each data bit of a message lies."""

    starts: list[int]
    ends: list[int]


def note(start: int, end: int, kind: str, *labels: str) -> Annotation:
    """Labels that are no shorter than the one before are left out."""
    kept, size = [labels[0]], len(labels[0])
    for label in labels:
        if 0 < len(label) < size:
            kept.append(label)
            size = len(label)
    del kept[1 : 1 - _MOST_LABELS]
    return start, end, kind, kept


def kind_of(annotation: Annotation) -> str:
    """Annotations are plain tuples, which are quicker to make and to send than named ones."""
    return annotation[2]


def openings(head: str, text: str) -> list[str]:
    """`head` with all of the text, and then with less and less of it."""
    cuts = (text[: size + 1].rpartition(" ")[0] for size in _OPENINGS if size < len(text))
    return [f"{head}{text}", *(f"{head}{cut.rstrip(',:;.')} ..." for cut in cuts if cut)]


def event_span(timeline: Timeline, tick: int) -> Span | None:
    """The event that a moment falls in, if any."""
    starts, ends = timeline.events.starts, timeline.events.ends
    place = bisect_left(ends, tick)
    if place == len(ends) or starts[place] > tick:
        return None
    if ends[place] == tick and place + 1 < len(ends) and starts[place + 1] == tick:
        place += 1  # a repeated START belongs to the message that it opens
    return int(starts[place]), int(ends[place])


def side_by_side(notes: list[Annotation]) -> list[Annotation]:
    """Annotations of one row that have the same span share it, or they would hide each other."""
    sharing: dict[Span, list[Annotation]] = {}
    for each in notes:
        sharing.setdefault(each[:2], []).append(each)
    placed = []
    for (start, end), group in sharing.items():
        edges = [start + (end - start) * n // len(group) for n in range(len(group) + 1)]
        for n, (_, _, kind, labels) in enumerate(group):
            placed.append((edges[n], edges[n + 1], kind, labels))
    return placed
