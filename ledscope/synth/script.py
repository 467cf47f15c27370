"""Reads the text of a script into statements."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from ledscope.capture.base import MAX_CHANNELS
from ledscope.errors import LedscopeError
from ledscope.synth import limits
from ledscope.synth.messages import I2C_HEAD, BusStatement, parse_message
from ledscope.synth.numbers import Expression, LoopScope, Variables, check_count, literal, number
from ledscope.synth.options import (
    CLOCK,
    DATA,
    DEFAULTS,
    REPLY,
    STROBE,
    BusSettings,
    apply_options,
    channel_name,
    duration,
    is_option,
)
from ledscope.synth.tokens import at_line, lines, quoted, statements
from ledscope.units import parse_rate

Amount = Callable[[Variables], Fraction]


class Wait(NamedTuple):
    time: Amount


class Seed(NamedTuple):
    value: int


class SetPin(NamedTuple):
    channel: str
    level: Expression


class StickPin(NamedTuple):
    channel: str
    level: int | None  # None lets go


class PulsePin(NamedTuple):
    channel: str
    hertz: Fraction
    duty: Amount
    level: int  # for the duty's share of each period


@dataclass
class Loop:
    variable: str
    values: range
    body: list["Statement"] = field(default_factory=list)
    varies: bool = False  # the body uses the variable


class Statement(NamedTuple):
    line: int
    action: BusStatement | Wait | Seed | SetPin | StickPin | PulsePin | Loop


@dataclass
class Script:
    """Statements refer to a channel by its key, which is its name in folded case."""

    name: str
    body: list[Statement] = field(default_factory=list)
    rate: Fraction | None = None
    channels: dict[str, str] = field(default_factory=dict)  # key to the name shown, in order
    coarsest_period: Fraction = Fraction(1)  # the longest sample period that shows everything


def parse(text: str, name: str) -> Script:
    if len(text) > limits.SCRIPT_BYTES:
        raise LedscopeError(f"{name} is over the limit of {limits.SCRIPT_BYTES:,} bytes")
    parser = _ScriptParser(Script(name))
    for parser.line, line in lines(text):
        with at_line(name, parser.line):
            for tokens in statements(line):
                parser.read(tokens)
    return parser.finish()


class _ScriptParser:
    def __init__(self, script: Script) -> None:
        self.script = script
        self.line = 0
        self.count = 0
        self.scope = LoopScope()
        self.open: list[tuple[int, Loop]] = []
        self.buses = dict(DEFAULTS)
        self.variants: dict[tuple[BusSettings, tuple[str, ...]], BusSettings] = {}
        self.listed: dict[str, str] = {}
        self.wires: dict[str, tuple[int, int, str]] = {}  # key to its bus, role and name
        self.clocks: dict[str, int] = {}
        self.pins: dict[str, str] = {}
        self.keywords: dict[str, Callable[[list[str]], None]] = {
            "version": self.version,
            "rate": self.rate,
            "channels": self.channels,
            "bus": self.bus,
            "pin": self.pin,
            "stuck": self.stuck,
            "pulse": self.pulse,
            "wait": self.wait,
            "seed": lambda tokens: self.add(Seed(literal(_only(tokens, "seed 1")))),
            "repeat": self.repeat,
            "for": lambda tokens: self.enter(Loop(*self.scope.enter(tokens))),
            "end": self.end,
        }

    def read(self, tokens: list[str]) -> None:
        first = tokens[0].lower()
        if first in self.keywords:
            self.keywords[first](tokens[1:])
        elif first in self.buses:
            self.message(self.buses[first], tokens[1:])
        elif I2C_HEAD.fullmatch(first):
            self.message(self.buses["i2c"], tokens)
        else:
            raise LedscopeError(
                f"{quoted(tokens[0])} is not a statement: begin with an I2C message like w2@0x3c, "
                f"or with one of {', '.join([*self.buses, *self.keywords])}"
            )
        self.count += 1
        if len({**self.listed, **self.wires, **self.pins}) > MAX_CHANNELS:
            raise LedscopeError(f"a script may have {MAX_CHANNELS} channels at most")

    def finish(self) -> Script:
        script = self.script
        if self.open:
            with at_line(script.name, self.open[-1][0]):
                raise LedscopeError("this loop is not closed: add 'end' after its last line")
        wires = {key: self.wires[key][2] for key in sorted(self.wires, key=self.wires.__getitem__)}
        for key, shown in [*self.listed.items(), *wires.items(), *self.pins.items()]:
            script.channels.setdefault(key, shown)
        if not script.channels:
            raise LedscopeError(f"{script.name} draws nothing: add a line like w2@0x3c 0x00 0x01")
        names = [shown.casefold() for shown in script.channels.values()]
        for shown in script.channels.values():
            if names.count(shown.casefold()) > 1:
                raise LedscopeError(
                    f"{script.name} has two channels named {quoted(shown)}: "
                    "rename one in the 'channels' line"
                )
        return script

    def add(self, action: BusStatement | Wait | Seed | SetPin | StickPin | PulsePin | Loop) -> None:
        body = self.open[-1][1].body if self.open else self.script.body
        body.append(Statement(self.line, action))

    def version(self, tokens: list[str]) -> None:
        if not 1 <= (version := literal(_only(tokens, "version 1"))) <= limits.VERSION:
            raise LedscopeError(
                f"this ledscope reads scripts of version {limits.VERSION}, not {version}: "
                "use a newer ledscope"
            )
        if self.count:
            raise LedscopeError("'version' has to be the first statement: move it up")

    def rate(self, tokens: list[str]) -> None:
        if self.script.rate:
            raise LedscopeError("a capture has one sample rate: keep one 'rate' line")
        self.script.rate = parse_rate(" ".join(tokens))

    def channels(self, tokens: list[str]) -> None:
        if not tokens:
            raise LedscopeError("write it like: channels SDA SCL, or channels D0=SDA D1=SCL")
        for token in tokens:
            match = re.fullmatch(r'("[^"]*"|[^=]+)=(.+)', token)
            shown, own = map(channel_name, match.groups() if match else (token, token))
            if own.casefold() in self.listed:
                raise LedscopeError(f"{quoted(own)} is listed twice: keep one")
            self.listed[own.casefold()] = shown

    def bus(self, tokens: list[str]) -> None:
        kind = tokens[0].lower() if tokens else ""
        if kind not in DEFAULTS:
            raise LedscopeError(f"follow 'bus' with its kind: one of {', '.join(DEFAULTS)}")
        named = len(tokens) > 1 and "=" not in tokens[1] and tokens[2:3] != ["="]
        name = tokens[1].lower() if named else kind
        settings = self.buses.get(name, DEFAULTS[kind])
        taken = name in self.keywords or I2C_HEAD.fullmatch(name) or settings.kind != kind
        if taken or not re.fullmatch(r"[a-z]\w{0,30}", name):
            raise LedscopeError(f"{quoted(name)} cannot name this bus: choose another word")
        self.buses[name] = apply_options(settings, tuple(tokens[1 + named :]))

    def message(self, bus: BusSettings, tokens: list[str]) -> None:
        options = tuple(filter(is_option, tokens))
        if (bus, options) not in self.variants:
            self.variants[bus, options] = settings = apply_options(bus, options)
            widths = [fault.time for fault in settings.glitch + settings.chatter if fault.time]
            self.script.coarsest_period = min(
                self.script.coarsest_period, 1 / settings.speed / 8, *widths
            )
        settings = self.variants[bus, options]
        data = [token for token in tokens if not is_option(token)]
        message = parse_message(settings, data, self.scope)
        group = self.clocks.setdefault(settings.clock_line.casefold(), len(self.clocks))
        for role in [*message.roles, *(fault.role for fault in settings.glitch)]:
            name, place = settings.line(role), (CLOCK, DATA, REPLY, STROBE).index(role)
            self.wires.setdefault(name.casefold(), (group, place, name))
        self.add(message)

    def key(self, token: str) -> str:
        name = channel_name(token)
        self.pins.setdefault(name.casefold(), name)
        return name.casefold()

    def pin(self, tokens: list[str]) -> None:
        for name, level in _assignments(tokens, "pin SDB=0"):
            self.add(SetPin(self.key(name), number(level, self.scope)))

    def stuck(self, tokens: list[str]) -> None:
        levels = {"0": 0, "1": 1, "no": None}
        for name, level in _assignments(tokens, "stuck SDA=0"):
            if level.lower() not in levels:
                raise LedscopeError(f"a line is stuck at 0, 1 or no, not at {quoted(level)}")
            self.add(StickPin(self.key(name), levels[level.lower()]))

    def pulse(self, tokens: list[str]) -> None:
        level = " ".join(tokens[3:]).lower() or "high"
        if len(tokens) < 3 or not tokens[2].endswith("%") or level not in ("low", "high"):
            raise LedscopeError("write it like: pulse ENABLE 25kHz 30% low")
        hertz = parse_rate(tokens[1])
        duty = self.amount(tokens[2], _share)
        self.script.coarsest_period = min(self.script.coarsest_period, 1 / hertz / 8)
        self.add(PulsePin(self.key(tokens[0]), hertz, duty, int(level == "high")))

    def wait(self, tokens: list[str]) -> None:
        self.add(Wait(self.amount(_only(tokens, "wait 10ms"), duration)))

    def amount(self, token: str, read: Callable[[str], Fraction]) -> Amount:
        """A quantity like `10ms`, or `(n * 2)ms`."""
        if match := re.fullmatch(r"(\(.*\))([^\d().,]*)", token):
            times, unit = number(match[1], self.scope), read("1" + match[2])
            return lambda variables: times(variables) * unit
        value = read(token)
        return lambda variables: value

    def repeat(self, tokens: list[str]) -> None:
        count = check_count(literal(_only(tokens, "repeat 10")))
        self.scope.names.append("")
        self.enter(Loop("", range(count)))

    def enter(self, loop: Loop) -> None:
        if len(self.open) >= limits.NESTING:
            raise LedscopeError(f"loops may nest {limits.NESTING} deep at most")
        self.add(loop)
        self.open.append((self.line, loop))

    def end(self, tokens: list[str]) -> None:
        if tokens or not self.open:
            raise LedscopeError("'end' stands alone, and closes a 'repeat' or a 'for'")
        _, loop = self.open.pop()
        loop.varies = bool(name := self.scope.names.pop()) and name in self.scope.used


def _only(tokens: list[str], example: str) -> str:
    if len(tokens) != 1:
        raise LedscopeError(f"write it like: {example}")
    return tokens[0]


def _share(token: str) -> Fraction:
    if not re.fullmatch(r"\d{1,3}([.,]\d{1,12})?%", token, re.ASCII):
        raise LedscopeError(f"{quoted(token)} is not a duty: write it like 30% or 12.5%")
    return Fraction(token[:-1].replace(",", ".")) / 100


def _assignments(tokens: list[str], example: str) -> list[tuple[str, str]]:
    """The pairs of `A=1 B=0`, with or without spaces around the signs."""
    joined: list[str] = []
    for token in tokens:
        if joined and (token.startswith("=") or joined[-1].endswith("=")):
            joined[-1] += token
        else:
            joined.append(token)
    matches = [re.fullmatch(r'("[^"]*"|[^=]+)=(.+)', token) for token in joined]
    if not matches or not all(matches):
        raise LedscopeError(f"write it like: {example}")
    return [(match[1], match[2]) for match in matches if match]
