"""No set-up: buses, pins and chips from behaviour, and no claim on other parts."""

import re
import shlex

import pytest

from ledscope import LedscopeError
from ledscope.analysis.pipeline import open_file
from ledscope.board.options import make_board
from ledscope.capture.base import SavedBus
from tests.scripts import (
    UP_3205,
    UP_3236,
    UP_3248,
    alarms,
    captured,
    finding,
    outcome,
    run,
    scrambled,
)
from tests.support import SAMPLES

ALL_SAMPLES = sorted(SAMPLES.glob("*.sr"))


def options_of(analysis):
    words = shlex.split(analysis.options)
    pairs = list(zip(words[::2], words[1::2], strict=True))
    return {f"{kind}s": [v for k, v in pairs if k == f"--{kind}"] for kind in ("pin", "device")}


@pytest.mark.parametrize("path", ALL_SAMPLES, ids=lambda path: path.stem)
def test_samples_give_the_findings_that_their_scripts_expect(path):
    expected = re.search(r"# expect: (.*)", path.with_suffix(".bus").read_text())[1].split()
    assert alarms(run(open_file(path, make_board()))) == set(expected) - {"nothing"}


@pytest.mark.parametrize(
    "company", [(), ("idle", "noise", "clock", "slow")], ids=["alone", "crowd"]
)
@pytest.mark.parametrize("path", ALL_SAMPLES, ids=lambda path: path.stem)
def test_samples_with_their_channels_renamed_and_shuffled(path, company):
    waveform = open_file(path, make_board())
    named = run(waveform)
    shuffled = scrambled(waveform, len(path.stem), company)
    found = run(shuffled)
    assert outcome(found)[0] == outcome(named)[0]
    missing = named.buses[0].wiring.pins.keys() - found.buses[0].wiring.pins.keys()
    assert missing <= {"sdb", "intb", "blank", "oe"}
    if outcome(found) != outcome(named):
        advice = [*found.notes, *(each.fix for each in found.findings)]
        assert any(f"--pin {role}=" in text for role in missing for text in advice)
    pinned = run(shuffled, **options_of(found))
    for each in (found, pinned):  # the options name the chip, which settles any doubt about it
        each.findings[:] = [finding for finding in each.findings if finding.code != "ambiguous"]
    assert outcome(pinned) == outcome(found)


def test_two_buses_and_one_that_starts_late():
    script = (
        "bus i2c rear scl=C sda=D; bus spi speed=3MHz\n"
        f"{UP_3236} repeat 500; w37@0x3c 1 random; w@0x3c 0x25 0; end\n"
        + UP_3205.replace("w", "rear w")
        + UP_3248
        + "spi 0x60 random*96"
    )
    for waveform in (captured(script), scrambled(captured(script), 3)):
        found = run(waveform)
        assert {device.chip for device in found.devices} == {
            "is32fl3236a",
            "is31fl3205",
            "is32fl3248",
        }
        assert outcome(run(waveform, **options_of(found))) == outcome(found)


@pytest.mark.parametrize("names", ['"PB2/SCL"=SCL "pb3/sda"=SDA', "i2c1_scl=SCL I2C1_SDA=SDA"])
def test_pins_by_name(names):
    (bus,) = run(f"channels {names}; w0@0x3c").buses
    assert (bus.wiring.pins, bus.wiring.inferred) == ({"scl": 0, "sda": 1}, set())


def test_swapped_probes_are_noticed():
    analysis = run("channels SCL=SDA SDA=SCL;" + UP_3236)
    assert analysis.devices and "that way round" in analysis.notes[0]


def test_the_datasheet_s_pin_names_are_roles_and_an_index_is_a_channel():
    script = "channels a=CLOCK b=SIN c=LATCH d=ENABLE; pin ENABLE=1; shift 1:16"
    pins = {"CLOCK": "A", "SERIAL-IN": 1, "LATCH": "c", "ENABLE": "3"}
    assert alarms(run(script, pins=pins)) == {"outputs-disabled"}


def test_blanking_gives_enable_away():
    script = "for n in 1..4; pin ENABLE=1; shift (n * 999):16; pin ENABLE=0; wait 1ms; end"
    assert "oe" in run(scrambled(captured(script), 0, ["slow"])).buses[0].wiring.pins


def test_a_select_line_that_rests_high_is_not_taken_for_a_latch():
    analysis = run(scrambled(captured("for n in 1..4; spi (n * 999):16; end"), 0))
    assert analysis.devices == []
    assert analysis.unidentified[0].option == "--device is32fl3726a"


