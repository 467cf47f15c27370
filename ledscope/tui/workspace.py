"""The screen with the panes. It passes keys to the session, redraws, and opens the dialogs."""

import time
from collections.abc import Iterator
from functools import partial
from typing import ClassVar

from textual.app import ComposeResult, SystemCommand
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.screen import Screen

from ledscope.tui import pages
from ledscope.tui.actions import ACTIONS, help_lines
from ledscope.tui.bars import KeyBar, StatusBar
from ledscope.tui.dialogs import Prompt, TextDialog
from ledscope.tui.forms import FilterForm
from ledscope.tui.layout import Slot, choose_layout, compose_layout
from ledscope.tui.panes.base import Pane
from ledscope.tui.panes.timed import GUTTER
from ledscope.tui.state import steps
from ledscope.tui.state.feeds import Filter
from ledscope.tui.state.session import PANES, Session
from ledscope.tui.surface import Surface

_FRAME = 1 / 25  # seconds
_PROGRESS = 1 / 4  # seconds between redraws that only show how far some work has come


def _bindings() -> Iterator[Binding]:
    """With priority, a key is acted on before the next is read, so typing ahead is safe."""
    for action in ACTIONS.values():
        for way, keys, words in action.ways:
            yield Binding(keys, f"do('{action.name}', {way})", words, priority=True)
    for number in range(len(PANES)):
        yield Binding(str(number + 1), f"do('show', {number})", priority=True)


