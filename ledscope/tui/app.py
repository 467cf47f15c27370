"""The application. It draws its first frame before it imports the analysis or reads the file."""

import os
import shlex
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from textual.app import App, SystemCommand
from textual.binding import Binding, BindingType
from textual.screen import Screen

from ledscope.errors import LedscopeError
from ledscope.tui.splash import Splash
from ledscope.tui.state.jobs import Job
from ledscope.tui.state.source import Source
from ledscope.tui.theme import DARK, LIGHT, MONO, THEMES

if TYPE_CHECKING:
    from ledscope.tui.state.scene import Scene
    from ledscope.tui.workspace import Workspace


class Viewer(App[Exception]):
    """`run` returns the error that kept the capture from opening, if there was one."""

    TITLE = "ledscope"
    CSS_PATH = Path(__file__).with_name("viewer.tcss")
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+c", "quit", priority=True)]

    def __init__(
        self, path: str, source: Source, at: str | None = None, light: bool = False
    ) -> None:
        # Without the terminal's own colours, Textual would answer NO_COLOR with greys.
        super().__init__(ansi_color="NO_COLOR" in os.environ or None)
        self.path, self.source, self._at = path, source, at
        self.workspace: Workspace | None = None
        self.loading: Job | None = None
        for theme in THEMES:
            self.register_theme(theme)
        self.theme = MONO if self.no_color else LIGHT if light else DARK

    def on_mount(self) -> None:
        self._load(self.source)

    def on_unmount(self) -> None:
        if self.loading is not None:
            self.loading.cancelled = True

    def _post(self, call: Callable[[], object]) -> None:
        with suppress(RuntimeError):  # the application has closed
            self.call_later(call)

    def _load(self, source: Source) -> None:
        def work(job: Job) -> "Scene":
            from ledscope.tui.state.loading import load

            return load(self.path, source, self._at, job)

        self.loading = job = Job("Opening")
        splash = Splash(self.path, job)
        self.push_screen(splash)
        splash.call_after_refresh(job.start, self._post, work, partial(self._loaded, source))

    def _loaded(self, source: Source, result: "Scene | Exception") -> None:
        from ledscope.tui.state.session import Session
        from ledscope.tui.workspace import Workspace

        self.loading, earlier = None, self.workspace
        if isinstance(result, Exception):
            if earlier is None or not isinstance(result, LedscopeError | OSError):
                self.exit(result)
            else:
                self.pop_screen()
                self.call_later(self.action_assign, source, str(result))
            return
        result.rgb &= self.theme != MONO  # without colour, a group would hide a dead output
        session = Session(result, self._post)
        if earlier is not None:
            view = earlier.session.scene.view
            result.view.frame(view.start, view.span)
            result.view.go(view.cursor)
            words = [w for pin in source.pins for w in ("--pin", pin)]
            words += [w for device in source.devices for w in ("--device", device)]
            session.notice = f"Next time: {shlex.join(words)}" if words else session.notice
        while len(self.screen_stack) > 1:
            self.pop_screen()
        self.source, self.workspace = source, Workspace(session)
        self.push_screen(self.workspace)

    async def action_assign(self, tried: Source | None = None, problem: str = "") -> None:
        from ledscope.tui.forms import AssignForm

        def take(source: Source) -> None:
            self.call_later(self._load, source)  # once the form has closed

        if self.workspace is not None:
            scene = self.workspace.session.scene
            await self.push_screen(AssignForm(scene, tried or self.source, take, problem))

    def action_switch_theme(self) -> None:
        if self.theme != MONO:
            self.theme = LIGHT if self.theme == DARK else DARK

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "command_palette" or self.screen is self.workspace

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        from ledscope.tui.actions import ACTIONS
        from ledscope.tui.state.session import PANES

        workspace = self.workspace
        if workspace is None:
            return
        for action in ACTIONS.values():
            if action.name != "commands":
                for way, _, words in action.ways:
                    run = partial(workspace.action_do, action.name, way)
                    yield SystemCommand(words, action.shown.replace("[", r"\["), run)
        for name, pane in workspace.panes.items():
            run = partial(workspace.action_do, "show", PANES.index(name))
            yield SystemCommand(f"Show {pane.title}", str(PANES.index(name) + 1), run)
