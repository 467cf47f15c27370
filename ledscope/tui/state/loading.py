"""Reads a capture and prepares all that drawing needs, so that no key press has to."""

import gc
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from ledscope.analysis.pipeline import analyse_capture
from ledscope.analysis.result import Analysis
from ledscope.board.board import Board
from ledscope.capture.base import Block, Capture, Waveform
from ledscope.errors import LedscopeError
from ledscope.tui.state.edges import Edges, Track
from ledscope.tui.state.glow import GlowTrace
from ledscope.tui.state.jobs import Job
from ledscope.tui.state.scene import Scene

# The beginning of a capture is shown once this many rows are read, or after this many seconds.
OPENING_ROWS = 500_000
_OPENING_SECONDS = 1
_NEARLY_READ = 0.4  # of the file; past this, the whole will be ready about as soon


def _opening_scene(waveform: Waveform, board: Board, blocks: list[Block]) -> Scene:
    """The first blocks as a capture of their own, which shares nothing with the reading thread."""
    excerpt = replace(waveform, blocks=lambda: iter(blocks), warnings=[], traces={})
    edges = Edges(excerpt)
    analysis = analyse_capture(excerpt, board, edges.feed)
    analysis.findings, analysis.notes = [], []  # the cut would be judged as the capture's end
    return Scene(analysis, edges.tracks, list(map(GlowTrace, analysis.devices)), complete=False)


def load(
    capture: Capture,
    board: Board,
    at: str | None,
    job: Job,
    show_opening: Callable[[Scene], None] | None = None,
) -> Scene:
    gc.unfreeze()  # what an earlier load froze can now go
    job.report("Reading")
    if not isinstance(capture, Waveform):
        return _whole_scene(analyse_capture(capture, board), {}, at, job)
    edges, began = Edges(capture), time.monotonic()
    opening: list[Block] | None = []

    def watch(block: Block) -> None:
        nonlocal opening
        if block.done == 1:
            job.report("Checking")
        else:
            job.report("Reading", block.done)
        edges.feed(block)
        if opening is not None and show_opening is not None:
            opening.append(block)
            rows = sum(len(each.times) for each in opening)
            if (block.done or 0) > _NEARLY_READ:
                opening = None
            elif rows >= OPENING_ROWS or time.monotonic() - began > _OPENING_SECONDS:
                with suppress(LedscopeError):  # such as a named pin that has not moved yet
                    show_opening(_opening_scene(capture, board, opening))
                opening = None

    return _whole_scene(analyse_capture(capture, board, watch), edges.tracks, at, job)


def _whole_scene(analysis: Analysis, tracks: dict[int, Track], at: str | None, job: Job) -> Scene:
    cursor, traces = analysis.tick(at), []
    for number, device in enumerate(analysis.devices):
        job.report("Tracing the LEDs", number / len(analysis.devices) or None)
        traces.append(GlowTrace(device))
    scene = Scene(analysis, tracks, traces)
    scene.view.go(cursor)
    gc.freeze()  # or the collector walks all of it in the middle of a redraw
    return scene
