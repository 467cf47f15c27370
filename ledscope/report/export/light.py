"""Every output of every device over time, a piece at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ledscope.analysis.result import Analysis
from ledscope.arrays import Floats
from ledscope.capture.base import Ticks
from ledscope.errors import LedscopeError

_PIECE = 1 << 17  # values


def need_devices(analysis: Analysis) -> None:
    if not analysis.devices:
        raise LedscopeError(
            f"no LED driver was found in {analysis.name}, so there is nothing to write: name it "
            "with --device, and its pins with --pin"
        )


def light(analysis: Analysis) -> Iterator[tuple[Ticks, Floats, Floats]]:
    """Ticks, duty and level wherever some output may have changed: a column an output."""
    ticks = np.unique(np.concatenate([timeline.moments for timeline in analysis.timelines]))
    rows = max(16, _PIECE // sum(len(device.outputs) for device in analysis.devices))
    for first in range(0, len(ticks), rows):
        piece = ticks[first : first + rows]
        duties, levels = zip(*(device.light(piece) for device in analysis.devices), strict=True)
        yield piece, np.hstack(duties), np.hstack(levels)


def maxima(analysis: Analysis) -> Floats:
    """Each column's milliamps at a level of 1; NaN without a resistor."""
    devices = analysis.devices
    each = [device.max_current_ma or np.nan for device in devices]
    return np.repeat(each, [len(device.outputs) for device in devices])


def spelt(values: Floats) -> NDArray[Any]:
    """Numbers as text. An animation has few that differ, so each is spelt only once."""
    distinct, places = np.unique(values, return_inverse=True)
    words = np.array([f"{value:.9g}" for value in distinct.tolist()], object)
    return words[places.reshape(values.shape)]
