"""One LED driver, and its outputs and registers at a moment or over time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ledscope.analysis.board import parse_output
from ledscope.analysis.timeline import Timeline
from ledscope.capture.base import Ticks
from ledscope.chips.description import Chip, Floats, View
from ledscope.chips.model import DEFAULT, UNKNOWN, Blink, Model
from ledscope.chips.registers import Register
from ledscope.errors import LedscopeError

# Written, read or reset in the capture; taken as the power-on default; or a guess.
Source = Literal["seen", "default", "unknown"]


def source_of(origin: int) -> Source:
    return "unknown" if origin == UNKNOWN else "default" if origin == DEFAULT else "seen"


@dataclass(frozen=True)
class Output:
    name: str
    duty: float  # share of the time that it sinks current
    level: float  # mean current over the maximum that the resistor sets
    current_ma: float | None  # mean; None without `riset`
    assumed: bool  # it rests on a register that the capture does not show
    label: str | None = None  # from the board file
    staged: bool = False  # a new value waits for an update
    fault: str | None = None  # "open" or "short", as the chip last reported
    blink: Blink | None = None
    phase: float | None = None  # degrees

    @property
    def lit(self) -> bool:
        return self.level > 0


@dataclass(frozen=True)
class RegisterValue:
    name: str
    address: int | None  # None where the bus has no addresses
    value: int  # live
    staged: int | None  # None unless it differs
    source: Source
    words: str  # the live value, decoded
    definition: Register = field(repr=False)

    @property
    def fields(self) -> dict[str, int]:
        return dict(self.definition.decode(self.value))


class History(NamedTuple):
    """Values that hold from each of `times`, in seconds, until the next."""

    times: Floats
    duty: Floats
    level: Floats
    current_ma: Floats | None


class Device:
    """One chip. In a chain, `position` counts from 0, the chip nearest the controller."""

    def __init__(self, timeline: Timeline, place: int) -> None:
        target = timeline.target
        self.timeline, self.place = timeline, place
        self.description: Chip = timeline.chip
        self.chip: str = timeline.chip.name
        self.address: int | None = target.spec.address
        self.position: int | None = None if timeline.chip.bus == "i2c" else place
        self.name: str | None = target.spec.name
        self.label: str = timeline.journal.labels[place]
        self.bus: str = target.bus.name
        self.start: str = timeline.start
        self.riset: float | None = target.spec.riset
        self.outputs: tuple[str, ...] = timeline.chip.output_names
        self.led_names = {out: text for (at, out), text in target.spec.leds.items() if at == place}

    def __repr__(self) -> str:
        return f"<Device {self.label}>"

    @property
    def max_current_ma(self) -> float | None:
        return None if self.riset is None else self.description.milliamps(self.riset)

    @cached_property
    def rgb(self) -> dict[str, tuple[int, int, int]]:
        """Each RGB group's red, green and blue output, as indices."""
        groups = self.timeline.target.spec.rgb
        if groups is True or (groups is None and self.description.rgb):
            return self.description.triples
        return {
            name: (red[1], green[1], blue[1])
            for name, (red, green, blue) in (groups or {}).items()
            if red[0] == self.place
        }

    def find_output(self, name: str | int) -> int | None:
        """The index of `OUT7`, `7`, or a name from the board file."""
        text = str(name).strip().lower()
        named = (index for index, label in self.led_names.items() if label.strip().lower() == text)
        return next(named, parse_output(text, self.description))

    def output_index(self, name: str | int) -> int:
        index = self.find_output(name)
        if index is None:
            outputs = self.description.name_outputs(range(len(self.outputs)))
            known = ", ".join([outputs, *list(self.led_names.values())[:12]])
            group = {key.lower(): value for key, value in self.rgb.items()}.get(str(name).lower())
            if group is not None:
                members = ", ".join(self.outputs[member] for member in group)
                raise LedscopeError(f"'{name}' is an RGB group: ask for one of {members}")
            raise LedscopeError(f"{self.label} has no output '{name}': it has {known}")
        return index

    def state_at(self, tick: int, model: Model | None = None) -> "DeviceState":
        return DeviceState(self, tick, model or self.timeline.at(tick))

    def light(self, ticks: Ticks) -> tuple[Floats, Floats]:
        """Duty and level at any ticks: a row a tick and a column an output."""
        return self.description.light(self.timeline.view(self.place, ticks))

    def changes(self) -> Iterator[tuple[Ticks, Floats, Floats]]:
        """Ticks, duty and level for the start and each change of any output, a piece at a time."""
        last = np.full((1, 2 * len(self.outputs)), -1.0)
        for ticks, view in self.timeline.views(self.place, self.timeline.moments):
            duty, level = self.description.light(view)
            both = np.hstack((duty, level))
            changed = (np.diff(both, axis=0, prepend=last) != 0).any(axis=1)
            last = both[-1:]
            if changed.any():
                yield ticks[changed], duty[changed], level[changed]

    def history(self, output: str | int) -> History:
        """One output from the start of the capture, with a value for each change."""
        index = self.output_index(output)
        pieces = [
            (t, duty[:, index].copy(), level[:, index].copy()) for t, duty, level in self.changes()
        ]
        ticks, duty, level = map(np.concatenate, zip(*pieces, strict=True))
        kept = (np.diff(duty, prepend=-1) != 0) | (np.diff(level, prepend=-1) != 0)
        clock, maximum = self.timeline.clock, self.max_current_ma
        times = np.array([clock.seconds(tick) for tick in ticks[kept].tolist()])
        return History(times, duty[kept], level[kept], level[kept] * maximum if maximum else None)


