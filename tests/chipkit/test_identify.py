"""Siblings are told apart, other parts are left alone, and no contradicted chip is suggested."""

import pytest

from tests.scripts import UP_3236, codes, finding, run

WAKE = "w@0x3c 0 1;"
UPDATE = "w@0x3c 0x25 0;"
UP_3235 = WAKE + "w29@0x3c 0x2a 1=;"


def reading(script, **options):
    (device,) = run(script, **options).devices
    return device.chip, *device.alternatives


SIBLINGS = {
    "a sweep of single writes": (
        WAKE + "for a in 0x2a..0x45; w@0x3c a 1; end; w@0x3c 9 9;" + UPDATE,
        "is31fl3235a",
    ),
    "frames alone": ("repeat 3; w29@0x3c 5 random;" + UPDATE + "end", "is31fl3235a"),
    "frames in two halves": ("w15@0x3c 5 9=; w15@0x3c 0x13 9=;" + UPDATE, "is31fl3235a"),
    "one burst over the gaps": (WAKE + "w@0x3c 5 9*28 0*4 0 0*4 1*28;" + UPDATE, "is31fl3235a"),
    "a slip beside a whole sweep": (UP_3235 + "w@0x3c 0x21 9;" + UPDATE, "is31fl3235a"),
    "only the middle is lit": ("repeat 3; w@0x3c 1 0*9 9 0*26;" + UPDATE + "end", "is32fl3236a"),
    "the first 28 of 36": (WAKE + "w29@0x3c 0x26 1=; w29@0x3c 1 9=;" + UPDATE, "is32fl3236a"),
    "the last 32 of 36": (WAKE + "w33@0x3c 0x2a 1=; w33@0x3c 5 9=;" + UPDATE, "is32fl3236a"),
    "one outer output": (WAKE + "w@0x3c 0x49 1; w@0x3c 0x24 9;" + UPDATE, "is32fl3236a"),
    "updates with 1": ("repeat 3; w@0x3c 1 random*3; w@0x3c 0x25 1; end", "is32fl3236a"),
    "one middle output": (
        WAKE + "w@0x3c 0x30 1; w@0x3c 0x0b 9;" + UPDATE,
        "is32fl3236a",
        "is31fl3235a",
    ),
    "the first 24 of 28": (
        WAKE + "w25@0x3c 0x2a 1=; w25@0x3c 5 9=;" + UPDATE,
        "is31fl3235a",
        "is32fl3236a",
    ),
}


@pytest.mark.parametrize("name", SIBLINGS)
def test_siblings(name):
    script, *chips = SIBLINGS[name]
    assert reading(script) == tuple(chips)
    assert ("ambiguous" in codes(run(script))) == (len(chips) > 1)


def test_one_rare_write_in_a_long_capture_rules_a_sibling_out():
    frames = "repeat 700; w@0x3c 9 random;" + UPDATE + "end;"
    assert reading(frames + frames) == ("is32fl3236a", "is31fl3235a")
    assert reading(frames + "w@0x3c 1 9;" + frames) == ("is32fl3236a",)


def test_an_ambiguous_chip_says_what_would_differ_and_how_to_settle_it(cli, script):
    text = SIBLINGS["one middle output"][0]
    analysis = run(text, start="power-on")
    found = finding(analysis, "ambiguous")
    assert "OUT11 would be OUT7 on the IS31FL3235A" in found.message
    assert "--device is31fl3235a@0x3c" in found.fix
    assert not analysis.output("OUT11").assumed  # only its name is in doubt
    assert cli("state", script(text), "--json").records[0]["devices"][0]["alternatives"] == [
        "is31fl3235a"
    ]
    assert reading(text, devices="is31fl3235a@0x3c") == ("is31fl3235a",)


def test_naming_a_chip_does_not_claim_its_sibling_on_the_same_bus():
    script = UP_3236 + (UP_3235 + UPDATE).replace("0x3c", "0x3d")
    for named in ("3236a", "3235a"):
        labels = [device.label for device in run(script, devices=named).devices]
        assert labels == ["is32fl3236a@0x3c", "is31fl3235a@0x3d"]


