"""Works out from its first lines how a table of levels or volts is laid out, whoever made it."""

import re
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from ledscope.capture.base import Channel
from ledscope.capture.text import (
    SEPARATORS,
    SPREADSHEET_ERROR,
    TextFile,
    cells,
    heading_key,
    is_comment,
)
from ledscope.capture.waveforms.csv_headings import (
    Headings,
    beside_settings,
    is_units_row,
    read_headings,
    time_column,
    without_unit,
)
from ledscope.capture.waveforms.rows import check_channels
from ledscope.capture.waveforms.settings import stated_rate
from ledscope.errors import LedscopeError

_DECIMAL = r"[-+\u2212]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:e[-+]?[0-9]+)?"
NUMBER = re.compile(rf"({_DECIMAL})\s?([mnpuµμ]?[sv])?", re.IGNORECASE)
DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}[T ]?[0-9]{2}:[0-9:.,]+(?:Z|[-+][0-9:]+)?", re.I)
LEVEL = re.compile(r"[01](?:[.,]0*)?(?:e[-+]?0+)?|[xz]|true|false", re.IGNORECASE)
WORD = re.compile(r"[0-9]{1,19}|(?:0x|[0-9])[0-9a-f]{1,16}|[0-9a-f]{2,16}|x", re.IGNORECASE)
OVER_RANGE = re.compile(r"[-+]?(?:∞|inf|infinity)", re.IGNORECASE)
_SIGROK, _WAVEFORMS, _VIVADO = "sigrok CSV", "WaveForms CSV", "Vivado ILA CSV"
_WRITERS = {
    "dsview|libsigrok4dsl": "DSView CSV",
    "libsigrok": _SIGROK,
    "digilent waveforms": _WAVEFORMS,
    "sample in buffer": _VIVADO,
}
_ROWS = 400  # the layout is judged from this many rows
_LONGEST_VALUE = 64  # characters; a longer cell is text
STRAY_NUMBERS = 3  # with this many numbers besides 0 and 1, a column does not hold levels


class ValueColumn(NamedTuple):
    place: int  # in a row
    channel: Channel
    volts: float | None = None  # in one of its units; 0 for another quantity, None if unstated


class TimeColumn(NamedTuple):
    place: int
    unit: Fraction | None  # in seconds, where the file says
    counts: bool  # it holds sample numbers
    dated: bool


@dataclass
class TableLayout:
    format: str
    separator: str
    first: int  # the line after the headings
    width: int  # cells in a row
    time: TimeColumn | None
    rate: Fraction | None
    start: Fraction  # the time of sample 0 in seconds, for tables that count samples
    logic: list[ValueColumn]
    analogue: list[ValueColumn]
    others: list[str]  # the names of the columns that hold neither
    hexadecimal: bool = False  # with or without 0x
    packed: bool = False  # the only logic column holds a word with a bit for each channel

    @property
    def from_sigrok(self) -> bool:
        """sigrok's time column counts whole units, and adds up a truncated sample period."""
        return self.format == _SIGROK

    @property
    def may_hold_words(self) -> bool:
        """Whether the program that wrote it can put a whole bus into one column."""
        return self.format in (_WAVEFORMS, _VIVADO)


class _TableTop(NamedTuple):
    headings: Headings
    first: int  # the line after the headings
    body: list[list[str]]  # the first rows of numbers


def find_layout(text: TextFile) -> TableLayout | None:
    """None if this is not a table of numbers."""
    lines, notes = _first_lines(text)
    format = next((name for sign, name in _WRITERS.items() if re.search(sign, notes, re.I)), "CSV")
    separator = _separator([line for _, line in lines[:100]])
    rows = [_split(line, separator) for _, line in lines]
    numbers = [number for number, _ in lines]
    top = _top_with_settings(rows, numbers) or _top(text, rows, numbers, separator, notes)
    if top is None:
        return None
    headings = top.headings
    headings.ignored |= _spare_columns(headings, top.body)
    width = len(headings.names) or max(map(len, top.body[:20]))
    check_channels(text.path, width - 1 - len(headings.ignored))
    columns = [[row[index] for row in top.body if index < len(row)] for index in range(width)]
    time = _choose_time(headings, columns)
    stated = re.search(r"sample ?rate:[ \t]*([0-9][0-9.,e+]* ?[kmg]?hz)", notes, re.IGNORECASE)
    rate = stated_rate(stated[1]) if stated else None
    if headings.step and (time is None or time.counts):
        rate = 1 / headings.step
    layout = TableLayout(
        format, separator, top.first, width, time, rate, headings.start, [], [], []
    )
    _sort_columns(text, layout, headings, columns, notes)
    _check_columns(text, layout, bool(headings.names))
    return layout


