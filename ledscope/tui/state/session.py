"""What the user is doing with a scene: the active pane, a search, and the footer's notice."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

from ledscope.errors import LedscopeError
from ledscope.tui.state import steps
from ledscope.tui.state.feeds import EventFeed, Feed, Filter
from ledscope.tui.state.jobs import Job, Post
from ledscope.tui.state.scene import Scene
from ledscope.units import show_count

T = TypeVar("T")
PANES = ("timeline", "history", "leds", "why", "registers", "events", "bus", "findings")
_PANES_WITHOUT_A_CHIP = ("timeline", "bus", "findings")
_NO_CHIP = "No LED driver was found: press a to assign pins and chips"


def _opening_notice(scene: Scene) -> str:
    analysis = scene.analysis
    if analysis.warnings:
        return f"Warning (press i for all): {analysis.warnings[0]}"
    if not scene.complete:
        return ""
    if not scene.devices:
        return _NO_CHIP
    return f"Press i for {show_count(len(analysis.notes), 'note')}" if analysis.notes else ""


class Session:
    def __init__(self, scene: Scene, post: Post) -> None:
        self.scene, self._post = scene, post
        self.changed: Callable[[], None] = lambda: None  # asks for a redraw
        self.active = "leds" if scene.devices else "bus"
        self._recent = [self.active]  # the pane that was shown last comes first
        self.maximised = False
        self.job: Job | None = None
        self._started: list[Job] = []
        self.reading: Job | None = None  # what is still adding to the capture
        self.sought = ""
        self.notice = _opening_notice(scene)

    def replace_scene(self, scene: Scene) -> None:
        """Goes on with a scene that holds more of the same capture."""
        self.stop_job()
        scene.continue_from(self.scene)
        earlier, self.scene = self.scene, scene
        if bool(scene.devices) != bool(earlier.devices):
            self.show("leds" if scene.devices else "bus")
        if scene.complete:
            self.notice = _opening_notice(scene)
        self.changed()

    # Panes.

    @property
    def panes(self) -> tuple[str, ...]:
        return PANES if self.scene.devices else _PANES_WITHOUT_A_CHIP

    def front(self, tabs: tuple[str, ...]) -> str:
        """Which shows, of some panes that share a place."""
        return next((name for name in (self.active, *self._recent) if name in tabs), tabs[0])

    def reveal(self, name: str) -> None:
        """Brings a pane to the front, unless that would hide the active one."""
        self._recent = list(dict.fromkeys([self.active, name, *self._recent]))

    def show(self, name: str) -> None:
        if name not in self.panes:
            raise steps.NoTargetError(_NO_CHIP)
        self.active = name
        self.reveal(name)

    def cycle(self, way: int) -> None:
        self.show(self.panes[(self.panes.index(self.active) + way) % len(self.panes)])

    @property
    def feed(self) -> Feed:
        """What stepping and searching go through."""
        raw = not self.scene.devices or self.active == "bus"
        return self.scene.messages if raw else self.scene.events

    def step(self, way: int) -> None:
        if self.active == "findings" and len(self.scene.findings):
            steps.to_occurrence(self.scene, way)
        else:
            steps.to_item(self.scene, self.feed, way)

    # Switches.

    def need_chip(self) -> None:
        if not self.scene.devices:
            raise steps.NoTargetError(_NO_CHIP)

    def toggle_maximised(self) -> None:
        self.maximised = not self.maximised

    def toggle_rgb(self) -> None:
        self.need_chip()
        self.scene.rgb = not self.scene.rgb

    def toggle_squeezed(self) -> None:
        self.scene.squeezed = not self.scene.squeezed

    def toggle_folds(self) -> None:
        self.need_chip()
        self.list_events(self.scene.events.filter, not self.scene.events.folded)

    def clear(self) -> None:
        """Undoes one thing at a time, the most pressing first."""
        scene = self.scene
        if self.job:
            self.stop_job()
        elif scene.playback.playing:
            scene.playback.playing = False
        elif self.maximised:
            self.maximised = False
        elif self.sought:
            self.sought = ""
        elif any(scene.events.filter):
            self.list_events(Filter(), scene.events.folded)
        else:
            scene.view.marker = None

    # Work that may take a while.

    @property
    def busy(self) -> bool:
        """A job that was stopped goes on for a moment, and counts until it has ended."""
        self._started = [job for job in self._started if job.running]
        return bool(self.job or self._started)

    def stop_job(self) -> None:
        if self.job is not None:
            self.job.cancelled, self.job = True, None

    def _start(self, stage: str, work: Callable[[Job], T], then: Callable[[T], None]) -> None:
        def done(result: T | Exception) -> None:
            self.job = None
            if isinstance(result, LedscopeError):
                self.notice = str(result)
            elif isinstance(result, Exception):
                raise result
            else:
                then(result)
            self.changed()

        self.stop_job()
        self.job = Job(stage)
        self._started.append(self.job)
        self.job.start(self._post, work, done)
        self.changed()

    def search(self, wanted: str, way: int = 1) -> None:
        self.sought, feed, stage = wanted, self.feed, f"Searching for '{wanted}'"
        origin = feed.at(self.scene.view.cursor)
        origin = max(origin, 0) if way < 0 else origin

        def work(job: Job) -> int | None:
            return feed.search.nearest(wanted, origin, way, partial(job.report, stage))

        def found(place: int | None) -> None:
            if place is None:
                self.notice = f"No {feed.noun} has '{wanted}'"
                return
            if (place - origin) * way <= 0:
                self.notice = f"Went round to the {'start' if way > 0 else 'end'}"
            feed.unfold(place)
            steps.pick(self.scene, feed, place)
            self.show(feed.pane)

        self._start(stage, work, found)

    def list_events(self, wanted: Filter, folded: bool) -> None:
        scene = self.scene

        def listed(feed: EventFeed) -> None:
            if folded != scene.events.folded:
                self.notice = "Repeats are folded" if folded else "Every repeat is listed"
            scene.events = feed

        self._start("Listing events", lambda _: EventFeed(scene.analysis, wanted, folded), listed)
