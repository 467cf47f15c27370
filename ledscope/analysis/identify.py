"""Which chip is where. An address alone is never enough: the traffic has to fit."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ledscope.analysis.board import DeviceSpec
from ledscope.analysis.timeline import Target
from ledscope.buses.reader import Bus
from ledscope.capture.messages import I2cMessage, ShiftFrame, SpiFrame
from ledscope.chips import CHIPS
from ledscope.chips.description import Chip
from ledscope.chips.i2c import transactions
from ledscope.chips.i2c_fit import neighbour
from ledscope.chips.model import Fit
from ledscope.errors import LedscopeError


@dataclass(frozen=True)
class Stranger:
    """Traffic that is not for an LED driver, as far as it shows."""

    bus: str
    address: int | None
    messages: int
    remark: str = ""
    option: str = ""  # what would force it to be taken for a driver
    suspect: bool = False  # it behaves like a driver all the same


def find_scans(messages: Sequence[I2cMessage]) -> list[list[I2cMessage]]:
    """Runs of probes at rising addresses. A scan may skip a few that a driver has claimed."""
    runs: list[list[I2cMessage]] = [[]]
    for message in messages:
        probe = message.address is not None and len(message.data) * message.acked <= 1
        step = (message.address or 0) - (runs[-1][-1].address or 0) if runs[-1] else 0
        if not (probe and 0 < step <= 4) and runs[-1]:
            runs.append([])
        if probe:
            runs[-1].append(message)
    # A few refused writes to neighbouring chips look like a short scan, unless one is a probe.
    return [
        run
        for run in runs
        if len(run) >= 8 or (len(run) >= 2 and any(m.acked and not m.data for m in run))
        if len(run) >= 8 or not all(m.acked for m in run)
    ]


def by_address(messages: Sequence[I2cMessage]) -> dict[int, list[I2cMessage]]:
    groups: dict[int | None, list[I2cMessage]] = defaultdict(list)
    scans = [] if all(message.acked for message in messages) else find_scans(messages)
    # A scan's reads say nothing of a driver, and a write-only chip should not be blamed for them.
    probes = {message.start for run in scans for message in run if message.read}
    for message in messages:
        if message.start not in probes:
            groups[message.address].append(message)
    groups.pop(None, None)
    return {address: list(transactions(groups[address])) for address in sorted(groups)}  # type: ignore[type-var, misc]


def best_fit(bus: Bus, address: int | None, messages: Sequence[Any]) -> tuple[Chip, Fit] | None:
    """Among the chips that can be on this bus, at this address."""
    chips = (c for c in CHIPS if c.bus == bus.kind and (address is None or address in c.addresses))
    fits = [(chip, fit) for chip in chips if (fit := chip.model.fit(chip, messages))]
    return max(fits, key=lambda pair: pair[1].score, default=None)


def make_target(spec: DeviceSpec, bus: Bus, messages: list[Any], basis: str) -> Target:
    chip = spec.chip
    if spec.chain is None and chip.bus != "i2c":
        fit = chip.model.fit(chip, messages)
        spec = replace(spec, chain=fit.chain if fit else 1)
    label = spec.name or chip.name + ("" if spec.address is None else f"@0x{spec.address:02x}")
    return Target(spec, bus, messages, label, basis)


def as_shifted(frames: Sequence[SpiFrame]) -> list[ShiftFrame]:
    """A log's SPI frames, with the select line taken as a latch."""
    return [
        ShiftFrame(f.start, f.end, f.bits, f.mosi, None, f.end if f.latched else None, b"", f.begun)
        for f in frames
        if f.mosi is not None
    ]


def identify(
    buses: Sequence[Bus], specs: Sequence[DeviceSpec]
) -> tuple[list[Target], list[Stranger]]:
    traffic: dict[tuple[int, int | None], list[Any]] = {}
    for number, bus in enumerate(buses):
        if bus.kind == "i2c":
            traffic |= {(number, a): group for a, group in by_address(bus.messages).items()}
        else:
            traffic[number, None] = bus.messages

    claimed: dict[tuple[int, int | None], Target] = {}
    for spec in sorted(specs, key=lambda spec: (spec.address is None, spec.bus is None)):
        for place in _places(spec, buses, traffic, set(claimed)):
            found = replace(spec, address=place[1])
            claimed[place] = make_target(found, buses[place[0]], traffic.get(place, []), "given")

    strangers = []
    for place, messages in traffic.items():
        bus, address = buses[place[0]], place[1]
        if place in claimed:
            continue
        if best := best_fit(bus, address, messages):
            chip, fit = best
            spec = DeviceSpec(chip, address, fit.chain)
            basis = "identified" if fit.identified else "compatible"
            claimed[place] = make_target(spec, bus, messages, basis)
        elif address is None and messages:
            strangers.append(_clocked_stranger(bus))
        elif address is not None and any(message.acked for message in messages):
            strangers.append(_i2c_stranger(bus, address, messages))

    targets = [claimed[place] for place in sorted(claimed, key=lambda p: (p[0], p[1] or 0))]
    labels = [target.label for target in targets]
    return [_distinct(t) if labels.count(t.label) > 1 else t for t in targets], strangers


