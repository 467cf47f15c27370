"""Logic 2's data table: a row for each start, byte or stop, from any number of analysers."""

from collections import defaultdict

from ledscope.capture.base import Log, LoggedBus, Request
from ledscope.capture.logs.building import I2cBuilder, SpiBuilder, finish, in_order, seven_bit
from ledscope.capture.logs.table import NANOSECONDS, LogRow, LogTable, answer
from ledscope.capture.messages import Ending
from ledscope.capture.text import BadLine, TextFile, quote
from ledscope.errors import LedscopeError


def read(request: Request, text: TextFile) -> Log:
    table = LogTable(text, "type", "starttime")
    # A name is the user's label, so the protocol is told by the types of its rows.
    types: dict[str, set[str]] = defaultdict(set)
    table.each_row(lambda row: types[row.get("name", "")].add(row["type"].lower()))
    i2c = {name: I2cBuilder() for name, seen in types.items() if "address" in seen}
    spi = {name: SpiBuilder() for name, seen in types.items() if "result" in seen}
    if missing := [key for key in ("address", "read", "ack") if i2c and key not in table.keys]:
        raise LedscopeError(f"{text.path} lacks the '{missing[0]}' column: export all columns")
    if not {"mosi", "miso"} & set(table.keys):
        spi = {}
    for name in spi:
        if not types[name] & {"enable", "disable"}:
            raise LedscopeError(
                f"{text.path} does not show where the frames of {quote(name)} begin: "
                "give the SPI analyser its Enable channel and export again"
            )
    others: dict[str, None] = {}

    def take(row: LogRow) -> None:
        name, kind = row.get("name", ""), row["type"].lower()
        start = table.time(row["starttime"], name)
        end = start + max(0, table.duration(row.get("duration") or "0"))
        if name in i2c:
            _i2c_row(table, i2c[name], kind, start, end, row)
        elif name in spi:
            _spi_row(table, spi[name], kind, start, end, row)
        else:
            others[name] = None

    table.each_row(take)
    if others:
        text.warnings.append(f"left out, as neither I2C nor SPI: {', '.join(map(quote, others))}")
    buses = []
    for name, builder in i2c.items():
        builder.close(ending=Ending.OPEN)
        messages = in_order(seven_bit(request, builder.messages, usual=7))
        buses.append(LoggedBus(name or "I2C", "i2c", messages))
    for name, frames in spi.items():
        frames.close(latched=False)
        buses.append(LoggedBus(name or "SPI", "spi", in_order(frames.frames)))
    return finish(text, "Logic 2 data table", NANOSECONDS, buses)


def _i2c_row(
    table: LogTable, bus: I2cBuilder, kind: str, start: int, end: int, row: LogRow
) -> None:
    if kind == "start":
        bus.start(start)
    elif kind == "stop":
        bus.close(start)
    elif kind in ("address", "data"):
        if kind not in row:
            raise BadLine(f"there is no '{kind}' column: export all columns")
        value = table.byte(row[kind])
        acked = answer(row["ack"]) if row["ack"] else None  # an `error` cell stands in its place
        if kind == "data":
            bus.byte(end, value, acked)
        else:
            bus.address(start, end, value, bool(answer(row["read"])), acked)
    else:
        raise BadLine(f"{quote(kind)} is no type of I2C row: correct it, or export again")


def _spi_row(
    table: LogTable, bus: SpiBuilder, kind: str, start: int, end: int, row: LogRow
) -> None:
    if kind == "enable":
        bus.select(start)
    elif kind == "disable":
        bus.close(start)
    elif kind == "result":
        words = table.spi_bits(row.get("mosi", ""), row.get("miso", ""), row.get("name", ""))
        bus.word(start, end, *words)
    elif kind == "error":
        table.text.warnings.append(
            "the SPI analyser skipped frames that did not fit its clock setting: "
            "open the capture itself to see them"
        )
    else:
        raise BadLine(f"{quote(kind)} is no type of SPI row: correct it, or export again")
