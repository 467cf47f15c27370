"""Is the signal good enough to trust? Glitches, too few samples, and wires that are wrong."""

import math
from collections.abc import Sequence

import numpy as np

from ledscope.arrays import Mask
from ledscope.buses.glitch import Glitches
from ledscope.buses.measurements import UNMEASURED
from ledscope.buses.reader import AnyBus
from ledscope.capture.base import Clock
from ledscope.findings import Finding, Findings
from ledscope.findings.causes import NO_LIGHT
from ledscope.units import show_count, show_time

_FEWEST_SAMPLES = 3.95  # to a clock: four, less a little for a clock that runs slightly fast
_LOSSY_SAMPLES = 2.95  # under three, both edges of a START can fall in one sample
_OFTEN_BRIEF = 0.1  # of the STARTs; at a good rate none is held for only one sample
_FEWEST_UNCLOCKED = 2  # frames; one may be only the pins being set up
_SAMPLING_FIX = "Capture at ten times the clock's rate or more."
_CLOCK_FIX = (
    "Check that the clock's pin is an output and is given to the SPI unit, then its track and its "
    "probe."
)


def check_wires(bus: AnyBus, findings: Findings, sampled: bool) -> None:
    """A capture that was not `sampled` has been drawn from a script, at whatever rate suits it."""
    _check_glitches(bus, findings)
    _check_crossed(bus, findings)
    _check_clock_moves(bus, findings)
    _check_clock_goes_on(bus, findings)
    if sampled:
        _check_sampling(bus, findings)


def _check_glitches(bus: AnyBus, findings: Findings) -> None:
    for role, glitches in bus.glitches.items():
        harmful = _harmful(bus, role, glitches)
        chatter = glitches.edges % 2 == 1
        for which, is_chatter in ((~chatter, False), (chatter, True)):
            if which.any():
                _report(bus, role, glitches, which, which & harmful, is_chatter, findings)


def _harmful(bus: AnyBus, role: str, glitches: Glitches) -> Mask:
    """Those that could have changed a bit, had the chip seen them."""
    assert bus.wiring is not None
    if not len(messages := bus.messages.take(bus.with_a_byte)):
        return np.zeros(len(glitches.ticks), bool)
    within = messages.starts.searchsorted(glitches.ticks + glitches.lengths, "right") - 1
    harmful = (within >= 0) & (glitches.ticks <= messages.ends[within])
    clock = 1 << bus.wiring.pins[bus.clock_role]
    was_high, is_high = glitches.before & clock != 0, glitches.after & clock != 0
    found: Mask = harmful & bus.reads(role, was_high, is_high)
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
    count, widest = int(which.sum()), int(glitches.lengths[which].max())
    places = ", ".join(map(clock.show_tick, ticks[:3].tolist())) + (
        " and later" if count > 3 else ""
    )
    what, removed = show_count(count, "pulse"), "them" if count > 1 else "it"
    line = role.upper() if bus.wiring and role in bus.wiring.pins else role.capitalize()
    if chatter:
        what, removed = f"chatter on {show_count(count, 'edge')}", "the chatter"
    findings.add(
        "glitch",
        int(ticks[0]),
        f"{line} has {what} of up to {_show_span(widest, clock)}, at {places}. "
        f"{_name_filter(bus.glitch_widths[role], clock)} removed {removed} before decoding; the "
        "chip may not have.",
        key=(role, chatter),
        count=count,
        fold=False,
        severity="warning" if harmful.any() else "info",
        ticks=glitches.ticks[which],
    )


def _show_span(ticks: int, clock: Clock) -> str:
    return show_time(clock.seconds(ticks)) if clock.timed else show_count(ticks, "sample")


def _name_filter(width: int, clock: Clock) -> str:
    """With the option that gives the same filter, which is rounded up so that it does."""
    if clock.tick is None:
        return f"A filter of {_show_span(width, clock)}"
    return f"A filter (--glitch {-(-width * clock.tick * 10**9 // 1)}ns)"


