from .client import CHAIN, RISET, START, PinClient


class Decoder(PinClient):
    id = "is32fl3248"
    name = "IS32FL3248"
    longname = "Lumissil IS32FL3248"
    desc = "48-channel SPI or VSB LED driver."
    channels = (
        {"id": "clk", "name": "CLK", "desc": "Clock"},
        {"id": "mosi", "name": "MOSI", "desc": "Data to the chip (DI)"},
        {"id": "cs", "name": "CS", "desc": "Select or latch (CS/LAT)"},
    )
    optional_channels = (
        {"id": "miso", "name": "MISO", "desc": "Data from the chip (DO)"},
        {"id": "blank", "name": "BLANK", "desc": "Outputs off while low"},
    )
    options = (CHAIN, RISET, START)
