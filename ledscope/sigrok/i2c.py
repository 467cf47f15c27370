"""Messages from the host's i2c decoder."""

from array import array
from typing import cast

from ledscope.analysis.analyser import Analyser
from ledscope.analysis.stream import in_order
from ledscope.board.board import Board
from ledscope.buses.i2c.bus import I2cBus
from ledscope.buses.reader import AnyBus
from ledscope.capture.base import Clock
from ledscope.capture.messages import Ending, I2cMessage
from ledscope.chipkit.i2c.addresses import check_latest_address
from ledscope.findings import Findings
from ledscope.sigrok.labels import Cells, Painter, finding_note
from ledscope.sigrok.protocol import Annotation, Answer, I2cByte, I2cQuestion


def _message(start: int, end: int, restarted: bool, words: list[I2cByte]) -> I2cMessage:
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
    """Follows one decoder that is stacked on `i2c`."""

    def __init__(self, board: Board, clock: Clock) -> None:
        self._board, self._clock = board, clock
        self._bus = I2cBus("i2c")
        self._analyser = Analyser([cast(AnyBus, self._bus)], board, clock)
        self._painter = Painter(name_devices=board.devices[0].address is None)
        self._words: dict[int, list[I2cByte]] = {}  # of messages not yet drawn, by their end

    def answer(self, question: I2cQuestion) -> Answer:
        message = _message(*question["i2c"])
        self._bus.messages.add([message])
        self._words[message.end] = question["i2c"][3][1:]
        notes = [] if message.acked else self._refusals(message)
        new = self._analyser.poll(message.end)
        for event in in_order(new):
            words = self._words.get(event.item.end, [])
            starts = [tick for word in words for tick in word[1]]
            ends = [tick for word in words for tick in (*word[1][1:], word[2])]
            notes += self._painter.event(event, Cells(starts, ends))
        for timeline, _ in new:
            notes += self._painter.effects(timeline)
        # The analyser holds back no message but the last, which may name a register to be read.
        self._words = {message.end: self._words[message.end]}
        return {"put": notes}

    def _refusals(self, message: I2cMessage) -> list[Annotation]:
        spec, findings = self._board.devices[0], Findings(self._clock)
        addresses = list(spec.chip.addresses) if spec.address is None else [spec.address]
        check_latest_address(self._bus.messages, spec.chip, addresses, self._board.chips, findings)
        return [finding_note(finding, message.start, message.end) for finding in findings.found]
