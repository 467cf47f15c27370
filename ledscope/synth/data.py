"""The data of a message, worked out as a string of 0 and 1 in the order of the wire."""

import hashlib
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ledscope.errors import LedscopeError
from ledscope.synth import limits
from ledscope.synth.numbers import LoopScope, Variables, literal, number
from ledscope.synth.tokens import quoted

MOST_BITS = 8 * limits.MESSAGE_BYTES

# Long scripts are mostly these, and a look-up is far quicker than parsing.
_PLAIN_BYTES = {text: f"{n:08b}" for n in range(256) for text in (str(n), f"{n:#04x}")}
_ITEM = re.compile(r"(\(.*?\)|\w+|\])(?::(\w+?)(le)?)?(?:\*(\(.*\)|\w+))?")
_FILL = re.compile(r"(0x[0-9a-f]+|\d+)(p)|(\w+|\(.*\))([-+=])")
_NEXT: dict[str, Callable[[int], int]] = {
    "=": lambda byte: byte,
    "+": lambda byte: (byte + 1) % 256,
    "-": lambda byte: (byte - 1) % 256,
    # The sequence that i2ctransfer sends: 0p is 0x00, 0x50, 0xb0 and so on.
    "p": lambda byte: ((byte ^ 27) + 13) % 256 * 257 >> 7 & 255,
}


