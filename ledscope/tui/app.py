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
from ledscope.tui.theme import TRUE_COLOUR, Palette

if TYPE_CHECKING:
    from ledscope.tui.state.scene import Scene
    from ledscope.tui.workspace import Workspace


def _options(source: Source) -> str:
    words = [word for pin in source.pins for word in ("--pin", pin)]
    words += [word for device in source.devices for word in ("--device", device)]
    return f"Next time: {shlex.join(words)}" if words else ""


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
        depths = {"truecolor": TRUE_COLOUR, "256": 256}
        colours = 0 if self.no_color else depths.get(self.console.color_system or "", 16)
        self._use(Palette(colours, light))
        self.animation_level = "none"

    def _use(self, palette: Palette) -> None:
        self._palette = palette
        self.register_theme(palette.theme())
        self.theme = palette.name

    def on_mount(self) -> None:
        self._load(self.source)

    def on_unmount(self) -> None:
        if self.loading is not None:
            self.loading.cancelled = True

    def _post(self, call: Callable[[], object]) -> None:
        with suppress(RuntimeError):  # the application has closed
            self.call_later(call)

    def _load(self, source: Source) -> None:
        earlier = self.workspace.session.scene.view if self.workspace else None

        def show_opening(scene: "Scene") -> None:
            if earlier is None:
                self._post(partial(self._show, scene))

        def work(job: Job) -> "Scene":
            from ledscope.tui.state.loading import load

            return load(self.path, source, self._at, show_opening, job)

        def done(result: "Scene | Exception") -> None:
            self.loading = None
            if isinstance(result, LedscopeError | OSError) and earlier is not None:
                self.pop_screen()
                self.call_later(self.action_assign, source, str(result))
            elif isinstance(result, Exception):
                self.exit(result)
            elif earlier is None:
                self._show(result)
            else:
                result.view.continue_from(earlier)
                self.source, self.workspace = source, None
                self._show(result, notice=_options(source))

        self.loading = job = Job("Opening")
        splash = Splash(self.path, job)
        self.push_screen(splash)
        splash.call_after_refresh(job.start, self._post, work, done)

    def _show(self, scene: "Scene", notice: str = "") -> None:
        """Opens the panes on a scene, or gives them one that holds more of the capture."""
        from ledscope.tui.state.session import Session
        from ledscope.tui.workspace import Workspace

        scene.rgb &= not self.no_color  # without colour, a group would hide a dead output
        if self.workspace is None:
            while len(self.screen_stack) > 1:
                self.pop_screen()
            self.workspace = Workspace(Session(scene, self._post))
            self.push_screen(self.workspace)
        else:
            self.workspace.session.replace_scene(scene)
        session = self.workspace.session
        session.reading, session.notice = self.loading, notice or session.notice

    async def action_assign(self, tried: Source | None = None, problem: str = "") -> None:
        from ledscope.tui.forms import AssignForm

        def take(source: Source) -> None:
            self.call_later(self._load, source)  # once the form has closed

        if self.workspace is not None and self.loading:
            self.workspace.session.notice = "Pins and chips can be assigned once all is read"
        elif self.workspace is not None:
            scene = self.workspace.session.scene
            await self.push_screen(AssignForm(scene, tried or self.source, take, problem))

    def action_switch_theme(self) -> None:
        self._use(self._palette._replace(light=not self._palette.light))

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
