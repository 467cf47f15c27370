"""Finds the I2C buses."""

from collections.abc import Callable
from functools import cache

from ledscope.buses.pinout.i2c_evidence import i2c_evidence
from ledscope.buses.pinout.search import Draft, Search
from ledscope.buses.wiring import Wiring

Evidence = Callable[[int, int], int]  # for SCL and SDA on these channels
_LINES = ("scl", "sda")


def find_i2c(search: Search, drafts: list[Draft]) -> None:
    evidence = cache(lambda scl, sda: i2c_evidence(*search.i2c_lines(scl, sda)))

    def keep(found: Draft | None) -> bool:
        if found is not None:
            drafts.append(found)
        return found is not None

    for draft in drafts:
        for role in _LINES:
            if role not in draft.pins and len(called := search.called(role)) == 1:
                search.take(draft, called[0])
    lines = search.called("sda")
    for scl in sorted(
        search.called("scl"), key=lambda b: not any(evidence(b, sda) for sda in lines)
    ):
        keep(_by_name(search, scl, evidence))
    for draft in drafts:
        if not draft.pins.keys() >= set(_LINES):
            _by_behaviour(search, draft, evidence)
    while search.open_to(drafts) and keep(_by_behaviour(search, Draft(True), evidence)):
        pass
    if not drafts and search.called("scl") and lines:
        search.note_ambiguity(
            f"Which of {search.spell([*search.called('scl'), *lines])} are the I2C bus is "
            "ambiguous. "
            "Name them with --pin scl=CHANNEL --pin sda=CHANNEL."
        )

    for draft in drafts:
        _add_bus(search, draft, evidence)


def _add_bus(search: Search, draft: Draft, evidence: Evidence) -> None:
    if missing := [role for role in _LINES if role not in draft.pins]:
        search.result.unmet = f"the I2C bus lacks {missing[0]}: add --pin {missing[0]}=CHANNEL"
        return
    scl, sda = draft.pins["scl"], draft.pins["sda"]
    if not evidence(scl, sda) and evidence(sda, scl):
        search.note(
            "The pins assigned to scl and sda behave the other way round: swap them with --pin."
        )
    called = [search.named.get(bit, ("",))[0] for bit in (scl, sda)]
    crossed = (search.name_of(scl), search.name_of(sda)) if called == ["sda", "scl"] else ()
    search.add(draft, Wiring("i2c", draft.pins, crossed=crossed))


def _by_name(search: Search, scl: int, evidence: Evidence) -> Draft | None:
    group = search.named[scl][1]
    partners = search.called("sda", group=group)
    if not any(evidence(scl, bit) for bit in partners):
        partners = [bit for bit in search.called("sda") if evidence(scl, bit)] or partners
    if not partners:
        return None
    sda = max(partners, key=lambda bit: evidence(scl, bit))
    only_pair = len(partners) == len(search.called("scl")) == 1
    if not (only_pair or evidence(scl, sda) or search.named[sda][1] == group):
        return None
    draft = Draft(True, group=group)
    if not evidence(scl, sda) and evidence(sda, scl):
        search.note(
            f"{search.spell([scl])} behaves as SDA and {search.spell([sda])} as SCL, so they are "
            "read that way round."
        )
        search.take(draft, sda, "scl")
        search.take(draft, scl, "sda")
    else:
        search.take(draft, scl)
        search.take(draft, sda)
    return draft


def _by_behaviour(search: Search, draft: Draft, evidence: Evidence) -> Draft | None:
    """Completes the draft with the best pair of channels, if any behave as I2C."""
    named_bus = search.called("clk") and search.called("mosi", "miso", "sin", "cs", "latch")
    free = [bit for bit in search.free() if not (named_bus and bit in search.named)]
    clocks, lines = ([draft.pins[role]] if role in draft.pins else free for role in _LINES)
    least = 28 if len(clocks) * len(lines) > 4 else 1  # among many pairs, two bytes fit by chance
    pairs = [(c, d) for c in clocks for d in lines if c != d and evidence(c, d) >= least]
    if not pairs:
        return None
    # Of two probes on one wire, one that lags could turn a data change into a START or STOP.
    best = max(
        pairs, key=lambda pair: (evidence(*pair), -sum(search.trace(b).edges[0] for b in pair))
    )
    for role, bit in zip(_LINES, best, strict=True):
        if role not in draft.pins:
            search.take(draft, bit, role)
    return draft
