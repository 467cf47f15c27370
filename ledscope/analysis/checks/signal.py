"""Is the signal good enough to trust? Glitches, and too few samples."""

import numpy as np

from ledscope.arrays import Mask
from ledscope.buses.glitch import Glitches
from ledscope.buses.reader import AnyBus
from ledscope.findings import Findings
from ledscope.units import show_count, show_time

_FEWEST_SAMPLES = 3.95  # to a clock: four, less a little for a clock that runs slightly fast


def check_glitches(bus: AnyBus, findings: Findings) -> None:
    for role, glitches in bus.glitches.items():
        harmful = _harmful(bus, role, glitches)
        chatter = glitches.edges % 2 == 1
        for which, is_chatter in ((~chatter, False), (chatter, True)):
            if which.any():
                _report(bus, role, glitches, which, which & harmful, is_chatter, findings)


def _harmful(bus: AnyBus, role: str, glitches: Glitches) -> Mask:
    assert bus.wiring is not None
    if not len(messages := bus.messages):
        return np.zeros(len(glitches.ticks), bool)
    harmful = (glitches.ticks >= messages.starts[0]) & (glitches.ticks <= messages.ends[-1])
    if role == "sda":  # it only counts while SCL is high
        harmful &= glitches.levels & (1 << bus.wiring.pins["scl"]) != 0
    found: Mask = harmful
    return found


def _report(
    bus: AnyBus,
    role: str,
    glitches: Glitches,
    which: Mask,
    harmful: Mask,
    chatter: bool,
    findings: Findings,
) -> None:
    clock, ticks = findings.clock, glitches.ticks[harmful if harmful.any() else which]
    count, widest = int(which.sum()), clock.seconds(int(glitches.lengths[which].max()))
    places = ", ".join(map(clock.show_tick, ticks[:3].tolist())) + (
        " and later" if count > 3 else ""
    )
    what, removed = show_count(count, "pulse"), "them" if count > 1 else "it"
    if chatter:
        what, removed = f"chatter on {show_count(count, 'edge')}", "the chatter"
    findings.add(
        "glitch",
        int(ticks[0]),
        f"{role.upper()} has {what} of up to {show_time(widest)}, at {places}. A filter of "
        f"{show_time(clock.seconds(bus.glitch_width))} removed {removed} before decoding; the chip "
        "may not have.",
        key=(role, chatter),
        count=count,
        severity="warning" if harmful.any() else "info",
    )


def check_sampling(bus: AnyBus, findings: Findings) -> None:
    period = bus.usual_period
    if period is not None and (samples := period / findings.clock.resolution) < _FEWEST_SAMPLES:
        findings.add(
            "undersampled",
            int(bus.messages.starts[0]),
            f"There are only {samples:.2g} samples to a clock, so edges may have been missed and "
            "little can be said about timing.",
            "Capture at ten times the clock's rate or more.",
        )
