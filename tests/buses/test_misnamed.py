"""Channels whose names say one thing while the lines do another."""

import pytest

from tests.buses.test_framing import chain_of_3248, shifts
from tests.scripts import alarms, finding, levels, run
from tests.wires import Wires

READ_BACK = "; spi 0xa0; spi 0*6 = 0x0fffffff:48"


@pytest.mark.parametrize(
    ("script", "names"),
    [
        (shifts(2), {"CLOCK": "SCL", "SIN": "SDA", "LATCH": "LOAD"}),
        (shifts(2), {"SIN": "DOUT"}),
        (shifts(2, "stages=32"), {"SIN": "DOUT", "SOUT": "DIN"}),
        (shifts(2, "stages=32"), {"SIN": "SDI", "SOUT": "SDO"}),
        (shifts(2), {"CLOCK": "ledClock", "SIN": "ledData", "LATCH": "ledLatch"}),
        (chain_of_3248(), {"SCK": "SCL", "MOSI": "SDA"}),
        (chain_of_3248(), {"MOSI": "SDO", "CS": "CE0"}),
        (chain_of_3248() + READ_BACK, {"MOSI": "SDO", "MISO": "SDI"}),
        (chain_of_3248(), {"CS": "SPI: Enable"}),
    ],
)
def test_names_from_another_point_of_view_change_nothing(script, names):
    found, plain = run(Wires(script).rename(**names).build()), run(script)
    assert (alarms(found), levels(found)) == (set(), levels(plain))
    assert found.buses[0].wiring.pins == plain.buses[0].wiring.pins


@pytest.mark.parametrize(
    ("script", "one", "other"),
    [
        (shifts(2), "CLOCK", "SIN"),
        (shifts(2), "CLOCK", "LATCH"),
        (shifts(2), "SIN", "LATCH"),
        (chain_of_3248(), "SCK", "MOSI"),
        (chain_of_3248(), "SCK", "CS"),
        (chain_of_3248() + READ_BACK, "MOSI", "MISO"),
    ],
)
def test_crossed_lines_are_named_and_leave_the_light_in_doubt(script, one, other):
    found = run(Wires(script).rename(**{one: other, other: one}).build())
    assert (alarms(found), levels(found)) == ({"pins-crossed"}, levels(run(script)))
    assert all(name in finding(found, "pins-crossed").message for name in (one, other))
    assert all(each.assumed for each in found.state().devices[0].outputs if each.lit)


def test_data_that_looks_like_a_clock_is_not_crossed():
    assert alarms(run("wait 1ms; repeat 6; shift 0xaaaa:16*2; wait 1ms; end")) == set()


@pytest.mark.parametrize(
    ("name", "dark"),
    [
        *((name, True) for name in ("EN", "LED_EN", "outputEnablePin", "PB3/EN", "FRONT_OE")),
        *((name, False) for name in ("MOTOR_EN", "PWR_EN", "VLED_EN", "boostEnable")),
    ],
)
def test_an_enable_line_is_the_drivers_unless_it_names_something_else(name, dark):
    found = run(f"pin {name}=1;" + shifts())
    assert alarms(found) == ({"outputs-disabled"} if dark else set())


def test_an_enable_line_that_is_named_like_the_clock():
    wires = Wires("pin FRONT_EN=1;" + shifts()).rename(CLOCK="FRONT_CLK")
    assert alarms(run(wires.build())) == {"outputs-disabled"}


@pytest.mark.parametrize(("name", "raised"), [("MISO", set()), ("SOUT", {"readback-mismatch"})])
def test_an_idle_miso_is_not_a_stuck_serial_out(name, raised):
    assert alarms(run(f"pin {name}=1;" + shifts(2))) == raised


def test_a_3248_whose_commands_were_not_captured_is_not_judged():
    found = run(Wires(chain_of_3248() + READ_BACK).drop("MOSI").build(), devices="is32fl3248")
    assert alarms(found) == {"no-device"} and "mosi=" in finding(found, "no-device").fix
