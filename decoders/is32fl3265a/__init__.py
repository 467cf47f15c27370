"""
Lumissil IS32FL3265A, an 18-channel I2C LED driver.

Stack this on the I2C decoder. Unless an address is given, it follows every
address that the chip can have.

The decoding is done by ledscope, which must be installed. Check it with
`ledscope plugins status`. Some findings need the whole capture: save it
and run `ledscope check` for those.
"""

import os

# The source has one `client` package, in this sibling. An installed decoder has its own copy.
__path__.append(os.path.join(os.path.dirname(__path__[0]), "is32fl3236a"))

from .pd import Decoder

__all__ = ["Decoder"]
