from .client import I2cClient


class Decoder(I2cClient):
    id = "is32fl3265a"
    name = "IS32FL3265A"
    longname = "Lumissil IS32FL3265A"
    desc = "18-channel I2C LED driver."
