"""`ledscope view`: the TUI."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ledscope.cli.options import (
    Setup,
    capture_argument,
    examples,
    ignore_option,
    need_piped_input,
    with_setup,
)
from ledscope.cli.viewer import make_viewer, need_terminal, run_viewer
from ledscope.errors import LedscopeError

if TYPE_CHECKING:
    from ledscope.tui.state.live import LiveInput


def _follow_standard_input(setup: Setup) -> "LiveInput":
    """Takes the samples off standard input, and puts the terminal there for the keys."""
    from ledscope.capture.base import Request
    from ledscope.capture.stream import read_stream
    from ledscope.tui.state.live import LiveInput

    need_piped_input()
    need_terminal(sys.stdout, sys.stderr)
    try:
        keys = os.open("CONIN$" if sys.platform == "win32" else "/dev/tty", os.O_RDWR)
    except OSError as error:
        raise LedscopeError(f"cannot read keys from the terminal: {error.strerror}") from error
    # It is unbuffered, so that a thread which waits on it cannot hold up the exit.
    samples = os.fdopen(os.dup(0), "rb", buffering=0)
    os.dup2(keys, 0)
    os.close(keys)
    board = setup.board()
    request = Request(Path("-"), board.rate, setup.address_bits, setup.sample_bytes)
    return LiveInput(read_stream(samples, request), board)


@click.command(
    epilog=examples(
        "view capture.sr", "view capture.sr --at 12.5ms --light", "view - --rate 4MHz < samples.bin"
    )
)
@capture_argument
@click.option("--at", metavar="TIME", help="Where the cursor starts. Default: the end.")
@click.option("--light", is_flag=True, help="Start in the light theme.")
@ignore_option
@with_setup
def view(capture: str, setup: Setup, at: str | None, light: bool) -> int:
    """Scrub through a capture and watch the LEDs.

    With - it follows raw samples from standard input as they arrive.
    """
    setup.board()  # a mistyped option should not wait for the screen
    if capture == "-":
        live = _follow_standard_input(setup)
        return run_viewer(make_viewer("standard input", setup, at, light, live))
    need_terminal(sys.stdin, sys.stdout, sys.stderr)
    return run_viewer(make_viewer(capture, setup, at, light))
