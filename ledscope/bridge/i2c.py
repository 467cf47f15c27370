"""Messages from the host's i2c decoder."""

from array import array
from itertools import pairwise
from typing import Any

from ledscope.analysis.board import Board
from ledscope.analysis.checks.bus import check_bus
from ledscope.analysis.live import LiveBus
from ledscope.bridge.labels import Cells, Note, Painter, finding_note
from ledscope.buses.reader import Bus
from ledscope.capture.base import Clock
from ledscope.capture.messages import Ending, I2cMessage
from ledscope.chips.findings import Findings
from ledscope.chips.i2c import names_register
from ledscope.chips.i2c_faults import write_only

_SCAN = 6  # more than a few absent chips at neighbouring addresses would make


def _message(start: int, end: int, restarted: bool, words: list[list[Any]]) -> I2cMessage:
    ending = Ending.RESTART if restarted else Ending.STOP
    if not words:
        return I2cMessage(start, end, None, False, False, b"", 0, ending)
    values, _, _, acks, ticks = zip(*words, strict=True)
    read, stamps = bool(values[0] & 1), array("q", (t for t in ticks[1:] if t is not None))
    return I2cMessage(
        start,
        end,
        values[0] >> 1,
        read,
        acks[0],
        bytes(values[1:]),
        len(stamps) if read else [*acks[1:], False].index(False),
        ending,
        8 * (ticks[-1] is None),
        stamps.tobytes(),
    )


class I2cSession:
    def __init__(self, board: Board, clock: Clock) -> None:
        self._spec, self._clock = board.devices[0], clock
        self._bus = Bus("i2c", "i2c", [])
        self._live = LiveBus(self._bus, clock, board)
        self._painter = Painter(name_devices=self._spec.address is None)
        self._words: dict[int, list[list[Any]]] = {}  # of messages not yet drawn, by their end
        self._answered: set[int] = set()

    def answer(self, question: dict[str, Any]) -> dict[str, Any]:
        message = _message(*question["i2c"])
        self._bus.messages.append(message)
        self._words[message.end] = question["i2c"][3][1:]
        notes = self._refusals(message)
        events = self._live.poll(message.end)
        for event in events:
            words = self._words.get(event.item.end, [])
            starts = [tick for word in words for tick in word[1]]
            ends = [tick for word in words for tick in (*word[1][1:], word[2])]
            notes += self._painter.event(event, Cells(starts, ends))
        for timeline in dict.fromkeys(event.timeline for event in events):
            notes += self._painter.effects(timeline)
        if message.ending is Ending.STOP:
            self._words.clear()
        elif not names_register(message):
            del self._words[message.end]
        return {"put": notes}

    def _scanning(self) -> bool:
        """The last few messages were probes of rising addresses. A scan may skip some."""
        run = self._bus.messages[-_SCAN:]
        probes = [m.address for m in run if not (m.address is None or (m.acked and m.data[1:]))]
        return len(probes) == _SCAN and all(0 < b - a <= 4 for a, b in pairwise(probes))

    def _refusals(self, message: I2cMessage) -> list[Note]:
        address, chip = message.address, self._spec.chip
        if address is None:
            return []
        if message.acked:
            self._answered.add(address)
        if message.acked or self._scanning():
            return []
        findings = Findings(self._clock)
        if address in (chip.addresses if self._spec.address is None else (self._spec.address,)):
            if not (message.read and write_only(chip)):
                strapping = f" ({chip.addresses[address]})" if address in chip.addresses else ""
                words = f"0x{address:02X}{strapping} was not acknowledged."
                findings.add("address-nack", message.start, words)
            found = findings.found
        elif address in self._answered:
            found = []
        else:
            check_bus(Bus("i2c", "i2c", [message]), [], findings, drawn=True)
            found = [
                f for f in findings.found if f.code == "address-8bit" and chip.title in f.message
            ]
        return [finding_note(finding, message.start, message.end) for finding in found]
