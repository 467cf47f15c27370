"""Frames of a command byte and register data, for one chip or a chain of them.

Each kind of frame has a construct layout, and parsing by it gives the accesses that are shown.
Replay must be quicker than that, so it cuts frames up by the sizes of those same layouts.
"""

import enum
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import construct
from construct import Array, BitsInteger, BitStruct, BytesInteger, Const, Padding, Struct, Tell

from ledscope.capture.messages import Sampled
from ledscope.chipkit.events import Access
from ledscope.chipkit.model import MAX_CHAIN
from ledscope.chipkit.registers import Register

MIRROR = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))  # for bytes.translate
NEAR_MISS_SCORE = 0.7  # how well a frame fits that is a few bits too long or short
LONG = 8  # bytes; a command with more data than this is seldom met by chance
FIFO_BITS = 32  # what an SPI unit may still hold when the firmware thinks that it is done


class ChainLayout(enum.StrEnum):
    EACH = "a command for each chip"
    SHARED = "one command for the chain"


class Echo(enum.Enum):
    """Whether the command byte comes again in a reply."""

    NONE = enum.auto()
    ONCE = enum.auto()
    FOR_EACH_CHIP = enum.auto()


def _numbers(count: int, size: int) -> Any:
    """An array of big-endian numbers. Unpacking them at once keeps a long chain quick to list."""
    if size > 2:
        return Array(count, BytesInteger(size))
    packed = struct.Struct(f">{count}{'H' if size == 2 else 'B'}")
    return construct.ExprAdapter(
        construct.Bytes(packed.size),
        lambda data, _: list(packed.unpack(data)),
        lambda values, _: packed.pack(*values),
    )


@dataclass(frozen=True, eq=False)
class Command:
    """A row of the datasheet's table of commands."""

    code: int
    name: str
    register: Register | None = None
    read: bool = False  # the register then comes back in the next frame

    @property
    def reads_back(self) -> bool:
        """Whether it reads something that the firmware writes, as opposed to a status."""
        return self.read and self.register is not None and bool(self.register.stored)

    @cached_property
    def head(self) -> Any:
        """The command byte. The chip ignores its lowest bit."""
        return BitStruct(Const(self.code >> 1, BitsInteger(7)), Padding(1))

    @cached_property
    def contents(self) -> Any:
        """One chip's register, as it is written or read back. The highest output comes first."""
        register = self.register
        elements = _numbers(register.count, register.size) if register else Array(0, Tell)
        return Struct("at" / Tell, "values" / elements)

    @cached_property
    def body(self) -> Any:
        """What follows the command byte, for one chip."""
        return Struct() if self.read else self.contents

    @cached_property
    def size(self) -> int:
        """Of its body, in bytes."""
        return int(self.body.sizeof())


class ChipPart(NamedTuple):
    """What one chip of the chain is sent, or answers."""

    command: Command
    data: bytes  # as on the wire


class ParsedFrame(NamedTuple):
    """A frame, cut into the parts for each chip."""

    data: bytes
    bits: int
    parts: Sequence[ChipPart] = ()  # nearest chip first; none if the frame does not fit the chain
    layout: ChainLayout | None = None  # None where both layouts give the same frame
    falling: bool = False  # the edge on which the chip samples
    wrong_edge: bool = False

    @property
    def commands(self) -> list[Command]:
        return list(dict.fromkeys(part.command for part in self.parts))


@lru_cache(maxsize=256)
def _frame_layout(commands: tuple[Command, ...], layout: ChainLayout | None) -> Any:
    """`commands` has one for each chip, the farthest first."""
    if layout is ChainLayout.EACH:
        shares = (construct.FocusedSeq("body", each.head, "body" / each.body) for each in commands)
        return Struct("chips" / construct.Sequence(*shares))
    return Struct(commands[0].head, "chips" / Array(len(commands), commands[0].body))


@lru_cache(maxsize=256)
def _reply_layout(asked: tuple[Command, ...], size: int, echo: Echo) -> Any:
    """`asked` has the command that each chip was sent, the farthest first."""
    shares = []
    for number, command in enumerate(asked):
        echoed = echo is Echo.FOR_EACH_CHIP or (echo is Echo.ONCE and number == 0)
        answer = command.contents if command.read else Struct(Padding(size))
        lead = Padding(command.head.sizeof() if echoed else 0)
        shares.append(construct.FocusedSeq("answer", lead, "answer" / answer))
    return Struct("chips" / construct.Sequence(*shares))


def _parse(layout: Any, data: bytes, commands: Sequence[Command]) -> Iterator[Access]:
    """`commands` has one for each chip, the nearest first."""
    chips = layout.parse(data).chips[::-1]
    for position, (command, chip) in enumerate(zip(commands, chips, strict=True)):
        if (register := command.register) is not None and "values" in chip:
            sent = data[chip.at : chip.at + register.count * register.size]
            values = chip["values"][::-1]
            yield Access(
                register, register.offset, sent[::-1], values, command.read, position, 8 * chip.at
            )


