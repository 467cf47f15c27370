"""The rows of sigrok's SPI decoder, as PulseView and DSView export them."""

import re
from collections import defaultdict

from ledscope.capture.base import LoggedBus
from ledscope.capture.logs.analyser_export import spi_bus, spi_pauses
from ledscope.capture.logs.building import SpiBuilder, in_order
from ledscope.capture.logs.table import HEX_AGAIN
from ledscope.capture.text import BadLine, TextFile, quote
from ledscope.errors import LedscopeError

_ROW = re.compile(r"(.*?):?\s*(mosi|miso)\s+(data|transfer|bit)s?\s*", re.IGNORECASE)

# By data line, then by first sample: the last sample and the words.
_Lines = dict[str, dict[int, tuple[int, list[str]]]]


class SpiAnnotations:
    def __init__(self, text: TextFile) -> None:
        self.text = text
        self.timed = True  # False if the samples are only line numbers
        self._decoders: dict[str, dict[str, _Lines]] = defaultdict(dict)  # by name, then by row

    def take(self, title: str, start: int, end: int, said: str) -> bool:
        """Keep an annotation, if `title` names one of the SPI decoder's rows."""
        if not (match := _ROW.fullmatch(title[:200])):
            return False
        name, line, row = match[1].strip() or "SPI", match[2].lower(), match[3].lower()
        words = [word.removeprefix("0x") for word in said.lower().split()]
        if row != "bit" and words:
            if not all(re.fullmatch("[0-9a-f]{1,16}", word) for word in words):
                raise BadLine(f"{quote(said)} is not in hex: {HEX_AGAIN}")
            if self.text.at_cut and len(words[-1]) == 1:
                raise BadLine("half a byte")
            self._decoders[name].setdefault(row, {}).setdefault(line, {})[start] = end, words
        return True

    def buses(self) -> list[LoggedBus]:
        """A transfer is a whole frame. Without that row, frames are told apart by pauses."""
        buses = []
        for name, rows in self._decoders.items():
            framed = len(rows.get("transfer", ())) >= len(rows.get("data", ()))
            lines = rows["transfer" if framed else "data"]
            if not self.timed and (not framed or len(lines) > 1):
                raise LedscopeError(
                    f"{self.text.path} has no sample numbers, so its SPI words cannot be put into "
                    "frames: export only the MOSI transfer row, or open the capture itself"
                )
            spans = self._spans(lines)
            if framed:
                frames = SpiBuilder()
                for start, end, mosi, miso in spans:
                    frames.select(start)
                    frames.word(start, end, mosi, miso)
                frames.close()
                buses.append(LoggedBus(name, "spi", in_order(frames.frames)))
            else:
                firsts = spi_pauses(self.text, [span[0] for span in spans])
                buses.append(
                    spi_bus(name, [(at, mosi, miso) for at, _, mosi, miso in spans], firsts)
                )
        return buses

    def _spans(self, lines: _Lines) -> list[tuple[int, int, str, str]]:
        """The first sample, the last, and the bits of MOSI and MISO for each annotation."""
        found = [each for line in lines.values() for each in line.items()]
        width = self._word_bits({word for _, (_, words) in found for word in words})

        def bits(line: str, start: int) -> str:
            _, words = lines.get(line, {}).get(start, (0, []))
            return "".join(f"{int(word, 16):0{width}b}" for word in words)

        ends = {start: end for start, (end, _) in found}
        return [(at, ends[at], bits("mosi", at), bits("miso", at)) for at in sorted(ends)]

    def _word_bits(self, words: set[str]) -> int:
        """The decoder pads a word to two digits whatever its size, so the longest must tell."""
        sizes = set(map(len, words))
        if sizes != {2} and all(map(str.isdecimal, words)) and max(sizes) != 4:
            raise LedscopeError(f"{self.text.path} has SPI values that may be decimal: {HEX_AGAIN}")
        if max(sizes) <= 2:
            return 8
        if max(sizes) % 2 or all(set(word) <= set("01") for word in words):
            raise LedscopeError(
                f"{self.text.path} does not show the size of its SPI words: "
                "set the decoder to 8-bit words in hex and export again"
            )
        self.text.warnings.append(f"SPI words are taken as {4 * max(sizes)} bits, like the longest")
        return 4 * max(sizes)