def _distinct(target: Target) -> Target:
    if target.spec.name and target.spec.address is not None:
        return replace(target, label=f"{target.label}@0x{target.spec.address:02x}")
    return replace(target, label=f"{target.bus.name}:{target.label}")


def _places(
    spec: DeviceSpec,
    buses: Sequence[Bus],
    traffic: dict[tuple[int, int | None], list[Any]],
    taken: set[tuple[int, int | None]],
) -> list[tuple[int, int | None]]:
    """Where a device that the user named is."""
    chip = spec.chip
    numbers = [n for n, bus in enumerate(buses) if bus.kind == chip.bus]
    if not numbers:
        pins = {"i2c": "scl and sda", "spi": "clk, mosi and cs", "shift": "clk, sin and latch"}
        raise LedscopeError(
            f"the capture shows no bus for the {chip.title}: name its {pins[chip.bus]} with "
            "--pin ROLE=CHANNEL"
        )
    if spec.bus is not None:
        names = ", ".join(buses[n].name for n in numbers)
        numbers = [
            n for n in numbers if spec.bus in (buses[n].name, buses[n].name.rpartition("-")[0])
        ]
        if not numbers:
            raise LedscopeError(f"there is no bus '{spec.bus}' for the {chip.title}: use {names}")
    free = [place for place in traffic if place[0] in numbers and place not in taken]
    if spec.address is not None:
        free = [place for place in free if place[1] == spec.address]
        if not free and (numbers[0], spec.address) in taken:
            raise LedscopeError(f"two devices are given at 0x{spec.address:02x}: keep one")
    fitting = [place for place in free if chip.model.fit(chip, traffic[place])]
    if fitting or spec.address is not None:
        return fitting or free or [(numbers[0], spec.address)]
    if chip.bus == "i2c":
        free = [place for place in free if place[1] in chip.addresses]
        free = [place for place in free if any(m.acked for m in traffic[place])] or free
        if len(free) != 1:
            raise LedscopeError(
                f"the traffic does not show where the {chip.title} is: give its address, as in "
                f"--device {chip.name}@0x{min(chip.addresses):02x}"
            )
    elif len(free) != 1:
        raise LedscopeError(
            f"the traffic does not show which bus the {chip.title} is on: add bus=NAME to "
            f"--device, with one of {', '.join(buses[n].name for n in numbers)}"
        )
    return free


def _i2c_stranger(bus: Bus, address: int, messages: list[I2cMessage]) -> Stranger:
    chips = [chip for chip in CHIPS if chip.bus == "i2c"]
    owner = next((chip for chip in chips if address in chip.addresses), None)
    remark = ""
    if owner is not None:
        alike = neighbour(messages)
        remark = f"an {owner.title} address, but the traffic does not show one"
        remark += f" and is like the {alike}'s" if alike else ""
    else:
        fits = [(fit.score, chip.name) for chip in chips if (fit := chip.model.fit(chip, messages))]
        score, name = max(fits, default=(0, ""))
        if score >= 5:
            owner = next(chip for chip in chips if chip.name == name)
            remark = f"the traffic fits an {owner.title}, which cannot have this address"
    option = f"--device {owner.name}@0x{address:02x}" if owner else ""
    suspect = owner is not None and address not in owner.addresses
    return Stranger(bus.name, address, len(messages), remark, option, suspect)


def _clocked_stranger(bus: Bus) -> Stranger:
    chip = next(chip for chip in CHIPS if chip.bus == bus.kind)
    remark = f"the frames do not fit an {chip.title}"
    if bus.kind == "spi":
        frames = as_shifted(bus.messages[:1000])
        for other in (chip for chip in CHIPS if chip.bus == "shift"):
            if all(frame.bits % 8 == 0 for frame in frames) and other.model.fit(other, frames):
                chip = other
                remark = "ambiguous: any SPI device, or a shift register latched by the select line"
    return Stranger(bus.name, None, len(bus.messages), remark, f"--device {chip.name}")
