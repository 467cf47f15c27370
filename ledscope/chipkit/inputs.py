"""What a datasheet asks of the voltages at a chip's inputs. Only analogue captures show them."""

import math
from typing import NamedTuple

from ledscope.chipkit.fields import FieldLocation


class LogicLevels(NamedTuple):
    """VIH and VIL, in volts or, where the chip's `supply` is given, as shares of it."""

    high: float
    low: float


class EdgeLimit(NamedTuple):
    """The longest rise and fall time, for clocks of up to `khz`."""

    nanoseconds: float
    khz: float = math.inf


class InputRatings(NamedTuple):
    pins: tuple[str, ...]  # the roles that the levels hold for, if they were captured
    levels: tuple[LogicLevels, ...] = ()  # several, if the field `chosen_by` selects among them
    chosen_by: FieldLocation | None = None
    supply: tuple[float, float] | None = None  # the range of the supply, if the levels follow it
    edge_pins: tuple[str, ...] = ()  # the roles that the edge limits hold for
    edges: tuple[EdgeLimit, ...] = ()  # slowest clock first
    pulled_up: bool = False  # resistors raise the edge pins, and no driver does
    # An edge beyond the chip's limit but within this, the bus's own standard, does no harm.
    bus_allows_rise: EdgeLimit | None = None
    supply_pin: str = "VCC"  # the one that `supply` is about