class CommandSet:
    """A chip's commands, and the frames that they make."""

    def __init__(self, *commands: Command) -> None:
        self.commands = commands
        self._by_code = {each.code | low_bit: each for each in commands for low_bit in (0, 1)}
        sizes = {command.contents.sizeof() for command in commands if command.read}
        if len(sizes) > 1:
            raise ValueError("all registers that can be read must be of one size")
        self.reply_size: int = max(sizes, default=0)  # in bytes, for one chip

    def by_code(self, code: int) -> Command | None:
        return self._by_code.get(code)

    def command(self, data: bytes, bits: int) -> Command | None:
        """The command that a frame starts with."""
        return self._by_code.get(data[0]) if bits >= 8 and data else None

    def _split_each(self, data: bytes) -> list[ChipPart] | None:
        parts: list[ChipPart] = []
        offset = 0
        while offset < len(data) and len(parts) < MAX_CHAIN:
            command = self._by_code.get(data[offset])
            # Every chip's share must be as long, or the chain would shift unevenly.
            if command is None or (parts and command.size != parts[0].command.size):
                return None
            parts.append(ChipPart(command, data[offset + 1 : offset + 1 + command.size]))
            offset += 1 + command.size
        return parts[::-1] if offset == len(data) else None

    def split(self, sampled: Sampled, chain: int, falling: bool = False) -> ParsedFrame:
        data, bits = sampled.mosi or b"", sampled.bits
        command = self.command(data, bits)
        if command is not None and bits == 8 * len(data):
            size = command.size
            if len(data) == 1 + chain * size:
                starts = (1 + n * size for n in reversed(range(chain)))
                parts = [ChipPart(command, data[start : start + size]) for start in starts]
                layout = ChainLayout.SHARED if chain > 1 and size else None
                return ParsedFrame(data, bits, parts, layout, falling)
            if len(data) == chain * (1 + size) and (each := self._split_each(data)):
                return ParsedFrame(data, bits, each, ChainLayout.EACH, falling)
        return ParsedFrame(data, bits)

    def accesses(self, frame: ParsedFrame) -> list[Access]:
        if not frame.parts:
            return []
        commands = [part.command for part in frame.parts]
        layout = _frame_layout(tuple(commands[::-1]), frame.layout)
        return list(_parse(layout, frame.data, commands))

    def reply_accesses(
        self, asked: Sequence[Command], bits: int, data: bytes
    ) -> list[Access] | None:
        """The answers to the read that each chip was `asked`. None if the length is wrong."""
        for echo in Echo:
            layout = _reply_layout(tuple(asked[::-1]), self.reply_size, echo)
            if bits == 8 * layout.sizeof():
                return list(_parse(layout, data, asked)) if data else []
        return None

    def chain_of(self, data: bytes, bits: int) -> tuple[int | None, float]:
        """The chain length that a frame suggests, and how well it fits: from 0 to 1."""
        command = self.command(data, bits)
        if command is None:
            return None, 0
        size = command.size
        if bits == 8 * len(data) and (each := self._split_each(data)):
            return (len(each) if size or len(each) > 1 else None), 1
        if not size:
            return None, 0
        length, chain = nearest_length(command, bits)
        if not 0 < chain <= MAX_CHAIN:
            return None, 0
        if bits == frame_lengths(command, chain)[ChainLayout.SHARED]:
            return chain, 1
        # A long frame that is nearly right is no accident.
        if abs(bits - length) <= (16 if size > LONG else 2):
            return chain, NEAR_MISS_SCORE
        return None, 0

    def cut_stream(self, stream: bytes) -> list[bytes]:
        """Bytes that no select line parts, as one command after another. Empty if they are not."""
        pieces, at = [], 0
        while at < len(stream) and (command := self._by_code.get(stream[at])):
            pieces.append(stream[at : at + 1 + command.size])
            at += 1 + command.size
        return pieces if at >= len(stream) else []


def nearest_length(command: Command, bits: int) -> tuple[int, int]:
    """The valid length nearest to `bits` for a command that has data, and its chain."""
    share = 8 * command.size
    shared, each = round((bits - 8) / share), round(bits / (8 + share))
    choices = (8 + shared * share, shared), (each * (8 + share), each)
    return min(choices, key=lambda choice: abs(bits - choice[0]))


def frame_lengths(command: Command, chain: int) -> dict[ChainLayout, int]:
    """The bits in a frame of each layout."""
    return {
        ChainLayout.EACH: 8 * chain * (1 + command.size),
        ChainLayout.SHARED: 8 * (1 + chain * command.size),
    }


def expected_length(command: Command, chain: int, layout: ChainLayout, bits: int) -> int:
    """The length in the layout in use, unless the other layout is within a few bits of `bits`."""
    lengths = frame_lengths(command, chain)
    return next((each for each in lengths.values() if abs(each - bits) < 4), lengths[layout])
