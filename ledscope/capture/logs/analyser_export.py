"""One analyser's export from Saleae Logic or KingstVIS: rows of bytes, grouped by Packet ID."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ledscope.capture.base import Log, LoggedBus, Request
from ledscope.capture.logs.building import I2cBuilder, SpiBuilder, finish, in_order, seven_bit
from ledscope.capture.logs.table import NANOSECONDS, LogRow, LogTable, answer, is_read
from ledscope.capture.messages import Ending
from ledscope.capture.text import TextFile
from ledscope.errors import LedscopeError

_BETTER = "export the data table, or open the capture itself"
_SPI_PAUSE = 4  # word times; a longer gap is taken as the end of a frame
# In byte times: the longest gap inside an I2C message, and the shortest that can hide an address.
_BYTE_GAP, _ADDRESS_GAP = 1.5, 1.9


class _I2cRow(NamedTuple):
    tick: int
    packet: str
    target: tuple[int, bool]  # address, and whether it is a read
    data: list[int]
    acked: bool | None


class _SpiRow(NamedTuple):
    tick: int
    packet: str
    mosi: str
    miso: str


def read(request: Request, text: TextFile) -> Log:
    table = LogTable(text, "time", "packetid")
    if {"address", "data", "readwrite"} <= set(table.keys):
        # Kingst heads the last column `ACK`, or has none.
        maker = "Saleae" if "acknak" in table.keys else "Kingst"
        return finish(text, f"{maker} I2C export", NANOSECONDS, [_i2c(request, table, maker)])
    if {"mosi", "miso"} & set(table.keys):
        return finish(text, "SPI analyser export", NANOSECONDS, [_spi(table)])
    raise LedscopeError(
        f"{text.path} is an analyser's export, but not of I2C or SPI: export that analyser"
    )


def _i2c(request: Request, table: LogTable, maker: str) -> LoggedBus:
    ack = next((key for key in table.keys if key.startswith("ack")), None)
    rows = _i2c_rows(table, ack)
    numbered = [row for row in rows if row.data]
    one_id = len({row.packet for row in numbered}) == 1 and len(numbered) > 1 and bool(ack)
    if ack is None:  # a row is a whole message
        table.text.warnings.append("the export has no ACKs, so every byte is taken as accepted")
        firsts = set(range(len(rows)))
    else:
        firsts = _i2c_pauses(table.text, rows) if one_id else set()
    bus = _i2c_messages(rows, firsts)
    unfinished = numbered and numbered[0].packet and rows[-1].data and not rows[-1].packet
    bus.close(ending=Ending.OPEN if unfinished else Ending.STOP)
    # Only Logic 2 puts one ID on different messages, and it has only 7-bit addresses.
    logic2 = one_id and len({row.target for row in numbered}) > 1
    usual = 8 if maker == "Kingst" else 7 if logic2 else None
    return LoggedBus("I2C", "i2c", in_order(seven_bit(request, bus.messages, usual)))


def _i2c_rows(table: LogTable, ack: str | None) -> list[_I2cRow]:
    rows: list[_I2cRow] = []

    def take(row: LogRow) -> None:
        tick = table.time(row["time"])
        target = table.byte(row["address"]), is_read(row["readwrite"])
        acked = answer(row[ack]) if ack else True
        values = row["data"].split() if ack is None else [row["data"]]
        # Only a refused address has no data. An ASCII space looks the same, but is acknowledged.
        data = [table.byte(value) for value in values if value or acked]
        rows.append(_I2cRow(tick, row["packetid"], target, data, acked))

    table.each_row(take)
    return rows


def _i2c_messages(rows: Sequence[_I2cRow], firsts: set[int]) -> I2cBuilder:
    """Join rows into messages. `firsts` are the rows already known to begin one."""
    bus = I2cBuilder()
    for index, row in enumerate(rows):
        last = rows[index - 1] if index else None
        if last is None or index in firsts or not _continues_message(last, row):
            bus.begin_message(row.tick, *row.target, bool(row.data) or row.acked)
        for value in row.data:
            bus.byte(row.tick, value, row.acked)
    return bus


def _continues_message(last: _I2cRow, row: _I2cRow) -> bool:
    ended = last.target[1] and not last.acked  # a read ends with NAK
    same = (last.packet, last.target) == (row.packet, row.target)
    return same and bool(last.data and row.data) and not ended


def _i2c_pauses(text: TextFile, rows: Sequence[_I2cRow]) -> set[int]:
    """The rows that begin a message, for exports that give every row the same Packet ID.

    An address byte has no row of its own, so it shows as twice the usual time between rows.
    """
    gaps = {
        index: (row.target[0], row.tick - last.tick)
        for index, (last, row) in enumerate(pairwise(rows), 1)
        if _continues_message(last, row)
    }
    byte_times: dict[int, int] = {}
    for address, gap in gaps.values():
        byte_times[address] = min(gap, byte_times.get(address, gap))
    ratios = {index: gap / max(byte_times[address], 1) for index, (address, gap) in gaps.items()}
    if any(_BYTE_GAP < ratio < _ADDRESS_GAP for ratio in ratios.values()):
        raise LedscopeError(
            f"{text.path} has one Packet ID on every row, and its timing does not show where "
            f"messages begin: {_BETTER}"
        )
    text.warnings.append(
        f"every row has the same Packet ID, so messages were told apart by pauses: {_BETTER}"
    )
    return {index for index, ratio in ratios.items() if ratio >= _ADDRESS_GAP}


def _spi(table: LogTable) -> LoggedBus:
    rows: list[_SpiRow] = []

    def take(row: LogRow) -> None:
        mosi, miso = row.get("mosi", ""), row.get("miso", "")
        if re.search(r"initial \(idle\) state|clk line", " ".join(row.values()), re.IGNORECASE):
            table.text.warnings.append("the analyser skipped frames that did not fit its settings")
            return
        tick = table.time(row["time"])
        rows.append(_SpiRow(tick, row["packetid"], *table.spi_bits(mosi, miso)))

    table.each_row(take, rest="miso")
    unnumbered = len({row.packet for row in rows}) == 1
    if unnumbered:
        firsts = spi_pauses(table.text, [row.tick for row in rows])
    else:
        firsts = {index for index, (a, b) in enumerate(pairwise(rows), 1) if a.packet != b.packet}
    # A frame gets its Packet ID only once it has ended.
    latched = not rows or (not table.text.was_cut and (unnumbered or bool(rows[-1].packet)))
    return spi_bus("SPI", [(row.tick, row.mosi, row.miso) for row in rows], firsts, latched)


def spi_pauses(text: TextFile, ticks: Sequence[int]) -> set[int]:
    """Where frames begin, for exports that do not show the select line."""
    gaps = [later - earlier for earlier, later in pairwise(ticks)]
    usual = sorted(gaps)[len(gaps) // 4] if gaps else 0
    text.warnings.append(
        "the export does not show the select line, so frames were told apart by pauses: "
        "open the capture itself if you can"
    )
    return {index for index, gap in enumerate(gaps, 1) if gap > _SPI_PAUSE * usual}


def spi_bus(
    name: str, words: Sequence[tuple[int, str, str]], firsts: set[int], latched: bool = True
) -> LoggedBus:
    bus = SpiBuilder()
    for index, (tick, mosi, miso) in enumerate(words):
        if not index or index in firsts:
            bus.select(tick)
        bus.word(tick, tick, mosi, miso)
    bus.close(latched=latched)
    # The select line is not shown, so the capture may have begun inside the first frame.
    frames = [frame._replace(begun=number > 0) for number, frame in enumerate(bus.frames)]
    return LoggedBus(name, "spi", in_order(frames))
