"""Reads a capture and prepares all that drawing needs, so that no key press has to."""

import gc

from ledscope.analysis.pipeline import analyse_capture
from ledscope.capture.base import Block, Waveform
from ledscope.tui.state.edges import Edges
from ledscope.tui.state.glow import GlowTrace
from ledscope.tui.state.jobs import Job
from ledscope.tui.state.scene import Scene
from ledscope.tui.state.source import Source


def load(path: str, source: Source, at: str | None, job: Job) -> Scene:
    gc.unfreeze()  # what an earlier load froze can now go
    board = source.board()
    capture = source.open(path, board)
    edges = Edges(capture) if isinstance(capture, Waveform) else None

    def watch(block: Block) -> None:
        if block.done is not None and block.done >= 1:
            job.report("Replaying the chips")
        else:
            job.report("Reading", block.done)
        if edges is not None:
            edges.feed(block)

    job.report("Reading" if edges else "Replaying the chips")
    analysis = analyse_capture(capture, board, watch)
    gc.freeze()  # or the collector walks millions of messages in the middle of a redraw
    cursor = analysis.tick(at)
    traces: list[GlowTrace] = []
    span = max(1, analysis.end_tick - analysis.first_tick)

    def reached(tick: int) -> None:
        done = len(traces) + (tick - analysis.first_tick) / span
        job.report("Tracing the LEDs", done / len(analysis.devices))

    for device in analysis.devices:
        traces.append(GlowTrace(device, reached))
    job.report("Folding repeats")
    scene = Scene(analysis, edges.tracks if edges else {}, traces)
    scene.view.go(cursor)
    gc.freeze()
    return scene
