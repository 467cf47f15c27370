"""Events as they happen, from a waveform that is still arriving."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator

from ledscope.analysis.analyser import Analyser, NewEvents
from ledscope.analysis.events import Event
from ledscope.board.board import Board
from ledscope.buses.pinout.find import find_pinout
from ledscope.buses.pinout.survey import ROWS, Survey
from ledscope.buses.reader import BusReader
from ledscope.buses.rows import LineFilter
from ledscope.buses.side_pins import SLOWEST
from ledscope.buses.wiring import Wiring
from ledscope.capture.base import NEVER, Block, Clock, Waveform
from ledscope.errors import LedscopeError

PATIENCE = 0.25  # seconds of a stream for which a new device's first events may be held back
_GUESSED_RATE = 5e6  # as the bus decoders take it where there is none
_YOUNG = 16  # blocks with edges, within which a channel may still change the pinout
_MOST_KEPT = 16 * ROWS  # rows that are kept for decoding again; after these, the pins stand
# Finding the pins takes time, so it is repeated only when the survey grows this much.
_GROWTH = 1.25


def ticks_in(seconds: float, clock: Clock) -> int:
    return max(1, clock.ticks(seconds if clock.timed else round(seconds * _GUESSED_RATE)))


def in_order(batches: list[NewEvents]) -> list[Event]:
    events = [Event(timeline, index) for timeline, indices in batches for index in indices]
    return sorted(events, key=lambda event: event.item.start)


class _StreamedBus:
    """One bus of a stream, and how far its messages are complete."""

    def __init__(self, wiring: Wiring, clock: Clock) -> None:
        self.reader = BusReader(wiring, clock)
        self._lines = LineFilter(sum(1 << bit for bit in set(wiring.lines.values())))
        self._wiring, self._patience = wiring, ticks_in(PATIENCE, clock)
        self._quiet, self._moved, self._selected = ticks_in(SLOWEST, clock), 0, True

    def feed(self, block: Block) -> None:
        self.reader.feed(block)
        times, levels = self._lines.rows(block)
        if len(times):
            self._moved = int(times[-1])
            if (select := self._wiring.pins.get("cs")) is not None:
                self._selected = int(levels[-1]) >> select & 1 == self._wiring.select_high

    def complete_until(self, now: int) -> int:
        """The tick before which no further message or pin change will start."""
        bus, until = self.reader.bus, now
        last_end = int(bus.messages.ends[-1]) if len(bus.messages) else 0
        if self._selected and self._moved >= last_end and now - self._moved <= self._quiet:
            until = max(last_end, now - self._patience)  # another message may be under way
        for watcher in bus.watchers.values():
            if len(edges := watcher.undecided):
                until = min(until, int(edges[0]) - 1)
        return until


class Stream:
    """Turns arriving blocks into events.

    The first blocks are kept. While they are, the pins are worked out again as channels come to
    life, and the blocks are decoded again if the answer changes.
    """

    def __init__(self, waveform: Waveform, board: Board) -> None:
        self.waveform, self.board = waveform, board
        self.survey = Survey(channel.bit for channel in waveform.channels)
        self.analyser = Analyser([], board, waveform.clock)
        self._buses: list[_StreamedBus] = []
        self._wirings: list[Wiring] = []
        self._kept: list[Block] | None = []
        self._kept_rows = self._surveyed = 0
        self._blocks_with_edges: Counter[int] = Counter()  # for each channel
        self._waiting: list[Event] = []
        # The start of the last event given out, for each device's messages and each of its pins.
        self._given: dict[tuple[str, str | None], int] = {}
        self._given_before_rewiring: dict[tuple[str, str | None], int] = {}

    def feed(self, block: Block) -> None:
        for bus in self._buses:
            bus.feed(block)
        if self._kept is None or not len(block.times):
            return
        narrowest = self.survey.narrowest
        changed = self.survey.feed(block)
        self._kept.append(block)
        self._kept_rows += len(block.times)
        moving = [bit for bit, _ in self.waveform.channels if changed >> bit & 1]
        self._blocks_with_edges.update(moving)
        young = any(self._blocks_with_edges[bit] <= _YOUNG for bit in moving)
        grown = self.survey.rows > _GROWTH * self._surveyed
        if self._kept_rows > _MOST_KEPT:
            self._find_pins(block.end, final=True)
        elif young or self.survey.narrowest < narrowest or grown:
            self._find_pins(block.end)

    def _find_pins(self, now: int, final: bool = False) -> None:
        if (kept := self._kept) is None:
            return
        self._surveyed, waveform = self.survey.rows, self.waveform
        pinout = find_pinout(waveform, self.board.pin_hints(), self.survey)
        if final:
            self._kept = None
            waveform.warnings += pinout.note_texts
            if pinout.unmet or not pinout.wirings:
                cause = "no bus was found in the stream: name its pins with --pin ROLE=CHANNEL"
                raise LedscopeError(pinout.unmet or cause)
        if pinout.unmet or not pinout.wirings or pinout.wirings == self._wirings:
            return
        self._wirings, self._waiting = pinout.wirings, []
        self._given_before_rewiring = dict(self._given)
        clock = waveform.clock
        self._buses = [_StreamedBus(wiring, clock) for wiring in pinout.wirings]
        buses, patience = [each.reader.bus for each in self._buses], ticks_in(PATIENCE, clock)
        self.analyser = Analyser(buses, self.board, clock, waveform.channels, patience=patience)
        for block in (*kept, Block(kept[0].times[:0], kept[0].levels[:0], now)):
            for bus in self._buses:
                bus.feed(block)

    def play(self, now: int) -> tuple[list[NewEvents], int]:
        """Plays what is complete. Also returns the tick before which no more events will start."""
        until = {bus.reader.bus: bus.complete_until(now) for bus in self._buses}
        new = self.analyser.poll(now, until)
        return new, min([self.analyser.held_from, *until.values()])

    def poll(self, now: int) -> list[Event]:
        return self._release(*self.play(now))

    def finish(self, end: int) -> list[Event]:
        self._find_pins(end, final=True)
        for bus in self._buses:
            bus.reader.finish()
        return self._release(self.analyser.finish(end), NEVER)

    def _release(self, new: list[NewEvents], certain: int) -> list[Event]:
        """The events that start by `certain`, without those that were given out already."""
        self._waiting += in_order(new)
        self._waiting.sort(key=lambda event: (event.item.start, event.timeline.address or 0))
        count = bisect_right(self._waiting, certain, key=lambda event: event.item.start)
        ready, self._waiting = self._waiting[:count], self._waiting[count:]
        fresh = []
        for event in ready:
            source = event.device, event.pin
            if event.item.start > self._given_before_rewiring.get(source, -NEVER):
                self._given[source] = event.item.start
                fresh.append(event)
        return fresh


def follow(waveform: Waveform, board: Board) -> Iterator[list[Event]]:
    """The new events after each block, in the order of their starts."""
    stream, now = Stream(waveform, board), 0
    for block in waveform.blocks():
        now = block.end
        stream.feed(block)
        yield stream.poll(now)
    if not stream.survey.rows:
        raise LedscopeError(f"{waveform.name} holds no samples")
    yield stream.finish(now)
    if not stream.analyser.timelines:
        waveform.warnings.append("no LED driver was found: name it with --device")
