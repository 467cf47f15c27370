"""
Any I2C LED driver that ledscope knows, behind multiplexers too.

Stack this on the I2C decoder. It recognises the chips from their traffic, and
draws a chip's first messages once there are enough to know it by.

The decoding is done by ledscope, which must be installed. Check it with
`ledscope plugins status`. Some findings need the whole capture: save it
and run `ledscope check` for those.
"""

import os

# An installed decoder has its own copy of the `client` package. This one uses the source's.
__path__.append(os.path.join(__path__[0], os.pardir, os.pardir, "ledscope", "sigrok"))

from .pd import Decoder

__all__ = ["Decoder"]
