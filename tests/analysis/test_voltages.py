"""Edge times and input levels. A rise from 30 to 70 % takes ln(7/3) = 0.847 time constants."""

import numpy as np
import pytest

import ledscope
from tests.capture import scopes
from tests.capture.writers import saved
from tests.scripts import alarms

RISE = np.log(7 / 3)
LIGHT_3205 = [(0x00, 0x01), (0x6E, 0xFF), (0x4D, 0xFF), (0x07, 0x80), (0x49, 0x00)]


def analysed(folder, volts, step=2e-8, **options):
    text = scopes.LAYOUTS["Logic 2"](volts, step)
    return ledscope.analyse(saved(folder, text), **options)


def i2c(folder, khz=250, step=2e-8, rise=0, fall=0, traffic=(), devices=(), **shape):
    """`rise` and `fall` are in nanoseconds, from 30 to 70 %."""
    levels = scopes.logic(round(1e-3 / khz / step), *traffic)
    rise, fall = (each * 1e-9 / RISE / step for each in (rise, fall))
    return analysed(
        folder, scopes.shaped(levels, rise=rise, fall=fall, **shape), step, devices=devices
    )


def verdicts(analysis, pin="SCL"):
    return {each.symbol: each.verdict for each in analysis.voltage_margins if each.pin == pin}


def found(analysis, code):
    return [finding for finding in analysis.findings if finding.code == code]


def test_a_healthy_bus_meets_every_limit(tmp_path):
    analysis = i2c(tmp_path, rise=250, fall=30, high=1.8, low=0.2)
    assert analysis.output(1).lit and not alarms(analysis)
    assert [each.verdict for each in analysis.voltage_margins] == ["met"] * 8
    assert analysis.voltage_margins[0].typical == pytest.approx(250e-9, rel=0.06)


def test_slow_rises_get_a_pull_up_that_cures_them(tmp_path):
    scl, sda = found(i2c(tmp_path, rise=500, noise=0.002), "slow-edge")
    assert {scl.severity, sda.severity} == {"warning"}
    # 500 ns / 0.847 / 4.7 kohm is 126 pF, and 300 ns then needs under 2.8 kohm.
    assert "about 12" in sda.fix and "use 2.2 kohm" in sda.fix
    assert not found(i2c(tmp_path, rise=500 * 2.2 / 4.7), "slow-edge")


def test_a_clock_that_never_gets_to_the_top(tmp_path):
    finding = next(f for f in found(i2c(tmp_path, rise=1500), "slow-edge") if "SCL" in f.message)
    assert "turning back" in finding.message and "buffer" in finding.fix


def test_slow_falls(tmp_path):
    analysis = i2c(tmp_path, fall=400)
    assert verdicts(analysis)["tF"] == "broken"
    assert "series resistor" in found(analysis, "slow-edge")[0].fix


@pytest.mark.parametrize(("rise", "severity"), [(700, "info"), (1300, "warning")])
def test_standard_mode_allows_a_slower_rise(tmp_path, rise, severity):
    analysis = i2c(tmp_path, khz=100, step=1e-7, rise=rise)
    assert {finding.severity for finding in found(analysis, "slow-edge")} == {severity}


def test_a_limit_that_the_rate_cannot_resolve_is_not_judged(tmp_path):
    analysis = i2c(tmp_path, khz=50, step=1e-6, rise=900)
    assert verdicts(analysis)["tR"] == "not judged at this rate" and not alarms(analysis)


@pytest.mark.parametrize(("khz", "verdict"), [(400, "met"), (800, "broken")])
def test_the_limit_follows_the_clock(tmp_path, khz, verdict):
    analysis = i2c(tmp_path, khz, rise=200, traffic=(0x34, LIGHT_3205))
    assert verdicts(analysis)["tR"] == verdict


@pytest.mark.parametrize(
    ("shape", "symbol", "verdict"),
    [
        ({"high": 1.2}, "VIH", "broken"),
        ({"high": 1.4}, "VIH", "too close to call"),
        ({"high": 1.5}, "VIH", "met"),
        ({"low": 0.7}, "VIL", "broken"),
        ({"low": 0.25, "noise": 0.15}, "VIL", "met"),
    ],
)
def test_levels(tmp_path, shape, symbol, verdict):
    analysis = i2c(tmp_path, 100, 5e-7, **shape)
    assert verdicts(analysis)[symbol] == verdict
    assert bool(found(analysis, "input-level")) == (verdict == "broken")


@pytest.mark.parametrize(
    "shape", [{"high": 0.33, "noise": 0.003}, {"high": 33}, {"low": -1.6, "high": 1.6}]
)
def test_a_probe_that_is_set_wrongly_is_no_fault_of_the_board(tmp_path, shape):
    analysis = i2c(tmp_path, 100, 5e-7, **shape)
    assert analysis.output(1).lit and not alarms(analysis)
    assert any("attenuation" in note for note in analysis.notes)


@pytest.mark.parametrize(("configuration", "verdict"), [(0x01, "met"), (0x41, "broken")])
def test_levels_that_a_register_chooses(tmp_path, configuration, verdict):
    traffic = 0x40, [(0x00, configuration)]
    analysis = i2c(tmp_path, 100, 5e-7, high=1.8, traffic=traffic, devices="is32fl3265a")
    assert verdicts(analysis)["VIH"] == verdict


@pytest.mark.parametrize(("high", "verdict"), [(1.2, "broken"), (3.3, "not judged"), (5, "met")])
def test_the_3733s_levels_follow_vio(tmp_path, high, verdict):
    """A high is 0.75 VIO, and VIO is 1.8 to 5.5 V."""
    traffic = 0x50, [(0xFE, 0xC5), (0xFD, 0x03), (0x00, 0x01)]
    analysis = i2c(tmp_path, 100, 5e-7, high=high, traffic=traffic, devices="is31fl3733")
    assert verdicts(analysis)["VIH"] == verdict
    assert any("VIO is at most 4.4 V" in note for note in analysis.notes) == (high == 3.3)


@pytest.mark.parametrize(("high", "verdict"), [(1.8, "broken"), (3.3, "not judged"), (5, "met")])
def test_levels_that_follow_an_unknown_supply(tmp_path, high, verdict):
    frame = [(clock, bit, 0) for bit in [1, 0, 0, 1] * 4 for clock in (0, 1)]
    levels = np.repeat(np.array((frame + [(0, 0, 0), (0, 0, 1)] + [(0, 0, 0)] * 9) * 4), 8, axis=0)
    volts = scopes.shaped(levels, high)
    text = "".join(f"{n},{a:.2f},{b:.2f},{c:.2f}\n" for n, (a, b, c) in enumerate(volts))
    analysis = ledscope.analyse(
        saved(tmp_path, "Time [us],CLK,SIN,LATCH\n" + text), devices="3726a"
    )
    assert verdicts(analysis, "LATCH")["VIH"] == verdict
    assert any("at most 4.7 V" in note for note in analysis.notes) == (high == 3.3)
