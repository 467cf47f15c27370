"""The screen with the panes: which shows where, and what the actions do to it."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, ClassVar, TypeVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.geometry import Region
from textual.screen import Screen

from ledscope.errors import LedscopeError
from ledscope.tui import pages
from ledscope.tui.actions import ACTIONS, PANES, help_lines
from ledscope.tui.bars import Footer, StatusBar
from ledscope.tui.dialogs import Page, Prompt
from ledscope.tui.feeds import EventFeed, Feed
from ledscope.tui.forms import FilterForm
from ledscope.tui.jobs import Job
from ledscope.tui.layout import Slot, arrange
from ledscope.tui.panes.base import Pane
from ledscope.tui.panes.findings import FindingsPane
from ledscope.tui.panes.history import HistoryPane
from ledscope.tui.panes.leds import LedsPane
from ledscope.tui.panes.lists import BusPane, EventsPane
from ledscope.tui.panes.registers import RegistersPane
from ledscope.tui.panes.timed import GUTTER
from ledscope.tui.panes.timeline import TimelinePane
from ledscope.tui.panes.why import WhyPane
from ledscope.tui.scene import Filter, Nowhere, Scene
from ledscope.tui.surface import Surface
from ledscope.tui.theme import MONO
from ledscope.units import show_count

if TYPE_CHECKING:
    from ledscope.tui.app import Viewer

T = TypeVar("T")
_FRAME = 1 / 25  # seconds
_NO_CHIP = "No LED driver was found: press a to assign pins and chips"


def _bindings() -> Iterator[Binding]:
    """With priority, a key is acted on before the next is read, so typing ahead is safe."""
    for action in ACTIONS.values():
        for way, keys, words in action.ways:
            yield Binding(keys, f"do('{action.name}', {way})", words, priority=True)
    for number, name in enumerate(PANES, 1):
        yield Binding(str(number), f"pane('{name}')", priority=True)


class Workspace(Screen[None]):
    DEFAULT_CSS = "Workspace { overflow: hidden hidden; }"
    BINDINGS: ClassVar[list[BindingType]] = list(_bindings())

    def __init__(self, viewer: "Viewer", scene: Scene, notice: str = "") -> None:
        super().__init__()
        self.viewer: Viewer = viewer
        self.scene: Scene = scene
        scene.rgb &= viewer.theme != MONO  # without colour, a group would hide a dead output
        kinds: list[type[Pane]] = [TimelinePane, BusPane, FindingsPane]
        if scene.devices:
            kinds[1:1] = [HistoryPane, LedsPane, WhyPane, RegistersPane, EventsPane]
        self.panes = {kind.title.lower(): kind(self) for kind in kinds}
        self._recent = ["leds" if scene.devices else "bus"]  # the latest shown comes first
        self.active: Pane = self.panes[self._recent[0]]
        self.maximised = False
        self.job: Job | None = None
        self.sought = ""
        analysis = scene.analysis
        self.notice = notice or _NO_CHIP * (not scene.devices)
        if analysis.warnings:
            self.notice = f"Warning (press i for all): {analysis.warnings[0]}"
        elif not self.notice and analysis.notes:
            self.notice = f"Press i for {show_count(len(analysis.notes), 'note')}"
        self._slots: list[Slot] = []
        self._arranged: object = None
        self._due = False
        self._last_frame = 0.0

    def compose(self) -> ComposeResult:
        yield StatusBar(self, "status")
        yield from self.panes.values()
        yield Footer(self, "footer")

    def on_mount(self) -> None:
        self._timer = self.set_interval(_FRAME, self._frame, pause=True)
        self._arrange()

    def on_unmount(self) -> None:
        self._stop_job()

    def on_resize(self) -> None:
        self.changed()

    # Drawing.

    def changed(self) -> None:
        """Asks for a redraw. Keys that are already waiting are taken first."""
        if not self._due:
            self._due = True
            self.call_later(self._redraw)

    def _redraw(self) -> None:
        self._due = False
        self._arrange()
        for surface in self.children:
            if isinstance(surface, Surface):
                surface.redraw()
        if not (self.scene.playing or self.job):
            self._last_frame = 0.0
            self._timer.pause()
        elif not self._last_frame:
            self._last_frame = time.monotonic()
            self._timer.resume()

    def _frame(self) -> None:
        now = time.monotonic()
        if self.scene.playing and self._last_frame and self.is_active:
            self.scene.play(now - self._last_frame)
        self._last_frame = self._last_frame and now
        self.changed()

    def _arrange(self) -> None:
        width, height = self.app.size
        scene = self.scene
        basis = (
            width,
            height,
            self.maximised,
            scene.rgb,
            scene.device.timeline if scene.devices else 0,
        )
        if basis != self._arranged:
            self._arranged, area = basis, Region(0, 1, width, max(0, height - 2))
            self._slots = [Slot(tuple(self.panes), area)]
            if not self.maximised:
                self._slots = arrange(
                    area, list(self.panes), lambda name, *room: self.panes[name].wants(*room)
                )
        for names, region in self._slots:
            shown = next((name for name in self._recent if name in names), names[0])
            for name in names:
                pane = self.panes[name]
                pane.tabs, pane.display = names, name == shown
                pane.styles.offset = region.offset
                pane.styles.width, pane.styles.height = region.size

    # Panes.

    def number(self, name: str) -> int:
        return PANES.index(name) + 1

    def show(self, name: str) -> None:
        if name not in self.panes:
            raise Nowhere(_NO_CHIP)
        self._recent = list(dict.fromkeys([name, *self._recent]))
        self.active = self.panes[name]

    def reveal(self, name: str) -> None:
        """Brings a pane to the front, unless that would hide the active one."""
        if name not in self.active.tabs:
            self._recent = list(dict.fromkeys([name, *self._recent]))

    def cycle(self, way: int) -> None:
        names = list(self.panes)
        self.show(names[(names.index(self.active.title.lower()) + way) % len(names)])

    def toggle_maximised(self) -> None:
        self.maximised = not self.maximised

    # Actions.

    def _attempt(self, act: Callable[[], object]) -> None:
        self.notice = ""
        try:
            act()
        except Nowhere as reason:
            self.notice = str(reason)
        self.changed()

    async def action_do(self, name: str, way: int) -> None:
        self.do(name, way)
        await self.viewer.opened()

    def do(self, name: str, way: int) -> None:
        self._attempt(partial(ACTIONS[name].run, self, way))

    def action_pane(self, name: str) -> None:
        self._attempt(partial(self.show, name))

    @property
    def feed(self) -> Feed:
        """What stepping and searching go through."""
        raw = not self.scene.devices or isinstance(self.active, BusPane)
        return self.scene.messages if raw else self.scene.events

    def _need_chip(self) -> None:
        if not self.scene.devices:
            raise Nowhere(_NO_CHIP)

    def nudge(self, steps: int) -> None:
        pane = self.active if self.maximised else self.panes["timeline"]
        self.scene.nudge(steps, pane.size.width - GUTTER - 1)

    def step_finding(self, way: int) -> None:
        self.scene.step_finding(way)
        if not self.panes["findings"].display:
            finding = self.scene.analysis.findings[self.scene.finding]
            self.notice = f"{finding.code}: {finding.message}"

    def toggle_rgb(self) -> None:
        self._need_chip()
        self.scene.rgb = not self.scene.rgb

    def toggle_squeezed(self) -> None:
        self.scene.squeezed = not self.scene.squeezed

    def clear(self) -> None:
        """One thing at a time, the most pressing first."""
        scene = self.scene
        if self.job:
            self._stop_job()
        elif scene.playing:
            scene.playing = False
        elif self.maximised:
            self.maximised = False
        elif self.sought:
            self.sought = ""
        elif any(scene.filter):
            self._list_events(Filter(), scene.folded)
        else:
            scene.marker = None

    def open_help(self) -> None:
        self.viewer.open(Page("Keys", help_lines))

    def open_info(self) -> None:
        self.viewer.open(Page("The capture", partial(pages.info, self.scene.analysis)))

    def ask_time(self) -> None:
        scene = self.scene

        def go(words: str) -> None:
            # A capture may start before zero, so a step back is not a bare minus.
            sign = {"+": 1, "<": -1}.get(words[0], 0)
            if not sign:
                scene.go(scene.analysis.tick(words))
            else:
                seconds = scene.analysis.seconds(words[1:])
                scene.go(scene.cursor + sign * scene.clock.ticks(seconds))
            self.changed()

        like = "12.5ms; +40us goes on and <40us back" if scene.clock.timed else "120, +5 or <5"
        advice = f"From {scene.show(scene.first)} to {scene.show(scene.end)}. Like {like}."
        self.viewer.open(Prompt("Go to", advice, go))

    # Work that may take a while.

    def _stop_job(self) -> None:
        if self.job is not None:
            self.job.cancelled, self.job = True, None

    def _start(self, factor: str, work: Callable[[Job], T], then: Callable[[T], None]) -> None:
        def done(result: T | Exception) -> None:
            self.job = None
            if isinstance(result, LedscopeError):
                self.notice = str(result)
            elif isinstance(result, Exception):
                raise result
            else:
                then(result)
            self.changed()

        self._stop_job()
        self.job = Job(factor)
        self.job.start(self.app, work, done)
        self.changed()

    def ask_search(self) -> None:
        def take(words: str) -> None:
            self.sought = words
            self.search(1)

        advice = "Words as the list shows them, in any case. Then n finds the next."
        self.viewer.open(Prompt(f"Search the {self.feed.noun}s", advice, take))

    def search(self, way: int) -> None:
        if not self.sought:
            self.ask_search()
            return
        feed, wanted = self.feed, self.sought
        origin, factor = feed.at(self.scene.cursor), f"Searching for '{wanted}'"
        origin = max(origin, 0) if way < 0 else origin

        def found(place: int | None) -> None:
            if place is None:
                self.notice = f"No {feed.noun} has '{wanted}'"
                return
            if (place - origin) * way <= 0:
                self.notice = f"Went round to the {'start' if way > 0 else 'end'}"
            if (first := int(feed.rows[feed.row_of(place)])) in feed.repeats:
                feed.unfold(first)
            self.scene.pick(feed, place)
            self.show("events" if isinstance(feed, EventFeed) else "bus")

        def work(job: Job) -> int | None:
            return feed.search(wanted, origin, way, partial(job.report, factor))

        self._start(factor, work, found)

    def ask_filter(self) -> None:
        self._need_chip()

        def take(wanted: Filter) -> None:
            self.show("events")
            self._list_events(wanted, self.scene.folded)

        self.viewer.open(FilterForm(self.scene, take))

    def toggle_folds(self) -> None:
        self._need_chip()
        self._list_events(self.scene.filter, not self.scene.folded)

    def _list_events(self, wanted: Filter, fold: bool) -> None:
        scene = self.scene

        def listed(feed: EventFeed) -> None:
            if fold != scene.folded:
                self.notice = "Repeats are folded" if fold else "Every repeat is listed"
            scene.events, scene.filter, scene.folded = feed, wanted, fold

        self._start("Listing the events", lambda job: scene.make_events(wanted, fold), listed)
