"""The statements that put something on a bus: I2C lines and clocked frames."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from ledscope.errors import LedscopeError
from ledscope.synth.data import Payload, ScriptState, check_length, parse_bytes, parse_data
from ledscope.synth.layout import EdgeLayout, I2cPartShape, frame_layout, i2c_layout
from ledscope.synth.numbers import Expression, LoopScope, literal, number
from ledscope.synth.options import CLOCK, DATA, REPLY, STROBE, BusSettings
from ledscope.synth.tokens import quoted

I2C_HEAD = re.compile(r"([wr])(?:(\d+)|(?=@))(?:@(.+))?", re.IGNORECASE)


class _I2cPart(NamedTuple):
    read: bool
    address: Expression
    data: Payload


@dataclass
class I2cStatement:
    """Messages joined by repeated STARTs."""

    settings: BusSettings
    parts: list[_I2cPart]
    cost: int
    roles = (CLOCK, DATA)

    def evaluate(self, context: ScriptState) -> tuple[EdgeLayout, str]:
        bits, shape = "", []
        for read, address, data in self.parts:
            if not 0 <= (value := address(context.variables)) <= 0x7F:
                raise LedscopeError(f"{value:#x} is not a 7-bit address: use 0x00 to 0x7f")
            own = f"{value:07b}{read:d}{data.bits(context)}"
            shape.append(I2cPartShape(read, len(own) // 8))
            bits += own
            check_length(len(bits) - 8)
        return i2c_layout(self.settings, tuple(shape)), bits


@dataclass
class FrameStatement:
    """One frame of an SPI, VSB or shift bus."""

    settings: BusSettings
    data: Payload
    reply: Payload | None
    cost: int

    @property
    def roles(self) -> tuple[str, ...]:
        """The lines that have to be in the capture."""
        replies = (REPLY,) if self.reply or self.settings.stages else ()
        return (CLOCK, DATA, *replies, *(() if self.settings.strobe == "none" else (STROBE,)))

    def evaluate(self, context: ScriptState) -> tuple[EdgeLayout, str]:
        data = self.data.bits(context)
        reply = self.reply.bits(context) if self.reply else ""
        whole = max(len(data), len(reply))
        sign, change = self.settings.bits
        count = check_length({"+": whole + change, "-": whole - change, "": change}[sign])
        if count < 0:
            raise LedscopeError(f"the frame has only {whole} bits: take fewer away")
        data, reply = (bits.ljust(count, "0")[:count] for bits in (data, reply))
        return frame_layout(self.settings, count), data + reply + (reply[-1:] or "0")


BusStatement = I2cStatement | FrameStatement


def parse_message(settings: BusSettings, tokens: list[str], scope: LoopScope) -> BusStatement:
    if settings.kind == "i2c":
        parts = _i2c_parts(tokens, scope)
        return I2cStatement(settings, parts, sum(1 + part.data.cost for part in parts))
    split = tokens.index("=") if "=" in tokens else len(tokens)
    data = parse_data(tokens[:split], scope)
    reply = parse_data(tokens[split + 1 :], scope) if "=" in tokens else None
    return FrameStatement(settings, data, reply, data.cost + (reply.cost if reply else 0))


def _i2c_parts(tokens: list[str], scope: LoopScope) -> list[_I2cPart]:
    groups: list[tuple[re.Match[str], list[str]]] = []
    for token in tokens:
        if token.lower() not in scope.names and (head := I2C_HEAD.fullmatch(token)):
            groups.append((head, []))
        elif groups:
            groups[-1][1].append(token)
        else:
            break
    if not groups or not groups[0][0][3]:
        raise LedscopeError("an I2C line begins with its length and address, like w2@0x3c")
    parts: list[_I2cPart] = []
    for head, items in groups:
        read = head[1].lower() == "r"
        length = check_length(8 * literal(head[2])) // 8 if head[2] else None
        if read and items and items.pop(0) != "=":
            raise LedscopeError(f"put = before the reply to {quoted(head[0])}, like r1 = 0x24")
        if read and length and not items:
            items = ["0xff="]  # nothing pulls SDA down
        address = number(head[3], scope) if head[3] else parts[-1].address
        parts.append(_I2cPart(read, address, parse_bytes(items, scope, length)))
    return parts
