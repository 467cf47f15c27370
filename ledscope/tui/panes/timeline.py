"""The waveforms, with the overview, the ruler and the lanes."""

from functools import lru_cache, partial

import numpy as np
from textual import events

from ledscope.capture.analogue.trace import AnalogueTrace
from ledscope.capture.base import Ticks
from ledscope.report.page import SEVERITY_COLOURS, Line, dim
from ledscope.tui.canvas import FAINT, MUTED, Canvas, Ink
from ledscope.tui.panes import lanes, volts
from ledscope.tui.panes.base import Drag
from ledscope.tui.panes.timed import GUTTER, TimedPane
from ledscope.tui.state.axis import Axis, show_span
from ledscope.tui.surface import Spot
from ledscope.tui.theme import SEVERITY_MARKS

# For a column that is low, high, rises, falls, has a high pulse, has a low one, or is busy.
_ONE_ROW = ("▁▔\N{BOX DRAWINGS LIGHT DIAGONAL UPPER RIGHT TO LOWER LEFT}╲┃┃▒",)
_TWO_ROWS = (" ─┌┐╷┬▄", "─ ┘└┴╵▀")
_BUSY = 6  # the last of those shapes
_COLOURS = ("green", "blue", "magenta", "cyan")  # in turn, to tie each trace to its name
_ACTIVITY = "▁▂▃▄▅▆"
_MOST_BUS_LANES = 4
_MOST_TRACE_ROWS = 4


