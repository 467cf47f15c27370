from .client import CHAIN, RISET, PinClient


class Decoder(PinClient):
    id = "is32fl3726a"
    name = "IS32FL3726A"
    longname = "Lumissil IS32FL3726A"
    desc = "16-channel shift-register LED driver."
    channels = (
        {"id": "clk", "name": "CLOCK", "desc": "Clock"},
        {"id": "sin", "name": "SIN", "desc": "Data to the chip (SERIAL-IN)"},
        {"id": "latch", "name": "LATCH", "desc": "Latch"},
    )
    optional_channels = (
        {"id": "oe", "name": "ENABLE", "desc": "Outputs on while low"},
        {"id": "sout", "name": "SOUT", "desc": "Data from the chip (SERIAL-OUT)"},
    )
    options = (CHAIN, RISET)
