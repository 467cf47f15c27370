"""What an IS32FL3248 answers, and the settings that its answers depend on."""

import numpy as np
import pytest

from tests.scripts import UP_3248, alarms, codes, finding, levels, run
from tests.wires import Wires

FC0, FC1 = 0x0FFFFFFF, 0x03B100BB
LIT = f"{UP_3248} spi 0x22 {FC1}:48; spi 0x60 0x8000:16*48;"
OPEN = 1 << 47 | 1 << 9 | 1
READS = {"fc0": (0xA0, FC0), "fc1": (0xA2, FC1), "open": (0xB0, OPEN)}


def answered(reads, speed, mode, preloaded):
    """DO changes 30 ns after each rising edge, which is tCHSO. Its first bit may wait for one."""
    script = f"rate 500MHz; bus spi speed={speed} mode={mode} lead=99ns lag=99ns; {LIT}"
    wires = Wires(script + "".join(f"spi {READS[name][0]}; spi 0*6;" for name in reads))
    rises, select = wires.edges("SCK")[mode // 3 :: 2], wires.edges("CS").reshape(-1, 2)
    edges = []
    for name, (opened, closed) in zip(reads, select[1 - 2 * len(reads) :: 2], strict=True):
        changes = rises[(rises > opened) & (rises < closed)] + 15
        ticks = np.array([opened, *changes] if preloaded else [*changes, closed + 1])
        bits = [int(bit) for bit in f"{READS[name][1]:048b}0"]
        edges += ticks[np.diff(bits, prepend=0) != 0].tolist()
    wires.lines["MISO"] = 0, np.array(edges)
    return run(wires.build())


@pytest.mark.parametrize("preloaded", [False, True])
@pytest.mark.parametrize("mode", [0, 3])
@pytest.mark.parametrize("speed", ["4MHz", "16.6MHz", "25MHz"])
@pytest.mark.parametrize("reads", [("fc0", "open"), ("open", "fc1")])
def test_a_reply_reads_the_same_at_any_mode_and_speed(reads, speed, mode, preloaded):
    analysis = answered(reads, speed, mode, preloaded)
    found = finding(analysis, "led-open")
    assert (found.outputs, alarms(analysis)) == (("OUT0", "OUT9", "OUT47"), {"led-open"})
    assert "neighbour" not in found.message


def test_without_a_read_back_the_neighbour_is_possible():
    assert "neighbour" in finding(answered(["open"], "4MHz", 0, False), "led-open").message


@pytest.mark.parametrize("stuck", ["0xff*6", "0*6"])
def test_a_stuck_reply_teaches_nothing(stuck):
    analysis = run(LIT + "".join(f"spi {code}; spi 0*6 = {stuck};" for code in (0xB0, 0xA0, 0xDE)))
    assert (alarms(analysis), levels(analysis)) == ({"bus-stuck"}, levels(run(LIT)))


@pytest.mark.parametrize(("value", "lost"), [(0x0BFFFFFF, True), (0x0DFFFFFF, False)])
def test_a_register_that_is_back_at_its_default_shows_a_loss_of_power(value, lost):
    analysis = run(LIT + f"spi 0xa0; spi 0*6 = {value}:48")
    led = analysis.output("OUT0")
    assert (led.assumed, led.lit, alarms(analysis)) == (lost, not lost, {"readback-mismatch"})


def test_all_leds_may_be_open_if_the_line_is_seen_to_work():
    analysis = run(LIT + f"spi 0xa0; spi 0*6 = {FC0}:48; spi 0xb0; spi 0*6 = 0xff*6")
    assert alarms(analysis) == {"led-open"}


@pytest.mark.parametrize(("read", "bit"), [(0xB0, 3), (0xC0, 4), (0xC0, 0)])
def test_a_result_read_with_its_detection_off(read, bit):
    script = LIT + f"spi 0x22 {{}}:48; spi {read}; spi 0*6 = 0"
    assert alarms(run(script.format(FC1 & ~(1 << bit)))) == {"invalid-setting"}
    assert "invalid-setting" not in codes(run(script.format(FC1)))


def test_a_result_read_while_dim():
    script = UP_3248 + "spi 0x60 {}:16*48; spi 0xb0; spi 0*6 = 0"
    assert finding(run(script.format(0x3000)), "invalid-setting").severity == "info"
    assert "invalid-setting" not in codes(run(script.format(0x5000)))


@pytest.mark.parametrize(("near", "severity"), [(0x00, "info"), (0x80, "warning"), (0xC0, None)])
def test_a_slave_needs_a_master_that_drives_the_clock(near, severity):
    slave = FC1 & ~0xC0
    analysis = run(f"spi 0x22 {slave}:48 0x22 {slave | near}:48; spi [0x60 0x80*96]*2")
    assert next((f.severity for f in analysis.findings if f.code == "sync-order"), None) == severity


@pytest.mark.parametrize(("mode", "lost", "kept"), [(3, 0x00FF, 0x0100), (2, 0x000F, 0x0010)])
def test_values_below_the_resolution(mode, lost, kept):
    script = f"spi 0x20 {FC0 | mode << 30}:48; spi 0x60 {{}}:16*48; spi 0x60 {lost}:16*48"
    assert len(finding(run(script.format(lost)), "pwm-resolution").outputs) == 48
    assert "pwm-resolution" not in codes(run(script.format(kept)))


@pytest.mark.parametrize(("pwm", "severity"), [(0, "info"), (9, "warning")])
def test_a_forbidden_setting_passed_through_while_dark(pwm, severity):
    script = f"{UP_3248} spi 0x22 {FC1 | 0x300}:48; spi 0x60 {pwm}*96;"
    analysis = run(script + f"spi 0x20 {FC0 | 3 << 30}:48; spi 0x60 9*96")
    assert finding(analysis, "invalid-setting").severity == severity


def test_a_flag_clear_while_asleep():
    script = "spi 0x20 {}:48; spi 0x02; " + f"spi 0x20 {FC0}:48"
    assert "flag clear" in finding(run(script.format(FC0 | 1 << 32)), "reset-ignored").message
    assert "reset-ignored" not in codes(run(script.format(FC0)))
