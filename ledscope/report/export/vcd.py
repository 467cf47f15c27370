"""A value change dump (IEEE 1364), with real signals for each output."""

import re
from collections.abc import Iterator
from fractions import Fraction
from typing import BinaryIO

import numpy as np

from ledscope import __version__
from ledscope.analysis.result import Analysis
from ledscope.report.export.light import light, maxima, need_devices, spelt

_QUANTITIES = ("duty", "level", "mA")
_UNITS = ("s", "ms", "us", "ns", "ps", "fs")
_LETTERS = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"


def _timescale(tick: Fraction | None) -> tuple[str, Fraction]:
    """The coarsest unit that holds a tick exactly, or to a part in 100; and units in a tick."""
    if tick is None:
        return "1 s", Fraction(1)
    places = 0
    while places < 15 and (tick * 10**places).denominator > 1 and tick * 10**places < 100:
        places += 1
    return f"{10 ** (-places % 3)} {_UNITS[(places + 2) // 3]}", tick * 10**places


def _code(number: int) -> str:
    rest, digit = divmod(number, len(_LETTERS))
    return _LETTERS[digit] + (_code(rest - 1) if rest else "")


def _identifier(text: str) -> str:
    """Spaces, dots, brackets and `$` all mean something to a VCD reader."""
    return re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_")[:64]


def _declarations(analysis: Analysis) -> Iterator[str]:
    scopes: set[str] = set()
    column = 0
    for device in analysis.devices:
        scope = _identifier(device.label) or device.chip
        while scope in scopes:
            scope += f"_{len(scopes)}"
        scopes.add(scope)
        yield f"$scope module {scope} $end"
        for index, output in enumerate(device.outputs):
            name = _identifier(f"{output} {device.led_names.get(index, '')}")
            for place, quantity in enumerate(_QUANTITIES[: 2 if device.riset is None else 3]):
                yield f"$var real 64 {_code(3 * column + place)} {name}_{quantity} $end"
            column += 1
        yield "$upscope $end"


def write_vcd(analysis: Analysis, file: BinaryIO) -> list[str]:
    need_devices(analysis)
    unit, scale = _timescale(analysis.clock.tick)
    origin = min(0, analysis.first_tick)  # a VCD has no negative times

    def stamp(tick: int) -> int:
        return (2 * (tick - origin) * scale.numerator + scale.denominator) // (
            2 * scale.denominator
        )

    head = [f"$version ledscope {__version__} $end", f"$timescale {unit} $end"]
    if origin:
        head.append(f"$timezero {-stamp(0)} $end")
    head += [*_declarations(analysis), "$enddefinitions $end\n"]
    file.write("\n".join(head).encode())

    milliamps = np.nan_to_num(maxima(analysis))
    declared = np.ones((len(milliamps), 3), bool)
    declared[:, 2] = milliamps > 0
    endings = np.array([f" {_code(number)}\n" for number in range(declared.size)], object)
    last, written = np.full((1, declared.size), -1.0), None
    for ticks, duty, level in light(analysis):
        values = np.stack((duty, level, level * milliamps), axis=2).reshape(len(ticks), -1)
        changed = (np.diff(values, axis=0, prepend=last) != 0) & declared.ravel()
        last = values[-1:]
        lines = ("r" + spelt(values[changed]) + endings[changed.nonzero()[1]]).tolist()
        first = 0
        for tick, count in zip(ticks.tolist(), changed.sum(axis=1).tolist(), strict=True):
            if count:
                body = "".join(lines[first : first + count])
                body = f"$dumpvars\n{body}$end\n" if written is None else body
                written, first = stamp(tick), first + count
                file.write(f"#{written}\n{body}".encode())
    if stamp(analysis.end_tick) > (written or 0):
        file.write(f"#{stamp(analysis.end_tick)}\n".encode())
    if analysis.clock.timed:
        return []
    return ["The capture has no times, so a second in the VCD stands for one sample or line."]
