"""Draws what the checks find in the capture so far, each finding as surely as it is known.

A finding about one message is drawn at once. Most others rest on something that has not happened,
such as a wake-up or an update, and the next message may bring it. Such a finding is drawn as a
question. It is then either mended, or it outlasts a few frames and becomes a finding "so far".
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ledscope.analysis.checks.so_far import check_pending, check_so_far
from ledscope.analysis.stream import ticks_in
from ledscope.analysis.timeline import Timeline
from ledscope.board.board import Board
from ledscope.capture.base import Clock
from ledscope.chipkit.events import WRITE
from ledscope.chipkit.protocols import AnyTraffic
from ledscope.findings import CODES, SEVERITIES, Finding, Severity
from ledscope.sigrok.diagnosis import alarm_banner, calm_banner
from ledscope.sigrok.labels import Span, event_span, note, openings, side_by_side
from ledscope.sigrok.protocol import Annotation

# Firmware that has sent this many more frames, or made the same mistake this often, is past its
# set-up and is not about to mend it.
_LASTING = 3
_START_UP = 0.25  # seconds for which firmware may poll a chip that is not ready yet
# How many questions of one code may be mended before no more are asked.
_MOST_FALSE_ALARMS = 6
_LONG_SILENCE = 10.0  # seconds
# No later traffic can take these back, though they come from the checks of a whole capture.
_FINAL = {"over-current", "timing", "truncated", "clock-while-latched"}
# These hold at the start of nearly every capture, so they are worth showing only if they last.
_EXPECTED_AT_FIRST = {"unseen-setup", "ambiguous"}

_Occurrence = tuple[str, str | None, float]  # the code, the device and the time
_Subject = tuple[str, str | None, int]  # the code, the device and which of such findings it is


@dataclass
class _OpenFinding:
    """A finding that later traffic could still take back."""

    finding: Finding
    since: int  # the tick at which it was first found
    asked: bool = False
    shown: str | None = None  # the severity with which it has been drawn "so far"


def _first_occurrence(finding: Finding) -> _Occurrence:
    return finding.code, finding.device, finding.time


def _by_subject(findings: Sequence[Finding]) -> dict[_Subject, Finding]:
    seen, subjects = Counter[tuple[str, str | None]](), {}
    for finding in sorted(findings, key=lambda each: each.time):
        seen[finding.code, finding.device] += 1
        subjects[finding.code, finding.device, seen[finding.code, finding.device]] = finding
    return subjects


def _frames_since(timeline: Timeline, tick: int) -> int:
    """How often any one place in the pattern has been written after a tick."""
    events = timeline.events
    effects = events.effects[events.ends.searchsorted(tick, "right") :]
    kinds, firsts, stops = effects.T
    wrote = np.zeros(len(effects), bool)
    for register in timeline.chip.pattern_registers:
        wrote |= (firsts < register.stop) & (register.offset < stops)
    return int(np.bincount(firsts[wrote & (kinds & WRITE != 0)]).max(initial=0))


class Review:
    """The rows of findings, open questions and diagnosis."""

    def __init__(
        self,
        traffics: list[AnyTraffic],
        board: Board,
        clock: Clock,
        name_of: Callable[[Timeline], str],
    ) -> None:
        """`name_of` gives what to put before a device's findings."""
        self._traffics, self._board, self._clock, self._name_of = traffics, board, clock, name_of
        self._timelines: Sequence[Timeline] = ()
        self._drawn: dict[_Occurrence, Finding] = {}  # the certain ones, as they were last drawn
        self._open: dict[_Subject, _OpenFinding] = {}
        self._false_alarms: Counter[str] = Counter()
        self.suspected: list[Finding] = []  # in traffic that the analyser has not been given yet
        self._banner_text, self._banner_end = "", 0  # of the diagnosis, as it was last drawn

    @property
    def standing_codes(self) -> set[str]:
        """The codes of the findings and questions that were drawn and not taken back."""
        drawn = (each.finding for each in self._open.values() if each.asked or each.shown)
        return {finding.code for finding in (*self._drawn.values(), *drawn)}

    @property
    def has_question(self) -> bool:
        return any(each.asked and not each.shown for each in self._open.values())

    @property
    def has_doubt(self) -> bool:
        """Whether some finding, asked about or not, has yet to be settled."""
        return any(not each.shown for each in self._open.values())

    def has_news(self, timelines: Sequence[Timeline]) -> bool:
        """Whether a message has given a finding that has not been drawn."""
        return any(
            _first_occurrence(f) not in self._drawn for t in timelines for f in t.journal.found
        )

    def repeats(self, timelines: Sequence[Timeline], latest: Span) -> list[Annotation]:
        """Further occurrences of findings that have been drawn. These need no checks."""
        notes: list[Annotation] = []
        for finding in (each for timeline in timelines for each in timeline.journal.found):
            if (drawn := self._drawn.get(_first_occurrence(finding))) is not None:
                notes += self._certain(finding, drawn.severity, latest)
        return side_by_side(notes)

    def check(
        self, timelines: Sequence[Timeline], latest: Span, now: int, look_ahead: bool, final: bool
    ) -> list[Annotation]:
        """With `look_ahead`, also asks what would be wrong if nothing more were sent."""
        before, self._timelines = self._timelines, timelines
        found = check_so_far(self._traffics, timelines, self._board, self._clock, now)
        found = [each for each in found if each.code != "no-device" or (final and timelines)]
        of_messages = {
            _first_occurrence(f) for timeline in timelines for f in timeline.journal.found
        }
        notes: list[Annotation] = []
        questions, others = self._misidentified(before, latest), []
        for finding in found:
            if _first_occurrence(finding) in of_messages or finding.code in _FINAL:
                questions += self._regraded(finding, latest)
                notes += self._certain(finding, finding.severity, latest)
            else:
                others.append(finding)
        standing = _by_subject(others)
        feared = _by_subject(self._if_silent(now) if look_ahead or self.has_question else [])
        questions += self._close(standing | feared, latest)
        for subject, finding in (feared | standing).items():
            if subject not in self._open and not (subject in standing or look_ahead):
                continue
            entry = self._open.setdefault(subject, _OpenFinding(finding, now))
            entry.finding = finding
            if subject not in standing:
                entry.since = now  # it has not begun to last
            if subject in standing and (final or self._lasts(entry, now)):
                notes += self._so_far(entry, latest, final)
            else:
                questions += self._ask(entry, latest, look_ahead)
        return side_by_side(notes) + side_by_side(questions) + self._banner(found, latest, now)

    def _misidentified(self, before: Sequence[Timeline], latest: Span) -> list[Annotation]:
        """Says so if the traffic no longer fits a chip that it was taken for."""
        kept = {(timeline.chip, timeline.address) for timeline in self._timelines}
        gone = (
            timeline.label for timeline in before if (timeline.chip, timeline.address) not in kept
        )
        text = "does not fit the traffic after all, so what was drawn for it may be wrong"
        return [note(*latest, "mended", f"{name} {text}", f"not {name}", "!") for name in gone]

    def _regraded(self, finding: Finding, latest: Span) -> list[Annotation]:
        """Says so if later traffic, such as a retry, has changed the severity that was drawn."""
        drawn = self._drawn.get(_first_occurrence(finding))
        if drawn is None or drawn.severity == finding.severity:
            return []
        self._drawn[_first_occurrence(finding)] = replace(drawn, severity=finding.severity)
        head = f"{finding.code}, now {finding.severity}: "
        milder = SEVERITIES.index(finding.severity) < SEVERITIES.index(drawn.severity)
        return [
            note(*latest, "mended" if milder else finding.severity, *self._labels(finding, head))
        ]

    def _if_silent(self, now: int) -> list[Finding]:
        end = now + ticks_in(_LONG_SILENCE, self._clock)
        found = (each for timeline in self._timelines for each in check_pending(timeline, end))
        return [each for each in (*found, *self.suspected) if each.severity != "info"]

    def _lasts(self, entry: _OpenFinding, now: int) -> bool:
        finding = entry.finding
        always_mild = finding.code not in CODES or CODES[finding.code].severity == "info"
        if always_mild and finding.severity == "info" and finding.code not in _EXPECTED_AT_FIRST:
            return True  # it is no alarm, so there is no harm in showing it early
        starting_up = now - entry.since < ticks_in(_START_UP, self._clock)
        polling = finding.code == "address-nack" and starting_up
        repeated = finding.count >= _LASTING and not polling
        if entry.shown not in (None, "info") or repeated:
            return True
        own = self._owner(finding)
        timelines = [own] if own else self._timelines
        return any(_frames_since(timeline, entry.since) >= _LASTING for timeline in timelines)

    def _close(self, current: dict[_Subject, Finding], latest: Span) -> list[Annotation]:
        """Says which of the questions and findings that were drawn no longer hold."""
        notes = []
        for subject in [each for each in self._open if each not in current]:
            entry, code = self._open.pop(subject), subject[0]
            if entry.asked or entry.shown:
                self._false_alarms[code] += 1
                text = self._text(entry.finding)
                labels = *openings(f"{code}: no longer so: ", text), f"{code}: no longer so"
                notes.append(note(*latest, "mended", *labels, "no longer so", "ok"))
        return notes

    def _ask(self, entry: _OpenFinding, latest: Span, anew: bool) -> list[Annotation]:
        finding = entry.finding
        # A question that has been mended once is not asked again of each message like that one.
        routine = not anew and self._clock.ticks(finding.time) >= latest[0]
        tiresome = self._false_alarms[finding.code] >= (1 if routine else _MOST_FALSE_ALARMS)
        if entry.asked or tiresome or finding.severity == "info":
            return []
        entry.asked = True
        head, text = f"{finding.code}? ", self._text(finding)
        whole = f"{head}Unless later traffic mends it: {text} {finding.fix}"
        return [note(*latest, "question", whole, *openings(head, text), head.strip(), "?")]

    def _so_far(self, entry: _OpenFinding, latest: Span, final: bool) -> list[Annotation]:
        finding = entry.finding
        if entry.shown == finding.severity:
            return []
        entry.shown = finding.severity
        head = f"{finding.code}: " if final else f"{finding.code}, so far: "
        labels = self._labels(finding, head)
        return [note(*self._place(finding, finding.time, latest), finding.severity, *labels)]

    def _certain(self, finding: Finding, severity: Severity, latest: Span) -> Iterator[Annotation]:
        """The occurrences that have not been drawn. Only the first has words of its own."""
        drawn = self._drawn.get(_first_occurrence(finding))
        if drawn and finding.count <= drawn.count and finding.outputs == drawn.outputs:
            return
        self._drawn[_first_occurrence(finding)] = replace(finding, severity=severity)
        head = f"{finding.code}: "
        if drawn is None:
            span = self._place(finding, finding.time, latest)
            yield note(*span, severity, *self._labels(finding, head))
            return
        if finding.outputs == drawn.outputs:
            head += f"Again, as at {self._clock.show(finding.time)}: "
        yield note(*latest, severity, *self._labels(finding, head))

    def _owner(self, finding: Finding) -> Timeline | None:
        return next((t for t in self._timelines if finding.device in (t.label, *t.labels)), None)

    def _text(self, finding: Finding) -> str:
        """Its message, after the name of its device where there may be several."""
        name = ""
        if (timeline := self._owner(finding)) is not None:
            if timeline.count > 1 and finding.device in timeline.labels:
                name = f"#{timeline.labels.index(finding.device)}"
            else:
                name = self._name_of(timeline)
        return f"{name}: {finding.message}" if name else finding.message

    def _labels(self, finding: Finding, head: str) -> list[str]:
        text = self._text(finding)
        return [
            f"{head}{text} {finding.fix}",
            *openings(head, text),
            head.rstrip(": "),
            finding.code,
            "!",
        ]

    def _place(self, finding: Finding, time: float, latest: Span) -> Span:
        """On the event that it is about, or else on the message that gave it away."""
        own, tick = self._owner(finding), self._clock.ticks(time)
        spans = (event_span(timeline, tick) for timeline in ([own] if own else self._timelines))
        return next(filter(None, spans), latest)

    def _banner(self, found: list[Finding], latest: Span, now: int) -> list[Annotation]:
        """The diagnosis, drawn from where it was last drawn.

        While it stays the same it is drawn in ever longer pieces, so that it can be read with the
        whole capture in view.
        """
        start = self._banner_end if self._banner_text else latest[0]
        banner = self._diagnosis(found, (start, now))
        *_, labels = banner
        if labels[0] == self._banner_text and now - start < now // 2:
            return []
        self._banner_text, self._banner_end = labels[0], now
        return [banner]

    def _diagnosis(self, found: list[Finding], span: Span) -> Annotation:
        entries = self._open.values()
        unsure = {id(each.finding) for each in entries if each.shown in (None, "info")}
        alarms = [each for each in found if each.severity != "info" and id(each) not in unsure]
        asked = [each.finding for each in entries if each.asked and not each.shown]
        if alarms or asked:
            return alarm_banner(span, alarms, asked, self._text)
        return calm_banner(span, [timeline.label for timeline in self._timelines])
