"""The IS31FL3733 and its smaller relatives, against their datasheets."""

import pytest

from tests.chips.matrices import RESET_3733, UP_3733, cured, lit, page
from tests.scripts import alarms, codes, finding, run, texts


def test_figure_9_and_table_6_place_the_leds():
    analysis = run(UP_3733 + "w@0x50 0x0f 1; w@0x50 0x68 2; w@0x50 0xb0 3")
    assert lit(analysis) == {"SW1-CS16": 1, "SW7-CS9": 2, "SW12-CS1": 3}
    assert not analysis.findings
    script = UP_3733 + "w@0x50 0 9*192\n" + page(0) + "w@0x50 0 0*13 0x02 0*10"
    assert lit(run(script)) == {"SW7-CS10": 9}


def test_the_3736_uses_the_even_registers_and_bits():
    script = UP_3733 + "w@0x50 0 9*192\n" + page(0) + "w@0x50 0 0x01 0x01 0*21 0xc0"
    assert set(lit(run(script, devices="3736"))) == {"SW1-CS1", "SW1-CS5", "SW12-CS8"}
    assert lit(run(UP_3733 + "w@0x50 0xbe 9", devices="3736")) == {"SW12-CS8": 9}


def test_the_3737_skips_two_registers_after_each_six():
    analysis = run(UP_3733 + "w@0x50 0x15 1 2 3 4; w@0x50 0xbd 5", devices="3737,riset=20k")
    assert lit(analysis) == {"SW2-CS6": 1, "SW2-CS7": 4, "SW12-CS12": 5}
    assert analysis.output("SW2-CS7").current_ma == pytest.approx(42 / 12.75 * 4 / 256, rel=0.01)
    assert not alarms(analysis)


@pytest.mark.parametrize("chip", ["3733", "3733b", "3736"])
def test_the_worked_currents(chip):
    analysis = run(UP_3733 + "w@0x50 0 181 0 255", devices=f"{chip},riset=20k")
    first, brightest = (each for each in analysis.state().devices[0].outputs if each.lit)
    assert first.current_ma == pytest.approx(2.34, rel=0.01)  # the example rounds I_OUT up to 42 mA
    assert brightest.current_ma == pytest.approx(3.27, abs=0.005)
    assert (first.duty, first.level) == (181 / 256, 181 / 256 * 255 / 256)


@pytest.mark.parametrize(
    ("row", "chips"),
    [
        ("9*16", ["is31fl3733"]),
        ("9 0*15", ["is31fl3733", "is31fl3736", "is31fl3737"]),
        ("[9 0]*8", ["is31fl3736", "is31fl3733"]),
        ("[9*6 0 0]*2", ["is31fl3737", "is31fl3733"]),
    ],
)
def test_relatives_are_told_apart_by_their_gaps(row, chips):
    (device,) = run(UP_3733 + f"w@0x50 0x10 {row}").devices
    assert [device.chip, *device.alternatives] == chips


def test_an_unlock_allows_one_change_of_page():
    analysis = run(UP_3733 + page(2) + "w@0x50 0xfd 1; w@0x50 0 1 2")
    assert finding(analysis, "page-locked").severity == "error" and not lit(analysis)
    assert texts(analysis)[-2].endswith("ignored, not unlocked")
    assert "not unlocked" in analysis.why("SW1-CS2").verdict
    assert "not unlocked" not in analysis.why("SW1-CS3").verdict
    wrong_key = run(UP_3733 + "w@0x50 0xfe 0x5c; w@0x50 0xfd 3; w@0x50 1 7")
    assert "0x5C" in finding(wrong_key, "page-locked").message and lit(wrong_key) == {"SW1-CS2": 7}


@pytest.mark.parametrize(
    "script",
    [
        UP_3733 + "w@0x50 0xfd 1; w@0x50 1 9",
        UP_3733 + page(2) + "w@0x50 0xfd 1\n" + page(1) + "w@0x50 1 9",
        UP_3733 + page(2) + "w@0x50 0xfe 0xc5; w1@0x50 0xfe r1 = 0xc5; w@0x50 0xfd 1; w@0x50 1 9",
        "w@0x50 0xfd 1; w@0x50 1 9\n" + page(1) + "w@0x50 1 9",
    ],
)
def test_a_selection_that_misleads_no_data_is_no_fault(script):
    analysis = run(script)
    assert lit(analysis) == {"SW1-CS2": 9} and not alarms(analysis)


def test_firmware_that_never_unlocks_is_still_recognised():
    analysis = run(UP_3733.replace("w@0x50 0xfe 0xc5; ", "") + "w@0x50 0 9*192; wait 30ms")
    roots = {f.code for f in analysis.findings if f.severity != "info" and not f.cause}
    assert roots == {"page-locked"} and not lit(analysis)


