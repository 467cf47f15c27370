"""Logic 1.x's list of decoded results, which words each byte as text."""

import re
from collections import defaultdict

from ledscope.capture.base import Log, LoggedBus, Request
from ledscope.capture.logs.analyser_export import spi_bus, spi_pauses
from ledscope.capture.logs.building import I2cBuilder, finish, in_order, seven_bit
from ledscope.capture.logs.table import NANOSECONDS, LogRow, LogTable, answer
from ledscope.capture.text import BadLine, TextFile, quote

_RESULT = "decodedprotocolresult"
_I2C = re.compile(r"(?:setup (read|write) to \[(.*)\]|(.*)) \+ (ack|nak|missing.*)", re.IGNORECASE)
_SPI = re.compile(r"(?:mosi: ?(.*?))?;? *(?:miso: ?(.*))?", re.IGNORECASE)


def read(request: Request, text: TextFile) -> Log:
    columns = "time", "analyzername", _RESULT
    table = LogTable(text, *columns, assumed=columns)
    i2c: dict[str, I2cBuilder] = defaultdict(I2cBuilder)
    spi: dict[str, list[tuple[int, str, str]]] = defaultdict(list)

    def take(row: LogRow) -> None:
        name, result = row["analyzername"], row[_RESULT][:300]
        tick = table.time(row["time"], name)
        if match := _I2C.fullmatch(result):
            if match[1]:
                read = match[1].lower() == "read"
                i2c[name].begin_message(tick, table.byte(match[2]), read, answer(match[4]))
            else:
                i2c[name].byte(tick, table.byte(match[3]), answer(match[4]))
        elif result and (match := _SPI.fullmatch(result)):
            spi[name].append((tick, *table.spi_bits(match[1] or "", match[2] or "", name)))
        elif name in i2c or not result:
            raise BadLine(f"{quote(result)} is not an I2C result: correct it, or export again")
        else:
            text.warnings.append(f"results of {quote(name)} that are not I2C or SPI were left out")

    table.each_row(take, rest=_RESULT)
    buses = []
    for name, bus in i2c.items():
        bus.close()
        buses.append(LoggedBus(name, "i2c", in_order(seven_bit(request, bus.messages, None))))
    for name, words in spi.items():
        buses.append(spi_bus(name, words, spi_pauses(text, [word[0] for word in words])))
    return finish(text, "Logic 1.x results list", NANOSECONDS, buses)
