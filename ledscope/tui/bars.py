"""The status bar above the panes, and the footer below them."""

from functools import partial
from pathlib import Path

from rich.cells import set_cell_size
from textual import events

from ledscope.report.findings import severity_counts
from ledscope.report.page import SEVERITY_COLOURS, Line, Span, bold, dim
from ledscope.tui.actions import ACTIONS
from ledscope.tui.canvas import Canvas, Ink, line_width, width_of
from ledscope.tui.state.axis import show_span
from ledscope.tui.state.session import PANES
from ledscope.tui.surface import Spot, Surface
from ledscope.tui.theme import SEVERITY_MARKS
from ledscope.units import printable, show_hertz

# The actions that the footer offers, in order, for as long as there is room.
_FIRST_HINTS = ("move", "zoom", "event", "play", "pane")
_PANE_HINTS = {
    "timeline": ("fit", "edge", "marker"),
    "history": ("select", "change", "rgb", "squeeze"),
    "leds": ("select", "open", "change", "chip", "rgb"),
    "why": ("change", "chip"),
    "registers": ("chip",),
    "events": ("open", "search", "filter", "fold"),
    "bus": ("open", "search"),
    "findings": ("open",),
}
_LAST_HINTS = ("finding", "update", "go", "search", "marker", "maximise", "commands")


class Bar(Surface):
    def button(self, canvas: Canvas, x: int, line: Line, action: str, way: int = 1) -> int:
        stop = canvas.line(x, 0, line)
        run = partial(self.app.call_later, self.screen.run_action, f"do('{action}', {way})")
        self.spots.append(Spot(x, stop, 0, run))
        return stop

    def on_click(self, event: events.Click) -> None:
        if spot := self.spot_at(event):
            spot.act()


class StatusBar(Bar):
    def _measure(self) -> Line:
        scene = self.session.scene
        if scene.view.marker is None:
            return []
        ticks = scene.view.cursor - scene.view.marker
        words = f"▽ Δ {show_span(scene.clock, ticks)}"
        if ticks and scene.clock.timed:
            words += f" ({show_hertz(1 / scene.clock.seconds(abs(ticks)))})"
        return [Span(words, "cyan")]

    def _tally(self, brief: bool) -> Line:
        line: list[Span] = []
        for level, count, words in severity_counts(self.session.scene.analysis.findings):
            words = f" {SEVERITY_MARKS[level]} {count if brief else words} "
            line.append(Span(words, SEVERITY_COLOURS[level]))
        if self.session.reading:
            return [*line, Span(f" {self.session.reading} ", "accent", True)]
        if not self.session.scene.complete:
            return [*line, Span(" not checked ", "yellow")]
        return line or [Span(" ✓ " if brief else " ✓ no findings ", "green")]

    def draw(self, canvas: Canvas) -> None:
        scene = self.session.scene
        speed = scene.playback.speed
        pace = f"{speed:g}x" if speed >= 0.1 else f"1/{1 / speed:,.0f}x"
        playing = Span(f"▶ {pace}", "green", True) if scene.playback.playing else dim(f"‖ {pace}")
        cursor = scene.clock.show_tick(scene.view.cursor).rjust(scene.view.time_width)
        parts: list[tuple[Line, str]] = [
            ([Span(f"▼ {cursor}", "accent", True)], "go"),
            ([playing], "play"),
            (self._measure(), "fit"),
        ]
        name = printable(Path(scene.analysis.name).name)
        used = sum(line_width(line) + 2 for line, _ in parts if line) + 2
        tally = self._tally(False)
        if used + width_of(name) + line_width(tally) > canvas.width:
            tally = self._tally(True)
        right = canvas.width - line_width(tally)
        room = max(8, right - used)
        x = self.button(canvas, 1, [bold(set_cell_size(name, min(room, width_of(name))))], "info")
        for line, action in parts:
            x = self.button(canvas, x + 2, line, action) if line else x
        if x <= right:
            self.button(canvas, right, tally, "show", PANES.index("findings"))
        canvas.tint(0, canvas.width, 0, "bar")


def _hint(name: str) -> Line:
    both = ACTIONS[name].shown.split()
    keys = "/".join(reversed(both)) if both[0].isalpha() else "".join(both)
    return [Span(keys, "accent", True), f" {name}"]


class KeyBar(Bar):
    """The keys that matter most in the active pane, or else what is going on."""

    def draw(self, canvas: Canvas) -> None:
        session, chips = self.session, len(self.session.scene.devices)
        x = right = max(0, canvas.width - line_width([*_hint("help"), *_hint("quit")]) - 4)
        for name in ("help", "quit"):
            x = self.button(canvas, x + 1, _hint(name), name) + 1
        if session.job:
            canvas.put(1, 0, f"{session.job}  Esc stops", Ink("accent"), right)
        else:
            x = canvas.put(1, 0, session.notice, Ink("yellow", bold=True), right)
            x += 3 if session.notice else 0
            names = *_FIRST_HINTS, *_PANE_HINTS[session.active], *_LAST_HINTS
            for name in dict.fromkeys(names if chips else ("assign", *names)):
                if x + line_width(_hint(name)) < right and (name != "chip" or chips > 1):
                    x = self.button(canvas, x, _hint(name), name) + 2
        canvas.tint(0, canvas.width, 0, "bar")
