"""The IS31FL3237 has no datasheet. These are its drivers' map and the IS31FL3205's examples."""

import pytest
from pytest import approx

from tests.scripts import alarms, codes, finding, run

UP = "w@0x34 0 1; w@0x34 0x6e 0xff; w37@0x34 0x4a 0xff=\n"


def outputs(script):
    return run(UP + script).state().devices[0].outputs


@pytest.mark.parametrize(("address", "name"), [(0x01, "OUT1"), (0x07, "OUT4"), (0x47, "OUT36")])
@pytest.mark.parametrize(("control", "duty"), [(1, 0xAA / 256), (7, 0x77AA / 65536)])
def test_each_output_has_its_low_byte_first(address, name, control, duty):
    found = outputs(f"w@0x34 0 {control}; w@0x34 {address} 0xaa 0x77; w@0x34 0x49 0")
    assert {output.name: output.duty for output in found if output.lit} == {name: duty}


def test_scaling_acts_at_once_and_a_burst_may_end_on_the_update():
    found = outputs("w@0x34 1 [0x80 0]*36 0; w@0x34 0x6d 0x40")
    assert [found[n].level for n in (0, 35)] == approx([255**2 / 256**2 / 2, 255 / 256 / 8])


@pytest.mark.parametrize(("value", "first"), [(0x20, 0), (0x40, 12), (0x80, 24)])
def test_dc_mode(value, first):
    duties = [output.duty for output in outputs(f"w@0x34 0x78 {value}")]
    assert duties == [first <= n < first + 12 for n in range(36)]


def test_phase_groups():
    phases = [output.phase for output in outputs("w@0x34 0x70 0x22")]
    assert phases == [0] * 6 + [180] * 6 + [0] * 18 + [180] * 6
    assert outputs("w@0x34 0x70 0x80")[0].phase is None


def test_open_leds():
    analysis = run(UP + "w@0x34 0x71 3; w1@0x34 0x72 r5 = 0x01 0x80 0 0 0xf8")
    assert finding(analysis, "led-open").outputs == ("OUT1", "OUT16", "OUT36")


def test_the_relatives_checks_reach_the_outputs_that_it_lacks():
    analysis = run(UP + "w@0x34 0x47 0x00 0x80; w@0x34 0x49 0")
    assert finding(analysis, "pwm-resolution").outputs == ("OUT36",)
    running = run("repeat 2; w73@0x34 1 0*70 0x00 0x80; w@0x34 0x49 0; end")
    assert running.output("OUT36").duty == 0.5


def test_milliamps_are_marked_unconfirmed(cli, script):
    path = script(UP + "w@0x34 1 0xff; w@0x34 0x49 0")
    for chip, marked in (("3237", True), ("3205", False)):
        device = ("--device", f"{chip},riset=3.3k")
        for command in (["report", path, *device], ["state", path, *device], ["chips", chip]):
            assert ("unconfirmed" in cli(*command).out) == marked
        (record,) = cli("state", path, *device, "--json").records[0]["devices"]
        assert record["current_confirmed"] != marked
    assert "mA (unconfirmed)" in run(path.read_text(), devices="3237,riset=3.3k").why(1).verdict


WAKE = "w@0x34 0 1; w@0x34 0x6e 0xff;"


@pytest.mark.parametrize(
    ("scaling", "pwm", "chips"),
    [
        ("0x4d 9*12", "7 9 0", ["is31fl3205"]),
        ("0x4a 9*12", "7 [9 0]*12", ["is31fl3205"]),  # scaling from the wrong base
        ("0x4d 9*12", "1 [9 0]*12", ["is31fl3205"]),  # PWM from the wrong base
        ("0x4a 9*12", "1 [9 0]*12", ["is31fl3205", "is31fl3237"]),
        ("0x4a 9*15", "1 [9 0]*15", ["is31fl3237"]),
        ("0x4a 9*36", "7 9 0", ["is31fl3237"]),
        ("0x4d 9*18", "7 [9 0]*18", ["is31fl3237"]),
        ("0x4a 9*3", "1 [9 0]*3", ["is31fl3237"]),
        ("0x4a 9*3", "7 [9 0]*3", ["is31fl3205", "is31fl3237"]),
        ("0x4d 9", "1 9 0", ["is31fl3205", "is31fl3237"]),
        ("0x4f 9", "0x0b 9 0", ["is31fl3205", "is31fl3237"]),
        ("0x4a 9*12", "9 9 0", ["is31fl3205", "is31fl3237"]),
    ],
)
def test_it_is_told_from_its_relative(scaling, pwm, chips):
    analysis = run(f"{WAKE} w@0x34 {scaling}; w@0x34 {pwm}; w@0x34 0x49 0")
    assert [analysis.device().chip, *analysis.device().alternatives] == chips
    assert ("ambiguous" in codes(analysis)) == (len(chips) > 1)
    assert chips[0] == "is31fl3205" or not alarms(analysis)
