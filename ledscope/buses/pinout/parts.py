"""The part behind one select or latch line: its kind of bus, and how that is to be read."""

from dataclasses import replace

from ledscope.buses.names import depends_on_the_side
from ledscope.buses.pinout.bursts import Bursts
from ledscope.buses.pinout.data_evidence import is_shifted_out, leads_the_clock, moves_only_under
from ledscope.buses.pinout.search import AS_SHIFT, Draft, Search
from ledscope.buses.pinout.strobes import Strobe, blanks, for_other_parts
from ledscope.buses.reader import BusReader
from ledscope.buses.wiring import BLANKING_LEVELS, Wiring
from ledscope.capture.base import BusKind
from ledscope.capture.samples import gather

_SHIFT_NAMES = {"sin", "sout", "oe"}  # roles that only a shift register has
_BLANKING_ROLES: dict[BusKind, str] = {"spi": "blank", "shift": "oe"}
_ENOUGH_FRAMES = 300  # a chip with commands is known by fewer
_ROWS_AT_ONCE = 1 << 14
# Clocks in a frame, on average. An SPI unit that rests after each byte or word gives fewer.
_SPI_FRAME, _SHIFT_FRAME = 100, 12
_DATA_WITHOUT_CLOCK = 8  # edges; lines that come up with the supply have fewer


def add_part(search: Search, draft: Draft, select: int | None) -> None:
    """Adds the bus of the part behind `select`."""
    shifted = select is not None and is_shift_register(search, draft, select)
    wiring = _wiring(search, draft, select, "shift" if shifted else "spi")
    if shifted and _is_only_the_spi_units_input(search, draft):
        pins = {role: bit for role, bit in wiring.pins.items() if role != "sout"}
        wiring = replace(wiring, pins=pins)
    if select is not None and select in draft.unnamed:
        wiring = replace(wiring, inferred=frozenset({"latch" if shifted else "cs"}))
        wiring = _with_blanking_pin(search, draft, select, wiring)
    search.add(draft, wiring, search.group_of(select))


def _is_only_the_spi_units_input(search: Search, draft: Draft) -> bool:
    """A line called MISO is often idle or another part's, so it must behave as SERIAL-OUT."""
    if draft.given or "miso" not in draft.spelt or "miso" not in draft.pins:
        return False
    bursts, reply = search.bursts(draft.pins["clk"]), draft.pins["miso"]
    return not depends_on_the_side(search.name_of(reply)) and not is_shifted_out(
        search.data_line(reply, bursts), search.data_line(draft.pins["mosi"], bursts), bursts
    )


def fits_commands(search: Search, draft: Draft, select: int) -> bool:
    """Whether the frames under a select line are the commands of a known chip."""
    return _fits(search, _wiring(search, draft, select, "spi"))


def is_shift_register(search: Search, draft: Draft, select: int) -> bool:
    wanted = search.kinds - {"i2c"}
    if "mosi" not in draft.pins or wanted == {"spi"}:
        return False
    if wanted == {"shift"} and len(draft.selects) == 1:
        return True
    if _is_latch(search, draft, select):
        wiring = _wiring(search, draft, select, "shift")
        if wiring.other_selects or wiring.other_latches:
            return True  # a chip on VSB would take the other parts' bits as commands
        likely = select in draft.latches or wanted == {"shift"} or _fits(search, wiring)
    elif any(_is_latch(search, draft, other) for other in draft.selects):
        likely = False
    else:
        # A select line can serve as a latch, but it takes more than its frames to show that.
        likely = wanted == {"shift"} or bool(draft.spelt & _SHIFT_NAMES)
        likely = likely or (bool(search.called("oe")) and _fits_shifted(search, draft, select))
    return likely and not fits_commands(search, draft, select)


def _is_latch(search: Search, draft: Draft, select: int) -> bool:
    """A latch is called one, or rests low. LAT may be a latch, or VSB's select."""
    if select in draft.latches:
        return True
    called_select = "cs" in draft.spelt and select not in draft.unnamed
    if called_select and "lat" not in search.spell([select]).lower():
        return False
    bursts = search.bursts(draft.pins["clk"])
    strobe = search.strobe(select, bursts)
    if strobe is None:
        return search.strobe_line(select, bursts).rests_low
    if select in draft.unnamed:
        beside_others = len(draft.selects) > 1 and not strobe.alone  # it is high for their clocks
        if beside_others or _parts_two_cut_frames(search, strobe, bursts):
            return False
    return strobe.rests_low or strobe.waits_low


def _parts_two_cut_frames(search: Search, strobe: Strobe, bursts: Bursts) -> bool:
    """A select looks like a latch, if the capture holds only the end of one of its frames and the
    start of the next. It then opens on a running clock, or the second part is the longer."""
    excerpt, rises = search.survey.excerpt, bursts.rises
    if len(strobe.ends) != 1 or excerpt.end - rises[-1] > bursts.pause:
        return False
    return bool(rises[0] - excerpt.times[0] <= bursts.period or 2 * strobe.ends[0] < len(rises))


def _fits_shifted(search: Search, draft: Draft, select: int) -> bool:
    return _fits(search, _wiring(search, draft, select, "shift"))


