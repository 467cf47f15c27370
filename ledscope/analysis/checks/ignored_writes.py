"""Updates and resets that a sleeping chip ignored: did the light come out the same anyway?

A model reports them as they happen. Only what follows shows whether they mattered.
"""

from collections.abc import Callable

import numpy as np

from ledscope.analysis.timeline import Timeline
from ledscope.arrays import Mask
from ledscope.chipkit.events import ERROR, RESET, UPDATE
from ledscope.chipkit.journal import NOTICEABLE_LAG
from ledscope.chipkit.light import RegisterHistory, Role
from ledscope.chipkit.memory import UNKNOWN
from ledscope.findings import Finding

_MOST_JUDGED = 64  # with more than these, the warning stands


def excuse_ignored_writes(timeline: Timeline) -> None:
    """This must follow the check of the gates, which tells a preloaded frame from a run of them."""
    alarms = [each for each in timeline.journal.found if each.severity != "info"]
    updates = [each for each in alarms if each.code == "update-ignored"]
    resets = [each for each in alarms if each.code == "reset-ignored"]
    kept_dark = any(each.code in ("shutdown", "state-lost") for each in alarms)
    if updates and not kept_dark and _updates_were_preloads(timeline):
        _excuse(updates, "The LEDs were off then, and never showed stale values afterwards.")
    if resets and _resets_were_not_needed(timeline):
        _excuse(resets, "The LEDs never showed a value that it would have cleared.")


def _excuse(findings: list[Finding], remark: str) -> None:
    for finding in findings:
        finding.severity, finding.message = "info", f"{finding.message} {remark}"


def _awake(timeline: Timeline, history: RegisterHistory) -> Mask:
    gates = (gate for gate in timeline.chip.gates if gate.role is Role.SHUTDOWN)
    awake: Mask = np.logical_and.reduce([history.share(gate).any(axis=1) for gate in gates])
    return awake


def _next_moment(
    timeline: Timeline, after: int, holds: Callable[[RegisterHistory], Mask]
) -> int | None:
    later = timeline.moments[timeline.moments.searchsorted(after) :]
    for ticks, history in timeline.histories(0, later):
        if (flags := holds(history)).any():
            return int(ticks[flags.argmax()])
    return None


def _updates_were_preloads(timeline: Timeline) -> bool:
    """Whether each sleep with an ignored update lasts to the end, or ends with another update."""
    events, clock = timeline.events, timeline.clock
    kinds = events.kinds & (UPDATE | ERROR)
    ignored, taken = events.starts[kinds == UPDATE | ERROR], events.starts[kinds == UPDATE]
    if len(ignored) > _MOST_JUDGED:
        return False
    for tick in ignored.tolist():
        woken = _next_moment(timeline, tick, lambda history: _awake(timeline, history))
        if woken is None:
            continue
        following = taken[taken > tick]
        if not len(following):
            return False
        if clock.timed and clock.seconds(int(following[0]) - woken) > NOTICEABLE_LAG:
            return False
    return True


def _resets_were_not_needed(timeline: Timeline) -> bool:
    """Whether all that each would have cleared was written anew before there was any light."""
    chip, events = timeline.chip, timeline.events
    ignored = (events.kinds & (RESET | ERROR) == RESET | ERROR).nonzero()[0].tolist()
    if timeline.count > 1 or not 0 < len(ignored) <= _MOST_JUDGED:
        return False
    if any(register.resets and register.key for register in chip.registers):
        return False  # it had the wrong key, so it would fail at any time
    fields = [field for factor in chip.factors for field in factor.fields]
    offsets = {offset for field in fields for offset in field.offsets}
    for event in ignored:
        if _awake(timeline, timeline.before(event).snapshot()).all():
            return False  # the write itself was wrong
        tick = int(events.ends[event])
        lit = _next_moment(timeline, tick, lambda history: chip.light(history)[1].max(axis=1) > 0)
        if lit is None:
            continue
        then = timeline.at(lit)
        for offset in offsets:
            stale = then.live[offset] != chip.registers.defaults[offset]
            if then.live_origin[offset] < event and (stale or then.live_origin[offset] == UNKNOWN):
                return False
    return True
