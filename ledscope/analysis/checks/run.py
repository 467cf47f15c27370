"""Runs the checks, and ranks what they find."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from ledscope.analysis.checks.ambiguous_wiring import check_ambiguous_wiring
from ledscope.analysis.checks.audible import check_audible
from ledscope.analysis.checks.closed_gates import check_closed_gates
from ledscope.analysis.checks.eye import check_what_is_seen
from ledscope.analysis.checks.ignored_writes import excuse_ignored_writes
from ledscope.analysis.checks.late_updates import check_late_updates
from ledscope.analysis.checks.overruled import check_overruled
from ledscope.analysis.checks.presence import check_named_devices, report_no_device
from ledscope.analysis.checks.resets import check_resets
from ledscope.analysis.checks.resistor import check_resistor
from ledscope.analysis.checks.siblings import check_siblings
from ledscope.analysis.checks.side_pins import check_interrupts
from ledscope.analysis.checks.signal import blame_lost_messages, check_wires
from ledscope.analysis.checks.slow_refresh import check_slow_refresh
from ledscope.analysis.checks.state_lost import check_state_lost
from ledscope.analysis.checks.timing import check_timing
from ledscope.analysis.checks.unseen_setup import check_unseen_setup
from ledscope.analysis.first_edges import FirstEdges
from ledscope.analysis.result import Analysis
from ledscope.analysis.timeline import Timeline
from ledscope.board.board import Board
from ledscope.buses.pinout.hints import PinNote
from ledscope.chipkit.chip import AnyModel
from ledscope.chipkit.protocols import AnyTraffic
from ledscope.findings import SEVERITIES, Finding, Findings, link_causes


def run_checks(
    analysis: Analysis,
    board: Board,
    scripted: bool,
    pin_notes: Sequence[PinNote] = (),
    edges: FirstEdges | None = None,
) -> None:
    """The edges of a `scripted` capture were not measured, so they are not judged."""
    found: list[Finding] = []
    for traffic in analysis.traffics:
        timelines = [each for each in analysis.timelines if each.bus is traffic.bus]
        for timeline in timelines:
            _check_device(analysis, timeline, scripted)
            check_what_is_seen(analysis, timeline, edges)
            check_ambiguous_wiring(timeline, pin_notes)
        on_bus = _check_bus(analysis, traffic, timelines, scripted)
        on_bus += (finding for timeline in timelines for finding in timeline.journal.found)
        blame_lost_messages(traffic.bus, analysis.clock, on_bus)
        link_causes(on_bus, {name: t.label for t in timelines for name in (t.label, *t.labels)})
        found += on_bus
    if not analysis.timelines:
        found.append(report_no_device(analysis, found, pin_notes))
    analysis.findings = sorted(
        apply_severity_overrides(found, board),
        key=lambda f: (-SEVERITIES.index(f.severity), f.code == "no-device", f.time),
    )


def _check_device(analysis: Analysis, timeline: Timeline, scripted: bool) -> None:
    first, end = analysis.first_tick, analysis.end_tick
    model, recording = timeline.as_driver(end)
    model.review(recording)
    model.check_pending(recording)
    check_late_updates(timeline)
    check_state_lost(timeline)
    check_resets(timeline, recording, first)  # before the gates, since it may explain a closed one
    check_closed_gates(timeline, recording, first)
    excuse_ignored_writes(timeline)
    for position in range(timeline.count):
        check_overruled(timeline, position, end)
    check_audible(timeline)
    check_resistor(timeline)
    check_siblings(timeline)
    check_unseen_setup(timeline, first)
    margins, notes = check_timing(timeline, recording, scripted)
    analysis.margins += margins
    analysis.notes += notes
    if analysis.traces:
        from ledscope.analysis.checks.voltages import check_voltages

        voltage_margins, notes = check_voltages(timeline, analysis.traces, analysis.channels)
        analysis.voltage_margins += voltage_margins
        analysis.notes += (note for note in notes if note not in analysis.notes)


def _check_bus(
    analysis: Analysis, traffic: AnyTraffic, timelines: list[Timeline], scripted: bool
) -> list[Finding]:
    bus, findings = traffic.bus, Findings(analysis.clock, traffic.bus.name)
    alike: dict[type[AnyModel], list[AnyModel]] = defaultdict(list)
    for timeline in timelines:
        alike[type(timeline.model)].append(timeline.model)
    for kind, models in alike.items():
        kind.review_together(models, findings)
    clocks = [each.wiring.pins[each.clock_role] for each in analysis.buses if each.wiring]
    shares_clock = bus.wiring is not None and clocks.count(bus.wiring.pins[bus.clock_role]) > 1
    traffic.check([each.as_driver(analysis.end_tick) for each in timelines], findings, shares_clock)
    # This must follow the bus's own check, which may have said why a device is silent.
    check_named_devices(timelines, findings)
    check_slow_refresh(bus, timelines, findings)
    check_wires(bus, findings, sampled=not scripted)
    check_interrupts(bus, timelines, findings)
    return findings.found


def apply_severity_overrides(findings: list[Finding], board: Board) -> list[Finding]:
    """With the user's own severities, and without the codes that they ignore."""
    told = ((finding, board.findings.get(finding.code, finding.severity)) for finding in findings)
    return [replace(finding, severity=level) for finding, level in told if level != "ignore"]
