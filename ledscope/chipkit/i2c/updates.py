"""`update-missing` on I2C: staged data that never reached the outputs."""

from collections import defaultdict

import numpy as np

from ledscope.arrays import median
from ledscope.buses.rows import last_true
from ledscope.capture.messages import I2cMessage
from ledscope.chipkit.events import ERROR, UPDATE
from ledscope.chipkit.i2c.refusals import refusal_among
from ledscope.chipkit.journal import NOTICEABLE_LAG, Recording
from ledscope.chipkit.light import Role
from ledscope.chipkit.registers import Register
from ledscope.chipkit.state import ChipState
from ledscope.findings import Severity

# Seconds. Firmware that waits longer than this between data and its update does so every time.
LONG_WAIT = 0.02
_MOST_PRELOADS = 2  # a clear and a first frame; more are an animation that nobody sees


def check_updates(state: ChipState, recording: Recording[I2cMessage]) -> None:
    chip, journal = state.chip, recording.journal
    ignored = journal.has("update-ignored")
    if (ignored or state.power_lost_at is not None) and not _awake(state):
        return  # `shutdown`, `update-ignored` or `state-lost` has said it all
    if recording.ends_busy() and _just_woken(state, recording):
        return  # the update for a preloaded frame may be the next transfer
    for update, offsets in _pending(state).items():
        if (severity := _overdue(state, recording, update)) is None:
            continue
        elements: dict[Register, set[int]] = defaultdict(set)
        for offset in offsets:
            register = chip.registers.at[offset]
            elements[register].add(register.element_at(offset))
        names = [chip.name_elements(register, found) for register, found in elements.items()]
        outputs = {n for r, found in elements.items() if r.per_output for n in r.outputs_of(found)}
        when = ", once the chip is awake" if ignored else ""
        last = max(state.origin[offset] for offset in offsets)
        if _preloaded(state, recording, offsets[0]):
            severity = "info"
        elif all(map(state.may_be_live, offsets)):
            # The mode in which they act at once has no PWM, so firmware would not animate that.
            changes = journal.change_ticks(chip.pattern.own_fields, 0, sorted(outputs))
            severity = "warning" if len(changes) - 1 > _MOST_PRELOADS else "info"
        journal.add(
            "update-missing",
            int(recording.events.starts[min(state.origin[offset] for offset in offsets)]),
            f"{' and '.join(names)} stayed staged and never reached the outputs: no write to "
            f"{update.address:02X}h ({update.name.lower()}) took effect afterwards.",
            f"Write 0x{update.key or 0:02X} to {update.address:02X}h after the data{when}.",
            key=update,
            severity=severity,
            cause=refusal_among(recording.events.effects[last + 1 :], update.offset),
            outputs=chip.output_names(sorted(outputs)),
        )


def _pending(state: ChipState) -> dict[Register, list[int]]:
    """The offsets of the staged bytes that would change the light, by their update register."""
    chip = state.chip
    asked = set(state.snapshot(staged=True).share(chip.pattern)[0].nonzero()[0].tolist())
    pending = defaultdict(list)
    for register, update in chip.registers.waits_for.items():
        for offset in range(register.offset, register.stop):
            if state.staged[offset] == state.live[offset] or state.origin[offset] < 0:
                continue
            # A setting that is staged for a dark output changes nothing that can be seen.
            outputs = chip.output_bits_at.get(offset, asked)
            if register in chip.pattern_registers or asked.intersection(outputs):
                pending[update].append(offset)
    return pending


def _preloaded(state: ChipState, recording: Recording[I2cMessage], offset: int) -> bool:
    """A frame that waits while the firmware has turned off a working chip changes no light."""
    now, gates = state.snapshot(), state.chip.gates
    shut = [gate for gate in gates if gate.role in (Role.SHUTDOWN, Role.SWITCH)]
    turned_off = any(
        not now.share(gate).any() and (gate.pin or state.written(gate.fields[0].offset()))
        for gate in shut
    )
    events = recording.events
    if not turned_off or not (updates := events.kinds & (UPDATE | ERROR) == UPDATE).any():
        return False
    since = events.touching(offset, offset + 1)[updates.nonzero()[0][-1] + 1 :]
    return int(since.sum()) <= _MOST_PRELOADS


def _just_woken(state: ChipState, recording: Recording[I2cMessage]) -> bool:
    """Whether the chip left its software shutdown in the last moments of the capture."""
    if (gate := state.chip.shutdown) is None or not state.clock.timed:
        return False
    ticks, history = recording.journal.changes_of(gate.fields)
    woken = ticks[1:][np.diff(history.share(gate)[:, 0]) > 0]
    return bool(len(woken)) and state.clock.seconds(recording.end - int(woken[-1])) < LONG_WAIT


def _awake(state: ChipState) -> bool:
    now = state.snapshot()
    return all(now.share(gate).any() for gate in state.chip.gates if gate.role is Role.SHUTDOWN)


def _time_to_spare(recording: Recording[I2cMessage], since: int) -> int:
    """For how long an update could have been sent. For a while, other parts may keep the bus."""
    clock, messages = recording.journal.clock, recording.bus.messages
    if not clock.timed or recording.end - since > clock.ticks(NOTICEABLE_LAG):
        return recording.end - since
    later = messages[int(messages.starts.searchsorted(since)) :]
    return int((np.append(later.starts, recording.end) - np.append(since, later.ends)).max())


def _overdue(
    state: ChipState, recording: Recording[I2cMessage], update: Register
) -> Severity | None:
    """How sure it is that an update should have come by the end of the capture."""
    events, clock, end = recording.events, state.clock, recording.end
    updates, writes = events.accepted_updates(update), events.writes_to(update.loads)
    # From here on, only these events count. `done` says which of them are updates.
    counted = updates | writes
    since = 0 if (last := last_true(updates)) is None else last + 1
    waiting = counted[since:].nonzero()[0] + since
    updates, writes = updates[counted], writes[counted]
    starts, ends, done = events.starts[counted], events.ends[counted], updates.nonzero()[0]
    quiet = _time_to_spare(recording, int(ends[-1]))
    rewritten = len(waiting) - len(set(events.effects[waiting, 1].tolist()))
    longest_cycle = int(np.diff(done, prepend=-1).max()) if len(done) else 1
    if not clock.timed or rewritten >= 2 * longest_cycle:
        return "error"  # there is no time to judge by, or whole frames have overwritten each other
    # The updates that came after some data, or in the same burst as it.
    answered = done[(done > 0) & ~updates[done - 1] | writes[done]]
    if len(answered) < 2:  # no rhythm to go by
        if recording.ends_busy() or (recording.ends_at_once() and not _awake(state)):
            return None
        return "error" if quiet > clock.ticks(LONG_WAIT) else "warning"
    if recording.ends_at_once() and _just_woken(state, recording):
        return None  # what was staged waited through a sleep, and the usual update may be next
    # The idle before each step of the earlier frames, leaving out a slow set-up before them.
    earlier = slice(answered[0] + 1, done[-1])
    waits = (starts[1:][earlier] - ends[earlier]).compress(~updates[earlier])
    interval = min(median(np.diff(ends[done])), clock.ticks(LONG_WAIT)) / 2
    if quiet > max(2 * waits.max(initial=0), interval):
        return "error"
    # Or frames go on, but for longer than any took to reach its update.
    spans = ends[done[1:]] - starts[done[:-1] + 1]
    behind = end - events.starts[waiting[0]] if len(waiting) else 0
    return "error" if rewritten and behind > max(2 * spans.max(), interval) else None
