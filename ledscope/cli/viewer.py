"""Starts the TUI, for `view` and for `record --view`."""

import os
from typing import TYPE_CHECKING, TextIO

from ledscope.cli.options import Setup
from ledscope.errors import LedscopeError

if TYPE_CHECKING:
    from ledscope.tui.app import Viewer
    from ledscope.tui.state.live import LiveInput


def need_terminal(*streams: TextIO) -> None:
    if not all(stream.isatty() for stream in streams) or os.environ.get("TERM") == "dumb":
        raise LedscopeError(
            "the TUI needs a terminal: run it in one (with ssh -t), or use `ledscope report`"
        )


def make_viewer(
    name: str,
    setup: Setup,
    at: str | None = None,
    light: bool = False,
    live: "LiveInput | None" = None,
) -> "Viewer":
    # Textual holds a redraw back until its next frame, which by default is up to 17 ms away.
    os.environ.setdefault("TEXTUAL_FPS", "250")
    from ledscope.tui.app import Viewer

    return Viewer(name, setup, at, light, live)


def run_viewer(viewer: "Viewer") -> int:
    if (failure := viewer.run()) is not None:
        raise failure
    return viewer.return_code or 0
