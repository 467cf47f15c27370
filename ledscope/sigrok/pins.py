"""Edges from a decoder that reads the pins.

The host does not say when a capture ends, so whatever is still being held back then is never
drawn. Frames and pin levels are therefore drawn after the shortest quiet that makes them likely.
"""

from copy import deepcopy
from dataclasses import replace

import numpy as np

from ledscope.analysis.analyser import Analyser
from ledscope.analysis.checks.so_far import check_pending
from ledscope.analysis.events import Event
from ledscope.analysis.stream import in_order, ticks_in
from ledscope.arrays import median
from ledscope.board.board import Board
from ledscope.buses.glitch import GlitchFilter
from ledscope.buses.reader import BusReader
from ledscope.buses.side_pins import SLOWEST
from ledscope.buses.wiring import Wiring
from ledscope.capture.base import Block, Clock, Ticks
from ledscope.capture.messages import Message, PinChange
from ledscope.chipkit.describe import describe_pin
from ledscope.chipkit.wording import shorter_forms
from ledscope.sigrok.labels import Cells, note
from ledscope.sigrok.protocol import Annotation, Answer, PinQuestion
from ledscope.sigrok.session import DecoderSession
from ledscope.sigrok.side_pin import SidePin

_UNLATCHED = 200e-6  # seconds after the last clock, at which to see whether a latch has come
_SILENCES = (0.002, 0.05)  # seconds after a frame, by which silence may have become evidence
_IDLE_PERIODS = 1.5  # clock periods without a clock, after which a high latch has ended its frame
_CLOCKS_TIMED = 16  # the median gap between the last so many is taken as the clock's period
_FALLS, _RISES = 0, 1  # places in a pair of lists of edges


def block_of(question: PinQuestion) -> Block:
    times, levels = np.array(question["times"], np.int64), np.array(question["levels"], np.uint8)
    return Block(times, levels, question["now"])


class PinSession(DecoderSession):
    """Follows one decoder that reads the pins itself."""

    def __init__(self, board: Board, clock: Clock, wiring: Wiring) -> None:
        self._chip, self._bits = board.devices[0].chip, wiring.pins
        # Ringing is taken out here and not by the reader, since the bits' labels need clean edges.
        self._widths, mask = dict(wiring.ringing), (1 << len(wiring.pins)) - 1
        self._filter = GlitchFilter(wiring.pins, self._widths, mask) if self._widths else None
        self._reader = BusReader(replace(wiring, ringing=()), clock)
        self._bus = bus = self._reader.bus
        # Frames must not wait for the side pins, so those are followed apart.
        self._sides = [SidePin(watcher, clock) for watcher in bus.watchers.values()]
        self._watchers, bus.watchers = bus.watchers, {}
        super().__init__(bus, board, clock)
        self._level: int | None = None
        none: Ticks = np.zeros(0, np.int64)
        self._edges = [none, none]  # the clock's falls and rises since the last frame
        self._latched = 0  # when the latch last rose
        self._period: int | None = None
        self._longest_frame = self._unlatched_until = 0
        self._silences: list[int] = []  # when to check again, if no further frame has come

    def answer(self, question: PinQuestion) -> Answer:
        block, last = block_of(question), question["last"]
        wakes: list[int | None] = []
        if self._filter is not None:
            if len(block.times):  # the last edges wait until it is clear that they will stay
                wakes.append(block.end + max(self._widths.values()) + 1)
            block = self._filter.filter(block, final=last)
        now = block.end
        self._note_edges(block)
        self._reader.feed(block)
        wakes.append(self._end_open_latch(block))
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
        wakes.append(self._look_for_unlatched(now))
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

    def _side_notes(self, side: SidePin, block: Block, last: bool) -> list[Annotation]:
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
        self._longest_frame = max(self._longest_frame, event.item.end - event.item.start)
        self._review.suspected = []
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
        if self._filter is not None:
            self._bus.glitches, self._bus.glitch_widths = self._filter.found, self._widths
        notes = super()._check(now, final)
        self._bus.watchers = {}
        return notes

    def _look_for_unlatched(self, now: int) -> int | None:
        """Bits make no frame until they are latched, so this ends a copy of the bus to judge them.

        Returns the sample at which to look again, if they have not waited long enough yet.
        """
        rises = self._edges[_RISES]
        if "latch" not in self._bits or self._high("latch") or len(rises) < len(self._chip.outputs):
            return None
        if rises[-1] <= self._unlatched_until or not self._schedule.can_afford():
            return None
        due = int(rises[-1]) + max(2 * self._longest_frame + 1, ticks_in(_UNLATCHED, self._clock))
        if now < due:
            return due
        self._unlatched_until = int(rises[-1])
        self._schedule.spend()
        analyser = Analyser([deepcopy(self._reader).finish()], self._board, self._clock)
        analyser.finish(now)
        self._review.suspected = [f for t in analyser.timelines for f in check_pending(t, now)]
        if self._review.suspected:
            self._latest = int(rises[0]), int(rises[-1])
            self._check_due = self._look_ahead = True
        return None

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
            if len(periods := np.diff(self._edges[_RISES][-_CLOCKS_TIMED:])):
                self._period = int(median(periods))

    def _idle_clock_ticks(self) -> int:
        return int(_IDLE_PERIODS * (self._period or 0)) + 1

    def _end_open_latch(self, block: Block) -> int | None:
        """Ends a frame whose latch has stayed high, once the clock has stopped.

        Returns the sample at which to try again, if it is too early to tell.
        """
        frames = self._bus.messages
        done = frames[-1].end if frames else 0
        rises = self._edges[_RISES][self._edges[_RISES].searchsorted(done, "right") :]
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
        """For each pin, how long it may rest low and high before the decoder must ask again."""
        quiet: dict[str, list[int | None]] = {
            "cs": [None, 0],
            "latch": [0, self._idle_clock_ticks()],
            "clk": [None, None],
        }
        if "latch" in self._bits:
            unlatched = ticks_in(_UNLATCHED, self._clock)
            quiet["clk"][1] = self._idle_clock_ticks() if self._high("latch") else unlatched
        quiet |= {side.watcher.role: [side.quiet, side.quiet] for side in self._sides}
        return [quiet.get(role, [None, None]) for role in self._bits]

    def _cells(self, frame: Message | PinChange, falling: bool) -> Cells:
        """Each bit runs from the edge that samples it to the next."""
        edges = self._edges[_FALLS if falling else _RISES]
        starts = edges[edges.searchsorted(frame.start) : edges.searchsorted(frame.end, "right")]
        self._edges = [each[each.searchsorted(frame.end, "right") :] for each in self._edges]
        if len(starts) < 2:
            return Cells(starts.tolist(), [frame.end] * len(starts))
        width = int(np.diff(starts).min())
        ends = np.minimum(np.append(starts[1:], starts[-1] + width), starts + 2 * width)
        return Cells(starts.tolist(), ends.tolist())
