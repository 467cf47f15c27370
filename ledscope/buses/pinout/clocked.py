"""Finds the SPI, VSB and shift-register buses, and tells them apart."""

from dataclasses import replace
from itertools import permutations

from ledscope.buses.pinout.behaviour import Bursts, Strobe, blanks
from ledscope.buses.pinout.search import AS_SHIFT, Draft, Search
from ledscope.buses.reader import BusReader
from ledscope.buses.wiring import Wiring
from ledscope.capture.base import BusKind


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
    for clk in sorted(search.free(), key=lambda bit: -len(search.survey.trace(bit).edges)):
        if Bursts(search.trace(clk)).plausible:
            trial = replace(draft, pins={**draft.pins, "clk": clk}, inferred={"clk"})
            trial.selects, trial.spelt = list(draft.selects), set(draft.spelt)
            if _complete(search, trial):
                return True
    return False


def _complete(search: Search, draft: Draft) -> bool:
    """Finds the rest of a bus whose clock is known, and adds it if there is one."""
    before = set(search.taken)
    search.taken.add(draft.pins["clk"])
    if not draft.selects:
        # With one clock, a number in a select line's name is no bus's number.
        lone = sum(role == "clk" for role, _ in search.named.values()) <= 1
        for bit in search.called("cs", "latch", group=None if lone else draft.group):
            search.take(draft, bit)
    for roles in (("mosi", "sin"), ("miso", "sout")):
        called = search.called(*roles, group=draft.group)
        if roles[0] not in draft.pins and len(called) == 1:
            search.take(draft, called[0])

    bursts = Bursts(search.trace(draft.pins["clk"]))
    if not draft.selects and len(bursts.rises):
        _find_selects(search, draft, bursts)
    framed = bool(draft.selects) or draft.given or "mosi" in draft.spelt
    framed = framed or bursts.in_whole_bytes()
    if framed and "mosi" not in draft.pins and len(bursts.rises):
        _find_data(search, draft, bursts)
    shift_only = search.kinds - {"i2c"} == {"shift"}
    if not (framed and draft.pins.keys() & {"mosi", "miso"}) or (shift_only and not draft.selects):
        if draft.inferred >= {"clk"} or not draft.selects:
            search.taken = before
        return False
    selects: list[int | None] = [*draft.selects] or [None]
    for select in selects:
        _settle(search, draft, bursts, select)
    return True


def _find_selects(search: Search, draft: Draft, bursts: Bursts) -> None:
    strobes: dict[int, Strobe] = {
        bit: strobe for bit in search.free() if (strobe := bursts.strobe(search.trace(bit)))
    }
    alone = [bit for bit, strobe in strobes.items() if strobe.alone]
    # The latch comes with every frame, and sooner than a blanking pin's edge does.
    alone = [bit for bit in alone if strobes[bit].regular] or alone
    alone.sort(key=lambda b: (-strobes[b].frames, strobes[b].active_high, strobes[b].delay))
    shared: list[int] = []
    for bit in sorted(strobes.keys() - alone, key=lambda bit: (-strobes[bit].frames, bit)):
        trace = search.trace(bit)
        if trace.starts_high and not any(bursts.overlap(trace, search.trace(b)) for b in shared):
            shared.append(bit)
    if alone and strobes[alone[0]].frames >= sum(strobes[bit].frames for bit in shared):
        first = search.trace(alone[0])
        others = [b for b in shared if not bursts.overlap(first, search.trace(b))]
        shared = [alone[0], *others]
    for bit in sorted(shared):
        search.take(draft, bit, "cs")


