"""Events as they happen, for a stream or a host that hands over a capture bit by bit."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from operator import attrgetter
from typing import Any

from ledscope.analysis.board import Board, DeviceSpec
from ledscope.analysis.events import Event
from ledscope.analysis.identify import best_fit, make_target
from ledscope.analysis.pinout import find_pinout
from ledscope.analysis.pipeline import side_pins, start_of
from ledscope.analysis.timeline import Target, Timeline, merge
from ledscope.buses.pins import SLOWEST
from ledscope.buses.reader import SIDE_ROLES, Bus, BusReader, Wiring
from ledscope.buses.rows import Lines
from ledscope.buses.survey import ROWS, Survey
from ledscope.capture.base import Block, Channel, Clock, Waveform
from ledscope.capture.messages import Ending
from ledscope.chips.description import Chip
from ledscope.chips.i2c import names_register, transactions
from ledscope.chips.model import ERROR, RESET, UPDATE, Start
from ledscope.errors import LedscopeError

NEVER = 1 << 62
PATIENCE = 0.25  # seconds of a stream for which a new device's first events may be held back
_FEW = 4  # frames that show a chain's length
_OPENING = 400  # messages after which a device's description stands
_GUESSED_RATE = 5e6  # as the bus decoders take it where there is none


def ticks_in(seconds: float, clock: Clock) -> int:
    return max(1, clock.ticks(seconds if clock.timed else round(seconds * _GUESSED_RATE)))


class _Follower:
    """The traffic to one address or select line."""

    def __init__(self, address: int | None, first_tick: int) -> None:
        self.address, self.first_tick = address, first_tick
        self.messages: list[Any] = []
        self.pointer: list[Any] = []  # a write that names the register of a read still to come
        self.timeline: Timeline | None = None
        self.taken = 0  # messages that the timeline has
        self.pins_taken: Counter[int] = Counter()
        self.described = 0  # messages at the last attempt to tell what it is
        self.searched = 0  # messages that were searched for a set-up
        self.set_up = False
        self.updated = False
        self.overdue = False


class LiveBus:
    """Follows a bus whose `messages` and side pins keep growing.

    The chip, the chain's length and the start are judged from the traffic so far. A new device's
    events wait up to `patience` ticks for them to show. If later traffic changes the verdict, the
    device is replayed: its state is then right, and the events already given stand.
    """

    def __init__(
        self,
        bus: Bus,
        clock: Clock,
        board: Board,
        channels: Sequence[Channel] = (),
        patience: int = 0,
        labels: dict[str, str] | None = None,
    ) -> None:
        """`labels` is shared by the buses of one capture, to tell like devices apart."""
        self.bus, self.clock, self.board, self.channels = bus, clock, board, list(channels)
        self.levels: dict[str, float] = {}  # of side pins that the caller follows by itself
        self._patience, self._labels = patience, {} if labels is None else labels
        self._followers: dict[int | None, _Follower] = {}
        self._seen = 0

    @property
    def timelines(self) -> list[Timeline]:
        return [f.timeline for f in self._followers.values() if f.timeline is not None]

    @property
    def held_from(self) -> int:
        """The start of the earliest message whose event may still come."""
        starts = [
            message.start
            for follower in self._followers.values()
            if follower.timeline is not None or not follower.overdue
            for message in follower.messages[follower.taken : follower.taken + 1] + follower.pointer
        ]
        return min(starts, default=NEVER)

    def poll(self, now: int, until: int = NEVER) -> list[Event]:
        """The new events that end by `until`. A `now` of NEVER says that the capture is over."""
        for message in self.bus.messages[self._seen :]:
            self._sort(message)
        self._seen = len(self.bus.messages)
        if now == NEVER:
            self._release_pointers()
        events = []
        for follower in self._followers.values():
            if follower.messages:
                self._describe(follower, now)
                events += self._advance(follower, until)
        return sorted(events, key=lambda event: event.item.start)

    def _sort(self, message: Any) -> None:
        address = message.address if self.bus.kind == "i2c" else None
        if self.bus.kind == "i2c" and address is None:
            return
        if (follower := self._followers.get(address)) is None:
            follower = self._followers[address] = _Follower(address, message.start)
        if address is None:
            follower.messages.append(message)
            return
        group, follower.pointer = [*follower.pointer, message], []
        if names_register(message):
            follower.pointer = [group.pop()]
        follower.messages += transactions(group)
        if message.ending is not Ending.RESTART:
            self._release_pointers()

    def _release_pointers(self) -> None:
        for follower in self._followers.values():
            follower.messages += follower.pointer
            follower.pointer = []

    def _claim(self, follower: _Follower) -> Target | None:
        address, messages = follower.address, follower.messages
        for spec in sorted(self.board.devices, key=lambda s: (s.address is None, s.bus is None)):
            chip, names = spec.chip, (None, self.bus.name, self.bus.name.rpartition("-")[0])
            placed = address in (chip.addresses if spec.address is None else (spec.address,))
            if (
                chip.bus != self.bus.kind
                or spec.bus not in names
                or not (placed or address is None)
            ):
                continue
            fits = chip.model.fit(chip, messages)
            # Given time to tell, take other traffic for the chip only if none fits better.
            rival = self._patience and any(
                t.chip is chip and t is not follower.timeline for t in self.timelines
            )
            if fits or spec.address is not None or (follower.overdue and not rival):
                if not (fits or spec.chain or self._patience) and address is None:
                    spec = replace(spec, chain=self._faultless_chain(chip, messages))
                return make_target(replace(spec, address=address), self.bus, messages, "given")
        if self.board.devices and not self._patience:
            return None
        if (best := best_fit(self.bus, address, messages)) is None:
            return None
        basis = "identified" if best[1].identified else "compatible"
        return make_target(DeviceSpec(best[0], address, best[1].chain), self.bus, messages, basis)

    def _faultless_chain(self, chip: Chip, frames: list[Any]) -> int:
        """For frames too few or too short to identify a chip by."""
        for count in range(1, 65):
            model = chip.model(chip, self.clock, "running", count)
            if not any(model.apply(frame, n)[0] & ERROR for n, frame in enumerate(frames[:_FEW])):
                return count
        return 1

    def _start(self, follower: _Follower, target: Target) -> Start:
        fresh = replace(target, messages=follower.messages[follower.searched :])
        follower.searched = len(follower.messages)
        follower.set_up = follower.set_up or start_of(fresh, self.board.start) == "power-on"
        return "power-on" if follower.set_up else "running"

    def _describe(self, follower: _Follower, now: int) -> None:
        """Makes the timeline, or makes it again if the traffic now tells another story."""
        old, count = follower.timeline, len(follower.messages)
        was_overdue, follower.overdue = (
            follower.overdue,
            now - follower.first_tick >= self._patience,
        )
        again = count > follower.described * 1.1 and (old is None or count <= _OPENING)
        if old is None and (now == NEVER or was_overdue != follower.overdue):
            again = True
        elif old is None and not follower.overdue:
            again = count > follower.described
        target = old.target if old else None
        if again:
            follower.described = count
            target = self._claim(follower) or target
        if target is None:
            return
        if old is None or target.count != old.target.count:
            follower.searched = 0
        chip, start = target.spec.chip, self._start(follower, target)
        if old is None and not follower.overdue:
            open_start = self.board.start == "auto" and chip.shutdown_address is not None
            if (open_start and start == "running") or (chip.bus != "i2c" and count < _FEW):
                return
        if old is not None and not again and start == old.start:
            return
        if self._labels.setdefault(target.label, self.bus.name) != self.bus.name:
            target = replace(target, label=f"{self.bus.name}:{target.label}")
        new = Timeline(target, self.clock, start, min(0, follower.first_tick))
        if old is None or _story(old) != _story(new):
            new.model.pins.update(self.levels)
            new.extend(old.items if old else ())
            follower.timeline = new

    def _advance(self, follower: _Follower, until: int) -> list[Event]:
        if (timeline := follower.timeline) is None:
            return []
        fresh = _ending_by(until, follower.messages, follower.taken)
        follower.taken += len(fresh)
        tracks = []
        if self.bus.watchers:
            for number, track in enumerate(side_pins(timeline.target, self.channels)):
                tracks.append(_ending_by(until, track, follower.pins_taken[number]))
                follower.pins_taken[number] += len(tracks[-1])
        first = len(timeline.items)
        timeline.model.pins.update(self.levels)
        timeline.extend(merge(fresh, tracks))
        indices = range(first, len(timeline.items))
        if not (self._patience or follower.set_up or follower.updated):
            # With no time to wait for the set-up, a reset before any update is the sign of one.
            kinds = [timeline.touch(index)[0] for index in indices]
            follower.updated = any(kind & UPDATE for kind in kinds)
            if self.board.start == "auto" and any(kind & RESET for kind in kinds):
                follower.set_up = True
                self._describe(follower, NEVER)
                timeline = follower.timeline or timeline
        return [Event(timeline, index) for index in indices]


def _story(timeline: Timeline) -> tuple[Any, ...]:
    return timeline.chip, timeline.target.count, timeline.start, timeline.presumed


def _ending_by(tick: int, items: list[Any], first: int) -> list[Any]:
    return items[first : bisect_right(items, tick, first, key=attrgetter("end"))]


class _Tap:
    """One bus of a stream, and how far its events are certain."""

    def __init__(
        self, wiring: Wiring, waveform: Waveform, board: Board, labels: dict[str, str]
    ) -> None:
        clock = waveform.clock
        self.reader = BusReader(wiring, clock)
        patience = ticks_in(PATIENCE, clock)
        self.live = LiveBus(self.reader.bus, clock, board, waveform.channels, patience, labels)
        bits = {bit for role, bit in wiring.pins.items() if role not in SIDE_ROLES}
        self._lines = Lines(sum(1 << bit for bit in bits))
        self._wiring, self._patience = wiring, patience
        self._quiet, self._moved, self._selected = ticks_in(SLOWEST, clock), 0, True

    def feed(self, block: Block) -> None:
        self.reader.feed(block)
        times, levels = self._lines.rows(block)
        if len(times):
            self._moved = int(times[-1])
            if (select := self._wiring.pins.get("cs")) is not None:
                self._selected = int(levels[-1]) >> select & 1 == self._wiring.select_high

    def poll(self, now: int) -> tuple[list[Event], int]:
        """New events, and the tick before which no more will start."""
        bus, until = self.reader.bus, now
        last_end = bus.messages[-1].end if bus.messages else 0
        if self._selected and self._moved >= last_end and now - self._moved <= self._quiet:
            until = max(last_end, now - self._patience)  # another message may be under way
        for watcher in bus.watchers.values():
            if len(edges := watcher.undecided):
                until = min(until, int(edges[0]) - 1)
        events = self.live.poll(now, until)
        return events, min(until, self.live.held_from)


class _Stream:
    """Pins are worked out again as channels come to life, for as long as the blocks are kept."""

    def __init__(self, waveform: Waveform, board: Board) -> None:
        self.waveform, self.board = waveform, board
        self.survey = Survey(channel.bit for channel in waveform.channels)
        self.taps: list[_Tap] = []
        self._wirings: list[Wiring] = []
        self._kept: list[Block] | None = []
        self._kept_rows = self._surveyed = 0
        self._stirrings: Counter[int] = Counter()  # blocks in which each channel changed
        self._waiting: list[Event] = []
        self._given: dict[tuple[Any, ...], int] = {}  # the last start, for each source of events
        self._before_rewiring: dict[tuple[Any, ...], int] = {}

    def feed(self, block: Block) -> None:
        for tap in self.taps:
            tap.feed(block)
        if self._kept is None or not len(block.times):
            return
        changed = self.survey.feed(block)
        self._kept.append(block)
        self._kept_rows += len(block.times)
        stirred = [bit for bit, _ in self.waveform.channels if changed >> bit & 1]
        self._stirrings.update(stirred)
        young = any(self._stirrings[bit] <= 16 for bit in stirred)
        if self._kept_rows > 16 * ROWS:
            self.wire(block.end, final=True)
        elif young or self.survey.rows > 1.25 * self._surveyed:
            self.wire(block.end)

    def wire(self, now: int, final: bool = False) -> None:
        if (kept := self._kept) is None:
            return
        self._surveyed = self.survey.rows
        pinout = find_pinout(self.waveform, self.board, self.survey)
        if final:
            self._kept = None
            self.waveform.warnings += pinout.notes
            if pinout.unmet or not pinout.wirings:
                cause = "no bus was found in the stream: name its pins with --pin ROLE=CHANNEL"
                raise LedscopeError(pinout.unmet or cause)
        if pinout.unmet or not pinout.wirings or pinout.wirings == self._wirings:
            return
        labels: dict[str, str] = {}
        self._wirings, self._waiting, self._before_rewiring = pinout.wirings, [], dict(self._given)
        self.taps = [_Tap(wiring, self.waveform, self.board, labels) for wiring in pinout.wirings]
        for block in (*kept, Block(kept[0].times[:0], kept[0].levels[:0], now)):
            for tap in self.taps:
                tap.feed(block)

    def poll(self, now: int) -> list[Event]:
        certain = NEVER
        for tap in self.taps:
            events, until = tap.poll(now)
            self._waiting += events
            certain = min(certain, until)
        self._waiting.sort(key=lambda e: (e.item.start, e.timeline.target.spec.address or 0))
        count = bisect_right(self._waiting, certain, key=lambda event: event.item.start)
        ready, self._waiting = self._waiting[:count], self._waiting[count:]
        fresh = []
        for event in ready:
            source = event.device, getattr(event.item, "role", None)
            if event.item.start > self._before_rewiring.get(source, -NEVER):
                self._given[source] = event.item.start
                fresh.append(event)
        return fresh


def follow(waveform: Waveform, board: Board) -> Iterator[list[Event]]:
    """The new events after each block, in the order of their starts."""
    stream, now = _Stream(waveform, board), 0
    for block in waveform.blocks():
        now = block.end
        stream.feed(block)
        yield stream.poll(now)
    if not stream.survey.rows:
        raise LedscopeError(f"{waveform.name} holds no samples")
    stream.wire(now, final=True)
    for tap in stream.taps:
        tap.reader.finish()
    yield stream.poll(NEVER)
    if not any(tap.live.timelines for tap in stream.taps):
        waveform.warnings.append("no LED driver was found: name it with --device")
