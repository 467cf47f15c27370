"""Corrects the roles that names give, where the lines of a clocked bus plainly behave otherwise."""

from collections import Counter
from itertools import combinations

from ledscope.buses.names import depends_on_the_side, enables_something_else
from ledscope.buses.pinout.data_evidence import data_evidence, is_shifted_out
from ledscope.buses.pinout.i2c_evidence import i2c_evidence
from ledscope.buses.pinout.parts import fits_commands
from ledscope.buses.pinout.search import Draft, Search

_DATA, _REPLY, _STROBE = ("mosi", "sin", "data"), ("miso",), ("cs", "latch")
_ENOUGH = 4000  # changes in step with a clock, after which the rest need not be looked at
_FAR_BUSIER = 2  # times the edges; a reply that only passes the data on has no more than it
_HELD = 16  # more edges may come from what a shift register held before the capture


def correct_names(search: Search) -> None:
    """Only for a capture with one channel named for each role, so that the intent is clear."""
    _release_i2c_names(search)
    if (clock := _only(search, "clk")) is None:
        return
    _take_enable_as_select(search, clock)
    strobe, data, reply = (_only(search, *roles) for roles in (_STROBE, _DATA, _REPLY))
    if strobe is not None and data is not None:
        _uncross(search, [clock, data, strobe])
    if strobe is None and len(unnamed := _unnamed(search)) == 1:
        strobe = unnamed[0]
    if strobe is not None and reply is not None and not search.crossed:
        _turn_data_round(search, clock, strobe, data, reply)


def release_other_enables(search: Search) -> None:
    """A board has many enable lines. FRONT_EN is the driver's only beside FRONT_CLK or the like."""
    groups = Counter(group for _, group in search.named.values())
    for bit in search.called("oe"):
        if enables_something_else(search.name_of(bit)) and groups[search.named[bit][1]] == 1:
            del search.named[bit]


def _only(search: Search, *roles: str) -> int | None:
    called = search.called(*roles)
    return called[0] if len(called) == 1 else None


def _rename(search: Search, bit: int, role: str) -> None:
    search.named[bit] = role, search.named[bit][1]


def _exchange(search: Search, one: int, other: int) -> None:
    search.named[one], search.named[other] = search.named[other], search.named[one]


def _behave_as_a_bus(search: Search, clock: int, data: int, strobe: int) -> bool:
    bursts = search.bursts(clock)
    framing = search.strobe(strobe, bursts) if bursts.plausible else None
    if framing is None or not (framing.alone and framing.regular):
        return False
    line = search.data_line(data, bursts)
    return any(
        data_evidence(part, bursts, [framing.line]) for part in (line.opening(_ENOUGH), line)
    )


def _release_i2c_names(search: Search) -> None:
    """Many modules print SCL and SDA beside the clock and data of a bus that is not I2C."""
    scl, sda, strobe = _only(search, "scl"), _only(search, "sda"), _only(search, *_STROBE)
    if scl is None or sda is None or strobe is None or search.called("clk"):
        return
    is_i2c = i2c_evidence(*search.i2c_lines(scl, sda))
    if not is_i2c and _behave_as_a_bus(search, scl, sda, strobe):
        _rename(search, scl, "clk")
        _rename(search, sda, "data")


def _take_enable_as_select(search: Search, clock: int) -> None:
    """Some analysers call SPI's select Enable. A shift register's ENABLE frames no commands."""
    enable, data = _only(search, "oe"), _only(search, *_DATA)
    if enable is None or data is None or search.called(*_STROBE):
        return
    draft = Draft(False, {"clk": clock, "mosi": data})
    if _behave_as_a_bus(search, clock, data, enable) and fits_commands(search, draft, enable):
        _rename(search, enable, "cs")


def _uncross(search: Search, lines: list[int]) -> None:
    """Takes the clock, the data and the strobe, and exchanges two if only that makes a bus."""
    if _behave_as_a_bus(search, *lines):
        return
    for one, other in combinations(lines, 2):
        exchanged = [{one: other, other: one}.get(bit, bit) for bit in lines]
        if _behave_as_a_bus(search, *exchanged):
            _exchange(search, one, other)
            search.crossed = one, other
            return


def _turn_data_round(search: Search, clock: int, strobe: int, data: int | None, reply: int) -> None:
    """The commands may be on the line named as the reply: a controller's SDO is a chip's SDI."""
    only_a_name = depends_on_the_side(search.name_of(reply))
    if data is not None and only_a_name and strobe in search.called("latch"):
        bursts = search.bursts(clock)
        if is_shifted_out(search.data_line(data, bursts), search.data_line(reply, bursts), bursts):
            _exchange(search, data, reply)
            return
    sent = 0 if data is None else len(search.trace(data).edges)
    if len(search.trace(reply).edges) <= _FAR_BUSIER * sent + (_HELD if sent else 0):
        return
    if data is None and set(_unnamed(search)) - {strobe}:
        return  # one of those may be the data
    shifted = only_a_name and strobe in search.called("latch")
    if not (shifted or fits_commands(search, Draft(False, {"clk": clock, "mosi": reply}), strobe)):
        return
    if data is None:
        _rename(search, reply, "mosi")
        return
    if not fits_commands(search, Draft(False, {"clk": clock, "mosi": data}), strobe):
        _exchange(search, data, reply)
        search.crossed = () if only_a_name else (data, reply)


def _unnamed(search: Search) -> list[int]:
    """The channels that change, and whose names give no role."""
    return [bit for bit in search.free() if bit not in search.named]