def test_reading_11h_resets_and_writing_it_does_not():
    script = UP_3733 + "w@0x50 1 9\n" + page(3)
    analysis = run(script + "w1@0x50 0x11 r1 = 0")
    assert not lit(analysis) and analysis.events[-1].kind == "reset"
    written = run(script + "w@0x50 0x11 0")
    assert lit(written) and "when it is read" in finding(written, "reset-ignored").message
    assert lit(run(script + page(0) + "w1@0x50 0x11 r1 = 0"))


def test_a_reset_is_assumed_to_keep_the_page():
    script = UP_3733.replace(RESET_3733 + page(3), RESET_3733) + "w@0x50 0x0f 9"
    analysis = run(script)
    assert lit(analysis) == {"SW1-CS16": 9} and codes(analysis) == {"ambiguous"}


def test_writes_before_the_first_selection_go_to_the_only_page_that_they_fit():
    analysis = run("w@0x50 0xbf 0x80\n" + page(1) + "w@0x50 0 9")
    assert lit(analysis) == {"SW1-CS1": 9, "SW12-CS16": 0x80} and not alarms(analysis)
    unknown = run("w@0x50 0x0f 1\n" + page(1) + "w@0x50 0 9")
    assert lit(unknown) == {"SW1-CS1": 9} and not alarms(unknown)


def breathing(times, configuration=3):
    """SW1-CS2 follows profile 2."""
    return (
        f"rate 4MHz\n{UP_3733}{page(2)}w@0x50 1 2\n{page(3)}"
        f"w@0x50 6 {times}; w@0x50 0 {configuration}; w@0x50 0x0e 0\n"
    )


def test_a_breathing_led_is_lit_whatever_its_pwm():
    output = run(breathing("0x42 0x28 0 0")).output("SW1-CS2")
    assert output.lit and "breathing" in str(run(breathing("0x42 0x28 0 0")).why("SW1-CS2"))
    assert output.blink == pytest.approx((1 / 3.15, 1.47 / 3.15))  # 0.84, 0.21, 0.42 and 1.68 s


def test_profiles_run_only_with_b_en():
    script = breathing("0x42 0x28 0 0", configuration=1)
    analysis = run(script + "wait 50ms")
    assert not lit(analysis) and alarms(analysis) == {"outputs-disabled"}
    assert "only while B_EN is 1" in analysis.why("SW1-CS2").verdict
    assert not alarms(run(script + page(1) + "w@0x50 9 9; wait 50ms"))
    assert not alarms(run(breathing("0x42 0x28 0 0") + "wait 50ms; w@0x50 0 1; wait 50ms"))


@pytest.mark.parametrize(
    ("times", "configuration", "seconds"),
    [
        ("0x02 0x02 0x00 2", 3, 0.21 * 7),  # T1 T2 T3, T4 T1 T2 T3
        ("0x02 0x02 0x20 2", 3, 0.21 * 5),  # from T3
        ("0x02 0x02 0x30 2", 3, 0.21 * 8),  # from T4
        ("0x02 0x02 0x02 100", 3, 0.21 * (4 * 612 - 1)),  # the example under Table 17
        ("0x02 0x02 0x00 2", 0x13, 0.07 * 7),  # a B part at 26.7 kHz
    ],
)
def test_loops_are_counted_at_each_end_of_t3(times, configuration, seconds):
    analysis = run(breathing(times, configuration) + f"wait {round(1000 * seconds) + 9}ms")
    history = analysis.devices[0].history("SW1-CS2")
    assert history.times[-1] - analysis.events[-1].end == pytest.approx(seconds, abs=1e-4)
    assert history.duty[-1] == 0 and not alarms(analysis)


def test_a_breath_may_end_lit():
    analysis = run(breathing("0x02 0x02 0x40 1") + "wait 2s")
    assert analysis.output("SW1-CS2", 1.04).blink  # five phases, with the extra T4 and T1
    assert analysis.output("SW1-CS2", 1.06).lit and not analysis.output("SW1-CS2", 1.06).blink


def test_times_wait_for_0eh_which_matters_only_if_an_led_breathes():
    staged = "w@0x50 6 0x42; wait 50ms"
    assert alarms(run(breathing("0 0 0 0") + staged)) == {"update-missing"}
    assert not alarms(run(UP_3733 + "w@0x50 0 9\n" + page(3) + staged))


@pytest.mark.parametrize(
    ("times", "configuration"),
    [("0x12 0 0 0", 3), ("0 0x16 0 0", 3), ("0 0 0x80 0", 3), ("0 0 0 0", 0x13), ("0 2 0 0", 0x2B)],
)
def test_settings_that_the_tables_rule_out(times, configuration):
    assert alarms(run(breathing(times, configuration))) == {"invalid-setting"}
    assert not alarms(run(breathing("0x10 0x14 0x40 0", 0x13)))


