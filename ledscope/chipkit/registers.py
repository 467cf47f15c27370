"""Registers, declared with construct layouts, and the map that they make.

All of a chip's registers lie in one image of bytes, and an `offset` is a place in that image. An
`address` is what the bus carries. The two are the same unless the chip has pages. A register of
several bytes has its lowest bit in its first byte.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Literal, NamedTuple

from construct import BitStruct, Padding

from ledscope.chipkit.fields import Bits, Field, FieldLocation, Ignored, Status, no_meaning

PAGE_SIZE = 256  # what one address byte can reach


class Page(NamedTuple):
    """A bank of registers that the firmware must select before it can address them."""

    number: int  # what is written to select it
    name: str
    internal: bool = False  # it holds state of the chip's own, and the bus cannot select it

    @property
    def base(self) -> int:
        """Its offset in the image, after the registers that are on every page."""
        return PAGE_SIZE * (self.number + 1)


@dataclass(frozen=True, eq=False)
class Register:
    """One table of a datasheet: a register, or a block of like elements such as the PWM values."""

    address: int  # on a bus without addresses, simply its offset
    name: str
    layout: Any  # a BitStruct for one element, top bit first
    access: Literal["R/W", "R", "W"] = "R/W"
    default: int = 0
    count: int = 1  # elements
    # The output that each element is for: None for a gap, or several, one for each field from
    # the lowest bit up. By default, element n of a block is for output n.
    outputs: Sequence[int | tuple[int | None, ...] | None] | None = None
    page: Page | None = None  # None where there are no pages, or if it is on all of them
    misprinted_as: int | None = None  # a wrong address that the datasheet gives too, somewhere
    loads: tuple["Register", ...] = ()  # for an update register: the registers that wait for it
    resets: bool = False  # when it is written or, if it is read-only, when it is read
    key: int | None = 0x00  # what an update or reset register must be written; None for any value
    copies: tuple["Register", ...] = ()  # on an internal page: the blocks that take turns in it
    selects_page: bool = False
    unlocks_page: bool = False  # `key` must be written here before each change of page
    default_words: str | None = None  # for the reference, if it has no fixed value at power-on

    def __post_init__(self) -> None:
        parts = getattr(getattr(self.layout, "subcon", None), "subcons", None)
        if not parts:
            raise ValueError(f"the layout of {self.name} must be a BitStruct")
        if (bits := sum(part.sizeof() for part in parts)) % 8:
            raise ValueError(f"the layout of {self.name} has {bits} bits, which is not whole bytes")
        if not 0 <= self.default < 1 << bits:
            raise ValueError(f"the default of {self.name} does not fit its {bits} bits")
        if self.outputs is not None and len(self.outputs) != self.count:
            raise ValueError(f"{self.name} must give the outputs of all its {self.count} elements")

    @cached_property
    def size(self) -> int:
        """Bytes in one element."""
        return int(self.layout.sizeof())

    @cached_property
    def offset(self) -> int:
        return self.address + (self.page.base if self.page else 0)

    @cached_property
    def stop(self) -> int:
        """The offset just past its last byte."""
        return self.offset + self.size * self.count

    @cached_property
    def trigger(self) -> bool:
        """Whether writing it does something, rather than stores something."""
        return bool(self.loads) or self.resets

    def takes_key(self, value: int) -> bool:
        return self.key in (None, value)

    def _parts(self) -> Iterator[tuple[Any, int, int]]:
        """Each part of the layout, with its shift and width."""
        shift = 8 * self.size
        for part in self.layout.subcon.subcons:
            width = part.sizeof()
            shift -= width
            yield part, shift, width

    @cached_property
    def fields(self) -> dict[str, Field]:
        """By name, top bit first."""
        fields = {}
        for part, shift, width in self._parts():
            if part.name:
                inner = part
                while hasattr(inner, "subcon"):
                    inner = inner.subcon
                meaning = inner.meaning if isinstance(inner, Bits) else no_meaning
                status = isinstance(inner, Status)
                fields[part.name] = Field(part.name, shift, width, meaning, part.docs, status)
        return fields

    @cached_property
    def reserved(self) -> int:
        """The bits that must be written as 0."""
        return sum(
            ((1 << width) - 1) << shift
            for part, shift, width in self._parts()
            if not part.name and not isinstance(part, Ignored)
        )

    @cached_property
    def stored(self) -> int:
        """The bits that should read back as they were written."""
        return sum(field.mask for field in self.fields.values() if not field.status)

    @cached_property
    def per_output(self) -> bool:
        """Whether its elements belong to outputs, rather than to the chip as a whole."""
        return self.count > 1 or self.outputs is not None

    @cached_property
    def flags(self) -> bool:
        """Whether each element holds a bit for each of several outputs."""
        packed = any(len(each) > 1 for each in self.element_outputs)
        return packed and all(field.width == 1 for field in self.fields.values())

    def flagged(self, element: int, value: int) -> list[int]:
        """The outputs whose bits are set in one element of a block of `flags`."""
        bits = zip(self.element_outputs[element], reversed(self.fields.values()), strict=False)
        return [output for output, field in bits if output is not None and value & field.mask]

    @cached_property
    def element_outputs(self) -> tuple[tuple[int | None, ...], ...]:
        given = range(self.count) if self.outputs is None else self.outputs
        return tuple(each if isinstance(each, tuple) else (each,) for each in given)

    def outputs_of(self, elements: Iterable[int]) -> list[int]:
        found = (output for element in elements for output in self.element_outputs[element])
        return [output for output in found if output is not None]

    def element_at(self, offset: int) -> int:
        return (offset - self.offset) // self.size

    def byte_of(self, mask: int, offset: int) -> int:
        """The part of an element's mask that lies in the byte at an offset."""
        return mask >> 8 * ((offset - self.offset) % self.size) & 0xFF

    def locate(self, name: str) -> FieldLocation:
        """Where one of its fields is."""
        if self.per_output:
            return locate_across(name, [self])
        field = self.fields[name]
        offset, shift = divmod(8 * self.offset + field.shift, 8)
        return FieldLocation(name, field.width, (offset,), (shift,))

    def decode(self, value: int) -> dict[str, int]:
        """Parses one element into its fields."""
        return _decode(self, value)

    def value_in(self, image: bytes | bytearray, element: int = 0, base: int = 0) -> int:
        start = base + self.offset + element * self.size
        return int.from_bytes(image[start : start + self.size], "little")

    def hex(self, value: int) -> str:
        return f"0x{value:0{2 * self.size}X}"


