"""Input that is still arriving: a stream, and a long file."""

import queue
import threading
from contextlib import asynccontextmanager
from dataclasses import replace

import numpy as np
import pytest

from ledscope.capture.base import Block
from ledscope.capture.samples import join
from ledscope.cli.options import Setup
from ledscope.errors import LedscopeError
from ledscope.synth import draw
from ledscope.tui.app import Viewer
from ledscope.tui.state import edges, loading
from ledscope.tui.state.live import LiveInput
from tests.tui.driver import SIMPLE, WIDE, Driver, piloted


def _cut(waveform, *milliseconds):
    """Its blocks, cut at these times."""
    times, levels, end, _ = join(list(waveform.blocks()))
    ends = [*(waveform.clock.ticks(each / 1000) for each in milliseconds), end]
    stops = times.searchsorted(ends).tolist()
    spans = zip([0, *stops], stops, ends, strict=False)
    return [Block(times[a:b], levels[a:b], tick, tick / end) for a, b, tick in spans]


@asynccontextmanager
async def _following(waveform):
    pipe = queue.SimpleQueue()

    def blocks():
        while isinstance(item := pipe.get(), Block):
            yield item
        if item is not None:
            raise item

    live = LiveInput(replace(waveform, blocks=blocks, once=True), Setup().board())
    async with Viewer("-", Setup(), live=live).run_test(size=WIDE) as pilot:
        tui = Driver(pilot)

        async def send(block):
            pipe.put(block)
            await tui.until(lambda: tui.workspace and tui.scene.view.end == block.end)
            await tui.until(lambda: tui.workspace.panes)
            await tui.drawn()

        yield tui, send, pipe
    pipe.put(None)


@piloted
async def test_the_leds_follow_a_stream_and_its_end_brings_the_checks():
    waveform = draw(SIMPLE)
    blocks = _cut(waveform, 15, 25, 50)
    async with _following(waveform) as (tui, send, pipe):
        await send(blocks[0])
        assert "1 50.0%" in tui.text("leds")
        assert "live" in tui.text("status")
        assert "no findings" not in tui.text().lower()
        await send(blocks[1])
        assert "1 25.0%" in tui.text("leds")

        # A cursor that has been moved stays where it is.
        await tui.app._press_keys(["C", "C"])
        await tui.drawn()
        await send(blocks[2])
        assert int(tui.milliseconds) == 10
        assert "1 50.0%" in tui.text("leds")
        await tui.app._press_keys(["end"])
        await tui.drawn()
        await send(blocks[3])
        assert tui.scene.view.cursor == blocks[3].end

        pipe.put(None)
        await tui.settle()
        assert "update-missing" in tui.text("findings")
        assert "live" not in tui.text("status")


@pytest.mark.parametrize("broken", [False, True])
@piloted
async def test_what_came_is_kept_when_a_stream_is_stopped_or_breaks(broken):
    waveform = draw(SIMPLE)
    async with _following(waveform) as (tui, send, pipe):
        await send(_cut(waveform, 15)[0])
        if broken:
            pipe.put(LedscopeError("the cable came out"))
        else:
            await tui.app._press_keys(["s"])
        await tui.settle()
        assert ("the cable came out" in tui.text("footer")) == broken
        assert "1 50.0%" in tui.text("leds")
        assert "✓ No findings" in tui.text("findings")


def test_a_stream_is_given_back_edge_for_edge(monkeypatch):
    monkeypatch.setattr(edges, "_PAGES_A_BLOCK", 1)
    waveform = draw("pin A=1\nrepeat 30; w37@0x3c 1 random; end\npin A=0\nwait 1ms")
    kept, original = edges.Edges(waveform), join(list(waveform.blocks()))
    for block in _cut(waveform, 1, 2, 20):
        kept.feed(block)
    blocks = list(kept.blocks(original.end))
    assert len(blocks) > 2
    assert all(map(np.array_equal, join(blocks)[:3], original[:3]))


@pytest.mark.parametrize("keys", [[], ["U"]])
@piloted
async def test_a_long_capture_shows_its_beginning_while_the_rest_is_read(keys, monkeypatch):
    monkeypatch.setattr(loading, "OPENING_ROWS", 100)
    waveform, go_on = draw(SIMPLE), threading.Event()
    first, rest = _cut(waveform, 15)

    def blocks():
        yield first
        go_on.wait(20)
        yield rest

    monkeypatch.setattr(Setup, "open", lambda *_: replace(waveform, blocks=blocks))
    async with Viewer("long.sr", Setup()).run_test(size=WIDE) as pilot:
        tui = Driver(pilot)
        await tui.until(lambda: "1 50.0%" in tui.text())
        assert "Reading 15%" in tui.text("status")
        assert "no findings" not in tui.text().lower()
        await tui.app._press_keys(keys)
        await tui.drawn()
        go_on.set()
        await tui.settle()
        assert "update-missing" in tui.text("findings")
        assert int(tui.milliseconds) == (10 if keys else 100)
