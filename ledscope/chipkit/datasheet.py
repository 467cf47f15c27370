"""What a chip's datasheet says. State, checks, `why` and the reference are all made from this."""

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple

import numpy as np

from ledscope.arrays import Floats
from ledscope.capture.base import BusKind
from ledscope.chipkit.inputs import InputRatings
from ledscope.chipkit.light import Formula, OutputFactor, RegisterHistory, Role
from ledscope.chipkit.outputs import Outputs
from ledscope.chipkit.registers import Register, RegisterMap
from ledscope.findings import Code


class Limit(NamedTuple):
    """A row of a switching table."""

    measure: str  # the name under which the bus's decoder measures it
    symbol: str
    parameter: str
    nanoseconds: float
    pin: str | None = None  # the side pin that it is measured on
    bound: Literal["min", "max"] = "min"


class ResistorRange(NamedTuple):
    """What the current-setting resistor may be, in ohms."""

    least: float
    most: float | None = None


class LookAlike(NamedTuple):
    """Another part that shares a chip's addresses, and whose traffic can pass for the chip's."""

    name: str
    addresses: Container[int]
    matches: Callable[[Sequence[bytes]], bool]  # given the data of each write, register first


@lru_cache(maxsize=1 << 12)
def _name_elements(outputs: Outputs, register: Register, elements: tuple[int, ...]) -> str:
    served = register.outputs_of(elements)
    return f"{outputs.describe(served) if served else 'unused'} {register.name}"


@dataclass(frozen=True, eq=False, kw_only=True)
class Datasheet:
    """The facts about one chip. Figures that its datasheet does not give are left out."""

    name: str
    summary: str
    bus: BusKind
    outputs: Outputs
    registers: RegisterMap
    factors: tuple[OutputFactor, ...]
    aliases: tuple[str, ...] = ()
    addresses: Mapping[int, str] = field(default_factory=dict)  # to the strapping that selects it
    crowded: bool = False  # memories or sensors commonly have those addresses too
    side_pins: Mapping[str, str] = field(default_factory=dict)  # role to the datasheet's name
    rgb: bool = False  # the chip itself groups its outputs as red, green, blue
    pwm_hertz: Formula | None = None  # NaN where the datasheet gives none
    iset_gain_volts: float | None = None  # the maximum current is this over the resistor
    scan_share: Formula | None = None  # of the time that a matrix gives each row
    resistor: ResistorRange | None = None
    limits: tuple[Limit, ...] = ()
    inputs: InputRatings | None = None
    look_alikes: tuple[LookAlike, ...] = ()
    codes: Mapping[str, Code] = field(default_factory=dict)  # findings that only it can raise
    datasheet_rulings: tuple[str, ...] = ()  # how we read the datasheet where it is unclear

    def __post_init__(self) -> None:
        if sum(factor.role is Role.PATTERN for factor in self.factors) != 1:
            raise ValueError(f"{self.name} needs exactly one factor with the role PATTERN")
        for factor in self.factors:
            if factor.pin is not None and factor.pin not in self.side_pins:
                raise ValueError(f"{factor.pin} is not among the side pins of {self.name}")
            if any(len(each.offsets) not in (1, len(self.outputs)) for each in factor.fields):
                raise ValueError(f"{factor.name} must exist once, or once for each output")

    @property
    def title(self) -> str:
        return self.name.upper()

    @property
    def chainable(self) -> bool:
        """Chips without an address are told apart by their position in a chain."""
        return not self.addresses

    @property
    def triples(self) -> dict[str, tuple[int, int, int]]:
        """Every three outputs in turn, as an RGB group."""
        return {f"RGB{n}": group for n, group in enumerate(self.outputs.triples(), 1)}

    @cached_property
    def pattern(self) -> OutputFactor:
        """The factor that asks for light."""
        return next(factor for factor in self.factors if factor.role is Role.PATTERN)

    @cached_property
    def gates(self) -> tuple[OutputFactor, ...]:
        """All the other factors, which must let that light through."""
        return tuple(factor for factor in self.factors if factor is not self.pattern)

    @cached_property
    def pattern_registers(self) -> frozenset[Register]:
        blocks = {self.registers.at[offset] for offset in self.pattern.fields[0].offsets}
        return frozenset(blocks.union(*(block.copies for block in blocks)))

    @cached_property
    def shutdown(self) -> OutputFactor | None:
        """The software shutdown bit. Its `on` value is what wakes the chip."""
        return next((f for f in self.factors if f.role is Role.SHUTDOWN and f.fields), None)

    @cached_property
    def shutdown_register(self) -> Register | None:
        return self.registers.at[self.shutdown.fields[0].offset()] if self.shutdown else None

    @cached_property
    def output_bits_at(self) -> dict[int, dict[int, int]]:
        """For each byte that bears on any output: those outputs, each with the bits that do."""
        found: dict[int, dict[int, int]] = {}
        for location in (each for factor in self.factors for each in factor.fields):
            shared = location.masks() if len(location.offsets) == 1 else None
            for output in range(len(self.outputs)):
                for offset, mask in (shared or location.masks(output)).items():
                    bits = found.setdefault(offset, {})
                    bits[output] = bits.get(output, 0) | mask
        return found

    def bytes_of(self, output: int) -> set[int]:
        """The offsets of the bytes that bear on an output, in any frame that can be shown."""
        offsets = (offset for offset, outputs in self.output_bits_at.items() if output in outputs)
        return {source for offset in offsets for source in self.registers.sources(offset)}

    def output_names(self, indices: Iterable[int]) -> list[str]:
        return [self.outputs.names[index] for index in indices]

    def address_of(self, register: Register, element: int = 0) -> int | None:
        """None on a bus that does not address registers."""
        return register.address + element * register.size if self.addresses else None

    def name_elements(self, register: Register, elements: Iterable[int]) -> str:
        """`OUT1-3 PWM`, or just the name of a register that the outputs share."""
        if not register.per_output:
            return register.name
        return _name_elements(self.outputs, register, tuple(elements))

    def name_register(self, register: Register, element: int = 0, address: bool = False) -> str:
        """`OUT7 PWM`, or with its address if it has one, `OUT7 PWM (07h)`."""
        name, number = self.name_elements(register, [element]), self.address_of(register, element)
        return f"{name} ({number:02X}h)" if address and number is not None else name

    def name_byte(self, offset: int) -> str:
        if (register := self.registers.at.get(offset)) is None:
            return f"{self.registers.address_of(offset):02X}h"
        return self.name_register(register, register.element_at(offset), address=True)

    def light(self, history: RegisterHistory) -> tuple[Floats, Floats]:
        """Duty and level: a row a moment and a column an output."""
        duty = np.ones((len(history.images), len(self.outputs)))
        current = np.ones((1, 1))
        for factor in self.factors:
            if factor.role is Role.CURRENT:
                current = current * history.share(factor)
            else:
                duty *= history.share(factor)
        level = duty * current
        return np.where(level > 0, duty, 0.0), level

    def share_of_scan(self, image: bytes | None = None) -> float:
        """With these registers, or else with the defaults. It is 1 unless rows take turns."""
        if self.scan_share is None:
            return 1.0
        values = (field.read(image or self.registers.defaults) for field in self.scan_share.fields)
        return float(self.scan_share.value(*values))

    def milliamps(self, riset: float | None, image: bytes | None = None) -> float | None:
        """The mean current at a level of 1, if both the resistor and the formula are known."""
        if riset is None or self.iset_gain_volts is None:
            return None
        return 1000 * self.iset_gain_volts / riset * self.share_of_scan(image)
