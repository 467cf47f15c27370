"""Parts of a datasheet that the I2C chips have in common."""

from construct import BitStruct

from ledscope.chipkit.datasheet import Limit
from ledscope.chipkit.fields import Bits, FieldLocation
from ledscope.chipkit.inputs import EdgeLimit, InputRatings, LogicLevels

KEY = BitStruct("KEY" / Bits(8))  # the layout of update and reset registers
STRAPS = ("GND", "SCL", "SDA", "VCC")  # in the order of the two address bits that they give


def switching(
    *, khz: int, buf: int, start: int, setup: int, low: int, high: int
) -> tuple[Limit, ...]:
    """The switching table, in nanoseconds. START and STOP share one figure in all of them."""
    return (
        Limit("period", "fSCL", "clock frequency", 1e6 / khz),
        Limit("bus_free", "tBUF", "bus free time", buf),
        Limit("start_hold", "tHD;STA", "START hold time", start),
        Limit("start_setup", "tSU;STA", "repeated START set-up time", start),
        Limit("stop_setup", "tSU;STO", "STOP set-up time", start),
        Limit("setup", "tSU;DAT", "data set-up time", setup),
        Limit("low", "tLOW", "SCL low time", low),
        Limit("high", "tHIGH", "SCL high time", high),
    )


def i2c_inputs(
    *levels: LogicLevels, chosen_by: FieldLocation | None = None, fast_plus: bool = False
) -> InputRatings:
    """The inputs of a chip that takes Fast mode's edges, and perhaps Fast-mode Plus's."""
    fast = EdgeLimit(300, khz=400)
    return InputRatings(
        pins=("scl", "sda", "sdb"),
        levels=levels,
        chosen_by=chosen_by,
        edge_pins=("scl", "sda"),
        edges=(fast, EdgeLimit(120, khz=1000)) if fast_plus else (fast,),
        pulled_up=True,
        bus_allows_rise=EdgeLimit(1000, khz=100),  # Standard mode
    )
