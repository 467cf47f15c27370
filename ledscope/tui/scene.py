"""What every pane draws from: the analysis, the time cursor and what is selected."""

from bisect import bisect_left, bisect_right
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ledscope.analysis.devices import Device, DeviceState
from ledscope.analysis.events import Events
from ledscope.analysis.result import Analysis
from ledscope.analysis.timeline import Timeline
from ledscope.analysis.why import Why, explain
from ledscope.capture.base import Ticks
from ledscope.chipkit.chip import AnyModel
from ledscope.chipkit.events import UPDATE
from ledscope.findings import Finding
from ledscope.tui.axis import Axis
from ledscope.tui.edges import Track
from ledscope.tui.feeds import EventFeed, Feed, MessageFeed
from ledscope.tui.glow import GlowTrace

SPEEDS = (1e-6, 1e-5, 1e-4, 0.001, 0.01, 0.1, 0.25, 0.5, 1, 2, 5, 10, 100, 1000)
_CLOSEST = 16  # samples across the window
_UNTIMED_PLAY = 10  # seconds that a capture without times takes at normal speed


class Nowhere(Exception):
    """A move that has nothing to move to. Its words are for the user."""


class Filter(NamedTuple):
    """Empty parts let everything through."""

    device: str = ""
    register: str = ""
    output: str = ""
    kind: str = ""

    def apply(self, analysis: Analysis) -> Events:
        return analysis.events.select(
            devices=analysis.find_devices(self.device) if self.device else None,
            register=self.register or None,
            output=self.output or None,
            kinds=[self.kind] if self.kind else [],
        )


