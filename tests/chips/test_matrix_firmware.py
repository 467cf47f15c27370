"""The habits of public drivers, written out as scripts. Healthy firmware must raise no alarm."""

import pytest

from tests.chips.matrices import FUNCTION, UP_3731, UP_3733, UP_3741, frame, lit, page, show
from tests.scripts import alarms, run


def singly(address, first, last, value):
    return f"for r in {first}..{last}; w@{address:#x} r {value}; end\n"


def frames(body, count=8, pause="16ms"):
    return f"for f in 1..{count}\n{body}wait {pause}; end\n"


KEYBOARD_3731 = (
    f"{FUNCTION}w@0x74 0x0a 0; w@0x74 0xc2 0x10; wait 10ms; w@0x74 0 0; w@0x74 1 0; w@0x74 6 0\n"
    f"{frame(1)}{singly(0x74, 0, 0xB3, 0)}{FUNCTION}w@0x74 0x0a 1\n{frame(1)}"
    + singly(0x74, 0, 0x11, 0x7F)
)
ROWS_3731 = "for y in 0..8; w@0x74 (0x24 + 16 * y) (9 * f + y)*7 0 (9 * f)*7 0; end\n"
KEYBOARD_3733 = (
    f"{page(0)}{singly(0x50, 0, 0x17, 0)}{page(1)}{singly(0x50, 0, 0xBF, 0)}{page(3)}"
    "w@0x50 0x0f 7; w@0x50 0x10 7; w@0x50 1 0xff; w@0x50 0 0x11; wait 10ms\n"
    f"{page(0)}{singly(0x50, 0, 0x17, 0xFF)}"
)
ROWS_3733 = page(1) + "for y in 0..11; w@0x50 (16 * y) (9 * f + y)*16; end\n"
KEYBOARD_3741 = (
    f"{page(4, 0x30)}w@0x30 0 1; w@0x30 1 0xff; w@0x30 2 0x77; w@0x30 0x36 0; wait 10ms\n"
    f"{page(2, 0x30)}{singly(0x30, 0, 179, 0xFF)}{page(3, 0x30)}{singly(0x30, 0, 170, 0xFF)}"
)
ROWS_3741 = (
    f"{page(0, 0x30)}for y in 0..5; w@0x30 (30 * y) (9 * f)*30; end\n"
    f"{page(1, 0x30)}for y in 0..8; w@0x30 (19 * y) (9 * f)*19; end\n"
)
# A Python library for a Raspberry Pi: SMBus blocks of 32, and a flip after each frame.
BLOCKS = "for y in 0..3; w@0x74 (0x24 + 32 * y) ({0})*32; end; w@0x74 0xa4 ({0})*16\n"
FLIPPING = f"w@0x74 0xfd (f % 2); {BLOCKS.format('9 * f')}{FUNCTION}w@0x74 1 (f % 2)\n"
HAT = (
    f"{FUNCTION}w@0x74 0x0a 0; wait 10us\n{FUNCTION}w@0x74 0x0a 1\n{frame(1)}{BLOCKS.format(0)}"
    f"{show(1)}{FUNCTION}w@0x74 0 0; w@0x74 6 0\n"
    f"{frame(2)}w@0x74 0 0xff*17\n{frame(1)}w@0x74 0 0xff*17\n"
)
# An Arduino library: a selection before every write, and the hidden frame cleared and then dotted.
DOTS = (
    "for y in 0..5; w@0x74 0xfd (f % 8); w@0x74 (0x24 + 24 * y) 0*24; end\n"
    "for n in 0..9; w@0x74 0xfd (f % 8); w@0x74 (0x24 + f + 13 * n) 50; end\n"
    f"{FUNCTION}w@0x74 1 (f % 8)\n"
)
STORED = "for n in 0..7; w@0x74 0xfd n; w@0x74 0x24 (9 + n)*144; end\n"

