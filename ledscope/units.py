"""Quantities and names as people type and read them."""

import re
from collections.abc import Iterable
from fractions import Fraction

from ledscope.errors import LedscopeError

_NUMBER = r"([-+]?(?:\d{1,20}(?:[.,]\d{0,20})?|\.\d{1,20})(?:e[-+]?\d{1,2})?)"
_TIME_UNITS = {"s": 0, "ms": -3, "us": -6, "µs": -6, "μs": -6, "ns": -9, "ps": -12}
_MULTIPLES = {"": 1, "r": 1, "k": 10**3, "m": 10**6, "g": 10**9}
# Controls, and the marks that reorder or break a line of text.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def _fraction(number: str) -> Fraction:
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", number):
        raise LedscopeError(
            f"'{number}' could be a decimal comma or a thousands mark: "
            f"write {number.replace(',', '.')} or {number.replace(',', '')}"
        )
    return Fraction(number.replace(",", "."))


def parse_time(text: str) -> Fraction:
    """Seconds from `12.5ms`. A bare number is seconds."""
    match = re.fullmatch(_NUMBER + r"\s*([mnpuµμ]?s)?", text.strip().lower())
    if not match:
        raise LedscopeError(f"'{text}' is not a time: write it like 12.5ms, 40us or 2s")
    return _fraction(match[1]) * Fraction(10) ** _TIME_UNITS[match[2] or "s"]


def parse_rate(text: str) -> Fraction:
    """Hertz from `24MHz`, `400k` or `1e6`. As in sigrok, `m` is mega in either case."""
    match = re.fullmatch(_NUMBER + r"\s*([kmg]?)\s*(?:hz|sa?/s|sps)?", text.strip().lower())
    if not match or _fraction(match[1]) <= 0:
        raise LedscopeError(f"'{text}' is not a rate: write it like 24MHz or 400kHz")
    return _fraction(match[1]) * _MULTIPLES[match[2]]


def parse_ohms(text: str) -> float:
    """Ohms from `3.3k`, `3k3`, `750R` or `3300`."""
    bare = re.sub(r"\s*(ω|ohms?)$", "", text.strip().lower())
    bare = re.sub(r"^(\d+)([rk])(\d+)$", r"\1.\3\2", bare)
    match = re.fullmatch(_NUMBER + r"\s*([rkm]?)", bare)
    if not match or _fraction(match[1]) <= 0:
        raise LedscopeError(f"'{text}' is not a resistance: write it like 3.3k, 3k3 or 750")
    return float(_fraction(match[1]) * _MULTIPLES[match[2]])


def parse_volts(text: str) -> float:
    """Volts from `1.65`, `900mV` or `1V8`."""
    bare = re.sub(r"^(\d+)v(\d+)$", r"\1.\2", text.strip().lower())
    match = re.fullmatch(_NUMBER + r"\s*(m?v)?", bare)
    if not match:
        raise LedscopeError(f"'{text}' is not a voltage: write it like 1.65 or 900mV")
    return float(_fraction(match[1]) / (1000 if match[2] == "mv" else 1))


def _scaled(value: float, units: Iterable[tuple[float, str]], digits: int) -> str:
    value = float(f"{value:.{digits}g}")
    steps = list(units)
    scale, unit = next((step for step in steps if abs(value) >= step[0]), steps[-1])
    return f"{value / scale:.{max(digits, 6)}g} {unit}"


def show_time(seconds: float, digits: int = 4) -> str:
    """A duration in the unit that suits it: `1.25 us`."""
    if seconds == 0:
        return "0 s"
    return _scaled(seconds, [(1, "s"), (1e-3, "ms"), (1e-6, "us"), (1e-9, "ns")], digits)


def show_hertz(hertz: float, digits: int = 4) -> str:
    return _scaled(hertz, [(1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz"), (1, "Hz")], digits)


def show_ohms(ohms: float) -> str:
    return _scaled(ohms, [(1e6, "Mohm"), (1e3, "kohm"), (1, "ohm")], 4)


def show_percent(share: float) -> str:
    """Three digits, but never `100 %` for a share that falls short of one."""
    digits = 5 if 0.9995 <= share < 1 else 3
    return f"{share * 100:.{digits}g} %"


def show_count(count: int, noun: str) -> str:
    plural = "es" if noun.endswith("ch") else "s"
    return f"{count:,} {noun}{'' if count == 1 else plural}"


def runs_of(numbers: Iterable[int]) -> list[range]:
    """Neighbouring numbers, taken together."""
    runs: list[range] = []
    for number in sorted(set(numbers)):
        first = runs.pop().start if runs and runs[-1].stop == number else number
        runs.append(range(first, number + 1))
    return runs


def show_ranges(numbers: Iterable[int], prefix: str = "", most: int = 8) -> str:
    """`OUT1-3, 7` for 1, 2, 3 and 7."""
    runs = runs_of(numbers)
    words = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:most]]
    rest = sum(map(len, runs[most:]))
    return prefix + ", ".join(words) + (f" and {rest} more" if rest else "")


def printable(text: str) -> str:
    """A user's text with anything that could steer a terminal spelt out."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)
