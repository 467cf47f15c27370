"""`bus-stuck`: SCL or SDA low for longer than any transfer needs."""

from collections.abc import Collection

import numpy as np

from ledscope.buses.i2c.bus import STUCK, Hold, I2cBus
from ledscope.capture.messages import I2cMessage
from ledscope.findings import Findings, Severity
from ledscope.units import show_time

_MOST_JUDGED = 1000  # holds that were released


def check_holds(bus: I2cBus, drivers: Collection[int | None], findings: Findings) -> None:
    """`drivers` are the addresses of the LED drivers."""
    clock = findings.clock
    holds = [hold for n, hold in enumerate(bus.holds) if n < _MOST_JUDGED or not hold.released]
    for hold in holds:
        patience = clock.ticks(STUCK)
        if not hold.released:
            patience = min(patience, max(clock.ticks(0.001), int(100 * (bus.usual_period or 0))))
        place = int(bus.messages.starts.searchsorted(hold.start, "right")) - 1
        last = bus.messages[place] if place >= 0 else None
        inside = last if last and last.end > hold.start and last.address else None
        if _longest_silence(hold, inside) <= patience:
            continue
        others = (h for h in holds if h.role != hold.role and h.end - h.start > patience)
        together = any(h.start < hold.end and hold.start < h.end for h in others)
        if together and hold.role == "sda":
            continue  # SCL's hold speaks for both
        severity: Severity = "warning" if hold.released else "error"
        if hold.role == "scl" and inside and inside.acked and inside.address not in drivers:
            if hold.released or hold.end - hold.start < clock.ticks(4 * STUCK):
                continue  # another part stretching the clock, as sensors do
        elif together and last and not inside and not (hold.released and drivers):
            severity = "info"  # both lines falling between messages is the power going off
        _report(hold, "SCL and SDA" if together else hold.role.upper(), severity, findings)


def _longest_silence(hold: Hold, message: I2cMessage | None) -> int:
    """SDA is low through any run of zero bytes, which is no fault while they keep coming."""
    ticks = np.frombuffer(message.stamps if message else b"", np.int64)
    ticks = ticks[(ticks > hold.start) & (ticks < hold.end)]
    return int(np.diff(ticks, prepend=hold.start, append=hold.end).max())


def _report(hold: Hold, lines: str, severity: Severity, findings: Findings) -> None:
    text = f"{lines} stayed low for {show_time(findings.clock.seconds(hold.end - hold.start))}"
    text += "." if hold.released else ", to the end of the capture."
    fix = "Check the pull-ups and the supply, and look for a part that holds the clock."
    if hold.role == "sda":
        fix = "Check the pull-up. Free a part that holds SDA with nine clocks and a STOP."
    findings.add("bus-stuck", hold.start, text, fix, key=lines, severity=severity)
