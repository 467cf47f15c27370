"""Frames of a command byte and register data, for one chip or a cascade of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from construct import Array, BitsInteger, BitStruct, Const, Padding, Struct

from ledscope.capture.messages import Sampled
from ledscope.chips.model import MAX_CHAIN
from ledscope.chips.registers import Register

MIRROR = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))  # for bytes.translate
NEARLY = 0.7  # how well a frame fits that is a few bits out
REPLY = 6  # bytes that each chip answers a read with
EACH, SHARED = "a command for each chip", "one command for the chain"


@dataclass(frozen=True, eq=False)
class Command:
    code: int
    name: str
    register: Register | None = None
    read: bool = False  # the register then comes back in the next frame

    @cached_property
    def frame(self) -> Any:
        """The frame for one chip. The highest output comes first."""
        code = BitStruct(Const(self.code >> 1, BitsInteger(7)), Padding(1))
        if self.register is None or self.read:
            return Struct("command" / code)
        return Struct("command" / code, "data" / Array(self.register.count, self.register.layout))

    @cached_property
    def size(self) -> int:
        """Bytes of data that follow it, for one chip."""
        return int(self.frame.sizeof()) - 1


class Part(NamedTuple):
    """What one chip of the chain is sent."""

    command: Command
    data: bytes
    offset: int  # of the data in the frame, in bytes

    @property
    def values(self) -> list[int]:
        """Of the register, lowest output first."""
        size = self.command.register.size if self.command.register else 1
        ends = range(len(self.data), 0, -size)
        return [int.from_bytes(self.data[end - size : end]) for end in ends]


class Reading(NamedTuple):
    data: bytes
    bits: int
    parts: Sequence[Part] = ()  # nearest chip first; none if the frame does not fit the chain
    layout: str | None = None  # None where the frame does not show it
    falling: bool = False  # the edge on which the chip samples
    wrong_edge: bool = False

    @property
    def commands(self) -> list[Command]:
        return list(dict.fromkeys(part.command for part in self.parts))


class Grammar:
    def __init__(self, commands: Sequence[Command]) -> None:
        self.commands = {command.code | x: command for command in commands for x in (0, 1)}

    def command(self, data: bytes, bits: int) -> Command | None:
        return self.commands.get(data[0]) if bits >= 8 and data else None

    def _each(self, data: bytes) -> list[Part] | None:
        parts: list[Part] = []
        offset = 0
        while offset < len(data) and len(parts) < MAX_CHAIN:
            command = self.commands.get(data[offset])
            # Every chip's share must be as long, or the chain would shift unevenly.
            if command is None or (parts and command.size != parts[0].command.size):
                return None
            parts.append(Part(command, data[offset + 1 : offset + 1 + command.size], offset + 1))
            offset += 1 + command.size
        return parts[::-1] if offset == len(data) else None

    def read(self, sampled: Sampled, chain: int, falling: bool = False) -> Reading:
        data, bits = sampled.mosi or b"", sampled.bits
        command = self.command(data, bits)
        if command is not None and bits == 8 * len(data):
            size = command.size
            if len(data) == 1 + chain * size:
                offsets = [1 + n * size for n in reversed(range(chain))]
                parts = [Part(command, data[offset : offset + size], offset) for offset in offsets]
                return Reading(data, bits, parts, SHARED if chain > 1 and size else None, falling)
            if len(data) == chain * (1 + size) and (each := self._each(data)):
                return Reading(data, bits, each, EACH, falling)
        return Reading(data, bits)

    def reply_offsets(self, bits: int, chain: int) -> range | None:
        """Where each chip's answer starts, nearest first: bare, or after echoed commands."""
        for first, step in ((0, REPLY), (1, REPLY), (1, REPLY + 1)):
            last = first + step * (chain - 1)
            if bits == 8 * (last + REPLY):
                return range(last, -1, -step)
        return None

    def chain_of(self, data: bytes, bits: int) -> tuple[int | None, float]:
        """The chain length that a frame suggests, and how well it fits: from 0 to 1."""
        command = self.command(data, bits)
        if command is None:
            return None, 0
        size = command.size
        if bits == 8 * len(data) and (each := self._each(data)):
            return (len(each) if size or len(each) > 1 else None), 1
        if not size:
            return None, 0
        shared, each_chain = (bits - 8) / (8 * size), bits / (8 + 8 * size)
        if shared.is_integer() and 0 < shared <= MAX_CHAIN:
            return int(shared), 1
        near = [(abs(bits - round(each_chain) * (8 + 8 * size)), round(each_chain))]
        near.append((abs(bits - 8 - round(shared) * 8 * size), round(shared)))
        miss, chain = min(near)
        # A long frame that is nearly right is no accident.
        if 0 < chain <= MAX_CHAIN and miss <= (16 if size > 8 else 2):
            return chain, NEARLY
        return None, 0

    def lengths(self, command: Command, chain: int) -> tuple[int, int]:
        """Bits in a frame with a command for each chip, and with one for the chain."""
        return 8 * chain * (1 + command.size), 8 * (1 + chain * command.size)
