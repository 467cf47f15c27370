"""The outcome of checking several captures, and the JUnit XML that CI services show."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, BinaryIO, NamedTuple

from ledscope.report.page import Line, text_of
from ledscope.units import printable, show_count

_NOT_XML = {0xFFFE: "\\ufffe", 0xFFFF: "\\uffff"}  # all that `printable` leaves and XML forbids


class Outcome(NamedTuple):
    file: str
    seconds: float
    error: str | None = None  # why it could not be checked
    lines: Sequence[Line] = ()  # the findings, then a summary
    findings: Sequence[dict[str, Any]] = ()
    failing: Sequence[str] = ()  # the codes at or above the severity that fails
    remarks: Sequence[tuple[str, str]] = ()  # warnings and notes

    @property
    def status(self) -> int:
        return 2 if self.error is not None else int(bool(self.failing))


def tally(outcomes: Sequence[Outcome]) -> str:
    counts = Counter(outcome.status for outcome in outcomes)
    words = ("passed", "failed", "could not be checked")
    facts = ", ".join(f"{counts[status]:,} {words[status]}" for status in sorted(counts))
    return f"{show_count(len(outcomes), 'capture')}: {facts}"


def _clean(text: str) -> str:
    return printable(text).translate(_NOT_XML)


def write_junit(outcomes: Sequence[Outcome], file: BinaryIO) -> None:
    """A test for each capture, so that its name stays the same from run to run."""
    from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

    counts = Counter(outcome.status for outcome in outcomes)
    totals = {
        "name": "ledscope",
        "tests": str(len(outcomes)),
        "failures": str(counts[1]),
        "errors": str(counts[2]),
        "time": f"{sum(outcome.seconds for outcome in outcomes):.3f}",
    }
    root = Element("testsuites", totals)
    suite = SubElement(root, "testsuite", totals, skipped="0")
    for outcome in outcomes:
        name, seconds = _clean(outcome.file), f"{outcome.seconds:.3f}"
        case = SubElement(suite, "testcase", classname="ledscope.check", name=name, time=seconds)
        report = "\n".join(_clean("".join(map(text_of, line))) for line in outcome.lines)
        if outcome.error is not None:
            words = _clean(outcome.error)
            SubElement(case, "error", message=words, type="unusable").text = words
        elif outcome.failing:
            codes = ", ".join(dict.fromkeys(outcome.failing))
            SubElement(case, "failure", message=codes, type=outcome.failing[0]).text = report
        else:
            SubElement(case, "system-out").text = report
        if outcome.remarks:
            rows = (_clean(f"{kind}: {words}") for kind, words in outcome.remarks)
            SubElement(case, "system-err").text = "\n".join(rows)
    indent(root)
    ElementTree(root).write(file, "utf-8", xml_declaration=True)
