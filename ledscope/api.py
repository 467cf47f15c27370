"""`ledscope.analyse`: a capture file, or transactions held in memory."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from ledscope.analysis.board import (
    make_board,
)
from ledscope.analysis.pipeline import analyse_capture, open_file
from ledscope.analysis.result import Analysis

Source = str | os.PathLike[str]


def analyse(
    source: Source,
    *,
    pins: Mapping[str, str | int] | Iterable[str] = (),
    devices: str | Iterable[str] = (),
    config: Source | None = None,
    start: str | None = None,
    rate: str | float | None = None,
    glitch: str | float | None = None,
    ignore: str | Iterable[str] = (),
    address_bits: int | None = None,
    sample_bytes: int = 1,
) -> Analysis:
    """Analyse a capture. The options are those of the command line, and none is usually needed.

    Raises LedscopeError if the input or an option is unusable.
    """
    board = make_board(pins, devices, config, start, rate, glitch, ignore)
    return analyse_capture(open_file(Path(source), board, address_bits, sample_bytes), board)
