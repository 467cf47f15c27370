"""What following an I2C bus and following pins have in common."""

from collections.abc import Hashable

from ledscope.analysis.analyser import Analyser
from ledscope.analysis.timeline import Timeline
from ledscope.board.board import Board
from ledscope.buses.reader import AnyBus
from ledscope.capture.base import Clock
from ledscope.chipkit.events import UPDATE
from ledscope.sigrok.labels import Span
from ledscope.sigrok.painter import Painter, Transition
from ledscope.sigrok.protocol import Annotation
from ledscope.sigrok.review import Review
from ledscope.sigrok.schedule import Schedule
from ledscope.sigrok.wrong_chip import WrongChip

_SHORT_CAPTURE = 32  # frames, each of which is checked


class DecoderSession:
    """Follows one decoder's bus."""

    def __init__(self, bus: AnyBus, board: Board, clock: Clock) -> None:
        self._board, self._clock = board, clock
        self._analyser = Analyser([bus], board, clock)
        self._review = Review(self._analyser.traffics, board, clock, self._name_of)
        self._schedule = Schedule()
        self._wrong_chip = WrongChip(self._analyser.traffics, board, clock)
        self._latest: Span = 0, 0  # of the last message
        self._painters: dict[str, Painter] = {}  # by the device's label
        self._check_due = self._look_ahead = False
        self._frames = 0

    @property
    def standing_codes(self) -> set[str]:
        """The codes of the findings and questions that are drawn and still hold."""
        return self._review.standing_codes | self._wrong_chip.standing_codes

    def _name_of(self, timeline: Timeline) -> str:
        """What to call a device, if it is not the only one that the decoder can follow."""
        return ""

    def _painter(self, timeline: Timeline) -> Painter:
        painter = self._painters.get(timeline.label)
        if painter is None or painter.timeline is not timeline:
            painter = self._painters[timeline.label] = Painter(timeline)
            painter.lead = f"{name} " if (name := self._name_of(timeline)) else ""
        return painter

    def _count_step(self, painter: Painter, step: Transition) -> None:
        kinds, first, stop = step.effect
        register = step.after.chip.registers.at.get(first)
        shape = painter.timeline.label, kinds, register, stop - first, painter.leds.closed_gates
        self._count(shape, step.item.start, step.item.end)
        if kinds & UPDATE:
            self._frames += 1
            wanted = self._frames <= _SHORT_CAPTURE or self._review.has_question
            self._check_due |= wanted and self._schedule.can_afford()

    def _count(self, shape: Hashable, start: int, end: int) -> None:
        self._check_due |= self._schedule.is_due(shape, start, end)
        self._look_ahead |= self._schedule.is_new

    def _findings(self, now: int, final: bool) -> list[Annotation]:
        timelines = self._timelines()
        if final or self._check_due or self._review.has_news(timelines):
            return self._check(now, final)
        return self._review.repeats(timelines, self._latest)

    def _check(self, now: int, final: bool) -> list[Annotation]:
        look_ahead, self._check_due, self._look_ahead = self._look_ahead, False, False
        self._schedule.spend()
        notes = self._wrong_chip.look(self._analyser.timelines, self._latest)
        return notes + self._review.check(self._timelines(), self._latest, now, look_ahead, final)

    def _timelines(self) -> list[Timeline]:
        return [each for each in self._analyser.timelines if self._wrong_chip.may_be_right(each)]
