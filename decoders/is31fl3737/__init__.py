"""
IS31FL3737: 12 x 12 matrix, 8-bit PWM, breathing, I2C; modelled without a datasheet.

Stack this on the I2C decoder. Unless an address is given, it follows every
address that the chip can have.

The decoding is done by ledscope, which must be installed. Check it with
`ledscope plugins status`. Some findings need the whole capture: save it
and run `ledscope check` for those.
"""

import os

# An installed decoder has its own copy of the `client` package. This one uses the source's.
__path__.append(os.path.join(__path__[0], os.pardir, os.pardir, "ledscope", "sigrok"))

from .pd import Decoder

__all__ = ["Decoder"]
