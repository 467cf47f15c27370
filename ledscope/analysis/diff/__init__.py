"""Compares two captures, A and B, by what their chips were told and what their LEDs did."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from heapq import merge

from ledscope.analysis.diff.changes import Change
from ledscope.analysis.diff.pair import OutputChange, Pair
from ledscope.analysis.diff.rearranged import Rearrangement, find_rearrangement
from ledscope.analysis.events import Event
from ledscope.analysis.result import Analysis
from ledscope.analysis.timeline import Timeline
from ledscope.errors import LedscopeError
from ledscope.findings import Finding
from ledscope.units import show_count


class Difference:
    """One place where A and B send a chip or chain different writes.

    There can be thousands, so the details are worked out only when they are asked for.
    """

    def __init__(self, pair: Pair, number: int) -> None:
        self._pair, self._number = pair, number
        self.device: str = pair.label
        self.chained: bool = pair.count > 1

    def __repr__(self) -> str:
        return (
            f"<Difference {self.device}: {'; '.join(f'{c.kind} {c.text}' for c in self.changes)}>"
        )

    @property
    def events(self) -> tuple[Event | None, Event | None]:
        """Where it begins in A and in B; None if that capture has no more writes by then."""
        pair = self._pair
        a, b = (
            None if index is None else Event(timeline, index)
            for timeline, index in zip(
                pair.timelines, pair.events(pair.gaps[self._number]), strict=True
            )
        )
        return a, b

    @cached_property
    def changes(self) -> list[Change]:
        return self._pair.changes(self._number)

    @cached_property
    def matters(self) -> bool:
        """False for what leaves the chip as it would be anyway, such as a repeated write."""
        return self._pair.matters(self._number)

    @cached_property
    def outputs(self) -> list[OutputChange]:
        """The LEDs that differ at the end of the frame in which this difference lies."""
        return self._pair.outputs(self._number)


@dataclass(eq=False, repr=False)
class Comparison:
    """How two captures differ: in their devices, their writes, their LEDs and their findings."""

    a: Analysis
    b: Analysis
    devices: list[str] = field(default_factory=list)  # differences in the chips and their pins
    differences: list[Difference] = field(default_factory=list)  # in the order of A
    outputs: list[OutputChange] = field(default_factory=list)  # at the end
    only_in_a: list[Finding] = field(default_factory=list)
    only_in_b: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what could not be compared
    _pairs: list[Pair] = field(default_factory=list)

    def __repr__(self) -> str:
        found = show_count(len(self.devices) + len(self.differences), "difference")
        return f"<Comparison of {self.a.name} and {self.b.name}: {found}>"

    @property
    def differ(self) -> bool:
        """Whether the devices, their writes or their final LEDs differ.

        Findings do not count. With the same writes, they mostly differ only by the bus's speed.
        """
        return bool(self.devices or self.differences or self.outputs)

    @cached_property
    def first(self) -> Difference | None:
        """The first difference that matters."""
        return next((each for each in self.differences if each.matters), None)

    @cached_property
    def rearrangements(self) -> list[Rearrangement]:
        """For each device that shows the same in both captures, but on other outputs."""
        found = (find_rearrangement(*pair.timelines) for pair in self._pairs if pair.gaps)
        return [each for each in found if each is not None]


# What two devices must have in common to be compared, from the strictest test to the loosest.
_LIKENESSES: tuple[Callable[[Timeline], Hashable], ...] = (
    lambda t: (t.chip, t.address, t.spec.route, t.bus.name),
    lambda t: (t.chip, t.address, t.spec.route),
    lambda t: (t.chip, t.address),
    lambda t: t.chip,
)


def _partners(a: list[Timeline], b: list[Timeline]) -> dict[Timeline, Timeline]:
    """Matches each device in A with the device in B that is most like it."""
    found: dict[Timeline, Timeline] = {}
    for key in _LIKENESSES:
        for ours in (timeline for timeline in a if timeline not in found):
            free = (t for t in b if key(t) == key(ours) and t not in found.values())
            if (theirs := next(free, None)) is not None:
                found[ours] = theirs
    return {ours: found[ours] for ours in a if ours in found}


def _device_differences(pair: Pair) -> Iterator[str]:
    a, b = pair.timelines
    if a.address != b.address:
        yield f"{a.label} is at 0x{b.address:02x} in B"
    if a.spec.route and b.spec.route and a.spec.route != b.spec.route:
        yield f"{a.label} is behind {b.spec.route} in B"
    if a.count != b.count:
        yield f"{a.label} is a chain of {a.count} in A, and of {b.count} in B"
    yield from pair.pulse_differences()


def _notes(pair: Pair) -> Iterator[str]:
    for role in pair.lone_pins:
        side = "A" if role in pair.timelines[0].pins else "B"
        name = pair.timelines[0].chip.side_pins[role]
        yield f"{name} is captured only in {side}, so it is left out of the comparison."
    for side, sent in zip("AB", pair.sent, strict=True):
        if sent.lost:
            lost = show_count(sent.lost, "byte")
            yield f"The log {side} leaves out {lost} sent to {pair.label}: they count as not sent."


def _in_order(pair: Pair) -> Iterator[tuple[float, Difference]]:
    """Each difference with its tick in A, for merging those of several devices."""
    starts = pair.timelines[0].events.starts
    for number, gap in enumerate(pair.gaps):
        index = pair.events(gap)[0]
        yield float("inf") if index is None else starts[index], Difference(pair, number)


def _keyed(analysis: Analysis, paired: list[Timeline]) -> list[tuple[Hashable, Finding]]:
    """Each finding, with a key that is equal for the same finding in the other capture.

    The message is no part of the key, because it holds times.
    """
    devices: dict[str | None, Hashable] = {
        label: (number, place)
        for number, timeline in enumerate(paired)
        for place, label in (*enumerate(timeline.labels), (0, timeline.label))
    }
    return [((f.code, devices.get(f.device), f.outputs), f) for f in analysis.findings]


def _unshared(
    a: list[tuple[Hashable, Finding]], b: list[tuple[Hashable, Finding]]
) -> tuple[list[Finding], list[Finding]]:
    """The findings that only A has, and those that only B has."""
    shared = dict(a).keys() & dict(b).keys()
    only_a, only_b = ([finding for key, finding in side if key not in shared] for side in (a, b))
    return only_a, only_b


def _final_outputs(pair: Pair) -> list[OutputChange]:
    """The LEDs that end differently.

    If the writes are the same, a pin or a read that only one capture shows is no difference.
    """
    if pair.gaps:
        return pair.outputs()
    if pair.lone_pins:
        return []
    return [led for led in pair.outputs() if not (led.a.assumed or led.b.assumed)]


def compare(a: Analysis, b: Analysis) -> Comparison:
    """Lines two analyses up by what the chips were told, not by time."""
    if not (isinstance(a, Analysis) and isinstance(b, Analysis)):
        raise LedscopeError("compare takes two analyses: pass each capture through analyse first")
    if not (a.timelines or b.timelines):
        raise LedscopeError(
            f"no LED driver was found in {a.name} or {b.name}, so there is nothing to compare: "
            "name it with --device, and its pins with --pin"
        )
    partners = _partners(a.timelines, b.timelines)
    pairs = [Pair(*both, edges=bool(a.channels and b.channels)) for both in partners.items()]
    result = Comparison(a, b, _pairs=pairs)
    paired = list(partners), list(partners.values())
    for side, analysis, known in zip("AB", (a, b), paired, strict=True):
        lone = (timeline for timeline in analysis.timelines if timeline not in known)
        result.devices += [f"{timeline.label} is only in {side}" for timeline in lone]
    for pair in pairs:
        result.devices += _device_differences(pair)
        result.notes += _notes(pair)
        result.outputs += _final_outputs(pair)
    result.notes = list(dict.fromkeys(result.notes))
    result.differences = [each for _, each in merge(*map(_in_order, pairs), key=lambda p: p[0])]
    result.only_in_a, result.only_in_b = _unshared(*map(_keyed, (a, b), paired))
    return result
