"""`ledscope view`: the TUI."""

import os
import sys

import click

from ledscope.cli.options import Setup, capture_argument, examples, ignore_option, with_setup
from ledscope.errors import LedscopeError


@click.command(epilog=examples("view capture.sr", "view capture.sr --at 12.5ms --light"))
@capture_argument
@click.option("--at", metavar="TIME", help="Where the cursor starts. Default: the end.")
@click.option("--light", is_flag=True, help="Start in the light theme.")
@ignore_option
@with_setup
def view(capture: str, setup: Setup, at: str | None, light: bool) -> int:
    """Scrub through a capture and watch the LEDs."""
    setup.board()  # a mistyped option should not wait for the screen
    if capture == "-":
        raise LedscopeError("the TUI reads keys from standard input: save the samples to a file")
    terminal = all(stream.isatty() for stream in (sys.stdin, sys.stdout, sys.stderr))
    if not terminal or os.environ.get("TERM") == "dumb":
        raise LedscopeError(
            "the TUI needs a terminal: run it in one (with ssh -t), or use `ledscope report`"
        )
    # Textual holds a redraw back until its next frame, which by default is up to 17 ms away.
    os.environ.setdefault("TEXTUAL_FPS", "250")
    from ledscope.tui.app import Viewer

    viewer = Viewer(capture, setup, at=at, light=light)
    failure = viewer.run()
    if failure is not None:
        raise failure
    return viewer.return_code or 0