def _spare_columns(headings: Headings, body: list[list[str]]) -> set[int]:
    """Some oscilloscopes put a table for each channel side by side, each with the same times."""
    names, time = headings.names, time_column(headings.names)

    def column(place: int) -> list[str]:
        return ["".join(row[place : place + 1]) for row in body]

    if time is None or names.count(names[time]) < 2:
        return set()
    return {
        place
        for place, name in enumerate(names)
        if place > time and (column(place) == column(time) if name else not any(column(place)))
    }


def _first_lines(text: TextFile) -> tuple[list[tuple[int, str]], str]:
    """The first rows with their line numbers, and the text that may describe the file."""
    lines = [(number, line) for number, line in enumerate(text.head, 1) if line.strip(' \t,;|"')]
    comments = [line for _, line in lines if is_comment(line)]
    # numpy writes its headings after `# `.
    lines = [
        (number, line.lstrip("# ") if _is_commented_heading(line) else line)
        for number, line in lines
        if _is_commented_heading(line) or not is_comment(line)
    ][:_ROWS]
    return lines, "\n".join(line[:4096] for line in comments + [line for _, line in lines[:30]])


def _is_commented_heading(line: str) -> bool:
    return re.match(r"# ?time ?(?:[\[(]\w+[\])])?[,;\t] ?[a-z]", line, re.IGNORECASE) is not None


def _separator(lines: list[str]) -> str:
    """The one that splits the most lines into numbers or headings."""

    def fits(row: list[str]) -> bool:
        return len(row) > 1 and (_is_data(row) or time_column(row) is not None)

    counts = {mark: sum(fits(_split(line, mark)) for line in lines) for mark in SEPARATORS + " "}
    counts[" "] -= counts[" "] // 2  # splitting at spaces also splits at tabs, so it must do better
    return max(counts, key=counts.__getitem__)


def _split(line: str, separator: str) -> list[str]:
    """A row's cells, without the empty ones at its end."""
    if separator == " ":  # `Time [s]` and `5 ms` are one cell each
        line = re.sub(r"(?<=\w)\s+(?=[\[(])|(?<=[0-9]) (?=[mun]?[sV]\b)", "", line[:4096])
    row = cells(line, separator)
    while row and not row[-1]:
        row.pop()
    return row


def _top_with_settings(rows: list[list[str]], numbers: list[int]) -> _TableTop | None:
    for index in range(min(len(rows), 10)):  # there may be a title
        if found := beside_settings(rows[index:]):
            headings, first = found[0], index + found[1]
            if first < len(rows) and _is_data(rows[first][3:5]):
                return _TableTop(headings, numbers[first], rows[first:])
    return None


def _top(
    text: TextFile, rows: list[list[str]], numbers: list[int], separator: str, notes: str
) -> _TableTop | None:
    """Find the headings above the first row of numbers."""
    data = _data_rows(rows, notes)
    above = rows[: data[0]] if data else rows
    body = [rows[index] for index in data]
    width = max(map(len, body[:20]), default=0)
    names = _names_above_units(above, width)
    if above and body and is_units_row(above[-1], names) and not _listed_names(notes):
        return _TableTop(read_headings(names, above[-1], notes), numbers[len(above) - 1] + 1, body)
    timed = _time_heading_row(above, width)
    if not data:
        if timed is not None and all(map(is_units_row, rows[timed + 1 :])):
            raise LedscopeError(f"{text.path} has headings but no rows: export it again")
        return None
    mostly_numbers = len(data) >= 2 and 2 * len(data) > len(rows) - data[0]
    if timed is None and not mostly_numbers:
        return None
    top = data[0] - 1 if timed is None else timed
    headings = read_headings(rows[top] if top >= 0 else [], [], notes)
    if timed is not None or len(headings.names) == width:
        return _TableTop(headings, numbers[top] + 1, body)
    if separator == " " and top >= 0:
        return None
    return _TableTop(read_headings([], [], notes), numbers[data[0]], body)


