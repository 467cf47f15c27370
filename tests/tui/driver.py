"""Drives the TUI through Pilot, and reads what is on its screen."""

import asyncio
import functools
import inspect
from contextlib import asynccontextmanager

from ledscope.cli.options import Setup
from ledscope.tui.app import Viewer
from ledscope.tui.panes.timed import GUTTER

WIDE, NARROW = (160, 48), (80, 24)

# OUT1 is lit at 50 %, then 25 %. OUT2 is enabled but dark. The last write is never updated.
SIMPLE = """
pin SDB=1
w2@0x3c 0x00 0x01
w3@0x3c 0x26 0x01 0x01
w2@0x3c 0x4b 0x01
wait 10ms
w2@0x3c 0x01 0x80
w2@0x3c 0x25 0x00
wait 10ms
w2@0x3c 0x01 0x40
w2@0x3c 0x25 0x00
wait 10ms
w2@0x3c 0x02 0xff
wait 70ms
"""


def piloted(test):
    """Lets pytest run an async test."""

    @functools.wraps(test)
    def run(*args, **kwargs):
        asyncio.run(test(*args, **kwargs))

    assert inspect.iscoroutinefunction(test)
    return run


class Driver:
    def __init__(self, pilot):
        self.pilot, self.app = pilot, pilot.app

    @property
    def workspace(self):
        return self.app.workspace

    @property
    def scene(self):
        return self.workspace.session.scene

    @property
    def milliseconds(self):
        return self.scene.clock.seconds(self.scene.view.cursor) * 1e3

    async def until(self, done):
        for _ in range(5000):
            await self.pilot.pause(0)
            if done():
                return
            await asyncio.sleep(0.003)
        raise AssertionError("it never happened")

    async def drawn(self):
        """Waits until no widget has a message left, and the screen is laid out."""
        app, quiet = self.app, 0
        while quiet < 6:  # turns of the event loop, since a message may be on its way to a queue
            await asyncio.sleep(0)
            screen = app.screen
            nodes = app, *screen.walk_children(with_self=True)
            waiting = any(node.message_queue_size for node in nodes)
            stale = screen._layout_required or screen._scroll_required
            if stale and not waiting:
                screen._on_timer_update()
            quiet = 0 if waiting or stale or (self.workspace and self.workspace._due) else quiet + 1

    async def settle(self):
        def idle():
            return not self.app.loading and self.workspace and not self.workspace.session.job

        await self.drawn()
        if not idle() or self.app.screen is not self.workspace or not self.workspace.panes:
            await self.until(lambda: idle() and self.workspace.panes)
            await self.drawn()

    async def press(self, *keys):
        for key in keys:
            await self.app._press_keys([key])
            await self.settle()

    async def fill(self, words, selector="Input"):
        self.app.screen.query_one(selector).value = words
        await self.settle()

    async def ask(self, key, words):
        await self.press(key)
        await self.fill(words)
        await self.press("enter")

    def rows(self, pane=None):
        """As the terminal gets them: the whole screen, or one pane that must be on it."""
        strips = self.app.screen._compositor.render_strips()
        if pane is not None:
            x, y, width, height = self.app.screen.query_one(f"#{pane}").region
            assert height, f"{pane} is not on the screen"
            strips = [strip.crop(x, x + width) for strip in strips[y : y + height]]
        return [strip.text for strip in strips]

    def text(self, pane=None):
        rows = (row.rstrip("▁▂▃▄▅▆▇") for row in self.rows(pane))  # without the scrollbar
        return " ".join(" ".join(rows).split())

    def row(self, pane, words):
        return next(row for row in self.rows(pane) if words in row)

    def lane(self, name):
        """What the timeline draws beside a name."""
        return next(r[GUTTER:] for r in self.rows("timeline") if r[1:].startswith(f"{name} "))

    def find(self, pane, words):
        return next((r.index(words), y) for y, r in enumerate(self.rows(pane)) if words in r)

    async def click(self, pane, where, **options):
        offset = self.find(pane, where) if isinstance(where, str) else where
        await self.pilot.click(f"#{pane}", offset, **options)
        await self.settle()


@asynccontextmanager
async def viewing(path, size=WIDE, at=None, light=False, **options):
    async with Viewer(str(path), Setup(**options), at, light).run_test(size=size) as pilot:
        driver = Driver(pilot)
        await driver.settle()
        yield driver
