"""A comparison of two captures, for people and for programs."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

from ledscope.analysis.devices import Output
from ledscope.analysis.diff import Comparison, Difference
from ledscope.analysis.diff.changes import Change
from ledscope.analysis.diff.pair import OutputChange
from ledscope.analysis.events import Event
from ledscope.chipkit.breath import blink_word
from ledscope.chipkit.outputs import Outputs
from ledscope.report.findings import finding_lines, finding_record
from ledscope.report.page import Line, Span, bold, dim, table, wrap
from ledscope.report.records import Record
from ledscope.units import show_count, show_hertz, show_percent, show_ranges

_COLOURS = {"missing": "red", "extra": "green", "changed": "yellow", "reordered": "cyan"}
_ROWS = 12  # of one list, unless everything is asked for


def _where(event: Event | None) -> str:
    return "its end" if event is None else event.timeline.clock.show(event.time)


def _change(change: Change, chained: bool) -> Line:
    chips = ""
    if chained and change.positions:
        chips = (
            f"{'chips' if len(change.positions) > 1 else 'chip'} {show_ranges(change.positions)}: "
        )
    times = f"  x{change.count:,}, the first shown" if change.count > 1 else ""
    return [Span(f"    {change.kind:10}", _COLOURS[change.kind]), chips, change.text, dim(times)]


def _cut(lines: list[Line], most: int | None, indent: str) -> list[Line]:
    if most is None or len(lines) <= most + 1:
        return lines
    return [*lines[:most], [dim(f"{indent}... and {len(lines) - most:,} more; --all shows them")]]


def _difference(difference: Difference, most: int | None) -> Iterator[Line]:
    a, b = map(_where, difference.events)
    effect = "" if difference.matters else "  (no effect)"
    yield [f"  {difference.device}", dim(f"  A at {a}, B at {b}{effect}")]
    yield from _cut([_change(c, difference.chained) for c in difference.changes], most, "    ")


def _light(output: Output, other: Output) -> str:
    doubt = " (assumed)" if output.assumed else ""
    if not output.lit:
        return "off" + doubt
    words = show_percent(output.level)
    if output.level != other.level and words == show_percent(other.level):
        words = f"{100 * output.level:.6g} %"
    if output.current_ma is not None:
        words += f", {output.current_ma:.3g} mA"
    if output.level == other.level and output.duty != other.duty:
        words += f" at {show_percent(output.duty)} duty"
    if blink := output.blink:
        words += f", {blink_word(blink)} at {show_hertz(blink.hertz, 3)}"
        words += f", on {show_percent(blink.duty)}"
    return words + doubt


def _leds(changes: Sequence[OutputChange], most: int | None, indent: str) -> list[Line]:
    """Outputs with the same change share a row, unless they have names."""
    groups: dict[tuple[str, Outputs, str | None, str, str], list[int]] = {}
    for device, _, a, b in changes:
        key = device.label, device.description.outputs, a.label, _light(a, b), _light(b, a)
        groups.setdefault(key, []).append(device.outputs.index(a.name))
    rows: list[Line] = [
        [dim(device), outputs.describe(indices) + (f" ({label})" if label else ""), a, "->", b]
        for (device, outputs, label, a, b), indices in groups.items()
    ]
    return _cut(list(table(rows, indent)), most, indent)


def _verdict(comparison: Comparison) -> str:
    if not comparison.differ:
        return "The chips were told the same."
    count = len(comparison.differences)
    facts = []
    if comparison.devices:
        facts.append(f"{show_count(len(comparison.devices), 'difference')} in the devices")
    if count:
        effect = ", to no effect" if comparison.first is None else ""
        facts.append(f"the writes differ in {show_count(count, 'place')}{effect}")
    if outputs := len(comparison.outputs):
        facts.append(
            f"{show_count(outputs, 'LED')} {'ends' if outputs == 1 else 'end'} differently"
        )
    elif not comparison.devices:
        facts.append("the LEDs end the same")
    return f"The captures differ: {'; '.join(facts)}."


def _whole_devices(comparison: Comparison, width: int | None) -> Iterator[Line]:
    if comparison.devices:
        yield from ([], [bold("Devices")])
        yield from ([f"  {words}"] for words in comparison.devices)
    if comparison.rearrangements:
        yield from ([], [bold("The same light on other outputs")])
    for each in comparison.rearrangements:
        yield from wrap(f"{each.device}: {each.text}", width, "  ", "  ")


def text(comparison: Comparison, limit: int | None, width: int | None) -> Iterator[Line]:
    most = None if limit is None else _ROWS
    sides = (("A", comparison.a, comparison.only_in_a), ("B", comparison.b, comparison.only_in_b))
    for side, analysis, _ in sides:
        yield [bold(f"{side}  {analysis.name}"), dim(f"  {analysis.format}")]
    for note in comparison.notes:
        yield from wrap(f"Note: {note}", width, hang="  ")
    yield from _whole_devices(comparison, width)
    differences = comparison.differences
    if (first := comparison.first) is not None:
        yield from ([], [bold("First difference that matters")])
        yield from _difference(first, most)
        if first.outputs:
            yield [dim("    The LEDs just after it, A -> B:")]
            yield from _leds(first.outputs, most and most // 2, "      ")
    if differences and differences != [first] and limit != 0:
        yield from ([], [bold("Writes"), dim("  missing from B, extra in B, or changed A -> B")])
        for difference in differences[:limit]:
            yield from _difference(difference, most)
        if rest := len(differences) - len(differences[:limit]):
            yield [dim(f"  ... and {rest:,} more; --all shows them")]
    if comparison.outputs:
        yield from ([], [bold("Final LEDs"), dim("  A -> B")])
        yield from _leds(comparison.outputs, most, "  ")
    for side, analysis, findings in sides:
        if findings:
            yield from ([], [bold(f"Findings only in {side}")])
            yield from finding_lines(findings, analysis.clock, width)
    yield from ([], [Span(_verdict(comparison), "red" if comparison.differ else "green", True)])


def _output_record(change: OutputChange) -> Record:
    keys = ("duty", "level", "current_ma", "assumed")
    a, b = ({key: getattr(side, key) for key in keys} for side in (change.a, change.b))
    where = {"device": change.device_a.label, "output": change.a.name, "label": change.a.label}
    return where | {"a": a, "b": b}


def _difference_record(difference: Difference) -> Record:
    a, b = (event and event.timeline.clock.stamp(event.time) for event in difference.events)
    return {
        "device": difference.device,
        "time_a": a,
        "time_b": b,
        "matters": difference.matters,
        "changes": [asdict(change) for change in difference.changes],
    }


def records(comparison: Comparison, limit: int | None) -> Iterator[Record]:
    """The summary comes first, so that a reader may stop there."""
    first, shown = comparison.first, comparison.differences[:limit]
    yield {
        "type": "summary",
        "a": comparison.a.name,
        "b": comparison.b.name,
        "differ": comparison.differ,
        "differences": len(comparison.differences),
        "shown": len(shown),
        "first": first
        and _difference_record(first) | {"outputs": list(map(_output_record, first.outputs))},
        "rearrangements": [asdict(each) for each in comparison.rearrangements],
        "notes": comparison.notes,
    }
    yield from ({"type": "device", "text": words} for words in comparison.devices)
    yield from ({"type": "writes"} | _difference_record(each) for each in shown)
    yield from ({"type": "output"} | _output_record(each) for each in comparison.outputs)
    sides = (("a", comparison.a, comparison.only_in_a), ("b", comparison.b, comparison.only_in_b))
    for side, analysis, findings in sides:
        for finding in findings:
            yield {"type": "finding", "only_in": side} | finding_record(finding, analysis.clock)
