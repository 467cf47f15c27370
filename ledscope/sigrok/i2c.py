"""Messages from the host's i2c decoder."""

from array import array
from hashlib import blake2b
from typing import cast

from ledscope.analysis.analyser import NewEvents
from ledscope.analysis.timeline import Timeline
from ledscope.board.board import Board
from ledscope.buses.i2c.bus import I2cBus
from ledscope.buses.reader import AnyBus
from ledscope.capture.base import Clock
from ledscope.capture.messages import Ending, I2cMessage
from ledscope.chipkit.model import FEWEST_IN_BULK
from ledscope.sigrok.labels import Cells, kind_of, side_by_side
from ledscope.sigrok.painter import Painter
from ledscope.sigrok.protocol import Annotation, Answer, I2cByte, I2cQuestion, I2cTransfer
from ledscope.sigrok.session import DecoderSession

_MOST_UNDRAWN = 4096  # messages that wait for their chip to be recognised
_LED_ROW = ("led", "dark")  # the kinds of annotation in it
_ENDINGS = {"stop": Ending.STOP, "restart": Ending.RESTART, "open": Ending.OPEN}


def _message(transfer: I2cTransfer) -> I2cMessage:
    start, end, ending, words = transfer
    if not words:
        return I2cMessage(start, end, None, False, False, b"", 0, _ENDINGS[ending])
    values, _, _, acks, ticks = zip(*words, strict=True)
    read, stamps = bool(values[0] & 1), array("q", [t for t in ticks[1:] if t is not None])
    return I2cMessage(
        start,
        end,
        values[0] >> 1,
        read,
        acks[0],
        bytes(values[1:]),
        len(stamps) if read else [*acks[1:], False].index(False),
        _ENDINGS[ending],
        8 if ticks[-1] is None else 0,
        stamps.tobytes(),
    )


def _cells(words: list[I2cByte]) -> Cells:
    cells = Cells([], [])
    for _, starts, end, _, _ in words[1:]:
        cells.starts.extend(starts)
        cells.ends.extend((*starts[1:], end))
    return cells


def _is_plain_write(message: I2cMessage) -> bool:
    whole = message.acked and message.taken == len(message.data) and not message.spare_bits
    return whole and not message.read and message.taken > 1 and message.ending is Ending.STOP


class I2cSession(DecoderSession):
    """Follows one decoder that is stacked on `i2c`.

    A plain write like one that went before is drawn by its device's painter alone. The analyser
    gets such writes later, many at a time.
    """

    def __init__(self, board: Board, clock: Clock) -> None:
        self._bus = I2cBus("i2c")
        super().__init__(cast(AnyBus, self._bus), board, clock)
        self._undrawn: dict[int, list[I2cByte]] = {}  # each message's bytes, by its end
        self._ahead: list[I2cMessage] = []  # drawn, but not yet given to the analyser
        self._familiar: set[tuple[int | None, int, int]] = set()  # address, register and length
        self._reached: dict[int | None, Painter] = {}  # the one device that an address leads to

    def answer(self, question: I2cQuestion) -> Answer:
        notes = self._take_repeats(question["repeats"])
        transfer, final = question["i2c"], question["last"]
        ahead = None
        if transfer is not None:
            message = _message(transfer)
            self._latest = message.start, message.end
            ahead = self._draw_ahead(message, transfer[3])
            notes += self._take(message, transfer[3]) if ahead is None else ()
        if ahead is None or self._check_due or final:
            notes += self._catch_up(final) + self._findings(self._latest[1], final)
        if ahead is None:
            return {"put": notes}
        state, allowance = self._state(), self._schedule.allowance
        return {
            "put": ahead + notes,
            "repeatable": {"count": len(ahead), "state": state, "allowance": allowance},
        }

    def _name_of(self, timeline: Timeline) -> str:
        route = timeline.spec.route
        if not route and any(device.address is not None for device in self._board.devices):
            return ""
        return f"{route}/0x{timeline.address:02X}" if route else f"0x{timeline.address:02X}"

    def _state(self) -> str:
        states = (b"%d %b" % (a or 0, each.fingerprint()) for a, each in self._reached.items())
        return blake2b(b"".join(states), digest_size=12).hexdigest()

    def _take_repeats(self, transfers: list[I2cTransfer]) -> list[Annotation]:
        """Plays the writes that the decoder has drawn from memory."""
        if not transfers:
            return []
        messages = [_message(transfer) for transfer in transfers]
        self._ahead += messages
        self._latest = messages[-1].start, messages[-1].end
        self._check_due |= self._schedule.skip(len(messages), messages[-1].end)
        few = len(messages) < FEWEST_IN_BULK
        if few and all(self._reached[each.address].run_ahead(each) for each in messages):
            return []
        return self._catch_up(final=False)

    def _draw_ahead(self, message: I2cMessage, words: list[I2cByte]) -> list[Annotation] | None:
        """Draws a message without the analyser, if it is one that can be."""
        if not _is_plain_write(message):
            return None
        kind = message.address, message.data[0], message.taken
        painter = self._reached.get(message.address) if kind in self._familiar else None
        self._familiar.add(kind)
        if painter is None or (step := painter.run_ahead(message)) is None:
            return None
        self._ahead.append(message)
        notes = painter.draw(step, _cells(words))
        self._count_step(painter, step)
        return notes

    def _take(self, message: I2cMessage, words: list[I2cByte]) -> list[Annotation]:
        self._hand_over(message)
        self._undrawn[message.end] = words
        if len(self._undrawn) > _MOST_UNDRAWN:
            del self._undrawn[next(iter(self._undrawn))]
        notes = self._draw(new := self._analyser.poll(message.end))
        reached = [t for t, _ in new if t.events.ends[-1] == message.end]
        if len(reached) == 1:
            self._reached[message.address] = self._painter(reached[0])
        else:
            self._reached.clear()  # it may have switched a multiplexer
        if not reached:
            shape = message.address, message.read, message.acked, message.data[:1], message.taken
            self._count(shape, message.start, message.end)
        return notes

    def _catch_up(self, final: bool) -> list[Annotation]:
        """Gives the analyser the messages that were drawn without it."""
        if not (self._ahead or final):
            return []
        self._hand_over()
        end = self._latest[1]
        return self._draw(self._analyser.finish(end) if final else self._analyser.poll(end))

    def _hand_over(self, *messages: I2cMessage) -> None:
        self._bus.messages.add([*self._ahead, *messages])
        self._ahead = []

    def _draw(self, new: list[NewEvents]) -> list[Annotation]:
        """Those of the analyser's new events that have not been drawn yet."""
        timelines = self._analyser.timelines
        self._reached = {a: p for a, p in self._reached.items() if p.timeline in timelines}
        waiting = sorted(
            (end, order, index)
            for order, (timeline, indices) in enumerate(new)
            for index, end in enumerate(
                timeline.events.ends[indices.start :].tolist(), indices.start
            )
            if end in self._undrawn
        )
        notes = []
        for end, order, index in waiting:
            painter = self._painter(new[order].timeline)
            step = painter.played(index)
            if (words := self._undrawn.pop(end, None)) is not None:
                notes += painter.draw(step, _cells(words))
            else:  # it has been drawn for another device that took the same message
                notes += painter.draw_light(step)
            self._count_step(painter, step)
        for timeline, _ in new:
            self._painter(timeline).catch_up()
        light = [each for each in notes if kind_of(each) in _LED_ROW]
        return [each for each in notes if kind_of(each) not in _LED_ROW] + side_by_side(light)