HEALTHY = {
    "3731 keyboard": (KEYBOARD_3731 + frames(ROWS_3731), 126),
    "3731 keyboard, mid-run": (frames(ROWS_3731), 126),
    "3731 keyboard, from the middle of a frame": (
        "w@0x74 0x94 5*16; w@0x74 0xa4 5*16\n" + frames(ROWS_3731),
        126,
    ),
    "3731 keyboard, suspended and woken": (
        frames(ROWS_3731)
        + f"{FUNCTION}w@0x74 0x0a 0; wait 90ms; w@0x74 0x0a 1\n{frame(1)}"
        + frames(ROWS_3731),
        126,
    ),
    "3731 hat": (HAT + frames(FLIPPING), 136),
    "3731 hat, on a slow bus": ("bus i2c speed=100kHz\n" + HAT + frames(FLIPPING), 136),
    "3731 hat, mid-run": (frames(FLIPPING), 144),
    "3731 hat, cut before a flip": (frames(FLIPPING) + frame(2) + BLOCKS.format(99), 144),
    "3731 hat, with pauses": (
        frames(FLIPPING, 3) + "wait 2s\n" + frames(FLIPPING, 4, "300ms"),
        144,
    ),
    "3731 dots": (UP_3731 + frames(DOTS, 20), 10),
    "3731 dots, mid-run": (frames(DOTS, 20), 10),
    "3731 drawn ahead": (
        UP_3731
        + frames(f"{FUNCTION}w@0x74 1 (f % 2); w@0x74 0xfd (1 - f % 2); w@0x74 0x24 f*144\n")
        + "wait 1s",
        144,
    ),
    "3731 stored pictures": (UP_3731 + STORED + FUNCTION + frames("w@0x74 1 (f % 4)\n"), 144),
    "3731 stored pictures, from the last of them": (
        frame(8) + "w@0x74 0x24 9*144\n" + FUNCTION + frames("w@0x74 1 (f % 4)\n"),
        0,
    ),
    "3731 stored in shutdown": (
        UP_3731
        + f"{FUNCTION}w@0x74 0x0a 0\n{STORED}{FUNCTION}w@0x74 0 8 0 0 2; w@0x74 0x0a 1; wait 1s",
        144,
    ),
    "3731 fed while it plays": (
        UP_3731
        + STORED
        + FUNCTION
        + "w@0x74 2 0x14 2\n"
        + frames(
            f"{FUNCTION}w@0x74 0 (8 + 4 * (f % 2))\n"
            "for n in 0..3; w@0x74 0xfd (n + 4 - 4 * (f % 2)); w@0x74 0x24 (f + n)*144; end\n",
            pause="75ms",
        ),
        144,
    ),
    "3733 keyboard": (KEYBOARD_3733 + frames(ROWS_3733), 192),
    "3733 keyboard, from the middle of its set-up": (
        singly(0x50, 0x12, 0xBF, 0) + page(3) + "w@0x50 1 0xff; w@0x50 0 1\n" + frames(ROWS_3733),
        192,
    ),
    "3733 keyboard, reset after a frame that was cut": (
        "w@0x50 0x80 9*64\n" + UP_3733 + frames(ROWS_3733),
        192,
    ),
    "3733 that starts on its default page": (
        "w@0x50 0 0xff*12\n"
        + page(3)
        + "w@0x50 0 1 0xff\n"
        + page(0)
        + "w@0x50 12 0xff*12\n"
        + frames(ROWS_3733),
        192,
    ),
    "3733 keyboard, mid-run": (frames(ROWS_3733), 192),
    "3733 keyboard, from between unlock and selection": (
        "w@0x50 0xfd 1; w@0x50 0 9*16\n" + frames(ROWS_3733),
        192,
    ),
    "3733 keyboard, set up again mid-run": (
        frames(ROWS_3733) + KEYBOARD_3733 + frames(ROWS_3733),
        192,
    ),
    "3733 brightness key, mid-run": (frames(ROWS_3733 + page(3) + "w@0x50 1 (20 * f)\n"), 192),
    "3733 detection, mid-run": (
        frames(ROWS_3733) + f"{page(3)}w@0x50 1 1; w@0x50 0 1; w@0x50 0 5; wait 4ms\n{page(0)}"
        f"w1@0x50 0x18 r48 = 0*48\n{page(3)}w@0x50 1 0xff\n" + frames(ROWS_3733),
        192,
    ),
    "3733 asleep and woken, mid-run": (
        frames(ROWS_3733)
        + f"{page(3)}w@0x50 0 0; wait 90ms\n{page(3)}w@0x50 0 1\n"
        + frames(ROWS_3733),
        192,
    ),
    "3733 drawn with its switches": (
        UP_3733 + "w@0x50 0 0x80*192\n" + page(0) + frames("w@0x50 0 (1 << f - 1)*24\n"),
        24,
    ),
    "3733 with the function page in one burst": (
        page(3) + "w@0x50 0 1 0xff 0*13 7 7\n" + page(0) + "w@0x50 0 0xff*24\n" + frames(ROWS_3733),
        192,
    ),
    "3733 beside an EEPROM that is polled": (
        UP_3733 + frames(ROWS_3733 + "w@0x57 f 1 2; w0@0x57 nack=address; w0@0x57\n"),
        192,
    ),
    "3741 keyboard": (KEYBOARD_3741 + frames(ROWS_3741), 351),
    "3741 keyboard, mid-run": (frames(ROWS_3741), 351),
    "3741 keyboard, from the middle of a page": ("w@0x30 0x96 5*30\n" + frames(ROWS_3741), 351),
    "3741 with six rows": (UP_3741 + page(4, 0x30) + "w@0x30 0 0x31\n" + frames(ROWS_3741), 234),
    "3741 read before each change": (
        UP_3741 + frames(ROWS_3741 + page(4, 0x30) + "w1@0x30 0 r1 = 1; w@0x30 0 1\n"),
        351,
    ),
}