def detection(gcc=1, wait="4ms", replies="0x18 r2 = 0 0"):
    return f"{UP_3733}{page(3)}w@0x50 1 {gcc}; w@0x50 0 5; wait {wait}\n{page(0)}w1@0x50 {replies}"


def test_opens_and_shorts_name_their_leds():
    analysis = run(detection(replies="0x2e r4 = 0 0x80 0x02 0"))
    assert finding(analysis, "led-open").outputs == ("SW12-CS16",)
    assert finding(analysis, "led-short").outputs == ("SW1-CS2",)
    assert finding(run(detection(replies="0x19 r1 = 1"), devices="3736"), "led-open").outputs == (
        "SW1-CS5",
    )
    assert alarms(run(UP_3733 + "w1@0x50 0xf1 r1 = 2")) == {"led-short"}


def test_detection_needs_a_gcc_of_1_and_two_scans():
    assert not alarms(run(detection()))
    assert alarms(run(detection(gcc=0xFF))) == alarms(run(detection(wait="2ms"))) != set()


def test_gcc_counts_for_as_long_as_the_detection_runs():
    def detect(writes):
        return run(f"{UP_3733}{page(3)}{writes}; wait 4ms\n{page(0)}w1@0x50 0x18 r1 = 0")

    assert "invalid-setting" not in codes(detect("w@0x50 0 5 1"))
    assert "0xFF" in finding(detect("w@0x50 0 5 1; w@0x50 1 0xff"), "invalid-setting").message
    assert alarms(detect("w@0x50 0 5; wait 2ms; w@0x50 1 1")) == {"invalid-setting"}
    assert "invalid-setting" not in codes(detect("w@0x50 0 5 1; wait 4ms; w@0x50 1 0xff"))


def test_two_scans_of_a_b_part_at_2_1_khz_take_11_ms():
    def slow(wait):
        return run(detection(wait=wait).replace("w@0x50 0 5;", "w@0x50 0 0x1d;"))

    assert "11.22 ms" in finding(slow("8ms"), "invalid-setting").fix  # 440 us a row, and 1/16 more
    assert not alarms(slow("12ms"))


READ_OPENS = f"\n{page(0)}w1@0x50 0x18 r2 = 0 0\n"


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        (UP_3733 + READ_OPENS, "since the reset"),
        (detection() + READ_OPENS, "since they were last read"),
        (f"{detection()}\n{page(3)}w@0x50 0 5; wait 4ms{READ_OPENS}", "since they were last read"),
        (detection().replace("0xff*24", "0*24"), "switched off"),
        (f"{detection()}\n{page(3)}w@0x50 0 1; w@0x50 0 5; wait 4ms{READ_OPENS}", None),
        (detection() + "; w1@0x50 0x1a r46 = 0*46", None),
        (page(1) + "w@0x50 0 9*192" + READ_OPENS, None),  # it may have run before the capture
    ],
)
def test_each_read_of_the_results_needs_its_own_detection(script, reason):
    found = [f for f in run(script).findings if f.code == "invalid-setting"]
    assert [(f.severity, reason in f.message) for f in found] == (
        [("info", True)] if reason else []
    )


def test_intb_means_the_end_of_a_breath_only_if_one_has_run():
    low = "w@0x50 0xf0 4; wait 700ms; pin INTB=0; wait 1ms"
    assert not alarms(run("pin INTB=1\n" + breathing("0 0 0 1") + low))
    assert alarms(run(f"pin INTB=1\n{UP_3733}w@0x50 0 9; {low}")) == {"interrupt"}


def test_one_master():
    def chips(first, second):
        other = UP_3733.replace("0x50", "0x53").replace(" 0 1 0xff", f" 0 {second} 0xff")
        return run(UP_3733.replace(" 0 1 0xff", f" 0 {first} 0xff") + other)

    assert alarms(chips(0x41, 0x41)) == {"sync-order"}
    assert "sync-order" not in codes(chips(0x41, 0x81))
    assert finding(chips(0x01, 0x81), "sync-order").severity == "info"


@pytest.mark.parametrize(
    "script",
    [
        RESET_3733,
        UP_3733 + page(0) + "w@0x50 0 0",
        UP_3733 + page(2) + "w@0x50 0xfd 1; w@0x50 0 1 1",
        breathing("0 0 0 1") + "wait 1s",
        page(1) + "w@0x50 0x0f 9",
    ],
)
def test_the_cure_works(script):
    assert cured(script, "SW1-CS2").lit


def test_outputs_are_found_as_firmware_spells_them():
    analysis = run(UP_3733 + "w@0x50 0x68 9")
    assert all(analysis.output(name).lit for name in ("sw7-cs9", "SW7_CS9", "CS9_SW7", "sw7cs9"))