class TimelinePane(TimedPane):
    title = "Timeline"
    _overview_row = 1

    def forget(self) -> None:
        self._edges_before = lru_cache(maxsize=128)(self._count_edges)

    def _count_edges(self, bit: int, axis: Axis) -> Ticks:
        """For each column, and for the right edge."""
        return self.scene.tracks[bit].before(axis.bounds())

    @property
    def _buses(self) -> list[int]:
        """Those with a driver first. The Bus pane has any that do not fit."""
        analysis = self.scene.analysis
        driven = {id(timeline.bus) for timeline in analysis.timelines}
        ranked = sorted(
            range(len(analysis.buses)), key=lambda n: id(analysis.buses[n]) not in driven
        )
        return ranked[:_MOST_BUS_LANES]

    @property
    def _fixed_rows(self) -> int:
        """The title, the overview, the ruler and the lanes."""
        scene = self.scene
        return 3 + len(self._buses) + bool(scene.devices) + bool(scene.findings)

    def wants(self, width: int, limit: int) -> int:
        count, room = len(self.scene.channels), limit - self._fixed_rows
        if 2 * count > room:
            return self._fixed_rows + min(count, max(room, 2))
        return self._fixed_rows + 2 * count + len(self._traces) * (self._trace_rows(room) - 2)

    @property
    def _traces(self) -> dict[int, AnalogueTrace]:
        """Those of the channels shown whose volts can be drawn."""
        traces, shown = self.scene.analysis.traces, dict(self.scene.channels)
        return {bit: t for bit, t in traces.items() if bit in shown and t.first_tick is not None}

    def _trace_rows(self, room: int) -> int:
        """An analogue channel gets the rows that are left when every channel has two."""
        spare = room - 2 * len(self.scene.channels)
        return min(2 + spare // max(len(self._traces), 1), _MOST_TRACE_ROWS) if spare >= 0 else 1

    def caption(self) -> Line:
        scene = self.scene
        whole = show_span(scene.clock, scene.view.whole - 1)
        if not scene.clock.timed:
            whole += " samples" if scene.channels else " lines"
        if scene.view.span == scene.view.whole:
            return [dim(f"all {whole}")]
        return [dim(f"{show_span(scene.clock, scene.view.span)} of {whole}")]

    def fill(self, canvas: Canvas, y: int) -> None:
        scene, axis, analysis = self.scene, self.axis, self.scene.analysis
        self._overview_row = y
        self._draw_overview(canvas, y)
        self.draw_ruler(canvas, y + 1)
        row = self._draw_channels(canvas, y + 2, canvas.height - self._fixed_rows - (y - 1))
        for number in self._buses:
            bus = analysis.buses[number]
            name = bus.name if len(analysis.buses) > 1 else analysis.protocol(bus)
            canvas.put(1, row, name, MUTED, GUTTER - 1)
            lanes.draw_messages(canvas, row, axis, scene, number)
            row += 1
        if scene.devices:
            canvas.put(1, row, "filtered" if any(scene.events.filter) else "events", MUTED)
            lanes.draw_events(canvas, row, axis, scene)
            row += 1
        if scene.findings:
            canvas.put(1, row, "findings", MUTED)
            lanes.draw_findings(canvas, row, axis, scene)
            row += 1
        for x, ground, colour in (p for p in self.pointers() if p[0] < canvas.width):
            for line in range(y + 2, min(row, canvas.height)):
                if canvas.cells[line][x] == " " and canvas.inks[line][x].ground is None:
                    canvas.put(x, line, "┊" if self.mono else "│", Ink(colour))
                elif canvas.inks[line][x].colour != "ground":
                    canvas.tint(x, x + 1, line, ground)

    @property
    def _whole(self) -> Axis:
        return Axis(self.scene.view.first, self.scene.view.whole, self.axis.columns)

    def _draw_overview(self, canvas: Canvas, y: int) -> None:
        """How busy the whole capture is, and where the window lies in it."""
        scene, whole = self.scene, self._whole
        bounds = whole.bounds()
        counts = np.diff(scene.messages.starts.searchsorted(bounds))
        if not len(scene.messages):
            counts = sum((np.diff(self._edges_before(bit, whole)) for bit in scene.tracks), counts)
        steps = np.ceil(np.sqrt(counts / max(1, counts.max())) * len(_ACTIVITY)).astype(int)
        canvas.put(1, y, "overview", MUTED)
        cells = [f" {_ACTIVITY}"[step] for step in steps.tolist()]
        canvas.paste(GUTTER, y, cells, [FAINT] * len(cells))
        for x, finding in scene.findings.marks(whole).items():
            severity = finding.severity
            canvas.put(GUTTER + x, y, SEVERITY_MARKS[severity], Ink(SEVERITY_COLOURS[severity]))
        if scene.view.span < scene.view.whole:
            left = whole.column(scene.view.start)
            right = whole.column(scene.view.start + scene.view.span - 1)
            canvas.tint(GUTTER + left, GUTTER + right + 1, y, "selected")
            canvas.put(GUTTER + whole.column(scene.view.cursor), y, "┃", Ink("accent", "selected"))

    def _draw_channels(self, canvas: Canvas, y: int, room: int) -> int:
        scene, bounds = self.scene, self.axis.bounds()
        count = len(scene.channels)
        glyphs = _TWO_ROWS if 2 * count <= room else _ONE_ROW
        keep = range(scene.selected.channel, scene.selected.channel + 1)
        for _, number in self.visible_rows(y, count, keep, min(count, room)):
            bit, name = scene.channels[number]
            track = scene.tracks[bit]
            before = self._edges_before(bit, self.axis)
            edges, level = np.diff(before), (before[:-1] + track.first_level) & 1
            shapes = np.where(edges > 2, _BUSY, 2 * edges + level).tolist()
            ink = Ink(_COLOURS[number % len(_COLOURS)] if track.count else "muted")
            rows = ["".join(glyph[shape] for shape in shapes) for glyph in glyphs]
            if trace := self._traces.get(bit):
                rows = volts.trace_rows(trace, bounds, self._trace_rows(room))
            for row in rows:
                canvas.paste(GUTTER, y, list(row), [ink] * len(row))
                self.spots.append(Spot(0, GUTTER, y, partial(self._choose, number)))
                y += 1
            if trace and len(rows) > 1:
                canvas.put(1, y - 2, volts.reading_at(trace, scene.view.cursor), MUTED, GUTTER - 1)
            chosen = number == scene.selected.channel
            canvas.put(0, y - 1, "▌" if chosen else "", Ink("accent"))
            canvas.put(1, y - 1, name, ink._replace(bold=chosen), GUTTER - 3)
            canvas.put(GUTTER - 2, y - 1, str(track.level(scene.view.cursor)), Ink("accent"))
        return y

    def _choose(self, number: int) -> None:
        self.scene.selected.channel = max(0, min(number, len(self.scene.channels) - 1))

    def move(self, rows: int) -> None:
        self._choose(self.scene.selected.channel + rows)

    def press(self, event: events.MouseDown) -> Drag | None:
        if event.y == self._overview_row and event.x >= GUTTER:
            return lambda moved: self.scene.view.go(self._whole.tick(moved.x - GUTTER))
        return super().press(event)
