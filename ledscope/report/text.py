"""What `report` and `state` print: each device, its LEDs and its findings."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from ledscope.analysis.devices import DeviceState
from ledscope.analysis.result import Analysis, State
from ledscope.report import colours, leds, paged_registers
from ledscope.report.arrangement import arrangement_of
from ledscope.report.findings import finding_lines, tally
from ledscope.report.headings import (
    bus_line,
    capture_heading,
    describe_start,
    notes,
    other_devices,
    title,
)
from ledscope.report.page import Line, Span, Width, bold, dim, table, wrap
from ledscope.units import show_hertz

_WIDTH_IN_A_PIPE = 100  # characters, for drawings
_DRAWN_IN_FULL = 2  # chips of a chain; longer ones get a row a chip


def _device_heading(
    analysis: Analysis, states: Sequence[DeviceState], width: Width
) -> Iterator[Line]:
    first = states[0]
    facts = [describe_start(first.device.timeline)]
    if hertz := first.pwm_hz:
        facts.append(f"PWM at {show_hertz(hertz, 3)}")
    facts += first.modes
    if (maximum := first.device.max_current_ma) is not None:
        facts.append(f"I_MAX {maximum:.3g} mA{first.device.description.current_remark}")
    yield [Span(title(first.device.timeline), "cyan", bold=True)]
    yield from wrap(", ".join(facts), width, "  ", style=dim)


def _by_timeline(states: Iterable[DeviceState]) -> Iterator[list[DeviceState]]:
    return (list(group) for _, group in groupby(states, key=lambda state: state.device.timeline))


def _draw(states: Sequence[DeviceState], width: Width) -> Iterator[Line]:
    if arrangement := arrangement_of([state.device for state in states]):
        from ledscope.report import matrix  # here, so that other chips do not wait for it

        yield from matrix.draw(arrangement, states, width or _WIDTH_IN_A_PIPE)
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
            yield from leds.grid(state, width or _WIDTH_IN_A_PIPE)
    yield from leds.legend(states)
    yield from colours.swatches(states, width or _WIDTH_IN_A_PIPE)


def report(analysis: Analysis, width: Width) -> Iterator[Line]:
    from ledscope.report import history  # here, so that `check` does not wait for it

    yield capture_heading(analysis)
    yield from (bus_line(analysis, bus) for bus in analysis.buses)
    yield from other_devices(analysis, width)
    inferred = any(bus.wiring and bus.wiring.inferred for bus in analysis.buses)
    yield from notes(analysis, width, inferred)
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
    yield from finding_lines(analysis.findings, analysis.clock, width)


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
