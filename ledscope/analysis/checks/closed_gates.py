"""Did frames go on being sent while a gate was closed, for a stretch or for good?"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ledscope.analysis.checks.blockage import ClosedGate
from ledscope.analysis.checks.frames import Frames, PatternHistory
from ledscope.analysis.checks.never_lit import find_never_lit
from ledscope.analysis.checks.stretches import NOTICEABLE, Stretch, describe_stretch, stretches_of
from ledscope.analysis.start import FRAMES_OF_A_RUN
from ledscope.analysis.timeline import Timeline
from ledscope.capture.messages import Message
from ledscope.chipkit.journal import Recording
from ledscope.chipkit.light import OutputFactor, Role
from ledscope.findings import Severity


class _Case(NamedTuple):
    closed: ClosedGate
    stretch: Stretch
    frames: Frames
    severity: Severity


def check_closed_gates(timeline: Timeline, recording: Recording[Message], first: int) -> None:
    never_lit = find_never_lit(timeline, recording, first)
    end, ends_busy = recording.end, recording.ends_busy()
    patterns = [PatternHistory(timeline, position) for position in range(timeline.count)]
    for gate in timeline.chip.gates:
        never, judged_until = never_lit.get(gate), end + 1
        if never and never.severity != "info":
            never.report()
            judged_until = never.since
        cases = [
            case
            for position in range(timeline.count)
            for stretch in _closed_stretches(timeline, gate, position, end)
            if stretch.stop <= judged_until
            and (case := _judge(timeline, gate, position, stretch, patterns[position], ends_busy))
        ]
        faults = [case for case in cases if case.severity != "info"]
        if cases := faults or cases:
            _report(sorted(cases, key=lambda case: case.frames.ticks[0]))
        elif never and never.severity == "info":
            never.report()


def _closed_stretches(
    timeline: Timeline, gate: OutputFactor, position: int, end: int
) -> Iterator[Stretch]:
    if gate.pin is None:
        ticks = timeline.journal.change_ticks(gate.fields, position)
    else:
        ticks = np.array([change.start for change in timeline.pins.get(gate.pin, ())], np.int64)
    if len(ticks):
        pieces = [history.share(gate) == 0 for _, history in timeline.histories(position, ticks)]
        yield from stretches_of(timeline, ticks, np.concatenate(pieces), end)


def _judge(
    timeline: Timeline,
    gate: OutputFactor,
    position: int,
    stretch: Stretch,
    patterns: PatternHistory,
    ends_busy: bool,
) -> _Case | None:
    outputs = [n for n in stretch.outputs if (position, n) not in timeline.spec.unused]
    if not outputs or (stretch.brief and not _interrupts_the_light(timeline, position, stretch)):
        return None
    frames = _frames_held_off(timeline, gate, outputs, stretch, patterns, ends_busy)
    if not frames.ticks:
        return None
    closed = ClosedGate(timeline, timeline.at(frames.ticks[0]), gate, position, frames.outputs)
    by_accident = _closed_by_accident(closed) and not stretch.brief
    if closed.lost or not (by_accident or _several(closed, frames, stretch)):
        return None
    dimmed_to_nothing = gate.role is Role.CURRENT and closed.written
    blinks = stretch.regular and not by_accident
    not_fitted = (
        stretch.spares_some
        and gate.role is not Role.SHUTDOWN
        and not _depends_on_a_mode(gate)
        and patterns.only_filled(frames.outputs, stretch.first, stretch.stop)
    )
    deliberate = dimmed_to_nothing or blinks or not_fitted
    return _Case(closed, stretch, frames, "info" if deliberate else "warning")


def _depends_on_a_mode(gate: OutputFactor) -> bool:
    """Like a blink duty of zero, which holds off only the outputs that are set to blink."""
    return len(gate.fields) > 1


def _frames_held_off(
    timeline: Timeline,
    gate: OutputFactor,
    outputs: list[int],
    stretch: Stretch,
    patterns: PatternHistory,
    ends_busy: bool,
) -> Frames:
    first, stop = stretch.first, stretch.stop
    # Some chips take no updates while they sleep, so those frames never reach the live registers.
    if gate.role is Role.SHUTDOWN and (ignored := patterns.ignored(outputs, first, stop)).ticks:
        return ignored
    rows = timeline.image_ticks.searchsorted([first, stop - 1], "right")
    frames = Frames([], [], False) if rows[0] == rows[1] else patterns.frames(outputs, first, stop)
    if _depends_on_a_mode(gate) and not frames.ticks and not (stretch.to_the_end and ends_busy):
        return patterns.held(outputs, first)
    return frames


def _interrupts_the_light(timeline: Timeline, position: int, stretch: Stretch) -> bool:
    before = stretch.first - 1
    return before > timeline.journal.first_tick and timeline.journal.lit_between(
        before, stretch.first, position
    )


def _several(closed: ClosedGate, frames: Frames, stretch: Stretch) -> bool:
    """A set-up may go through several patterns on its way, but not for long enough to be seen."""
    timeline, clock = closed.timeline, closed.timeline.clock
    if len(frames.ticks) < FRAMES_OF_A_RUN:
        return False
    if stretch.to_the_end or not clock.timed:
        return True
    if clock.seconds(stretch.stop - frames.ticks[0]) >= NOTICEABLE:
        return True
    by_the_firmware = closed.written or closed.gate.pin is not None
    return by_the_firmware and _interrupts_the_light(timeline, closed.position, stretch)


def _closed_by_accident(closed: ClosedGate) -> bool:
    """Closed by a mode that was turned on with the gate left at its default, or by a byte that
    sets reserved bits as well, and so was never meant for this register.
    """
    if not closed.written:
        return _depends_on_a_mode(closed.gate)
    register = closed.timeline.chip.registers.at[closed.offset % closed.model.size]
    return register.size == 1 and bool(closed.model.live[closed.offset] & register.reserved)


def _report(cases: Sequence[_Case]) -> None:
    closed, stretch, frames, severity = cases[0]
    positions = sorted({case.closed.position for case in cases})
    text = (
        f"{frames.describe()} went to {{outputs}} while {closed.name} was {closed.value}, "
        f"{describe_stretch(closed.timeline, frames, stretch)}."
    )
    for case in (case for case in cases if case.closed.position == closed.position):
        closed.report(text, case.frames.ticks[0], severity, positions)
