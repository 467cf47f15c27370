"""Whole numbers: literals, loop variables and arithmetic on them."""

import ast
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass, field

from ledscope.errors import LedscopeError
from ledscope.synth import limits
from ledscope.synth.tokens import UNITS, quoted

Variables = dict[str, int]
Expression = Callable[[Variables], int]

_TOKEN = re.compile(r"\w+|[-+*/%<>=!&|^~(),]|\s+", re.ASCII)


def _peak(position: int, period: int, width: int) -> int:
    """255 at each multiple of `period`, falling straight to 0 at `width` either side."""
    distance = min(position % period, -position % period)
    return max(0, 255 * (width - distance) // width)


_FUNCTIONS: dict[str, tuple[Callable[..., int], int]] = {
    "abs": (abs, 1),
    "max": (max, 2),
    "min": (min, 2),
    "peak": (_peak, 3),
}
_OPERATORS: dict[type, Callable[..., int]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.floordiv,
    ast.Mod: operator.mod,
    ast.LShift: lambda value, places: value << min(places, limits.NUMBER_BITS + 1),
    ast.RShift: operator.rshift,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
    ast.USub: operator.neg,
    ast.Invert: operator.invert,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}


@dataclass
class LoopScope:
    """The loop variables that a statement can see, and those that any has used."""

    names: list[str] = field(default_factory=list)
    used: set[str] = field(default_factory=set)

    def enter(self, tokens: list[str]) -> tuple[str, range]:
        """Opens the loop `for NAME in FIRST..LAST`, given the tokens after `for`."""
        match = re.fullmatch(r"([a-z]\w*) in (\S+?) ?\.\. ?(\S+)", " ".join(tokens).lower(), re.A)
        if not match:
            raise LedscopeError("write a loop like: for n in 0..35")
        name = match[1]
        if name in {*self.names, *UNITS, *_FUNCTIONS, "random", "for"}:
            raise LedscopeError(f"{quoted(name)} is taken: give the variable another name")
        first, last = literal(match[2]), literal(match[3])
        check_count(abs(last - first) + 1)
        self.names.append(name)
        self.used.discard(name)
        step = 1 if last >= first else -1
        return name, range(first, last + step, step)


def check_count(count: int) -> int:
    if count > limits.LOOP_COUNT:
        raise LedscopeError(f"a loop may run {limits.LOOP_COUNT:,} times at most")
    return count


def literal(token: str) -> int:
    text = token.lower()
    if re.fullmatch(r"0x[0-9a-f]{1,64}|0b[01]{1,256}", text):
        return int(text, 0)
    if re.fullmatch(r"[1-9][0-9]{0,30}|0{0,8}[0-7]", text):
        return int(text)
    if re.fullmatch(r"0[0-9]+", text):
        raise LedscopeError(
            f"{quoted(token)} could be octal, decimal or hex: drop the leading 0, or write 0x"
        )
    raise LedscopeError(f"{quoted(token)} is not a whole number: write it like 0x3c, 60 or 0b101")


def number(token: str, scope: LoopScope) -> Expression:
    """A literal, a variable, or an expression in round brackets."""
    text = token.lower()
    if not text.startswith("("):
        return _atom(text, scope)
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise LedscopeError(
            f"an expression may be {limits.EXPRESSION_CHARACTERS} characters long at most"
        )
    # Python's parser supplies the precedence and nothing is run. It sees each token as a plain
    # name, so its keywords and its forms of number play no part.
    source = re.sub(r"\w+", r"_\g<0>", text)
    try:
        if _TOKEN.sub("", text):
            raise SyntaxError
        worked = _compile(ast.parse(source, mode="eval").body, scope)
    except (SyntaxError, KeyError):
        raise LedscopeError(
            f"{quoted(token)} is not an expression: use whole numbers, loop variables, "
            "+ - * / % << >> & | ^ ~, comparisons, min(a, b), max(a, b), abs(a) and peak(a, b, c)"
        ) from None

    def value(variables: Variables) -> int:
        try:
            return int(worked(variables))
        except (ZeroDivisionError, ValueError):
            raise LedscopeError(
                f"{quoted(token)} divides by zero or shifts by a negative count"
            ) from None

    return value


def _atom(text: str, scope: LoopScope) -> Expression:
    if text in scope.names:
        scope.used.add(text)
        return operator.itemgetter(text)
    if text[:1].isalpha():
        hint = f"for a hex number write 0x{text}" if re.fullmatch("[0-9a-f]{1,16}", text) else ""
        raise LedscopeError(
            f"{quoted(text)} is not a number or a loop variable: {hint or 'check its spelling'}"
        )
    value = literal(text)
    return lambda variables: value


def _compile(node: ast.expr, scope: LoopScope) -> Expression:
    match node:
        case ast.Name(name):
            return _atom(name[1:], scope)
        case ast.UnaryOp(op, operand):
            function, operands = _OPERATORS[type(op)], [operand]
        case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]):
            function, operands = _OPERATORS[type(op)], [left, right]
        case ast.Call(ast.Name(name), operands, []) if len(operands) == _FUNCTIONS[name[1:]][1]:
            function = _FUNCTIONS[name[1:]][0]
        case _:
            raise SyntaxError
    parts = [_compile(operand, scope) for operand in operands]

    def value(variables: Variables) -> int:
        result = function(*[part(variables) for part in parts])
        if result.bit_length() > limits.NUMBER_BITS:
            raise LedscopeError(f"a number may have {limits.NUMBER_BITS} bits at most")
        return result

    return value
