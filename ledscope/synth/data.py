"""The data of a message, worked out as a string of 0 and 1 in the order of the wire."""

import hashlib
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ledscope.errors import LedscopeError
from ledscope.synth import limits
from ledscope.synth.numbers import Scope, Variables, literal, number
from ledscope.synth.words import quoted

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
class Context:
    """What data depends on as the script runs."""

    variables: Variables = field(default_factory=dict)
    seed: int = 0
    draws: int = 0

    def random(self, count: int) -> str:
        # A hash, because no library promises that its generator stays the same.
        self.draws += 1
        raw = hashlib.shake_128(f"{self.seed} {self.draws}".encode()).digest(count // 8 + 1)
        return f"{int.from_bytes(raw):0{8 * len(raw)}b}"[:count]


Bits = Callable[[Context], str]


class Data(NamedTuple):
    bits: Bits
    cost: int  # values worked out at each use


def check_length(count: int) -> int:
    if count > MOST_BITS:
        raise LedscopeError(f"a message may be {limits.MESSAGE_BYTES:,} bytes long at most")
    return count


def spell(value: int, width: int) -> str:
    if value < 0 or value >> width:
        cure = "give its width, like 0x1234:16" if width == 8 and value > 0 else "keep it in range"
        raise LedscopeError(f"{value} ({value:#x}) does not fit in {width} bits: {cure}")
    return f"{value:0{width}b}"


def parse_data(words: list[str], scope: Scope) -> Data:
    return _sequence((word.lower() for word in words), scope, 0)


def parse_bytes(words: list[str], scope: Scope, length: int | None) -> Data:
    """The bytes of an I2C message, whose last may fill it up to its `length`."""
    last = words[-1].lower() if words and length is not None else ""
    fill = _FILL.fullmatch(last)
    head = parse_data(words[:-1] if fill or last == "random" else words, scope)
    first = number(fill[1] or fill[3], scope) if fill else None

    def bits(context: Context) -> str:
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
            filled = [spell(byte, 8)] + [f"{(byte := step(byte)):08b}" for _ in range(missing - 1)]
            return text + "".join(filled)
        if missing:
            raise LedscopeError(
                f"the length is given as {length}, and the bytes come to {len(text) // 8}: "
                "correct one of them"
            )
        return text

    return Data(bits, head.cost + ((length or 0) // 8 if fill else 0))


def _sequence(words: Iterator[str], scope: Scope, depth: int) -> Data:
    """Items up to the end, or up to the `]` of the group that they are in."""
    parts: list[str | Bits] = []
    cost = 0
    times = None
    for word in words:
        if word in _PLAIN_BYTES:
            parts.append(_PLAIN_BYTES[word])
            continue
        if word == "[":
            item = _sequence(words, scope, _deeper(depth))
        elif word == "for" and depth and not parts:
            return _each(words, scope, _deeper(depth))
        else:
            match = _ITEM.fullmatch(word)
            if not match or (match[1] == "]" and (match[2] or not depth)):
                raise LedscopeError(
                    f"{quoted(word)} is not data: write it like 0xff, 0x1234:16, 0*36 or [1 2]*3"
                    + ("; a fill ends an I2C message with a length" if _FILL.match(word) else "")
                )
            if match[1] == "]":
                times = match[4] or "1"
                break
            item = _value(match, scope)
            if match[1][0].isdigit() and not match[4]:
                parts.append(item.bits(Context()))
                continue
        parts.append(item.bits)
        cost += item.cost
    if depth and not times:
        raise LedscopeError("a '[' is not closed: add the ']', or end the line with \\")

    def bits(context: Context) -> str:
        return _join(part if isinstance(part, str) else part(context) for part in parts)

    whole = Data(bits, cost)
    return _repeated(whole, times, scope) if times else whole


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


def _each(words: Iterator[str], scope: Scope, depth: int) -> Data:
    """The rest of `[for n in 0..11: ITEMS]`."""
    heading = []
    for word in words:
        heading.append(word.removesuffix(":"))
        if word.endswith(":"):
            break
    else:
        raise LedscopeError("write a loop in data like: [for n in 0..11: (n * 20)]")
    name, values = scope.enter([word for word in heading if word])
    closing = []

    def inside() -> Iterator[str]:
        # A count after the `]` is for the whole loop, not for each pass.
        level = 0
        for word in words:
            level += (word == "[") - word.startswith("]")
            if level < 0 and re.fullmatch(r"\](\*.+)?", word):
                closing.append(word[2:] or "1")
                word = "]"
            yield word

    body = _sequence(inside(), scope, depth)
    scope.names.pop()

    def passes(context: Context) -> Iterator[str]:
        for context.variables[name] in values:
            yield body.bits(context)

    whole = Data(lambda context: _join(passes(context)), len(values) * (body.cost + 1))
    return _repeated(whole, closing[0], scope)


def _value(match: re.Match[str], scope: Scope) -> Data:
    width = literal(match[2] or "8")
    if not 1 <= width <= limits.NUMBER_BITS or (match[3] and width % 8):
        raise LedscopeError(
            f"a width is 1 to {limits.NUMBER_BITS} bits, and whole bytes where it has 'le'"
        )
    if match[1] == "random":
        count = _count(match[4] or "1", scope)
        return Data(lambda context: context.random(check_length(width * count(context))), 1)
    value = number(match[1], scope)

    def bits(context: Context) -> str:
        text = spell(value(context.variables), width)
        if match[3]:
            return "".join(text[start : start + 8] for start in range(width - 8, -1, -8))
        return text

    return _repeated(Data(bits, 1), match[4] or "1", scope)


def _count(word: str, scope: Scope) -> Callable[[Context], int]:
    value = number(word, scope)

    def count(context: Context) -> int:
        if (times := value(context.variables)) < 0:
            raise LedscopeError(f"the count {quoted(word)} comes to {times}: keep it at 0 or more")
        return check_length(times)

    return count


def _repeated(item: Data, word: str, scope: Scope) -> Data:
    if word == "1":
        return item
    count = _count(word, scope)

    def bits(context: Context) -> str:
        text, times = item.bits(context), count(context)
        check_length(len(text) * times)
        return text * times

    return Data(bits, item.cost)
