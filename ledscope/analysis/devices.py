"""One LED driver, and its outputs and registers at a moment or over time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ledscope.analysis.alternatives import outputs_in_doubt
from ledscope.analysis.timeline import Timeline
from ledscope.arrays import Floats
from ledscope.capture.base import Ticks
from ledscope.chipkit.chip import AnyModel, Chip
from ledscope.chipkit.light import RegisterHistory
from ledscope.chipkit.memory import DEFAULT, UNKNOWN
from ledscope.chipkit.registers import Register
from ledscope.chipkit.state import Blink
from ledscope.errors import LedscopeError

# Written, read or reset in the capture; taken as the power-on default; or a guess.
Source = Literal["seen", "default", "unknown"]


def source_of(origin: int) -> Source:
    return "unknown" if origin == UNKNOWN else "default" if origin == DEFAULT else "seen"


@dataclass(frozen=True)
class Output:
    """One LED output at one moment."""

    name: str
    duty: float  # share of the time that it sinks current
    level: float  # mean current over the maximum that the resistor sets
    current_ma: float | None  # mean; None without `riset`
    assumed: bool  # it rests on a register that the capture does not show, or on which chip it is
    label: str | None = None  # from the board file
    staged: bool = False  # a new value waits for an update
    fault: str | None = None  # "open" or "short", as the chip last reported
    blink: Blink | None = None
    phase: float | None = None  # degrees

    @property
    def lit(self) -> bool:
        """The one test of whether an LED shines. One that is open or shorted does not."""
        return self.level > 0 and self.fault is None


@dataclass(frozen=True)
class RegisterValue:
    """One register, or one element of a block, at one moment."""

    name: str
    address: int | None  # None where the bus has no addresses
    value: int  # live
    staged: int | None  # None unless it differs
    source: Source
    words: str  # the live value, decoded
    definition: Register = field(repr=False)
    element: int = field(default=0, repr=False)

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
        self.timeline, self.place = timeline, place
        self.description: Chip = timeline.chip
        self.chip: str = timeline.chip.name
        self.address: int | None = timeline.address
        self.route: str | None = timeline.spec.route
        self.position: int | None = place if timeline.chip.chainable else None
        self.name: str | None = timeline.spec.name
        self.label: str = timeline.labels[place]
        self.bus: str = timeline.bus.name
        self.start: str = timeline.start
        self.riset: float | None = timeline.spec.riset
        self.outputs: tuple[str, ...] = timeline.chip.outputs.names
        self.alternatives = tuple(other.name for other in timeline.target.alternatives)
        self.led_names = {
            out: text for (at, out), text in timeline.spec.leds.items() if at == place
        }

    def __repr__(self) -> str:
        return f"<Device {self.label}>"

    @property
    def max_current_ma(self) -> float | None:
        """The mean current at a level of 1. A matrix's scan is taken as it was when last awake."""
        chip = self.description
        if self.riset is None or not (chip.scan_share and chip.scan_share.fields and chip.shutdown):
            return chip.milliamps(self.riset)
        fields = (*chip.scan_share.fields, *chip.shutdown.fields)
        _, history = self.timeline.journal.changes_of(fields, self.place)
        awake = history.share(chip.shutdown)[:, 0].nonzero()[0]
        return chip.milliamps(self.riset, history.images[awake[-1] if len(awake) else -1].tobytes())

    @cached_property
    def rgb(self) -> dict[str, tuple[int, int, int]]:
        """Each RGB group's red, green and blue output, as indices."""
        groups = self.timeline.spec.rgb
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
        return next(named, self.description.outputs.find(text))

    def output_index(self, name: str | int) -> int:
        index = self.find_output(name)
        if index is None:
            outputs = self.description.outputs.describe_all()
            known = ", ".join([outputs, *list(self.led_names.values())[:12]])
            group = {key.lower(): value for key, value in self.rgb.items()}.get(str(name).lower())
            if group is not None:
                members = ", ".join(self.outputs[member] for member in group)
                raise LedscopeError(f"'{name}' is an RGB group: ask for one of {members}")
            raise LedscopeError(f"{self.label} has no output '{name}': it has {known}")
        return index

    def state_at(self, tick: int, model: AnyModel | None = None) -> "DeviceState":
        return DeviceState(self, tick, model or self.timeline.at(tick))

    def light(self, ticks: Ticks) -> tuple[Floats, Floats]:
        """Duty and level at any ticks: a row a tick and a column an output."""
        return self.description.light(self.timeline.history(self.place, ticks))

    def changes(self) -> Iterator[tuple[Ticks, Floats, Floats]]:
        """Ticks, duty and level for the start and each change of any output, a piece at a time."""
        last = np.full((1, 2 * len(self.outputs)), -1.0)
        for ticks, history in self.timeline.histories(self.place, self.timeline.moments):
            duty, level = self.description.light(history)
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

    def __init__(self, device: Device, tick: int, model: AnyModel) -> None:
        self.device, self.tick, self.model = device, tick, model
        self._span = model.span(device.place)

    def __getitem__(self, output: str | int) -> Output:
        return self.outputs[self.device.output_index(output)]

    @property
    def live(self) -> bytes:
        """The chip's image, as it drives the LEDs."""
        return bytes(self.model.live[self._span])

    @property
    def staged(self) -> bytes:
        """The image that an update would make live."""
        return bytes(self.model.staged[self._span])

    @property
    def unknown(self) -> bytes:
        """A 1 for each live byte that the capture does not show."""
        return bytes(np.array(self.model.live_origin[self._span]) == UNKNOWN)

    @property
    def max_current_ma(self) -> float | None:
        return self.device.description.milliamps(self.device.riset, self.live)

    @cached_property
    def snapshot(self) -> RegisterHistory:
        pins = {role: np.array([high]) for role, high in self.model.pins.items()}
        return RegisterHistory(np.frombuffer(self.live, np.uint8)[None], pins)

    @property
    def view(self) -> RegisterHistory:
        """Another name for `snapshot`, which programs may rely on."""
        return self.snapshot

    def _outputs_resting_on(self, bits: bytes) -> set[int]:
        """The outputs that depend on any of the bits that are set in an image."""
        at = self.device.description.output_bits_at
        offsets = np.frombuffer(bits, np.uint8).nonzero()[0].tolist()
        return {n for o in offsets if o in at for n, mask in at[o].items() if mask & bits[o]}

    @cached_property
    def assumed_outputs(self) -> set[int]:
        if self.device.timeline.light_in_doubt:
            return set(range(len(self.device.outputs)))
        chip, others = self.device.description, self.device.timeline.target.alternatives
        unseen = self._outputs_resting_on(self.unknown.replace(b"\x01", b"\xff"))
        return unseen.union(*(outputs_in_doubt(chip, other, self.snapshot) for other in others))

    @cached_property
    def staged_outputs(self) -> set[int]:
        live, staged = (np.frombuffer(image, np.uint8) for image in (self.live, self.staged))
        return self._outputs_resting_on((live ^ staged).tobytes())

    def describe_value(self, register: Register, value: int) -> str:
        return self.model.describe_value(register, value, self.device.place)

    @cached_property
    def outputs(self) -> tuple[Output, ...]:
        device, model = self.device, self.model
        place, maximum = device.place, self.max_current_ma
        duty, level = (values[0].tolist() for values in device.description.light(self.snapshot))
        faults = {output: fault.kind for (at, output), fault in model.faults.items() if at == place}
        return tuple(
            Output(
                name,
                duty[index],
                level[index],
                None if maximum is None else level[index] * maximum,
                index in self.assumed_outputs,
                device.led_names.get(index),
                index in self.staged_outputs,
                faults.get(index),
                model.blink(place, index),
                model.phase(place, index),
            )
            for index, name in enumerate(device.outputs)
        )

    @cached_property
    def registers(self) -> tuple[RegisterValue, ...]:
        model, base, chip = self.model, self._span.start, self.device.description
        found = []
        for register in (register for register in chip.registers if not register.trigger):
            for index in range(register.count):
                first = base + register.offset + index * register.size
                live = register.value_in(model.live, index, base)
                staged = register.value_in(model.staged, index, base)
                origin = min(model.live_origin[first : first + register.size])
                found.append(
                    RegisterValue(
                        chip.name_register(register, index),
                        chip.address_of(register, index),
                        live,
                        None if staged == live else staged,
                        source_of(origin),
                        self.describe_value(register, live),
                        register,
                        index,
                    )
                )
        return tuple(found)

    @property
    def pwm_hz(self) -> float | None:
        """None where the capture or the datasheet does not give it."""
        device = self.device
        formula = device.description.pwm_hertz
        if formula is None:
            gates = (factor.pin for factor in device.description.factors if factor.pin)
            changes = (device.timeline.pin_at(role, self.tick) for role in gates)
            timed = device.timeline.clock.timed
            return next((change.hertz for change in changes if change and timed), None)
        if not all(self.model.known(field, device.place) for field in formula.fields):
            return None
        hertz = float(formula.value(*(self.model.read(f, device.place) for f in formula.fields)))
        return None if math.isnan(hertz) else round(hertz)

    @property
    def modes(self) -> list[str]:
        return self.model.modes(self.device.place)
