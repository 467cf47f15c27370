"""What sigrok's I2C and SPI decoders say, as sigrok-cli, PulseView and DSView save it."""

import re
from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

from ledscope.capture.base import Clock, Log, LoggedBus, Request
from ledscope.capture.logs.building import I2cBuilder, finish, in_order, seven_bit
from ledscope.capture.logs.spi_annotations import SpiAnnotations
from ledscope.capture.logs.table import HEX_AGAIN, NANOSECONDS, LogRow, LogTable, nanoseconds
from ledscope.capture.messages import Ending, I2cMessage
from ledscope.capture.text import SPREADSHEET_ERROR, BadLine, TextFile, heading_key, quote
from ledscope.errors import LedscopeError

_SAMPLES = re.compile(r"(?:([0-9]{1,18})-([0-9]{1,18})\s+)?(.*)")
_PREFIXED = re.compile(r"([^:]+):\s*(?:[^:]*/[^:]*:\s*)?(.*)")
_BYTE = re.compile(r"(address|data) (read|write):\s*(.*)")
_WORDS = ("start", "start repeat", "stop", "ack", "nack")
_UNPREFIXED = re.compile("|".join([_BYTE.pattern, *_WORDS, "read|write|0|1"]), re.IGNORECASE)


class _Annotation(NamedTuple):
    start: int
    end: int
    kind: str  # one of _WORDS, address, data or other
    read: bool = False
    value: int = 0
    said: str = ""


def read(request: Request, text: TextFile) -> Log:
    notes: dict[str, list[_Annotation]] = defaultdict(list)
    spi = SpiAnnotations(text)
    if any("timens" in heading_key(line) for line in text.head[:50]):
        _read_table(text, notes, spi)
        format, clock, usual = "DSView decoder export", NANOSECONDS, 8
    else:
        sampled = _read_lines(text, notes, spi)
        clock = Clock(1 / request.rate if request.rate and sampled else None)
        format, usual = "sigrok annotations", 7
    buses = spi.buses()
    for name, found in notes.items():
        kinds = {note.kind for note in found}
        if "address" in kinds:
            messages = _i2c_messages(text, name, found)
            buses.append(LoggedBus(name, "i2c", in_order(seven_bit(request, messages, usual))))
        elif "data" in kinds:
            raise LedscopeError(f"{text.path} shows no addresses: save all the annotations")
    if not buses:
        _refuse(text)
    return finish(text, format, clock, buses)


def _refuse(text: TextFile) -> None:
    """Name the cause, for the exports that people make by mistake."""
    head = "\n".join(text.head)
    if re.search(r"(?im)^\W*(?:[0-9]+-[0-9]+\s+)?spi-[0-9]+:\s+[0-9a-f]", head):
        raise LedscopeError(
            f"{text.path} is sigrok-cli's SPI output, which does not say which values are MOSI: "
            "open the capture itself, or export the annotations from PulseView"
        )
    if re.search(r"(?i)\bbits\b", head):
        raise LedscopeError(
            f"{text.path} holds only a decoder's Bits row, which shows no starts or ends: "
            "export the Address/Data row for I2C, or the MOSI transfer row for SPI"
        )


def _i2c_messages(text: TextFile, name: str, notes: list[_Annotation]) -> list[I2cMessage]:
    kinds = {note.kind for note in notes}
    if odd := next((note for note in notes if note.kind == "other"), None):
        text.warnings.append(f"annotations of {quote(name)} such as {odd.said} were left out")
    answered = bool(kinds & {"ack", "nack"})
    if not answered:
        text.warnings.append("the file shows no ACKs, so every byte is taken as accepted")
    bus = I2cBuilder()
    for note in sorted(notes, key=lambda note: note.start):
        _apply(bus, note, None if answered else True)
    bus.close(ending=Ending.OPEN if "stop" in kinds else Ending.STOP)
    return bus.messages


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


def _read_lines(text: TextFile, notes: dict[str, list[_Annotation]], spi: SpiAnnotations) -> bool:
    """Fill `notes` by decoder, and return whether the lines have sample numbers."""
    sampled: bool | None = None  # None before the first annotation

    def take(number: int, line: str) -> None:
        nonlocal sampled
        line = line.strip().strip('"')
        if line.startswith("#") and not SPREADSHEET_ERROR.match(line):
            return
        first, last, rest = _SAMPLES.findall(line)[0]
        start, end = (int(first), int(last)) if first else (number, number)
        title, _, said = rest.rpartition(":")
        if not spi.take(title, start, end, said):
            match = _PREFIXED.fullmatch(
                f"I2C: {rest}" if _UNPREFIXED.fullmatch(rest) else rest[:400]
            )
            if not match or not match[2]:
                if sampled is not None:  # before the first annotation, it is a title
                    raise BadLine(f"{quote(line)} is not an annotation: correct or remove it")
                return
            if note := _annotation(start, end, match[2]):
                notes[match[1].strip()].append(note)
            if not note or note.kind == "other":
                return
        if sampled is not None and sampled != bool(first):
            raise BadLine("only some lines have sample numbers: save the annotations again")
        sampled = bool(first)

    text.each_line(take)
    spi.timed = bool(sampled)
    return bool(sampled)


def _read_table(text: TextFile, notes: dict[str, list[_Annotation]], spi: SpiAnnotations) -> None:
    table = LogTable(text, "timens")

    def take(row: LogRow) -> None:
        tick = nanoseconds(row["timens"], Fraction(1, 10**9))
        for key, heading in zip(table.keys, table.headings, strict=False):
            if key in ("id", "timens") or spi.take(heading, tick, tick, row[key]):
                continue
            if note := _annotation(tick, tick, row[key]):
                notes[heading.rpartition(":")[0] or heading].append(note)

    table.each_row(take, rest=table.keys[-1])
