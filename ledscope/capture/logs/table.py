"""Exported tables of decoded traffic: their headings, times and numbers."""

import re
from collections.abc import Callable
from datetime import UTC, datetime
from decimal import Decimal
from fractions import Fraction

from ledscope.capture.base import Clock
from ledscope.capture.text import SEPARATORS, BadLine, TextFile, cells, heading_key, quote
from ledscope.errors import LedscopeError

NANOSECONDS = Clock(Fraction(1, 10**9))
HEX_AGAIN = "set the analyser's display radix to hexadecimal and export again"

_SECONDS = re.compile(
    r"[-+]?(?:[0-9]{1,18}\.?[0-9]{0,30}|\.[0-9]{1,30})(?:e[-+]?[0-9]{1,3})?", re.I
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

    def __init__(self, text: TextFile, *needed: str) -> None:
        self.text = text
        self._origin: datetime | None = None
        self._latest: dict[str, int] = {}
        self._lines: dict[str, tuple[bool, bool]] = {}
        self._prefixed = False  # the last value began with 0x or 0b
        self._digits_only: bool | None = None
        for self._line, line in enumerate(text.head, 1):
            for self.separator in SEPARATORS:
                self.headings = cells(line, self.separator)
                self.keys = [
                    next(filter(key.startswith, needed), key)
                    for key in map(heading_key, self.headings)
                ]
                if all(self.keys.count(need) == 1 for need in needed):
                    return
        raise LedscopeError(
            f"{text.path} lacks some of its columns, or has them twice: export it again"
        )

    def each_row(self, take: Callable[[LogRow], None], rest: str | None = None) -> None:
        """Hand over each row by heading. The column `rest` may hold separators, unquoted."""
        width = len(self.keys)

        def split(_number: int, line: str) -> None:
            row = cells(line, self.separator)
            if not any(row) or row == self.headings:
                return
            if any(row[width:]):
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
        tick = self._since_first(cell) if ":" in cell else nanoseconds(cell)
        if tick < self._latest.get(bus, tick):
            raise BadLine("time runs backwards: sort the rows by time, or export them again")
        self._latest[bus] = tick
        return tick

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


def nanoseconds(cell: str, per_unit: int = 10**9) -> int:
    number = cell.replace(",", ".").replace("\u2212", "-")
    if not _SECONDS.fullmatch(number) or abs(ticks := Decimal(number) * per_unit) >= 1 << 62:
        raise BadLine(f"{quote(cell)} is not a time: correct it, or export the table again")
    return round(ticks)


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