@lru_cache(maxsize=1 << 14)
def _decode(register: Register, value: int) -> dict[str, int]:
    parsed = register.layout.parse(value.to_bytes(register.size, "big"))
    return {name: int(parsed[name]) for name in register.fields}


def locate_across(name: str, blocks: Iterable[Register]) -> FieldLocation:
    """Where a field is for each output, in blocks that share the outputs between them."""
    places: dict[int, int] = {}  # from output to the field's lowest bit in the image
    width = 0
    for block in blocks:
        packed = list(block.fields.values())[::-1]
        for element, outputs in enumerate(block.element_outputs):
            fields = [block.fields[name]] if name in block.fields else packed
            for output, field in zip(outputs, fields, strict=False):
                if output is not None:
                    places[output] = 8 * (block.offset + element * block.size) + field.shift
                    width = field.width
    if sorted(places) != list(range(len(places))):
        raise ValueError(f"some outputs have no {name}")
    offsets, shifts = zip(*(divmod(places[n], 8) for n in range(len(places))), strict=True)
    return FieldLocation(name, width, offsets, shifts)


def packed_layout(name: str, fields: int, field: Bits) -> Any:
    """A byte with a field for each of several outputs, from bit 0 up: `name`0, `name`1 and on."""
    spare = 8 - fields * field.sizeof()
    parts = [f"{name}{number}" / field for number in reversed(range(fields))]
    return BitStruct(Padding(spare), *parts) if spare else BitStruct(*parts)


def in_groups(outputs: Sequence[int | None], size: int) -> list[tuple[int | None, ...]]:
    """The `outputs` of a block whose elements each hold `size` of them."""
    return [tuple(outputs[first : first + size]) for first in range(0, len(outputs), size)]


class Run(NamedTuple):
    """The part of a burst that falls in one register, or between registers."""

    register: Register | None
    address: int
    first: int  # offsets
    stop: int
    reserved: int  # the reserved bits of those bytes, as one little-endian number

    @property
    def size(self) -> int:
        return self.stop - self.first


class RegisterMap:
    """All of a chip's registers. Those on an internal page are found only by their offsets."""

    def __init__(self, *registers: Register) -> None:
        self.registers = tuple(each for each in registers if not (each.page and each.page.internal))
        self.size = max(register.stop for register in registers)  # of the image
        self.at: dict[int, Register] = {}  # by offset
        defaults = bytearray(self.size)
        for register in registers:
            span = range(register.offset, register.stop)
            if other := next((self.at[offset] for offset in span if offset in self.at), None):
                raise ValueError(f"{register.name} overlaps {other.name}")
            self.at.update(dict.fromkeys(span, register))
            one = register.default.to_bytes(register.size, "little")
            defaults[register.offset : register.stop] = one * register.count
        self.defaults = bytes(defaults)
        self.waits_for = {staged: update for update in registers for staged in update.loads}
        self.pages = {each.page.number: each.page for each in self.registers if each.page}
        self.page_selector = next((each for each in registers if each.selects_page), None)
        self.page_lock = next((each for each in registers if each.unlocks_page), None)
        self.write_only = all(register.access == "W" for register in registers)
        self.runs = lru_cache(maxsize=4096)(self._runs)

    def __iter__(self) -> Iterator[Register]:
        return iter(self.registers)

    def offset_of(self, page: int | None, address: int) -> int:
        """Where an address leads while a page is selected. None is an unknown page, or none."""
        if page is None or page not in self.pages or (address < PAGE_SIZE and address in self.at):
            return address
        return self.pages[page].base + address

    def register_at(self, page: int | None, address: int) -> Register | None:
        return self.at.get(self.offset_of(page, address)) if address < PAGE_SIZE else None

    def sources(self, offset: int) -> list[int]:
        """The bytes that the bus writes to set this one: itself, or its like in every frame."""
        block = self.at.get(offset)
        if block is None or not block.copies:
            return [offset]
        return [frame.offset + offset - block.offset for frame in block.copies]

    def page_at(self, offset: int) -> Page | None:
        return self.pages.get(offset // PAGE_SIZE - 1)

    def address_of(self, offset: int) -> int:
        return offset % PAGE_SIZE if self.pages else offset

    def _runs(self, page: int | None, address: int, count: int) -> tuple[Run, ...]:
        """Splits `count` bytes from an address into the registers that they fall in."""
        runs = []
        stop = address + count
        while address < stop:
            register, first = self.register_at(page, address), self.offset_of(page, address)
            if register is None:
                later = range(address, min(stop, PAGE_SIZE))
                size = next((a for a in later if self.register_at(page, a)), stop) - address
                reserved = b""
            else:
                size = min(stop - address, register.stop - first)
                masks = register.reserved.to_bytes(register.size, "little") * register.count
                reserved = masks[first - register.offset :][:size]
            runs.append(
                Run(register, address, first, first + size, int.from_bytes(reserved, "little"))
            )
            address += size
        return tuple(runs)
