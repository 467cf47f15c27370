"""`frame-length` from the rhythm of the latches: is a chain latched after each of its chips?

Each frame then looks whole, for a shorter chain. But the frames come in tight bunches, and all but
the last of a bunch are only data on its way to the chips further on.
"""

import numpy as np

from ledscope.analysis.refresh import events_loading
from ledscope.analysis.timeline import Timeline
from ledscope.arrays import Column, Mask, distinct, median
from ledscope.units import show_time

FEWEST_BUNCHES = 4
_TIGHT = 3  # frames' lengths from one latch to the next, when nothing is done between them
_CALL_TIME = 100e-6  # seconds that a slow library may take over each frame, however short it is
_REST = 5  # times the spacing in a bunch; the bits of binary-weighted dimming differ by only 2
_EVEN = 1.5  # the ratio within which a bunch's spacings lie
_MOSTLY = 0.8  # of the bunches are of one size
_BUNCHES_READ = 64


def check_bunched_latches(timeline: Timeline) -> None:
    chip, clock, events = timeline.chip, timeline.clock, timeline.events
    if not chip.chainable or not clock.timed or timeline.journal.has("frame-length"):
        return
    frames = events_loading(timeline, chip.pattern.fields[0].offset())
    lengths = events.ends[frames] - events.starts[frames]
    ticks = events.ends[frames[lengths > 0]]  # a latch with no bits before it moves nothing
    if len(ticks) < 2 * FEWEST_BUNCHES:
        return
    tight = max(_TIGHT * median(lengths[lengths > 0]), clock.ticks(_CALL_TIME))
    firsts = np.append(0, (np.diff(ticks) > tight).nonzero()[0] + 1)
    sizes = np.diff(firsts, append=len(ticks))
    size = int(median(sizes))
    if size < 2 or (sizes == size).sum() < max(FEWEST_BUNCHES, _MOSTLY * len(sizes)):
        return
    bunches = ticks[firsts[sizes == size, None] + np.arange(size)]
    spacings = np.diff(bunches)
    spacing, rest = median(spacings.ravel()), median(bunches[1:, 0] - bunches[:-1, -1])
    even = median(spacings.max(axis=1) / spacings.min(axis=1)) <= _EVEN
    if even and rest >= _REST * spacing and (stray := _stray_light(timeline, bunches)).any():
        _report(timeline, bunches, spacing, stray)


def _stray_light(timeline: Timeline, bunches: Column) -> Mask:
    """The outputs that the passing frames light by mistake, if those frames are unrelated data.

    A clear before each frame, or a frame that is built up LED by LED, lights nothing extra. Frames
    that dim some LEDs by switching them off early leave the others alone.
    """
    later = distinct(np.linspace(1, len(bunches) - 1, _BUNCHES_READ).astype(int))
    ticks = np.column_stack((bunches[later - 1, -1], bunches[later]))
    level = timeline.chip.light(timeline.history(0, ticks.ravel()))[1]
    lit = (level > 0).reshape(*ticks.shape, -1)
    old, passing, new = lit[:, :1], lit[:, 1:-1], lit[:, -1:]
    glows, gaps = passing & ~old & ~new, ~passing & old & new
    is_chase = lit.sum(axis=2).max(axis=1) <= 1
    unrelated = (glows.max(axis=2) & gaps.max(axis=2)).any(axis=1) & ~is_chase
    stray: Mask = glows.any(axis=(0, 1)) & (2 * unrelated.sum() >= len(later))
    return stray


def _report(timeline: Timeline, bunches: Column, spacing: float, stray: Mask) -> None:
    chip, seconds = timeline.chip, timeline.clock.seconds
    size, outputs = bunches.shape[1], stray.nonzero()[0].tolist()
    period = median(np.diff(bunches[:, 0]))
    timeline.journal.add(
        "frame-length",
        int(bunches[0, 0]),
        f"Latches come in bunches of {size}, {show_time(seconds(int(spacing)), 2)} apart, every "
        f"{show_time(seconds(int(period)), 2)}. This is probably a chain of "
        f"{size * timeline.count} that is latched after each part of its data. What passes "
        f"through makes {chip.outputs.describe(outputs)} glow when they should be dark.",
        "Send the data for the whole chain, and then latch once.",
        severity="warning",
        count=len(bunches),
        ticks=bunches[:, 0],
        outputs=chip.output_names(outputs),
    )