@pytest.mark.parametrize(
    "script",
    [
        "w@0x54 0 1; w@0x54 0x13 1; w@0x54 1 9; w@0x54 0x16 0",
        "w@0x54 0 1; w4@0x54 0x13 0x3f=; w@0x54 1 9",
        "w4@0x54 0x13 0x3f=; w@0x54 1 9; w@0x54 0x16 0",
        "w@0x54 0 0xff; w4@0x54 0x13 0xff=; repeat 4; w19@0x54 1 random; w@0x54 0x16 1; end",
        "w@0x54 0 1 9*18 0x3f*3 0",
        "w@0x54 0 1; for a in 1..0x15; w@0x54 a 0x3f; end; w@0x54 0x16 0",
        "for n in 1..3; w@0x54 n 9; w@0x54 0x16 0; end",
        "repeat 2; w19@0x54 1 random; end",
        "w@0x54 0 1; for a in 0x13..0x15; w@0x54 a 0xff; end; w@0x54 7 9; w@0x54 0x16 0xff",
        "w@0x54 0x13 1; w@0x54 1 9; w@0x54 0x16 0",
        "w@0x54 0 1; w@0x54 1 9; w@0x54 0x16 0",
        "w@0x54 0 1; wait 9ms; w4@0x54 0x13 0x3f=; wait 9ms; w@0x54 1 9; wait 9ms; w@0x54 0x16 0",
        "repeat 3; w@0x54 1 random*18 0x3f*3 0; end",
    ],
)
def test_a_small_map_shows_in_a_drivers_habits(script):
    assert reading(script) == ("is31fl3218",)


OTHER_PARTS = {
    "EEPROM, counting bytes": "for a in 0..0x17; w@0x54 a (a + 1); wait 5ms; end",
    "EEPROM, 20 bytes": "for a in 0..19; w@0x54 a (a + 1); wait 5ms; end",
    "EEPROM, erased": "for p in 0..2; w9@0x54 (8 * p) 0=; wait 5ms; end",
    "EEPROM, a record": "w@0x54 0 1 2 3 4 5 6 7 8; w@0x54 8 9*8; w@0x54 0x10 1 2 3 4 5 6",
    "EEPROM, settings": "w@0x54 0 1; w@0x54 4 9; w@0x54 0x14 2",
    "EEPROM, read back": "w@0x54 0 1; w@0x54 4 9; w@0x54 0x16 2; w1@0x54 4 r1 = 9",
    "EEPROM, a checksum": "for n in 1..9; w@0x54 4 n; w@0x54 0x16 (n * 7); end",
    "EEPROM, wide addresses": "for p in 0..7; w@0x54 0 (32 * p) random*32; end",
    "EEPROM, wide bytes": "for a in 0..40; w@0x54 0x15 a 0xff; end",
    "EEPROM, saved twice": "repeat 2; w@0x54 0 1 9*7; w@0x54 8 9*8; w@0x54 0x10 1*8; end",
    "EEPROM, tested twice": "repeat 2; for a in 0..19; w@0x54 a (a + 1); wait 5ms; end; end",
    "EEPROM, by chance": "w@0x54 0 1; wait 5ms; w@0x54 0x10 0x55; wait 5ms; w@0x54 0x16 0x42",
    "PCA9635, one LED": "w@0x42 0 1; w@0x42 0x14 2; w@0x42 2 9",
    "PCA9635, grouped": "w@0x42 0 1; w19@0x42 2 0x80=; w5@0x42 0x14 0xff=",
    "PCA9956": "w@0x3f 0 1; for a in 2..7; w@0x3f a 0xaa; end; for a in 10..57; w@0x3f a 128; end",
    "LP5562": "w@0x34 0x0d 0xff; w@0x34 0 0x40; w@0x34 8 1; w@0x34 0x70 0; w@0x34 2 9",
    "CS43L22": "w@0x4a 2 1; w@0x4a 4 0xaf; w@0x4a 5 0x81; w@0x4a 6 4; w@0x4a 0x20 0x18;"
    "w@0x4a 0x27 0; w@0x4a 0x1f 0x0f; w@0x4a 0x1a 0x0a; w@0x4a 0x1b 0x0a",
    "PCA9635": "w@0x41 0 1; w@0x41 1 5; w5@0x41 0x14 0xaa=; w17@0x41 2 0x80=",
    "PCA9635 running": "repeat 5; w17@0x41 2 random; end",
    "LP5024": "w@0x3c 0 0x40; w@0x3c 1 0x3c; w9@0x3c 7 0xff=; repeat 3; w25@0x3c 0x0f random; end",
    "ST7032": "w@0x3e 0 0x38; w@0x3e 0 0x39; w@0x3e 0 0x0c; w@0x3e 0 1; w@0x3e 0x40 0x48 0x69",
    "SH1106": "for n in 0..7; w@0x3c 0 (0xb0 + n) 2 0x10; w65@0x3c 0x40 0=; end",
    "SX1509": "w@0x3e 0x7d 0x12; w@0x3e 0x7d 0x34; w@0x3e 0 1; w@0x3e 0x0e 0; w@0x3e 0x1e 0x40;"
    "w@0x3e 0x1f 0x10; w@0x3e 0x21 1; w@0x3e 0x2a 0x80; w1@0x3e 0x13 r2 = 0xff 0x01",
    "OV5640": "w@0x3c 0x31 3 0x11; w@0x3c 0x30 8 0x82; w@0x3c 0x30 0x17 0xff;"
    "w@0x3c 0x38 0 0; w@0x3c 0x43 0 0x30; w@0x3c 0x50 1 0xa3; w@0x3c 0x3a 2 3",
    "TCA8418": "w@0x34 0x1d 0x0f; w@0x34 0x1e 0x0f; w@0x34 0x1f 0; w@0x34 1 0x11;"
    "w1@0x34 2 r1 = 1; w1@0x34 4 r1 = 0x81; w@0x34 2 1",
    "AXP2101": "w@0x34 0x10 0x30; w@0x34 0x27 0; w@0x34 0x30 0x0f; w@0x34 0x50 0x10;"
    "w@0x34 0x62 0x0b; w@0x34 0x90 0xbf; w@0x34 0x94 0x1c; w@0x34 0x49 0xff; w@0x34 0x4a 0xff",
    "ES7210": "w@0x40 0 0xff; w@0x40 0 0x41; w@0x40 1 0x3f; w@0x40 9 0x30; w@0x40 0x0a 0x30;"
    "w@0x40 0x23 0x2a; w@0x40 0x22 0x0a; w@0x40 0x40 0x43; w@0x40 0x41 0x70; w@0x40 0x4b 0",
    "PCM5122": "w@0x4c 0 0; w@0x4c 2 0x10; w@0x4c 1 0x11; w@0x4c 0x0d 0x10; w@0x4c 0x25 0x08;"
    "w@0x4c 0x28 0; w@0x4c 0x3d 0x30; w@0x4c 0x3e 0x30; w@0x4c 2 0",
}


