"""
Lumissil IS32FL3236A, a 36-channel I2C LED driver.

Stack this on the I2C decoder. Unless an address is given, it follows every
address that the chip can have.

The decoding is done by ledscope, which must be installed. Check it with
`ledscope plugins status`. Some findings need the whole capture: save it
and run `ledscope check` for those.
"""

from .pd import Decoder

__all__ = ["Decoder"]
