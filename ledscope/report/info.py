"""What `info` prints: channels, buses, refresh rates, and timing and voltage margins."""

from collections import Counter
from collections.abc import Iterator

from ledscope.analysis.result import Analysis
from ledscope.analysis.statistics import RefreshGroup, bus_statistics, device_statistics
from ledscope.analysis.timeline import Timeline
from ledscope.report.headings import (
    bus_line,
    capture_heading,
    describe_start,
    notes,
    other_devices,
    title,
)
from ledscope.report.page import Line, Span, Width, bold, dim, table, wrap
from ledscope.units import show_count, show_percent

_VERDICT_COLOURS = {"broken": "red", "met": "green"}
_RATES_LISTED = 4


def info_lines(analysis: Analysis, width: Width) -> Iterator[Line]:
    yield capture_heading(analysis)
    if analysis.channels:
        yield from ([], [bold("Channels")])
        yield from table(
            [
                dim(str(channel.bit)),
                channel.name,
                ", ".join(analysis.roles(channel.bit)),
                dim("" if analysis.active >> channel.bit & 1 else "idle"),
            ]
            for channel in analysis.channels
        )
    yield []
    for bus in analysis.buses:
        yield bus_line(analysis, bus)
        figures = bus_statistics(analysis, bus)
        if figures.load is not None:
            glitches = show_count(figures.glitches, "glitch")
            filtered = f", {glitches} filtered" if figures.glitches else ""
            yield [f"  bus load {show_percent(figures.load)}{filtered}"]
    if not analysis.buses:
        yield ["No bus was found."]
    yield from other_devices(analysis, width)
    for timeline in analysis.timelines:
        yield from ([], [Span(title(timeline), "cyan", bold=True)])
        _, repeats, refresh = device_statistics(timeline)
        facts = [show_count(len(timeline.events), "event"), describe_start(timeline)]
        facts += [f"{show_count(repeats, 'redundant write')} of a value it held"] if repeats else []
        yield from wrap(", ".join(facts), width, "  ")
        yield from _refresh_rates(timeline, refresh, width)
        yield from _margins(analysis, timeline)
        yield from _voltage_margins(analysis, timeline)
    yield []
    yield from notes(analysis, width, True)


def _refresh_rates(timeline: Timeline, groups: list[RefreshGroup], width: Width) -> Iterator[Line]:
    for outputs, refresh in groups[:_RATES_LISTED]:
        words = f"{timeline.chip.outputs.describe(outputs)} refreshed at {refresh.text}"
        yield from wrap(words, width, "  ", "  ")
    if rest := sum(len(group.outputs) for group in groups[_RATES_LISTED:]):
        yield [dim(f"  {show_count(rest, 'more output')} at other rates; --json lists them")]


def _margins(analysis: Analysis, timeline: Timeline) -> Iterator[Line]:
    margins = [margin for margin in analysis.margins if margin.device == timeline.label]
    symbols = Counter(margin.symbol for margin in margins)
    rows: list[Line] = [[dim(word) for word in ("Timing", "Limit", "Worst", "Where", "")]]
    rows += (
        [
            f"{margin.symbol} {limit.measure}" if symbols[margin.symbol] > 1 else margin.symbol,
            margin.limit_text,
            "" if margin.worst is None else margin.show(margin.worst),
            "" if margin.time is None else analysis.clock.show(margin.time),
            Span(margin.verdict, _VERDICT_COLOURS.get(margin.verdict)),
        ]
        for margin, limit in zip(margins, timeline.chip.limits, strict=True)
    )
    return table(rows)


def _voltage_margins(analysis: Analysis, timeline: Timeline) -> Iterator[Line]:
    rows: list[Line] = [
        [
            f"{margin.symbol} {margin.pin}",
            margin.limit_text,
            "" if margin.typical is None else margin.show(margin.typical),
            "" if margin.time is None else analysis.clock.show(margin.time),
            Span(margin.verdict, _VERDICT_COLOURS.get(margin.verdict)),
        ]
        for margin in analysis.voltage_margins
        if margin.device == timeline.label
    ]
    if rows:
        yield from table(
            [[dim(word) for word in ("Volts", "Limit", "Typical", "Where", "")], *rows]
        )
