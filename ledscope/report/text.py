"""What the commands print for people."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from ledscope.analysis.devices import DeviceState
from ledscope.analysis.events import Event, Events
from ledscope.analysis.result import Analysis, State
from ledscope.analysis.statistics import RefreshGroup, bus_statistics, device_statistics
from ledscope.analysis.timeline import Timeline
from ledscope.analysis.why import Step, Why
from ledscope.buses.names import spell_channel
from ledscope.buses.reader import AnyBus
from ledscope.capture.base import Clock
from ledscope.capture.messages import Message
from ledscope.findings import SEVERITIES, Finding, fold_consequences
from ledscope.report import colours, leds, paged_registers
from ledscope.report.arrangement import arrangement_of
from ledscope.report.page import SEVERITY_COLOURS, Line, Span, bold, dim, hang, table, wrap
from ledscope.units import show_count, show_hertz, show_percent, show_time

Width = int | None  # of the terminal; None in a pipe
KIND_COLOURS = {
    "error": "red",
    "reset": "magenta",
    "update": "green",
    "read": "cyan",
    "pin": "blue",
}
_VERDICT_COLOURS = {"broken": "red", "met": "green"}
_RATES_LISTED = 4
_DRAWN_IN_FULL = 2  # chips of a chain; longer ones get a row a chip


def _heading(analysis: Analysis) -> Line:
    clock, facts = analysis.clock, [analysis.format]
    if clock.timed:
        facts.append(show_time(analysis.duration))
        if analysis.channels and (period := clock.seconds(clock.resolution)) >= 1e-10:
            facts.append(f"sampled at {show_hertz(1 / period, 6)}")
    return [bold(analysis.name), dim(f"  {', '.join(facts)}")]


def _bus_line(analysis: Analysis, bus: AnyBus) -> Line:
    facts = [show_count(len(bus.messages), bus.noun)]
    if hertz := bus_statistics(analysis, bus).clock_hz:
        facts[0] += f" at {show_hertz(hertz, 3)}"
    if (wiring := bus.wiring) is not None:
        pins = (f"{r}={spell_channel(bit, analysis.channels)}" for r, bit in wiring.pins.items())
        facts.append(" ".join(pins) + (" (inferred)" if wiring.inferred else ""))
    facts += bus.remarks()
    name = f" {bus.name}" if bus.name.lower() != bus.kind else ""
    return [bold(analysis.protocol(bus) + name), f": {', '.join(facts)}"]


def title(timeline: Timeline, remarks: bool = True) -> str:
    """`IS32FL3236A at 0x3C (AD to GND)`, or what is known of a chain."""

    def remark(text: str | None) -> str:
        return f" ({text})" if text and remarks else ""

    chip, address = timeline.chip, timeline.address
    text = chip.title
    if timeline.basis == "compatible":
        text = f"Shift register compatible with {text}"
    if address is not None:
        text += f" at 0x{address:02X}{remark(chip.addresses.get(address))}"
    if timeline.spec.route is not None:
        text += f", behind port {timeline.spec.route}"
    if timeline.count > 1:
        text += f", chain of {timeline.count}{remark(timeline.model.chain_layout)}"
    named = timeline.spec.name or not timeline.label.startswith(chip.name)
    return f"{timeline.label}: {text}" if named else text


def _describe_start(timeline: Timeline) -> str:
    if timeline.chip.shutdown is None:
        return "no power-on content"
    return f"start: {timeline.start} ({timeline.start_reason.text})"


def _device_heading(
    analysis: Analysis, states: Sequence[DeviceState], width: Width
) -> Iterator[Line]:
    first = states[0]
    facts = [_describe_start(first.device.timeline)]
    if hertz := first.pwm_hz:
        facts.append(f"PWM at {show_hertz(hertz, 3)}")
    facts += first.modes
    if (maximum := first.device.max_current_ma) is not None:
        facts.append(f"I_MAX {maximum:.3g} mA{first.device.description.current_remark}")
    yield [Span(title(first.device.timeline), "cyan", bold=True)]
    for (row,) in wrap(", ".join(facts), width, "  "):
        yield [dim(str(row))]


def _by_timeline(states: Iterable[DeviceState]) -> Iterator[list[DeviceState]]:
    return (list(group) for _, group in groupby(states, key=lambda state: state.device.timeline))


def _draw(states: Sequence[DeviceState], width: Width) -> Iterator[Line]:
    if arrangement := arrangement_of([state.device for state in states]):
        from ledscope.report import matrix  # here, so that other chips do not wait for it

        yield from matrix.draw(arrangement, states, width or 100)
        return
    if len(states) > _DRAWN_IN_FULL:
        yield from leds.strips(states)
    else:
        for state in states:
            if state.device.timeline.count > 1:
                yield [
                    f"  chip #{state.device.place}",
                    dim("" if state.device.place else ", nearest"),
                ]
            yield from leds.grid(state, width or 100)
    yield from leds.legend(states)
    yield from colours.swatches(states, width or 100)


def _unidentified(analysis: Analysis, width: Width) -> Iterator[Line]:
    plain = [s for s in analysis.unidentified if not s.remark]
    several = len(analysis.buses) > 1
    if plain:
        found = (
            f"{f'{s.bus} ' if several else ''}0x{s.address:02X} ({s.messages:,})" for s in plain
        )
        yield from wrap(f"Other devices (transactions): {', '.join(found)}", width, hang="  ")
    for device in (s for s in analysis.unidentified if s.remark):
        where = f"on {device.bus}" if device.address is None else f"at 0x{device.address:02X}"
        words = f"Another device {where}: {device.remark}."
        words += f" To force it: {device.option}" if device.option else ""
        yield from wrap(words, width, hang="  ")


def _notes(analysis: Analysis, width: Width, options: bool) -> Iterator[Line]:
    for note in analysis.notes:
        yield from wrap(f"Note: {note}", width, hang="  ")
    if options and analysis.options:
        yield [dim("To pin this down: "), analysis.options]


def findings(found: Sequence[Finding], clock: Clock, width: Width) -> Iterator[Line]:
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
            yield from ([dim(str(row))] for (row,) in wrap(text, width, " " * 8, "  "))


def severity_counts(found: Sequence[Finding]) -> Iterator[tuple[str, int, str]]:
    """Each severity that occurs, the worst first, with its count and that in words."""
    counts = Counter(finding.severity for finding in found)
    for level in reversed(SEVERITIES):
        if count := counts[level]:
            yield level, count, f"{count} info" if level == "info" else show_count(count, level)


def tally(found: Sequence[Finding]) -> str:
    return ", ".join(words for _, _, words in severity_counts(found)) or "no findings"


def report(analysis: Analysis, width: Width) -> Iterator[Line]:
    from ledscope.report import history  # here, so that `check` does not wait for it

    yield _heading(analysis)
    yield from (_bus_line(analysis, bus) for bus in analysis.buses)
    yield from _unidentified(analysis, width)
    inferred = any(bus.wiring and bus.wiring.inferred for bus in analysis.buses)
    yield from _notes(analysis, width, inferred)
    for states in _by_timeline(analysis.state().devices):
        yield []
        yield from _device_heading(analysis, states, width)
        yield from _draw(states, width)
        devices = [state.device for state in states]
        if width is not None and (arrangement := arrangement_of(devices)):
            from ledscope.report import matrix

            yield from matrix.film(arrangement, devices, analysis.end_tick, width)
        if width is not None:
            yield from history.picture(analysis, states[0].device.timeline, width)
    yield []
    words = tally(analysis.findings)
    yield [bold(f"Findings: {words}") if analysis.findings else Span("No findings", "green", True)]
    yield from findings(analysis.findings, analysis.clock, width)


def _checked(timeline: Timeline) -> str:
    facts = [f"chain of {timeline.count}"] if timeline.count > 1 else []
    facts += ["compatible, not identified"] if timeline.basis == "compatible" else []
    return f"{timeline.label} ({', '.join(facts)})" if facts else timeline.label


def check(analysis: Analysis, width: Width) -> Iterator[Line]:
    yield from findings(analysis.findings, analysis.clock, width)
    checked = [_checked(timeline) for timeline in analysis.timelines]
    words = f": checked {', '.join(checked) or 'no device'}: {tally(analysis.findings)}"
    yield [bold(analysis.name), words]


def info(analysis: Analysis, width: Width) -> Iterator[Line]:
    yield _heading(analysis)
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
        yield _bus_line(analysis, bus)
        figures = bus_statistics(analysis, bus)
        if figures.load is not None:
            glitches = show_count(figures.glitches, "glitch")
            filtered = f", {glitches} filtered" if figures.glitches else ""
            yield [f"  bus load {show_percent(figures.load)}{filtered}"]
    if not analysis.buses:
        yield ["No bus was found."]
    yield from _unidentified(analysis, width)
    for timeline in analysis.timelines:
        yield from ([], [Span(title(timeline), "cyan", bold=True)])
        _, repeats, refresh = device_statistics(timeline)
        facts = [show_count(len(timeline.events), "event"), _describe_start(timeline)]
        facts += [f"{show_count(repeats, 'redundant write')} of a value it held"] if repeats else []
        yield from wrap(", ".join(facts), width, "  ")
        yield from _refresh_rates(timeline, refresh, width)
        yield from _margins(analysis, timeline)
        yield from _voltage_margins(analysis, timeline)
    yield []
    yield from _notes(analysis, width, True)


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


def state(analysis: Analysis, moment: State, width: Width) -> Iterator[Line]:
    yield [bold(analysis.name), f" at {analysis.clock.show(moment.time)}"]
    if not moment.devices:
        yield ["No LED driver was found."]
    for states in _by_timeline(moment.devices):
        yield []
        yield from _device_heading(analysis, states, width)
        yield from _draw(states, width)
        if len(states) > _DRAWN_IN_FULL:
            yield [dim("  For one chip's outputs and registers, add --only POSITION.")]
            continue
        for each in states:
            yield from ([], [bold(f"  Registers of {each.device.label}")])
            if each.device.description.registers.pages:
                yield from paged_registers.pages(each, width)
            else:
                yield from table(_register_rows(each), width=width)


def _register_rows(state: DeviceState) -> Iterator[Line]:
    """Neighbouring outputs with the same value share a row."""
    chip = state.device.description
    keyed = groupby(state.registers, key=lambda r: (r.definition, r.value, r.staged, r.source))
    for (register, _, staged, source), group in keyed:
        first, *rest = group
        name = chip.name_elements(register, (each.element for each in (first, *rest)))
        words = "" if staged is None else f"staged {state.describe_value(register, staged)}"
        yield [
            dim("" if first.address is None else f"{first.address:02X}h"),
            name,
            dim(paged_registers.BASES[source]),
            first.words + (f"; {words}" if words else ""),
        ]


def message(analysis: Analysis, bus: AnyBus, item: Message) -> Line:
    clock = analysis.clock
    line: list[str | Span] = [dim(f"{clock.show_tick(item.start):>14}  ")]
    if len(analysis.buses) > 1:
        line.append(f"{bus.name}  ")
    heading, body, problems = bus.describe(item)
    line += [bold(heading), body] if heading else [body]
    return [*line, Span(f"  {', '.join(problems)}", "red")] if problems else line


def event(row: Event, label_width: int, detail: bool, width: Width = None) -> Iterator[Line]:
    moment = row.timeline.clock.show(row.time)
    label = f"{row.device:{label_width}}  " if label_width else ""
    yield from hang(
        [dim(f"{moment:>14}  "), label, Span(row.text, KIND_COLOURS.get(row.kind))], width
    )
    if not detail:
        return
    indent = " " * 18
    inner = indent + "  " if row.parts else indent
    for position, (_, details) in enumerate(groupby(row.details, key=lambda each: each.device)):
        if row.parts:
            yield [f"{indent}#{position}: {row.parts[position]}"]
        for each in details:
            address = "" if each.address is None else f"{each.address:02X}h "
            arrow = "=" if each.read else "<-"
            yield [dim(f"{inner}{address}{each.register} {arrow} {each.words}")]


def events(
    rows: Events, label_width: int, detail: bool, fold: bool, width: Width = None
) -> Iterator[Line]:
    if not fold:
        for row in rows:
            yield from event(row, label_width, detail, width)
        return
    for first, period, times in rows.folds():
        for row in rows[first : first + period]:
            yield from event(row, label_width, detail, width)
        if times > 1:
            last = rows[first + period * times - 1]
            which = "this event comes" if period == 1 else f"these {period} events come"
            until = last.timeline.clock.show(last.end)
            yield [dim(f"{'':16}... {which} {times:,} times in a row, until {until}")]


def why(answer: Why, width: Width) -> Iterator[Line]:
    yield from ([bold(answer.heading)], [])
    rows: list[Line] = [
        [
            _mark_of(step),
            bold(step.name),
            Span(step.value, "red" if step.blocks else None),
            Span(step.source, "yellow" if step.source != "seen" else None),
            dim(step.basis),
        ]
        for step in answer.steps
    ]
    yield from table(rows, width=width, clip=True)
    yield []
    yield from wrap(answer.over_time, width, hang="  ")
    for heading, words in answer.conclusions:
        if heading == "Verdict":
            yield from (
                [bold(str(row))] for (row,) in wrap(f"{heading}: {words}", width, hang="  ")
            )
        else:
            yield from wrap(f"{heading}: {words}", width, hang="  ")


def _mark_of(step: Step) -> Span:
    if step.blocks:
        return Span("x", "red", True)
    return Span("!", "yellow", True) if step.suspect else Span("ok", "green")
