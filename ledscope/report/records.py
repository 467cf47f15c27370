"""What the commands print for programs. Times are seconds, and bytes are lower-case hex."""

from collections.abc import Iterator
from dataclasses import asdict
from heapq import merge
from typing import Any

from ledscope.analysis.checks.timing import Margin
from ledscope.analysis.checks.voltages import VoltageMargin
from ledscope.analysis.devices import Device, DeviceState, Output
from ledscope.analysis.events import Event
from ledscope.analysis.life import Life
from ledscope.analysis.refresh import Refresh
from ledscope.analysis.result import Analysis, State
from ledscope.analysis.statistics import bus_statistics, device_statistics
from ledscope.analysis.timeline import Timeline
from ledscope.analysis.why import Why
from ledscope.buses.reader import AnyBus
from ledscope.capture.messages import Message
from ledscope.report.findings import finding_record

Record = dict[str, Any]


def messages_of(analysis: Analysis) -> Iterator[tuple[AnyBus, Message]]:
    """Every bus's messages, in time order."""

    def tagged(bus: AnyBus) -> Iterator[tuple[AnyBus, Message]]:
        return ((bus, item) for item in bus.messages)

    return merge(*map(tagged, analysis.buses), key=lambda pair: pair[1].start)


def message(analysis: Analysis, bus: AnyBus, item: Message) -> Record:
    clock = analysis.clock
    record: Record = {
        "bus": bus.kind,
        "start": clock.stamp(clock.seconds(item.start)),
        "end": clock.stamp(clock.seconds(item.end)),
    }
    return record | bus.record(item) | {"name": bus.name}


def event(row: Event, detail: bool = False) -> Record:
    clock, spec = row.timeline.clock, row.timeline.spec
    record: Record = {
        "time": clock.stamp(row.time),
        "end": clock.stamp(row.end),
        "device": row.device,
        "chip": spec.chip.name,
        "address": spec.address,
        "route": spec.route,
        "kind": row.kind,
        "text": row.text,
        "parts": list(row.parts),
    }
    if detail:
        record["details"] = [each._asdict() for each in row.details]
    return record


def _device(device: Device) -> Record:
    return {
        "chip": device.chip,
        "address": device.address,
        "route": device.route,
        "position": device.position,
        "start": device.start,
        "label": device.label,
        "name": device.name,
        "bus": device.bus,
        "basis": device.timeline.basis,
        "alternatives": list(device.alternatives),
        "riset": device.riset,
        "current_confirmed": device.description.current_confirmed,
    }


def _output(output: Output) -> Record:
    blink = output.blink and {"hz": output.blink.hertz, "duty": output.blink.duty}
    return vars(output) | {"blink": blink}


def _device_state(each: DeviceState) -> Record:
    registers = [
        {
            "name": register.name,
            "address": register.address,
            "value": register.value,
            "staged": register.staged,
            "seen": register.source == "seen",
            "source": register.source,
            "fields": register.fields,
        }
        for register in each.registers
    ]
    outputs = [_output(output) for output in each.outputs]
    found = {"pwm_hz": each.pwm_hz, "modes": each.modes, "outputs": outputs, "registers": registers}
    return _device(each.device) | found


def state(analysis: Analysis, moment: State) -> Record:
    devices = [_device_state(each) for each in moment.devices]
    return {"time": analysis.clock.stamp(moment.time), "devices": devices, "notes": analysis.notes}


def _bus(analysis: Analysis, bus: AnyBus) -> Record:
    names = dict(analysis.channels)
    pins = bus.wiring.pins if bus.wiring else {}
    return {
        "name": bus.name,
        "bus": bus.kind,
        "protocol": analysis.protocol(bus),
        "pins": {role: names[bit] for role, bit in pins.items()},
        "inferred": sorted(bus.wiring.inferred) if bus.wiring else [],
        "messages": len(bus.messages),
        **bus_statistics(analysis, bus)._asdict(),
    }


def _refresh(refresh: Refresh) -> Record:
    return {"hz": refresh.hertz, "jitter": refresh.jitter, "longest_gap": refresh.longest_gap}


def _device_figures(timeline: Timeline) -> Record:
    figures, names = device_statistics(timeline), timeline.chip.output_names
    groups = [{"outputs": names(each.outputs)} | _refresh(each.refresh) for each in figures.refresh]
    return figures._asdict() | {"refresh": groups}


def _margin(analysis: Analysis, margin: Margin | VoltageMargin) -> Record:
    """Without the ticks of its violations, which its finding gives as `times`."""
    record = {key: value for key, value in asdict(margin).items() if key != "ticks"}
    return record | {"time": margin.time and analysis.clock.stamp(margin.time)}


def info(analysis: Analysis) -> Record:
    clock = analysis.clock
    figures = {timeline: _device_figures(timeline) for timeline in analysis.timelines}
    return {
        "file": analysis.name,
        "format": analysis.format,
        "rate": 1 / clock.seconds(clock.resolution) if clock.timed and analysis.channels else None,
        "duration": clock.stamp(analysis.duration),
        "channels": [
            {
                "index": bit,
                "name": name,
                "roles": analysis.roles(bit),
                "active": bool(analysis.active >> bit & 1),
                "threshold": analysis.traces[bit].threshold if bit in analysis.traces else None,
            }
            for bit, name in analysis.channels
        ],
        "buses": [_bus(analysis, bus) for bus in analysis.buses],
        "devices": [
            _device(device)
            | {"chain": device.timeline.count}
            | {"layout": device.timeline.model.chain_layout}
            | figures[device.timeline]
            for device in analysis.devices
        ],
        "other_devices": [asdict(device) for device in analysis.unidentified],
        "timing": [_margin(analysis, margin) for margin in analysis.margins],
        "voltages": [_margin(analysis, margin) for margin in analysis.voltage_margins],
        "options": analysis.options,
        "notes": analysis.notes,
        "warnings": analysis.warnings,
    }


def report(analysis: Analysis) -> Record:
    found = [finding_record(each, analysis.clock) for each in analysis.findings]
    return info(analysis) | state(analysis, analysis.state()) | {"findings": found}


def _life(analysis: Analysis, life: Life) -> Record:
    def stamp(time: float | None) -> float | None:
        return None if time is None else analysis.clock.stamp(time)

    return vars(life) | {
        "spans": [list(span) for span in life.spans] if analysis.clock.timed else [],
        "peak_time": stamp(life.peak_time),
        "darkened_time": stamp(life.darkened_time),
        "refresh": life.refresh and _refresh(life.refresh),
    }


def why(analysis: Analysis, answer: Why) -> Record:
    stamp = analysis.clock.stamp
    return {
        "time": stamp(answer.time),
        "device": answer.device.label,
        "output": answer.output.name,
        "lit": answer.output.lit,
        **{key: value for key, value in _output(answer.output).items() if key != "name"},
        "steps": [
            {key: value for key, value in vars(step).items() if key != "event"}
            | {"set_by": step.event and event(step.event)}
            for step in answer.steps
        ],
        "arithmetic": answer.arithmetic,
        "unseen": list(answer.unseen),
        "verdict": answer.verdict,
        "fix": answer.fix,
        "life": _life(analysis, answer.life),
    }
