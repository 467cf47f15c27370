"""The status bar above the panes, and the footer below them."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from textual import events

from ledscope.report.page import SEVERITY_COLOURS, Line, Span, bold, dim
from ledscope.report.text import severity_counts
from ledscope.tui.actions import ACTIONS
from ledscope.tui.axis import show_span
from ledscope.tui.canvas import Canvas, Ink, line_width, width_of
from ledscope.tui.surface import Spot, Surface
from ledscope.tui.theme import SEVERITY_MARKS
from ledscope.units import show_hertz

if TYPE_CHECKING:
    from ledscope.tui.workspace import Workspace

# Hints that use an action's key for something more particular than its name says.
_ALIASES = {
    "output": ("select", "LED"),
    "jump": ("open", "jump"),
    "why": ("open", "why"),
    "squeeze": ("squeeze", "fit all"),
}
_ALWAYS = ("help", "quit")


class Bar(Surface):
    DEFAULT_CSS = "Bar { height: 1; }"

    def __init__(self, workspace: "Workspace", id: str) -> None:
        super().__init__(id)
        self.workspace = workspace

    def button(self, canvas: Canvas, x: int, line: Line, action: str) -> int:
        stop = canvas.line(x, 0, line)
        self.spots.append(Spot(x, stop, 0, partial(self.workspace.do, action, 1)))
        return stop

    def on_click(self, event: events.Click) -> None:
        if spot := self.spot_at(event):
            spot.act()


class StatusBar(Bar):
    DEFAULT_CSS = "StatusBar { dock: top; }"

    def _measure(self) -> Line:
        scene = self.workspace.scene
        if scene.marker is None:
            return []
        ticks = scene.cursor - scene.marker
        words = f"▽ Δ {show_span(scene.clock, ticks)}"
        if ticks and scene.clock.timed:
            words += f" ({show_hertz(1 / scene.clock.seconds(abs(ticks)))})"
        return [Span(words, "cyan")]

    def _tally(self, brief: bool) -> Line:
        line: list[Span] = []
        for level, count, words in severity_counts(self.workspace.scene.analysis.findings):
            words = f" {SEVERITY_MARKS[level]} {count if brief else words} "
            line.append(Span(words, SEVERITY_COLOURS[level]))
        return line or [Span(" ✓ " if brief else " ✓ no findings ", "green")]

    def draw(self, canvas: Canvas) -> None:
        scene = self.workspace.scene
        speed = f"{scene.speed:g}" if scene.speed >= 0.1 else f"1/{1 / scene.speed:,.0f}"
        playing = Span(f"▶ {speed}x", "green", True) if scene.playing else dim(f"‖ {speed}x")
        times = max(len(scene.show(scene.first)), len(scene.show(scene.end)))
        parts: list[tuple[Line, str]] = [
            ([Span(f"▼ {scene.show(scene.cursor):>{times}}", "accent", True)], "go"),
            ([playing], "play"),
            (self._measure(), "fit"),
        ]
        name = Path(scene.analysis.name).name
        used = sum(line_width(line) + 2 for line, _ in parts if line) + 2
        tally = self._tally(False)
        if used + width_of(name) + line_width(tally) > canvas.width:
            tally = self._tally(True)
        right = canvas.width - line_width(tally)
        x = canvas.line(1, 0, [bold(name)], max(9, right - used + 1))
        self.spots.append(Spot(0, x, 0, partial(self.workspace.do, "info", 1)))
        for line, action in parts:
            x = self.button(canvas, x + 2, line, action) if line else x
        if x <= right:
            canvas.line(right, 0, tally)
            self.spots.append(Spot(right, canvas.width, 0, self._show_findings))
        canvas.tint(0, canvas.width, 0, "bar")

    def _show_findings(self) -> None:
        self.workspace.show("findings")
        self.workspace.changed()


class Footer(Bar):
    """The keys that matter most in the active pane, or else what is going on."""

    DEFAULT_CSS = "Footer { dock: bottom; }"

    def _hint(self, name: str) -> tuple[Line, str]:
        action, words = _ALIASES.get(name, (name, name))
        both = ACTIONS[action].shown.split()
        keys = "/".join(reversed(both)) if both[0].isalpha() else "".join(both)
        return [Span(keys, "accent", True), f" {'RGB' if words == 'rgb' else words}"], action

    def draw(self, canvas: Canvas) -> None:
        workspace, scene = self.workspace, self.workspace.scene
        closing = [self._hint(name) for name in _ALWAYS]
        x = right = max(0, canvas.width - sum(line_width(line) + 2 for line, _ in closing))
        for line, action in closing:
            x = self.button(canvas, x + 1, line, action) + 1
        if job := workspace.job:
            share = "" if job.share is None else f" {job.share:.0%}"
            canvas.put(1, 0, f"{job.factor}{share}  Esc stops", Ink("accent"), right)
        else:
            names = ["move", *["assign"] * (not scene.devices), "zoom", "event", "play", "pane"]
            names += [*workspace.active.hints, "finding", "update", "go", "search"]
            x = canvas.put(1, 0, workspace.notice, Ink("yellow", bold=True), right)
            x += 3 * bool(workspace.notice)
            for name in dict.fromkeys([*names, "marker", "maximise", "commands"]):
                line, action = self._hint(name)
                if x + line_width(line) < right and (name != "chip" or len(scene.devices) > 1):
                    x = self.button(canvas, x, line, action) + 2
        canvas.tint(0, canvas.width, 0, "bar")
