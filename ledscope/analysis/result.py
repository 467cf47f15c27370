"""Everything that was learnt from one capture."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from ledscope.analysis.checks.timing import Margin
from ledscope.analysis.devices import Device, DeviceState, History, Output
from ledscope.analysis.events import Events
from ledscope.analysis.moments import Time, parse_moment
from ledscope.analysis.timeline import Timeline
from ledscope.buses.names import spell_channel
from ledscope.buses.reader import AnyBus
from ledscope.capture.analogue.trace import AnalogueTrace
from ledscope.capture.base import Channel, Clock
from ledscope.chipkit.protocols import AnyTraffic
from ledscope.chipkit.traffic import UnidentifiedDevice
from ledscope.errors import LedscopeError
from ledscope.findings import Finding

if TYPE_CHECKING:  # few captures need these, and start-up time counts
    from ledscope.analysis.checks.voltages import VoltageMargin
    from ledscope.analysis.why import Why

Which = Device | str | int | None  # a device, or its label, name, address or position

SCRIPT_TIMING_NOTE = (
    "Timing is not judged: a bus script has no measured edges. Draw it with `ledscope synth` to "
    "judge the drawing."
)


@dataclass(frozen=True)
class State:
    """All devices at one moment."""

    time: float
    devices: tuple[DeviceState, ...]


@dataclass(eq=False, repr=False)
class Analysis:
    """What one capture shows: its buses, its LED drivers over time, and what went wrong."""

    name: str
    format: str
    clock: Clock
    first_tick: int
    end_tick: int
    channels: list[Channel]  # empty for a transaction log
    traffics: list[AnyTraffic]  # of each bus
    timelines: list[Timeline]
    unidentified: list[UnidentifiedDevice]
    told_start: bool
    active: int = 0  # a bit for each channel that changes
    traces: dict[int, AnalogueTrace] = field(default_factory=dict)  # of the analogue channels
    findings: list[Finding] = field(default_factory=list)  # the worst first, then by time
    margins: list[Margin] = field(default_factory=list)
    voltage_margins: list["VoltageMargin"] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # ambiguities, and what was not judged
    warnings: list[str] = field(default_factory=list)  # about the file

    def __repr__(self) -> str:
        return f"<Analysis of {self.name}: {[device.label for device in self.devices]}>"

    @property
    def buses(self) -> list[AnyBus]:
        return [traffic.bus for traffic in self.traffics]

    @property
    def notes_on_reading(self) -> list[str]:
        """The notes that bear on messages and LEDs, and not just on the findings."""
        return [note for note in self.notes if note != SCRIPT_TIMING_NOTE]

    @property
    def strangers(self) -> list[UnidentifiedDevice]:
        """Another name for `unidentified`, which programs may rely on."""
        return self.unidentified

    @cached_property
    def devices(self) -> list[Device]:
        return [Device(t, place) for t in self.timelines for place in range(t.count)]

    @cached_property
    def events(self) -> Events:
        return Events.of(self.timelines)

    @property
    def duration(self) -> float:
        return self.clock.seconds(self.end_tick - self.first_tick)

    def protocol(self, bus: AnyBus) -> str:
        return bus.protocol(has_driver=any(timeline.bus is bus for timeline in self.timelines))

    def roles(self, bit: int) -> list[str]:
        """What a channel is used as."""
        wirings = [bus.wiring for bus in self.buses if bus.wiring]
        pins = (pin for wiring in wirings for pin in (*wiring.pins.items(), *wiring.extra))
        return list(dict.fromkeys(role for role, used in pins if used == bit))

    def seconds(self, time: Time) -> Fraction | float:
        return parse_moment(time, self.clock, self.name)

    def tick(self, at: Time | None) -> int:
        """The tick of a time inside the capture; its end by default."""
        if at is None:
            return self.end_tick
        seconds = self.seconds(at)
        first, end = self.clock.seconds(self.first_tick), self.clock.seconds(self.end_tick)
        # Times are shown rounded, so the two ends get a sample's grace.
        grace = self.clock.seconds(self.clock.resolution)
        if not first - grace <= seconds <= end + grace:
            unit = " s" if self.clock.timed and str(at)[-1].isdigit() else ""
            raise LedscopeError(
                f"{at}{unit} is outside the capture, which runs from {self.clock.show(first)} to "
                f"{self.clock.show(end)}"
            )
        return min(max(self.clock.ticks(seconds), self.first_tick), self.end_tick)

    def find_devices(self, which: Which = None) -> list[Device]:
        if which is None:
            return self.devices
        if isinstance(which, Device):
            return [which]
        wanted = str(which).strip().lower()
        found = [device for device in self.devices if wanted == device.label.lower()]
        found = found or [device for device in self.devices if wanted in _names(device)]
        if not found:
            raise LedscopeError(f"there is no device '{which}': {self._choices(self.devices)}")
        return found

    def _choices(self, devices: Sequence[Device]) -> str:
        if not devices:
            return "no LED driver was found; name it with --device, and its pins with --pin"
        labels = [device.label for device in devices]
        shown = labels if len(labels) <= 6 else [*labels[:3], "...", labels[-1]]
        return f"choose one of {', '.join(shown)}"

    def device(self, which: Which = None) -> Device:
        found = self.find_devices(which)
        if len(found) != 1:
            raise LedscopeError(f"say which device is meant: {self._choices(found)}")
        return found[0]

    def locate(self, output: str | int, device: Which = None) -> tuple[Device, int]:
        """The device that has `OUT7`, `0x3c:OUT7`, `2:OUT7` or a named LED, and its index.

        Among several, it is the only one that the user named, if there is just one.
        """
        devices = self.find_devices(device)
        if not devices:
            raise LedscopeError(self._choices(devices))
        having = [each for each in devices if each.find_output(output) is not None]
        if not having and device is None and ":" in str(output):
            prefix, _, name = str(output).rpartition(":")
            return self.locate(name, prefix)
        if not having and device is None and "@" in str(output):
            name, _, suffix = str(output).partition("@")
            return self.locate(name, suffix)
        given = [each for each in having if each.timeline.basis == "given"]
        having = given if len(given) == 1 else having
        if len(having) > 1:
            raise LedscopeError(
                f"several devices have {output}: write it as {having[0].label}:{output}, and "
                + self._choices(having)
            )
        found = (having or devices)[0]
        return found, found.output_index(output)

    def state(self, at: Time | None = None) -> State:
        """Every output and register at a time; at the end by default."""
        tick = self.tick(at)
        models = {timeline: timeline.at(tick) for timeline in self.timelines}
        states = tuple(device.state_at(tick, models[device.timeline]) for device in self.devices)
        return State(self.clock.seconds(tick), states)

    def output(self, output: str | int, at: Time | None = None, device: Which = None) -> Output:
        found, index = self.locate(output, device)
        return found.state_at(self.tick(at)).outputs[index]

    def history(self, output: str | int, device: Which = None) -> History:
        """An output's duty, level and current at each of its changes, as numpy arrays."""
        found, index = self.locate(output, device)
        return found.history(found.outputs[index])

    def why(self, output: str | int, at: Time | None = None, device: Which = None) -> "Why":
        from ledscope.analysis.why import explain

        found, index = self.locate(output, device)
        return explain(found.state_at(self.tick(at)), index)

    @property
    def options(self) -> str:
        """The options that would pin down what was worked out, quoted for a shell."""
        arguments = []
        files = {chip: path for each in self.traffics for chip, path in each.chips.files.items()}
        for chip in dict.fromkeys(each.chip for each in self.timelines if each.chip in files):
            arguments += ["--chip-file", str(files[chip])]
        for wiring in (bus.wiring for bus in self.buses if bus.wiring):
            for role, bit in wiring.pins.items():
                arguments += ["--pin", f"{role}={spell_channel(bit, self.channels)}"]
        for timeline in self.timelines:
            spec = timeline.spec
            device = spec.chip.name
            device += f",chain={spec.chain}" if spec.address is None else f"@0x{spec.address:02x}"
            if sum(bus.kind == timeline.bus.kind for bus in self.buses) > 1:
                device += f",bus={timeline.bus.name}"
            device += f",route={spec.route}" if spec.route else ""
            arguments += ["--device", device]
        return shlex.join(arguments)


def _names(device: Device) -> set[str]:
    chip = device.description
    names = {device.timeline.label, device.name or chip.name, chip.name, *chip.aliases}
    if device.address is None:
        names |= {f"{name}#{device.position}" for name in (*names, "")} | {str(device.position)}
    else:
        forms = (f"0x{device.address:02x}", f"{device.address:02x}h", str(device.address))
        names |= {f"{name}@{form}" for name in (*names, "") for form in forms} | set(forms)
    if device.route is not None:
        places = (device.route, f"{device.route}/0x{device.address:02x}")
        names |= {*places, *(f"{device.name or chip.name}@{place}" for place in places)}
    return {name.lower() for name in names}
