"""Standard output and error: colour on a terminal, plain text in a pipe."""

import errno
import json
import os
import shutil
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

import click

from ledscope.errors import LedscopeError
from ledscope.report.page import Line, Span, text_of
from ledscope.units import printable

_ASCII = str.maketrans("·▁▂▃▄▅▆▇█▏▎▍▌▋▊▉", ".1234567#||||###")
_BAR_DELAY = 0.7  # seconds before a progress bar is worth showing


def open_closed_streams() -> None:
    """Connects the null device to any standard stream that was closed, as by `2>&-`.

    Python leaves such a stream None, and its number would go to the next file that is opened.
    """
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            null = open(os.devnull, mode, encoding="utf-8")  # noqa: SIM115  (it stays open)
            os.set_inheritable(null.fileno(), True)
            setattr(sys, name, null)


def discard(stream: TextIO) -> None:
    """Sends a failed stream to the null device, or Python would fail to flush it again at exit."""
    with suppress(OSError), open(os.devnull, "wb") as null:
        os.dup2(null.fileno(), stream.fileno())


def _is_closed(error: OSError) -> bool:
    """Whether a write failed because nothing reads it. Windows calls a closed pipe EINVAL."""
    closed = (errno.EPIPE, errno.EBADF, errno.ECONNRESET)
    return error.errno in closed or (sys.platform == "win32" and error.errno == errno.EINVAL)


def width() -> int | None:
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else None


def _coloured() -> bool:
    if os.environ.get("NO_COLOR"):
        return False
    wanted = sys.stdout.isatty() and os.environ.get("TERM") != "dumb"
    return wanted or bool(os.environ.get("FORCE_COLOR"))


def _styled(piece: str | Span) -> str:
    if isinstance(piece, str) or not piece.text or not any(piece[1:]):
        return text_of(piece)
    return click.style(text_of(piece), piece.colour, bold=piece.bold or None, dim=piece.dim or None)


def _write(rows: Iterable[str]) -> bool:
    """Returns False if the pipe was closed, as by `head`, which is not an error."""
    encoding = sys.stdout.encoding or "ascii"
    unicode = encoding.lower().startswith("utf")
    try:
        if os.name == "nt":
            click.echo(nl=False)  # sets the console up for colour
        for row in rows:
            if not unicode:
                row = row.translate(_ASCII).encode(encoding, "backslashreplace").decode(encoding)
            sys.stdout.write(row + "\n")
        sys.stdout.flush()
    except OSError as error:
        discard(sys.stdout)
        if _is_closed(error):
            return False
        raise LedscopeError(f"cannot write standard output: {error.strerror}") from error
    return True


def show(lines: Iterable[Line]) -> bool:
    render = _styled if _coloured() else text_of
    return _write("".join(map(render, line)).rstrip() for line in lines)


def show_json(records: Iterable[dict[str, Any]]) -> bool:
    return _write(map(json.JSONEncoder(separators=(",", ":")).encode, records))


def complain(kind: str, message: str) -> None:
    label = click.style(f"{kind}:", "red" if kind == "error" else "yellow", bold=True)
    colour = False if os.environ.get("NO_COLOR") else None
    try:
        click.echo(f"ledscope: {label} {printable(message)}", err=True, color=colour)
    except OSError:  # there is nowhere left to say so, and the exit status must not change
        discard(sys.stderr)


def naming_file(capture: str, message: str) -> str:
    """The message, with the capture's name in front unless it has the name already."""
    named = message.startswith(capture) or f" {capture}" in message
    return message if named else f"{capture}: {message}"


@contextmanager
def progress(label: str) -> Iterator[Callable[[float | None], None]]:
    """Shows a progress bar on a terminal if the work takes long.

    It yields a function to call with the fraction done, or with None while that is unknown.
    """
    finished, latest = threading.Event(), [0.0]

    def advance(share: float | None) -> None:
        latest[0] = share or 0.0

    def draw() -> None:
        if finished.wait(_BAR_DELAY):
            return
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(escape(printable(label)), total=None)
            while not finished.wait(0.1):
                bar.update(task, completed=latest[0], total=1 if latest[0] else None)

    drawer = threading.Thread(target=draw)
    if sys.stderr.isatty():
        drawer.start()
    try:
        yield advance
    finally:
        finished.set()
        if drawer.ident is not None:
            drawer.join()
