"""`ledscope.analyse`: a capture file, or transactions held in memory."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace

from ledscope.analysis.pipeline import analyse_capture, open_file
from ledscope.analysis.result import Analysis
from ledscope.arguments import FilePath, file_path, file_paths, texts
from ledscope.board.options import make_board
from ledscope.errors import LedscopeError
from ledscope.mock.bus import MockBus
from ledscope.mock.placing import log_and_board
from ledscope.mock.transactions import Transaction, as_mock_bus


def _thresholds(given: str | float | Mapping[str, str | float] | Iterable[str] | None) -> list[str]:
    if isinstance(given, Mapping):
        return [f"{channel}={volts}" for channel, volts in given.items()]
    if isinstance(given, int | float):
        return [str(given)]
    return [] if given is None else list(texts(given, "threshold"))


def analyse(
    source: FilePath | MockBus | Iterable[Transaction],
    *,
    pins: Mapping[str, str | int] | Iterable[str] = (),
    devices: str | Iterable[str] = (),
    config: FilePath | None = None,
    start: str | None = None,
    rate: str | float | None = None,
    glitch: str | float | None = None,
    threshold: str | float | Mapping[str, str | float] | Iterable[str] = (),
    ignore: str | Iterable[str] = (),
    address_bits: int | None = None,
    sample_bytes: int = 1,
    chip_files: FilePath | Iterable[FilePath] = (),
) -> Analysis:
    """Analyse a capture file, a MockBus or a list of transactions.

    The options are those of the command line, and none is usually needed. Transactions in memory
    start from power-on unless `start` says otherwise. Raises LedscopeError for unusable input.
    """
    if address_bits not in (None, 7, 8):
        raise LedscopeError("address_bits must be 7 or 8")
    if type(sample_bytes) is not int or not 1 <= sample_bytes <= 8:
        raise LedscopeError("sample_bytes must be a whole number from 1 to 8")
    bus = None if isinstance(source, str | os.PathLike) else as_mock_bus(source)
    board_file = None if config is None else file_path(config, "config")
    board = make_board(
        pins if isinstance(pins, Mapping) else texts(pins, "pins"),
        texts(devices, "devices"),
        board_file or (bus._config if bus else None),
        None if start is None else str(start),
        rate,
        glitch,
        texts(ignore, "ignore"),
        threshold=_thresholds(threshold),
        chip_files=[*file_paths(chip_files, "chip_files"), *(bus._chip_files if bus else ())],
    )
    if bus is None:
        capture = open_file(file_path(source, "the source"), board, address_bits, sample_bytes)
        return analyse_capture(capture, board)
    if start is None and board.start == "auto":
        board = replace(board, start="power-on")  # a mock sees everything, from the first byte
    return analyse_capture(*log_and_board(bus._wires, board))