@dataclass
class ScriptState:
    """The loop variables and the random generator of a running script."""

    variables: Variables = field(default_factory=dict)
    seed: int = 0
    draws: int = 0

    def random(self, count: int) -> str:
        # A hash, because no library promises that its generator stays the same.
        self.draws += 1
        raw = hashlib.shake_128(f"{self.seed} {self.draws}".encode()).digest(count // 8 + 1)
        return f"{int.from_bytes(raw):0{8 * len(raw)}b}"[:count]


BitSource = Callable[[ScriptState], str]


class Payload(NamedTuple):
    """Data that may depend on loop variables, and so is evaluated each time it is sent."""

    bits: BitSource
    cost: int  # how many values each evaluation computes


def check_length(count: int) -> int:
    if count > MOST_BITS:
        raise LedscopeError(f"a message may be {limits.MESSAGE_BYTES:,} bytes long at most")
    return count


def to_bits(value: int, width: int) -> str:
    if value < 0 or value >> width:
        cure = "give its width, like 0x1234:16" if width == 8 and value > 0 else "keep it in range"
        raise LedscopeError(f"{value} ({value:#x}) does not fit in {width} bits: {cure}")
    return f"{value:0{width}b}"


def parse_data(tokens: list[str], scope: LoopScope) -> Payload:
    return _sequence((token.lower() for token in tokens), scope, 0)


def parse_bytes(tokens: list[str], scope: LoopScope, length: int | None) -> Payload:
    """The bytes of an I2C message. A last token like `0=` or `random` pads it to `length`."""
    last = tokens[-1].lower() if tokens and length is not None else ""
    fill = _FILL.fullmatch(last)
    head = parse_data(tokens[:-1] if fill or last == "random" else tokens, scope)
    first = number(fill[1] or fill[3], scope) if fill else None

    def bits(context: ScriptState) -> str:
        text = head.bits(context)
        if len(text) % 8:
            raise LedscopeError("I2C carries whole bytes: to break one off, use cut=BYTE:BIT")
        missing = 0 if length is None else length - len(text) // 8
        if last == "random" or fill:
            if missing < 1:
                raise LedscopeError(
                    f"the message is full before {quoted(last)}: correct its length"
                )
            if not (fill and first):
                return text + context.random(8 * missing)
            byte, step = first(context.variables), _NEXT[fill[2] or fill[4]]
            filled = [to_bits(byte, 8)] + [
                f"{(byte := step(byte)):08b}" for _ in range(missing - 1)
            ]
            return text + "".join(filled)
        if missing:
            raise LedscopeError(
                f"the length is given as {length}, and the bytes come to {len(text) // 8}: "
                "correct one of them"
            )
        return text

    return Payload(bits, head.cost + ((length or 0) // 8 if fill else 0))


def _sequence(tokens: Iterator[str], scope: LoopScope, depth: int) -> Payload:
    """Items up to the end, or up to the `]` of the group that they are in."""
    parts: list[str | BitSource] = []
    cost = 0
    times = None
    for token in tokens:
        if token in _PLAIN_BYTES:
            parts.append(_PLAIN_BYTES[token])
            continue
        if token == "[":
            item = _sequence(tokens, scope, _deeper(depth))
        elif token == "for" and depth and not parts:
            return _data_loop(tokens, scope, _deeper(depth))
        else:
            match = _match_item(token, in_group=depth > 0)
            if match[1] == "]":
                times = match[4] or "1"
                break
            item = _value(match, scope)
            if match[1][0].isdigit() and not match[4]:
                parts.append(item.bits(ScriptState()))
                continue
        parts.append(item.bits)
        cost += item.cost
    if depth and not times:
        raise LedscopeError("a '[' is not closed: add the ']', or end the line with \\")

    def bits(context: ScriptState) -> str:
        return _join(part if isinstance(part, str) else part(context) for part in parts)

    whole = Payload(bits, cost)
    return _repeated(whole, times, scope) if times else whole


def _match_item(token: str, in_group: bool) -> re.Match[str]:
    match = _ITEM.fullmatch(token)
    if not match or (match[1] == "]" and (match[2] or not in_group)):
        raise LedscopeError(
            f"{quoted(token)} is not data: write it like 0xff, 0x1234:16, 0*36 or [1 2]*3"
            + ("; a fill ends an I2C message with a length" if _FILL.match(token) else "")
        )
    return match


def _deeper(depth: int) -> int:
    if depth >= limits.NESTING:
        raise LedscopeError(f"groups may nest {limits.NESTING} deep at most")
    return depth + 1


def _join(pieces: Iterator[str]) -> str:
    text = ""
    for piece in pieces:
        text += piece
        check_length(len(text))
    return text


def _data_loop(tokens: Iterator[str], scope: LoopScope, depth: int) -> Payload:
    """Parses what follows `[for` in `[for n in 0..11: ITEMS]`."""
    heading = []
    for token in tokens:
        heading.append(token.removesuffix(":"))
        if token.endswith(":"):
            break
    else:
        raise LedscopeError("write a loop in data like: [for n in 0..11: (n * 20)]")
    name, values = scope.enter([token for token in heading if token])
    closing = []

    def inside() -> Iterator[str]:
        # A count after the `]` is for the whole loop, not for each pass.
        level = 0
        for token in tokens:
            level += (token == "[") - token.startswith("]")
            if level < 0 and re.fullmatch(r"\](\*.+)?", token):
                closing.append(token[2:] or "1")
                token = "]"
            yield token

    body = _sequence(inside(), scope, depth)
    scope.names.pop()

    def passes(context: ScriptState) -> Iterator[str]:
        for context.variables[name] in values:
            yield body.bits(context)

    whole = Payload(lambda context: _join(passes(context)), len(values) * (body.cost + 1))
    return _repeated(whole, closing[0], scope)


def _value(match: re.Match[str], scope: LoopScope) -> Payload:
    width = literal(match[2] or "8")
    if not 1 <= width <= limits.NUMBER_BITS or (match[3] and width % 8):
        raise LedscopeError(
            f"a width is 1 to {limits.NUMBER_BITS} bits, and whole bytes where it has 'le'"
        )
    if match[1] == "random":
        count = _count(match[4] or "1", scope)
        return Payload(lambda context: context.random(check_length(width * count(context))), 1)
    value = number(match[1], scope)

    def bits(context: ScriptState) -> str:
        text = to_bits(value(context.variables), width)
        if match[3]:
            return "".join(text[start : start + 8] for start in range(width - 8, -1, -8))
        return text

    return _repeated(Payload(bits, 1), match[4] or "1", scope)


def _count(token: str, scope: LoopScope) -> Callable[[ScriptState], int]:
    value = number(token, scope)

    def count(context: ScriptState) -> int:
        if (times := value(context.variables)) < 0:
            raise LedscopeError(f"the count {quoted(token)} comes to {times}: keep it at 0 or more")
        return check_length(times)

    return count


def _repeated(item: Payload, token: str, scope: LoopScope) -> Payload:
    if token == "1":
        return item
    count = _count(token, scope)

    def bits(context: ScriptState) -> str:
        text, times = item.bits(context), count(context)
        check_length(len(text) * times)
        return text * times

    return Payload(bits, item.cost)
