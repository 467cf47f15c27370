"""What the web page's script shows, thinned to a fixed budget."""

import base64
import zlib
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from ledscope.analysis.devices import Device, DeviceState
from ledscope.analysis.result import Analysis
from ledscope.arrays import Column
from ledscope.capture.base import Ticks
from ledscope.chipkit.events import ERROR, RESET
from ledscope.chipkit.registers import Register
from ledscope.report.arrangement import arrangement_of
from ledscope.report.leds import HUES, hues_of
from ledscope.units import printable

MOST_MOMENTS = 2000
MOST_EVENTS = 3000
_STATE_BYTES = 900_000  # of all the moments, before they are compressed
_MOSTLY_UNCHANGED = 4  # a matrix's state compresses at least this much better than others
_EVENT_CHARACTERS = 600_000
_LONGEST_TEXT = 2000
_FLAGS = ("assumed", "staged", "fault", "blink")


def _spread(values: Ticks, count: int) -> Ticks:
    places = np.linspace(0, len(values) - 1, min(count, len(values))).round()
    return values[places.astype(np.int64)]


def _state_size(device: Device) -> int:
    size = 9 * len(device.outputs) + 3 * len(_shown_offsets(device))
    return size // _MOSTLY_UNCHANGED if device.description.registers.pages else size


def _resting(changes: Ticks, count: int) -> Ticks:
    """Of each of `count` runs of changes, the one that lasts longest, and so ends a frame."""
    holds = np.diff(changes, append=changes[-1])
    runs = np.array_split(np.arange(len(changes)), max(1, min(count, len(changes))))
    return changes[[run[holds[run].argmax()] for run in runs]]


