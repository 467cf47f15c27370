"""Cuts a script into statements and tokens."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from ledscope.errors import LedscopeError
from ledscope.files import find_encoding
from ledscope.synth import limits
from ledscope.units import printable

UNITS = {"s", "ms", "us", "µs", "μs", "ns", "ps", "hz", "khz", "mhz", "ghz", "%"}

_PIECE = re.compile(r'"[^"]*"|\s+|[][();#"]|[^][();#"\s]+')
_STATEMENT = re.compile(
    r"""version\ \d+$ | (rate|seed|wait|repeat)\ [\d(.]\S*(\ \w{1,3})?$ | for\ \w+\ in\ \S+\.\.
    | channels(\ [^\s,:]+)+$ | bus\ (i2c|spi|vsb|shift)(\ |$) | (pin|stuck)\ \S+\ ?=
    | pulse\ \S+\ \d | (\w+\ )?[wr]\d*@[\w(] | (spi|vsb|shift)\ (0x|0b|\d+\b(?![:.,])|[\[(]|random)
    """,
    re.VERBOSE | re.IGNORECASE,
)


def quoted(token: str) -> str:
    """A token of the script, fit for a message."""
    return f"'{printable(token if len(token) <= 40 else token[:37] + '...')}'"


@contextmanager
def at_line(name: str, line: int) -> Iterator[None]:
    try:
        yield
    except LedscopeError as error:
        raise LedscopeError(f"{name}, line {line}: {printable(str(error))}") from None


def lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line with its number, joined to the next where it ends in a backslash."""
    held: list[str] = []
    for number, line in enumerate([*re.split(r"\r\n?|\n", text.lstrip("\ufeff")), ""], start=1):
        line = line.strip()
        if line.endswith("\\") and "#" not in re.sub(r'"[^"]*"', "", line):
            held.append(line[:-1])
        else:
            yield number - len(held), " ".join([*held, line])
            held = []


def _pieces(line: str) -> Iterator[tuple[str, bool]]:
    """Each piece of a line up to its comment, and whether round brackets are open after it."""
    depth = 0
    for piece in _PIECE.findall(line):
        if piece == "#":
            break
        if piece == '"':
            raise LedscopeError('a quotation is not closed: add the second "')
        depth += (piece == "(") - (piece == ")")
        if depth < 0:
            raise LedscopeError("a ')' has no '(' before it")
        yield piece, depth > 0
    if depth:
        raise LedscopeError("a '(' is not closed: add the ')'")


def statements(line: str) -> list[list[str]]:
    """The tokens of each statement. Quotes and round brackets keep a token together."""
    if len(line) > limits.LINE_CHARACTERS:
        raise LedscopeError(f"a line may be {limits.LINE_CHARACTERS:,} characters long at most")
    found: list[list[str]] = [[]]
    token: list[str] = []

    def finish() -> None:
        text = "".join(token).removesuffix(",")
        if text.lower() in UNITS and found[-1] and re.search(r"[\d)]$", found[-1][-1]):
            found[-1][-1] += text
        elif text:
            found[-1].append(text)
        token.clear()

    for piece, bracketed in _pieces(line):
        if bracketed or not (piece.isspace() or piece in ";[]"):
            token.append(piece)
            continue
        finish()
        if piece == ";":
            found.append([])
        elif piece == "[":
            found[-1].append(piece)
        elif piece == "]":
            token.append(piece)  # a count may follow
    finish()
    return [tokens for tokens in found if tokens]


def looks_like_script(path: Path) -> bool:
    """Whether the file opens like a script, even one with mistakes in it."""
    try:
        with path.open("rb") as file:
            head = file.read(1 << 16)
    except OSError:
        return False
    text = head.decode(find_encoding(head), errors="replace")
    bare = (" ".join(re.split("[#;]", line)[0].split()) for _, line in lines(text))
    fits = [bool(_STATEMENT.match(line)) for line in islice(filter(None, bare), 5)]
    return bool(fits) and (fits[0] or 2 * sum(fits) >= len(fits))