@pytest.mark.parametrize("name", HEALTHY)
def test_healthy_firmware(name):
    script, count = HEALTHY[name]
    analysis = run("rate 4MHz\n" + script)
    assert [device.chip[6:10] for device in analysis.devices] == [name[:4]]
    assert (alarms(analysis), len(lit(analysis))) == (set(), count)


FAULTY = {
    "3731 never woken": (KEYBOARD_3731.replace("0x0a 1", "0x0a 0") + frames(ROWS_3731), "shutdown"),
    "3731 never switched on": (
        KEYBOARD_3731.replace("r 127", "r 0") + frames(ROWS_3731),
        "outputs-disabled",
    ),
    "3731 second frame never switched on": (
        HAT.replace(f"{frame(2)}w@0x74 0 0xff*17", f"{frame(2)}w@0x74 0 0*18")
        + frames(FLIPPING, 9, "40ms"),
        "outputs-disabled",
    ),
    "3731 left on the function page": (UP_3731 + FUNCTION + frames(ROWS_3731), "unknown-register"),
    "3731 flips on a frame's page": (
        HAT + frames(FLIPPING.replace(FUNCTION, "")),
        "update-missing",
    ),
    "3731 cleared before each frame": (
        UP_3731 + frames("w@0x74 0x24 0*144; w@0x74 0x24 9*144\n", 12),
        "flicker",
    ),
    "3731 cut by a small buffer": (UP_3731 + frames("w@0x74 0x24 f*31\n"), "burst-cut"),
    "3733 never switched on": (
        KEYBOARD_3733.replace("r 255", "r 0") + frames(ROWS_3733),
        "outputs-disabled",
    ),
    "3733 with no on/off page": (
        page(3) + "w@0x50 0 1 0xff\n" + frames(ROWS_3733),
        "outputs-disabled",
    ),
    "3733 reset after its set-up": (
        KEYBOARD_3733 + page(3) + "w1@0x50 0x11 r1 = 0\n" + frames(ROWS_3733),
        "lost-to-reset",
    ),
    "3733 unlocked only once": (
        KEYBOARD_3733.replace("w@0x50 0xfe 0xc5; ", "").join(("w@0x50 0xfe 0xc5\n", "")),
        "page-locked",
    ),
    "3741 with no scaling": (
        page(4, 0x30) + "w@0x30 0 1 0xff\n" + frames(ROWS_3741),
        "zero-current",
    ),
    "3741 with two address bytes": (UP_3741.replace("w@0x30 ", "w@0x30 0 "), "write-framing"),
    "3733 with a START before its data": (
        "w1@0x50 0xfe w1 0xc5; w1@0x50 0xfd w1 3; w1@0x50 0 w1 1; w1@0x50 1 w1 0xff",
        "write-framing",
    ),
    "3741 in one burst": (UP_3741 + frames("w@0x30 0 f*250\n"), "unknown-register"),
}


@pytest.mark.parametrize("name", FAULTY)
def test_faulty_firmware(name):
    script, code = FAULTY[name]
    analysis = run("rate 4MHz\n" + script)
    assert [device.chip[6:10] for device in analysis.devices] == [name[:4]]
    assert code in alarms(analysis)


def test_the_same_writes_compare_equal_however_often_the_page_is_selected(cli, script, tmp_path):
    (tmp_path / "other.bus").write_text(UP_3733 + f"for n in 0..15; {page(1)}w@0x50 n 9; end")
    assert cli("diff", script(UP_3733 + "w@0x50 0 9*16"), tmp_path / "other.bus").status == 0
