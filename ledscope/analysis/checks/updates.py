"""`update-missing`: staged data that never reached the outputs."""

from collections import defaultdict

import numpy as np

from ledscope.analysis.checks.bus import usual_period
from ledscope.analysis.timeline import Timeline
from ledscope.buses.edges import median
from ledscope.capture.messages import Ending, I2cMessage, ShiftFrame, SpiFrame
from ledscope.chips.description import Role
from ledscope.chips.findings import Severity
from ledscope.chips.model import ERROR, UPDATE, WRITE
from ledscope.chips.registers import Register
from ledscope.units import show_count, show_time

_LONG = 0.02  # seconds that no firmware waits between data and its update unless it always does


def check_updates(timeline: Timeline, end: int) -> None:
    chip, model, journal = timeline.chip, timeline.model, timeline.journal
    if journal.last_message < 0:
        return
    last = timeline.items[journal.last_message]
    if isinstance(last, ShiftFrame):
        _check_latch(timeline, last, end)
        return
    if isinstance(last, SpiFrame):
        _check_select(timeline, last, end)
        return
    asked = set(model.view(staged=True).factor(chip.pattern)[0].nonzero()[0].tolist())
    pending: dict[Register, list[int]] = defaultdict(list)
    for register, update in chip.registers.waits_for.items():
        for address in range(register.address, register.stop):
            # A setting that is staged for a dark output changes nothing that can be seen.
            matters = register is chip.pattern_register or asked & chip.outputs_at.get(
                address, asked
            )
            if (
                model.staged[address] != model.live[address]
                and model.origin[address] >= 0
                and matters
            ):
                pending[update].append(address)
    for update, addresses in pending.items():
        severity = _overdue(timeline, update, last, end)
        ignored = any(finding.code == "update-ignored" for finding in journal.found)
        if severity is None or (ignored and not _awake(timeline)):
            continue
        if all(map(model.may_be_live, addresses)):
            severity = "info"
        groups: dict[Register, set[int]] = defaultdict(set)
        for address in addresses:
            register = chip.registers.at[address]
            groups[register].add(register.output_at(address))
        names = [
            f"{chip.name_outputs(outputs)} {register.name}" if register.count > 1 else register.name
            for register, outputs in groups.items()
        ]
        outputs = {n for register, found in groups.items() if register.count > 1 for n in found}
        journal.add(
            "update-missing",
            timeline.items[min(model.origin[address] for address in addresses)].start,
            f"{' and '.join(names)} stayed staged and never reached the outputs: no write to "
            f"{update.address:02X}h ({update.name.lower()}) took effect afterwards.",
            f"Write 0x{update.key:02X} to {update.address:02X}h after the data"
            + ", once the chip is awake" * ignored
            + ".",
            key=update,
            severity=severity,
            outputs=[chip.output_names[output] for output in sorted(outputs)],
        )


def _awake(timeline: Timeline) -> bool:
    """While the chip sleeps, `shutdown` and `update-ignored` have said it all."""
    view = timeline.model.view()
    return all(view.factor(s).any() for s in timeline.chip.stages if s.role is Role.SHUTDOWN)


def _overdue(timeline: Timeline, update: Register, last: I2cMessage, end: int) -> Severity | None:
    """How sure it is that an update should have come by the end of the capture."""
    kinds, first, stop = timeline.touches.T
    updates = (
        (kinds & (UPDATE | ERROR) == UPDATE) & (first <= update.address) & (update.address < stop)
    )
    writes = np.zeros(len(kinds), bool)
    for register in update.loads:
        writes |= (kinds & WRITE != 0) & (first < register.stop) & (register.address < stop)
    steps = (updates | writes).nonzero()[0]
    done = updates[steps].nonzero()[0]
    waiting = steps[done[-1] + 1 :] if len(done) else steps
    ends, clock = timeline.ends[steps], timeline.clock
    quiet = end - int(ends[-1])
    rewritten = len(waiting) - len(set(first[waiting].tolist()))
    longest_cycle = int(np.diff(done, prepend=-1).max()) if len(done) else 1
    if not clock.timed or rewritten >= 2 * longest_cycle:
        return "error"
    answered = done[(done > 0) & ~updates[steps][done - 1] | writes[steps][done]]
    if len(answered) < 2:  # no rhythm to go by
        if last.ending is Ending.OPEN:
            return None
        return "error" if quiet > clock.ticks(_LONG) else "warning"
    # The idle before each step of the earlier frames, leaving out a slow set-up before them.
    earlier = np.arange(answered[0] + 1, done[-1])
    waits = (timeline.starts[steps][earlier + 1] - ends[earlier])[~updates[steps][earlier]]
    interval = min(median(np.diff(ends[done])), clock.ticks(_LONG)) / 2
    if quiet > max(2 * waits.max(initial=0), interval):
        return "error"
    # Or frames go on, but for longer than any took to reach its update.
    spans = ends[done[1:]] - timeline.starts[steps][done[:-1] + 1]
    behind = end - timeline.starts[waiting[0]] if len(waiting) else 0
    return "error" if rewritten and behind > max(2 * spans.max(), interval) else None


def _check_select(timeline: Timeline, last: SpiFrame, end: int) -> None:
    """A frame that is clocked in whole, and then waits for its latch to the end."""
    period = usual_period(timeline.target.bus)
    if last.latched or period is None or last.bits < 8:
        return
    others = [frame for frame in timeline.target.messages[-100:] if frame.latched]
    longest = max((frame.end - frame.start for frame in others), default=0)
    if end - last.start > max(2 * longest, 4 * period * (last.bits + 50)):
        timeline.journal.add(
            "update-missing",
            last.start,
            f"{show_count(last.bits, 'bit')} were clocked in, but CS/LAT never rose afterwards, "
            "so the chip did not take them.",
            "Raise CS, or pulse LAT, after each frame.",
            severity="warning",
        )


def _check_latch(timeline: Timeline, last: ShiftFrame, end: int) -> None:
    model, clock = timeline.model, timeline.clock
    if last.latch is not None or last.bits < len(model.live) or model.staged == model.live:
        return
    frames = [m for m in timeline.target.messages[-100:] if m.latch is not None and m.bits]
    usual = max((frame.end - frame.start for frame in frames), default=last.end - last.start)
    if last.bits >= 3 * len(model.live) or end - last.end > 2 * usual:
        waited = f" in the {show_time(clock.seconds(end - last.end))} left" * clock.timed
        timeline.journal.add(
            "update-missing",
            last.start,
            f"{show_count(last.bits, 'bit')} were shifted in, but LATCH never went high{waited}, "
            "so they did not reach the outputs.",
            "Pulse LATCH high after each frame.",
            severity="error" if frames or last.bits >= 3 * len(model.live) else "warning",
        )
