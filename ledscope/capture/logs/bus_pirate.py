"""The Bus Pirate's I2C sniffer: `[` is a start, `]` a stop, and `+` or `-` follows each byte."""

import re

from ledscope.capture.base import Clock, Log, LoggedBus, Request
from ledscope.capture.logs.building import I2cBuilder, finish, in_order
from ledscope.capture.messages import Ending
from ledscope.capture.text import BadLine, TextFile, quote

# Version 3 prints `0x78+`. Later ones print `[0x78]+`, `W[0x3C]+`, or `0x[78]` if acknowledged.
_TOKEN = re.compile(
    r"(?P<seven>[wr]?)(?:\[0x(?P<late>[0-9a-f]{2})\](?=[-+])|0x(?P<early>[0-9a-f]{2})(?=[-+])"
    r"|0x\[(?P<quiet>[0-9a-f]{2})\])(?P<answer>[-+]?)|[\[\]u]"
)
_TRAFFIC = re.compile(
    r"0x[0-9a-f]{2}\]?[-+]|0x\[[0-9a-f]{2}\]|^[-+\[\]0-9a-fx]*[-+\[\]][-+\[\]0-9a-fx]*$"
)
_UNFINISHED = re.compile(r"[wr]?\[?(?:0(?:x\[?[0-9a-f]{0,2}\]?)?)?")


def read(request: Request, text: TextFile) -> Log:
    sniffer = _Sniffer(text)
    text.each_line(sniffer.take)
    sniffer.bus.close(ending=Ending.OPEN if sniffer.bracketed else Ending.STOP)
    if sniffer.spare:
        text.warnings.append("the file is cut short in its last byte, which was left out")
    buses = [LoggedBus("I2C", "i2c", in_order(sniffer.bus.messages))]
    return finish(text, "Bus Pirate sniffer", Clock(None), buses)


class _Sniffer:
    def __init__(self, text: TextFile) -> None:
        self.text = text
        self.bus = I2cBuilder()
        self.spare = ""  # the start of a byte that the terminal wrapped onto the next line
        self.bracketed = any(
            re.search(r"\[ ?(?:0x..[-+]|[wr]?\[|0x\[)", line.lower()) for line in text.head
        )
        self._address_next = False
        self._count = 0  # of starts, stops and bytes, which stands in for time

    def take(self, _number: int, line: str) -> None:
        # What follows a prompt was typed, and was not seen on the bus.
        line = self.spare + "".join(re.split(r"(?:i2c|hiz|\(\w\))?>", line.lower())[0].split())
        if line.startswith("#") or not (self.spare or _TRAFFIC.search(line)):
            return  # a menu or a remark
        if not self.bracketed:  # each line is then a message
            self.bus.close()
            self._address_next = True
        place, self.spare = 0, ""
        while place < len(line):
            if place < len(line) - 1 and _UNFINISHED.fullmatch(line, place):
                break
            if not (token := _TOKEN.match(line, place)):
                break
            self._apply(token)
            place = token.end()
        if not _UNFINISHED.fullmatch(line, place):
            raise BadLine(
                f"{quote(line[place:])} is not the sniffer's output: correct or remove it"
            )
        self.spare = line[place:]

    def _apply(self, token: re.Match[str]) -> None:
        self._count += 1
        digits, acked = token["late"] or token["early"] or token["quiet"], token["answer"] != "-"
        if token[0] == "u":
            self.text.warnings.append(
                "the sniffer lost track at times (U), so bytes may be missing"
            )
        elif token[0] == "[":
            self.bus.start(self._count)
        elif token[0] == "]":
            self.bus.close(self._count)
        elif token["seven"]:
            address = int(digits, 16) & 0x7F
            self.bus.address(self._count, self._count, address, token["seven"] == "r", acked)
        elif self._address_next:
            address, read = divmod(int(digits, 16), 2)
            self.bus.address(self._count, self._count, address, bool(read), acked)
        else:
            self.bus.byte(self._count, int(digits, 16), acked)
        self._address_next = token[0] == "["
