"""Pin roles, and telling them from the names that people give channels."""

import re
from collections.abc import Collection, Sequence

from ledscope.capture.base import Channel
from ledscope.errors import LedscopeError

# Each role, then what datasheets and schematics call it.
_SPELLINGS = {
    "scl": (),
    "sda": (),
    "sdb": (),
    "intb": (),
    "clk": ("sck", "sclk", "clock", "srclk", "srck", "shcp"),
    "mosi": ("di", "copi", "pico"),
    "miso": ("do", "cipo", "poci"),
    "cs": ("lat", "ncs", "csn", "csb", "ss", "nss", "ssel"),
    "blank": ("nblank",),
    "sin": ("serial-in", "serialin", "ser"),
    "latch": ("nlatch", "le", "rck", "rclk", "stcp"),
    "oe": ("enable", "nenable", "enablen", "noe", "oen", "oeb"),
    "sout": ("serial-out", "serialout"),
}
ROLES = tuple(_SPELLINGS)
_ROLE_OF = {word: role for role, words in _SPELLINGS.items() for word in (role, *words)}
# These say less, so any word above outranks them.
_HINTS = {"sdi": "mosi", "din": "mosi", "sdo": "miso", "dout": "miso", "en": "oe"}
# These say least. A channel called DATA may be on any bus, so that is not yet a role.
_VAGUE = {"load": "latch", "strobe": "latch", "stb": "latch", "data": "data", "dat": "data"}
_VAGUE |= {"ds": "data"}
_ENABLE_WORDS = ("en", "enable", "nenable", "enablen")
# Beside those: a polarity, a controller's pin, a part number's letters, or a word for the driver.
_ABOUT_THE_DRIVER = re.compile(
    r"[a-z]{1,2}|not|bar|low|pin|gpio|leds?|out(put)?s?|drv|driver|disp(lay)?|shift|pwm|dim|spi"
)
# Names that are written as two words, such as the ST_CP of a 74HC595.
_TWO_WORDS = re.compile(r"(?<![a-z])(serial(?=.?(?:in|out))|s[th](?=.?cp))[-_ ]?")


def parse_role(text: str, own_roles: Collection[str] = ()) -> str:
    """`own_roles` are side pins that users' chips declare."""
    word = text.strip().lower().replace("_", "-").partition("/")[0]
    known = _VAGUE | _HINTS | _ROLE_OF | {role: role for role in own_roles}
    role = known.get(word) or known.get(word.replace("-", ""))
    if role is None:
        roles = ", ".join(dict.fromkeys((*ROLES, *own_roles)))
        raise LedscopeError(f"'{text}' is not a pin role: use one of {roles}")
    return "mosi" if role == "data" else role


def role_of(name: str, own_roles: Collection[str] = ()) -> tuple[str, str] | None:
    """The role in a name such as `PB2/SCL` or `i2c1_sda`, and the rest, which tells buses apart."""
    in_words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)  # as in outputEnable
    return _role_in(name, own_roles) or _role_in(in_words, own_roles)


def _role_in(name: str, own_roles: Collection[str]) -> tuple[str, str] | None:
    scope, _, leaf = _TWO_WORDS.sub(r"\1", name.lower()).rpartition(".")
    leaf = re.sub(r"pin(?![a-z])|(?<![a-z])pin", " ", leaf)  # as in a sketch's latchPin
    words = re.findall(r"[a-z]+|\d+", re.sub(r"(i2c|spi)", r" \1 ", leaf).replace("i2c", "iic"))
    for table in (_ROLE_OF | {role: role for role in own_roles}, _HINTS, _VAGUE):
        for place in range(len(words) - 1, -1, -1):
            if words[place] in table:
                return table[words[place]], scope + "".join(words[:place] + words[place + 1 :])
    return None


def is_vague(name: str) -> bool:
    """Whether it gives no role, or only by a word that has other meanings too, such as LOAD."""
    return role_of(re.sub("|".join(_VAGUE), " ", name, flags=re.IGNORECASE)) is None


def enables_something_else(name: str) -> bool:
    """Whether a name such as MOTOR_EN says what it enables, and that is not the LED driver."""
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    others = [word for word in words if word not in _ENABLE_WORDS]
    if len(others) == len(words) or any(word in _ROLE_OF for word in others):
        return False
    return not all(_ABOUT_THE_DRIVER.fullmatch(word) for word in others)


def depends_on_the_side(name: str) -> bool:
    """Whether it says only "data out", which is another wire for the controller than for a chip."""
    return bool(re.search(r"(?<![a-z])(s?do|dout)(?![a-z])", name.lower()))


def may_be_side_pin(name: str) -> bool:
    """Whether a name is only the analyser's or the controller's numbering, or hints at a switch."""
    numbered = r"^(d|ch|chan|channel|dio|probe|in|logic|gpio|io|p[a-k]?)?[ _.]?\d*$"
    return bool(re.search(numbered + r"|en\b|enable|sd\b|sdb|shdn|shut|oe|blank", name.lower()))


def _matches(name: str, wanted: str) -> bool:
    return name.endswith("." + wanted) or wanted.endswith("." + name)


def rank(name: str, wanted: Sequence[str]) -> int:
    """Which signals to keep from a simulation that has too many."""
    name = name.lower()
    if any(name == text.lower() or _matches(name, text.lower()) for text in wanted):
        return 0
    return 2 if is_vague(name) else 1


def find_channel(text: str, channels: Sequence[Channel]) -> int:
    """A channel by its name or, failing that, its index."""
    wanted = text.strip().lower()
    for found in (
        [channel for channel in channels if channel.name == text],
        [channel for channel in channels if channel.name.strip().lower() == wanted],
        [channel for channel in channels if _matches(channel.name.lower(), wanted)],
        [channel for channel in channels if str(channel.bit) == wanted],
    ):
        if len(found) == 1:
            return found[0].bit
        if found:
            choices = ", ".join(f"{channel.bit} ({channel.name})" for channel in found)
            raise LedscopeError(f"'{text}' names several channels: give one by index: {choices}")
    listed = ", ".join(channel.name for channel in channels)
    raise LedscopeError(f"the capture has no channel '{text}': its channels are {listed}")


def spell_channel(bit: int, channels: Sequence[Channel]) -> str:
    """What to type to get this channel back from `find_channel`."""
    name = next(channel.name for channel in channels if channel.bit == bit)
    unique = sum(channel.name == name for channel in channels) == 1
    return name if unique and name.isprintable() and name.strip() else str(bit)
