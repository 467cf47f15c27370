"""Findings as text, each with its fix and with whatever follows from it."""

from collections import Counter
from collections.abc import Iterator, Sequence

from ledscope.capture.base import Clock
from ledscope.findings import SEVERITIES, Finding, fold_consequences
from ledscope.report.page import SEVERITY_COLOURS, Line, Span, Width, bold, dim, wrap
from ledscope.units import show_count


def finding_lines(found: Sequence[Finding], clock: Clock, width: Width) -> Iterator[Line]:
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


def severity_counts(found: Sequence[Finding]) -> Iterator[tuple[str, int, str]]:
    """Each severity that occurs, the worst first, with its count and that in words."""
    counts = Counter(finding.severity for finding in found)
    for level in reversed(SEVERITIES):
        if count := counts[level]:
            yield level, count, f"{count} info" if level == "info" else show_count(count, level)


def tally(found: Sequence[Finding]) -> str:
    return ", ".join(words for _, _, words in severity_counts(found)) or "no findings"
