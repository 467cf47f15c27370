"""The IS31FL3235A against its datasheet's tables and worked examples."""

import pytest
from pytest import approx

from tests.scripts import alarms, levels, run

UP = "w@0x3c 0x4f 0; w@0x3c 0 1; w@0x3c 0x4b 1; w29@0x3c 0x2a 1=; w@0x3c 0x25 0\n"


def test_pwm_examples_at_both_ends_of_table_4():
    analysis = run(UP + "w@0x3c 5 0b10110101; w@0x3c 0x20 4; w@0x3c 0x25 0")
    assert levels(analysis) == [[(1 + 4 + 16 + 32 + 128) / 256, *[0] * 26, 4 / 256]]


@pytest.mark.parametrize(("riset", "milliamps"), [("3.3k", 23), ("2k", 38)])
def test_formula_2(riset, milliamps):
    device = run(UP, devices=f"3235a,riset={riset}").device()
    assert device.max_current_ma == approx(milliamps, abs=0.06)


def test_current_setting_example():
    script = UP + "w@0x3c 5 0xff 0xff; w@0x3c 0x2a 0b011 0b001; w@0x3c 0x25 0"
    one, two = run(script, devices="is31fl3235,riset=3.3k").state().devices[0].outputs[:2]
    assert (one.current_ma / one.duty, two.current_ma / two.duty) == approx((11.5, 23), abs=0.05)


@pytest.mark.parametrize("off", ["w@0x3c 0 0", "w@0x3c 0x4a 1", "pin SDB=0", "w@0x3c 0x4f 0"])
def test_what_acts_at_once(off):
    analysis = run(f"pin SDB=1; {UP} w@0x3c 5 0x80; w@0x3c 0x25 0; wait 1ms; {off}")
    assert analysis.history("OUT1").duty.tolist() == [0, 0.5, 0]


@pytest.mark.parametrize(("ofs", "hertz"), [(0, 3000), (1, 22000)])
def test_table_7(ofs, hertz):
    assert run(f"{UP} w@0x3c 0x4b {ofs}").state().devices[0].pwm_hz == hertz


@pytest.mark.parametrize("address", [0x04, 0x21, 0x29, 0x46])
def test_the_larger_chips_outer_registers_are_missing(address):
    assert alarms(run(f"{UP} w@0x3c {address} 1", devices="3235a")) == {"unknown-register"}