def _names_above_units(rows: list[list[str]], width: int) -> list[str]:
    """A file with no such row may have a setting there, like `Horizontal Scale,0.001`."""
    if len(rows) < 2 or len(rows[-2]) < width:
        return [""] * width
    setting = any(NUMBER.fullmatch(cell) and not cell.isdecimal() for cell in rows[-2])
    return [""] * width if setting else rows[-2]


def _data_rows(rows: list[list[str]], notes: str) -> list[int]:
    """The indices of the rows that hold samples."""
    data = [index for index, row in enumerate(rows) if _is_data(row)]
    if data and rows[data[0]] == _listed_names(notes):  # headings that are channel numbers
        del data[0]
    if any(len(rows[index]) > 1 for index in data):
        # A lone number above the rows is a title, unless it is a time with no readings yet.
        first = next(index for index in data if len(rows[index]) > 1)
        while first - 1 in data and not rows[first - 1][0].isdecimal():
            first -= 1
        return [index for index in data if index >= first]
    return data


def _time_heading_row(rows: list[list[str]], width: int) -> int | None:
    """The index of the last row that has a heading for time, and is not merely a setting."""
    timed = [i for i, row in enumerate(rows) if len(row) > 1 and time_column(row) is not None]
    if not timed or len(rows[timed[-1]]) != width == len(rows[-1]):
        return None
    return timed[-1]


