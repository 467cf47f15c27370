"""Where the panes go, for a terminal of any size."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from textual.geometry import Region

_WIDE, _TALL = 130, 32  # columns and rows from which panes stand side by side, or three high
_GAP = 2
_LEAST = 8  # rows that a list needs to be of use


class Slot(NamedTuple):
    """Panes that take turns in one place, as tabs."""

    names: tuple[str, ...]
    region: Region


def arrange(
    area: Region, present: Sequence[str], wants: Callable[[str, int, int], int]
) -> list[Slot]:
    """`wants` gives the rows that a pane would take, at a width and within a limit."""
    slots: list[Slot] = []

    def stack(x: int, width: int, *parts: tuple[Sequence[str], int]) -> None:
        """The last part takes the rows that are left."""
        y = area.y
        for number, (names, rows) in enumerate(parts, 1):
            rows = area.bottom - y if number == len(parts) else rows
            slots.append(Slot(tuple(names), Region(x, y, width, max(0, rows))))
            y += rows

    width, height = area.size
    if "leds" not in present:
        top = wants("timeline", width, height * 3 // 5)
        if height >= _TALL:
            notes = wants("findings", width, height // 5)
            lower = height - top - notes
            stack(0, width, (["timeline"], top), (["findings"], notes), (["bus"], lower))
        else:
            stack(0, width, (["timeline"], top), (["bus", "findings"], 0))
    elif width >= _WIDE and height >= _TALL:
        right = min(max(58, width * 2 // 5), 84)
        left = width - right - _GAP
        top = wants("timeline", left, height * 2 // 5 - 2)
        middle = wants("history", left, height - top - _LEAST)
        stack(0, left, (["timeline"], top), (["history"], middle), (["events", "bus"], 0))
        leds = wants("leds", right, height // 2)
        notes = wants("findings", right, (height - leds) * 2 // 5)
        why = wants("why", right, height - leds - notes)
        inner: list[tuple[Sequence[str], int]] = [(["why", "registers"], height - leds - notes)]
        if (spare := height - leds - notes - why) >= _LEAST:
            inner = [(["why"], why), (["registers"], spare)]
        stack(left + _GAP, right, (["leds"], leds), *inner, (["findings"], notes))
    else:
        rest = [name for name in present if name != "timeline"]
        top = wants("timeline", width, height * 9 // 20 + (height < _TALL))
        if height >= _TALL:
            rest.remove("history")
            middle = wants("history", width, (height - top) // 2)
            stack(0, width, (["timeline"], top), (["history"], middle), (rest, 0))
        else:
            stack(0, width, (["timeline"], top), (rest, 0))
    return slots
