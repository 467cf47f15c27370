"""GTKWave's FST, read by pywellen in a process of its own.

On a damaged file pywellen can abort or spin, and neither can be caught from inside.
"""

import json
import pickle
import struct
import subprocess
import sys
from collections.abc import Iterator
from fractions import Fraction
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ledscope.capture.base import MAX_CHANNELS, Request, Waveform
from ledscope.capture.waveforms.signals import (
    MAX_WIDTH,
    NOT_PINS,
    Dump,
    SignalChanges,
    Variable,
    to_waveform,
)
from ledscope.errors import LedscopeError

_LOADED = 2 * MAX_CHANNELS  # signals whose values are fetched, to choose channels from


def read(request: Request) -> Waveform:
    path = request.path
    if find_spec("pywellen") is None:  # it has no build for Windows, so it may be left out
        raise LedscopeError(
            f"{path} is an FST file, which needs the pywellen package, and that is not installed. "
            "Convert the file with GTKWave's `fst2vcd -o capture.vcd FILE`, dump the simulation "
            "as VCD, or run `pip install pywellen`, which on Windows needs a Rust compiler"
        )
    writer, timescale, listed = _ask(path, None)
    variables, merits = [], dict[int, tuple[int, bool, bool, int]]()
    for name, kind, width, signal, count in listed:
        if 1 <= width <= MAX_WIDTH and not NOT_PINS.search(kind):
            variables.append(Variable(tuple(name.replace(".[", "[").split(".")), signal, width))
            names = [name, *(f"{name}[{bit}]" for bit in range(width) if width > 1)]
            merit = (min(map(request.rank, names)), count < 2, width > 1, -count)
            merits[signal] = min(merit, merits.get(signal, merit))
    chosen = set(sorted(merits, key=merits.__getitem__)[:_LOADED])
    warnings = []
    if len(chosen) < len(merits):
        warnings.append(f"of {len(merits):,} variables only the likeliest {_LOADED} were read")
    rows = [np.empty((0, 5), np.uint64)]
    rows += [np.frombuffer(row, np.uint64).reshape(5, -1).T for row in _ask(path, sorted(chosen))]
    table = np.concatenate(rows)
    table = table[table[:, 0].argsort(kind="stable")]
    if len(table) and table[-1, 0] >= 1 << 62:
        raise _damaged(path)
    span = _span(path, *(table[[0, -1], 0].tolist() if len(table) else (0, 0)))

    def changes(wanted: NDArray[np.bool_]) -> Iterator[SignalChanges]:
        times, signals, high, driven, unknown = table[wanted[table[:, 1]]].T
        yield SignalChanges(
            times.astype(np.int64), signals.astype(np.intp), high, driven, unknown, span
        )

    unit = timescale[0] * Fraction(10) ** timescale[1] if timescale else None
    variables = [variable for variable in variables if variable.signal in chosen]
    return to_waveform(request, Dump("FST", writer, unit, None, variables, changes, warnings))


def _span(path: Path, first: int, last: int) -> tuple[int, int]:
    """pywellen does not say when the simulation ended, but an unwrapped file's header does."""
    with path.open("rb") as file:
        wrapped, end = struct.unpack(">B16xQ", file.read(25))
    return first, end if not wrapped and last < end < 1 << 62 else last


def _damaged(path: Path) -> LedscopeError:
    return LedscopeError(
        f"{path} is cut short or corrupt: let the simulation finish, or dump it as VCD"
    )


def _ask(path: Path, signals: list[int] | None) -> Any:
    helper = Path(__file__).with_name("fst_process.py")
    patience = 10 + path.stat().st_size / 5_000  # FST can pack a hundred changes into a byte
    try:
        done = subprocess.run(
            [sys.executable, "-P", str(helper), str(path)],
            input=json.dumps(signals).encode(),
            capture_output=True,
            timeout=patience,
        )
    except subprocess.TimeoutExpired as error:
        raise _damaged(path) from error
    if done.returncode:
        raise _damaged(path)
    return pickle.loads(done.stdout)
