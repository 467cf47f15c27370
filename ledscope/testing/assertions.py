"""Assertions about an analysis."""

import math

from ledscope.analysis.diff import compare
from ledscope.analysis.moments import Time
from ledscope.analysis.result import Analysis, Which
from ledscope.analysis.why import Why
from ledscope.board.values import parse_code
from ledscope.chipkit.registry import Registry
from ledscope.errors import LedscopeError
from ledscope.findings import SEVERITIES, Finding
from ledscope.units import printable, show_count

__tracebackhide__ = True  # pytest then shows the test's own line, not these

_SHOWN = 10


def _failure(*rows: str) -> AssertionError:
    return AssertionError("\n".join(map(printable, rows)))


def _explained(expected: str, why: Why) -> AssertionError:
    return AssertionError(f"expected {why.output.name} {expected}\n{why}")


def _checked(analysis: Analysis) -> Analysis:
    if not isinstance(analysis, Analysis):
        raise LedscopeError("the assertions take an analysis: pass the source to ledscope.analyse")
    return analysis


def assert_lit(
    analysis: Analysis,
    output: str | int,
    *,
    duty: float | None = None,
    level: float | None = None,
    current_ma: float | None = None,
    tolerance: float = 0.01,
    at: Time | None = None,
    device: Which = None,
) -> None:
    """The output is lit, with whichever values are given, each within a share `tolerance`."""
    wanted = {"duty": duty, "level": level, "current_ma": current_ma}
    for name, value in (wanted | {"tolerance": tolerance}).items():
        most = math.inf if name == "current_ma" else 1
        if value is not None and not (isinstance(value, int | float) and 0 <= value <= most):
            meaning = "milliamps" if name == "current_ma" else "a share from 0 to 1"
            raise LedscopeError(f"{name} must be {meaning}, not {value!r}")
    why = _checked(analysis).why(output, at, device)
    if current_ma is not None and why.output.current_ma is None:
        raise LedscopeError(
            f"current_ma needs the resistor: analyse with devices='{why.device.chip},riset=3.3k'"
        )
    if not why.output.lit:
        raise _explained("to be lit", why)
    for name, value in wanted.items():
        actual = getattr(why.output, name)
        if value is not None and abs(actual - value) > tolerance * value:
            raise _explained(f"to have {name} {value:.6g}, but it has {actual:.6g}", why)


def assert_dark(
    analysis: Analysis, output: str | int, *, at: Time | None = None, device: Which = None
) -> None:
    """The output is dark."""
    why = _checked(analysis).why(output, at, device)
    if why.output.lit:
        raise _explained("to be dark", why)


def _finding_rows(analysis: Analysis, findings: list[Finding]) -> list[str]:
    return [
        f"{found.severity} {found.code} at {analysis.clock.show(found.time)}: {found.message} "
        f"Fix: {found.fix}"
        for found in findings
    ]


def assert_no_findings(analysis: Analysis, *, fail_on: str = "warning") -> None:
    """Nothing was found at or above a severity, as `ledscope check` has it."""
    if fail_on not in SEVERITIES:
        raise LedscopeError(f"{fail_on!r} is not a severity: use {', '.join(SEVERITIES)}")
    failing = SEVERITIES[SEVERITIES.index(fail_on) :]
    if found := [each for each in _checked(analysis).findings if each.severity in failing]:
        heading = f"expected no findings, but got {len(found)}"
        raise _failure(heading, *_finding_rows(analysis, found))


def assert_finding(analysis: Analysis, code: str) -> Finding:
    """There is a finding with this code. Returns the worst."""
    chips = Registry([timeline.chip for timeline in _checked(analysis).timelines])
    wanted = parse_code(str(code), chips)
    for finding in analysis.findings:
        if finding.code == wanted:
            return finding
    rows = _finding_rows(analysis, analysis.findings)
    raise _failure(f"expected {wanted}, but found {'only these' if rows else 'nothing'}", *rows)


def assert_same(expected: Analysis, actual: Analysis) -> None:
    """The chips were told the same, as `ledscope diff` has it."""
    comparison = compare(expected, actual)
    if not comparison.differ:
        return
    rows = [f"expected the same writes as in {expected.name} (A)", *comparison.devices]
    if comparison.differences:
        first = comparison.first or comparison.differences[0]
        event = first.events[1]
        where = f"at {actual.clock.show(event.time)}" if event else "at the end"
        which = "the first that matters is" if comparison.first else "none matters; the first is"
        rows.append(f"{show_count(len(comparison.differences), 'difference')}; {which} {where}:")
        rows += (f"  {first.device} {c.kind}: {c.text}" for c in first.changes[:_SHOWN])
    if comparison.outputs:
        change = comparison.outputs[0]
        rows.append(f"LEDs that end differently: {len(comparison.outputs)}. The first:")
        rows += str(actual.why(change.b.name, device=change.device_b)).splitlines()
    raise _failure(*rows)