def _fits(search: Search, wiring: Wiring) -> bool:
    """Whether any chip takes the frames that the excerpt has, when it is read that way."""
    if not wiring.pins.keys() & {"mosi", "sin"}:
        return False
    reader = BusReader(replace(wiring, pins=wiring.lines), search.waveform.clock)
    for block in gather([search.survey.excerpt], _ROWS_AT_ONCE):
        reader.feed(block)
        if wiring.kind == "spi" and len(reader.bus.messages) > _ENOUGH_FRAMES:
            break
    return search.hints.fits_a_chip(reader.finish())


def _wiring(search: Search, draft: Draft, select: int | None, kind: BusKind) -> Wiring:
    bursts = search.bursts(draft.pins["clk"])
    pins = draft.pins if select is None else draft.pins | {"cs": select}
    data = search.data_line(pins["mosi"], bursts) if "mosi" in pins else None
    wiring = Wiring(
        kind,
        {AS_SHIFT.get(role, role): bit for role, bit in pins.items()} if kind == "shift" else pins,
        falling=draft.falling,
        pause=bursts.pause,
        period=bursts.period,
        data_leads=data is not None and leads_the_clock(data, bursts, search.sample),
    )
    wiring = search.with_filter(draft, wiring)
    if select is None:
        pause = bursts.longer_pause()
        return longer if pause and _fits(search, longer := replace(wiring, pause=pause)) else wiring
    if data is not None and not len(bursts.rises) and len(data.edges) >= _DATA_WITHOUT_CLOCK:
        return replace(wiring, clock_stuck=len(search.trace(select).edges) > 2)
    if kind == "shift":
        if not len(search.trace(select).edges):
            wiring = replace(wiring, pause=bursts.frame_pause(_SHIFT_FRAME))
        wiring = replace(wiring, longest_rest=bursts.longest_rest(search.trace(select)))
        return _with_neighbours(search, draft, select, wiring)
    return _with_select_use(search, draft, select, wiring)


def _with_select_use(search: Search, draft: Draft, select: int, wiring: Wiring) -> Wiring:
    """Frames are cut as the firmware meant them, even where no chip could take them that way."""
    bursts = search.bursts(draft.pins["clk"])
    edges = search.strobe_line(select, bursts).edges
    if len(bursts.rises) and not len(edges[bursts.count_by(edges) % len(bursts.rises) > 0]):
        stuck = replace(wiring, select_stuck=True, pause=bursts.frame_pause(_SPI_FRAME))
        if _is_stuck(search, draft, select) and ("spi" in search.kinds or _fits(search, stuck)):
            return stuck
    strobe = search.strobe(select, bursts)
    return replace(wiring, select_high=draft.select_high if strobe is None else strobe.active_high)


def _is_stuck(search: Search, draft: Draft, select: int) -> bool:
    """For a select line that does not move between the first clock and the last."""
    bursts = search.bursts(draft.pins["clk"])
    line = search.strobe_line(select, bursts)
    if (line.edges >= bursts.rises[-1]).any() or search.strobes(draft, besides=select):
        return False  # it frames them all as one, or they are another part's
    return (
        bool(line.high_at(bursts.rises[:1])[0]) or bursts.count(bursts.frame_pause(_SPI_FRAME)) > 1
    )


def _with_neighbours(search: Search, draft: Draft, latch: int, wiring: Wiring) -> Wiring:
    """A shift register takes every clock, so it must be known which are meant for other parts."""
    bursts = search.bursts(draft.pins["clk"])
    own, strobes = search.strobe(latch, bursts), search.strobes(draft, besides=latch)
    others = for_other_parts([own] if own else [], strobes, bursts)
    latches = tuple(sorted(bit for bit in others if strobes[bit].is_latch))
    # A select line that has a name need not frame whole bytes to be believed.
    irregular = {bit for bit in draft.selects if search.trace(bit).starts_high} - strobes.keys()
    selects = tuple(sorted({*others, *(irregular - draft.latches)} - {*latches, latch}))
    if not selects and not latches:
        return wiring
    pins = dict(wiring.pins)
    if "sout" in pins and any(
        moves_only_under(
            search.data_line(pins["sout"], bursts), search.strobe_line(bit, bursts), bursts
        )
        for bit in selects
    ):
        del pins["sout"]  # it is that part's reply
    wiring = replace(wiring, pins=pins, other_selects=selects, other_latches=latches)
    return search.with_filter(draft, wiring)


def _with_blanking_pin(search: Search, draft: Draft, select: int, wiring: Wiring) -> Wiring:
    role = _BLANKING_ROLES[wiring.kind]
    if role in wiring.pins or search.called(role):
        return wiring
    bursts = search.bursts(draft.pins["clk"])
    latches = search.strobe_line(select, bursts).rises
    gates = [
        bit
        for bit in search.free()
        if blanks(search.side_line(bit, bursts), latches, BLANKING_LEVELS[role])
        and not search.trace(bit).only_spikes(search.sample)
        and not any(search.copies(bit, strobe, bursts) for strobe in draft.selects)
    ]
    if len(gates := search.originals(gates, bursts)) != 1:
        return wiring
    search.taken.add(gates[0])
    return replace(wiring, pins=wiring.pins | {role: gates[0]}, inferred=wiring.inferred | {role})
