"""Chip events and bus messages, a row each. Only the rows in view are ever worded."""

from functools import partial

from ledscope.report.page import Line, Span, dim
from ledscope.tui import pages
from ledscope.tui.canvas import MUTED, Canvas, Ink
from ledscope.tui.dialogs import TextDialog
from ledscope.tui.panes.base import Pane
from ledscope.tui.state.feeds import Feed, Repeat
from ledscope.tui.state.steps import pick
from ledscope.tui.surface import Spot
from ledscope.units import show_count


class FeedPane(Pane):
    @property
    def feed(self) -> Feed:
        raise NotImplementedError

    def detail(self, place: int) -> TextDialog:
        raise NotImplementedError

    def empty(self) -> str:
        return f"There are no {self.feed.noun}s."

    def caption(self) -> Line:
        place = self.feed.at(self.scene.view.cursor)
        count = show_count(len(self.feed), self.feed.noun)
        return [dim(f"{place + 1:,} of {count}" if place >= 0 else count)]

    def _repeat(self, repeat: Repeat, place: int) -> Line:
        times = (repeat.stop - repeat.first) // repeat.period
        which = "the row above" if repeat.period == 1 else f"the {repeat.period} rows above"
        until = self.scene.clock.show_tick(int(self.feed.ends[repeat.stop - 1]))
        line = [
            Span(f"↻ same bytes as {which}, {times:,} more times", "cyan"),
            dim(f" until {until}"),
        ]
        if repeat.first <= place < repeat.stop:
            line.insert(1, Span(f" (at {(place - repeat.first) // repeat.period + 1:,})"))
        return line

    def fill(self, canvas: Canvas, y: int) -> None:
        scene, feed, stop = self.scene, self.feed, canvas.width - 1
        if not len(feed):
            canvas.put(1, y, self.empty(), MUTED)
            return
        here = feed.at(scene.view.cursor)
        chosen = feed.row_of(here)
        keep = range(max(chosen, 0), max(chosen, 0) + 1)
        times = scene.view.time_width
        for line, row in self.visible_rows(y, len(feed.rows), keep):
            place = int(feed.rows[row])
            time = scene.clock.show_tick(int(feed.starts[place]))
            x = canvas.put(1, line, time.rjust(times), MUTED) + 2
            repeat = feed.repeats.get(place)
            canvas.line(x, line, self._repeat(repeat, here) if repeat else feed.line(place), stop)
            if row == chosen:
                self.mark(canvas, line)
            self._highlight_matches(canvas, x, line)
            self.spots.append(Spot(0, stop, line, partial(pick, scene, feed, place)))

    def _highlight_matches(self, canvas: Canvas, x: int, y: int) -> None:
        if wanted := self.session.sought.lower():
            row = "".join(cell[:1].lower()[:1] or " " for cell in canvas.cells[y])
            while (x := row.find(wanted, x)) >= 0:
                canvas.inks[y][x : x + len(wanted)] = [Ink("ground", "accent", True)] * len(wanted)
                x += len(wanted)

    def move(self, rows: int) -> None:
        feed = self.feed
        if len(feed):
            row = feed.row_of(feed.at(self.scene.view.cursor)) + rows
            pick(self.scene, feed, int(feed.rows[min(max(row, 0), len(feed.rows) - 1)]))

    def enter(self) -> None:
        feed = self.feed
        if len(feed):
            place = max(0, feed.at(self.scene.view.cursor))
            if not feed.unfold(place):
                self.app.push_screen(self.detail(place))


class EventsPane(FeedPane):
    title = "Events"

    @property
    def feed(self) -> Feed:
        return self.scene.events

    def empty(self) -> str:
        if any(self.scene.events.filter):
            return "No event passes the filter: press l to change it, or Esc to clear it."
        return super().empty()

    def caption(self) -> Line:
        parts = (
            f"{key} {value}" for key, value in self.scene.events.filter._asdict().items() if value
        )
        words = ", ".join(parts)
        return [Span(f"{words}  " if words else "", "accent"), *super().caption()]

    def detail(self, place: int) -> TextDialog:
        event = self.scene.events.events[place]
        return TextDialog("Event", partial(pages.event, self.scene.analysis, event))


class BusPane(FeedPane):
    title = "Bus"

    @property
    def feed(self) -> Feed:
        return self.scene.messages

    def empty(self) -> str:
        if not self.scene.analysis.buses:
            return "No bus was found: press a to assign the pins."
        return "The bus is silent."

    def detail(self, place: int) -> TextDialog:
        bus, item = self.scene.messages.merged[place]
        return TextDialog("Message", partial(pages.message, self.scene.analysis, bus, item))
