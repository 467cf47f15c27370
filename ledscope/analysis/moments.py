"""A moment as users give it: seconds, text like "12.5ms", or a number where there are no times."""

import math
import re
from fractions import Fraction
from numbers import Real

from ledscope.capture.base import Clock
from ledscope.errors import LedscopeError
from ledscope.units import parse_time

Time = float | str | Fraction


def parse_moment(time: Time, clock: Clock, name: str = "the capture") -> Fraction | float:
    """In seconds or, where the capture has no times, as a sample, line or transaction number."""
    if isinstance(time, str):
        if clock.timed:
            return parse_time(time)
        if re.fullmatch(r"#?\d{1,18}", time.strip()):
            return int(time.strip().lstrip("#"))
    elif not isinstance(time, Real) or not -math.inf < time < math.inf:
        raise LedscopeError(f"{time!r} is not a time: give seconds, or text like '12.5ms'")
    elif clock.timed or time == int(time):
        return time
    raise LedscopeError(
        f"{name} has no times, so '{time}' cannot be found in it: give a sample, line or "
        "transaction number, like 120. A waveform gets times from --rate, and a MockBus from wait()"
    )
