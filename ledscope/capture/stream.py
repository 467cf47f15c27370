"""Raw samples from a pipe, handed on as they arrive."""

import re
import signal
import threading
from collections.abc import Iterator
from types import FrameType
from typing import BinaryIO

from ledscope.capture.base import Block, Request, Waveform
from ledscope.capture.waveforms import raw
from ledscope.errors import LedscopeError

_NAME = "standard input"
_SAVED_FILE = re.compile(
    rb"PK\x03\x04|<SALEAE>|\$(date|version|timescale|comment)\s|; CSV|Time ?[\[(]s"
)


def read_stream(file: BinaryIO, request: Request) -> Waveform:
    """Ctrl-C ends the stream, provided that the main thread is the one taking the blocks."""

    def blocks() -> Iterator[Block]:
        empty = True
        for block in raw.edges(_arrivals(file, waveform.warnings), request, waveform.warnings):
            empty = False
            yield block
        if empty:
            raise LedscopeError(f"no samples came on {_NAME}: check the program that sends them")

    waveform = raw.describe(_NAME, request, blocks)
    waveform.once = True
    return waveform


def _arrivals(file: BinaryIO, warnings: list[str]) -> Iterator[bytes]:
    read = getattr(file, "read1", file.read)  # read1 does not wait for a full buffer
    waiting = stopped = False

    def stop(_number: int, _frame: FrameType | None) -> None:
        # Between reads a block is being analysed, and must be finished. A second Ctrl-C insists.
        nonlocal stopped
        insist, stopped = stopped, True
        if waiting or insist:
            raise KeyboardInterrupt

    ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if ours:
        signal.signal(signal.SIGINT, stop)
    try:
        first = True
        while not stopped:
            try:
                waiting = True
                chunk = read(raw.CHUNK)
                waiting = False
            except KeyboardInterrupt:
                break
            except OSError as error:
                raise LedscopeError(f"cannot read {_NAME}: {error.strerror}") from error
            if not chunk and not stopped:
                return
            if first and _SAVED_FILE.match(chunk):
                raise LedscopeError(
                    f"{_NAME} holds a saved capture, but `-` takes raw samples: "
                    "give the file's name instead"
                )
            first = False
            yield chunk
        warnings.append("stopped by Ctrl-C: this is what had arrived")
    finally:
        if ours and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, signal.default_int_handler)
