"""The application. It draws its first frame before it imports the analysis or reads the file."""

import os
import shlex
import time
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
    from ledscope.tui.state.live import LiveInput
    from ledscope.tui.state.scene import Scene
    from ledscope.tui.workspace import Workspace

_LIVE_PAUSE = 0.05  # the fewest seconds between two looks at live input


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
        self,
        path: str,
        source: Source,
        at: str | None = None,
        light: bool = False,
        live: "LiveInput | None" = None,
    ) -> None:
        """With `live` input, `path` is only its name."""
        # Without the terminal's own colours, Textual would answer NO_COLOR with greys.
        super().__init__(ansi_color="NO_COLOR" in os.environ or None)
        self.path, self.source, self._at, self._live = path, source, at, live
        self.workspace: Workspace | None = None
        self.loading: Job | None = None
        self.animation_level = "none"
        depths = {"truecolor": TRUE_COLOUR, "256": 256}
        colours = 0 if self.no_color else depths.get(self.console.color_system or "", 16)
        self._use(Palette(colours, light))

    def _use(self, palette: Palette) -> None:
        self._palette = palette
        self.register_theme(palette.theme())
        self.theme = palette.name

    def on_mount(self) -> None:
        if self._live is None:
            self._load(self.source)
        else:
            self.loading = Job("Waiting for samples")
            self.push_screen(Splash(self.path, self.loading))
            self.set_timer(_LIVE_PAUSE, partial(self._follow, self._live))

    def on_unmount(self) -> None:
        if self.loading is not None:
            self.loading.cancelled = True

    def _post(self, call: Callable[[], object]) -> None:
        with suppress(RuntimeError):  # the application has closed
            self.call_later(call)

    def _follow(self, live: "LiveInput") -> None:
        """Shows what has arrived. At the input's end, all of it is read again and checked."""
        began, session = time.monotonic(), self.workspace and self.workspace.session
        if not (session and session.busy):  # a search must not see the capture grow
            problem = live.problem
            try:
                scene = live.advance()
            except LedscopeError as error:
                self.exit(error)
                return
            if scene is not None:
                self.loading = Job("● live, s stops")
                self._show(scene, "" if live.problem == problem else live.problem)
            if live.ended:
                self._load(self.source)
                return
        # At least half of the time is left for keys and redraws.
        self.set_timer(max(_LIVE_PAUSE, time.monotonic() - began), partial(self._follow, live))

    def _load(self, source: Source, reassigned: bool = False) -> None:
        earlier, live = self.workspace, self._live

        def work(job: Job) -> "Scene":
            from ledscope.tui.state.loading import load

            board = source.board()
            capture = live.recording() if live else source.open(self.path, board)
            return load(capture, board, self._at, job, None if earlier else show_opening)

        def show_opening(scene: "Scene") -> None:
            self._post(partial(self._show, scene))

        def done(result: "Scene | Exception") -> None:
            self.loading = None
            if not isinstance(result, Exception):
                if reassigned and earlier is not None:
                    result.view.continue_from(earlier.session.scene.view)
                    self.source, self.workspace = source, None
                self._show(result, _options(source) if reassigned else "")
            elif earlier is None or not isinstance(result, LedscopeError | OSError):
                self.exit(result)
            elif reassigned:
                self.pop_screen()
                self.call_later(self.action_assign, source, str(result))
            else:  # live input, which the user may yet mend by assigning pins
                self._show(earlier.session.scene, str(result))

        self.loading = job = Job("Opening")
        if earlier is None or reassigned:
            self.push_screen(splash := Splash(self.path, job))
            splash.call_after_refresh(job.start, self._post, work, done)
        else:
            earlier.session.reading = job
            job.start(self._post, work, done)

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
            self.call_later(self._load, source, reassigned=True)  # once the form has closed

        if self.workspace is None:
            return
        session = self.workspace.session
        if self.loading:
            session.notice = "Pins and chips can be assigned once the whole capture is in"
        else:
            await self.push_screen(AssignForm(session.scene, tried or self.source, take, problem))

    def action_stop_input(self) -> None:
        if self._live is not None:
            self._live.stop()

    def action_switch_theme(self) -> None:
        self._use(self._palette._replace(light=not self._palette.light))

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "command_palette" or self.screen is self.workspace

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        return self.workspace.commands() if self.workspace else ()
