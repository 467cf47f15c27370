"""Compares a pulsed side pin by its duty, since its edges follow a timer and not the writes."""

from typing import NamedTuple

from ledscope.analysis.timeline import Timeline
from ledscope.chipkit.events import PIN

_SLACK = 0.05  # a duty is measured, and so depends on the sample rate
_FEW = 4  # changes of a pin that is only set up and shut down
_PULSES_A_MESSAGE = 1.5  # up to this many are one for each message, allowing for an uneven pace


class Pulsing(NamedTuple):
    duties: tuple[float, ...]  # the least and the most that it dims to; empty if it never does
    switched: bool  # it goes on and off with the frames, or slowly

    @property
    def text(self) -> str:
        if not self.duties:
            return "switched on and off" if self.switched else "not pulsed"
        ends = dict.fromkeys(f"{100 * duty:.0f}" for duty in self.duties)
        return f"pulsed, on {'-'.join(ends)} %"

    def is_like(self, other: "Pulsing") -> bool:
        if self.duties and other.duties:
            return all(abs(a - b) <= _SLACK for a, b in zip(self.duties, other.duties, strict=True))
        if self.duties or other.duties:
            return self.switched and other.switched
        return self.switched == other.switched


def pulsing(timeline: Timeline, role: str) -> Pulsing:
    """How a pin dims or switches the outputs over the whole capture.

    About one pulse for each message counts as switching, not dimming. The duty of such blanking
    depends on the bus's speed and idle time, which must make no difference.
    """
    factor = next(factor for factor in timeline.chip.factors if factor.pin == role)
    changes, messages = timeline.pins[role], timeline.events.ends[timeline.events.kinds != PIN]
    ends = [*(change.start for change in changes[1:]), int(timeline.events.ends[-1])]
    duties, switched = [], sum(not change.hertz for change in changes) > _FEW
    for change, end in zip(changes, ends, strict=True):
        if change.hertz:
            first, stop = messages.searchsorted([change.start, end], "right")
            pulses = change.hertz * timeline.clock.seconds(end - change.start)
            if stop - first >= 2 and pulses <= _PULSES_A_MESSAGE * (stop - first) + 1:
                switched = True
            else:
                duties.append(float(factor.share(change.high)))
    return Pulsing((min(duties), max(duties)) if duties else (), switched)
