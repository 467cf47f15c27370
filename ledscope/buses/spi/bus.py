"""An SPI or VSB bus's frames, and how they are shown."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from ledscope.arrays import GrowingArray
from ledscope.buses.bus import (
    Bus,
    ByteSpan,
    ClockEdges,
    MessageText,
    clocked_byte_spans,
    hex_or_none,
    show_bytes,
)
from ledscope.buses.table import ABSENT, MessageTable, Row, Store, span_columns
from ledscope.buses.wiring import Wiring
from ledscope.capture.messages import FrameEnds, Moves, Sampled, SpiFrame

_CLEAR_MAJORITY = 4  # data changes, all in one half of the cycle, that show a frame's own edge


class SpiTable(MessageTable[SpiFrame]):
    RECORD = np.dtype(
        [
            ("start", "i8"),
            ("end", "i8"),
            ("begun", "?"),
            ("latched", "?"),
            ("bits", "i4"),
            *span_columns("mosi"),
            *span_columns("miso"),
            ("falling_bits", "i4"),
            *span_columns("falling_mosi"),
            *span_columns("falling_miso"),
            *((name, "i4") for name in Moves._fields),
            *((name, "?") for name in FrameEnds._fields),
            ("select_low", "?"),
        ]
    )

    def _sampled(self, bits: int, mosi: int, mosi_size: int, miso: int, miso_size: int) -> Sampled:
        return Sampled(
            bits, self._bytes_or_none(mosi, mosi_size), self._bytes_or_none(miso, miso_size)
        )

    def _to_message(self, row: Row) -> SpiFrame:
        start, end, begun, latched = row[:4]
        rising = self._sampled(*row[4:9])
        falling = None if row[9] == ABSENT else self._sampled(*row[9:14])
        moves, ends = Moves(*row[14:18]), FrameEnds(*row[18:21])
        return SpiFrame(start, end, *rising, begun, latched, falling, moves, ends, row[21])

    def _to_row(self, message: SpiFrame, data: Store, stamps: Store) -> Row:
        falling = message.falling or Sampled(ABSENT, None, None)
        return (
            *(message.start, message.end, message.begun, message.latched),
            *(message.bits, *data(message.mosi), *data(message.miso)),
            *(falling.bits, *data(falling.mosi), *data(falling.miso)),
            *(*message.moves, *message.ends, message.select_low),
        )

    def content_hashes(self) -> NDArray[np.uint64]:
        return self._hash((self.columns["bits"], self.columns["latched"]), ["mosi", "miso"])


class SpiBus(Bus[SpiFrame]):
    kind = "spi"
    needed_pins = "clk, mosi and cs"
    reply_role = "miso"

    messages: SpiTable

    def __init__(
        self, name: str, wiring: Wiring | None = None, messages: Iterable[SpiFrame] = ()
    ) -> None:
        super().__init__(name, wiring)
        self.messages = SpiTable(messages)
        self.stray_clocks = 0  # outside any frame
        self.first_stray = 0  # the tick of the first
        # The first of those clocks, and the data at each.
        self.stray_ticks, self.stray_bits = GrowingArray(np.int64), GrowingArray(np.bool_)
        self.rests_low = False  # the select line, between frames

    def sampled(self, frame: SpiFrame) -> Sampled:
        """A frame as read on the edge that its data was meant for."""
        moves = frame.moves
        early, late = moves.on_rise + moves.while_high, moves.on_fall + moves.while_low
        told = self.wiring is not None and self.wiring.falling is not None
        if not told and max(early, late) >= _CLEAR_MAJORITY and not min(early, late):
            return frame.sampled(early > 0)
        return frame.sampled(self.falling)

    def protocol(self, has_driver: bool) -> str:
        # Other parts' select lines may rest low too, so only a driver makes a bus VSB.
        return "VSB" if self.rests_low and has_driver else "SPI"

    def remarks(self) -> list[str]:
        remarks = ["read on the falling edge"] if self.falling else []
        if self.wiring is not None and self.wiring.select_high:
            remarks.append("select active high")
        if self.wiring is not None and self.wiring.select_stuck:
            remarks.append("select stuck, so frames are parted by pauses")
        return remarks

    def record(self, message: SpiFrame) -> dict[str, object]:
        bits, mosi, miso = self.sampled(message)
        whole = message.begun and message.latched
        return {"bits": bits, "mosi": hex_or_none(mosi), "miso": hex_or_none(miso), "whole": whole}

    def describe(self, message: SpiFrame) -> MessageText:
        lines = self.data_lines(message).items()
        body = "".join(f"  {name} {show_bytes(data)}" for name, data in lines if data is not None)
        problems = [] if message.begun else ["start not seen"]
        if not message.latched:
            problems.append("unfinished")
        return MessageText(f"{self.sampled(message).bits:4} bits", body, problems)

    def data_lines(self, message: SpiFrame) -> dict[str, bytes | None]:
        sampled = self.sampled(message)
        return {"MOSI": sampled.mosi, "MISO": sampled.miso}

    def byte_count(self, message: SpiFrame) -> int:
        return message.bits // 8 + 1

    def byte_spans(self, message: SpiFrame, clock: ClockEdges) -> Iterator[ByteSpan]:
        data = self.sampled(message).mosi
        return clocked_byte_spans(data, message.bits, message.start, message.end, clock)


def meant_for_falling(moves: Moves) -> bool:
    """Data that changes with or after the rising edge is there to be read on the falling one."""
    return moves.on_rise + moves.while_high > 3 * (moves.on_fall + moves.while_low)
