"""The text of Logic 2's terminal view: a line for each I2C message, with no times."""

import re

from ledscope.capture.base import Clock, Log, LoggedBus, Request
from ledscope.capture.logs.building import I2cBuilder, finish, in_order, seven_bit
from ledscope.capture.logs.table import HEX_AGAIN
from ledscope.capture.text import BadLine, TextFile, quote

_BYTES = r"((?: ?0x[0-9a-f]{2}\b)*)"
_MESSAGE = re.compile(r"(write|read) to 0x([0-9a-f]{2}) (ack|nak)(?: data:)?" + _BYTES)


def read(request: Request, text: TextFile) -> Log:
    bus = I2cBuilder()
    begun = False

    def take(number: int, line: str) -> None:
        nonlocal begun
        line = " ".join(re.split("#|//", line.lower())[0].strip('" \t').split())
        if match := _MESSAGE.fullmatch(line):
            bus.begin_message(number, int(match[2], 16), match[1] == "read", match[3] == "ack")
            begun, data = True, match[4]
        elif re.fullmatch(_BYTES, line):  # the rest of a message that the terminal wrapped
            data = line
        elif begun or re.match("(write|read) to", line):
            raise BadLine(f"{quote(line)} is not an I2C message in hex: remove it, or {HEX_AGAIN}")
        else:
            return  # a title
        for word in data.split():  # the text does not show whether each was acknowledged
            bus.byte(number, int(word, 16), True)

    text.each_line(take)
    bus.close()
    buses = [LoggedBus("I2C", "i2c", in_order(seven_bit(request, bus.messages, usual=7)))]
    return finish(text, "Logic 2 terminal text", Clock(None), buses)
