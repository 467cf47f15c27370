"""Works out from its first lines how a table of levels is laid out, whoever exported it."""

import re
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from ledscope.capture.text import SEPARATORS, TextFile, cells, heading_key
from ledscope.capture.waveforms.dsl import stated_rate
from ledscope.capture.waveforms.rows import check_channels
from ledscope.errors import LedscopeError
from ledscope.units import printable

NUMBER = re.compile(r"[-+−]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:e[-+]?[0-9]+)?", re.I)  # noqa: RUF001
DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}[T ]?[0-9]{2}:[0-9:.,]+(?:Z|[-+][0-9:]+)?", re.I)
LEVEL = re.compile(r"[01](?:[.,]0*)?(?:e[-+]?0+)?|[xz]|true|false", re.IGNORECASE)
WORD = re.compile(r"[0-9]{1,19}|(?:0x|[0-9])[0-9a-f]{1,16}|[0-9a-f]{2,16}|x", re.IGNORECASE)
_UNIT = r"(?:([mnpuµμ]?)s|sec|(milli|micro|nano|pico|)seconds)"
_TIME = re.compile(rf"(?:time(?:stamp)?|t(?=.?s$)|(?=.*seconds))(?:in)?{_UNIT}?|t")
_SAMPLE = re.compile(r"samples?(?:number|index|no)?|samplenum")
_EXPONENTS = {"m": -3, "u": -6, "µ": -6, "μ": -6, "n": -9, "p": -12, "micro": -6}
_WRITERS = {
    "dsview|libsigrok4dsl": "DSView CSV",
    "libsigrok": "sigrok CSV",
    "digilent waveforms": "WaveForms CSV",
}
_ROWS = 400  # the layout is judged from this many rows


@dataclass
class TableLayout:
    format: str
    separator: str
    first: int  # the line after the headings
    width: int  # cells in a row
    time: int | None  # its column
    unit: Fraction | None  # of the time column, where its heading says
    counts: bool  # the time column holds sample numbers
    dated: bool
    rate: Fraction | None
    names: dict[int, str]  # of the columns that hold levels
    hexadecimal: bool  # with or without 0x
    packed: bool  # the only such column holds a word with a bit for each channel


def find_layout(text: TextFile) -> TableLayout | None:
    """None if this is not a table of numbers."""
    lines, notes = _first_lines(text)
    format = next((name for sign, name in _WRITERS.items() if re.search(sign, notes, re.I)), "CSV")
    separator = _separator([line for _, line in lines[:100]])
    rows = [_trimmed(cells(line, separator)) for _, line in lines]
    data = _data_rows(rows, notes)
    timed = _time_heading_row(rows[: data[0]] if data else rows)
    if not data:
        if timed == len(rows) - 1:
            raise LedscopeError(f"{text.path} has headings but no rows: export it again")
        return None
    if timed is None and (2 * len(data) <= len(rows) - data[0] or len(data) < 2):
        return None
    body = [rows[index] for index in data]
    top = data[0] - 1 if timed is None else timed
    if timed is not None and separator == " ":  # `Time [s]` is one heading
        rows[top] = re.sub(r"\s+(?=[\[(])", "", lines[top][1]).split()
    if top >= 0 and (timed is not None or len(rows[top]) == len(body[0])):
        first, headings = lines[top][0] + 1, rows[top]
    elif separator == " " and top >= 0:
        return None
    else:
        first, headings = lines[data[0]][0], []
    layout = _columns(text, headings, body, notes, format)
    layout.separator, layout.first = separator, first
    return layout


def _first_lines(text: TextFile) -> tuple[list[tuple[int, str]], str]:
    """The first rows with their line numbers, and the text that may describe the file."""
    lines = [(number, line) for number, line in enumerate(text.head, 1) if line.strip(' \t,;|"')]
    comments = [line for _, line in lines if _is_comment(line)]
    lines = [entry for entry in lines if not _is_comment(entry[1])][:_ROWS]
    return lines, "\n".join(line[:4096] for line in comments + [line for _, line in lines[:20]])


def _separator(lines: list[str]) -> str:
    """The one that splits the most lines into numbers or headings."""

    def fits(row: list[str]) -> bool:
        return len(row) > 1 and (_is_data(row) or _time_column(row) is not None)

    return max(SEPARATORS + " ", key=lambda mark: sum(fits(cells(line, mark)) for line in lines))


def _data_rows(rows: list[list[str]], notes: str) -> list[int]:
    """The indices of the rows that hold samples."""
    data = [index for index, row in enumerate(rows) if _is_data(row)]
    if data and rows[data[0]] == _names([], notes):  # headings that are channel numbers
        del data[0]
    widest = max((len(rows[index]) for index in data), default=0)
    return [index for index in data if len(rows[index]) > 1 or widest == 1]


def _time_heading_row(rows: list[list[str]]) -> int | None:
    """The index of the last row that has a heading for time."""
    timed = (i for i, row in enumerate(rows) if len(row) > 1 and _time_column(row) is not None)
    return max(timed, default=None)


def _is_comment(line: str) -> bool:
    return line.lstrip(' "').startswith(("#", ";", "//"))


def _trimmed(row: list[str]) -> list[str]:
    while row and not row[-1]:
        row.pop()
    return row


