"""The analyser: from the messages of some buses to a timeline for each LED driver on them.

It serves a file, a stream and the PulseView decoders alike. The last two call `poll` as messages
arrive; a file calls only `finish`.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import NamedTuple

from ledscope.analysis.identify import FEW_FRAMES, Identifier
from ledscope.analysis.start import StartJudge, StartReason
from ledscope.analysis.target import Site, Target
from ledscope.analysis.timeline import Timeline
from ledscope.board.board import Board
from ledscope.buses.names import find_channel
from ledscope.buses.reader import AnyBus
from ledscope.capture.base import NEVER, Channel, Clock
from ledscope.capture.messages import PinChange
from ledscope.chipkit.events import SUPPLY
from ledscope.chipkit.protocols import traffic_of
from ledscope.chipkit.traffic import Place, UnidentifiedDevice

_OPENING = 400  # messages after which a device's identity stands until the capture ends
_GROWTH = 1.1  # identifying takes time, so it is repeated only when the traffic has grown this much


class NewEvents(NamedTuple):
    timeline: Timeline
    indices: range


class _Follower:
    """What has been worked out about one site so far."""

    def __init__(self, site: Site) -> None:
        self.site = site
        self.target: Target | None = None
        self.timeline: Timeline | None = None
        self.overdue = False  # its events have been held back for as long as they may be
        self.identified_from = 0  # how many messages there were at the last look
        self.judge: StartJudge | None = None
        self.pins_taken: Counter[str] = Counter()

    def needs_another_look(self) -> bool:
        count = len(self.site.messages)
        if self.timeline is None and not self.overdue:
            return count > self.identified_from
        grown = count > _GROWTH * self.identified_from
        return grown and (self.timeline is None or count <= _OPENING)


class Analyser:
    """Follows buses whose messages and side pins may keep growing.

    The chip, a chain's length and the start are judged from the traffic so far. A new device's
    events wait up to `patience` ticks for these to show. If later traffic changes the verdict, the
    device is played again: its state is then right, and the events already given out stand.
    """

    def __init__(
        self,
        buses: Sequence[AnyBus],
        board: Board,
        clock: Clock,
        channels: Sequence[Channel] = (),
        first_tick: int = 0,
        patience: int = 0,
    ) -> None:
        named = [Place(device.address, device.route) for device in board.devices]
        self.traffics = [traffic_of(bus, board.chips, named) for bus in buses]
        self.pin_levels: dict[str, float] = {}  # of side pins that the caller follows by itself
        self._board, self._clock, self._channels = board, clock, channels
        self._first_tick, self._patience = first_tick, patience
        self._identifier = Identifier(self.traffics, board, clock)
        self._followers: dict[Site, _Follower] = {}
        # The end of the last message whose event was given out, by bus and address.
        self._given_until: dict[tuple[AnyBus, int | None], int] = {}
        self._claimed: list[_Follower] = []  # the sites with a chip, in order of bus and address

    @property
    def timelines(self) -> list[Timeline]:
        return [each.timeline for each in self._claimed if each.timeline is not None]

    def unidentified(self) -> list[UnidentifiedDevice]:
        claimed = {follower.site for follower in self._claimed}
        sites = (site for site in self._identifier.sites() if site not in claimed)
        return [device for site in sites if (device := site.traffic.unidentified(site.place))]

    @property
    def held_from(self) -> int:
        """The start of the earliest message whose event may still come."""
        starts = [traffic.held_from for traffic in self.traffics]
        for follower in self._followers.values():
            timeline, messages = follower.timeline, follower.site.messages
            taken = timeline.events.taken if timeline else 0
            if taken < len(messages) and (timeline or not follower.overdue):
                starts.append(int(messages.starts[taken]))
        return min((start for start in starts if start is not None), default=NEVER)

    def poll(self, now: int, until: Mapping[AnyBus, int] | None = None) -> list[NewEvents]:
        """Plays what has arrived by `now`, leaving what ends after `until` on each bus."""
        for traffic in self.traffics:
            traffic.sort(hold_after=now - self._patience)
        if self._look_again(now):
            self._assign(self._identifier.targets(final=False))
        new = []
        for follower in self._claimed:
            self._ensure_timeline(follower, final=False)
            stop = (until or {}).get(follower.site.traffic.bus, NEVER)
            if (indices := self._advance(follower, stop)) and follower.timeline is not None:
                new.append(NewEvents(follower.timeline, indices))
        return new

    def finish(self, end: int) -> list[NewEvents]:
        """Plays all that is left, now that the capture has ended at `end`."""
        for traffic in self.traffics:
            traffic.sort(hold_after=None)
        for site in self._followers:
            self._identifier.look_again(site)
        self._assign(self._identifier.targets(final=True))
        new = []
        for follower in self._claimed:
            self._ensure_timeline(follower, final=True)
            assert follower.timeline is not None
            new.append(NewEvents(follower.timeline, self._advance(follower, NEVER)))
            follower.timeline.model.advance(end)
        return new

    def _follower(self, site: Site) -> _Follower:
        if site not in self._followers:
            self._followers[site] = _Follower(site)
        return self._followers[site]

    def _look_again(self, now: int) -> bool:
        """Marks the sites whose traffic has grown enough to be identified again. True if any."""
        any_changed = False
        for site in self._identifier.sites():
            if not (count := len(site.messages)):
                continue
            follower = self._follower(site)
            overdue = now - site.messages.starts[0] >= self._patience
            last_chance = overdue and not follower.overdue
            follower.overdue = bool(overdue)
            if last_chance or follower.needs_another_look():
                follower.identified_from, any_changed = count, True
                self._identifier.look_again(site)
        return any_changed

    def _assign(self, targets: list[Target]) -> None:
        self._claimed = [self._follower(target.site) for target in targets]
        for follower, target in zip(self._claimed, targets, strict=True):
            old, follower.target = follower.target, target
            if old and (old.spec.chip, old.count) != (target.spec.chip, target.count):
                follower.judge = None

    def _start(self, follower: _Follower, target: Target) -> StartReason:
        if self._board.start == "power-on":
            return StartReason.GIVEN_POWER_ON
        if self._board.start == "running":
            return StartReason.GIVEN_RUNNING
        if follower.judge is None:
            mid_transfer = follower.site.traffic.opens_mid_transfer()
            follower.judge = StartJudge(target.spec.chip, self._clock, target.count, mid_transfer)
        follower.judge.feed(follower.site.messages)
        return follower.judge.reason

    def _ensure_timeline(self, follower: _Follower, final: bool) -> None:
        """Makes the site's timeline, or makes it again if its identity has changed."""
        target, old, messages = follower.target, follower.timeline, follower.site.messages
        assert target is not None
        rerouted = old is not None and old.events.messages is not messages
        if rerouted:
            follower.judge = None
        start = self._start(follower, target)
        if old is None and not (final or follower.overdue or self._is_clear(follower, target)):
            return
        if old and not rerouted and old.target is target and old.start_reason is start:
            return
        new = Timeline(target, self._clock, start, self._first_tick)
        if old and not rerouted and _identity(old) == _identity(new):
            old.target, old.start_reason = target, start
            return
        # Events that were given out already are played again, but not given out again.
        given = self._given_until.get((new.bus, new.address), -NEVER)
        taken = old.events.taken if old and not rerouted else bisect_right(messages.ends, given)
        new.model.pins.update(self.pin_levels)
        new.extend(taken, old.events.pin_changes if old else ())
        follower.timeline = new

    def _is_clear(self, follower: _Follower, target: Target) -> bool:
        """Whether waiting for more traffic is unlikely to change how a device is read."""
        enough = len(target.site.messages) >= (FEW_FRAMES if target.spec.chip.chainable else 1)
        judge = follower.judge
        return enough and (judge is None or judge.settled or judge.reason.start == "power-on")

    def _advance(self, follower: _Follower, until: int) -> range:
        if (timeline := follower.timeline) is None:
            return range(0)
        stop = bisect_right(follower.site.messages.ends, until, timeline.events.taken)
        changes: list[PinChange] = []
        for role, track in self._side_pins(timeline).items():
            first = follower.pins_taken[role]
            follower.pins_taken[role] = bisect_right(track, until, first, key=attrgetter("end"))
            changes += track[first : follower.pins_taken[role]]
        if stop == timeline.events.taken and not changes:
            return range(0)
        timeline.model.pins.update(self.pin_levels)
        if stop and not follower.site.place.route:
            self._given_until[timeline.bus, timeline.address] = int(
                follower.site.messages.ends[stop - 1]
            )
        return timeline.extend(stop, changes)

    def _side_pins(self, timeline: Timeline) -> dict[str, list[PinChange]]:
        """All the changes so far of each side pin that the chip has and the capture shows."""
        bus = timeline.bus
        supply = {SUPPLY: timeline.target.site.traffic.supply_changes(self._clock)}
        if bus.wiring is None or not bus.watchers:
            return supply
        own = {role: find_channel(name, self._channels) for role, name in timeline.spec.pins}
        pins = bus.wiring.pins | own
        roles = (role for role in timeline.chip.side_pins if role in pins)
        return supply | {role: bus.watchers[role, pins[role]].changes for role in roles}


def _identity(timeline: Timeline) -> tuple[object, ...]:
    """What a timeline was built on. If any of it changes, its events are played again."""
    reading = timeline.start, timeline.guesses, timeline.model.hindsight
    return timeline.spec, timeline.label, timeline.basis, *reading
