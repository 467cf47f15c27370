"""I2CDriver's capture log: a row for each start, byte and stop, in decimal and with no times."""

import re

from ledscope.capture.base import Clock, Log, LoggedBus, Request
from ledscope.capture.logs.building import I2cBuilder, finish, in_order
from ledscope.capture.messages import Ending
from ledscope.capture.text import BadLine, TextFile, is_comment, quote

_ROW = re.compile(r"(start|byte) (write|read) ([0-9]{1,3})(?:\.0*)? (n?ack)|stop")


def read(request: Request, text: TextFile) -> Log:
    bus = I2cBuilder()
    begun = False

    def take(number: int, line: str) -> None:
        nonlocal begun
        words = " ".join(re.sub(r'[,;|"]', " ", line.lower()).split())
        row = _ROW.fullmatch(words)
        if not words or is_comment(line) or not (row or begun or "ack" in words.split()):
            return  # before the first row, it is a title
        if not row or int(row[3] or 0) > (0x7F if row[1] == "start" else 0xFF):
            raise BadLine(f"{quote(line)} is not a row like BYTE,WRITE,1,ACK: correct or remove it")
        begun = True
        if row[1] == "start":
            bus.start(number)
            bus.address(number, number, int(row[3]), row[2] == "read", row[4] == "ack")
        elif row[1] == "byte":
            bus.byte(number, int(row[3]), row[4] == "ack")
        else:
            bus.close(number)

    text.each_line(take)
    bus.close(ending=Ending.OPEN)
    buses = [LoggedBus("I2C", "i2c", in_order(bus.messages))]
    return finish(text, "I2CDriver log", Clock(None), buses)
