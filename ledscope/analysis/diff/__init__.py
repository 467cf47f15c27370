"""How two captures differ to the chips."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from heapq import merge

from ledscope.analysis.diff.changes import Change
from ledscope.analysis.diff.pair import OutputChange, Pair
from ledscope.analysis.events import Event
from ledscope.analysis.result import Analysis
from ledscope.analysis.timeline import Timeline
from ledscope.errors import LedscopeError
from ledscope.findings import Finding
from ledscope.units import show_count


class Difference:
    """One place where the writes to a chip or chain part. It is worded when looked at."""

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
        """The LEDs that differ once its frame is over."""
        return self._pair.outputs(self._number)


@dataclass(eq=False, repr=False)
class Comparison:
    a: Analysis
    b: Analysis
    devices: list[str] = field(default_factory=list)  # differences in the chips and their pins
    differences: list[Difference] = field(default_factory=list)  # in the order of A
    outputs: list[OutputChange] = field(default_factory=list)  # at the end
    only_in_a: list[Finding] = field(default_factory=list)
    only_in_b: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what could not be compared

    def __repr__(self) -> str:
        found = show_count(len(self.devices) + len(self.differences), "difference")
        return f"<Comparison of {self.a.name} and {self.b.name}: {found}>"

    @property
    def differ(self) -> bool:
        """Findings do not count: most that differ on their own come from the bus's speed."""
        return bool(self.devices or self.differences or self.outputs)

    @cached_property
    def first(self) -> Difference | None:
        """The first difference that matters."""
        return next((each for each in self.differences if each.matters), None)


_LIKENESSES: tuple[Callable[[Timeline], Hashable], ...] = (
    lambda t: (t.chip, t.address, t.bus.name),
    lambda t: (t.chip, t.address),
    lambda t: t.chip,
)


def _partners(a: list[Timeline], b: list[Timeline]) -> dict[Timeline, Timeline]:
    found: dict[Timeline, Timeline] = {}
    for key in _LIKENESSES:
        for ours in (timeline for timeline in a if timeline not in found):
            free = (t for t in b if key(t) == key(ours) and t not in found.values())
            if (theirs := next(free, None)) is not None:
                found[ours] = theirs
    return {ours: found[ours] for ours in a if ours in found}


def _unlike(pair: Pair) -> Iterator[str]:
    a, b = pair.timelines
    if a.address != b.address:
        yield f"{a.label} is at 0x{b.address:02x} in B"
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
    starts = pair.timelines[0].events.starts
    for number, gap in enumerate(pair.gaps):
        index = pair.events(gap)[0]
        yield float("inf") if index is None else starts[index], Difference(pair, number)


def _keyed(analysis: Analysis, paired: list[Timeline]) -> list[tuple[Hashable, Finding]]:
    """Findings are the same if their code, device and outputs are; their words hold times."""
    devices: dict[str | None, Hashable] = {
        label: (number, place)
        for number, timeline in enumerate(paired)
        for place, label in (*enumerate(timeline.labels), (0, timeline.label))
    }
    return [((f.code, devices.get(f.device), f.outputs), f) for f in analysis.findings]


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
    result = Comparison(a, b)
    paired = list(partners), list(partners.values())
    for side, analysis, known in zip("AB", (a, b), paired, strict=True):
        lone = (timeline for timeline in analysis.timelines if timeline not in known)
        result.devices += [f"{timeline.label} is only in {side}" for timeline in lone]
    for pair in pairs:
        result.devices += _unlike(pair)
        result.notes += _notes(pair)
        if pair.gaps:
            result.outputs += pair.outputs()
        elif not pair.lone_pins:
            # With the same writes, a pin or a read that only one side saw must not count.
            result.outputs += (
                led for led in pair.outputs() if not (led.a.assumed or led.b.assumed)
            )
    result.notes = list(dict.fromkeys(result.notes))
    result.differences = [each for _, each in merge(*map(_in_order, pairs), key=lambda p: p[0])]
    ours, theirs = map(_keyed, (a, b), paired)
    shared = dict(ours).keys() & dict(theirs).keys()
    result.only_in_a = [finding for key, finding in ours if key not in shared]
    result.only_in_b = [finding for key, finding in theirs if key not in shared]
    return result
