"""Works out the buses of a waveform: from the user, the file, the names, then the behaviour."""

from dataclasses import replace

from ledscope.analysis.board import Board, Pins
from ledscope.analysis.pinout.clocked import find_clocked
from ledscope.analysis.pinout.i2c import find_i2c
from ledscope.analysis.pinout.search import AS_SPI, Draft, Pinout, Search
from ledscope.buses.names import find_channel
from ledscope.buses.reader import SIDE_ROLES
from ledscope.buses.survey import Survey
from ledscope.capture.base import Waveform
from ledscope.errors import LedscopeError

__all__ = ["Pinout", "find_pinout"]

_I2C_ROLES = ("scl", "sda", "sdb")


def find_pinout(waveform: Waveform, board: Board, survey: Survey) -> Pinout:
    search = Search(waveform, board, survey)
    drafts = _given(search, board.pins)
    for bus in board.buses:
        found = _given(search, bus.pins)
        if len(found) != 1:
            raise LedscopeError(f"bus '{bus.name}' must have the pins of exactly one bus")
        found[0].name, found[0].glitch = bus.name, bus.glitch
        drafts += found
    search.taken = {bit for draft in drafts for bit in draft.bits}
    search.taken |= {*search.loose.values(), *(bit for _, bit in search.extra)}
    if drafts and search.simulated:
        search.named = {
            bit: role for bit, role in search.named.items() if role[0] not in ("scl", "clk")
        }
    drafts += _saved(search, drafts)

    find_i2c(search, [draft for draft in drafts if draft.i2c])
    find_clocked(search, [draft for draft in drafts if not draft.i2c])
    _name_buses(search)
    for role in search.loose:
        if search.result.wirings and not any(role in w.pins for w in search.result.wirings):
            search.result.unmet = f"no bus in the capture has a pin for {role}: check --pin {role}"
    return search.result


def _given(search: Search, pins: Pins) -> list[Draft]:
    """A role that comes again, other than a select line, starts another bus."""
    drafts: list[Draft] = []
    only_side = all(role in SIDE_ROLES for role, _ in pins)
    for role, channel in pins:
        bit = find_channel(channel, search.channels)
        if only_side or (role == "intb" and not drafts):
            search.loose[role] = bit
            continue
        i2c = drafts[-1].i2c if role == "intb" else role in _I2C_ROLES
        draft = next((draft for draft in reversed(drafts) if draft.i2c == i2c), None)
        if draft is None or AS_SPI.get(role, role) in draft.pins:
            drafts.append(draft := Draft(i2c, given=True))
        if bit in draft.bits:
            raise LedscopeError(f"channel '{channel}' is given two roles on one bus")
        draft.add(role, bit)
    return drafts


def _saved(search: Search, drafts: list[Draft]) -> list[Draft]:
    known = {channel.bit for channel in search.channels}
    found: list[Draft] = []
    for saved in search.waveform.saved_buses:
        bits = set(saved.pins.values())
        if bits <= known and not any(bits.intersection(draft.bits) for draft in drafts):
            draft = Draft(saved.kind == "i2c", select_high=saved.select_high)
            draft.falling = saved.falling
            for role, bit in saved.pins.items():
                draft.add(role, bit)
            draft.spelt.discard("cs")  # an SPI analyser is also how a shift register is viewed
            if all(set(other.bits) != bits for other in found):
                found.append(draft)
                search.taken |= bits
    return found


def _name_buses(search: Search) -> None:
    wirings = search.result.wirings
    keys = [wiring.name or wiring.kind for wiring in wirings]
    for place, key in enumerate(keys):
        number = keys[: place + 1].count(key) if keys.count(key) > 1 else ""
        wirings[place] = replace(wirings[place], name=f"{key}{number and '-'}{number}")
