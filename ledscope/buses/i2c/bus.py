"""An I2C bus's messages, and how they are shown."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledscope.arrays import Column, Mask, distinct
from ledscope.buses.bus import Bus, ByteSpan, ClockEdges, MessageText, show_bytes
from ledscope.buses.table import ABSENT, MessageTable, Row, Store, span_columns
from ledscope.buses.wiring import Wiring
from ledscope.capture.messages import Ending, I2cMessage
from ledscope.units import show_count

SPIKE = Fraction(50, 10**9)  # seconds; the I2C specification has inputs suppress shorter pulses
STUCK = 0.025  # seconds; the SMBus timeout
SUPPLY_DIP = 0.005  # seconds with both lines low, which outlasts a driver's decoupling capacitors
_OFTEN_CUT = 1 / 3  # of the messages; firmware that gives up on a transfer does so far more rarely
_SCATTERED = 2  # places in a byte; firmware that miscounts its clocks always ends at the same one
_ENDINGS = tuple(Ending)


class Hold(NamedTuple):
    """A line that stayed low for a long time."""

    role: str
    start: int
    end: int
    released: bool


class I2cTable(MessageTable[I2cMessage]):
    RECORD = np.dtype(
        [
            ("start", "i8"),
            ("end", "i8"),
            ("address", "i1"),
            ("read", "?"),
            ("acked", "?"),
            *span_columns("data"),
            ("taken", "i4"),
            ("ending", "u1"),
            ("spare_bits", "u1"),
            *span_columns("stamps"),
            ("lost", "i4"),
            ("pointer", "i2"),
        ]
    )

    def _to_message(self, row: Row) -> I2cMessage:
        start, end, address, read, acked, at, size, taken, ending, spare_bits = row[:10]
        stamps_at, stamps_size, lost, pointer = row[10:]
        return I2cMessage(
            start,
            end,
            None if address == ABSENT else address,
            read,
            acked,
            self._bytes(at, size),
            taken,
            _ENDINGS[ending],
            spare_bits,
            self._stamp_bytes(stamps_at, stamps_size),
            lost,
            None if pointer == ABSENT else pointer,
        )

    def _to_row(self, message: I2cMessage, data: Store, stamps: Store) -> Row:
        return (
            message.start,
            message.end,
            ABSENT if message.address is None else message.address,
            message.read,
            message.acked,
            *data(message.data),
            message.taken,
            message.ending,
            message.spare_bits,
            *stamps(message.stamps),
            message.lost,
            ABSENT if message.pointer is None else message.pointer,
        )

    def content_hashes(self) -> NDArray[np.uint64]:
        names = ("address", "read", "acked", "taken", "ending", "spare_bits", "lost", "pointer")
        return self._hash((self.columns[name] for name in names), ["data"])


class I2cBus(Bus[I2cMessage]):
    kind = "i2c"
    noun = "message"
    needed_pins = "scl and sda"
    clock_role = "scl"
    default_glitch = SPIKE

    messages: I2cTable

    def __init__(
        self, name: str, wiring: Wiring | None = None, messages: Iterable[I2cMessage] = ()
    ) -> None:
        super().__init__(name, wiring)
        self.messages = I2cTable(messages)
        self.holds: list[Hold] = []
        self.first_clock: tuple[int, int] | None = None  # its tick, and how long after the start

    @property
    def addresses(self) -> Column:
        return self.messages.columns["address"]

    @property
    def answered(self) -> bool:
        return bool(self.messages.columns["acked"].any())

    @property
    def garbled(self) -> bool:
        spare = self.messages.columns["spare_bits"]
        cut = np.count_nonzero((spare > 0) | ~self.with_a_byte)
        return bool(cut > _OFTEN_CUT * len(spare)) and len(distinct(spare[spare > 0])) >= _SCATTERED

    def reads(self, role: str, clock_before: Mask, clock_after: Mask) -> Mask:
        """SDA counts all the time that SCL is high, since a change then is a START or a STOP."""
        return clock_after if role == "sda" else super().reads(role, clock_before, clock_after)

    @property
    def with_a_byte(self) -> Mask:
        addressed: Mask = self.addresses != ABSENT
        return addressed

    def protocol(self, has_driver: bool) -> str:
        return "I2C"

    def record(self, message: I2cMessage) -> dict[str, object]:
        return {
            "address": message.address,
            "read": message.read,
            "acked": message.acked,
            "data": message.data.hex(),
            "data_acked": not message.refused,
            "spare_bits": message.spare_bits,
            "whole": message.ending is not Ending.OPEN,
        }

    def describe(self, message: I2cMessage) -> MessageText:
        problems = []
        if message.address is not None and not message.acked and message.spare_bits != 8:
            problems.append("NACK")
        if message.acked and message.refused:
            problems.append(f"NACK on byte {message.taken + 1}")
        if message.spare_bits:
            problems.append(f"+{show_count(message.spare_bits, 'bit')}")
        if message.lost:
            problems.append(f"{show_count(message.lost, 'byte')} not in the log")
        if message.ending is Ending.OPEN:
            problems.append("unfinished")
        if message.address is None:
            return MessageText("", "no address", problems)
        return MessageText(_heading(message), f"  {show_bytes(message.data)}", problems)

    def data_lines(self, message: I2cMessage) -> dict[str, bytes | None]:
        return {"Read" if message.read else "Written": message.data}

    def byte_count(self, message: I2cMessage) -> int:
        return len(message.data) + 1

    def byte_spans(self, message: I2cMessage, clock: ClockEdges) -> Iterator[ByteSpan]:
        acks = np.frombuffer(message.stamps, np.int64).tolist()[: len(message.data)]
        if not acks or message.address is None:
            return
        # Nine clocks before the first byte's acknowledge comes the address's.
        number = clock.before(np.array([acks[0] + 1])) - 19
        opening = max(message.start, int(clock.ticks(np.maximum(number, 0))[0]))
        yield ByteSpan(message.start, opening, _heading(message))
        for place, (start, end) in enumerate(zip([opening, *acks], acks, strict=False)):
            mark = " NACK" if message.refused and place == message.taken else ""
            yield ByteSpan(start, end, f"{message.data[place]:02x}{mark}")

    def was_refused(self, message: I2cMessage) -> bool:
        return not message.acked or message.refused


def _heading(message: I2cMessage) -> str:
    return f"0x{message.address:02X} {'R' if message.read else 'W'}"
