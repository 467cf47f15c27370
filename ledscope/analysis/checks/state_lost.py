"""`state-lost`: after the chip probably lost power, did frames go on without a new set-up?"""

from ledscope.analysis.checks.activity import pattern_writes
from ledscope.analysis.timeline import Timeline
from ledscope.chipkit.chip import AnyModel
from ledscope.chipkit.events import RESET, WRITE
from ledscope.chipkit.journal import PowerLoss
from ledscope.chipkit.memory import UNKNOWN
from ledscope.findings import Severity

_MOST_JUDGED = 100  # losses of power, since each takes a replay
# Seconds. Firmware that notices a loss finishes the frame under way, and sets the chip up by then.
_TIME_TO_RECOVER = 0.02


def check_state_lost(timeline: Timeline) -> None:
    journal, events = timeline.journal, timeline.events
    if not journal.power_losses:
        return
    frames = pattern_writes(timeline)
    fresh_starts = [each.event for each in journal.power_losses]
    fresh_starts += (each.event for each in journal.resets)
    for loss in journal.power_losses[:_MOST_JUDGED]:
        stop = min((event for event in fresh_starts if event > loss.event), default=len(events))
        sent = frames[(frames > loss.event) & (frames < stop)]
        if not len(sent):
            continue
        model = timeline.before(stop)
        set_up = _first_set_up(timeline, loss.event, stop)
        waited = timeline.clock.seconds(
            int(events.starts[min(set_up, len(events) - 1)] - events.starts[sent[0]])
        )
        if missing := _gates_left_closed(timeline, model):
            recovered = stop < len(events) and bool(events.kinds[stop] & RESET)
            if not recovered or waited > _TIME_TO_RECOVER:
                until = f"until the reset at {_when(timeline, stop)}" if recovered else "again"
                names = " and ".join(filter(None, [", ".join(missing[:-1]), missing[-1]]))
                text = f"Frames went on, but {names} had not been set {until}."
                certain = loss.read_back and not recovered
                _report(timeline, loss, text, "error" if certain else "warning")
        elif set_up < stop and waited > _TIME_TO_RECOVER:
            text = f"Frames went on, and it was not set up again until {_when(timeline, set_up)}."
            _report(timeline, loss, text, "warning")
        elif set_up == stop == len(events) and (lost := _settings_lost(timeline, loss, model)):
            text = f"Frames went on, but {' and '.join(lost)} had not been set again."
            severity: Severity = "error" if loss.read_back else "warning"
            _report(timeline, loss, text, severity, "changes the LEDs' brightness")


def _when(timeline: Timeline, event: int) -> str:
    return timeline.clock.show_tick(int(timeline.events.starts[event]))


def _first_set_up(timeline: Timeline, after: int, stop: int) -> int:
    """The next write to the shutdown register, or else `stop`."""
    events, register = timeline.events, timeline.chip.shutdown_register
    if register is None:
        return stop
    found = events.writes_to([register])[after:stop].nonzero()[0]
    return after + int(found[0]) if len(found) else stop


def _gates_left_closed(timeline: Timeline, model: AnyModel) -> list[str]:
    """The gates that let none of the light through that is asked for, and were not written."""
    now, names = model.snapshot(staged=True), []
    asked = now.share(timeline.chip.pattern) > 0
    for gate in (gate for gate in timeline.chip.gates if gate.fields and asked.any()):
        origins = {model.origin[offset] for offset in gate.fields[0].offsets}
        written = (o != UNKNOWN and timeline.events.kinds[o] & WRITE for o in origins)
        if not (asked & (now.share(gate) > 0)).any() and not all(written):
            names.append(gate.name)
    return names


def _settings_lost(timeline: Timeline, loss: PowerLoss, model: AnyModel) -> list[str]:
    """For a chip whose defaults give light: the factors that now differ from before the loss."""
    chip, before, now = timeline.chip, timeline.before(loss.event).snapshot(), model.snapshot()
    return [
        factor.name
        for factor in chip.factors
        if factor.fields
        and factor is not chip.pattern
        and model.origin[factor.fields[0].offset()] == UNKNOWN
        and (before.share(factor) != now.share(factor)).any()
    ]


def _report(
    timeline: Timeline,
    loss: PowerLoss,
    outcome: str,
    severity: Severity,
    effect: str = "leaves the LEDs dark",
) -> None:
    timeline.journal.add(
        "state-lost",
        loss.since,
        f"The chip probably lost power, since {loss.evidence}. {outcome} After a loss of power, "
        f"that {effect}.",
        severity=severity,
    )
