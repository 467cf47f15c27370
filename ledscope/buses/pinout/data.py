"""Finds the data lines of a clocked bus whose names do not give them."""

from itertools import permutations

from ledscope.buses.pinout.bursts import Bursts
from ledscope.buses.pinout.data_evidence import (
    answers,
    cleared_data_evidence,
    data_evidence,
    is_shifted_out,
    moves_only_under,
)
from ledscope.buses.pinout.parts import fits_commands, is_shift_register
from ledscope.buses.pinout.search import Draft, Search
from ledscope.buses.pinout.strobes import blanks

_FEWEST_CHANGES = 4  # for a second data line; fewer keep step with any clock by chance


def find_data(search: Search, draft: Draft, bursts: Bursts) -> None:
    scores = _candidates(search, draft, bursts)
    lines = _with_commands(search, draft, bursts, list(scores))
    if not lines:
        lines = [bit for n, bit in enumerate(scores) if n == 0 or scores[bit] >= _FEWEST_CHANGES]
        lines = _in_order(search, draft, bursts, lines)
    for role, bit in zip(("mosi", "miso"), lines, strict=False):
        if role not in draft.pins:
            search.take(draft, bit, role)


def _candidates(search: Search, draft: Draft, bursts: Bursts) -> dict[int, int]:
    """The lines that keep step with the clock, each with its changes, the busiest first."""
    strobes = [search.strobe_line(bit, bursts) for bit in draft.selects]
    free = {bit: search.data_line(bit, bursts) for bit in search.free()}
    scores = {bit: data_evidence(line, bursts, strobes) for bit, line in free.items()}
    if strobes and not any(scores.values()) and not search.simulated:
        scores = {
            bit: cleared_data_evidence(line, bursts, strobes)
            for bit, line in free.items()
            if not search.copies(bit, draft.pins["clk"], bursts)
        }
    lines = search.originals([bit for bit in scores if scores[bit]], bursts)
    if len(lines) > 1 and strobes:
        # A blanking pin may go off during a frame's last clocks, and so seem to keep step.
        latches = strobes[0].rises
        lines = [bit for bit in lines if not blanks(free[bit], latches, off=True)] or lines
    return {bit: scores[bit] for bit in sorted(lines, key=lambda bit: -scores[bit])}


def _with_commands(search: Search, draft: Draft, bursts: Bursts, lines: list[int]) -> list[int]:
    """The one line that carries a known chip's commands, and its reply if that is beyond doubt."""
    for select in draft.selects:
        commanded = [bit for bit in lines if fits_commands(search, draft.with_data(bit), select)]
        if len(commanded) == 1:
            data, strobe = (
                search.data_line(commanded[0], bursts),
                search.strobe_line(select, bursts),
            )
            replies = [
                bit
                for bit in lines
                if bit not in commanded
                and answers(search.data_line(bit, bursts), data, strobe, bursts)
            ]
            return commanded + replies if len(replies) == 1 else commanded
    return []


def _in_order(search: Search, draft: Draft, bursts: Bursts, lines: list[int]) -> list[int]:
    """The data and then the reply, or nothing if the data could be any of several lines."""
    if len(lines) < 2:
        return lines
    if len(lines) == 2:
        for data, reply in permutations(lines):
            if _is_reply(search, draft, bursts, data, reply):
                return [data, reply]
    trial = draft.with_data(lines[0])
    if len(lines) > 2 or any(is_shift_register(search, trial, bit) for bit in draft.selects):
        search.note_ambiguity(
            f"The data line for clock {search.spell([draft.pins['clk']])} is ambiguous: it could "
            f"be any of {search.spell(sorted(lines))}. Name it with --pin sin=CHANNEL or "
            "--pin mosi=CHANNEL."
        )
        search.taken.update([*lines, *draft.bits])
        draft.inferred.discard("clk")
        return []
    if "miso" not in draft.pins:
        search.note_ambiguity(
            f"Which of {search.spell(sorted(lines))} is MOSI and which MISO is ambiguous. The "
            "busier is shown as MOSI; name them with --pin."
        )
    return lines


def _is_reply(search: Search, draft: Draft, bursts: Bursts, data: int, reply: int) -> bool:
    """It is the data at the far end of a shift register, or only one of several parts drives it."""
    sent, back = search.data_line(data, bursts), search.data_line(reply, bursts)
    selects = (search.strobe_line(bit, bursts) for bit in draft.selects if len(draft.selects) > 1)
    return is_shifted_out(back, sent, bursts) or any(
        moves_only_under(back, select, bursts) and not moves_only_under(sent, select, bursts)
        for select in selects
    )