def test_a_device_without_its_bus_is_refused():
    with pytest.raises(LedscopeError, match="no bus for the IS32FL3248"):
        run(UP_3236, devices="3248")


NEIGHBOURS = {
    "PCA9685": "w@0x40 0 0x80; w1@0x40 0 r1 = 0x11; w@0x40 0 0x11; w@0x40 0xfe 0x79; w@0x40 0 0xa1;"
    "for n in 0..15; w@0x40 (6 + 4 * n) 0 0 (n * 200):16le; end",
    "PCA9685 bytewise": "w@0x40 0 1; w@0x40 1 4; for n in 0..15;"
    "for b in 0..3; w@0x40 (6 + 4 * n + b) ((b == 2) * 0x33 + (b == 3)); end; end",
    "PCA9685 few": "w@0x40 0 0x21; w@0x40 1 4; repeat 9; w@0x40 6 0 0 9 1; w@0x40 0x22 0 0 7 1; "
    "end",
    "PCA9685 running": "repeat 9; for n in 0..11; w@0x41 (6 + 4 * n) 0 0 random 1; end; end",
    "PCA9685 burst": "w@0x40 0 0x21; repeat 9; w@0x40 6 [0 0 random 3]*16; end",
    "PCA9685 off only": "w@0x40 0 0x21; w@0x40 1 4; for n in 0..15; w@0x40 (8 + 4 * n) 0x10 1; end",
    "PCA9685 cut": "w@0x40 0 1; for a in 0x22..0x37; w@0x40 a ((a % 4 == 0) * 0x33); end",
    "PCA9685 full on": "w@0x40 0 0x21; w@0x40 6 [0 0 0xff 0xff]*16",
    "INA219": "w@0x40 5 0x10 0; w@0x40 0 0x39 0x9f; repeat 9; for r in 1..4; "
    "w1@0x40 r r2 = random*2; end; end",
    "INA219 steady": "w@0x44 0 1 0x1f; w@0x44 5 0x20 0; repeat 9; w1@0x44 2; r2@0x44 = 0x20 0x12; "
    "end",
    "ADS1115": "w@0x48 2 0 0; w@0x48 3 0x80 0; repeat 9; w@0x48 1 0xc3 0x83; "
    "w1@0x48 0 r2 = random*2; end",
    "LM75": "w@0x48 1 0; w@0x48 2 0x4b 0; w@0x48 3 0x50 0; repeat 9; w1@0x48 0 r2 = 0x19 0; end",
    "SHT3x": "w@0x44 0x30 0xa2; w@0x44 0x30 0x41; w@0x44 0x37 0x80; r6@0x44 = random*6;"
    "repeat 9; w@0x44 0x24 0; r6@0x44 = random*6; end",
    "SHT3x serial": "w@0x45 0x30 0xa2; w@0x45 0x36 0x82; r6@0x45 = random*6; w@0x45 0x2c 6; "
    "r6@0x45 = random*6",
    "SSD1306": "w@0x3c 0 0xae; w@0x3c 0 0x20; w@0x3c 0 0; w@0x3c 0 0x21 0 0x7f; w@0x3c 0 0xaf;"
    "repeat 9; w17@0x3c 0x40 0=; end",
    "SSD1306 pages": "for n in 0..7; w@0x3d 0 (0xb0 + n); w@0x3d 0 1; w@0x3d 0 0x10; "
    "w9@0x3d 0x40 1=; end",
    "PCF8574A": "for n in 0..0x4f; w@0x3f n; end; r1@0x3f = 5",
    "PCF8574A LCD": "for n in 0..15; w@0x3f (n * 16 + 5) (n * 16 + 1) 0x25 0x21; "
    "w@0x3f 0x25 0x21; w@0x3f 1 5 1; end",
    "PCA9554A": "w@0x3c 3 0; w@0x3c 2 0; for n in 0..9; w@0x3c 1 n; w1@0x3c 0 r1 = n; end",
}


@pytest.mark.parametrize("part", NEIGHBOURS)
def test_neighbours_at_the_same_addresses_are_not_claimed(part):
    analysis = run(NEIGHBOURS[part])
    assert (analysis.devices, alarms(analysis)) == ([], {"no-device"})
    assert analysis.unidentified[0].remark


