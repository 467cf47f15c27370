"""Traffic for an IS32FL3236A, from the register table of its datasheet."""

import ledscope

WAKE, UPDATE, RESET = (0x3C, [0x00, 0x01]), (0x3C, [0x25, 0x00]), (0x3C, [0x4F, 0x00])
QUIET = (0x3C, [0x4B, 0x01])  # 22 kHz
ENABLE = (0x3C, [0x26, *[0x01] * 36])
SETUP = [WAKE, QUIET, ENABLE, UPDATE]
SETUP_SCRIPT = "w2@0x3c 0x00 0x01\nw2@0x3c 0x4b 0x01\nw37@0x3c 0x26 0x01=\nw2@0x3c 0x25 0x00\n"


def pwm(*values):
    return 0x3C, bytes([0x01, *values])


def animation(frames):
    return [*SETUP, *(write for frame in frames for write in (pwm(*frame), UPDATE))]


def analysed(writes, **options):
    return ledscope.analyse(writes, **{"devices": "is32fl3236a"} | options)
