"""Tells the user of one chip's decoder that the traffic is for another chip, or another address."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from ledscope.analysis.identify import Identifier
from ledscope.analysis.target import Site, Target
from ledscope.analysis.timeline import Timeline
from ledscope.board.board import Board, DeviceSpec
from ledscope.capture.base import Clock
from ledscope.chipkit.protocols import AnyTraffic
from ledscope.sigrok.labels import Span, note, openings, side_by_side
from ledscope.sigrok.protocol import Annotation

_OPENING = 400  # messages at one site, after which they are not looked at again
_ENOUGH = 8  # messages, by which the right chip's traffic has nearly always shown it
_USE_ANY_CHIP = "Stack the `ledscope` decoder instead: it finds the chips by itself."


class _Doubt(NamedTuple):
    kind: Literal["warning", "info", "question"]  # a warning is sure that the chip is not there
    code: str
    text: str
    cure: str


class WrongChip:
    """Watches a decoder for one chip. For the decoder that finds the chips, it does nothing."""

    def __init__(self, traffics: Sequence[AnyTraffic], board: Board, clock: Clock) -> None:
        self._given = board.devices[0] if board.devices else None
        self._identifier = Identifier(traffics, Board(chips=board.chips), clock)
        self._looked_at: dict[Site, int] = {}  # how many messages
        self._doubts: dict[Site, _Doubt] = {}
        self._found_own = False
        self._told: set[tuple[Site | None, str]] = set()

    @property
    def standing_codes(self) -> set[str]:
        return {doubt.code for doubt in self._doubts.values()}

    def may_be_right(self, timeline: Timeline) -> bool:
        """Whether the decoder's chip may be there. If it is not, its findings mean nothing."""
        site = timeline.target.site
        if self._given is None:
            return True
        if site in self._doubts and self._doubts[site].kind == "warning":
            return False
        if site in self._doubts and self._found_own:
            return False  # it is another part, beside the decoder's own
        return self._given.address is not None or site.answers

    def look(self, timelines: Sequence[Timeline], latest: Span) -> list[Annotation]:
        if (given := self._given) is None or not self._look_again():
            return []
        found = {target.site: target for target in self._identifier.targets(final=False)}
        followed = [t.target.site for t in timelines if t.events.taken and t.target.site.answers]
        doubts = {site: _doubt_at(given, site, found.get(site)) for site in followed}
        # Beside the decoder's own chip, another one is no surprise.
        self._found_own = not all(doubts.values())
        if not self._found_own:
            doubts |= {s: _elsewhere(given, t) for s, t in found.items() if s not in followed}
        self._doubts = {site: doubt for site, doubt in doubts.items() if doubt}
        to_tell: dict[Site | None, _Doubt] = dict(self._doubts.items())
        if not followed and (doubled := _doubled_address(given)):
            to_tell = {None: doubled}
        notes = []
        for site, (kind, code, text, cure) in to_tell.items():
            if (site, kind) not in self._told:
                self._told.add((site, kind))
                head = f"{code}? " if kind == "question" else f"{code}: "
                labels = f"{head}{text} {cure}", *openings(head, text), head.rstrip(": "), "?"
                notes.append(note(*latest, kind, *labels))
        return side_by_side(notes)

    def _look_again(self) -> bool:
        sites = self._identifier.sites()
        grown = [s for s in sites if self._looked_at.get(s, 0) < min(len(s.messages), _OPENING)]
        for site in grown:
            self._looked_at[site] = len(site.messages)
            self._identifier.look_again(site)
        return bool(grown)


def _traffic_at(site: Site) -> str:
    address = site.place.address
    return "The traffic" if address is None else f"The traffic at 0x{address:02X}"


def _doubled_address(given: DeviceSpec) -> _Doubt | None:
    address, possible = given.address, given.chip.addresses
    if address is None or address in possible or address // 2 not in possible:
        return None
    text = (
        f"The address option is 0x{address:02X}, which is the 8-bit form of 0x{address // 2:02X}."
    )
    return _Doubt("warning", "address-8bit", text, f"Set it to 0x{address // 2:02x}.")


def _doubt_at(given: DeviceSpec, site: Site, found: Target | None) -> _Doubt | None:
    """About a site that the decoder follows."""
    chip = given.chip
    if found is not None and chip in (found.spec.chip, *found.alternatives):
        return None
    fits = chip.fit(site.messages) is not None
    if found is not None:
        text = (
            f"{_traffic_at(site)} is more like an {found.spec.chip.title}'s than an {chip.title}'s."
        )
        return _Doubt("question" if fits else "warning", "wrong-chip", text, _USE_ANY_CHIP)
    if fits or len(site.messages) < _ENOUGH:
        return None
    cure = "Check the chip and the pins." if chip.chainable else "Set the address option."
    return _Doubt(
        "question", "wrong-chip", f"{_traffic_at(site)} does not show an {chip.title}.", cure
    )


def _elsewhere(given: DeviceSpec, found: Target) -> _Doubt:
    """About a driver that the decoder does not follow."""
    text = f"{_traffic_at(found.site)} is like an {found.spec.chip.title}'s, "
    if given.address is not None and given.chip in (found.spec.chip, *found.alternatives):
        text += f"but the address option is 0x{given.address:02X}."
        return _Doubt("info", "wrong-address", text, f"Set it to 0x{found.spec.address:02x}.")
    text += f"but this decoder is for the {given.chip.title}."
    return _Doubt("info", "wrong-chip", text, _USE_ANY_CHIP)
