"""The stretch of time on show, with the cursor and the marker."""

from ledscope.capture.base import Clock
from ledscope.tui.state.axis import Axis

_CLOSEST = 16  # samples across the window


class Viewport:
    """The capture runs from `first` to `end`. The window shows `span` ticks from `start`."""

    def __init__(self, clock: Clock, first: int, end: int) -> None:
        self.clock, self.first, self.end = clock, first, end
        self.start, self.span = first, self.whole
        self.cursor = end
        self.marker: int | None = None
        self.columns = 1  # of the time axis on the screen

    @property
    def whole(self) -> int:
        return self.end - self.first + 1

    @property
    def time_width(self) -> int:
        """The columns that any time in the capture needs."""
        return max(len(self.clock.show_tick(tick)) for tick in (self.first, self.end))

    def continue_from(self, earlier: "Viewport") -> None:
        """A cursor at the end stays at the end, and a window on the whole stays on the whole."""
        self.marker, following = earlier.marker, earlier.cursor == earlier.end
        if earlier.span < earlier.whole:
            self.frame(self.end + 1 - earlier.span if following else earlier.start, earlier.span)
        elif not following and self.whole > 2 * earlier.whole:
            self.frame(earlier.start, earlier.span)  # what the user is looking at would shrink away
        self.go(self.cursor if following else earlier.cursor)

    def axis(self, columns: int) -> Axis:
        return Axis(self.start, self.span, max(1, columns))

    def frame(self, start: int, span: int) -> None:
        """Sets the window, as nearly as the capture allows."""
        self.span = min(max(span, _CLOSEST * self.clock.resolution), self.whole)
        self.start = min(max(start, self.first), self.end + 1 - self.span)

    def frame_around(self, start: int, end: int) -> None:
        """Shows a stretch with a little room on each side."""
        self.frame(start, (end - start) * 9 // 8 + 2)
        self.frame((start + end + 1 - self.span) // 2, self.span)

    def zoom(self, factor: float, about: int | None = None) -> None:
        """`about` keeps its place on the screen. Without it, the cursor is centred."""
        start, span = self.start, self.span
        self.frame(start, round(span * factor))
        if about is None:
            self.frame(self.cursor - self.span // 2, self.span)
        else:
            self.frame(about - (about - start) * self.span // span, self.span)

    def go(self, tick: int) -> None:
        """Moves the cursor, and the window if the cursor would leave it."""
        self.cursor = min(max(tick, self.first), self.end)
        if not self.start <= self.cursor < self.start + self.span:
            self.frame(self.cursor - self.span // 2, self.span)

    def nudge(self, columns: int) -> None:
        self.go(self.cursor + columns * max(self.clock.resolution, -(-self.span // self.columns)))

    def toggle_marker(self) -> None:
        self.marker = None if self.marker == self.cursor else self.cursor
