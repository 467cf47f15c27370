"""What the rows above a table's numbers say: its columns' names and units, and its time base."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from ledscope.capture.text import heading_key, seconds_in

_TIME = re.compile(r"(?:time(?:stamp)?|t(?=.?s$)|x(?=.?s$)|(?=in.?s$)|(?=.*seconds))(?:in)?(.*)|t")
_SAMPLE = re.compile(r"samples?(?:number|index|no|inbuffer)?|samplenum")
_VOLTS = re.compile(r"(m|milli|[uµμ]|)(?:v|volts?|voltage)(?:dc)?")
_VOLTS_IN_NAME = re.compile(r"(.*?\S)(?:\s*[(\[](m?V)[)\]]|\s+in (m?V)|(?<=CH\d)(V))", re.I)
_OTHER_UNIT_IN_NAME = re.compile(r".*[(\[](?:[muµ]?[AW]|dB\w*|°?C|%|Hz)[)\]]")
_OTHER_UNITS = re.compile(
    r"|[muµ]?[aw]|amp(?:ere)?s?|watts?|db\w*|value|logic|bits?|bool|digital|level|sequence"
    r"|(?:radix)?(?:hex|binary|octal|(?:un)?signed|ascii)"
)
# Rigol puts the time base after its headings, and Vivado has two columns of its own.
_TIME_BASE = re.compile(r"start|increment|t0\s*=.*|tinc\s*=.*", re.IGNORECASE)
_BOOKKEEPING = ("sampleinwindow", "trigger")
_NUMBER = r"([-+]?[0-9]{1,18}(?:[.,][0-9]{1,30})?(?:e[-+]?[0-9]{1,2})?) ?([munpµ]?s\b)?"
_STEP = r"(?:tinc|(?:sampl(?:e|ing)|time) (?:interval|period))[\s\"]*[:=,;\t|][\s\",;|]*(?:ch\d:)?"


@dataclass
class Headings:
    names: list[str] = field(default_factory=list)  # of every column; empty if there are none
    units: list[str] = field(default_factory=list)  # from a row of units, where there is one
    ignored: set[int] = field(default_factory=set)  # columns that hold no channel
    time: int | None = None  # the column, where the layout itself says
    step: Fraction | None = None  # seconds between rows, where that is stated
    start: Fraction = Fraction(0)  # the time of sample 0, in seconds

    def unit(self, column: int) -> str:
        return self.units[column] if column < len(self.units) else ""

    def time_unit(self, column: int) -> Fraction | None:
        """In seconds. None if neither the heading nor the row of units gives one."""
        match = _TIME.fullmatch(heading_key(self.names[column])) if self.names else None
        return seconds_in(self.unit(column)) or (seconds_in(match[1] or "") if match else None)

    def counts_samples(self, column: int) -> bool:
        named = bool(self.names) and _SAMPLE.fullmatch(heading_key(self.names[column]))
        return bool(named) or heading_key(self.unit(column)) == "sequence"

    def volts(self, column: int) -> float | None:
        """The volts in one unit of a column: 0 for a unit of something else, None if unstated."""
        name = self.names[column] if self.names else ""
        unit = self.unit(column)
        if match := _VOLTS_IN_NAME.fullmatch(name):
            unit = match[2] or match[3] or match[4]
        if match := _VOLTS.fullmatch(heading_key(unit)):
            return {"": 1, "m": 1e-3, "milli": 1e-3}.get(match[1], 1e-6)
        other = _OTHER_UNIT_IN_NAME.fullmatch(name) or re.match(r"\W*m?(?:a|w|db)", unit.lower())
        return 0 if other else None


def without_unit(name: str) -> str:
    """`CH1` for `CH1 (V)`."""
    match = _VOLTS_IN_NAME.fullmatch(name)
    return match[1] if match else name


def time_column(names: Sequence[str]) -> int | None:
    keys = [heading_key(name[:100]) for name in names]
    for index, key in enumerate(keys):
        if key and (match := _TIME.fullmatch(key)) and (not match[1] or seconds_in(match[1])):
            return index
    return next((index for index, key in enumerate(keys) if _SAMPLE.fullmatch(key)), None)


def is_units_row(row: list[str], above: Sequence[str] = ()) -> bool:
    """Such as `Second,Volt,Volt`, `(ms),(V),(mV)`, or Vivado's row of radixes."""
    keys = [heading_key(cell[:100]) for cell in row]
    if "increment" in map(heading_key, above):  # Rigol's time base follows the units
        return True
    telling = [seconds_in(key) or _VOLTS.fullmatch(key) or key.startswith("radix") for key in keys]
    time = time_column(above)
    if time is not None and len(above) >= len(row) > time and telling[time]:
        return True
    return any(telling) and all(
        tells or _OTHER_UNITS.fullmatch(key) for tells, key in zip(telling, keys, strict=True)
    )


def read_headings(names: list[str], units: list[str], notes: str) -> Headings:
    headings = Headings(list(names), units)
    while headings.names and _TIME_BASE.fullmatch(headings.names[-1]):
        headings.names.pop()
    keys = [heading_key(name) for name in names]
    if "sampleinbuffer" in keys:
        headings.ignored = {keys.index(key) for key in _BOOKKEEPING if key in keys}
    for index, unit in enumerate(units[: len(headings.names)]):
        if headings.time is None and (seconds_in(unit) or heading_key(unit) == "sequence"):
            headings.time = index
    stated = dict(zip(keys, units, strict=False))
    step = _seconds("^", stated.get("increment", "")) or _seconds(_STEP, notes)
    if step and Fraction(1, 10**12) <= step <= 1000:
        start = _seconds("^", stated.get("start", "")) or _seconds(r"\bt0\s*=\s*", notes)
        headings.step, headings.start = step, start if abs(start) < 10**6 else Fraction(0)
    return headings


def _seconds(before: str, text: str) -> Fraction:
    """The time that follows the pattern `before`, or 0."""
    match = re.search(before + _NUMBER, text, re.IGNORECASE)
    if not match:
        return Fraction(0)
    return Fraction(match[1].replace(",", ".")) * (seconds_in(match[2] or "s") or 1)


def beside_settings(rows: list[list[str]]) -> tuple[Headings, int] | None:
    """For tables that begin with three columns of settings: the headings, and the rows they take.

    Older Siglent models head the other columns. Tektronix does not, and repeats all the columns
    for each channel.
    """
    if len(rows[0]) < 5 or heading_key(rows[0][0]) != "recordlength":
        return None
    if heading_key(rows[0][3]) == "source" and len(rows) > 1:
        return Headings(rows[0], rows[1], {0, 1, 2}, time=3), 2
    width = (len(rows[0]) + 1) // 6 * 6 - 1
    headings = Headings([""] * width, [""] * width, set(range(width)), time=3)
    headings.units[3] = "s"
    for column in range(4, width, 6):
        pairs = (row[column - 4 : column - 2] for row in rows[:40] if len(row) > column)
        settings = {heading_key(key): value for key, value in pairs}
        headings.ignored.discard(column)
        headings.names[column] = settings.get("source", "")
        headings.units[column] = settings.get("verticalunits", "V")
    return headings, 0
