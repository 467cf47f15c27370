"""What the five decoders share. They pass what they see to ledscope and draw its answers.

This runs in the host's own Python, which can be 3.4 with only its standard library.
"""

from .i2c import I2cClient
from .pins import PinClient
from .rows import CHAIN, RISET, START

__all__ = ["CHAIN", "RISET", "START", "I2cClient", "PinClient"]
