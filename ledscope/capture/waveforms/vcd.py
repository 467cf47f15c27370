"""Value change dumps (IEEE 1364): the declarations. `vcd_changes` reads the rest."""

import re
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain

from ledscope.capture.base import Request, Waveform
from ledscope.capture.text import TextFile, decode, quote
from ledscope.capture.waveforms.settings import stated_rate
from ledscope.capture.waveforms.signals import MAX_WIDTH, NOT_PINS, Dump, Variable, to_waveform
from ledscope.capture.waveforms.vcd_changes import MAX_CODE, VcdBody
from ledscope.errors import LedscopeError

MAX_HEADER = 32 << 20
MAX_DEPTH = 200
_UNITS = {"": 0, "m": -3, "u": -6, "µ": -6, "n": -9, "p": -12, "f": -15}
_RANGE = re.compile(r"\[ ?(-?[0-9]{1,9}) ?: ?(-?[0-9]{1,9}) ?\]$")


def read(request: Request, text: TextFile) -> Waveform:
    header = _VcdHeader(text)
    body = VcdBody(text, header.codes, header.rest)
    dump = Dump(
        "VCD",
        header.writer,
        header.unit,
        header.rate,
        header.variables,
        body.changes,
        text.warnings,
    )
    return to_waveform(request, dump)


class _VcdHeader:
    def __init__(self, text: TextFile) -> None:
        self._text = text
        self.writer = ""
        self.unit: Fraction | None = None
        self.rate: Fraction | None = None
        self.variables: list[Variable] = []
        self.codes: dict[bytes, int] = {}
        self.rest = (1, 0)  # the line where the values begin, and how many words into it
        self._scopes: list[str] = []
        for line, keyword, words in self._sections():
            content = " ".join(decode(b" ".join(words)).split())
            if keyword == b"$var":
                self._declare(line, words)
            elif keyword == b"$scope":
                self._scopes.append(content.partition(" ")[2])
                if len(self._scopes) > MAX_DEPTH:
                    raise text.error(line, f"scopes nest past the limit of {MAX_DEPTH}")
            elif keyword == b"$upscope":
                del self._scopes[-1:]
            elif keyword == b"$version":
                self.writer = content
            elif keyword == b"$timescale":
                self.unit = self._timescale(line, content)
            elif match := re.search(r"channels at (\S+ \w?Hz)", content, re.IGNORECASE):
                self.rate = stated_rate(match[1])

    def _sections(self) -> Iterator[tuple[int, bytes, list[bytes]]]:
        keyword, start = b"", 0
        words: list[bytes] = []
        for number, line in self._lines():
            for place, word in enumerate(line.split(), 1):
                if not keyword:
                    if word.startswith(b"$") and word.lower() != b"$end":
                        keyword, start, words = word.lower(), number, []
                elif word.lower() != b"$end":
                    words.append(word)
                elif keyword == b"$enddefinitions":
                    self.rest = (number, place)
                    return
                else:
                    yield start, keyword, words
                    keyword = b""
        raise LedscopeError(
            f"{self._text.path} ends before $enddefinitions, so it holds no values: "
            "copy or export it again"
        )

    def _lines(self) -> Iterator[tuple[int, bytes]]:
        chunks, size = [], 0  # gathered first, so that a header past the limit is refused quickly
        source = self._text.chunks()
        for chunk in source:
            chunks.append(chunk)
            size += len(chunk.data)
            if b"$enddefinitions" in chunk.data.lower():
                break
            if size > MAX_HEADER:
                raise LedscopeError(
                    f"{self._text.path} has declarations over the limit of {MAX_HEADER >> 20} "
                    "MiB: dump only the scope that holds the bus"
                )
        for chunk in chain(chunks, source):
            yield from enumerate(chunk.data.split(b"\n"), chunk.line)

    def _timescale(self, line: int, content: str) -> Fraction:
        match = re.fullmatch(
            r"([0-9]{1,9}(?:[.,][0-9]{1,9})?) ?([muµnpf]?)s(?:ec)?", content.lower()
        )
        if not match or not (count := Fraction(match[1].replace(",", "."))):
            raise self._text.error(line, f"{quote(content)} is no timescale: write it like 1 ns")
        return count * Fraction(10) ** _UNITS[match[2]]

    def _declare(self, line: int, words: list[bytes]) -> None:
        if len(words) < 4 or not re.fullmatch(rb"[0-9]{1,9}", words[1]) or b"$var" in words[3:]:
            raise self._text.error(
                line, "a $var needs a kind, a width, a code, a name and $end: export it again"
            )
        if len(words[2]) > MAX_CODE:
            raise self._text.error(line, f"a code is over the limit of {MAX_CODE} characters")
        signal = self.codes.setdefault(words[2], len(self.codes))
        width = int(words[1])
        if NOT_PINS.search(decode(words[0])) or not 1 <= width <= MAX_WIDTH:
            return
        name = decode(b" ".join(words[3:])).replace(" [", "[")
        lowest, step = 0, 1
        if match := _RANGE.search(name):
            left, lowest = int(match[1]), int(match[2])
            name, step = name[: match.start()], 1 if left >= lowest else -1
        path = (*filter(None, self._scopes), name)
        self.variables.append(Variable(path, signal, width, lowest, step))
