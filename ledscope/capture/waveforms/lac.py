"""Captures of gusmanb's LogicAnalyzer (.lac): JSON, with a byte or a bit for each sample."""

import base64
import json
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ledscope.capture.base import Channel, Request, Waveform
from ledscope.capture.samples import word_type
from ledscope.capture.waveforms.grid import TimedRows
from ledscope.capture.waveforms.rows import check_channels
from ledscope.capture.waveforms.settings import items, lookup
from ledscope.errors import LedscopeError
from ledscope.files import read_text

MAX_SIZE = 128 << 20  # the analyser holds under 400,000 samples, so real files are far smaller


def read(request: Request) -> Waveform:
    path = request.path
    try:
        document = json.loads(read_text(path, MAX_SIZE))
        settings = lookup(document, "Settings")
        entries = items(document, "SelectedChannels") or items(settings, "CaptureChannels")
        check_channels(path, len(entries))
        levels = _levels(entries, items(document, "Samples"))
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        raise LedscopeError(
            f"{path} is a LogicAnalyzer capture that is cut short or corrupt: save it again"
        ) from error
    stated, before = (_number(settings, key) for key in ("Frequency", "PreTriggerSamples"))
    rate = Fraction(stated) if 1 <= stated <= 10**12 else request.rate
    first = -int(before) if 0 < before < len(levels) else 0
    times = np.arange(first, first + len(levels))
    rows = TimedRows(times, levels, first + len(levels), 1 / rate if rate else None)
    if _number(settings, "LoopCount") or len(items(settings, "Bursts")) > 1:
        rows.warnings.append(
            "it was captured in bursts, which are joined: the time between them is missing"
        )
    channels = [Channel(bit, _name(entry, bit)) for bit, entry in enumerate(entries)]
    return rows.waveform(path, "LogicAnalyzer capture", channels)


def _number(settings: Any, key: str) -> float:
    try:
        return float(lookup(settings, key))
    except (ValueError, TypeError, OverflowError):
        return 0


def _levels(entries: list[Any], words: list[Any]) -> NDArray[Any]:
    """Newer files hold each channel's samples, and older ones a word for each sample."""
    word = word_type(len(entries))
    lines = [lookup(entry, "Samples") for entry in entries]
    if lines and all(lines):
        lines = [
            base64.b64decode(line, validate=True) if isinstance(line, str) else bytes(list(line))
            for line in lines
        ]
        bits = np.stack([np.frombuffer(line, np.uint8) for line in lines])
        if bits.max() > 1:
            raise ValueError("a sample is not a level")
        shifts = np.arange(len(entries), dtype=word)[:, None]
        levels: NDArray[Any] = np.bitwise_or.reduce(bits.astype(word) << shifts)
        return levels
    if not entries or not words or set(map(type, words)) != {int}:
        raise ValueError("no samples")
    return (np.array(words, np.uint64) & np.uint64((1 << len(entries)) - 1)).astype(word)


def _name(entry: Any, bit: int) -> str:
    """The program shows its channels numbered from 1."""
    name = lookup(entry, "ChannelName")
    number = entry if isinstance(entry, int) else lookup(entry, "ChannelNumber")
    if isinstance(name, str) and name.strip():
        return name.strip()
    return f"Channel {(number if isinstance(number, int) else bit) + 1}"
