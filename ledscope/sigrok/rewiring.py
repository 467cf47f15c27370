"""Works out how a decoder's pins are to be read, from the edges so far.

The user has said which channel is which. Whether the lines ring, and which side of a clock edge
the data changes on, shows only in the signal. When that changes, decoding starts again.
"""

from dataclasses import replace

from ledscope.board.board import Board
from ledscope.buses.pinout.find import find_pinout
from ledscope.buses.pinout.survey import Survey
from ledscope.buses.wiring import Wiring
from ledscope.capture.base import Channel, Clock, Waveform
from ledscope.sigrok.labels import kind_of, note, side_by_side
from ledscope.sigrok.pins import PinSession, block_of
from ledscope.sigrok.protocol import Annotation, Answer, PinQuestion

_FEWEST_ROWS = 32  # the edges of a short frame
_MOST_ROWS = 10_000  # after which the wiring stands


def _findings(notes: list[Annotation]) -> list[Annotation]:
    return [each for each in notes if kind_of(each) in ("info", "warning", "error", "question")]


class RewiringSession:
    def __init__(self, board: Board, clock: Clock, roles: list[str]) -> None:
        self._board, self._clock, self._roles = board, clock, roles
        kind = board.devices[0].chip.bus
        self._wiring = Wiring(kind, {role: bit for bit, role in enumerate(roles)}, kind)
        self._session = PinSession(board, clock, self._wiring)
        self._survey = Survey(range(len(roles)))
        self._questions: list[PinQuestion] | None = []  # None once the wiring stands
        self._findings: list[Annotation] = []  # that have been drawn
        self._next_look = _FEWEST_ROWS

    def answer(self, question: PinQuestion) -> Answer:
        if self._questions is None:
            return self._session.answer(question)
        self._survey.feed(block_of(question))
        due = self._survey.rows >= self._next_look
        missed = self._rewire(self._questions, question["now"]) if due else []
        self._questions.append(question)
        if self._survey.rows > _MOST_ROWS or len(self._questions) > _MOST_ROWS:
            self._questions = None
        answer = self._session.answer(question)
        self._findings += _findings(answer["put"])
        answer["put"][:0] = missed
        return answer

    def _rewire(self, questions: list[PinQuestion], now: int) -> list[Annotation]:
        """Returns the findings that the earlier edges now give, and takes back any others."""
        self._next_look = 3 * self._survey.rows // 2
        wiring = self._find_wiring()
        if wiring == self._wiring and bool(wiring.pause) <= bool(self._wiring.pause):
            return []
        codes_before = self._session.standing_codes
        self._wiring, self._session = wiring, PinSession(self._board, self._clock, wiring)
        again = _findings([each for q in questions for each in self._session.answer(q)["put"]])
        drawn, self._findings = self._findings, again
        gone = codes_before - self._session.standing_codes
        text = "no longer so, now that more of the signal has been seen"
        mended = [
            note(questions[-1]["now"], now, "mended", f"{code}: {text}", "ok")
            for code in sorted(gone)
        ]
        return [each for each in again if each not in drawn] + side_by_side(mended)

    def _find_wiring(self) -> Wiring:
        channels = [Channel(bit, role) for bit, role in enumerate(self._roles)]
        waveform = Waveform("", "", self._clock, channels, lambda: iter(()))
        board = replace(self._board, pins=tuple((role, role) for role in self._roles))
        for found in find_pinout(waveform, board.pin_hints(), self._survey).wirings:
            if found.lines == self._wiring.lines:
                ringing = tuple(each for each in found.ringing if each[0] in found.lines)
                # The exact widths drift as the excerpt grows, and are not worth starting again for.
                same_lines = dict(ringing).keys() <= dict(self._wiring.ringing).keys()
                return replace(
                    self._wiring,
                    ringing=self._wiring.ringing if same_lines else ringing,
                    data_leads=found.data_leads,
                    pause=found.pause,
                )
        return self._wiring
