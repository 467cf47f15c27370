"""What sigrok's I2C decoder says, as sigrok-cli, PulseView and DSView save it."""

import re
from collections import defaultdict
from typing import NamedTuple

from ledscope.capture.base import Clock, Log, LoggedBus, Request
from ledscope.capture.logs.building import I2cBuilder, finish, in_order, seven_bit
from ledscope.capture.logs.table import HEX_AGAIN, NANOSECONDS, LogRow, LogTable, nanoseconds
from ledscope.capture.messages import Ending
from ledscope.capture.text import BadLine, TextFile, heading_key, quote
from ledscope.errors import LedscopeError

_LINE = re.compile(r"(?:([0-9]{1,18})-([0-9]{1,18})\s+)?([^:]+):\s*(?:[^:]*/[^:]*:\s*)?(.*)")
_BYTE = re.compile(r"(address|data) (read|write):\s*(.*)")
_WORDS = ("start", "start repeat", "stop", "ack", "nack")


class _Annotation(NamedTuple):
    start: int
    end: int
    kind: str  # one of _WORDS, address, data or other
    read: bool = False
    value: int = 0
    said: str = ""


def read(request: Request, text: TextFile) -> Log:
    notes: dict[str, list[_Annotation]] = defaultdict(list)
    if any("timens" in heading_key(line) for line in text.head[:50]):
        _read_table(text, notes)
        format, clock, usual = "DSView decoder export", NANOSECONDS, 8
    else:
        sampled = _read_lines(text, notes)
        clock = Clock(1 / request.rate if request.rate and sampled else None)
        format, usual = "sigrok annotations", 7
    buses = []
    for name, found in notes.items():
        kinds = {note.kind for note in found}
        if "address" not in kinds:
            if "data" in kinds:
                raise LedscopeError(f"{text.path} shows no addresses: save all the annotations")
            continue
        if odd := next((note for note in found if note.kind == "other"), None):
            text.warnings.append(f"annotations of {quote(name)} such as {odd.said} were left out")
        answered = bool(kinds & {"ack", "nack"})
        if not answered:
            text.warnings.append("the file shows no ACKs, so every byte is taken as accepted")
        bus = I2cBuilder()
        for note in sorted(found, key=lambda note: note.start):
            _apply(bus, note, None if answered else True)
        bus.close(ending=Ending.OPEN if "stop" in kinds else Ending.STOP)
        buses.append(LoggedBus(name, "i2c", in_order(seven_bit(request, bus.messages, usual))))
    return finish(text, format, clock, buses)


def _apply(bus: I2cBuilder, note: _Annotation, acked: bool | None) -> None:
    if note.kind == "address":
        bus.address(note.start, note.end, note.value, note.read, acked)
    elif note.kind == "data":
        bus.byte(note.end, note.value, acked)
    elif note.kind == "stop":
        bus.close(note.start)
    elif note.kind.endswith("ack"):
        bus.answer(note.start, note.kind == "ack")
    elif note.kind != "other":
        if note.kind == "start":
            bus.close()
        bus.start(note.start)


def _annotation(start: int, end: int, said: str) -> _Annotation | None:
    """None for single bits and the R/W flag, which the address and data annotations repeat."""
    said = " ".join(said.lower().strip('" ').split())
    if said in _WORDS:
        return _Annotation(start, end, said)
    if said in ("", "0", "1", "read", "write"):
        return None
    if not (match := _BYTE.fullmatch(said)):
        return _Annotation(start, end, "other", said=quote(said))
    if not re.fullmatch("(0x)?[0-9a-f]{2}", match[3]):
        raise BadLine(f"{quote(match[3])} is not a byte in hex: {HEX_AGAIN}")
    return _Annotation(start, end, match[1], match[2] == "read", int(match[3], 16))


def _read_lines(text: TextFile, notes: dict[str, list[_Annotation]]) -> bool:
    """Fill `notes` by decoder, and return whether the lines have sample numbers."""
    sampled = begun = False

    def take(number: int, line: str) -> None:
        nonlocal sampled, begun
        line = line.strip()[:400]
        if line.startswith("#"):
            return
        if not (match := _LINE.fullmatch(line)) or not match[4]:
            if begun:  # before the first annotation, it is a title
                raise BadLine(f"{quote(line)} is not an annotation: correct or remove it")
            return
        start, end = (int(match[1]), int(match[2])) if match[1] else (number, number)
        if note := _annotation(start, end, match[4]):
            if note.kind != "other":
                if begun and sampled != bool(match[1]):
                    raise BadLine("only some lines have sample numbers: save the annotations again")
                sampled, begun = bool(match[1]), True
            notes[match[3].strip()].append(note)

    text.each_line(take)
    return sampled


def _read_table(text: TextFile, notes: dict[str, list[_Annotation]]) -> None:
    table = LogTable(text, "timens")

    def take(row: LogRow) -> None:
        tick = nanoseconds(row["timens"], 1)
        for key, heading in zip(table.keys, table.headings, strict=True):
            if key not in ("id", "timens") and (note := _annotation(tick, tick, row[key])):
                notes[heading.rpartition(":")[0] or heading].append(note)

    table.each_row(take, rest=table.keys[-1])