def _check_crossed(bus: AnyBus, findings: Findings) -> None:
    """If anything answers, then it is only the probes or their names that are exchanged."""
    if bus.wiring is None or not bus.wiring.crossed or not len(messages := bus.messages):
        return
    if bus.answered is None:  # nothing acknowledges, so nothing shows which it is
        one, other = bus.wiring.crossed
        findings.add(
            "pins-crossed",
            int(messages.starts[0]),
            f"The lines named {one} and {other} each behave as the other should, and are read that "
            "way round. If the probes are on the chip's pins of those names, it took none of this.",
            "Exchange the two in the firmware's pin assignment or on the board. If only the probes "
            "are crossed, rename the channels or give them with --pin.",
            severity="warning",
        )
    elif not bus.answered:
        findings.add(
            "pins-crossed",
            int(messages.starts[0]),
            "The clock is on the line named SDA and the data on the line named SCL, and nothing "
            "ever answers. If the probes are on the chip's pins of those names, the controller "
            "drives them the wrong way round.",
        )


def _check_clock_moves(bus: AnyBus, findings: Findings) -> None:
    if bus.wiring is not None and bus.wiring.clock_stuck:
        level = "high" if bus.first_levels[bus.clock_role] else "low"
        findings.add(
            "bus-stuck",
            int(bus.messages.starts[0]) if len(bus.messages) else 0,
            f"The clock stays {level} throughout, though the data and the select or latch line "
            "move, so no bit is shifted in.",
            _CLOCK_FIX,
        )


def _check_clock_goes_on(bus: AnyBus, findings: Findings) -> None:
    """A clock that comes back has only made way for another, which shares the other lines."""
    if len(bus.unclocked) < _FEWEST_UNCLOCKED or not bus.with_a_byte.any():
        return
    last_clocked = bus.messages.ends[bus.with_a_byte][-1]
    ticks = np.array([tick for tick in bus.unclocked if tick > last_clocked])
    if len(ticks) >= _FEWEST_UNCLOCKED:
        findings.add(
            "bus-stuck",
            int(ticks[0]),
            f"The clock does not move in the last {len(ticks)} frames, though the data and the "
            "select or latch line do, so no bit of them is shifted in.",
            f"{_CLOCK_FIX} All is well if they are for a part with a clock of its own.",
            count=len(ticks),
            ticks=ticks,
            severity="warning",
        )


def _samples_a_clock(bus: AnyBus, clock: Clock) -> float:
    return (bus.usual_period or math.inf) / clock.resolution


def _is_aliased(bus: AnyBus, clock: Clock) -> bool:
    """With two samples to a clock or fewer, pulses are lost, and the rest look like a slower clock.

    The data does not keep step with that one, so it makes a START or a STOP anywhere.
    """
    if bus.measured is None or not bus.garbled:
        return False
    holds = bus.measured["start_hold"][0]
    brief = np.count_nonzero(holds <= clock.resolution)
    return bool(brief > _OFTEN_BRIEF * np.count_nonzero(holds < UNMEASURED))


def blame_lost_messages(bus: AnyBus, clock: Clock, findings: Sequence[Finding]) -> None:
    """A START shows only in the order of two edges. With very few samples that order is lost, and
    the whole message with it, so a write that seems to be missing may well have been sent."""
    others = [each for each in findings if each.code != "undersampled"]
    if len(others) == len(findings) or bus.addresses is None:
        return
    if _is_aliased(bus, clock):
        for finding in others:
            finding.cause = "undersampled"
    elif _samples_a_clock(bus, clock) < _LOSSY_SAMPLES:
        for finding in (each for each in others if each.code in NO_LIGHT):
            finding.cause = finding.cause or "undersampled"


def _check_sampling(bus: AnyBus, findings: Findings) -> None:
    if _is_aliased(bus, findings.clock):
        findings.add(
            "undersampled",
            int(bus.messages.starts[0]),
            "Many messages end at random bits, and SDA and SCL often change within a sample of "
            "each other. There are probably two samples to a clock or fewer, so the addresses and "
            "data that are shown are not those that were sent.",
            _SAMPLING_FIX,
            severity="warning",
        )
    elif (samples := _samples_a_clock(bus, findings.clock)) < _FEWEST_SAMPLES:
        findings.add(
            "undersampled",
            int(bus.messages.starts[0]),
            f"There are only {samples:.2g} samples to a clock, so edges may have been missed and "
            "little can be said about timing.",
            _SAMPLING_FIX,
        )
