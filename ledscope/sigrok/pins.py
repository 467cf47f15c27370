"""Edges from a decoder that reads the pins.

The host does not say when a capture ends, so whatever is still being held back then is never
drawn. Frames and pin levels are therefore drawn after the shortest quiet that makes them likely.
"""

from bisect import bisect_right

import numpy as np

from ledscope.analysis.events import Event
from ledscope.analysis.stream import in_order, ticks_in
from ledscope.board.board import Board
from ledscope.buses.reader import BusReader
from ledscope.buses.side_pins import SLOWEST, PinWatcher
from ledscope.buses.wiring import Wiring
from ledscope.capture.base import Block, Clock, Ticks
from ledscope.capture.messages import Message, PinChange
from ledscope.chipkit.describe import describe_pin
from ledscope.chipkit.wording import shorter_forms
from ledscope.sigrok.labels import Cells, note
from ledscope.sigrok.protocol import Annotation, Answer, PinQuestion
from ledscope.sigrok.session import DecoderSession

_STEADY = 100e-6  # seconds for which a side pin must rest before its level is drawn
_SHOWN_TRAIN = 66  # edges after which a watcher has seen enough to measure a train
_SILENCES = (0.002, 0.05)  # seconds after a frame, by which silence may have become evidence
_IDLE_PERIODS = 1.5  # clock periods without a clock, after which a high latch has ended its frame


class _SidePin:
    """The changes of one side pin, as soon as they are likely.

    The pin's watcher waits to see whether an edge begins a train of pulses. The capture may end
    first, so this asks what the watcher would report if it ended now.
    """

    def __init__(self, watcher: PinWatcher, clock: Clock) -> None:
        self.watcher, self._clock = watcher, clock
        self.likely: list[PinChange] = []  # those after the watcher's own, as they now look
        self._steady = self.quiet = ticks_in(_STEADY, clock)
        self._settled = 0
        self._early: set[tuple[int, bool]] = set()
        self._starts: list[int] = []  # of the changes at the last look

    @property
    def latest(self) -> PinChange | None:
        return next(reversed(self.likely or self.watcher.changes), None)

    def held_until(self, change: PinChange, now: int) -> int:
        place = bisect_right(self._starts, change.start)
        return self._starts[place] if place < len(self._starts) else now

    def changes(self, now: int) -> list[PinChange]:
        watcher = self.watcher
        settled, self._settled = watcher.changes[self._settled :], len(watcher.changes)
        likely, edges, certain = [], watcher.undecided, -1
        if len(edges):
            likely = watcher.predict(now)
            rested = edges[np.diff(edges, append=now) >= self.quiet]
            certain = max([certain, *rested[-1:].tolist(), *edges[:-_SHOWN_TRAIN][-1:].tolist()])
        self.likely = likely
        if (latest := self.latest) is not None:
            hertz = latest.hertz
            self.quiet = max(self._steady, self._clock.ticks(1.5 / hertz) if hertz else 0)
        self._starts, fresh = [change.start for change in (*settled, *likely)], []
        for change in (*settled, *(change for change in likely if change.start <= certain)):
            if (key := (change.start, change.hertz is None)) not in self._early:
                self._early.add(key)
                fresh.append(change)
        self._early = {key for key in self._early if len(edges) and key[0] >= edges[0]}
        return fresh


