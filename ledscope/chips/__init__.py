"""The chips. Each module describes one, as `CHIP`; no other code names any."""

# Where each chip can be, so that a capture loads only the chips that could be in it. A module that
# is left out of this works all the same, but is loaded for every capture. Of two chips that
# fit some traffic equally well, the first is shown.
INDEX = {
    "is32fl3236a": ("i2c", range(0x3C, 0x40)),
    "is31fl3235a": ("i2c", range(0x3C, 0x40)),
    "is31fl3205": ("i2c", range(0x34, 0x38)),
    "is31fl3237": ("i2c", range(0x34, 0x38)),
    "is32fl3265a": ("i2c", range(0x40, 0x50)),
    "is31fl3218": ("i2c", (0x54,)),
    "is31fl3731": ("i2c", range(0x74, 0x78)),
    "is31fl3733": ("i2c", range(0x50, 0x60)),
    "is31fl3736": ("i2c", range(0x50, 0x60)),
    "is31fl3737": ("i2c", range(0x50, 0x60, 5)),
    "is31fl3741a": ("i2c", range(0x30, 0x34)),
    "is32fl3248": ("spi", ()),
    "is32fl3726a": ("shift", ()),
}
