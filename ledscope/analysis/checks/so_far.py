"""Runs the checks on a capture that is still arriving, and leaves the timelines as they were."""

import copy
from collections.abc import Sequence

from ledscope.analysis.checks.run import run_checks
from ledscope.analysis.result import Analysis
from ledscope.analysis.timeline import Timeline
from ledscope.board.board import Board
from ledscope.capture.base import Clock
from ledscope.chipkit.protocols import AnyTraffic
from ledscope.findings import Finding


def _scratch(timeline: Timeline) -> Timeline:
    """A twin for the checks to write to. The columns that they cache go with it."""
    twin = copy.copy(timeline)
    twin.model = timeline.model.copy()
    twin.journal = twin.model.journal = timeline.journal.copy()
    return twin


def check_so_far(
    traffics: list[AnyTraffic], timelines: Sequence[Timeline], board: Board, clock: Clock, now: int
) -> list[Finding]:
    """What `ledscope check` would find if the capture ended at `now`."""
    analysis = Analysis(
        name="",
        format="",
        clock=clock,
        first_tick=0,
        end_tick=now,
        channels=[],
        traffics=traffics,
        timelines=[_scratch(timeline) for timeline in timelines],
        unidentified=[],
        told_start=board.start != "auto",
    )
    run_checks(analysis, board, scripted=False)
    return analysis.findings


def check_pending(timeline: Timeline, silent_until: int) -> list[Finding]:
    """What would be found of the staged data, if nothing more were sent."""
    twin = _scratch(timeline)
    model, recording = twin.as_driver(silent_until)
    model.check_pending(recording)
    return twin.journal.found[len(timeline.journal.found) :]
