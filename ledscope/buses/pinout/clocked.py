"""Finds the SPI, VSB and shift-register buses: a clock, then its strobes, then its data."""

from ledscope.buses.names import is_vague
from ledscope.buses.pinout.bursts import Bursts
from ledscope.buses.pinout.data import find_data
from ledscope.buses.pinout.parts import add_part
from ledscope.buses.pinout.ringing import FAR
from ledscope.buses.pinout.search import Draft, Search
from ledscope.buses.pinout.strobes import choose_strobes, for_other_parts

_FEWEST_FRAMES = 3  # for a part beside those that are named; any slow line may frame fewer


def find_clocked(search: Search, drafts: list[Draft]) -> None:
    for draft in drafts:
        if "clk" not in draft.pins and len(called := search.called("clk")) == 1:
            search.take(draft, called[0])
    for draft in drafts:
        if not _try_clocks(search, draft) and draft.given:
            needed = "clk" if "clk" not in draft.pins else "mosi (or sin)"
            if "shift" in search.kinds and {"clk", "mosi"} <= draft.pins.keys():
                needed = "latch"
            search.result.unmet = f"the bus lacks {needed}: add it with --pin ROLE=CHANNEL"
    for clk in search.called("clk"):
        _complete(search, Draft(False, {"clk": clk}, group=search.named[clk][1]))
    while search.open_to(drafts) and _try_clocks(search, Draft(False)):
        pass


def _try_clocks(search: Search, draft: Draft) -> bool:
    if "clk" in draft.pins:
        return _complete(search, draft)
    clocks = {bit: each for bit in search.free() if (each := search.bursts(bit)).plausible}
    noise = {bit for bit in clocks if search.is_crosstalk(bit, clocks)}

    def rank(bit: int) -> tuple[int, ...]:
        """Crosstalk comes last. A slow line, such as a dimming pin, would take a whole fast bus for
        ringing, so it waits too. Then the busiest leads, and of two probes on one wire the earlier.
        """
        edges, period = clocks[bit].clock.edges, clocks[bit].period
        far_faster = sum(FAR * clocks[other].period <= period for other in clocks.keys() - noise)
        return bit in noise, far_faster, -len(edges), edges[0]

    return any(_complete(search, draft.with_clock(clk)) for clk in sorted(clocks, key=rank))


def _complete(search: Search, draft: Draft) -> bool:
    """Finds the rest of a bus whose clock is known, and adds it if there is one."""
    before = set(search.taken)
    search.taken.add(draft.pins["clk"])
    bursts = search.bursts(draft.pins["clk"])
    _take_named_data(search, draft)
    if not draft.selects:
        _take_named_strobes(search, draft, bursts)
        _find_strobes(search, draft, bursts)
    if parts := _side_by_side(search, draft):
        search.taken.update(data for data, _ in parts)
        for data, strobe in parts:
            add_part(search, draft.with_data(data), strobe)
        return True
    framed = draft.selects or draft.given or "mosi" in draft.spelt or bursts.in_whole_bytes()
    if framed and "mosi" not in draft.pins:
        _take_data(search, draft, bursts)

    needs_latch = search.kinds - {"i2c"} == {"shift"} and not draft.selects
    if framed and draft.pins.keys() & {"mosi", "miso"} and not needs_latch:
        for select in draft.selects or (None,):
            add_part(search, draft, select)
        return True
    if "clk" in draft.inferred or not draft.selects:
        search.taken = before
    return False


def _side_by_side(search: Search, draft: Draft) -> list[tuple[int, int]]:
    """The data line and strobe of each chain, where several on one clock have data of their own.

    They share a strobe, or each has one that is named alike, as LE2 is for SDI2.
    """
    lines = search.called("mosi", "sin", "data")
    if "mosi" in draft.pins or len(lines) < 2 or search.simulated or not search.has_one_clock:
        return []
    if len(draft.selects) == 1:
        # DATA0, DATA1 and so on may be no more than the analyser's numbering.
        lines = search.called("mosi", "sin")
        return [(bit, draft.selects[0]) for bit in lines if search.survey.active >> bit & 1]
    by_group = {search.group_of(bit): bit for bit in lines}
    if not all(search.group_of(strobe) in by_group for strobe in draft.selects):
        return []
    return [(by_group[search.group_of(strobe)], strobe) for strobe in draft.selects]


def _take_named_data(search: Search, draft: Draft) -> None:
    for roles in (("mosi", "sin"), ("miso", "sout")):
        called = search.called(*roles, group=draft.group)
        if roles[0] not in draft.pins and len(called) == 1:
            search.take(draft, called[0])


def _take_named_strobes(search: Search, draft: Draft, bursts: Bursts) -> None:
    # With one clock, a number in a select line's name is no bus's number.
    called = search.called("cs", "latch", group=None if search.has_one_clock else draft.group)
    # A name like LOAD has other meanings, so it counts only on a line that frames clocks of its
    # own, or on the only one that could.
    strobes = {bit: strobe for bit in called if (strobe := search.strobe(bit, bursts))}
    sure = [bit for bit in called if not is_vague(search.name_of(bit))]
    vague = {bit: strobe for bit, strobe in strobes.items() if bit not in sure}
    if sure:
        sure += for_other_parts([strobes[bit] for bit in sure if bit in strobes], vague, bursts)
    elif vague:
        sure = list(vague)
    elif "clk" not in draft.inferred and not search.strobes(draft):
        sure = called
    search.taken.update(sure)
    for bit in search.originals(sure, bursts):
        search.take(draft, bit)


def _find_strobes(search: Search, draft: Draft, bursts: Bursts) -> None:
    """Takes the strobes that have no name: all, or those for other parts than the named ones."""
    free = set(search.free())
    strobes = {bit: each for bit, each in search.strobes(draft).items() if bit in free}
    named = [strobe for bit in draft.selects if (strobe := search.strobe(bit, bursts))]
    found = []
    if not draft.selects:
        found = choose_strobes(strobes, bursts)
    elif len(named) == len(draft.selects):
        often = {bit: each for bit, each in strobes.items() if len(each.ends) >= _FEWEST_FRAMES}
        found = for_other_parts(named, often, bursts)
    search.taken.update(found)
    draft.selects += found
    draft.unnamed.update(found)


def _take_data(search: Search, draft: Draft, bursts: Bursts) -> None:
    called = search.called("data", group=draft.group)
    if len(called) == 1 and draft.selects and "clk" not in draft.inferred:
        search.take(draft, called[0], "mosi")
        draft.inferred.discard("mosi")
    elif len(bursts.rises):
        find_data(search, draft, bursts)
