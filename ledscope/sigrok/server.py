"""Answers one decoder, a line for a line, until its pipe closes."""

import json
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import redirect_stdout
from fractions import Fraction
from typing import TYPE_CHECKING

from ledscope.errors import LedscopeError
from ledscope.sigrok.protocol import VERSION, Answer, Failure, Hello

if TYPE_CHECKING:
    from ledscope.sigrok.i2c import I2cSession
    from ledscope.sigrok.pins import PinSession


def _open(hello: Hello) -> "I2cSession | PinSession":
    if hello.get("version") != VERSION:
        raise LedscopeError(
            "this decoder and the installed ledscope are of different versions: run "
            "`ledscope plugins install`, then restart this program"
        )
    from ledscope.board.board import Board
    from ledscope.board.values import make_device, parse_start
    from ledscope.capture.base import Clock
    from ledscope.chipkit.registry import Registry
    from ledscope.sigrok.i2c import I2cSession
    from ledscope.sigrok.pins import PinSession

    chips = Registry.with_files(filter(None, [hello.get("chip_file")]))
    unset = ("", "auto")
    given = {k: v for k, v in hello["options"].items() if str(v).strip().lower() not in unset}
    try:
        spec = make_device(hello["chip"], given | {"chain": given.get("chain") or None}, chips)
        start = parse_start(str(given.get("start", "auto")))
        board = Board(devices=(spec,), start=start, chips=chips, only_named=True)
    except LedscopeError as error:
        raise LedscopeError(f"check the decoder's options: {error}") from error
    clock = Clock(1 / Fraction(hello["rate"]) if hello["rate"] else None)
    if not hello["roles"]:  # the decoder is stacked on the host's own i2c
        return I2cSession(board, clock)
    return PinSession(board, clock, hello["roles"])


def answers(lines: Iterable[bytes]) -> Iterator[Answer | Failure]:
    from ledscope.chipkit.own_chips import naming_chip_mistakes

    session = None
    try:
        with naming_chip_mistakes():
            for line in lines:
                question = json.loads(line)
                if session is None:
                    session = _open(question)
                    yield {"version": VERSION, "put": []}
                else:
                    yield session.answer(question)
    except LedscopeError as error:
        yield {"error": f"{str(error)[0].upper()}{str(error)[1:]}."}
    except Exception as error:  # the host has no console to show a traceback on
        cause = f"{type(error).__name__}: {error}"
        yield {"error": f"ledscope failed ({cause}). Try `ledscope decode` on the saved file."}


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads are slow to start
    encode, pipe = json.JSONEncoder(separators=(",", ":")).encode, sys.stdout.buffer
    with redirect_stdout(sys.stderr):  # a user's chip may print
        for answer in answers(sys.stdin.buffer):
            pipe.write(encode(answer).encode() + b"\n")
            pipe.flush()
