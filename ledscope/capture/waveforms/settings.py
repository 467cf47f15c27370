"""The JSON settings that analyser programs save, which differ between their releases."""

from typing import Any

from ledscope.capture.base import SavedBus


def lookup(document: Any, *keys: str) -> Any:
    """The value at a path of keys, or None."""
    for key in keys:
        document = document.get(key) if isinstance(document, dict) else None
    return document


def items(document: Any, *keys: str) -> list[Any]:
    found = lookup(document, *keys)
    return found if isinstance(found, list) else []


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
