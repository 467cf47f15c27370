"""The IS31FL3741A, against its datasheet."""

import pytest

from tests.chips.matrices import RESET_3741, UP_3741, cured, lit, page
from tests.scripts import alarms, codes, finding, run

FUNCTION = page(4, 0x30)
ALL_LIT = f"{UP_3741}w@0x30 0 255*180\n{page(1, 0x30)}w@0x30 0 255*171\n{FUNCTION}"


def test_figure_8_places_the_leds():
    second = "w@0x30 0 3; w@0x30 0x59 4; w@0x30 0x5a 5; w@0x30 0x63 6; w@0x30 0xaa 7"
    analysis = run(f"{UP_3741}w@0x30 0x1e 1; w@0x30 0xb3 2\n{page(1, 0x30)}{second}")
    names = ["SW2-CS1", "SW6-CS30", "SW7-CS1", "SW9-CS30", "SW1-CS31", "SW2-CS31", "SW9-CS39"]
    assert lit(analysis) == {name: value for value, name in enumerate(names, 1)}
    assert not analysis.findings


def test_the_worked_currents():
    script = f"{UP_3741}w@0x30 0 181 255\n{page(2, 0x30)}w@0x30 1 127"
    analysis = run(script, devices="3741,riset=10k")
    assert analysis.output("SW1-CS1").current_ma == pytest.approx(38 / 10.125 * 181 / 256, 1e-3)
    assert analysis.output("SW1-CS2").current_ma == pytest.approx(18.93 / 10.125 * 255 / 256, 1e-3)


def test_sws_leaves_rows_out_and_gives_the_rest_more_time():
    analysis = run(ALL_LIT + "w@0x30 0 0x31", devices="3741,riset=10k")
    output = analysis.output("SW6-CS1")
    assert len(lit(analysis)) == 6 * 39 and not analysis.output("SW7-CS1").lit
    assert output.level == pytest.approx((255 / 256) ** 3)
    assert output.current_ma == pytest.approx(38 * 255 / 256 * 32 / 36 / 6, 1e-3)
    assert analysis.devices[0].history("SW6-CS1").current_ma[-1] == output.current_ma
    assert len(lit(run(ALL_LIT + "w@0x30 0 0x91"))) == 351


def test_the_reset_needs_its_key():
    assert not lit(run(ALL_LIT + "w@0x30 0x3f 0xae"))
    analysis = run(ALL_LIT + "w@0x30 0x3f 0")
    assert lit(analysis) and alarms(analysis) == {"reset-ignored"}


def test_registers_read_back():
    reads = "w1@0x30 0xfc r1 = 0x60; w1@0x30 0 r3 = 1 0xff 0x55"
    assert not codes(run(ALL_LIT + reads))
    assert alarms(run(ALL_LIT + "w1@0x30 1 r1 = 0x7f")) == {"readback-mismatch"}


def test_pwm_frequencies():
    assert run(ALL_LIT).state().devices[0].pwm_hz == 29_000
    assert codes(run(ALL_LIT + "w@0x30 0x36 0x0b")) == {"audible-pwm"}
    assert alarms(run(ALL_LIT + "w@0x30 0x36 1")) == {"invalid-setting"}


@pytest.mark.parametrize(("osde", "code"), [(1, "led-open"), (2, "led-short"), (3, "led-open")])
def test_one_block_holds_opens_or_shorts(osde, code):
    script = f"{UP_3741}{FUNCTION}w@0x30 1 1; w@0x30 0 {2 * osde + 1}; w1@0x30 7 r2 = 0x40 0x01"
    analysis = run(script)
    assert finding(analysis, code).outputs == ("SW1-CS39", "SW2-CS1")
    assert alarms(analysis) == {code}


def test_each_read_of_the_results_needs_its_own_detection():
    start, read = f"{ALL_LIT}w@0x30 1 1\n", "w1@0x30 3 r45 = 0*45\n"
    opens, shorts = "w@0x30 0 1; w@0x30 0 3\n", "w@0x30 0 1; w@0x30 0 5\n"
    assert not codes(run(start + opens + read + shorts + read + shorts + read))
    for script in (read, opens + read + "w@0x30 0 3\n" + read):
        assert finding(run(start + script), "invalid-setting").severity == "info"


@pytest.mark.parametrize("script", [RESET_3741, UP_3741, ALL_LIT + "w@0x30 0 0x31"])
def test_the_cure_works(script):
    assert cured(script, "SW8-CS35").lit
