"""The fields that register layouts are made of, and where a field lies in a chip's memory."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from construct import BitsInteger

from ledscope.units import show_percent


class Bits(BitsInteger):
    """A field of a layout. Give the meaning of every value in turn, or a function for them."""

    def __init__(self, width: int, *meanings: str, meaning: Callable[[int], str] | None = None):
        super().__init__(width)
        if meanings and len(meanings) != 1 << width:
            raise ValueError(f"{len(meanings)} meanings for a field of {width} bits")
        self.meaning: Callable[[int], str] = (
            meanings.__getitem__ if meanings else meaning or no_meaning
        )


class Status(Bits):
    """A field that the chip sets and the firmware reads."""


class Ignored(BitsInteger):
    """Bits that may hold anything. Padding, by contrast, is reserved and must be written as 0."""


def no_meaning(value: int) -> str:
    return ""


def share_of(steps: int) -> Callable[[int], str]:
    """The meaning of a field that counts in steps of 1/`steps`."""
    return lambda value: show_percent(value / steps)


class Field(NamedTuple):
    """A named field of a register, as read off its layout."""

    name: str
    shift: int
    width: int
    meaning: Callable[[int], str]
    docs: str
    status: bool

    @property
    def mask(self) -> int:
        return ((1 << self.width) - 1) << self.shift

    def number(self, value: int) -> str:
        return f"0x{value:02X}" if self.width > 4 else str(value)

    def describe_value(self, value: int) -> str:
        """`1 (normal operation)`."""
        meaning = self.meaning(value)
        return f"{self.number(value)} ({meaning})" if meaning else self.number(value)

    def describe(self, value: int) -> str:
        """`SSD=1 (normal operation)`."""
        return f"{self.name}={self.describe_value(value)}"


class FieldLocation(NamedTuple):
    """Where a field lies in a chip's image: one place for the chip, or one for each output.

    A field that is wider than its first byte goes on in the next, which holds the higher bits.
    """

    name: str
    width: int
    offsets: tuple[int, ...]  # of the byte that holds its lowest bit
    shifts: tuple[int, ...]  # of that bit in that byte

    def offset(self, output: int = 0) -> int:
        return self.offsets[output % len(self.offsets)]

    def span(self, output: int = 0, base: int = 0) -> tuple[slice, int]:
        """The field's bytes, and its shift within them. `base` is where the chip's image starts."""
        output %= len(self.offsets)
        first, shift = base + self.offsets[output], self.shifts[output]
        return slice(first, first + (shift + self.width + 7) // 8), shift

    def read(self, image: bytes | bytearray, output: int = 0, base: int = 0) -> int:
        span, shift = self.span(output, base)
        return int.from_bytes(image[span], "little") >> shift & ((1 << self.width) - 1)

    def write(self, image: bytearray, value: int, output: int = 0, base: int = 0) -> None:
        span, shift = self.span(output, base)
        others = int.from_bytes(image[span], "little") & ~(((1 << self.width) - 1) << shift)
        image[span] = (others | value << shift).to_bytes(span.stop - span.start, "little")

    def masks(self, output: int = 0) -> dict[int, int]:
        """The field's bits in each of its bytes, by offset."""
        span, shift = self.span(output)
        mask = (((1 << self.width) - 1) << shift).to_bytes(span.stop - span.start, "little")
        return dict(enumerate(mask, span.start))

    def bit(self, number: int) -> "FieldLocation":
        """One bit of the field, counted from its lowest."""
        places = [8 * o + s + number for o, s in zip(self.offsets, self.shifts, strict=True)]
        return FieldLocation(
            self.name, 1, tuple(p // 8 for p in places), tuple(p % 8 for p in places)
        )


def each_output(name: str, locations: Iterable[FieldLocation]) -> FieldLocation:
    """Joins the places of a field, given for each output in turn."""
    _, widths, offsets, shifts = zip(*locations, strict=True)
    return FieldLocation(name, widths[0], sum(offsets, ()), sum(shifts, ()))