def _find_data(search: Search, draft: Draft, bursts: Bursts) -> None:
    strobes = [search.trace(bit) for bit in draft.selects]
    scores = {bit: bursts.data_evidence(search.trace(bit), strobes) for bit in search.free()}
    lines = sorted((bit for bit in scores if scores[bit]), key=lambda bit: -scores[bit])
    if not lines:
        return
    select = draft.selects[0] if draft.selects else None
    commanded = [bit for bit in lines if _fits(search, "spi", draft, select, mosi=bit)]
    others = [bit for bit in lines if bit not in commanded]
    lines = lines[:1] + [bit for bit in lines[1:] if scores[bit] >= 4]
    chained = [
        pair
        for pair in (permutations(lines, 2) if len(lines) == 2 else ())
        if bursts.delayed_copy(search.trace(pair[0]), search.trace(pair[1]), 16)
    ]
    if len(commanded) == 1:
        data = search.trace(commanded[0])
        replies = [bit for bit in others if bursts.answers(search.trace(bit), data, strobes[0])]
        lines = commanded + replies if len(replies) == 1 else commanded
    elif chained:
        lines = list(chained[0])
    elif len(lines) > 2 or (len(lines) == 2 and _looks_shifted(search, draft, select, lines[0])):
        search.note_ambiguity(
            f"The data line for clock {search.spell([draft.pins['clk']])} is ambiguous: it could "
            f"be any of {search.spell(sorted(lines))}. Name it with --pin sin=CHANNEL or "
            "--pin mosi=CHANNEL."
        )
        search.taken.update([*lines, *draft.bits])
        draft.inferred.discard("clk")
        return
    elif len(lines) == 2 and "miso" not in draft.pins:
        search.note_ambiguity(
            f"Which of {search.spell(sorted(lines))} is MOSI and which MISO is ambiguous. The "
            "busier is shown as MOSI; name them with --pin."
        )
    for role, bit in zip(("mosi", "miso"), lines, strict=False):
        if role not in draft.pins:
            search.take(draft, bit, role)


def _wiring(search: Search, kind: BusKind, draft: Draft, select: int | None, **pins: int) -> Wiring:
    pins = {**draft.pins, **pins, **({} if select is None else {"cs": select})}
    if kind == "shift":
        pins = {AS_SHIFT.get(role, role): bit for role, bit in pins.items()}
    glitch = search.hints.glitch if draft.glitch is None else draft.glitch
    return Wiring(kind, pins, glitch=glitch)


def _fits(search: Search, kind: BusKind, draft: Draft, select: int | None, **pins: int) -> bool:
    if select is None or "mosi" not in {**draft.pins, **pins}:
        return False
    wiring = _wiring(search, kind, draft, select, **pins)
    reader = BusReader(replace(wiring, pins=wiring.lines), search.waveform.clock)
    reader.feed(search.survey.excerpt)
    return search.hints.fits_a_chip(reader.finish())


def _looks_shifted(search: Search, draft: Draft, select: int | None, data: int) -> bool:
    """A latch rests low. A line that rests high is taken for a chip select."""
    if select is None:
        return False
    if draft.spelt & {"sin", "latch", "sout", "oe"}:
        return True
    trace = search.trace(select)
    rests_low = not trace.starts_high and not len(trace.edges) & 1
    return (rests_low or bool(search.called("oe"))) and _fits(
        search, "shift", draft, select, mosi=data
    )


def _settle(search: Search, draft: Draft, bursts: Bursts, select: int | None) -> None:
    """Decides between SPI and a shift register."""
    wanted = search.kinds - {"i2c"}
    shifted = "mosi" in draft.pins and select is not None
    if shifted and wanted != {"shift"}:
        # LAT is the VSB name for a select line and often a latch's. No SPI chip has an OE.
        either = "lat" in search.spell(draft.selects).lower() or bool(search.called("oe"))
        named_spi = "cs" in draft.spelt and "sin" not in draft.spelt and not either
        shifted = wanted != {"spi"} and not named_spi
        shifted = shifted and _looks_shifted(search, draft, select, draft.pins["mosi"])
        shifted = shifted and not _fits(search, "spi", draft, select)
    elif shifted and len(draft.selects) > 1:
        shifted = not _fits(search, "spi", draft, select)
    kind: BusKind = "shift" if shifted else "spi"
    pins = dict(_wiring(search, kind, draft, select).pins)
    if select is not None and "cs" in draft.inferred:
        role, off = ("oe", True) if shifted else ("blank", False)
        latches = search.trace(select).rises
        gates = [bit for bit in search.free() if blanks(search.trace(bit), latches, off)]
        if len(gates) == 1 and role not in pins and not search.called(role):
            pins[role] = gates[0]
            draft.inferred.add(role)
            search.taken.add(gates[0])
    select_high = draft.select_high
    if select_high is None and select is not None and not shifted and "spi" not in search.kinds:
        strobe = bursts.strobe(search.trace(select))
        select_high = strobe is not None and strobe.active_high
    search.add(draft, kind, pins, bool(select_high), bursts.pause)
