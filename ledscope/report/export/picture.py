"""The LED history as a picture: a row an output, and time from left to right."""

import struct
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ledscope.analysis.devices import Device
from ledscope.capture.base import Ticks
from ledscope.report.leds import HUES

_DARK = (16, 18, 24)
_SHADES = 64
_SAMPLES = 16  # for a column's mean


def scan(device: Device, first: int, end: int, columns: int) -> tuple[NDArray[Any], Ticks]:
    """A level for each output and column; and the ticks at which the LEDs change.

    The mean alone would hide a flash, and the peak alone would make a long animation flat.
    """
    samples = first + np.linspace(0, end - first, columns * _SAMPLES, False).astype(np.int64)
    levels = device.light(samples)[1].reshape(columns, _SAMPLES, -1)
    edges, peaks = samples[::_SAMPLES], levels.max(axis=1)
    moments = []
    for ticks, _, level in device.changes():
        moments.append(ticks)
        places = np.maximum(edges.searchsorted(ticks, "right") - 1, 0)
        starts = np.flatnonzero(np.diff(places, prepend=-1))
        brightest = np.maximum.reduceat(level, starts)
        peaks[places[starts]] = np.maximum(peaks[places[starts]], brightest)
    return (0.85 * levels.mean(axis=1) + 0.15 * peaks).T, np.concatenate(moments)


def png(levels: NDArray[Any], hues: list[int]) -> bytes:
    """Shades go with the root of the level, as the eye does, and anything lit is visible."""
    shades = np.ceil(np.sqrt(np.minimum(levels, 1)) * (_SHADES - 1))
    pixels = (shades + _SHADES * np.array(hues)[:, None]).astype(np.uint8)
    shares = np.linspace(0.15, 1, _SHADES)[:, None] * (np.arange(_SHADES) > 0)[:, None]
    palette = np.concatenate([_DARK + shares * np.subtract(hue, _DARK) for hue in HUES])
    height, width = pixels.shape
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 3, 0, 0, 0),
        b"PLTE" + palette.round().astype(np.uint8).tobytes(),
        b"IDAT" + zlib.compress(np.pad(pixels, ((0, 0), (1, 0))).tobytes()),
        b"IEND",
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )
