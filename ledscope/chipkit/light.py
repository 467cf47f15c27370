"""How registers and pins make light: an output's level is the product of its factors."""

import enum
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledscope.arrays import Floats
from ledscope.chipkit.fields import FieldLocation
from ledscope.chipkit.registers import Register


class Role(enum.Enum):
    """What a factor is there for."""

    SHUTDOWN = "shutdown"
    SWITCH = "global switch"
    ENABLE = "channel enable"
    CURRENT = "current"
    PATTERN = "pattern"  # what asks for light: the PWM value, or a shift register's bit


class Ratio(NamedTuple):
    """A setting that passes an exact fraction of the light, which `why` uses in its arithmetic."""

    text: str
    numerator: int
    denominator: int

    @property
    def fraction(self) -> str:
        return f"{self.numerator}/{self.denominator}"

    def __str__(self) -> str:
        return f"{self.text} ({self.fraction})"


@dataclass(frozen=True, eq=False)
class OutputFactor:
    """One thing between the firmware and an LED, such as a pin, an enable bit or the PWM value.

    `share` and `describe` take the values of `fields`, or else the share of time that `pin` is
    high. `share` must work on arrays as well as on numbers.
    """

    name: str
    role: Role
    share: Callable[..., Any]  # of the light that it passes, from 0 to 1
    describe: Callable[..., str | Ratio]
    fields: tuple[FieldLocation, ...] = ()
    # The values that pass full light: of the pin, or of the first fields. Any further fields are
    # modes, such as the PWM resolution, that say what those values mean.
    on: tuple[int, ...] = (1,)
    pin: str | None = None

    @property
    def own_fields(self) -> tuple[FieldLocation, ...]:
        """Without the modes."""
        return self.fields[: len(self.on)]

    def text(self, *values: float) -> str:
        return str(self.describe(*values))

    def overruled(self, *values: int) -> bool:
        """Whether a mode, such as DC in place of PWM, makes its own value irrelevant."""
        modes = values[len(self.on) :]
        zeros = (0,) * len(self.on)
        return bool(modes) and self.share(*self.on, *modes) == self.share(*zeros, *modes)


class Formula(NamedTuple):
    """A figure that follows from some fields. `value` must work on arrays too."""

    fields: tuple[FieldLocation, ...]
    value: Callable[..., Any]


class RegisterHistory(NamedTuple):
    """One chip's live registers and side pins at a series of moments."""

    images: NDArray[np.uint8]  # a row a moment
    pins: Mapping[str, Floats]  # share of time high, for the side pins that were captured

    def read(self, field: FieldLocation) -> NDArray[np.int64]:
        """A column for each output, or one for all."""
        values = self.images[:, field.offsets].astype(np.int64)
        if field.width == 8 and not any(field.shifts):
            return values
        for byte in range(1, (max(field.shifts) + field.width + 7) // 8):
            higher = self.images.take(np.add(field.offsets, byte), axis=1, mode="clip")
            values |= higher.astype(np.int64) << 8 * byte
        return (values >> field.shifts) & ((1 << field.width) - 1)

    def share(self, factor: OutputFactor) -> Floats:
        """A pin that was not captured is taken to pass all the light."""
        if factor.pin is None:
            return np.asarray(factor.share(*map(self.read, factor.fields)), float)
        if factor.pin not in self.pins:
            return np.ones((len(self.images), 1))
        return np.asarray(factor.share(self.pins[factor.pin][:, None]), float)


def pin_factor(name: str, role: Role, pin: str, on: int) -> OutputFactor:
    """A side pin that passes light at level `on`."""

    def share(high: Any) -> Any:
        return high if on else 1 - high

    def describe(high: float) -> str:
        if 0 < high < 1:
            return f"pulsed, {'high' if on else 'low'} {100 * share(high):.3g} %"
        return "high" if high else "low"

    return OutputFactor(name, role, share, describe, on=(on,), pin=pin)


def switch(register: Register, name: str, role: Role, on: int) -> OutputFactor:
    """A bit that passes light while it is `on`."""
    field = register.fields.get(name) or next(iter(register.fields.values()))
    return OutputFactor(
        name, role, lambda bit: bit == on, field.describe_value, (register.locate(name),), (on,)
    )


def fraction(register: Register | FieldLocation, name: str, role: Role) -> OutputFactor:
    """A byte that passes light in steps of 1/256. Give its location if it spans several blocks."""
    return OutputFactor(
        name,
        role,
        lambda value: value / 256,
        lambda value: Ratio(f"0x{value:02X}", value, 256),
        (register.locate(name) if isinstance(register, Register) else register,),
        (0xFF,),
    )
