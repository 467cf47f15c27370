"""The settings that analyser programs save, which differ between their releases."""

import re
from fractions import Fraction
from typing import Any

from ledscope.capture.base import SavedBus
from ledscope.errors import LedscopeError
from ledscope.units import parse_rate


def lookup(document: Any, *keys: str) -> Any:
    """The value at a path of keys, or None."""
    for key in keys:
        document = document.get(key) if isinstance(document, dict) else None
    return document


def items(document: Any, *keys: str) -> list[Any]:
    found = lookup(document, *keys)
    return found if isinstance(found, list) else []


def stated_rate(text: str) -> Fraction | None:
    """DSView prints a remainder without its leading zeros: `1.50000 MHz` is 1,050,000 Hz."""
    try:
        if match := re.fullmatch(r"([0-9]+)\.([1-9][0-9]{0,6}00)\s*([MG]Hz)", text):
            rate = parse_rate(match[1] + match[3]) + int(match[2])
        else:
            rate = parse_rate(text)
    except LedscopeError:
        return None
    return rate if 1 <= rate <= 10**12 else None


def saved_bus(
    kind: str, pins: dict[str, Any], present: set[int], falling: bool, select_high: bool
) -> SavedBus | None:
    """A saved decoder, if it is one of ours and the channels it needs were captured."""
    known = {role: bit for role, bit in pins.items() if type(bit) is int and bit in present}
    if kind == "i2c" and {"scl", "sda"} <= known.keys():
        return SavedBus("i2c", {role: known[role] for role in ("scl", "sda")})
    if kind == "spi" and "clk" in known and known.keys() & {"mosi", "miso"}:
        roles = [role for role in ("clk", "mosi", "miso", "cs") if role in known]
        return SavedBus("spi", {role: known[role] for role in roles}, falling, select_high)
    return None
