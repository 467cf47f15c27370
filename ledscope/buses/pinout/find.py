"""Works out the buses of a waveform: from the user, the file, the names, then the behaviour."""

from dataclasses import replace

from ledscope.buses.names import find_channel
from ledscope.buses.pinout.clocked import find_clocked
from ledscope.buses.pinout.data_evidence import data_evidence
from ledscope.buses.pinout.hints import PinHints, PinNote, Pinout, Pins, SpareChannel
from ledscope.buses.pinout.i2c import find_i2c
from ledscope.buses.pinout.i2c_evidence import i2c_evidence
from ledscope.buses.pinout.misnamed import correct_names, release_other_enables
from ledscope.buses.pinout.search import AS_SPI, Draft, Search
from ledscope.buses.pinout.survey import Survey
from ledscope.buses.wiring import LINE_ROLES, is_side_role
from ledscope.capture.base import SavedBus, Waveform
from ledscope.errors import LedscopeError


def find_pinout(waveform: Waveform, hints: PinHints, survey: Survey) -> Pinout:
    """An analyser that was saved with the file gives way, if it fits badly and other pins fit."""
    search, saved = Search(waveform, hints, survey), waveform.saved_buses
    pinout = _find(search, saved)
    if not (poor := [bus for bus in saved if _fits_badly(search, bus)]):
        return pinout
    again = _find(Search(waveform, hints, survey), [bus for bus in saved if bus not in poor])
    known = [wiring.lines for wiring in pinout.wirings]
    if again.unmet or all(wiring.lines in known for wiring in again.wirings):
        return pinout
    for bus in poor:
        pins = ", ".join(f"{role}={search.spell([bit])}" for role, bit in bus.pins.items())
        text = (
            f"The analyser saved in the file ({pins}) does not fit the signals, so pins that do "
            "are used instead. To insist on it, give them with --pin."
        )
        again.notes.append(PinNote(text))
    return again


def _fits_badly(search: Search, saved: SavedBus) -> bool:
    pins = saved.pins
    if not set(pins.values()) <= {channel.bit for channel in search.channels}:
        return False  # it is not used anyway
    if saved.kind == "i2c":
        return not i2c_evidence(*search.i2c_lines(pins["scl"], pins["sda"]))
    bursts = search.bursts(pins["clk"])
    if not bursts.plausible or ("cs" in pins and search.strobe(pins["cs"], bursts) is None):
        return True
    selects = [search.strobe_line(pins["cs"], bursts)] if "cs" in pins else []
    lines = (search.data_line(pins[role], bursts) for role in ("mosi", "miso") if role in pins)
    return not any(data_evidence(line, bursts, selects) for line in lines)


def _find(search: Search, saved: list[SavedBus]) -> Pinout:
    drafts = _from_the_user(search)
    drafts += _saved(search, saved, drafts)
    if not search.simulated:
        release_other_enables(search)
    if not drafts and not search.simulated:
        correct_names(search)

    find_i2c(search, [draft for draft in drafts if draft.i2c])
    find_clocked(search, [draft for draft in drafts if not draft.i2c])
    _name_buses(search)
    for role in search.loose:
        if search.result.wirings and not any(role in w.pins for w in search.result.wirings):
            search.result.unmet = f"no bus in the capture has a pin for {role}: check --pin {role}"
    search.result.spare = _spare(search)
    return search.result


def _from_the_user(search: Search) -> list[Draft]:
    """The buses of --pin and the board file. Their channels are taken."""
    hints = search.hints
    drafts = _given(search, hints.pins)
    for bus in hints.buses:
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
    return drafts


def _spare(search: Search) -> dict[int, SpareChannel]:
    wirings, survey, spare = search.result.wirings, search.survey, {}
    used = {bit for w in wirings for bit in (*w.pins.values(), *w.other_selects, *w.other_latches)}
    used |= {bit for _, bit in search.extra}
    for bit in (bit for bit, _ in search.channels if bit not in used):
        moves = bool(survey.active >> bit & 1)
        lines = ((line, search.bursts(w.clock)) for w in wirings for line in w.lines.values())
        if not (moves and any(search.copies(bit, *source) for source in lines)):
            pulses = moves and search.trace(bit).free_running
            spare[bit] = SpareChannel(moves, pulses, bool(survey.last_levels >> bit & 1))
    return spare


def _given(search: Search, pins: Pins) -> list[Draft]:
    """A role that comes again, other than a select line, starts another bus."""
    drafts: list[Draft] = []
    only_side = all(is_side_role(role) for role, _ in pins)
    sides = search.hints.side_roles
    i2c_roles = (*LINE_ROLES["i2c"], *sides["i2c"])
    on_any_bus = set(sides["i2c"]) & {*sides["spi"], *sides["shift"]}
    for role, channel in pins:
        bit = find_channel(channel, search.channels)
        if only_side or (role in on_any_bus and not drafts):
            search.loose[role] = bit
            continue
        i2c = drafts[-1].i2c if role in on_any_bus else role in i2c_roles
        draft = next((draft for draft in reversed(drafts) if draft.i2c == i2c), None)
        if draft is None or AS_SPI.get(role, role) in draft.pins:
            drafts.append(draft := Draft(i2c, given=True))
        if bit in draft.bits:
            raise LedscopeError(f"channel '{channel}' is given two roles on one bus")
        draft.add(role, bit)
    return drafts


def _saved(search: Search, buses: list[SavedBus], drafts: list[Draft]) -> list[Draft]:
    known = {channel.bit for channel in search.channels}
    found: list[Draft] = []
    for saved in buses:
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