class Workspace(Screen[None]):
    BINDINGS: ClassVar[list[BindingType]] = list(_bindings())
    ALLOW_IN_MAXIMIZED_VIEW = "StatusBar, KeyBar"
    ESCAPE_TO_MINIMIZE = False
    AUTO_FOCUS = ""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session, session.changed = session, self.changed
        self.panes: dict[str, Pane] = {}
        self._body = Vertical()
        self._slots: list[Slot] = []
        self._bars: list[Surface] = [StatusBar(session, "status"), KeyBar(session, "footer")]
        self._scene = session.scene
        self._sized_for: object = None
        self._due = False
        self._last_frame = 0.0  # when the timer last ticked; 0 while it is paused
        self._progress_shown = 0.0

    def compose(self) -> ComposeResult:
        yield from (*self._bars, self._body)

    async def on_mount(self) -> None:
        self._timer = self.set_interval(_FRAME, self._frame, pause=True)
        await self._arrange()

    def on_unmount(self) -> None:
        self.session.stop_job()

    def on_resize(self) -> None:
        self.changed()

    # Drawing.

    def changed(self) -> None:
        """Asks for a redraw. Keys that are already waiting are taken first."""
        if not self._due:
            self._due = True
            self.call_later(self._redraw)

    async def _redraw(self) -> None:
        self._due, session = False, self.session
        await self._arrange()
        shown = [self.active] if session.maximised else self.panes.values()
        for surface in (*self._bars, *shown):
            surface.redraw()
        if not (session.scene.playback.playing or session.job or session.reading):
            self._last_frame = 0.0
            self._timer.pause()
        elif not self._last_frame:
            self._last_frame = time.monotonic()
            self._timer.resume()

    def _frame(self) -> None:
        now, playback = time.monotonic(), self.session.scene.playback
        if playback.playing and self._last_frame and self.is_active:
            playback.advance(now - self._last_frame)
            self.changed()
        elif now - self._progress_shown >= _PROGRESS:
            self._progress_shown = now
            for bar in self._bars:
                bar.redraw()
        if self._last_frame:
            self._last_frame = now

    async def _arrange(self) -> None:
        session, scene, body = self.session, self.session.scene, self._body
        if not body.has_class(layout := choose_layout(self.app.size, bool(scene.devices))):
            self.minimize()
            async with body.batch():
                await body.remove_children()
                await body.set_classes(layout).mount_all(compose_layout(layout, session))
            self.panes = {str(pane.id): pane for pane in body.query(Pane)}
            self._slots = list(body.query(Slot))
        for slot in self._slots:
            slot.follow_session()
        self.maximized = self.active if session.maximised else None
        if scene is not self._scene:
            self._scene = scene
            for pane in self.panes.values():
                pane.forget()
        # The heights that the panes want depend on these.
        chip = scene.devices and (scene.device.description, len(scene.devices))
        sized_for = scene.rgb, scene.squeezed, chip, len(scene.findings), len(scene.analysis.buses)
        if sized_for != self._sized_for:
            self._sized_for = sized_for
            for pane in self.panes.values():
                pane.refresh(layout=True)

    @property
    def active(self) -> Pane:
        return self.panes[self.session.active]

    # Actions. Those that need no widget are the session's.

    async def action_do(self, name: str, way: int) -> None:
        session = self.session
        session.notice = ""
        axis = self.active if session.maximised else self.panes["timeline"]
        session.scene.view.columns = max(1, axis.size.width - GUTTER - 1)
        run = ACTIONS[name].run if name in ACTIONS else f"{name}({{way}})"
        try:
            if isinstance(run, str):
                await self.app.run_action(run.format(way=way), self)
            else:
                run(session, way)
        except steps.NoTargetError as reason:
            session.notice = str(reason)
        self.changed()

    def commands(self) -> Iterator[SystemCommand]:
        """For the command palette."""
        for action in (each for each in ACTIONS.values() if each.name != "commands"):
            for way, _, words in action.ways:
                run = partial(self.action_do, action.name, way)
                yield SystemCommand(words, action.shown.replace("[", r"\["), run)
        for name, pane in self.panes.items():
            run = partial(self.action_do, "show", PANES.index(name))
            yield SystemCommand(f"Show {pane.title}", str(PANES.index(name) + 1), run)

    def action_show(self, number: int) -> None:
        self.session.show(PANES[number])

    def action_move(self, rows: int) -> None:
        self.active.move(rows)

    def action_page(self, way: int) -> None:
        self.active.move(way * max(2, self.active.page - 1))

    def action_enter(self) -> None:
        self.active.enter()

    def action_finding(self, way: int) -> None:
        scene = self.session.scene
        steps.to_finding(scene, way)
        if not self.panes["findings"].region:
            number = scene.selected.finding
            finding = scene.findings.all[number]
            which = scene.findings.occurrence(number, scene.view.cursor)
            self.session.notice = f"{finding.code} {which}".rstrip() + f": {finding.message}"

    # Each dialog is awaited, so that it gets the keys that were typed ahead.

    async def action_help(self) -> None:
        await self.app.push_screen(TextDialog("Keys", help_lines))

    async def action_info(self) -> None:
        lines = partial(pages.info, self.session.scene.analysis)
        await self.app.push_screen(TextDialog("The capture", lines))

    async def action_ask_time(self) -> None:
        def go(typed: str) -> None:
            steps.to_time(self.session.scene, typed)
            self.changed()

        view = self.session.scene.view
        first, end = map(view.clock.show_tick, (view.first, view.end))
        like = "12.5ms; +40us goes on and <40us back" if view.clock.timed else "120, +5 or <5"
        await self.app.push_screen(Prompt("Go to", f"From {first} to {end}. Like {like}.", go))

    async def action_ask_search(self) -> None:
        heading = f"Search the {self.session.feed.noun}s"
        advice = "Words as the list shows them, in any case. Then n finds the next."
        await self.app.push_screen(Prompt(heading, advice, self.session.search))

    async def action_match(self, way: int) -> None:
        if self.session.sought:
            self.session.search(self.session.sought, way)
        else:
            await self.action_ask_search()

    async def action_ask_filter(self) -> None:
        def take(wanted: Filter) -> None:
            self.session.show("events")
            self.session.list_events(wanted, self.session.scene.events.folded)

        self.session.need_chip()
        await self.app.push_screen(FilterForm(self.session.scene, take))
