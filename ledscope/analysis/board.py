"""What the user says about the board: on the command line, in Python or in a board file."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from ledscope.buses.names import parse_role
from ledscope.chips import find_chip
from ledscope.chips.description import Chip
from ledscope.chips.findings import CODES
from ledscope.chips.model import MAX_CHAIN
from ledscope.errors import LedscopeError
from ledscope.units import parse_ohms, parse_rate, parse_time

STARTS = ("auto", "power-on", "running")
Pins = tuple[tuple[str, str], ...]  # role and channel, in the order given
Led = tuple[int, int]  # position in the chain, and index of the output


@dataclass(frozen=True)
class DeviceSpec:
    chip: Chip
    address: int | None = None
    chain: int | None = None
    riset: float | None = None
    name: str | None = None
    bus: str | None = None
    pins: Pins = ()  # side pins that only this device is wired to
    leds: Mapping[Led, str] = field(default_factory=dict)
    rgb: bool | Mapping[str, tuple[Led, Led, Led]] | None = None  # True: every three in turn


@dataclass(frozen=True)
class BusSpec:
    name: str
    pins: Pins
    glitch: Fraction | None = None


@dataclass(frozen=True)
class Board:
    pins: Pins = ()
    buses: tuple[BusSpec, ...] = ()
    devices: tuple[DeviceSpec, ...] = ()
    start: str = "auto"
    rate: Fraction | None = None
    glitch: Fraction | None = None
    findings: Mapping[str, str] = field(default_factory=dict)  # code to a severity or "ignore"

    @property
    def channels(self) -> list[str]:
        """Every channel that the user named."""
        groups = (self.pins, *(bus.pins for bus in self.buses), *(d.pins for d in self.devices))
        return [channel for pins in groups for _, channel in pins]


def parse_pin(text: str) -> tuple[str, str]:
    role, equals, channel = text.partition("=")
    if not equals or not channel:
        raise LedscopeError(f"'{text}' is not a pin: write ROLE=CHANNEL, like scl=D0")
    return parse_role(role), channel


def parse_start(text: str) -> str:
    start = text.strip().lower()
    if start not in STARTS:
        raise LedscopeError(f"'{text}' is not a start: use {', '.join(STARTS)}")
    return start


def parse_code(text: str) -> str:
    code = text.strip().lower()
    if code not in CODES:
        raise LedscopeError(f"'{text}' is not a finding code: {suggest(code, CODES)}")
    return code


def parse_sample_rate(text: str) -> Fraction:
    rate = parse_rate(text)
    if not 1 <= rate <= 10**12:
        raise LedscopeError(f"a sample rate of {text} is not between 1Hz and 1000GHz")
    return rate


def parse_glitch(text: str) -> Fraction:
    seconds = parse_time(text)
    if not 0 <= seconds <= Fraction(1, 10):
        raise LedscopeError(
            f"a glitch time of {text} is not between 0 and 100ms: write it like 50ns"
        )
    return seconds


def suggest(word: str, known: Iterable[str]) -> str:
    from difflib import get_close_matches

    choices = list(known)
    close = get_close_matches(word, choices, 1)
    return f"did you mean {close[0]}?" if close else f"use one of {', '.join(choices)}"


def parse_address(value: str | int) -> int:
    text = str(value).strip().lower()
    match = re.fullmatch(r"0x([0-9a-f]{1,4})|([0-9a-f]{1,4})h|(\d{1,5})", text)
    if not match:
        raise LedscopeError(f"'{value}' is not an address: write it like 0x3c")
    address = int(match[3]) if match[3] else int(match[1] or match[2], 16)
    if address > 0x7F:
        hint = f": the 8-bit 0x{address:02x} is 0x{address >> 1:02x}" * (address <= 0xFF)
        raise LedscopeError(f"addresses are 7-bit, so at most 0x7f{hint}")
    return address


def make_device(chip_name: str, options: Mapping[str, Any]) -> DeviceSpec:
    """From the keys that `--device` and the board file share."""
    chip = find_chip(chip_name)
    address, chain, riset = (options.get(key) for key in ("address", "chain", "riset"))
    if address is not None and chip.bus != "i2c":
        raise LedscopeError(f"the {chip.title} has no address: give a chain's length as chain=N")
    if chain is not None:
        if not re.fullmatch(r"\d{1,6}", str(chain).strip()) or not 1 <= int(chain) <= MAX_CHAIN:
            raise LedscopeError(f"'{chain}' is not a chain length: use 1 to {MAX_CHAIN}")
        if chip.bus == "i2c" and int(chain) > 1:
            raise LedscopeError(f"the {chip.title} cannot be chained: give each one's address")
    return DeviceSpec(
        chip,
        None if address is None else parse_address(address),
        None if chain is None else int(chain),
        None if riset is None else parse_ohms(str(riset)),
        str(options["name"]) if options.get("name") else None,
        str(options["bus"]) if options.get("bus") else None,
    )


def parse_device(text: str) -> DeviceSpec:
    """`CHIP[@ADDRESS][,chain=N][,riset=3.3k][,name=TEXT][,bus=NAME]`."""
    head, *rest = re.split(r",(?=\s*\w+\s*=)", text)
    chip, at, address = head.partition("@")
    options = {"address": address} if at else {}
    for option in rest:
        key, _, value = option.partition("=")
        key = key.strip().lower()
        key = "riset" if key == "rext" else key
        if key not in (known := ("chain", "riset", "name", "bus")):
            raise LedscopeError(f"'{key}' is not an option of a device: {suggest(key, known)}")
        options[key] = value
    return make_device(chip, options)


def parse_output(text: str, chip: Chip) -> int | None:
    """The index of `OUT7` or `7`, if the chip has it."""
    match = re.fullmatch(r"(?:out)?\s*(\d{1,4})", text.strip().lower())
    return chip.outputs.index(int(match[1])) if match and int(match[1]) in chip.outputs else None


def make_board(
    pins: Mapping[str, str | int] | Iterable[str] = (),
    devices: str | Iterable[str] = (),
    config: str | os.PathLike[str] | None = None,
    start: str | None = None,
    rate: str | float | None = None,
    glitch: str | float | None = None,
    ignore: str | Iterable[str] = (),
) -> Board:
    """From options as the user typed them, laid over the board file."""
    board = Board()
    if config is not None:
        from ledscope.analysis.board_file import read_board

        board = read_board(Path(config))
    if isinstance(pins, Mapping):
        pins = [f"{role}={channel}" for role, channel in pins.items()]
    given = tuple(map(parse_pin, _listed(pins)))
    specs = list(board.devices)
    for spec in map(parse_device, _listed(devices)):
        same = [
            place
            for place, old in enumerate(board.devices)
            if old.chip is spec.chip
            and spec.address in (None, old.address)
            and spec.bus in (None, old.bus)
        ]
        told = {key: getattr(spec, key) for key in ("chain", "riset", "name") if getattr(spec, key)}
        for place in same:
            specs[place] = replace(specs[place], **told)
        specs += [] if same else [spec]
    codes = (code for given in _listed(ignore) for code in given.split(",") if code.strip())
    return replace(
        board,
        pins=tuple(pin for pin in board.pins if pin[0] not in dict(given)) + given,
        devices=tuple(specs),
        start=board.start if start is None else parse_start(start),
        rate=board.rate if rate is None else parse_sample_rate(str(rate)),
        glitch=board.glitch if glitch is None else parse_glitch(str(glitch)),
        findings={**board.findings, **{parse_code(code): "ignore" for code in codes}},
    )


def _listed(value: str | Iterable[str]) -> Iterable[str]:
    return [value] if isinstance(value, str) else value