class Scene:
    def __init__(
        self, analysis: Analysis, tracks: dict[int, Track], traces: list[GlowTrace]
    ) -> None:
        self.analysis, self.tracks, self.traces = analysis, tracks, traces
        self.clock, self.devices = analysis.clock, analysis.devices
        self.first, self.end = analysis.first_tick, analysis.end_tick
        self.start, self.span = self.first, self.whole
        self.cursor = self.end
        self.marker: int | None = None
        self.speed: float = 1
        self.playing = False
        self._owed = 0.0  # the part of a tick that slow play has not yet moved

        # The bus's own lines first, and those that never change last.
        self.channels = sorted(
            analysis.channels, key=lambda c: (not analysis.roles(c.bit), not tracks[c.bit].count)
        )
        self.channel = self.chip = self.output = self.finding = 0
        self.rgb = self._declared = any(device.rgb for device in self.devices)
        self.squeezed = len(self.devices) > 1
        self.filter, self.folded = Filter(), True
        self.events = self.make_events(self.filter, self.folded)
        self.messages = MessageFeed(analysis)
        self._updates = np.sort(self.events.ends[self.events.kinds & UPDATE != 0])
        self.finding_ticks = [self._inside(self.clock.ticks(f.time)) for f in analysis.findings]
        self._visits = list(map(self._visit_tick, analysis.findings, self.finding_ticks))
        self._model = lru_cache(maxsize=len(analysis.timelines))(Timeline.at)
        self._state = lru_cache(maxsize=len(self.devices))(self._make_state)
        self._lamps = cache(self._make_lamps)
        self._why = lru_cache(maxsize=1)(explain)

    def _visit_tick(self, finding: Finding, tick: int) -> int:
        """What an event did to some outputs shows only once it has ended."""
        place = self.events.at(tick)
        if finding.outputs and place >= 0 and self.events.starts[place] == tick:
            return int(self.events.ends[place])
        return tick

    def make_events(self, wanted: Filter, fold: bool) -> EventFeed:
        labels = [len(timeline.label) for timeline in self.analysis.timelines]
        return EventFeed(wanted.apply(self.analysis), max(labels) if len(labels) > 1 else 0, fold)

    # The state at the cursor.

    @property
    def device(self) -> Device:
        return self.devices[self.chip]

    def _make_state(self, device: Device, tick: int) -> DeviceState:
        model: AnyModel = self._model(device.timeline, tick)
        return device.state_at(tick, model)

    def state(self, device: Device | None = None) -> DeviceState:
        return self._state(device or self.device, self.cursor)

    def why(self) -> Why:
        return self._why(self.state(), self.output)

    def _groups(self, device: Device) -> dict[str, tuple[int, int, int]]:
        """Where no device declares RGB groups, every three outputs make one."""
        return device.rgb if self._declared else device.description.triples

    def lamps(self, device: Device) -> list[tuple[int, ...]]:
        """What the eye takes as one light: each RGB group, then each other output."""
        return self._lamps(device, self.rgb)

    def _make_lamps(self, device: Device, rgb: bool) -> list[tuple[int, ...]]:
        groups = list(self._groups(device).values()) if rgb else []
        grouped = {index for group in groups for index in group}
        return [*groups, *((n,) for n in range(len(device.outputs)) if n not in grouped)]

    def show(self, tick: int) -> str:
        return self.clock.show_tick(tick)

    # The window and the cursor.

    @property
    def whole(self) -> int:
        return self.end - self.first + 1

    def axis(self, columns: int) -> Axis:
        return Axis(self.start, self.span, max(1, columns))

    def _inside(self, tick: int) -> int:
        return min(max(tick, self.first), self.end)

    def frame(self, start: int, span: int) -> None:
        self.span = min(max(span, _CLOSEST * self.clock.resolution), self.whole)
        self.start = min(max(start, self.first), self.end + 1 - self.span)

    def go(self, tick: int) -> None:
        """Moves the cursor, and the window if the cursor would leave it."""
        self.cursor = self._inside(tick)
        if not self.start <= self.cursor < self.start + self.span:
            self.frame(self.cursor - self.span // 2, self.span)

    def nudge(self, steps: int, columns: int) -> None:
        self.go(self.cursor + steps * max(self.clock.resolution, -(-self.span // max(1, columns))))

    def zoom(self, factor: float, about: int | None = None) -> None:
        """`about` keeps its place on the screen. Without it, the cursor is centred."""
        start, span = self.start, self.span
        self.frame(start, round(span * factor))
        if about is None:
            self.frame(self.cursor - self.span // 2, self.span)
        else:
            self.frame(about - (about - start) * self.span // span, self.span)

    def fit(self, feed: Feed) -> None:
        """Zooms to the stretch up to the marker, or else to the item at the cursor."""
        if self.marker is not None and self.marker != self.cursor:
            start, end = sorted((self.marker, self.cursor))
        elif len(feed):
            place = max(0, feed.at(self.cursor))
            start, end = int(feed.starts[place]), int(feed.ends[place])
            if not start <= self.cursor <= end:
                self.pick(feed, place)
        else:
            raise Nowhere(f"There is no {feed.noun} to zoom to: set a marker with m")
        self.frame(start, (end - start) * 9 // 8 + 2)
        self.frame((start + end + 1 - self.span) // 2, self.span)

    def toggle_marker(self) -> None:
        self.marker = None if self.marker == self.cursor else self.cursor

    def change_speed(self, way: int) -> None:
        self.speed = SPEEDS[min(max(SPEEDS.index(self.speed) + way, 0), len(SPEEDS) - 1)]

    def toggle_play(self) -> None:
        self.playing = not self.playing
        if self.playing and self.cursor == self.end:
            self.go(self.first)

    def play(self, seconds: float) -> None:
        rate = 1 / self.clock.seconds(1) if self.clock.timed else self.whole / _UNTIMED_PLAY
        ticks, self._owed = divmod(self._owed + seconds * self.speed * rate, 1)
        self.go(self.cursor + int(ticks))
        self.playing = self.cursor < self.end

    # Steps. `way` is 1 or -1.

    def pick(self, feed: Feed, place: int) -> None:
        """To an item's end, where it has taken effect."""
        feed.picked = place
        self.go(int(feed.ends[place]))
        if isinstance(feed, EventFeed):
            timeline = feed.events[place].timeline
            if self.device.timeline is not timeline:
                self.select([device.timeline for device in self.devices].index(timeline))

    def step(self, feed: Feed, way: int) -> None:
        place = feed.next(self.cursor, way)
        if place is None:
            raise _nothing(feed.noun, way)
        self.pick(feed, place)

    def _step_among(self, ticks: Ticks, way: int, noun: str) -> None:
        place = int(ticks.searchsorted(self.cursor + (way > 0))) - (way < 0)
        if not 0 <= place < len(ticks):
            raise _nothing(noun, way)
        self.go(int(ticks[place]))

    def step_update(self, way: int) -> None:
        self._step_among(self._updates, way, "update")

    def step_change(self, way: int) -> None:
        if not self.devices:
            raise _nothing("change of an output", way)
        changes = self.traces[self.chip].changes(self.output)
        self._step_among(changes, way, f"change of {self.device.outputs[self.output]}")

    def step_edge(self, way: int) -> None:
        if not self.channels:
            raise Nowhere("A transaction log has no edges")
        bit, name = self.channels[self.channel]
        tick = self.tracks[bit].next(self.cursor, way)
        if tick is None:
            raise _nothing(f"edge on {name}", way)
        self.go(tick)

    def step_finding(self, way: int) -> None:
        order = sorted((tick, number) for number, tick in enumerate(self._visits))
        here = self.cursor, self.finding
        if here not in order:
            here = self.cursor, len(order) if way < 0 else -1
        place = bisect_right(order, here) if way > 0 else bisect_left(order, here) - 1
        if not 0 <= place < len(order):
            raise _nothing("finding", way)
        self.visit(order[place][1])

    def visit(self, number: int) -> None:
        """To a finding: its time, its device and the first output that it names."""
        finding = self.analysis.findings[number]
        self.finding = number
        self.go(self._visits[number])
        for chip, device in enumerate(self.devices):
            if finding.device in (device.label, device.timeline.label):
                named = device.find_output(finding.outputs[0]) if finding.outputs else None
                self.select(chip, named)
                break

    def select(self, chip: int, output: int | None = None) -> None:
        if self.devices:
            self.chip = chip % len(self.devices)
            wanted = self.output if output is None else output
            self.output = min(wanted, len(self.device.outputs) - 1)

    def step_output(self, steps: int) -> None:
        """Runs on into the next chip."""
        if not self.devices:
            return
        chip, output = self.chip, self.output + steps
        while output < 0 and chip > 0:
            chip -= 1
            output += len(self.devices[chip].outputs)
        while output >= (count := len(self.devices[chip].outputs)) and chip + 1 < len(self.devices):
            chip, output = chip + 1, output - count
        self.select(chip, max(0, output))


def _nothing(noun: str, way: int) -> Nowhere:
    return Nowhere(f"No {'later' if way > 0 else 'earlier'} {noun}")
