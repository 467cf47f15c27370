"""The lines that introduce a capture, a bus or a device, which several commands print."""

from collections.abc import Iterator

from ledscope.analysis.result import Analysis
from ledscope.analysis.statistics import bus_statistics
from ledscope.analysis.timeline import Timeline
from ledscope.buses.names import spell_channel
from ledscope.buses.reader import AnyBus
from ledscope.report.page import Line, Width, bold, dim, wrap
from ledscope.units import show_count, show_hertz, show_time


def capture_heading(analysis: Analysis) -> Line:
    clock, facts = analysis.clock, [analysis.format]
    if clock.timed:
        facts.append(show_time(analysis.duration))
        if analysis.channels and (period := clock.seconds(clock.resolution)) >= 1e-10:
            facts.append(f"sampled at {show_hertz(1 / period, 6)}")
    return [bold(analysis.name), dim(f"  {', '.join(facts)}")]


def bus_line(analysis: Analysis, bus: AnyBus) -> Line:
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


def describe_start(timeline: Timeline) -> str:
    if timeline.chip.shutdown is None:
        return "no power-on content"
    return f"start: {timeline.start} ({timeline.start_reason.text})"


def other_devices(analysis: Analysis, width: Width) -> Iterator[Line]:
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


def notes(analysis: Analysis, width: Width, options: bool) -> Iterator[Line]:
    for note in analysis.notes:
        yield from wrap(f"Note: {note}", width, hang="  ")
    if options and analysis.options:
        yield [dim("To pin this down: "), analysis.options]
