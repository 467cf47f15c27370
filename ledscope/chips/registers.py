"""Registers and their fields, read off construct layouts.

A chip's registers lie in one image of bytes: at their bus addresses on I2C, one after another
otherwise. A register of several bytes has its bit 0 in the first.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Literal, NamedTuple

from construct import BitsInteger

from ledscope.units import show_percent


class Bits(BitsInteger):
    """A field, with what each value means."""

    def __init__(self, width: int, *meanings: str, words: Callable[[int], str] | None = None):
        super().__init__(width)
        if meanings and len(meanings) != 1 << width:
            raise ValueError(f"{len(meanings)} meanings for a field of {width} bits")
        self.meaning: Callable[[int], str] = (
            meanings.__getitem__ if meanings else words or (lambda value: "")
        )


class Status(Bits):
    """A field that the chip sets and the firmware reads."""


class Ignored(BitsInteger):
    """Bits that may hold anything, unlike Padding, which is reserved."""


def share_of(steps: int) -> Callable[[int], str]:
    return lambda value: show_percent(value / steps)


class Field(NamedTuple):
    name: str
    shift: int
    width: int
    meaning: Callable[[int], str]
    docs: str
    status: bool

    @property
    def mask(self) -> int:
        return ((1 << self.width) - 1) << self.shift

    def words(self, value: int) -> str:
        number = f"0x{value:02X}" if self.width > 4 else str(value)
        meaning = self.meaning(value)
        return f"{self.name}={number} ({meaning})" if meaning else f"{self.name}={number}"


class Tap(NamedTuple):
    """Where a field lies in the image: one place for the chip, or one for each output."""

    name: str
    width: int
    addresses: tuple[int, ...]
    shifts: tuple[int, ...]

    def place(self, output: int) -> tuple[int, int]:
        output %= len(self.addresses)
        return self.addresses[output], self.shifts[output]

    def read(self, image: bytes | bytearray, output: int = 0, base: int = 0) -> int:
        address, shift = self.place(output)
        return image[base + address] >> shift & ((1 << self.width) - 1)

    def write(self, image: bytearray, value: int, output: int = 0, base: int = 0) -> None:
        address, shift = self.place(output)
        kept = image[base + address] & ~(((1 << self.width) - 1) << shift)
        image[base + address] = kept | value << shift


def each_output(name: str, taps: Iterable[Tap]) -> Tap:
    """One tap from a tap for each output in turn."""
    _, widths, addresses, shifts = zip(*taps, strict=True)
    return Tap(name, widths[0], sum(addresses, ()), sum(shifts, ()))


@dataclass(frozen=True, eq=False)
class Register:
    address: int
    name: str
    layout: Any  # a BitStruct, top bit first
    access: Literal["R/W", "R", "W"] = "R/W"
    default: int = 0
    count: int = 1  # above 1, there is one for each output
    loads: tuple["Register", ...] = ()  # for an update register: what waits for it
    resets: bool = False
    key: int = 0x00  # what an update or reset register asks to be written

    @cached_property
    def size(self) -> int:
        return int(self.layout.sizeof())

    @cached_property
    def stop(self) -> int:
        return self.address + self.size * self.count

    @cached_property
    def trigger(self) -> bool:
        return bool(self.loads) or self.resets

    def _parts(self) -> Iterator[tuple[Any, int, int]]:
        shift = 8 * self.size
        for part in self.layout.subcon.subcons:
            shift -= part.sizeof()
            yield part, shift, part.sizeof()
        if shift:
            raise ValueError(f"the fields of {self.name} do not fill whole bytes")

    @cached_property
    def fields(self) -> dict[str, Field]:
        fields = {}
        for part, shift, width in self._parts():
            if part.name:
                bits = part
                while not isinstance(bits, Bits):
                    bits = bits.subcon
                status = isinstance(bits, Status)
                fields[part.name] = Field(part.name, shift, width, bits.meaning, part.docs, status)
        return fields

    @cached_property
    def reserved(self) -> int:
        return sum(
            ((1 << width) - 1) << shift
            for part, shift, width in self._parts()
            if not part.name and not isinstance(part, Ignored)
        )

    @cached_property
    def stored(self) -> int:
        """The bits that should read back as they were written."""
        return sum(field.mask for field in self.fields.values() if not field.status)

    def output_at(self, address: int) -> int:
        """Which of a register that exists for each output a byte belongs to."""
        return (address - self.address) // self.size

    def tap(self, name: str) -> Tap:
        field = self.fields[name]
        addresses = range(self.address + field.shift // 8, self.stop, self.size)
        return Tap(name, field.width, tuple(addresses), (field.shift % 8,) * self.count)

    def decode(self, value: int) -> dict[str, int]:
        return _decode(self, value)

    def value_in(self, image: bytes | bytearray, index: int = 0, base: int = 0) -> int:
        start = base + self.address + index * self.size
        return int.from_bytes(image[start : start + self.size], "little")

    def hex(self, value: int) -> str:
        return f"0x{value:0{2 * self.size}X}"


@lru_cache(maxsize=1 << 14)
def _decode(register: Register, value: int) -> dict[str, int]:
    parsed = register.layout.parse(value.to_bytes(register.size, "big"))
    return {name: parsed[name] for name in register.fields}


class Run(NamedTuple):
    """The part of a burst that falls in one register, or between registers."""

    register: Register | None
    first: int  # addresses
    stop: int
    reserved: int  # the reserved bits of those bytes, as one little-endian number


class RegisterMap:
    def __init__(self, *registers: Register) -> None:
        self.registers = registers
        self.size = max(register.stop for register in registers)
        self.at: dict[int, Register] = {}
        defaults = bytearray(self.size)
        for register in registers:
            span = range(register.address, register.stop)
            if any(address in self.at for address in span):
                raise ValueError(f"{register.name} overlaps another register")
            self.at.update(dict.fromkeys(span, register))
            one = register.default.to_bytes(register.size, "little")
            defaults[register.address : register.stop] = one * register.count
        self.defaults = bytes(defaults)
        self.waits_for = {staged: update for update in registers for staged in update.loads}
        self.runs = lru_cache(maxsize=4096)(self._runs)

    def __iter__(self) -> Iterator[Register]:
        return iter(self.registers)

    def _runs(self, first: int, count: int) -> tuple[Run, ...]:
        runs = []
        stop = first + count
        while first < stop:
            register = self.at.get(first)
            later = (each.address for each in self.registers if each.address > first)
            end = min(stop, register.stop if register else min(later, default=stop))
            reserved = 0
            if register:
                masks = register.reserved.to_bytes(register.size, "little") * register.count
                part = masks[first - register.address : end - register.address]
                reserved = int.from_bytes(part, "little")
            runs.append(Run(register, first, end, reserved))
            first = end
        return tuple(runs)
