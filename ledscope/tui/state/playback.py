"""Moves the cursor as time passes."""

from ledscope.tui.state.viewport import Viewport

SPEEDS = (1e-6, 1e-5, 1e-4, 0.001, 0.01, 0.1, 0.25, 0.5, 1, 2, 5, 10, 100, 1000)
_UNTIMED_PLAY = 10  # seconds that a capture without times takes at normal speed


class Playback:
    def __init__(self, view: Viewport) -> None:
        self._view = view
        self.speed: float = 1
        self.playing = False
        self._fractional_ticks = 0.0  # slow play moves less than a tick in a frame

    def change_speed(self, way: int) -> None:
        self.speed = SPEEDS[min(max(SPEEDS.index(self.speed) + way, 0), len(SPEEDS) - 1)]

    def toggle(self) -> None:
        self.playing = not self.playing
        if self.playing and self._view.cursor == self._view.end:
            self._view.go(self._view.first)

    def advance(self, seconds: float) -> None:
        view = self._view
        rate = 1 / view.clock.seconds(1) if view.clock.timed else view.whole / _UNTIMED_PLAY
        ticks, self._fractional_ticks = divmod(
            self._fractional_ticks + seconds * self.speed * rate, 1
        )
        view.go(view.cursor + int(ticks))
        self.playing = view.cursor < view.end
