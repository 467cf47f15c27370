"""The findings as the TUI lists them, and every moment at which each occurred."""

import numpy as np

from ledscope.analysis.result import Analysis
from ledscope.findings import Finding, fold_consequences
from ledscope.tui.state.axis import Axis


def _visits(analysis: Analysis, finding: Finding, ticks: list[int]) -> list[int]:
    """What an event did to some outputs shows only once it has ended."""
    events, visits = analysis.events, np.clip(ticks, analysis.first_tick, analysis.end_tick)
    if finding.outputs and len(events):
        places = np.minimum(events.ticks.searchsorted(visits), len(events) - 1)
        visits = np.where(events.ticks[places] == visits, events.end_ticks[places], visits)
    return sorted(set(visits.tolist()))


class FindingList:
    """Each cause is followed by its consequences. A finding's number is its place in that order."""

    def __init__(self, analysis: Analysis) -> None:
        self.all: list[Finding] = []
        self.groups: list[range] = []  # for each finding, its cause and all that follow from that
        for root, consequences in fold_consequences(analysis.findings):
            group = range(len(self.all), len(self.all) + 1 + len(consequences))
            self.all += [root, *consequences]
            self.groups += [group] * len(group)
        ticks = [[analysis.clock.ticks(t) for t in each.times or [each.time]] for each in self.all]
        # Where the cursor stops for each finding, and for all of them in order of time.
        self.visits = [_visits(analysis, *pair) for pair in zip(self.all, ticks, strict=True)]
        self.tour = sorted((tick, n) for n, visits in enumerate(self.visits) for tick in visits)

        self._ranked = analysis.findings  # the worst first
        ranks = {id(finding): rank for rank, finding in enumerate(self._ranked)}
        marks = [(t, ranks[id(f)]) for f, each in zip(self.all, ticks, strict=True) for t in each]
        self._ticks, self._ranks = np.array(sorted(marks), np.int64).reshape(-1, 2).T.copy()

    def __len__(self) -> int:
        return len(self.all)

    def marks(self, axis: Axis) -> dict[int, Finding]:
        """The worst finding in each column in which any occurred, from left to right."""
        firsts = self._ticks.searchsorted(axis.bounds())
        columns = np.flatnonzero(np.diff(firsts))
        worst = np.minimum.reduceat(self._ranks[: firsts[-1]], firsts[columns])
        return {int(x): self._ranked[rank] for x, rank in zip(columns, worst, strict=True)}

    def occurrence(self, number: int, tick: int) -> str:
        """`3 of 32` if the finding occurs at this tick, else `x32`; nothing for a lone one."""
        finding, visits = self.all[number], self.visits[number]
        if finding.count == 1 and len(visits) == 1:
            return ""
        total = max(finding.count, len(visits))
        words = f"{visits.index(tick) + 1:,} of {total:,}" if tick in visits else f"x{total:,}"
        return f"{words} ({len(visits):,} marked)" if len(visits) < total else words
