"""A shift register's frames, and how they are shown."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from ledscope.buses.bus import (
    Bus,
    ByteSpan,
    ClockEdges,
    MessageText,
    clocked_byte_spans,
    hex_or_none,
    show_bytes,
)
from ledscope.buses.table import MessageTable, Row, Store, span_columns
from ledscope.buses.wiring import Wiring
from ledscope.capture.messages import Moves, ShiftFrame, SpiFrame


class ShiftTable(MessageTable[ShiftFrame]):
    TIME_COLUMNS = ("start", "end", "latch")
    RECORD = np.dtype(
        [
            ("start", "i8"),
            ("end", "i8"),
            ("bits", "i4"),
            ("latched", "?"),
            ("latch", "i8"),
            ("begun", "?"),
            *span_columns("data"),
            *span_columns("sout"),
            *span_columns("stamps"),
            *((name, "i4") for name in Moves._fields),
            ("pauses", "i4"),
            ("set_apart", "i4"),
            ("separate", "i4"),
            ("after_others", "?"),
            ("idle_edge", "?"),
        ]
    )

    def _to_message(self, row: Row) -> ShiftFrame:
        start, end, bits, latched, latch, begun = row[:6]
        return ShiftFrame(
            start,
            end,
            bits,
            self._bytes(*row[6:8]),
            self._bytes_or_none(*row[8:10]),
            latch if latched else None,
            self._stamp_bytes(*row[10:12]),
            begun,
            Moves(*row[12:16]),
            *row[16:],
        )

    def _to_row(self, message: ShiftFrame, data: Store, stamps: Store) -> Row:
        return (
            *(message.start, message.end, message.bits),
            *(message.latch is not None, message.latch or 0, message.begun),
            *(*data(message.data), *data(message.sout), *stamps(message.stamps)),
            *(*message.moves, message.pauses, message.set_apart, message.separate),
            *(message.after_others, message.idle_edge),
        )

    def content_hashes(self) -> NDArray[np.uint64]:
        names = ("bits", "latched", "stamps_size")
        return self._hash((self.columns[name] for name in names), ["data"])


class ShiftBus(Bus[ShiftFrame]):
    kind = "shift"
    needed_pins = "clk, sin and latch"

    messages: ShiftTable

    def __init__(
        self, name: str, wiring: Wiring | None = None, messages: Iterable[ShiftFrame] = ()
    ) -> None:
        super().__init__(name, wiring)
        self.messages = ShiftTable(messages)
        self.set_ahead = 0  # frames whose first bit was put on the line before their first clock

    def protocol(self, has_driver: bool) -> str:
        return "shift register"

    def record(self, message: ShiftFrame) -> dict[str, object]:
        return {
            "bits": message.bits,
            "sin": message.data.hex(),
            "sout": hex_or_none(message.sout),
            "transparent": message.transparent,
            "whole": message.begun and message.latch is not None,
        }

    def describe(self, message: ShiftFrame) -> MessageText:
        lines = self.data_lines(message).items()
        body = "".join(f"  {name} {show_bytes(data)}" for name, data in lines if data is not None)
        problems = [f"{message.transparent} with the latch high"] if message.stamps else []
        if message.latch is None:
            problems.append("not latched")
        return MessageText(f"{message.bits:4} bits", body, problems)

    def data_lines(self, message: ShiftFrame) -> dict[str, bytes | None]:
        return {"SIN": message.data, "SOUT": message.sout}

    def byte_count(self, message: ShiftFrame) -> int:
        return message.bits // 8 + 1

    def byte_spans(self, message: ShiftFrame, clock: ClockEdges) -> Iterator[ByteSpan]:
        return clocked_byte_spans(message.data, message.bits, message.start, message.end, clock)


def as_shifted(frames: Iterable[SpiFrame]) -> Iterator[ShiftFrame]:
    """SPI frames as a shift register would take them, with the select line as its latch."""
    for frame in frames:
        if frame.mosi is not None:
            latch = frame.end if frame.latched else None
            yield ShiftFrame(
                frame.start, frame.end, frame.bits, frame.mosi, None, latch, begun=frame.begun
            )
