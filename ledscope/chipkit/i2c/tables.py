"""Parts of a datasheet that the I2C chips have in common."""

from construct import BitStruct

from ledscope.chipkit.datasheet import Limit
from ledscope.chipkit.fields import Bits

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