def choose_moments(
    analysis: Analysis, devices: Sequence[Device], changes: Sequence[Ticks], thinned: list[str]
) -> Ticks:
    """Where the slider stops: every event and LED change, or a spread of them."""
    first, end = analysis.first_tick, analysis.end_tick
    lights = np.unique(np.concatenate([[first, end], *changes]).astype(np.int64))
    every = np.union1d(lights, analysis.events.end_ticks)
    most = max(8, min(MOST_MOMENTS, _STATE_BYTES // max(1, sum(map(_state_size, devices)))))
    if len(every) <= most:
        return every
    found = [analysis.clock.ticks(finding.time) for finding in analysis.findings[: most // 4]]
    kept = every[np.minimum(every.searchsorted(found), len(every) - 1)]
    room = most - len(kept)
    if len(lights) <= room:
        kept = np.concatenate([kept, lights, _spread(every, room - len(lights))])
    else:
        # Half by count, for the busy stretches, and half by time, for the quiet ones.
        times = np.linspace(first, end, room // 2).astype(np.int64)
        by_time = lights[np.maximum(lights.searchsorted(times, "right") - 1, 0)]
        kept = np.concatenate([kept, by_time, _resting(lights, room // 2), lights[-1:]])
    kept = np.unique(kept)
    thinned.append(
        f"The slider stops at {len(kept):,} of the {len(every):,} moments at which something "
        "changed. A .vcd, or a .csv with --table levels, has every change of the LEDs."
    )
    return kept


def choose_events(analysis: Analysis, thinned: list[str]) -> list[list[Any]]:
    """Rows of number, start, end, time in words, device, kind and text."""
    events, clock = analysis.events, analysis.clock
    every = np.arange(len(events))
    sample = events.subset(_spread(every, 50))
    longest = max((len(" ".join((event.text, *event.parts))) for event in sample), default=0)
    most = min(MOST_EVENTS, _EVENT_CHARACTERS // min(longest + 1, _LONGEST_TEXT))
    kept = every
    if len(every) > most:
        found = events.ticks.searchsorted([clock.ticks(f.time) for f in analysis.findings])
        near = (found[:, None] + np.arange(-5, 5)).ravel().clip(0, len(every) - 1)
        notable = np.flatnonzero(events.kind_bits & (ERROR | RESET))
        sixth = most // 6
        chosen = (every[: 2 * sixth], every[-sixth:], near[:sixth], _spread(notable, sixth))
        kept = np.unique(np.concatenate(chosen))
        kept = np.union1d(kept, _spread(every, most - len(kept)))
        thinned.append(
            f"{len(kept):,} of {len(every):,} events are listed: the first and last, errors, "
            "resets, those around each finding, and a spread of the rest. A .csv has them all."
        )
    rows, cut = [], False
    for number, event in zip(kept.tolist(), events.subset(kept), strict=True):
        parts = event.parts if len(set(event.parts)) > 1 else ()
        text = "\n".join([event.text, *(f"#{n}: {part}" for n, part in enumerate(parts))])
        if len(text) > _LONGEST_TEXT:
            text, cut = text[:_LONGEST_TEXT] + " ...", True
        when = event.time, event.end, clock.show(event.time)
        rows.append([number + 1, *when, printable(event.device), event.kind, text])
    if cut:
        thinned.append(f"Events are cut at {_LONGEST_TEXT:,} characters.")
    return rows


def _pack(state: DeviceState, offsets: Column) -> bytes:
    """Duty and level as float32, flags for each output, then live, staged and unknown bytes."""
    outputs = state.outputs
    light = np.array([(output.duty, output.level) for output in outputs], "<f4").tobytes()
    flags = bytes(
        sum(bool(getattr(output, name)) << bit for bit, name in enumerate(_FLAGS))
        for output in outputs
    )
    images = np.frombuffer(state.live + state.staged + state.unknown, np.uint8).reshape(3, -1)
    return light + flags + images[:, offsets].tobytes()


def _shown(device: Device) -> list[Register]:
    return [register for register in device.description.registers if not register.trigger]


def _shown_offsets(device: Device) -> Column:
    """The bytes that are packed, which leaves out the room between registers and pages."""
    return np.array([n for each in _shown(device) for n in range(each.offset, each.stop)], np.intp)


def _register(device: Device, register: Register, words: dict[int, str] | None) -> dict[str, Any]:
    record = {
        "name": register.name,
        "address": register.address,
        "size": register.size,
        "count": register.count,
        "words": words,
    }
    if register.page is not None:
        record["page"] = register.page.name
    if register.outputs is not None and list(register.outputs) != list(range(register.count)):
        record["outputs"] = [register.outputs_of([n]) for n in range(register.count)]
    return record


def drawings(devices: Sequence[Device]) -> list[dict[str, Any]]:
    """Each matrix or layout. A spot is its name, x, y, the number of its device and its outputs."""
    found = []
    for timeline, group in groupby(enumerate(devices), key=lambda pair: pair[1].timeline):
        numbers = {device.place: number for number, device in group}
        if arrangement := arrangement_of([devices[number] for number in numbers.values()]):
            spots = [
                [printable(name), x, y, numbers[leds[0][0]], [output for _, output in leds]]
                for name, leds, x, y in arrangement.spots
            ]
            found.append(
                {
                    "label": printable(timeline.label),
                    "devices": list(numbers.values()),
                    "spots": spots,
                    "rows": arrangement.row_names,
                    "columns": arrangement.column_names,
                }
            )
    return found


def states(devices: Sequence[Device], moments: Ticks) -> tuple[str, list[dict[str, Any]]]:
    """Every device at every moment, packed; and for each device, how to read that."""
    words: dict[tuple[Device, Register], dict[int, str]] = {}
    packed, offsets = bytearray(), {device: _shown_offsets(device) for device in devices}
    for tick in moments.tolist():
        models = {timeline: timeline.at(tick) for timeline in {d.timeline for d in devices}}
        for device in devices:
            state = device.state_at(tick, models[device.timeline])
            packed += _pack(state, offsets[device])
            # Registers that exist for each output are shown as plain numbers.
            for register in (register for register in _shown(device) if not register.per_output):
                known = words.setdefault((device, register), {})
                for image in (state.live, state.staged):
                    value = register.value_in(image)
                    if value not in known:
                        known[value] = state.describe_value(register, value)
    layouts = [
        {
            "label": printable(device.label),
            "outputs": device.outputs,
            "names": {index: printable(name) for index, name in device.led_names.items()},
            "colours": [HUES[hue] for hue in hues_of(device)],
            "milliamps": device.max_current_ma,
            "remark": device.description.current_remark,
            "size": len(offsets[device]),
            "addressed": device.address is not None,
            "registers": [
                _register(device, register, words.get((device, register)))
                for register in _shown(device)
            ],
        }
        for device in devices
    ]
    return base64.b64encode(zlib.compress(packed)).decode(), layouts
