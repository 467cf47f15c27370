"""The `name=value` options of a bus or of one message."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

from ledscope.errors import LedscopeError
from ledscope.synth import limits
from ledscope.synth.data import check_length
from ledscope.synth.numbers import literal
from ledscope.synth.tokens import quoted
from ledscope.units import parse_rate, parse_time

CLOCK, DATA, REPLY, STROBE = "clock", "data", "reply", "strobe"


class BitPosition(NamedTuple):
    """A bit of a message. Both count from 0, in the order of the wire."""

    byte: int
    bit: int


class SignalFault(NamedTuple):
    role: str
    time: Fraction
    place: BitPosition


@dataclass(frozen=True, eq=False)  # hashed by identity, as a cheap key for cached layouts
class BusSettings:
    """The lines, timing and faults of a message. A time that is None follows from the speed."""

    kind: str
    speed: Fraction
    clock_line: str
    data_line: str
    reply_line: str = ""
    strobe_line: str = ""
    strobe: str = "none"
    mode: int = 0
    low: Fraction | None = None
    high: Fraction | None = None
    setup: Fraction | None = None
    hold: Fraction | None = None
    gap: Fraction | None = None
    lead: Fraction | None = None
    lag: Fraction | None = None
    restart: Fraction | None = None
    width: Fraction | None = None
    delay: Fraction | None = None
    stages: int = 0
    bits: tuple[str, int] = ("+", 0)
    nack: tuple[int, ...] = ()
    abort: bool = True
    stop: bool = True
    cut: BitPosition | None = None
    begin: BitPosition | None = None
    finish: BitPosition | None = None
    stretch: tuple[SignalFault, ...] = ()
    glitch: tuple[SignalFault, ...] = ()
    chatter: tuple[SignalFault, ...] = ()

    def line(self, role: str) -> str:
        return str(getattr(self, f"{role}_line"))


DEFAULTS = {
    "i2c": BusSettings("i2c", Fraction(400_000), "SCL", "SDA"),
    "spi": BusSettings("spi", Fraction(10**6), "SCK", "MOSI", "MISO", "CS", "low"),
    "vsb": BusSettings("vsb", Fraction(10**6), "SCLK", "DI", "DO", "LAT", "pulse"),
    "shift": BusSettings("shift", Fraction(10**6), "CLOCK", "SIN", "SOUT", "LATCH", "pulse"),
}

_I2C_ROLES = {"scl": CLOCK, "sda": DATA}
_FRAME_ROLES = {
    **dict.fromkeys(["clk", "sck", "sclk", "clock"], CLOCK),
    **dict.fromkeys(["mosi", "di", "sin"], DATA),
    **dict.fromkeys(["miso", "do", "sout"], REPLY),
    **dict.fromkeys(["cs", "lat", "latch"], STROBE),
}


def duration(token: str) -> Fraction:
    time = parse_time(token)
    if time < 0 or (time and not token.lower().endswith("s")):
        raise LedscopeError(f"{quoted(token)} is not a length of time: write it like 20ns or 5ms")
    return time


def channel_name(token: str) -> str:
    name = token[1:-1] if re.fullmatch(r'"[^"]*"', token) else token
    plain = name != token or not re.search("[=,]", name)
    if not (0 < len(name.strip()) <= 100 and name.isprintable() and plain) or '"' in name:
        raise LedscopeError(f'{quoted(token)} is not a channel name: write it like SDB or "LED EN"')
    return name.strip()


def _time(token: str) -> Fraction:
    if (time := duration(token)) > limits.OPTION_SECONDS:
        raise LedscopeError(f"a time in an option may be {limits.OPTION_SECONDS} s at most")
    return time


def _period(token: str) -> Fraction:
    if not (time := _time(token)):
        raise LedscopeError("the clock needs some time at each level: give more than 0")
    return time


def _choice(**choices: object) -> Callable[[str], object]:
    def choose(token: str) -> object:
        if token.lower() not in choices:
            raise LedscopeError(f"{quoted(token)} is not one of: {', '.join(choices)}")
        return choices[token.lower()]

    return choose


def _place(token: str) -> BitPosition:
    byte, _, bit = token.partition(":")
    return BitPosition(literal(byte), literal(bit or "0"))


def _bits(token: str) -> tuple[str, int]:
    sign = token[0] if token[0] in "+-" else ""
    return sign, check_length(literal(token[len(sign) :]))


def _nack(token: str) -> tuple[int, ...]:
    return tuple(literal(part) for part in token.lower().replace("address", "0").split(","))


def _faults(roles: dict[str, str], form: str, example: str) -> Callable[[str], object]:
    def parse(token: str) -> tuple[SignalFault, ...]:
        faults = []
        for part in token.lower().split(","):
            if not (match := re.fullmatch(form, part)):
                raise LedscopeError(f"{quoted(part)} is not understood: write it like {example}")
            fields = match.groupdict()
            role = str(_choice(**roles)(fields["role"])) if fields.get("role") else CLOCK
            faults.append(SignalFault(role, _time(match["time"]), _place(fields.get("place", "0"))))
        return tuple(faults)

    return parse


_OptionTable = dict[str, tuple[str, Callable[[str], Any]]]  # option to its field and its reader


def _common(roles: dict[str, str]) -> _OptionTable:
    clock = next(iter(roles))
    role, time, place = r"(?:(?P<role>\w+):)?", r"(?P<time>[^@:]+)", r"@(?P<place>.+)"
    return {
        **{name: (f"{role}_line", channel_name) for name, role in roles.items()},
        "speed": ("speed", parse_rate),
        "tlow": ("low", _period),
        "thigh": ("high", _period),
        "from": ("begin", _place),
        "until": ("finish", _place),
        "stretch": ("stretch", _faults(roles, time + place, "stretch=50us@2")),
        "glitch": ("glitch", _faults(roles, role + time + place, f"glitch={clock}:20ns@1:3")),
        "chatter": ("chatter", _faults(roles, role + time, f"chatter={clock}:10ns")),
    }


_YES_NO = _choice(yes=True, no=False)
_I2C: _OptionTable = {
    **_common(_I2C_ROLES),
    "tsu_dat": ("setup", _time),
    "thd_dat": ("hold", _time),
    "thd_sta": ("lead", _time),
    "tsu_sta": ("restart", _time),
    "tsu_sto": ("lag", _time),
    "tbuf": ("gap", _time),
    "nack": ("nack", _nack),
    "abort": ("abort", _YES_NO),
    "stop": ("stop", _YES_NO),
    "cut": ("cut", _place),
}
_FRAME: _OptionTable = {
    **_common(_FRAME_ROLES),
    **{name: (name, _time) for name in ("setup", "hold", "lead", "lag", "gap", "width")},
    "delay": ("delay", _time),
    "mode": ("mode", _choice(**{str(mode): mode for mode in range(4)})),
    "strobe": ("strobe", _choice(**{name: name for name in ("low", "high", "pulse", "none")})),
    "stages": ("stages", lambda token: check_length(literal(token))),
    "bits": ("bits", _bits),
}


def is_option(token: str) -> bool:
    return bool(re.match(r"[A-Za-z]\w*=.", token))


def apply_options(settings: BusSettings, tokens: tuple[str, ...]) -> BusSettings:
    table = _I2C if settings.kind == "i2c" else _FRAME
    changes: dict[str, Any] = {}
    for token in tokens:
        name, _, value = token.partition("=")
        if name.lower() not in table or not value:
            raise LedscopeError(
                f"{quoted(token)} is not an option of {settings.kind}: "
                f"write NAME=VALUE with one of {', '.join(table)}"
            )
        field, read = table[name.lower()]
        if field in changes:
            raise LedscopeError(f"{quoted(name)} is given twice: keep one")
        changes[field] = read(value)
    if "setup" in changes and "hold" in changes:
        raise LedscopeError("set-up and hold time add up to the clock's: give only one")
    if "setup" in changes or "hold" in changes:
        changes = {"setup": None, "hold": None} | changes
    settings = replace(settings, **changes)
    names = [settings.line(role).casefold() for role in (CLOCK, DATA, REPLY, STROBE)]
    if any(name and names.count(name) > 1 for name in names):
        raise LedscopeError("two lines of the bus have the same channel: give each its own")
    if settings.speed > limits.SPEED:
        raise LedscopeError("a bus may run at 1 GHz at most")
    return settings
