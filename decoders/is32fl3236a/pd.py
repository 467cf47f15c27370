from .client import I2cClient


class Decoder(I2cClient):
    id = "is32fl3236a"
    name = "IS32FL3236A"
    longname = "Lumissil IS32FL3236A"
    desc = "36-channel I2C LED driver."
