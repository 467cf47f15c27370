"""Lays the user's options over the board file."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from ledscope.board.board import Board, DeviceSpec
from ledscope.board.values import (
    parse_code,
    parse_device,
    parse_glitch,
    parse_pin,
    parse_sample_rate,
    parse_start,
    parse_threshold,
)
from ledscope.chipkit.registry import Registry


def make_board(
    pins: Mapping[str, str | int] | Iterable[str] = (),
    devices: str | Iterable[str] = (),
    config: str | os.PathLike[str] | None = None,
    start: str | None = None,
    rate: str | float | None = None,
    glitch: str | float | None = None,
    ignore: str | Iterable[str] = (),
    threshold: str | Iterable[str] = (),
    chip_files: Iterable[str | os.PathLike[str]] = (),
) -> Board:
    """From options as the user typed them, laid over the board file."""
    board = Board(chips=Registry.with_files(chip_files))
    if config is not None:
        from ledscope.board.file import read_board

        board = read_board(Path(config), board.chips)
    if isinstance(pins, Mapping):
        pins = [f"{role}={channel}" for role, channel in pins.items()]
    given = tuple(parse_pin(text, board.chips) for text in _listed(pins))
    named = [parse_device(text, board.chips) for text in _listed(devices)]
    codes = (code for given in _listed(ignore) for code in given.split(",") if code.strip())
    return replace(
        board,
        pins=tuple(pin for pin in board.pins if pin[0] not in dict(given)) + given,
        devices=_merged(board.devices, named),
        start=board.start if start is None else parse_start(start),
        rate=board.rate if rate is None else parse_sample_rate(str(rate)),
        glitch=board.glitch if glitch is None else parse_glitch(str(glitch)),
        thresholds={**board.thresholds, **dict(map(parse_threshold, _listed(threshold)))},
        findings={**board.findings, **{parse_code(code, board.chips): "ignore" for code in codes}},
    )


def _merged(described: tuple[DeviceSpec, ...], named: list[DeviceSpec]) -> tuple[DeviceSpec, ...]:
    """A device that is in the board file too keeps whatever the option does not change."""
    specs = list(described)
    for spec in named:
        same = [
            place
            for place, old in enumerate(described)
            if old.chip is spec.chip
            and spec.address in (None, old.address)
            and spec.bus in (None, old.bus)
            and spec.route in (None, old.route)
        ]
        told = {
            key: getattr(spec, key)
            for key in ("chain", "riset", "name", "unused")
            if getattr(spec, key)
        }
        for place in same:
            specs[place] = replace(specs[place], **told)
        specs += [] if same else [spec]
    return tuple(specs)


def _listed(value: str | Iterable[str]) -> Iterable[str]:
    return [value] if isinstance(value, str) else value