@pytest.mark.parametrize(
    "script",
    [
        "w@0x3c 0 1; w@0x3c 0x26 1; w@0x3c 1 0xff",
        "w@0x3c 0 1; w@0x3c 0x26 0x0d; w@0x3c 1 0xff; w@0x3c 0x25 0",
        "w@0x3c 0 1; for n in 0..35; w@0x3c (0x26 + n) 0x0d; end; w@0x3c 1 9; w@0x3c 0x25 0",
        "repeat 3; w37@0x3c 1 random; end",
        "w@0x3c 0 1; w74@0x3c 1 0x80*36 0 1*36",
        "w@0x3c 0 1; w76@0x3c 1 0x80*36 0 1*36 0 1; w@0x3c 0x25 0",
        "w80@0x3c 0 1 0x80*36 0 1*36 0 1 0 0 0; w@0x3c 0x25 0",
        "w@0x34 0 1; w@0x34 0x6e 9; w@0x34 7 1",
        "w@0x34 0 1; w@0x34 0x6e 9; w13@0x34 0x4a 9=; w@0x34 7 1; w@0x34 0x49 0",
        "w@0x40 0 1; w@0x40 0x1f 0x80",
        "w@0x40 0 1; w@0x40 0x1a 1",
        "w@0x40 0 1; w19@0x40 0x1f 8=; w@0x40 0x37 0; w@0x40 0x3f 0",
        "w@0x40 0 1; w@0x40 0x20 8; w@0x40 0x37 0; repeat 50; w1@0x40 0x15 r3 = 0 0 0; end",
        "w@0x40 0 1; w19@0x40 2 8=; w@0x40 0x36 0",
        "repeat 3; spi 0x60 1*96 bits=-1; end",
        "spi 0x20 0x0fffffff:48",
        "repeat 5; w37@0x3c 1 0xff 0=; w@0x3c 0x25 0; end",
        "w@0x41 0 1; w19@0x41 0x1f 1=; w@0x41 0x37 0; w@0x41 0xfe 0",
        "spi 0x20 0x0fffffff:48; repeat 9; spi 0x60 0x80*48; end",
        "spi 0x20 0x0fffffff:48; spi 0x70",
    ],
)
def test_sparse_or_faulty_traffic_is_still_recognised(script):
    assert len(run(script).devices) == 1


def test_a_line_called_lat_may_be_a_latch():
    analysis = run("for n in 1..3; vsb (n * 999):16; end")
    assert [device.chip for device in analysis.devices] == ["is32fl3726a"]


@pytest.mark.parametrize(
    ("script", "cure"),
    [
        ("spi 0x04 0 0 0xf0 0xff 0xff 0xff; spi 0x06 1*96", "most significant bit first"),
        ("spi 0x20; spi 0; spi 0; repeat 4; spi 15; end; spi 0x60; repeat 96; spi 1; end", "GPIO"),
    ],
)
def test_classic_framing_mistakes_are_recognised_and_named(script, cure):
    assert cure in run(script).findings[0].fix


@pytest.mark.parametrize("company", [(), ("noise", "clock", "slow")])
def test_a_reply_line_is_found_by_moving_only_in_replies(company):
    script = UP_3248 + "spi 0x60 random*96; wait 1ms; spi 0xb0; spi 0*6 = 4:48"
    assert finding(run(scrambled(captured(script), 2, company)), "led-open").outputs == ("OUT2",)


def test_an_unrelated_line_is_not_taken_for_the_reply():
    script = "pulse OTHER 37kHz 40%;" + UP_3248 + "spi 0x60 random*96; spi 0xa0; spi 0*6"
    analysis = run(scrambled(captured(script), 2))
    assert "miso" not in analysis.buses[0].wiring.pins
    assert alarms(analysis) == set() and "--pin miso=" in analysis.notes[-1]


def test_a_stored_spi_analyser_does_not_hide_a_shift_register():
    waveform = captured("channels D0=CLOCK D1=SIN D2=LATCH; for n in 1..3; shift (n * 999):16; end")
    waveform.saved_buses = [SavedBus("spi", {"clk": 0, "mosi": 1, "cs": 2})]
    assert [device.chip for device in run(waveform).devices] == ["is32fl3726a"]


@pytest.mark.parametrize(("form", "offset"), [("{:.5g}", 0), ("{:.9f}", 86_400)])
def test_rounded_or_distant_times_give_no_false_timing(tmp_path, form, offset):
    (times, words, _, _), *_ = captured("rate 24MHz;" + UP_3236).blocks()
    rows = zip(times.tolist(), words.tolist(), strict=True)
    text = "".join(f"{form.format(offset + t / 24e6)},{w & 1},{w >> 1}\n" for t, w in rows)
    (tmp_path / "a.csv").write_text("Time [s],SCL,SDA\n" + text)
    analysis = run(open_file(tmp_path / "a.csv", make_board()))
    assert analysis.clock.seconds(analysis.clock.resolution) >= 41e-9
    assert (len(analysis.devices), alarms(analysis)) == (1, set())
