from .client import I2cClient


class Decoder(I2cClient):
    id = "is31fl3205"
    name = "IS31FL3205"
    longname = "Lumissil IS31FL3205"
    desc = "12-channel I2C LED driver."
