"""Reads a text file of any size and encoding, in chunks of whole, numbered lines."""

import codecs
import csv
import re
from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from ledscope.errors import LedscopeError
from ledscope.files import find_encoding
from ledscope.units import printable

HEAD = 1 << 16  # bytes by which a file is recognised
MAX_LINE = 1 << 20
SEPARATORS = ",;\t|"
# A shell's prompt, whose `#` starts no comment.
PROMPT = re.compile(
    r"^\s*(?:\([\w.-]+\) )?(?:\[[^\]]*\]|[\w.-]+@[\w.-]+:\S*?\s?|[\w.-]*:?[~/]\S*?\s?)[#$]\s"
)
# Colour and title codes from a terminal, and the invisible marks that come with pasted text.
_INVISIBLE = re.compile(
    rb"\x1b\[[0-9;?]{0,40}[A-Za-z]|\x1b\][^\x07\n]{0,200}\x07|\xef\xbb\xbf|\xe2\x80\x8b"
)
_CONTROLS = re.compile("[\x00-\x06\x0e-\x19\x1c-\x1f\x7f]")
# What a spreadsheet puts in a cell that it cannot work out, in any language.
SPREADSHEET_ERROR = re.compile(r"#[¡¿]?[^\W_][\w/]{1,12}[!?]|#N[/.]?[ABDV]\b", re.I)
_VALUES_ONLY = re.compile(r"[^,;\t|]*(?:[,;\t|][-+0-9.ex \"]*)+", re.IGNORECASE)
_EXPONENTS = {"": 0, "m": -3, "milli": -3, "n": -9, "nano": -9, "p": -12, "pico": -12}
_EXPONENTS |= dict.fromkeys(("u", "µ", "μ", "micro"), -6)
_TIME_UNIT = re.compile(f"({'|'.join(_EXPONENTS)})(?:s|secs?|seconds?)")


class BadLine(Exception):
    """What is wrong with a line. `TextFile` adds the file and the line number."""


class Chunk(NamedTuple):
    data: bytes  # whole lines, each ending in \n, in an encoding that includes ASCII
    line: int  # number of the first
    unended: bool = False  # the file's last line, which had no line end and may be cut


def is_text(head: bytes) -> bool:
    """Whether a file that begins with `head` is text.

    Raw samples can be printable by chance, but then have few different characters and no lines.
    """
    encoding = find_encoding(head)
    text = head.decode(encoding, errors="replace").rstrip("\0")
    plain = len(text.encode("ascii", errors="ignore"))
    return (
        len(_CONTROLS.findall(text)) <= len(text) // 100
        and (encoding.startswith("utf-8") or 2 * plain > len(text))
        and re.search("[0-9A-Za-z]", text) is not None
        and (len(set(text)) > 16 or re.search(r"[\r\n]", text) is not None)
    )


def _visible(data: bytes) -> bytes:
    if data.isascii() and b"\x1b" not in data:
        return data
    return _INVISIBLE.sub(b"", data).replace(b"\xc2\xa0", b" ")


def decode(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def seconds_in(unit: str) -> Fraction | None:
    """The length of a unit of time such as `ms`, `(µs)` or `nanoseconds`."""
    match = _TIME_UNIT.fullmatch(heading_key(unit))
    return Fraction(10) ** _EXPONENTS[match[1] or ""] if match else None


def quote(text: str) -> str:
    """Part of a file, fit to show in a message."""
    text = text.strip()
    return f"'{printable(text[:40])}{'...' if len(text) > 40 else ''}'"


def cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.split()
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        row = line.split(separator)
    return [cell.strip() for cell in row]


def is_comment(line: str) -> bool:
    """Whether a line of a table is a remark, and not a row whose first cell is spoilt or empty."""
    line = line[:2000].strip().lstrip('"')
    if not line.startswith(("#", ";", "//")):
        return False
    if line.startswith(";"):  # which may be the separator
        return re.match(r"; [A-Za-z]|;[^;]*[A-Za-z][^;]*[; ]*$", line) is not None
    first = re.split(r'[,;\t|"]', line)[0].strip()
    if " " in first and not SPREADSHEET_ERROR.fullmatch(first.split()[0]):
        return True
    has_values = _VALUES_ONLY.fullmatch(line) and re.search("[0-9]", line[len(first) :])
    return not (has_values or SPREADSHEET_ERROR.match(line))


def heading_key(heading: str) -> str:
    """`Time [s]` and `TIME(S)` are both `times`."""
    return re.sub(r"[\W_]", "", heading.lower())


class TextFile:
    """An open text file. `head` holds its first lines, and readers add to its `warnings`."""

    def __init__(self, path: Path, head: bytes) -> None:
        self.path = path
        self.warnings: list[str] = []
        self.at_cut = False  # `each_line` has reached a last line that has no line end
        self.was_cut = False  # and that line was left out
        self._encoding = find_encoding(head)
        text = _visible(head.decode(self._encoding, errors="replace").encode()).decode()
        lines = re.split(r"\r\n|\r|\n", text.rstrip("\0\x1a"))
        self.head = lines[:-1] if len(head) >= HEAD and len(lines) > 1 else lines

    def error(self, line: int, cause: object) -> LedscopeError:
        return LedscopeError(f"{self.path}, line {line}: {cause}")

    def reject(self, chunk: Chunk, line: int, cause: object) -> None:
        """Raise the error for a bad line, or only warn if it is the last of a file cut short."""
        if not chunk.unended:
            raise self.error(line, cause)
        self.was_cut = True
        self.warnings.append(f"the file is cut short in line {line}, which was left out")

    def chunks(self, first: int = 1) -> Iterator[Chunk]:
        """Everything from line `first` on."""
        line, spare = 1, b""
        for piece in self._pieces():
            data = spare + piece
            cut = data.rfind(b"\n") + 1
            if (data.find(b"\n") if cut else len(data)) > MAX_LINE:
                raise self.error(
                    line,
                    f"longer than the limit of {MAX_LINE >> 20} MiB: export the capture again",
                )
            data, spare = data[:cut], data[cut:]
            if line < first:
                *skipped, data = data.split(b"\n", first - line)
                line += len(skipped)
            if data:
                yield Chunk(_visible(data), line)
                line += data.count(b"\n")
        if line >= first and (spare := spare.rstrip(b"\0\x1a")):
            yield Chunk(_visible(spare) + b"\n", line, unended=True)

    def each_line(self, take: Callable[[int, str], None], first: int = 1) -> None:
        """Hand over each line that is not blank, with its number. `take` may raise BadLine."""
        for chunk in self.chunks(first):
            self.at_cut = chunk.unended
            for number, line in enumerate(decode(chunk.data).split("\n"), chunk.line):
                try:
                    if line.strip("` \t"):  # a log pasted from a forum has lines of backticks
                        take(number, line)
                except BadLine as cause:
                    self.reject(chunk, number, cause)

    def _pieces(self) -> Iterator[bytes]:
        wide = self._encoding.startswith(("utf-16", "utf-32"))
        decoder = codecs.getincrementaldecoder(self._encoding)(errors="replace")
        after_return = False
        try:
            with self.path.open("rb") as file:
                while piece := file.read(MAX_LINE // 2):
                    if wide:
                        piece = decoder.decode(piece).encode()
                    if after_return:
                        piece = piece.removeprefix(b"\n")
                    after_return = piece.endswith(b"\r")
                    if b"\r" in piece:
                        piece = piece.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
                    yield piece
        except OSError as error:
            raise LedscopeError(f"cannot read {self.path}: {error.strerror}") from error
