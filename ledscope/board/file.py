"""The board file: TOML, format version 1."""

import tomllib
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ledscope.board.board import Board, DeviceSpec, Led, Override
from ledscope.board.layout import parse_layout
from ledscope.board.values import (
    make_device,
    parse_code,
    parse_glitch,
    parse_led,
    parse_leds,
    parse_sample_rate,
    parse_start,
    parse_threshold,
    suggest,
)
from ledscope.buses.names import ROLES, parse_role
from ledscope.buses.pinout.hints import BusSpec, Pins
from ledscope.buses.wiring import BLANKING_LEVELS
from ledscope.chipkit.chip import Chip
from ledscope.chipkit.registry import CHIPS, Registry
from ledscope.errors import LedscopeError
from ledscope.files import read_text
from ledscope.findings import SEVERITIES

VERSION = 1
MAX_BYTES = 1 << 20
Table = dict[str, Any]


def read_board(path: Path, chips: Registry = CHIPS) -> Board:
    text = read_text(path, MAX_BYTES).replace("\xa0", " ")  # as pasted from a web page
    try:
        return _board(tomllib.loads(text), chips)
    except (ValueError, RecursionError) as error:
        curly = any(quote in text for quote in "“”")
        hint = ": use straight quotes, not curly ones" if curly else ""
        raise LedscopeError(f"{path} is not valid TOML: {error}{hint}") from error
    except LedscopeError as error:
        raise LedscopeError(f"{path}: {error}") from error


def _table(value: Any, what: str, keys: Iterable[str] | None = None) -> Table:
    if not isinstance(value, dict):
        raise LedscopeError(f"{what} must be a table of keys and values")
    table = {key.strip().lower(): item for key, item in value.items()}
    if len(table) < len(value):
        raise LedscopeError(f"{what} has a key twice, in different letter case")
    known = list(table if keys is None else keys)
    for key in table.keys() - known:
        if key.replace("-", "_") in ("chip_file", "chip_files"):
            raise LedscopeError("a board file never runs code: give a chip file with --chip-file")
        raise LedscopeError(f"'{key}' is not a key of {what}: {suggest(key, known)}")
    return table


def _tables(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _scalar(value: Any, key: str) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise LedscopeError(f"'{key}' must be text or a number")
    return str(value)


def _board(document: Table, chips: Registry) -> Board:
    version = {key.lower(): value for key, value in document.items()}.get("version", VERSION)
    if str(version) != str(VERSION):
        raise LedscopeError(
            f"its format is version {version}, and this ledscope reads {VERSION}: upgrade ledscope"
        )
    keys = ("version", "start", "rate", "glitch", "threshold", "pins", "bus", "device", "findings")
    top = _table(document, "the board file", keys)
    buses = tuple(_bus(bus, n, chips) for n, bus in enumerate(_tables(top.get("bus", [])), 1))
    if len({bus.name for bus in buses}) < len(buses):
        raise LedscopeError("two buses have the same name")
    return Board(
        pins=_pins(_table(top.get("pins", {}), "[pins]"), chips),
        buses=buses,
        devices=tuple(_device(each, chips) for each in _tables(top.get("device", []))),
        start=parse_start(_scalar(top.get("start", "auto"), "start")),
        rate=parse_sample_rate(_scalar(top["rate"], "rate")) if "rate" in top else None,
        glitch=parse_glitch(_scalar(top["glitch"], "glitch")) if "glitch" in top else None,
        thresholds=_thresholds(top.get("threshold", {})),
        findings=_findings(_table(top.get("findings", {}), "[findings]"), chips),
        chips=chips,
    )


def _thresholds(value: Any) -> dict[str, float]:
    """One voltage for all analogue channels, or a table of them by channel."""
    table = _table(value, "[threshold]") if isinstance(value, dict) else {"": value}
    return dict(
        parse_threshold(f"{channel}={_scalar(volts, 'threshold')}")
        for channel, volts in table.items()
    )


def _pins(table: Table, chips: Registry) -> Pins:
    return tuple(
        (parse_role(role, chips.all_side_roles), _scalar(channel, role))
        for role, channels in table.items()
        for channel in _tables(channels)
    )


def _bus(value: Any, number: int, chips: Registry) -> BusSpec:
    table = _table(value, "[[bus]]")
    name = _scalar(table.pop("name", f"bus{number}"), "name")
    glitch = parse_glitch(_scalar(table.pop("glitch"), "glitch")) if "glitch" in table else None
    if not table:
        raise LedscopeError(f"bus '{name}' has no pins: give some of {', '.join(ROLES)}")
    return BusSpec(name, _pins(table, chips), glitch)


def _device(value: Any, chips: Registry) -> DeviceSpec:
    shared = ("chip", "address", "chain", "riset", "name", "bus", "route")
    # The pins that blank a chain belong to its bus, and are given there.
    own_pins = [role for role in chips.all_side_roles if role not in BLANKING_LEVELS]
    table = _table(value, "[[device]]", (*shared, *own_pins, "leds", "rgb", "unused", "layout"))
    if "chip" not in table:
        raise LedscopeError('every [[device]] needs a chip, like chip = "is32fl3236a"')
    options = {key: _scalar(table[key], key) for key in shared if key in table}
    spec = make_device(options["chip"], options, chips)
    pins = _pins({role: table[role] for role in own_pins if role in table}, chips)
    for role, _ in pins:
        if role not in spec.chip.side_pins:
            raise LedscopeError(f"the {spec.chip.title} has no {role.upper()} pin")
    leds = _table(table.get("leds", {}), "[device.leds]")
    rgb = table.get("rgb")
    if rgb is not None and not isinstance(rgb, bool):
        _table(rgb, "rgb, unless it is true or false,")
        rgb = {name: _group(name, members, spec.chip) for name, members in rgb.items()}
    named = {parse_led(key, spec.chip): _scalar(name, key) for key, name in leds.items()}
    unused = parse_leds(
        (_scalar(each, "unused") for each in _tables(table.get("unused", []))), spec.chip
    )
    spec = replace(spec, unused=unused, pins=pins, leds=named, rgb=rgb)
    return replace(spec, layout=parse_layout(table["layout"], spec)) if "layout" in table else spec


def _group(name: str, members: Any, chip: Chip) -> tuple[Led, Led, Led]:
    if not isinstance(members, list) or len(members) != 3:
        raise LedscopeError(f"RGB group '{name}' must list three outputs: red, green and blue")
    red, green, blue = (parse_led(_scalar(member, name), chip) for member in members)
    if not red[0] == green[0] == blue[0]:
        raise LedscopeError(f"RGB group '{name}' must be on one chip")
    return red, green, blue


def _findings(table: Table, chips: Registry) -> dict[str, Override]:
    return {parse_code(code, chips): _override(code, value) for code, value in table.items()}


def _override(code: str, value: Any) -> Override:
    text, choices = _scalar(value, code).lower(), list[Override](["ignore", *SEVERITIES])
    for choice in choices:
        if text == choice:
            return choice
    raise LedscopeError(f"'{text}' is not a setting for {code}: use {', '.join(choices)}")
