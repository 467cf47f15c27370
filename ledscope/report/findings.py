"""Findings as text and as records, and what `check` prints."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from ledscope.analysis.result import Analysis
from ledscope.analysis.timeline import Timeline
from ledscope.capture.base import Clock
from ledscope.findings import SEVERITIES, Finding, fold_consequences
from ledscope.report.page import SEVERITY_COLOURS, Line, Span, Width, bold, dim, wrap
from ledscope.units import show_count


def finding_lines(found: Sequence[Finding], clock: Clock, width: Width) -> Iterator[Line]:
    """Each finding with its fix, and with whatever follows from it."""
    for finding, consequences in fold_consequences(found):
        facts = [
            clock.show(finding.time),
            finding.device,
            f"x{finding.count:,}" if finding.count > 1 else None,
        ]
        yield [
            Span(f"{finding.severity:8}", SEVERITY_COLOURS[finding.severity], bold=True),
            bold(finding.code),
            dim("  " + "  ".join(filter(None, facts))),
        ]
        yield from wrap(finding.message, width, " " * 8)
        yield from wrap(f"Fix: {finding.fix}", width, " " * 8)
        for each in consequences:
            repeats = f", x{each.count:,}" if each.count > 1 else ""
            text = f"Follows from it: {each.code} ({each.severity}{repeats}). {each.message}"
            yield from wrap(text, width, " " * 8, "  ", style=dim)


def finding_record(found: Finding, clock: Clock) -> dict[str, Any]:
    times = list(found.times) if clock.timed else []
    return asdict(found) | {"time": clock.stamp(found.time), "times": times}


def severity_counts(found: Sequence[Finding]) -> Iterator[tuple[str, int, str]]:
    """Each severity that occurs, the worst first, with its count and that in words."""
    counts = Counter(finding.severity for finding in found)
    for level in reversed(SEVERITIES):
        if count := counts[level]:
            yield level, count, f"{count} info" if level == "info" else show_count(count, level)


def tally(found: Sequence[Finding]) -> str:
    return ", ".join(words for _, _, words in severity_counts(found)) or "no findings"


def _checked(timeline: Timeline) -> str:
    facts = [f"chain of {timeline.count}"] if timeline.count > 1 else []
    facts += ["compatible, not identified"] if timeline.basis == "compatible" else []
    return f"{timeline.label} ({', '.join(facts)})" if facts else timeline.label


def check_lines(analysis: Analysis, width: Width) -> Iterator[Line]:
    """The findings, and then a line that says what was checked."""
    yield from finding_lines(analysis.findings, analysis.clock, width)
    checked = [_checked(timeline) for timeline in analysis.timelines]
    words = f": checked {', '.join(checked) or 'no device'}: {tally(analysis.findings)}"
    yield [bold(analysis.name), words]
