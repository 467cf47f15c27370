"""What every decoder is made of: it passes what it sees to ledscope and draws the answers.

This runs in the host's own Python, which can be 3.4 with only its standard library.
"""

from .i2c import I2cClient
from .pins import PinClient
from .rows import ADDRESS, CHAIN, RISET, START

__all__ = ["ADDRESS", "CHAIN", "RISET", "START", "I2cClient", "PinClient"]