class DeviceState:
    """One chip at one moment."""

    def __init__(self, device: Device, tick: int, model: Model) -> None:
        self.device, self.tick, self.model = device, tick, model
        self._base = device.place * model.size

    def __getitem__(self, output: str | int) -> Output:
        return self.outputs[self.device.output_index(output)]

    @cached_property
    def view(self) -> View:
        image = np.frombuffer(bytes(self.model.live[self._base :][: self.model.size]), np.uint8)
        pins = {role: np.array([high]) for role, high in self.model.pins.items()}
        return View(image[None], pins)

    @cached_property
    def outputs(self) -> tuple[Output, ...]:
        device, model, base = self.device, self.model, self._base
        chip, place, maximum = device.description, device.place, device.max_current_ma
        duty, level = (values[0].tolist() for values in chip.light(self.view))
        assumed: set[int] = set()
        staged: set[int] = set()
        for address, outputs in chip.outputs_at.items():
            if model.live_origin[base + address] == UNKNOWN:
                assumed |= outputs
            if model.staged[base + address] != model.live[base + address]:
                staged |= outputs
        return tuple(
            Output(
                name,
                duty[index],
                level[index],
                None if maximum is None else level[index] * maximum,
                index in assumed,
                device.led_names.get(index),
                index in staged,
                model.faults.get((place, index), (None,))[0],
                model.blink(place, index),
                model.phase(place, index),
            )
            for index, name in enumerate(device.outputs)
        )

    @cached_property
    def registers(self) -> tuple[RegisterValue, ...]:
        model, base, chip = self.model, self._base, self.device.description
        found = []
        for register in (register for register in chip.registers if not register.trigger):
            for index in range(register.count):
                address = register.address + index * register.size
                live = register.value_in(model.live, index, base)
                staged = register.value_in(model.staged, index, base)
                origin = min(model.live_origin[base + address : base + address + register.size])
                found.append(
                    RegisterValue(
                        chip.name_register(register, index),
                        address if chip.bus == "i2c" else None,
                        live,
                        None if staged == live else staged,
                        source_of(origin),
                        model.value_words(register, live, self.device.place),
                        register,
                    )
                )
        return tuple(found)

    @property
    def pwm_hz(self) -> float | None:
        """None where the capture or the datasheet does not give it."""
        device = self.device
        formula = device.description.pwm_hertz
        if formula is None:
            gates = (stage.pin for stage in device.description.stages if stage.pin)
            changes = (device.timeline.pin_at(role, self.tick) for role in gates)
            timed = device.timeline.clock.timed
            return next((change.hertz for change in changes if change and timed), None)
        if not all(self.model.known(tap, device.place) for tap in formula.taps):
            return None
        hertz = float(formula.value(*(self.model.read(t, device.place) for t in formula.taps)))
        return None if math.isnan(hertz) else round(hertz)

    @property
    def modes(self) -> list[str]:
        return self.model.modes(self.device.place)
