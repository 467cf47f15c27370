"""`update-missing` in the middle of a capture: did staged data wait far longer than usual?"""

from typing import NamedTuple

import numpy as np

from ledscope.analysis.start import FRAMES_OF_A_RUN
from ledscope.analysis.timeline import Timeline
from ledscope.arrays import Column, Mask, median
from ledscope.chipkit.journal import NOTICEABLE_LAG
from ledscope.chipkit.light import RegisterHistory, Role
from ledscope.chipkit.registers import Register
from ledscope.findings import Severity
from ledscope.units import show_time

_FAR_LONGER = 10  # times the usual wait
_FEWEST_UPDATES = 3  # that show what is usual
_MOST_JUDGED = 8  # waits, the longest first


class _Staging(NamedTuple):
    """The writes to one update register and to the registers that it loads, in their order."""

    timeline: Timeline
    update: Register
    events: Column
    is_update: Mask
    is_data: Mask  # a burst may be both

    @property
    def name(self) -> str:
        return f"{self.update.address:02X}h ({self.update.name.lower()})"

    def duration(self, ticks: int) -> str:
        return show_time(self.timeline.clock.seconds(int(ticks)), 3)

    def would_show(self, event: int) -> bool:
        """Whether an update just before this event would have changed the light."""
        model = self.timeline.before(int(event))
        now, later = model.snapshot(), model.snapshot(staged=True)
        pins = {role: np.tile(high, 2) for role, high in now.pins.items()}
        both = RegisterHistory(np.vstack((now.images, later.images)), pins)
        levels = self.timeline.chip.light(both)[1]
        return bool((levels[: model.count] != levels[model.count :]).any())

    def ticks_turned_on(self, step: int) -> int:
        """For how much of the pause after this step the chip as a whole was turned on."""
        timeline, moments = self.timeline, self.timeline.moments
        first = timeline.events.ends[self.events[step]]
        stop = timeline.events.starts[self.events[step + 1]]
        ticks = np.append(first, moments[moments.searchsorted(first) : moments.searchsorted(stop)])
        gates = [gate for gate in timeline.chip.gates if gate.role in (Role.SHUTDOWN, Role.SWITCH)]
        history, on = timeline.history(0, ticks), np.ones(len(ticks), bool)
        for gate in gates:
            on &= history.share(gate).any(axis=1)
        return int(np.diff(ticks, append=stop)[on].sum())

    def waits_to_start(self, step: int) -> bool:
        """The first frame may be loaded at boot, and shown when the rest of the board is ready."""
        return not self.timeline.journal.lit_between(
            0, self.timeline.events.ends[self.events[step]]
        )

    def report(self, step: int, text: str, severity: Severity = "warning") -> None:
        fix = f"Write 0x{self.update.key or 0:02X} to {self.update.address:02X}h after each change."
        if severity == "info":
            fix = "Unless the next frame is preloaded on purpose, send the update after the data."
        tick = int(self.timeline.events.starts[self.events[step]])
        self.timeline.journal.add(
            "update-missing", tick, text, fix, key=(self.update, severity), severity=severity
        )


def check_late_updates(timeline: Timeline) -> None:
    for update in (register for register in timeline.chip.registers if register.loads):
        staging = _staging_of(timeline, update)
        if np.count_nonzero(staging.is_update) < _FEWEST_UPDATES:
            continue
        if not _check_overwritten_frames(staging) and timeline.clock.timed:
            _check_pauses(staging)


def _staging_of(timeline: Timeline, update: Register) -> _Staging:
    events = timeline.events
    updates, data = events.accepted_updates(update), events.writes_to(update.loads)
    chosen = (updates | data).nonzero()[0]
    return _Staging(timeline, update, chosen, updates[chosen], data[chosen])


def _usual(values: Column) -> int:
    """The lower median, since it is the high values that are suspect."""
    middle = (len(values) - 1) // 2
    return int(np.partition(values, middle)[middle])


def _check_overwritten_frames(staging: _Staging) -> bool:
    """Updates that stop for a while, though frames keep coming. Returns whether they did."""
    events, clock = staging.timeline.events, staging.timeline.clock
    # Each batch of data runs from one of `firsts` to its update in `stops`.
    stops = staging.is_update.nonzero()[0]
    firsts = np.append(0, stops[:-1] + 1)
    firsts, stops = firsts[stops > firsts], stops[stops > firsts]
    writes = stops - firsts
    if len(stops) < _FEWEST_UPDATES or writes.max() < FRAMES_OF_A_RUN:
        return False
    late = writes > (2 if clock.timed else _FAR_LONGER) * _usual(writes)
    if clock.timed and late.any():
        waits = events.ends[staging.events[stops]] - events.starts[staging.events[firsts]]
        late &= waits > max(_FAR_LONGER * _usual(waits), clock.ticks(NOTICEABLE_LAG))
    found = False
    for batch in sorted(late.nonzero()[0].tolist(), key=lambda n: -writes[n])[:_MOST_JUDGED]:
        sent = staging.events[firsts[batch] : stops[batch]]
        frames = int(np.bincount(events.effects[sent, 1]).max())  # writes to the same place
        if frames >= FRAMES_OF_A_RUN and staging.would_show(sent[len(sent) // 2]):
            until = clock.show_tick(int(events.starts[staging.events[stops[batch]]]))
            staging.report(
                firsts[batch],
                f"{frames:,} frames overwrote each other with no write to {staging.name}, until "
                f"{until}. The LEDs kept their old values meanwhile.",
            )
            found = True
    return found


def _check_pauses(staging: _Staging) -> None:
    """Data that is left staged while the bus falls idle, between the first update and the last."""
    events, clock, steps = staging.timeline.events, staging.timeline.clock, staging.events
    done = staging.is_update.nonzero()[0]
    pauses = events.starts.take(steps[1:]) - events.ends.take(steps[:-1])  # after each step
    pauses[done[:-1]] = pauses[: done[0]] = pauses[done[-1] :] = 0
    if pauses.max() <= clock.ticks(NOTICEABLE_LAG):
        return
    longest = np.maximum.reduceat(pauses, done[:-1])
    usual = _usual(longest[longest > 0])
    # Firmware that preloads the next frame always waits, and a pause in its animation is no fault.
    preloads = usual > median(np.diff(events.ends[steps[done]])) / 2
    worst = int(pauses.argmax())
    if preloads and clock.seconds(usual) > NOTICEABLE_LAG and staging.would_show(steps[worst + 1]):
        text = (
            f"The write to {staging.name} comes before the data, so each change shows only with "
            f"the next, up to {staging.duration(pauses[worst])} later."
        )
        staging.report(worst, text, "info")
    late = pauses > max(_FAR_LONGER * usual, clock.ticks(NOTICEABLE_LAG))
    for step in sorted(late.nonzero()[0].tolist(), key=lambda n: -pauses[n])[:_MOST_JUDGED]:
        if not staging.is_data[step + 1] and (preloads or staging.waits_to_start(step)):
            continue
        if staging.ticks_turned_on(step) <= clock.ticks(NOTICEABLE_LAG):
            continue
        if staging.would_show(steps[step] + 1) and staging.would_show(steps[step + 1]):
            staging.report(
                step,
                f"Staged data waited {staging.duration(pauses[step])} with no write to "
                f"{staging.name}, where it usually waits {staging.duration(usual)}. The LEDs kept "
                "their old values meanwhile.",
            )
