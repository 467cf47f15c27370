"""The values that options and board files hold, from the text that the user typed."""

import re
from collections.abc import Iterable, Mapping
from fractions import Fraction

from ledscope.board.board import DeviceSpec, Led
from ledscope.buses.names import parse_role
from ledscope.chipkit.chip import Chip
from ledscope.chipkit.model import MAX_CHAIN
from ledscope.chipkit.registry import CHIPS, Registry
from ledscope.errors import LedscopeError
from ledscope.findings import CODES
from ledscope.units import parse_ohms, parse_rate, parse_time, parse_volts

STARTS = ("auto", "power-on", "running")


def parse_pin(text: str, chips: Registry = CHIPS) -> tuple[str, str]:
    role, equals, channel = text.partition("=")
    if not equals or not channel:
        raise LedscopeError(f"'{text}' is not a pin: write ROLE=CHANNEL, like scl=D0")
    return parse_role(role, chips.all_side_roles), channel


def parse_start(text: str) -> str:
    start = text.strip().lower()
    if start not in STARTS:
        raise LedscopeError(f"'{text}' is not a start: use {', '.join(STARTS)}")
    return start


def parse_code(text: str, chips: Registry = CHIPS) -> str:
    code = text.strip().lower()
    if code not in CODES and code not in (own := [c for chip in chips for c in chip.codes]):
        raise LedscopeError(f"'{text}' is not a finding code: {suggest(code, [*CODES, *own])}")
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


def parse_threshold(text: str) -> tuple[str, float]:
    """`VOLTS` or `CHANNEL=VOLTS`. The channel is "" if it is for all of them."""
    channel, _, volts = text.rpartition("=")
    return channel.strip().lower(), parse_volts(volts)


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
        hint = f": the 8-bit 0x{address:02x} is 0x{address >> 1:02x}" if address <= 0xFF else ""
        raise LedscopeError(f"addresses are 7-bit, so at most 0x7f{hint}")
    return address


def _parse_route(text: str, chip: Chip) -> str:
    if chip.chainable:
        raise LedscopeError(f"the {chip.title} is not on I2C, so it has no route")
    if not (match := re.fullmatch(r"(?:0x)?(7[0-7])h?\.([0-7])", text.strip().lower())):
        raise LedscopeError(
            f"'{text}' is not a route: write the multiplexer's address, from 0x70 to 0x77, and its "
            "port, from 0 to 7, like 0x70.1"
        )
    return f"0x{match[1]}.{match[2]}"


def parse_led(text: str, chip: Chip) -> Led:
    """`OUT7`, or `2:OUT7` in a chain."""
    position, _, name = text.rpartition(":")
    output = chip.outputs.find(name)
    if output is None or position.strip() not in ("", *map(str, range(MAX_CHAIN))):
        raise LedscopeError(
            f"'{text}' is not an output of the {chip.title}: use {chip.outputs.describe_all()}, or "
            '"2:OUT7" in a chain'
        )
    return int(position.strip() or 0), output


def parse_leds(texts: Iterable[str], chip: Chip) -> frozenset[Led]:
    """Each is an output, or a range like `OUT31-36` or `C1-9 to C1-16`."""
    leds: set[Led] = set()
    for text in filter(str.strip, texts):
        ends = re.split(r"\s+to\s+", text, maxsplit=1)
        if len(ends) == 1 and chip.outputs.find(text.rpartition(":")[2]) is None:
            ends = text.split("-", 1)
        position, first = parse_led(ends[0], chip)
        last_position, last = parse_led(ends[-1], chip)
        if ":" in ends[-1] and last_position != position:
            raise LedscopeError(f"'{text}' runs from one chip to another: give a range for each")
        leds.update((position, output) for output in range(min(first, last), max(first, last) + 1))
    return frozenset(leds)


def make_device(
    chip_name: str, options: Mapping[str, str | int | None], chips: Registry = CHIPS
) -> DeviceSpec:
    """From the keys that `--device` and the board file share."""
    chip = chips.find(chip_name)
    address, chain, riset = (options.get(key) for key in ("address", "chain", "riset"))
    if address is not None and chip.chainable:
        raise LedscopeError(f"the {chip.title} has no address: give a chain's length as chain=N")
    if chain is not None:
        if not re.fullmatch(r"\d{1,6}", str(chain).strip()) or not 1 <= int(chain) <= MAX_CHAIN:
            raise LedscopeError(f"'{chain}' is not a chain length: use 1 to {MAX_CHAIN}")
        if not chip.chainable and int(chain) > 1:
            raise LedscopeError(f"the {chip.title} cannot be chained: give each one's address")
    return DeviceSpec(
        chip,
        None if address is None else parse_address(address),
        None if chain is None else int(chain),
        None if riset is None else parse_ohms(str(riset)),
        str(options["name"]) if options.get("name") else None,
        str(options["bus"]) if options.get("bus") else None,
        _parse_route(str(options["route"]), chip) if options.get("route") else None,
        parse_leds(str(options.get("unused") or "").split(","), chip),
    )


def parse_device(text: str, chips: Registry = CHIPS) -> DeviceSpec:
    """`CHIP[@ADDRESS][,chain=N][,riset=3.3k][,name=TEXT][,bus=NAME][,route=0x70.1][,unused=LIST]`."""
    head, *rest = re.split(r",(?=\s*\w+\s*=)", text)
    chip, at, address = head.partition("@")
    options = {"address": address} if at else {}
    for option in rest:
        key, _, value = option.partition("=")
        key = key.strip().lower()
        key = "riset" if key == "rext" else key
        if key not in (known := ("chain", "riset", "name", "bus", "route", "unused")):
            raise LedscopeError(f"'{key}' is not an option of a device: {suggest(key, known)}")
        options[key] = value
    return make_device(chip, options, chips)
