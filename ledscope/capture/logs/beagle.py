"""Total Phase Beagle, as Data Center exports it: a row for each I2C message."""

import re

from ledscope.capture.base import Log, LoggedBus, Request
from ledscope.capture.logs.building import finish, in_order
from ledscope.capture.logs.table import NANOSECONDS, LogRow, LogTable, nanoseconds
from ledscope.capture.messages import Ending, I2cMessage
from ledscope.capture.text import BadLine, TextFile, quote

_AGAIN = "correct it, or export the file again"
_TIME = re.compile(r"(?:([0-9]{1,4}):)?([0-9]{1,6}):([0-9]{2})((?:[.,][0-9]{3}){1,3})")
_DATA = re.compile(r"((?:[0-9a-f]{1,2}\*?(?: +|$|(?=[.…])))*)(\.\.\.|…)?", re.IGNORECASE)


def read(request: Request, text: TextFile) -> Log:
    table = LogTable(text, "msmsus", "addr", "record", "data")
    messages: list[I2cMessage] = []

    def take(row: LogRow) -> None:
        if row.get("err"):
            text.warnings.append(f"the analyser marked some records with {quote(row['err'])}")
        if not row["record"]:
            raise BadLine(f"it has no Record: {_AGAIN}")
        # The other records mark the start and end of the capture, or hold no whole address.
        if re.fullmatch("(read|write) transaction", row["record"], re.IGNORECASE):
            messages.append(_message(row, messages[-1].start if messages else 0))

    table.each_row(take, rest="data")
    buses = [LoggedBus("I2C", "i2c", in_order(messages))]
    return finish(text, "Total Phase Beagle export", NANOSECONDS, buses)


def _message(row: LogRow, earliest: int) -> I2cMessage:
    """A `*` marks an address or byte that was not acknowledged."""
    address = re.fullmatch(r"(?:0x)?([0-7]?[0-9a-f])(\*?)", row["addr"], re.IGNORECASE)
    if not address:
        raise BadLine(f"{quote(row['addr'])} is not a 7-bit address in hex: {_AGAIN}")
    if not (shown := _DATA.fullmatch(row["data"])):
        raise BadLine(f"{quote(row['data'])} is not bytes in hex: {_AGAIN}")
    words = shown[1].split()
    length = re.match("[0-9]{1,5}", row.get("len", ""))
    lost = int(length[0]) - len(words) if length else 0
    if lost < 0 or (shown[2] and not lost):
        raise BadLine(f"its data does not have the length that it states: {_AGAIN}")
    read, acked = row["record"].lower().startswith("read"), not address[2]
    refused = (index for index, word in enumerate(words) if "*" in word and not read)
    if (start := _time(row["msmsus"])) < earliest:
        raise BadLine("time runs backwards: sort the rows by time, or export them again")
    return I2cMessage(
        start,
        start + _duration(row.get("dur", "")),
        int(address[1], 16),
        read,
        acked,
        bytes(int(word.rstrip("*"), 16) for word in words),
        next(refused, len(words)) if acked else 0,
        Ending.RESTART if row.get("sp", "").upper() == "S" else Ending.STOP,
        lost=lost,
    )


def _time(cell: str) -> int:
    """Nanoseconds from `1:29.722.525`: minutes, then seconds and their thousandths."""
    if not (match := _TIME.fullmatch(cell)):
        raise BadLine(f"{quote(cell)} is not a time like 0:29.722.525: {_AGAIN}")
    seconds = (int(match[1] or 0) * 60 + int(match[2])) * 60 + int(match[3])
    return seconds * 10**9 + int(re.sub("[.,]", "", match[4]).ljust(9, "0"))


def _duration(cell: str) -> int:
    """Nanoseconds from `210.600 us` or `1.234.500 ms`."""
    return max(nanoseconds(re.sub(r"(?<=[.,][0-9]{3})[.,]", "", cell) or "0"), 0)
