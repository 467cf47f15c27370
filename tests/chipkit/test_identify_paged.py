"""Chips with pages are recognised by their paging, and other parts at their addresses are not."""

import pytest

from tests.chips.matrices import page
from tests.scripts import alarms, run

SWEEP = "for n in 0..11; w@0x74 (16 * n) random*16; end\n"
OTHERS = {
    "an EEPROM filled byte by byte": "for n in 0xe0..0xff; w@0x50 n (n & 3); wait 5ms; end",
    "an EEPROM's last page": "w@0x50 0xf8 0 0 0 0 0 3 0xc5 0; wait 5ms; w@0x50 0 1 2 3",
    "a larger EEPROM": "w@0x50 0xfe 0xc5; r2@0x50; w@0x50 0xfd 3 9 9; w@0x50 0 1 2",
    "an FRAM's record": "repeat 3; w@0x50 0 random*192; wait 9ms; end",
    "a MAX30102": "w@0x57 9 0x40; w@0x57 8 0x4f; w@0x57 0x0c 0x1f; w1@0x57 7 r6 = 1 2 3 4 5 6",
    "an IS31FL3732": "w@0x50 0xfd 0x0b; w@0x50 0x0a 1; w@0x50 0xfd 0; w@0x50 0x24 9*144",
    "an SNLED27351": "w@0x74 0xfd 3; w@0x74 0 0; w@0x74 0x13 0xaa; w@0x74 0xfd 0; w@0x74 0 0xff*24;"
    f"w@0x74 0xfd 1; {SWEEP}w@0x74 0xfd 3; w@0x74 0 1",
    "an SNLED27351 mid-run": f"repeat 9; w@0x74 0xfd 1; {SWEEP}end",
    "an SLED1735": "w@0x74 0xfd 0x0b; w@0x74 10 0; w@0x74 0x0d 4; w@0x74 0x0e 1; w@0x74 0x14 0x44;"
    "w@0x74 0x15 0x14; w@0x74 0xfd 0; w@0x74 0 0xff*16 0*16 9*128",
    "a PCA9685": "repeat 9; for r in 0xfa..0xfd; w@0x74 r 0; end; w@0x74 0x26 0 0 9 1; end",
    "a BME280": "w1@0x76 0xd0 r1 = 0x60; w@0x76 0xf2 1 0xf4 0x27; w1@0x76 0xf7 r3 = 1 2 3",
    "a BME680": "w@0x77 0x72 1; w@0x77 0x5a 0x73; w@0x77 0x64 0x59; w@0x77 0x74 0x55",
    "an HT16K33": "w@0x74 0x21; w@0x74 0x81; w@0x74 0xef; repeat 3; w@0x74 0 random*16; end",
    "an IS31FL3743A": page(2, 0x20) + "w@0x20 0 1 0xff\n" + page(0, 0x20) + "w@0x20 1 9*198",
    "an LP5562": "w@0x30 0 0x40; w@0x30 8 1; w@0x30 0x70 0; w@0x30 2 9 9 9",
}


@pytest.mark.parametrize("name", OTHERS)
def test_other_parts_stay_unclaimed(name):
    analysis = run(OTHERS[name])
    assert not analysis.devices and alarms(analysis) == {"no-device"}
    assert not any(device.suspect for device in analysis.unidentified)


def test_an_absent_memory_or_sensor_is_no_alarm_on_a_bus_that_works():
    absent = "w@0x50 0 1 nack=address; w@0x76 0xd0 nack=address; w@0x28 0 nack=address\n"
    assert alarms(run(absent + "w@0x51 0 1")) == {"no-device"}
    assert "address-nack" in alarms(run(absent))


@pytest.mark.parametrize(
    ("script", "chip"),
    [
        ("for n in 0..9; w@0x75 0xfd 0; w@0x75 (0x30 + 7 * n) 50; end", "is31fl3731"),
        ("for n in 0..3; w@0x74 0xfd 0x0b; w@0x74 1 n; wait 9ms; end", "is31fl3731"),
        (page(1, 0x54) + "w@0x54 0 9*18; w@0x54 0x16 0", "is31fl3733"),
        (page(1, 0x33) + "w@0x33 0x40 9", "is31fl3741a"),
    ],
)
def test_a_little_traffic_mid_run_is_enough(script, chip):
    analysis = run(script)
    assert [device.chip for device in analysis.devices] == [chip] and not alarms(analysis)
