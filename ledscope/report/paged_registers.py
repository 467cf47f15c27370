"""The registers of a chip with pages: a page at a time, with long blocks as rows of bytes."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from ledscope.analysis.devices import DeviceState, RegisterValue
from ledscope.report.page import Line, dim, table

_IN_A_ROW = 16
BASES = {"seen": "seen", "default": "assumed (default)", "unknown": "assumed"}  # by source


def pages(state: DeviceState, width: int | None) -> Iterator[Line]:
    for page, values in groupby(state.registers, key=lambda each: each.definition.page):
        yield [f"  The {page.name} page" if page else "  On every page"]
        blocks = (list(group) for _, group in groupby(values, key=lambda each: each.definition))
        yield from table((row for b in blocks for row in _rows(state, b)), "    ", width=width)


def _rows(state: DeviceState, block: Sequence[RegisterValue]) -> Iterator[Line]:
    """Rows that hold one and the same value throughout are taken together."""

    def sole_value(row: Sequence[RegisterValue]) -> object:
        values = {(each.value, each.staged, each.source) for each in row}
        return values.pop() if len(values) == 1 else row[0].element

    register = block[0].definition
    rows = (block[first : first + _IN_A_ROW] for first in range(0, len(block), _IN_A_ROW))
    for _, group in groupby(rows, key=sole_value):
        values = [each for row in group for each in row]
        first, sources = values[0], {each.source for each in values}
        words = first.words
        if first.staged is not None:
            words += f"; staged {state.describe_value(register, first.staged)}"
        if not isinstance(sole_value(values), tuple):
            words = " ".join(
                "??" if each.source == "unknown" else register.hex(each.value)[2:]
                for each in values
            )
        yield [
            dim(f"{first.address:02X}h"),
            state.device.description.name_elements(register, (each.element for each in values)),
            dim(BASES[first.source] if len(sources) == 1 else "partly seen"),
            words,
        ]
