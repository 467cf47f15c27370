"""`update-missing` in the middle of a capture: did staged data wait far longer than usual?"""

import numpy as np

from ledscope.analysis.timeline import Timeline
from ledscope.arrays import Column, median
from ledscope.chipkit.events import ERROR, UPDATE, WRITE
from ledscope.chipkit.light import RegisterHistory
from ledscope.chipkit.registers import Register
from ledscope.units import show_time

_NOTICEABLE_LAG = 0.1  # seconds; a shorter delay is taken as immediate by whoever watches
_FAR_LONGER = 10  # times the usual wait
_MOST_JUDGED = 8  # waits, the longest first


def check_late_updates(timeline: Timeline) -> None:
    if timeline.clock.timed:
        for update in (register for register in timeline.chip.registers if register.loads):
            _check(timeline, update)


def _check(timeline: Timeline, update: Register) -> None:
    events, clock = timeline.events, timeline.clock
    if not (np.diff(events.starts) > clock.ticks(_NOTICEABLE_LAG) // 100).any():
        return  # with no pause of even a hundredth of that, the bus is too busy for data to linger
    updates = events.touching(update.offset, update.stop)
    updates &= events.kinds & (UPDATE | ERROR) == UPDATE
    writes = np.zeros(len(events), bool)
    for register in update.loads:
        writes |= events.touching(register.offset, register.stop) & (events.kinds & WRITE != 0)
    steps = (updates | writes).nonzero()[0]
    done = updates[steps].nonzero()[0]
    if len(done) < 3:
        return
    # From the first update to the last: the pause after each write that leaves data staged.
    steps = steps[done[0] : done[-1] + 1]
    pauses = np.where(updates[steps[:-1]], 0, events.starts[steps[1:]] - events.ends[steps[:-1]])
    longest = np.maximum.reduceat(pauses, done[:-1] - done[0])
    if not (longest := longest[longest > 0]).size:
        return
    usual = int(np.sort(longest)[(len(longest) - 1) // 2])
    # Firmware that preloads the next frame always waits, and a pause in its animation is no fault.
    preloads = usual > median(np.diff(events.ends[steps[done - done[0]]])) / 2
    late = pauses > max(_FAR_LONGER * usual, clock.ticks(_NOTICEABLE_LAG))
    if preloads and clock.seconds(usual) > _NOTICEABLE_LAG:
        _report_lagging(timeline, update, steps, pauses)
    for step in sorted(late.nonzero()[0].tolist(), key=lambda n: -pauses[n])[:_MOST_JUDGED]:
        shown_after_all = bool(updates[steps[step + 1]] and not writes[steps[step + 1]])
        both_ends = int(steps[step]) + 1, int(steps[step + 1])
        if not (preloads and shown_after_all) and all(_would_show(timeline, n) for n in both_ends):
            timeline.journal.add(
                "update-missing",
                int(events.starts[steps[step]]),
                f"Staged data waited {show_time(clock.seconds(int(pauses[step])), 3)} with no "
                "write "
                f"to {_name(update)}, where it usually waits {show_time(clock.seconds(usual), 3)}. "
                "The LEDs kept their old values meanwhile.",
                f"Write 0x{update.key or 0:02X} to {update.address:02X}h after every change.",
                key=(update, "late"),
                severity="warning",
            )


def _name(update: Register) -> str:
    return f"{update.address:02X}h ({update.name.lower()})"


def _would_show(timeline: Timeline, event: int) -> bool:
    """Whether an update just before this event would have changed the light."""
    model = timeline.before(event)
    now, later = model.snapshot(), model.snapshot(staged=True)
    pins = {role: np.tile(high, 2) for role, high in now.pins.items()}
    levels = timeline.chip.light(RegisterHistory(np.vstack((now.images, later.images)), pins))[1]
    return bool((levels[: model.count] != levels[model.count :]).any())


def _report_lagging(timeline: Timeline, update: Register, steps: Column, pauses: Column) -> None:
    step = int(pauses.argmax())
    if _would_show(timeline, int(steps[step + 1])):
        waited = show_time(timeline.clock.seconds(int(pauses[step])), 3)
        timeline.journal.add(
            "update-missing",
            int(timeline.events.starts[steps[step]]),
            f"The write to {_name(update)} comes before the data, so each change shows only with "
            f"the next, up to {waited} later.",
            "Unless the next frame is preloaded on purpose, send the update after the data.",
            key=(update, "lagging"),
            severity="info",
        )
