"""Answers one decoder, a line for a line, until its pipe closes."""

import gc
import json
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import redirect_stdout
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from ledscope.errors import LedscopeError
from ledscope.sigrok.protocol import ANY_CHIP, VERSION, Answer, Failure, Hello

if TYPE_CHECKING:
    from ledscope.sigrok.i2c import I2cSession
    from ledscope.sigrok.rewiring import RewiringSession


def _open(hello: Hello) -> "I2cSession | RewiringSession":
    if hello.get("version") != VERSION:
        raise LedscopeError(
            "this decoder and the installed ledscope are of different versions: run "
            "`ledscope plugins install`, then restart this program"
        )
    from ledscope.board.board import Board
    from ledscope.board.values import make_device, parse_start
    from ledscope.capture.base import Clock
    from ledscope.chipkit.registry import Registry

    chips = Registry.with_files(hello.get("chip_files", []))
    unset = ("", "auto")
    given = {k: v for k, v in hello["options"].items() if str(v).strip().lower() not in unset}
    try:
        board = Board(start=parse_start(str(given.get("start", "auto"))), chips=chips)
        if hello["chip"] != ANY_CHIP:
            spec = make_device(hello["chip"], given | {"chain": given.get("chain") or None}, chips)
            board = replace(board, devices=(spec,), only_named=True)
    except LedscopeError as error:
        raise LedscopeError(f"check the decoder's options: {error}") from error
    clock = Clock(1 / Fraction(hello["rate"]) if hello["rate"] else None)
    if hello["roles"]:
        from ledscope.sigrok.rewiring import RewiringSession

        return RewiringSession(board, clock, hello["roles"])
    from ledscope.sigrok.i2c import I2cSession

    return I2cSession(board, clock)


def answers(lines: Iterable[bytes]) -> Iterator[Answer | Failure]:
    from ledscope.chipkit.own_chips import naming_chip_mistakes

    session = None
    try:
        with naming_chip_mistakes():
            for line in lines:
                question = json.loads(line.decode())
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
    gc.set_threshold(100_000)  # the host waits for every answer, and little here makes cycles
    encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode
    pipe = sys.stdout.buffer
    with redirect_stdout(sys.stderr):  # a user's chip may print
        for answer in answers(sys.stdin.buffer):
            pipe.write(encode(answer).encode() + b"\n")
            pipe.flush()