def _is_data(row: list[str]) -> bool:
    """Whether every cell is a value, or most are and the first is a number or date."""
    if not row or any(len(cell) > _LONGEST_VALUE for cell in row):
        return False
    numeric = [
        any(kind.fullmatch(cell) for kind in (NUMBER, DATE, SPREADSHEET_ERROR, OVER_RANGE))
        for cell in row
    ]
    values = sum(
        number or bool(LEVEL.fullmatch(cell) or WORD.fullmatch(cell))
        for number, cell in zip(numeric, row, strict=True)
    )
    filled = sum(map(bool, row))
    return any(numeric) and (values == filled or (numeric[0] and values > max(1, filled // 2)))


def _choose_time(headings: Headings, columns: list[list[str]]) -> TimeColumn | None:
    place = time_column(headings.names) if headings.time is None else headings.time
    if place is not None and headings.time is None:
        column, key = columns[place], heading_key(headings.names[place])
        could_name_a_channel = key in ("t", "ts", "xs", "ins", "sample")
        if could_name_a_channel and len(column) > 2 and all(map(LEVEL.fullmatch, column)):
            place = None
    if place is None and len(columns) > 1 and _rises(columns[0]):
        place = 0
    if place is None:
        return None
    first = next(iter(columns[place]), "")
    unit = headings.time_unit(place)
    if unit is None and (match := NUMBER.fullmatch(first)) and match[2]:
        unit = Fraction(1)  # each cell has its own
    numbered = unit is None and headings.step and all(map(str.isdecimal, columns[place]))
    counts = headings.counts_samples(place) or bool(numbered)
    return TimeColumn(place, unit, counts, DATE.fullmatch(first) is not None)


def _rises(column: list[str]) -> bool:
    """Whether a column's values mostly increase, which marks it as the time."""
    column = [cell for cell in column if not SPREADSHEET_ERROR.fullmatch(cell)]
    if all(map(DATE.fullmatch, column)):
        return True
    numbers = [match for cell in column if (match := NUMBER.fullmatch(cell))]
    if all(map(LEVEL.fullmatch, column)) or len(numbers) < len(column):
        return False
    if units := {match[2][-1].lower() for match in numbers if match[2]}:
        return units == {"s"}
    values = [float(match[1].replace(",", ".").replace("\u2212", "-")) for match in numbers]
    steps = [later - earlier for earlier, later in pairwise(values)]
    # Noise on a voltage rises half the time too, but also falls.
    rising, falling = sum(step > 0 for step in steps), sum(step < 0 for step in steps)
    return 2 * rising > len(steps) and 4 * falling <= rising + 1


def _sort_columns(
    text: TextFile, layout: TableLayout, headings: Headings, columns: list[list[str]], notes: str
) -> None:
    """Fill in which columns hold levels and which volts. Logic channels are numbered first."""
    skipped = headings.ignored | ({layout.time.place} if layout.time else set())
    places = [place for place in range(layout.width) if place not in skipped]
    names = _channel_names(headings, places, notes)
    if len(places) == 1 and _is_packed(text, names[0], columns[places[0]], notes):
        layout.logic = [ValueColumn(places[0], Channel(0, names[0] or "D0"))]
        layout.packed, layout.hexadecimal = True, "hex" in names[0].lower()
        return
    analogue = []
    for number, (place, name) in enumerate(zip(places, names, strict=True)):
        volts = headings.volts(place)
        # Bare 0 and 1 are levels, even under a heading of volts.
        if _holds_levels(columns[place]) and (volts is None or {*columns[place]} <= {"0", "1"}):
            layout.logic.append(
                ValueColumn(place, Channel(len(layout.logic), name or f"D{number}"), volts)
            )
        elif _holds_numbers(columns[place]) or (volts and not any(columns[place])):
            analogue.append((place, without_unit(name) or f"CH{number + 1}", volts))
        else:
            layout.others.append(name or f"D{number}")
    layout.analogue = [
        ValueColumn(place, Channel(bit, name), volts)
        for bit, (place, name, volts) in enumerate(analogue, len(layout.logic))
    ]


def _check_columns(text: TextFile, layout: TableLayout, headed: bool) -> None:
    check_channels(text.path, len(layout.logic) + len(layout.analogue))
    if not headed and (layout.others or (layout.logic and layout.analogue)):
        raise LedscopeError(
            f"{text.path} has no headings, and its columns are of different kinds: "
            "export it again with column headings"
        )
    if not layout.logic and not layout.analogue:
        raise LedscopeError(
            f"{text.path} has no column of logic levels or of volts: export the bus's channels"
        )


def _channel_names(headings: Headings, places: list[int], notes: str) -> list[str]:
    """sigrok heads its columns with their unit, and names them in a comment."""
    names = [headings.names[place] for place in places] if headings.names else []
    listed = _listed_names(notes)
    if not names or "logic" in map(str.lower, names) or (listed and is_units_row(names)):
        names = listed
    return [*names, *[""] * len(places)][: len(places)]


def _listed_names(notes: str) -> list[str]:
    listed = re.search(r"channels \([0-9/]+\):(.*)", notes, re.IGNORECASE)
    if not listed:
        return []
    return [name.strip(' "') for name in re.split("[,;\t|]", listed[1].rstrip(',;\t| "'))]


def _is_packed(text: TextFile, name: str, column: list[str], notes: str) -> bool:
    """Whether a table's only column of values holds all the channels, as the bits of a number."""
    packed = all(map(WORD.fullmatch, column)) and (
        re.search("raw data", notes, re.IGNORECASE) is not None
        or re.match(r"data|value|d[07]d[07]$", heading_key(name)) is not None
        or (not _holds_levels(column) and any(cell.lower().startswith("0x") for cell in column))
    )
    if packed and re.search("bin|ascii", name, re.IGNORECASE):
        raise LedscopeError(
            f"{text.path} packs its channels into binary or ASCII words: "
            "export a column for each channel"
        )
    return packed


def _holds_levels(column: list[str]) -> bool:
    """Whether a column is of 0 and 1. A few other cells are reported later, as bad rows."""
    if not any(column):
        return False
    odd = [cell for cell in column if cell and not LEVEL.fullmatch(cell)]
    numbers = sum(map(bool, map(NUMBER.fullmatch, odd)))
    return 2 * len(odd) <= len(column) and numbers < STRAY_NUMBERS


def _holds_numbers(column: list[str]) -> bool:
    filled = [cell for cell in column if cell]
    numbers = sum(bool(NUMBER.fullmatch(cell) or OVER_RANGE.fullmatch(cell)) for cell in filled)
    return 2 * numbers > len(filled)
