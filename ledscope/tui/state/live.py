"""Follows a waveform that is still arriving.

One thread only reads. The blocks are analysed by the thread that draws, between redraws, so
that nothing changes under a pane while it is drawn.
"""

import gc
import queue
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from ledscope.analysis.checks.run import apply_severity_overrides
from ledscope.analysis.result import Analysis
from ledscope.analysis.stream import Stream
from ledscope.analysis.timeline import Timeline
from ledscope.board.board import Board
from ledscope.capture.base import Block, Waveform
from ledscope.capture.samples import gather
from ledscope.errors import LedscopeError
from ledscope.findings import SEVERITIES
from ledscope.tui.state.edges import Edges
from ledscope.tui.state.glow import GlowTrace
from ledscope.tui.state.scene import Scene

_MOST_WAITING = 512  # blocks; then the program that sends them has to wait
_MOST_UNCOLLECTED = 1_500_000  # messages, in scenes that have been replaced
_ROWS_AT_ONCE = 1 << 20  # which bounds how long a key can be kept waiting


class LiveInput:
    def __init__(
        self, waveform: Waveform, board: Board, on_stop: Callable[[], None] | None = None
    ) -> None:
        """`on_stop` has the samples end. Without it, stopping just leaves the rest unread."""
        self._waveform, self._board, self._on_stop = waveform, board, on_stop
        self._edges = Edges(waveform)
        self._stream: Stream | None = Stream(waveform, board)
        self._traces: dict[tuple[Timeline, int], GlowTrace] = {}
        self._now = self._uncollected = 0
        self.ended = False
        self.problem = ""  # why the input is no longer read, or no longer analysed
        self._arrived: queue.Queue[Block | Exception | None] = queue.Queue(_MOST_WAITING)
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self) -> None:
        try:
            for block in self._waveform.blocks():
                self._arrived.put(block)
            self._arrived.put(None)
        except Exception as error:
            self._arrived.put(error)

    def stop(self) -> None:
        if self._on_stop is None:
            self.ended = True
        else:
            self._on_stop()

    def _take(self) -> list[Block]:
        blocks: list[Block] = []
        rows = 0
        with suppress(queue.Empty):
            while rows < _ROWS_AT_ONCE and len(blocks) < _MOST_WAITING and not self.ended:
                item = self._arrived.get_nowait()
                if isinstance(item, Block):
                    blocks.append(item)
                    rows += len(item.times)
                elif item is None or (isinstance(item, LedscopeError) and (self._now or blocks)):
                    self.ended, self.problem = True, str(item or self.problem)
                else:
                    raise item
        return blocks

    def advance(self) -> Scene | None:
        """Takes in what has arrived, and gives all so far as a scene. None if nothing is new."""
        if not (blocks := self._take()):
            return None
        for block in gather(blocks):
            self._edges.feed(block)
            self._now = block.end
            if self._stream is not None:
                try:
                    self._stream.feed(block)
                    self._stream.play(block.end)
                except LedscopeError as error:  # the waveforms can still be shown
                    self._stream, self.problem = None, str(error)
        scene = self._scene()
        # Old scenes hold large arrays but few objects, so the collector would not come by itself.
        self._uncollected += len(scene.messages)
        if self._uncollected > _MOST_UNCOLLECTED:
            gc.collect()
            self._uncollected = 0
        return scene

    def _scene(self) -> Scene:
        waveform, analyser = self._waveform, self._stream and self._stream.analyser
        analysis = Analysis(
            name=waveform.name,
            format=waveform.format,
            clock=waveform.clock,
            first_tick=0,
            end_tick=self._now,
            channels=waveform.channels,
            traffics=analyser.traffics if analyser else [],
            timelines=analyser.timelines if analyser else [],
            unidentified=[],
            told_start=self._board.start != "auto",
        )
        found = [finding for each in analysis.timelines for finding in each.journal.found]
        analysis.findings = apply_severity_overrides(found, self._board)
        analysis.findings.sort(key=lambda each: (-SEVERITIES.index(each.severity), each.time))
        earlier, self._traces = self._traces, {}
        for device in analysis.devices:
            key = device.timeline, device.place
            self._traces[key] = earlier.get(key) or GlowTrace(device)
            self._traces[key].catch_up()
        return Scene(analysis, self._edges.tracks, list(self._traces.values()), complete=False)

    def recording(self) -> Waveform:
        """All that came, as a capture that can be read as often as a file can."""
        self._stream, self._traces = None, {}
        if not self._now:
            raise LedscopeError(f"no samples came from {self._waveform.name}")
        warnings = [*self._waveform.warnings, *filter(None, [self.problem])]
        blocks = partial(self._edges.blocks, self._now)
        return replace(self._waveform, blocks=blocks, warnings=warnings, once=False)