@pytest.mark.parametrize("part", OTHER_PARTS)
def test_other_parts_stay_unclaimed(part):
    assert run(OTHER_PARTS[part]).devices == []


@pytest.mark.parametrize(
    "script",
    [
        OTHER_PARTS["SH1106"],
        OTHER_PARTS["SX1509"],
        OTHER_PARTS["AXP2101"],
        # An IS31FL3208A and an IS31FL3216, whose maps overlap the IS32FL3265A's.
        "w@0x6c 0x2f 0; w@0x6c 0 1; w19@0x6c 0x14 0x10=; w19@0x6c 1 0x80=; w@0x6c 0x13 0",
        "w@0x64 0 0; w@0x64 1 0xff 0xff; w17@0x64 0x10 9=; w@0x64 0xb0 0",
        "for p in 0..7; w17@0x60 (16 * p) 0=; end",
    ],
)
def test_a_contradicted_chip_is_not_suggested(script):
    analysis = run(script)
    assert analysis.unidentified[0].option == ""
    assert "IS3" not in finding(analysis, "no-device").message


@pytest.mark.parametrize(
    ("script", "option"),
    [
        ("for p in 0..11; w17@0x50 (16 * p) 9=; end", "--device is31fl3733@0x50"),  # on any page
        ("w@0x3c 1 9", "--device is32fl3236a@0x3c"),
        (UP_3236.replace("0x3c", "0x1c") + "w@0x1c 1 9", "--device is32fl3236a@0x1c"),
    ],
)
def test_a_chip_that_the_traffic_allows_is_suggested(script, option):
    assert option in finding(run(script), "no-device").fix


@pytest.mark.parametrize(("fifth", "found"), [("", 1), ("w@0x3c 0x4b 0x80", 0)])
def test_the_signs_of_a_chip_must_outnumber_the_misfits_by_two(fifth, found):
    """There are six signs here: three sound registers, a wake-up, and two for the updates."""
    frames = f"for n in 1..4; w@0x3c 1 n; {UPDATE} end;"
    elsewhere = f"for n in 1..4; w@0x3c (0x50 + 16 * n) 5; end; {fifth}"
    assert len(run(f"{WAKE} w@0x3c 0x26 1; {frames} {elsewhere}").devices) == found
