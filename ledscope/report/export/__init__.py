"""The exports. Each writes an analysis to an open file, and returns what it thinned out."""

import re
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import BinaryIO

from ledscope.analysis.result import Analysis
from ledscope.chipkit.chip import Chip
from ledscope.errors import LedscopeError

Writer = Callable[[Analysis, BinaryIO], list[str]]


def is_export(first_line: str, chips: Iterable[Chip]) -> bool:
    """Whether a CSV or VCD file that begins with this line was exported by ledscope."""
    if first_line.startswith("$version ledscope "):
        return True
    time, *headings = first_line.split(",")
    if time not in ("time", "position"):
        return False
    if headings[:3] == ["end", "device", "kind"]:
        return True
    # A table of light has a column for every output, perhaps with the device's and LED's names.
    words = set(re.split(r'[,:" ]', first_line))
    return any(words.issuperset(chip.outputs.names) for chip in chips)


def writer_for(path: Path, table: str | None = None) -> Writer:
    """By the file's extension. `table` says what a CSV file holds."""
    suffix = path.suffix.lower()
    if suffix not in (".html", ".htm", ".csv", ".vcd"):
        raise LedscopeError(f"cannot tell what to write to {path}: end it in .html, .csv or .vcd")
    if suffix == ".csv":
        from ledscope.report.export.tables import write_events, write_light

        return write_events if table in (None, "events") else partial(write_light, table=table)
    if table is not None:
        raise LedscopeError(f"--table is for .csv files: leave it out for {path}")
    if suffix == ".vcd":
        from ledscope.report.export.vcd import write_vcd

        return write_vcd
    from ledscope.report.export.web import write_page

    return write_page
