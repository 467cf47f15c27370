"""The IS31FL3218 against the SN3218 datasheet's tables and worked examples."""

import pytest
from pytest import approx

from tests.scripts import alarms, codes, levels, run

UP = "w@0x54 0x17 0; w@0x54 0 1; w4@0x54 0x13 0x3f=; w@0x54 0x16 0\n"


def test_pwm_example():
    analysis = run(UP + "w@0x54 1 0b10110101; w@0x54 0x12 4; w@0x54 0x16 0")
    assert levels(analysis) == [[(1 + 4 + 16 + 32 + 128) / 256, *[0] * 16, 4 / 256]]


def test_formula_2_under_either_name():
    device = run(UP, devices="sn3218,riset=3.3k").device()
    assert (device.chip, device.max_current_ma) == ("is31fl3218", approx(23, abs=0.05))


def test_tables_4_to_6():
    script = UP + "w19@0x54 1 9=; w@0x54 0x13 0x21 0x02 0x20; w@0x54 0x16 0"
    outputs = run(script).state().devices[0].outputs
    assert [output.name for output in outputs if output.lit] == ["OUT1", "OUT6", "OUT8", "OUT18"]


def test_led_control_waits_for_the_update():
    led = run(UP + "w@0x54 1 0x80; w@0x54 0x16 0; w@0x54 0x13 0").output("OUT1")
    assert (led.duty, led.staged) == (0.5, True)


@pytest.mark.parametrize("value", [0x00, 0x01, 0xFF])
def test_update_and_reset_take_any_value(value):
    analysis = run(UP + f"w@0x54 1 0x80; w@0x54 0x16 {value}; wait 1ms; w@0x54 0x17 {value}")
    assert analysis.history("OUT1").duty.tolist() == [0, 0.5, 0]
    assert codes(analysis) == set()


@pytest.mark.parametrize("off", ["w@0x54 0 0", "pin SDB=0"])
def test_registers_are_kept_in_shutdown(off):
    script = f"pin SDB=1; {UP} w@0x54 1 0x80; w@0x54 0x16 0; {off}; wait 1ms; w@0x54 0 1; pin SDB=1"
    assert run(script).history("OUT1").duty.tolist() == [0, 0.5, 0, 0.5]


def test_no_frequency_is_claimed():
    assert run(UP + "w@0x54 1 0x80; w@0x54 0x16 0").state().devices[0].pwm_hz is None


def test_it_is_a_400_khz_part():
    assert alarms(run("bus i2c speed=1MHz;" + UP)) == {"timing"}