def _is_data(row: list[str]) -> bool:
    """Whether every cell is a value, or most are and the first is a number or date."""
    if not row or any(len(cell) > 64 for cell in row):
        return False
    numeric = [bool(NUMBER.fullmatch(cell) or DATE.fullmatch(cell)) for cell in row]
    values = sum(
        number or bool(LEVEL.fullmatch(cell) or WORD.fullmatch(cell))
        for number, cell in zip(numeric, row, strict=True)
    )
    filled = sum(map(bool, row))
    return any(numeric) and (values == filled or (numeric[0] and values > max(1, filled // 2)))


def _time_column(headings: list[str]) -> int | None:
    keys = [heading_key(heading[:100]) for heading in headings]
    found = (
        index
        for pattern in (_TIME, _SAMPLE)
        for index, key in enumerate(keys)
        if key and pattern.fullmatch(key)
    )
    return next(found, None)


def _columns(
    text: TextFile, headings: list[str], body: list[list[str]], notes: str, format: str
) -> TableLayout:
    width = len(headings) or len(body[0])
    check_channels(text.path, width - 1)
    columns = [[row[index] for row in body if index < len(row)] for index in range(width)]
    time = _choose_time(headings, columns)
    key = heading_key(headings[time]) if headings and time is not None else ""
    others = [index for index in range(width) if index != time]
    given = dict(
        zip(others, _names([headings[i] for i in others if headings], notes), strict=False)
    )
    names = {index: given.get(index) or f"D{place}" for place, index in enumerate(others)}
    packed = len(others) == 1 and _is_packed(text, names[others[0]], columns[others[0]], notes)
    logic = names if packed else _level_columns(text, names, columns, bool(headings))
    check_channels(text.path, len(logic))
    stated = re.search(r"sample ?rate:[ \t]*([0-9][0-9.,e+]* ?[kmg]?hz)", notes, re.IGNORECASE)
    return TableLayout(
        format=format,
        separator=",",
        first=1,
        width=width,
        time=time,
        unit=_time_unit(key),
        counts=bool(_SAMPLE.fullmatch(key)),
        dated=time is not None and any(map(DATE.fullmatch, columns[time][:1])),
        rate=stated_rate(stated[1]) if stated else None,
        names=logic,
        hexadecimal=packed and "hex" in names[others[0]].lower(),
        packed=packed,
    )


def _choose_time(headings: list[str], columns: list[list[str]]) -> int | None:
    time = _time_column(headings)
    if time is not None and len(columns[time]) > 2 and all(map(LEVEL.fullmatch, columns[time])):
        # A channel may be named T or SAMPLE.
        time = None if heading_key(headings[time]) in ("t", "ts", "sample") else time
    return 0 if time is None and len(columns) > 1 and _rises(columns[0]) else time


def _time_unit(key: str) -> Fraction | None:
    """The seconds in the unit that a time heading names."""
    if not (match := re.fullmatch(rf"(?:time(?:stamp)?|t)?(?:in)?{_UNIT}", key)):
        return None
    prefix = match[1] or match[2] or ""
    return Fraction(10) ** _EXPONENTS.get(prefix, _EXPONENTS.get(prefix[:1], 0))


def _is_packed(text: TextFile, name: str, column: list[str], notes: str) -> bool:
    """Whether a table's only column of values holds all the channels, as the bits of a number."""
    packed = all(map(WORD.fullmatch, column)) and (
        re.search("raw data", notes, re.IGNORECASE) is not None
        or heading_key(name).startswith(("data", "value"))
        or (not _holds_levels(column) and any(cell.lower().startswith("0x") for cell in column))
    )
    if packed and re.search("bin|ascii", name, re.IGNORECASE):
        raise LedscopeError(
            f"{text.path} packs its channels into binary or ASCII words: "
            "export a column for each channel"
        )
    return packed


def _level_columns(
    text: TextFile, names: dict[int, str], columns: list[list[str]], headed: bool
) -> dict[int, str]:
    """Those of `names` whose columns hold 0 and 1."""
    logic = {index: name for index, name in names.items() if _holds_levels(columns[index])}
    if not headed and logic != names:
        raise LedscopeError(
            f"{text.path} has no headings, and not every column holds levels: "
            "export it again with column headings"
        )
    if not logic:
        raise LedscopeError(
            f"{text.path} holds only analogue or other values, and no column of 0 and 1: "
            "export the digital channels"
        )
    if ignored := [name for index, name in names.items() if index not in logic]:
        text.warnings.append(f"left out, as not logic levels: {printable(', '.join(ignored))}")
    return logic


def _rises(column: list[str]) -> bool:
    """Whether a column's values mostly increase, which marks it as the time."""
    if all(map(DATE.fullmatch, column)):
        return True
    if all(map(LEVEL.fullmatch, column)) or not all(map(NUMBER.fullmatch, column)):
        return False
    values = [float(cell.replace(",", ".").replace("\u2212", "-")) for cell in column]
    return 2 * sum(a < b for a, b in pairwise(values)) > len(values) - 1


def _holds_levels(column: list[str]) -> bool:
    """Whether a column is of 0 and 1. A few other cells are reported later, as bad rows."""
    if not any(column):
        return False
    odd = [cell for cell in column if cell and not LEVEL.fullmatch(cell)]
    return 2 * len(odd) <= len(column) and sum(map(bool, map(NUMBER.fullmatch, odd))) < 3


def _names(headings: list[str], notes: str) -> list[str]:
    """sigrok heads its columns with their unit, and names them in a comment."""
    if headings and "logic" not in map(str.lower, headings):
        return headings
    listed = re.search(r"channels \([0-9/]+\):(.*)", notes, re.IGNORECASE)
    if not listed:
        return []
    return _trimmed([name.strip(' "') for name in re.split("[,;\t|]", listed[1])])