class PinSession(DecoderSession):
    """Follows one decoder that reads the pins itself."""

    def __init__(self, board: Board, clock: Clock, roles: list[str]) -> None:
        self._chip = chip = board.devices[0].chip
        self._bits = {role: bit for bit, role in enumerate(roles)}
        self._reader = BusReader(Wiring(chip.bus, self._bits, chip.bus), clock)
        self._bus = bus = self._reader.bus
        # Frames must not wait for the side pins, so those are followed apart.
        self._sides = [_SidePin(watcher, clock) for watcher in bus.watchers.values()]
        self._watchers, bus.watchers = bus.watchers, {}
        super().__init__(bus, board, clock)
        self._level: int | None = None
        none: Ticks = np.zeros(0, np.int64)
        self._edges = [none, none]  # the clock's falls and rises since the last frame
        self._latched = 0  # when the latch last rose
        self._period: int | None = None
        self._silences: list[int] = []  # when to check again, if no further frame has come

    def answer(self, question: PinQuestion) -> Answer:
        now, last = question["now"], question["last"]
        block = Block(
            np.array(question["times"], np.int64), np.array(question["levels"], np.uint8), now
        )
        self._note_edges(block)
        self._reader.feed(block)
        wakes = [self._end_open_latch(block)]
        if last:
            self._reader.finish()

        notes = [each for side in self._sides for each in self._side_notes(side, block, last)]
        new = self._analyser.finish(now) if last else self._analyser.poll(now)
        for event in in_order(new):
            notes += self._draw(event)
        if self._high("cs"):  # any clocks since were for another part
            self._edges = [edges[:0] for edges in self._edges]
        for timeline in self._analyser.timelines:
            timeline.model.advance(now)
            notes += self._painter(timeline).pass_time(now)
            wakes.append(timeline.model.next_change)
        if self._silences and self._silences[0] <= now:
            self._silences = [tick for tick in self._silences if tick > now]
            self._check_due |= self._review.has_doubt and self._schedule.can_afford()
        notes += self._findings(now, last)
        wakes += self._silences[:1] if self._review.has_doubt else ()
        return {
            "put": notes,
            "wake": min(filter(None, wakes), default=None),
            "quiet": self._quiet(),
        }

    def _side_notes(self, side: _SidePin, block: Block, last: bool) -> list[Annotation]:
        side.watcher.feed(block)
        if last:
            side.watcher.finish(block.end)
        notes = []
        for change in side.changes(block.end):
            text = describe_pin(self._chip, change, self._clock.timed)
            labels = text, shorter_forms(text)[0], "~" if change.hertz else "LH"[int(change.high)]
            notes.append(note(change.start, side.held_until(change, block.end), "pin", *labels))
        if side.latest is not None:
            self._analyser.pin_levels[side.watcher.role] = side.latest.high
        return notes

    def _draw(self, event: Event) -> list[Annotation]:
        painter = self._painter(event.timeline)
        step = painter.played(event.index)
        # Firmware may blank the LEDs around each frame, so only a longer stay keeps them dark.
        resting = [s.latest for s in self._sides if s.latest and s.latest.start <= self._latest[0]]
        gates = {gate.pin: gate for gate in self._chip.gates}
        painter.closed_pins = [c.role for c in resting if not gates[c.role].share(c.high)]
        self._latest = event.item.start, event.item.end
        self._silences = [event.item.end + ticks_in(each, self._clock) for each in _SILENCES]
        notes = painter.draw(step, self._cells(event.item, step.before.samples_falling))
        self._count_step(painter, step)
        return notes

    def _check(self, now: int, final: bool) -> list[Annotation]:
        """The checks are shown the side pins, which the analyser is not given."""
        sides = {s.watcher.role: [*s.watcher.changes, *s.likely] for s in self._sides if s.latest}
        for timeline in self._analyser.timelines:
            timeline.pins = sides
        self._bus.watchers = self._watchers
        notes = super()._check(now, final)
        self._bus.watchers = {}
        return notes

    def _high(self, role: str) -> bool:
        return role in self._bits and bool((self._level or 0) >> self._bits[role] & 1)

    def _note_edges(self, block: Block) -> None:
        if not len(levels := block.levels):
            return
        before = levels[0] if self._level is None else self._level
        changed = levels ^ np.concatenate(([before], levels[:-1]))
        self._level = int(levels[-1])
        clk = 1 << self._bits["clk"]
        self._edges = [
            np.concatenate((edges, block.times[changed & side & clk != 0]))
            for edges, side in zip(self._edges, (~levels, levels), strict=True)
        ]
        if "latch" in self._bits:
            rose = block.times[changed & levels & 1 << self._bits["latch"] != 0]
            self._latched = int(rose[-1]) if len(rose) else self._latched
            if len(periods := np.sort(np.diff(self._edges[1][-16:]))):
                self._period = int(periods[len(periods) // 2])

    def _idle_clock_ticks(self) -> int:
        return int(_IDLE_PERIODS * (self._period or 0)) + 1

    def _end_open_latch(self, block: Block) -> int | None:
        """Ends a frame whose latch has stayed high, once the clock has stopped.

        Returns the sample at which to try again, if it is too early to tell.
        """
        frames = self._bus.messages
        done = frames[-1].end if frames else 0
        rises = self._edges[1][self._edges[1].searchsorted(done, "right") :]
        rested = max([self._latched, *rises[-1:].tolist()])
        if not self._high("latch") or rested <= done:
            return None
        # Clocks under a high latch may just be pausing, unless they make a frame like the last.
        whole = len(rises) and (
            rested == self._latched or (frames and len(rises) == frames.columns["bits"][-1])
        )
        forever = ticks_in(SLOWEST, self._clock)
        if not whole:
            # The decoder will end it after its own pause, which is shorter than `forever`.
            return block.end + forever // 16 if block.end - rested < forever else None
        if block.end < rested + self._idle_clock_ticks():
            return rested + self._idle_clock_ticks()
        self._reader.feed(Block(block.times[:0], block.levels[:0], block.end + 4 * forever))
        return None

    def _quiet(self) -> list[list[int | None]]:
        quiet: dict[str, list[int | None]] = {
            "cs": [None, 0],
            "latch": [0, self._idle_clock_ticks()],
            "clk": [None, self._idle_clock_ticks() if self._high("latch") else None],
        }
        quiet |= {side.watcher.role: [side.quiet, side.quiet] for side in self._sides}
        return [quiet.get(role, [None, None]) for role in self._bits]

    def _cells(self, frame: Message | PinChange, falling: bool) -> Cells:
        """Each bit runs from the edge that samples it to the next."""
        edges = self._edges[not falling]
        starts = edges[edges.searchsorted(frame.start) : edges.searchsorted(frame.end, "right")]
        self._edges = [each[each.searchsorted(frame.end, "right") :] for each in self._edges]
        if len(starts) < 2:
            return Cells(starts.tolist(), [frame.end] * len(starts))
        width = int(np.diff(starts).min())
        ends = np.minimum(np.append(starts[1:], starts[-1] + width), starts + 2 * width)
        return Cells(starts.tolist(), ends.tolist())
