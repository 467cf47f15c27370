"""SCL or SDA low for longer than any transfer needs: a stuck bus, or one without power."""

from collections.abc import Collection

import numpy as np

from ledscope.arrays import Column
from ledscope.buses.i2c.bus import STUCK, SUPPLY_DIP, Hold, I2cBus
from ledscope.capture.base import Clock
from ledscope.capture.messages import I2cMessage, PinChange
from ledscope.chipkit.events import SUPPLY
from ledscope.findings import Findings, Severity
from ledscope.units import show_time

_MOST_JUDGED = 1000  # holds, the longest first
# A line that is still low when the capture ends counts as stuck sooner, after both of these. A
# capture that merely ends inside a transfer leaves it low for only a few clocks.
_LOW_AT_THE_END_SECONDS = 0.001
_LOW_AT_THE_END_CLOCKS = 100
_LONGEST_STRETCH = 4 * STUCK  # seconds for which a sensor may hold the clock while it measures


class _LowLine:
    """A hold, with what else was happening on the bus."""

    def __init__(self, bus: I2cBus, hold: Hold, others: Column, clock: Clock) -> None:
        """`others` has the start and the end of each hold of the other line."""
        self.hold = hold
        patience = clock.ticks(STUCK)
        if not hold.released:
            by_clock = int(_LOW_AT_THE_END_CLOCKS * (bus.usual_period or 0))
            patience = min(patience, max(clock.ticks(_LOW_AT_THE_END_SECONDS), by_clock))
        place = int(bus.messages.starts.searchsorted(hold.start, "right")) - 1
        last = bus.messages[place] if place >= 0 else None
        self.after_traffic = last is not None
        self.inside = last if last and last.end > hold.start and last.address else None
        overlaps = np.minimum(others[:, 1], hold.end) - np.maximum(others[:, 0], hold.start)
        self.both = bool((overlaps > min(patience, clock.ticks(SUPPLY_DIP))).any())
        self.stuck = _longest_silence(hold, self.inside) > patience or self.power_off

    @property
    def power_off(self) -> bool:
        """No part pulls both lines low between messages, so the pull-ups' supply fell.

        Inside a write, a part may stretch the clock over a zero bit, but then the write goes on.
        """
        if not (self.both and (self.after_traffic or self.hold.released)):
            return False
        if (message := self.inside) is None:
            return True
        stamps = np.frombuffer(message.stamps, np.int64)
        return self.hold.released and not message.read and not (stamps > self.hold.end).any()


def _stuck_lines(bus: I2cBus, clock: Clock) -> list[_LowLine]:
    """Where both lines are low, SCL speaks for both."""
    longest = sorted(bus.holds, key=lambda hold: (hold.released, hold.start - hold.end))
    holds = sorted(longest[:_MOST_JUDGED], key=lambda hold: hold.start)
    others = {
        role: np.array([(h.start, h.end) for h in holds if h.role != role], np.int64).reshape(-1, 2)
        for role in ("scl", "sda")
    }
    lines = (_LowLine(bus, hold, others[hold.role], clock) for hold in holds)
    return [line for line in lines if line.stuck and not (line.both and line.hold.role == "sda")]


def _longest_silence(hold: Hold, message: I2cMessage | None) -> int:
    """SDA is low through any run of zero bytes, which is no fault while they keep coming."""
    ticks = np.frombuffer(message.stamps if message else b"", np.int64)
    ticks = ticks[(ticks > hold.start) & (ticks < hold.end)]
    return int(np.diff(ticks, prepend=hold.start, append=hold.end).max())


def supply_failures(bus: I2cBus, clock: Clock) -> list[PinChange]:
    """A board that is switched off at the end of the capture keeps the LEDs that it last had."""
    holds = (line.hold for line in _stuck_lines(bus, clock) if line.power_off)
    return [PinChange(hold.start, hold.start, SUPPLY, 0) for hold in holds if hold.released]


def check_holds(bus: I2cBus, drivers: Collection[int | None], findings: Findings) -> None:
    """`drivers` are the addresses of the LED drivers."""
    clock = findings.clock
    for line in _stuck_lines(bus, clock):
        hold, inside = line.hold, line.inside
        for_another_part = inside and inside.acked and inside.address not in drivers
        brief = hold.released or hold.end - hold.start < clock.ticks(_LONGEST_STRETCH)
        if hold.role == "scl" and for_another_part and brief:
            continue  # it stretches the clock, as sensors do
        severity: Severity = "warning" if hold.released else "error"
        if line.power_off:  # if the drivers are not set up again, that is `state-lost`
            text = (
                f"SCL and SDA stayed low for {_duration(hold, clock)} The supply was probably off."
            )
            fix = "None is needed if the board was switched off. Otherwise check its supply."
            findings.add("bus-stuck", hold.start, text, fix, key="supply", severity="info")
            continue
        _report(hold, "SCL and SDA" if line.both else hold.role.upper(), severity, findings)


def _duration(hold: Hold, clock: Clock) -> str:
    ending = "." if hold.released else ", to the end of the capture."
    return show_time(clock.seconds(hold.end - hold.start)) + ending


def _report(hold: Hold, lines: str, severity: Severity, findings: Findings) -> None:
    text = f"{lines} stayed low for {_duration(hold, findings.clock)}"
    fix = "Check the pull-ups and the supply, and look for a part that holds the clock."
    if hold.role == "sda":
        fix = "Check the pull-up. Free a part that holds SDA with nine clocks and a STOP."
    findings.add("bus-stuck", hold.start, text, fix, key=lines, severity=severity)
