"""One description of a chip, from which state, checks, `why` and the reference are all made."""

import enum
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledscope.capture.base import BusKind
from ledscope.chips.registers import Register, RegisterMap, Tap
from ledscope.units import show_ranges

if TYPE_CHECKING:
    from ledscope.chips.model import Model

Floats = NDArray[np.float64]


class Role(enum.Enum):
    """What a stage is there for."""

    SHUTDOWN = "shutdown"
    SWITCH = "global switch"
    ENABLE = "channel enable"
    CURRENT = "current"
    PATTERN = "pattern"  # what asks for light: the PWM value, or a shift register's bit


@dataclass(frozen=True, eq=False)
class Stage:
    """One thing between the firmware and an LED. An output's level is the product of all.

    `factor` and `words` take the values of `taps`, or the share of time that `pin` is high.
    `factor` must work on arrays as well as on numbers.
    """

    name: str
    role: Role
    factor: Callable[..., Any]
    words: Callable[..., str]
    taps: tuple[Tap, ...] = ()
    on: tuple[int, ...] = (1,)  # values of the first taps, or of the pin, that pass full light
    pin: str | None = None


class Formula(NamedTuple):
    taps: tuple[Tap, ...]
    value: Callable[..., Any]


class Limit(NamedTuple):
    """A row of a switching table. `measure` names what a bus decoder measured."""

    measure: str
    symbol: str
    words: str
    nanoseconds: float  # the least allowed; the most, if `measure` starts with a minus
    pin: str | None = None  # the side pin that it is measured on


class View(NamedTuple):
    """One chip at a series of moments."""

    images: NDArray[np.uint8]  # the live registers: a row a moment
    pins: Mapping[str, Floats]  # share of time high, for the side pins that were captured

    def read(self, tap: Tap) -> NDArray[np.int64]:
        """A column for each output, or one for all."""
        values = self.images[:, tap.addresses].astype(np.int64)
        return values if tap.width == 8 else (values >> tap.shifts) & ((1 << tap.width) - 1)

    def factor(self, stage: Stage) -> Floats:
        if stage.pin is None:
            return np.asarray(stage.factor(*map(self.read, stage.taps)), float)
        if stage.pin not in self.pins:
            return np.ones((len(self.images), 1))
        return np.asarray(stage.factor(self.pins[stage.pin][:, None]), float)


@dataclass(frozen=True, eq=False)
class Chip:
    name: str
    aliases: tuple[str, ...]
    summary: str
    bus: BusKind
    outputs: range  # as the datasheet numbers them
    registers: RegisterMap
    stages: tuple[Stage, ...]
    model: type["Model"]
    volts: float  # the maximum current is this over the resistor
    resistor: tuple[float, float | None]  # least and most ohms
    limits: tuple[Limit, ...]
    side_pins: Mapping[str, str]  # role to the datasheet's name
    readings: tuple[str, ...]  # how we read the datasheet where it is unclear, and why
    pwm_hertz: Formula | None = None  # NaN where the datasheet gives none
    addresses: Mapping[int, str] = field(default_factory=dict)  # to the strapping that selects it
    rgb: bool = False  # the chip itself groups its outputs as red, green, blue

    @property
    def title(self) -> str:
        return self.name.upper()

    @cached_property
    def output_names(self) -> tuple[str, ...]:
        return tuple(f"OUT{number}" for number in self.outputs)

    @property
    def triples(self) -> dict[str, tuple[int, int, int]]:
        """Every three outputs in turn, as an RGB group."""
        firsts = range(0, len(self.outputs) - 2, 3)
        return {f"RGB{n // 3 + 1}": (n, n + 1, n + 2) for n in firsts}

    @cached_property
    def pattern(self) -> Stage:
        return next(stage for stage in self.stages if stage.role is Role.PATTERN)

    @cached_property
    def pattern_register(self) -> Register:
        return self.registers.at[self.pattern.taps[0].addresses[0]]

    @cached_property
    def shutdown_address(self) -> int | None:
        taps = (s.taps[0] for s in self.stages if s.role is Role.SHUTDOWN and s.taps)
        return next((tap.addresses[0] for tap in taps), None)

    @cached_property
    def outputs_at(self) -> dict[int, frozenset[int]]:
        """Which outputs each byte of the image bears on, for the bytes that bear on any."""
        found: dict[int, set[int]] = {}
        for tap in (tap for stage in self.stages for tap in stage.taps):
            for output in range(len(self.outputs)):
                found.setdefault(tap.place(output)[0], set()).add(output)
        return {address: frozenset(outputs) for address, outputs in found.items()}

    def name_outputs(self, indices: Iterable[int]) -> str:
        return show_ranges((self.outputs[index] for index in indices), "OUT")

    def name_register(self, register: Register, index: int = 0, address: bool = False) -> str:
        """`OUT7 PWM`, or with its address on I2C, `OUT7 PWM (07h)`."""
        name = register.name
        if register.count > 1:
            name = f"{self.output_names[index]} {name}"
        if address and self.bus == "i2c":
            name += f" ({register.address + index * register.size:02X}h)"
        return name

    def name_byte(self, address: int) -> str:
        if (register := self.registers.at.get(address)) is None:
            return f"{address:02X}h"
        return self.name_register(register, register.output_at(address), True)

    def light(self, view: View) -> tuple[Floats, Floats]:
        """Duty and level: a row a moment and a column an output."""
        duty = np.ones((len(view.images), len(self.outputs)))
        current = np.ones((1, 1))
        for stage in self.stages:
            if stage.role is Role.CURRENT:
                current = current * view.factor(stage)
            else:
                duty *= view.factor(stage)
        level = duty * current
        return np.where(level > 0, duty, 0.0), level

    def milliamps(self, riset: float) -> float:
        """The maximum current that the resistor sets."""
        return 1000 * self.volts / riset


def pin_stage(name: str, role: Role, pin: str, on: int) -> Stage:
    def words(high: float) -> str:
        if 0 < high < 1:
            return f"pulsed, {'high' if on else 'low'} {100 * (high if on else 1 - high):.3g} %"
        return "high" if high else "low"

    return Stage(name, role, lambda high: high if on else 1 - high, words, on=(on,), pin=pin)


def switch(register: Register, name: str, role: Role, on: int) -> Stage:
    """A stage made of one bit."""
    meaning = register.fields[name].meaning
    return Stage(
        name,
        role,
        lambda bit: bit == on,
        lambda bit: f"{bit} ({meaning(bit)})",
        (register.tap(name),),
        (on,),
    )


def fraction(register: Register, name: str, role: Role) -> Stage:
    """A stage made of one byte, in steps of 1/256."""
    return Stage(
        name,
        role,
        lambda value: value / 256,
        lambda value: f"0x{value:02X} ({value}/256)",
        (register.tap(name),),
        (0xFF,),
    )
