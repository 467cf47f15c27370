"""Exported tables of decoded traffic: their headings, times and numbers."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from fractions import Fraction

from ledscope.capture.base import Clock
from ledscope.capture.text import (
    SEPARATORS,
    BadLine,
    TextFile,
    cells,
    heading_key,
    is_comment,
    quote,
    seconds_in,
)
from ledscope.errors import LedscopeError

NANOSECONDS = Clock(Fraction(1, 10**9))
HEX_AGAIN = "set the analyser's display radix to hexadecimal and export again"

_TIME = re.compile(
    r"([-+]?(?:[0-9]{1,18}\.?[0-9]{0,30}|\.[0-9]{1,30})(?:e[-+]?[0-9]{1,3})?)\s?(\w?s)?", re.I
)
_DATE = re.compile(r"([0-9-]{10}[T ][0-9:]{8})(\.[0-9]{1,30})?(Z|[-+][0-9:]{2,5})?", re.IGNORECASE)
_VALUE = re.compile(r"(?:.*\()?(?:0x([0-9a-f]{1,16})|0b([01 ]{1,90}))\)?|([0-9]{1,19})", re.I)
# Spreadsheets translate true and false.
_ANSWERS = dict.fromkeys(("ack", "1", "true", "wahr", "vrai", "verdadero", "vero", "waar"), True)
_ANSWERS |= dict.fromkeys(("nak", "nack", "0", "false", "falsch", "faux", "falso", "onwaar"), False)

LogRow = dict[str, str]


class LogTable:
    """A table of decoded traffic, whose cells are looked up by their heading's `heading_key`.

    The heading row is the first to have, for each of `needed`, one heading that begins with it.
    Such a column's key is the `needed` text itself, so that `Time [s]` is found as `time`.
    """

    def __init__(self, text: TextFile, *needed: str, assumed: Sequence[str] = ()) -> None:
        """`assumed` are the headings of a table that may have been pasted without them."""
        self.text = text
        self._origin: datetime | None = None
        self._latest: dict[str, int] = {}
        self._lines: dict[str, tuple[bool, bool]] = {}
        self._prefixed = False  # the last value began with 0x or 0b
        self._digits_only: bool | None = None
        if not self._find_headings(needed) and not self._assume_headings(assumed):
            raise LedscopeError(
                f"{text.path} lacks some of its columns, or has them twice: export it again"
            )
        self._unit = self._time_unit()

    def _find_headings(self, needed: Sequence[str]) -> bool:
        for number, line in enumerate(self.text.head, 1):
            for separator in SEPARATORS:
                self._line, self.separator = number, separator
                self.headings = cells(line, separator)
                self.keys = [
                    next(filter(key.startswith, needed), key)
                    for key in map(heading_key, self.headings)
                ]
                if all(self.keys.count(need) == 1 for need in needed):
                    while not self.keys[-1]:
                        self.keys.pop()
                    return True
        return False

    def _assume_headings(self, keys: Sequence[str]) -> bool:
        """The table then begins at the first row that has enough cells, and ends in a value."""
        for number, line in enumerate(self.text.head if keys else ()):
            for separator in SEPARATORS[::-1]:  # a comma last, as it may be a decimal comma
                self._line, self.separator = number, separator
                row = cells(line, separator)
                if len(row) >= len(keys) and re.search(r"\+ |: ?\S", row[len(keys) - 1]):
                    self.headings, self.keys = list(keys), list(keys)
                    return True
        return False

    def _time_unit(self) -> Fraction:
        """From the time's heading or from a row of units under it, which is then skipped."""
        place = next((n for n, key in enumerate(self.keys) if key in ("time", "starttime")), None)
        if place is None:
            return Fraction(1)
        for number, line in enumerate(self.text.head[self._line :], self._line + 1):
            if any(row := cells(line, self.separator)):
                if unit := seconds_in("".join(row[place : place + 1])):
                    self._line = number
                    return unit
                break
        return seconds_in(heading_key(self.headings[place]).partition("time")[2]) or Fraction(1)

    def each_row(self, take: Callable[[LogRow], None], rest: str | None = None) -> None:
        """Hand over each row by heading. The column `rest` may hold separators, unquoted."""
        width = len(self.keys)

        def split(_number: int, line: str) -> None:
            row = cells(line, self.separator)
            if not any(row) or row == self.headings or is_comment(line):
                return
            while len(row) > width and not row[-1]:
                row.pop()
            if len(row) > width:
                if rest not in self.keys[-1:]:
                    raise BadLine(
                        f"it has {len(row)} cells where {width} belong: correct it, or {HEX_AGAIN}"
                    )
                row[width - 1] = self.separator.join(row[width - 1 :])
            take(dict(zip(self.keys, row + [""] * width, strict=False)))

        self.text.each_line(split, self._line + 1)
        if self._digits_only:
            raise LedscopeError(
                f"{self.text.path} has only single digits as values, which could be decimal or "
                f"ASCII: {HEX_AGAIN}"
            )

    def time(self, cell: str, bus: str = "") -> int:
        """A time cell in nanoseconds. It must not run backwards, and dates count from the first."""
        tick = self._since_first(cell) if ":" in cell else self.duration(cell)
        if tick < self._latest.get(bus, tick):
            raise BadLine("time runs backwards: sort the rows by time, or export them again")
        self._latest[bus] = tick
        return tick

    def duration(self, cell: str) -> int:
        """A cell in nanoseconds. Unless it has its own unit, it has that of the time column."""
        return nanoseconds(cell, self._unit)

    def _since_first(self, cell: str) -> int:
        match = _DATE.fullmatch(cell.replace(",", "."))
        try:
            moment = datetime.fromisoformat((match[1] + (match[3] or "")).upper() if match else "")
        except ValueError:
            raise BadLine(f"{quote(cell)} is not a time: export the table again") from None
        assert match is not None
        moment = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
        fraction = nanoseconds(match[2] or "0")
        if self._origin is None:
            self._origin, self._fraction = moment, fraction
        return nanoseconds(str((moment - self._origin).total_seconds())) + fraction - self._fraction

    def bits(self, cell: str) -> str:
        """A word's bits, at the width that its digits show and never under eight for hex."""
        match = _VALUE.fullmatch(cell[-120:])
        if not match and (len(cell) > 16 or cell.lower().startswith("0x")):
            raise BadLine(f"{quote(cell)} is not a number: correct it, or {HEX_AGAIN}")
        if not match:
            raise BadLine(
                f"{quote(cell)} is not a number. An export in the ASCII radix loses the bytes "
                f"that it cannot print: {HEX_AGAIN}"
            )
        self._digits_only = len(cell) == 1 and self._digits_only is not False
        if self.text.at_cut and (len(match[1]) == 1 if match[1] else match[3] and self._prefixed):
            raise BadLine("half a byte")
        self._prefixed = not match[3]
        if match[1]:
            return f"{int(match[1], 16):0{max(8, 4 * len(match[1]))}b}"
        if match[2]:
            return match[2].replace(" ", "") or "0"
        if int(match[3]) > 0xFF:
            raise BadLine(f"the decimal value {cell} does not show its width: {HEX_AGAIN}")
        return f"{int(match[3]):08b}"

    def spi_bits(self, mosi: str, miso: str, bus: str = "") -> tuple[str, str]:
        """The bits on each SPI data line, empty for one that was not captured."""
        present = (bool(mosi), bool(miso))
        if not any(present) or self._lines.setdefault(bus, present) != present:
            raise BadLine(f"a value is missing, or is a space in the ASCII radix: {HEX_AGAIN}")
        return mosi and self.bits(mosi), miso and self.bits(miso)

    def byte(self, cell: str) -> int:
        if (value := int(self.bits(cell), 2)) > 0xFF:
            raise BadLine(f"{quote(cell)} is more than a byte: correct it, or {HEX_AGAIN}")
        return value


def _plain(cell: str) -> str:
    return cell.replace(",", ".").replace("\u2212", "-")


def nanoseconds(cell: str, unit: Fraction = Fraction(1)) -> int:
    """A time such as `0.1` or `100 ms`. `unit` is the seconds in one of a bare number."""
    match = _TIME.fullmatch(_plain(cell))
    scale = (seconds_in(match[2]) if match[2] else unit) if match else None
    if match and scale:
        ticks = Decimal(match[1]) * (scale.numerator * 10**9) / scale.denominator
        if abs(ticks) < 1 << 62:
            return round(ticks)
    raise BadLine(f"{quote(cell)} is not a time: correct it, or export the table again")


def answer(cell: str) -> bool | None:
    """Whether a byte was acknowledged; None if its ninth clock never came."""
    if cell.lower().startswith("missing"):
        return None
    if cell.lower() not in _ANSWERS:
        raise BadLine(f"{quote(cell)} is neither yes nor no: correct it, or export the table again")
    return _ANSWERS[cell.lower()]


def is_read(cell: str) -> bool:
    if cell.lower() not in ("read", "write", "r", "w"):
        raise BadLine(f"{quote(cell)} is neither Read nor Write: correct it, or export again")
    return cell.lower().startswith("r")
