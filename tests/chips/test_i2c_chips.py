"""The three I2C chips against their datasheets' tables and worked examples."""

import pytest
from pytest import approx

from tests.scripts import UP_3205, UP_3236, UP_3265, alarms, codes, levels, run, texts


def out(script, name, device, **options):
    return run(script, devices=device, **options).output(name)


class TestIs32fl3236a:
    def test_pwm_example(self):
        led = out(UP_3236 + "w@0x3c 1 0b10110101; w@0x3c 0x25 0", "OUT1", "3236a")
        assert led.level == (1 + 4 + 16 + 32 + 128) / 256

    def test_the_fourth_step(self):
        assert out(UP_3236 + "w@0x3c 0x24 4 0", "OUT36", "3236a").duty == 4 / 256

    @pytest.mark.parametrize(("riset", "milliamps"), [("3.3k", 23), ("2k", 38)])
    def test_maximum_current(self, riset, milliamps):
        analysis = run(UP_3236, devices=f"3236a,riset={riset}")
        assert analysis.device().max_current_ma == approx(milliamps, abs=0.06)

    def test_current_setting_example(self):
        script = UP_3236 + "w@0x3c 1 0xff 0xff; w@0x3c 0x26 0b011 0b001; w@0x3c 0x25 0"
        one, two = run(script, devices="3236a,riset=3.3k").state().devices[0].outputs[:2]
        assert (one.current_ma / one.duty, two.current_ma / two.duty) == approx(
            (11.5, 23), abs=0.05
        )

    def test_table_5(self):
        script = UP_3236 + "w6@0x3c 1 0x80=; w@0x3c 0x26 1 3 5 7 6; w@0x3c 0x25 0"
        assert levels(run(script))[0][:5] == approx([1 / 2, 1 / 4, 1 / 6, 1 / 8, 0])

    @pytest.mark.parametrize("off", ["w@0x3c 0 0", "w@0x3c 0x4a 1", "pin SDB=0", "w@0x3c 0x4f 0"])
    def test_what_acts_at_once(self, off):
        analysis = run(f"pin SDB=1; {UP_3236} w@0x3c 1 0x80; w@0x3c 0x25 0; wait 1ms; {off}")
        assert analysis.history("OUT1").duty.tolist() == [0, 0.5, 0]
        assert alarms(analysis) == set()

    def test_registers_are_kept_and_written_in_shutdown(self):
        script = (
            UP_3236 + "pin SDB=0; w@0x3c 0 0; w@0x3c 1 0x80; w@0x3c 0x25 0; w@0x3c 0 1; pin SDB=1"
        )
        assert out(script, "OUT1", "3236a").duty == 0.5

    def test_a_burst_runs_through_the_update_and_the_rest_stays_staged(self):
        state = run(UP_3236 + "w@0x3c 0x24 0x40 0 0").state().devices[0]
        assert state["OUT36"].duty == 0.25
        control = next(register for register in state.registers if register.address == 0x26)
        assert (control.value, control.staged) == (1, 0)

    def test_a_byte_takes_effect_at_its_ack(self):
        analysis = run(UP_3236 + "w@0x3c 0x24 0x40 0 1 1 1 1")
        burst = analysis.events[-1]
        ack = burst.time + (burst.end - burst.time) * 4 / 8  # the fourth of eight bytes
        assert [analysis.output("OUT36", ack + d).duty for d in (-5e-6, 5e-6)] == [0, 0.25]

    @pytest.mark.parametrize(("ofs", "hertz"), [(0, 3000), (1, 22000)])
    def test_table_7(self, ofs, hertz):
        assert run(f"{UP_3236} w@0x3c 0x4b {ofs}").state().devices[0].pwm_hz == hertz

    def test_events_read_as_an_engineer_would_say_them(self):
        assert texts(run(UP_3236 + "w13@0x3c 1 0x80=; w@0x3c 0x25 0"))[-2:] == [
            "OUT1-12 PWM <- 0x80 (50 %), staged",
            "update: 12 outputs change",
        ]


class TestIs31fl3205:
    def lit(self, control, low, high, more=""):
        script = f"{UP_3205} w@0x34 0 {control}; w@0x34 7 {low} {high}; w@0x34 0x49 0; {more}"
        return out(script, "OUT1", "3205,riset=3.3k")

    def test_16_bit_example(self):
        led = self.lit(0x07, 0xFF, 0xFF)
        assert (led.duty, led.current_ma) == (65535 / 65536, approx(23, abs=0.005))

    def test_8_bit_example_ignores_pwm_h(self):
        assert self.lit(0x01, 0xAA, 0x77).current_ma == approx(170 / 256 * 23, abs=0.005)

    @pytest.mark.parametrize(("control", "duty"), [(3, 0x3AA / 1024), (5, 0x7AA / 4096)])
    def test_bits_above_the_resolution_are_ignored(self, control, duty):
        assert self.lit(control, 0xAA, 0x77).duty == duty

    def test_gcc_example(self):
        led = self.lit(1, 4, 0, "w@0x34 0x6e 1")
        assert (led.duty, led.level / led.duty) == (4 / 256, approx(1 / 256 * 255 / 256))

    @pytest.mark.parametrize(("riset", "milliamps"), [("3.3k", 23.18), ("2k", 38.25)])
    def test_formula_6(self, riset, milliamps):
        device = run(UP_3205, devices=f"3205,riset={riset}").device()
        assert device.max_current_ma == approx(milliamps, abs=0.005)

    def test_current_setting_example_and_scaling_acts_at_once(self):
        script = UP_3205 + "w@0x34 0x78 0x20; w@0x34 0x4d 0x80 0xff"
        one, two = run(script, devices="3205,riset=2125").state().devices[0].outputs[:2]
        assert (one.current_ma, two.current_ma) == approx((18, 36), rel=0.01)

    @pytest.mark.parametrize(("value", "on"), [(0x20, range(9)), (0x40, range(9, 12)), (0x80, [])])
    def test_dcpwm(self, value, on):
        outputs = run(f"{UP_3205} w@0x34 0x78 {value}").state().devices[0].outputs
        assert [output.duty for output in outputs] == [n in on for n in range(12)]

    @pytest.mark.parametrize(
        ("pms", "row"),
        list(
            enumerate(
                [
                    [62e3, 32e3, 4e3, 2e3, 1e3, 500, 244, 122],
                    [16e3, 8e3, 1e3, 500, 244, 122, None, None],
                    [4e3, 2e3, 244, 122, None, None, None, None],
                    [244, 122, None, None, None, None, None, None],
                ]
            )
        ),
    )
    def test_table_4(self, pms, row):
        runs = (run(f"{UP_3205} w@0x34 0 {osc << 4 | pms << 1 | 1}") for osc in range(8))
        assert [each.state().devices[0].pwm_hz for each in runs] == row

    @pytest.mark.parametrize(("between", "kept"), [("pin SDB=0; wait 1ms; pin SDB=1", 0), ("", 1)])
    def test_a_rising_sdb_resets_the_register_pointer(self, between, kept):
        script = f"pin SDB=1; {UP_3205} w@0x34 0x6e; wait 1ms; {between}; wait 1ms; r1@0x34 = 0xff"
        assert ("Global Current" in texts(run(script))[-1]) == kept

    @pytest.mark.parametrize("asleep", ["w@0x34 0 0", "pin SDB=0"])
    def test_update_and_reset_need_the_chip_awake(self, asleep):
        script = f"pin SDB=1; {UP_3205} {asleep}; w@0x34 7 9; w@0x34 0x49 0; w@0x34 0x7f 0"
        state = run(script + "; w@0x34 0 1; pin SDB=1").state().devices[0]
        assert (state["OUT1"].duty, state["OUT1"].staged) == (0, True)

    def test_phase_groups(self):
        outputs = run(UP_3205 + "w@0x34 0x70 0x81").state().devices[0].outputs
        assert [output.phase for output in outputs] == [180] * 3 + [120] * 6 + [240] * 3

    @pytest.mark.parametrize(("osde", "fault"), [(3, "open"), (2, "short")])
    def test_table_11(self, osde, fault):
        script = f"{UP_3205} w@0x34 0x71 {osde}; w1@0x34 0x72 r2 = 0b10001111 0b11000001"
        outputs = run(script).state().devices[0].outputs
        found = {output.name: output.fault for output in outputs if output.fault}
        assert found == dict.fromkeys(["OUT1", "OUT5", "OUT6", "OUT12"], fault)

    def test_a_read_without_a_fresh_pointer_goes_on_from_the_last(self):
        assert texts(run(UP_3205 + "w1@0x34 0x4d r1 = 0xff; r1@0x34 = 0xff"))[-1].startswith(
            "read OUT2 Scaling = 0xFF"
        )

    def test_a_running_capture_takes_the_resolution_that_holds_its_values(self):
        led = run("repeat 2; w25@0x34 7 [0x00 0x80]*12; w@0x34 0x49 0; end").output("OUT1")
        assert (led.duty, led.assumed) == (0.5, True)


class TestIs32fl3265a:
    DC = UP_3265 + "w@0x41 0x1a 0x77 0x77 0x77\n"

    @pytest.mark.parametrize(
        ("gcc", "share"), [(0x05, 5 / 32), (0x2F, 1), (0x20, 1), (31, 31 / 32)]
    )
    def test_gcc_examples(self, gcc, share):
        assert out(f"{self.DC} w@0x41 1 {gcc}", "OUT1", "3265a").level == approx(share * 255 / 256)

    @pytest.mark.parametrize(
        ("config", "riset", "milliamps"),
        [(1, "20k", 20.4), (1, "6.8k", 60), (0x21, "20k", 2.55), (0x21, "6.8k", 7.5)],
    )
    def test_formula_1(self, config, riset, milliamps):
        led = out(f"{self.DC} w@0x41 0 {config}", "OUT1", f"3265a,riset={riset}")
        assert led.current_ma == approx(milliamps * 255 / 256)

    def test_current_setting_example_acts_at_once_in_dc_mode(self):
        analysis = run(self.DC + "w@0x41 1 0x20 0x80 0xff", devices="3265a,riset=20k")
        currents = [analysis.output(name).current_ma for name in ("OUT1", "OUT2")]
        assert currents == approx([10.2, 20.4], rel=0.005)

    def test_scaling_waits_for_36h_and_pwm_for_37h(self):
        script = UP_3265 + "w@0x41 0x1f 4; w@0x41 2 0x80; w@0x41 0x37 0; w@0x41 0x36 0"
        assert run(script).history("OUT1").level.tolist() == [0, 4 / 256 * 255 / 256, 4 / 256 / 2]

    def test_channel_bits_skip_d3_and_d7(self):
        outputs = (
            run(UP_3265 + "w@0x41 0x1a 0x14 0x01 0x40", devices="3265a").state().devices[0].outputs
        )
        assert [o.name for o in outputs if o.lit] == ["OUT3", "OUT4", "OUT7", "OUT18"]

    @pytest.mark.parametrize(("blf", "period"), [(0, 0.0417), (0xFF, 10.66)])
    def test_blinking_stands_beside_duty(self, blf, period):
        script = f"{UP_3265} w@0x41 0x1f 0x80; w@0x41 0x31 1 0 0 {blf} 0xff; w@0x41 0x37 0"
        led = out(script, "OUT1", "3265a")
        assert (led.duty, 1 / led.blink.hertz) == (0.5, approx(period, rel=1e-3))
        assert led.blink.duty == approx(0.996, abs=1e-3)

    def test_open_status_clears_on_reading(self):
        state = run(UP_3265 + "w1@0x41 0x15 r3 = 0x10 0 0x40").state().devices[0]
        assert [o.name for o in state.outputs if o.fault == "open"] == ["OUT4", "OUT18"]
        assert [r.value for r in state.registers if r.name.startswith("Open Status")] == [0, 0, 0]

    def test_defaults_of_table_2(self):
        values = {r.address: r.value for r in run(UP_3265).state().devices[0].registers if r.value}
        assert values == {0: 1, 1: 0x3F, 0x14: 3} | dict.fromkeys(range(2, 0x14), 0xFF)

    def test_nine_phases_for_nine_pairs(self):
        def phases(first, second):
            state = run(f"{UP_3265} w@0x41 0x1d {first} {second}").state()
            return [output.phase for output in state.devices[0].outputs]

        assert phases(0x01, 0) == [360 / 9 * (n // 2) for n in range(18)]
        assert phases(0x10, 0x40) == [180] * 2 + [0] * 14 + [180] * 2  # PS1 and PS9

    def test_pfs_and_spread_spectrum(self):
        state = run(UP_3265 + "w@0x41 0 0x11; w@0x41 0x19 0x1b").state().devices[0]
        assert (state.pwm_hz, state.modes) == (200, ["spread spectrum 24 % over 660 us"])


def test_mixed_chips_share_a_bus_with_a_stranger():
    script = f"{UP_3236} {UP_3205} {UP_3265} w@0x50 0 1 2; w@0x34 7 0x80; w@0x34 0x49 0"
    analysis = run(script)
    assert [d.label for d in analysis.devices] == [
        "is31fl3205@0x34",
        "is32fl3236a@0x3c",
        "is32fl3265a@0x41",
    ]
    assert [stranger.address for stranger in analysis.unidentified] == [0x50]


@pytest.mark.parametrize(
    ("start", "named", "duty", "assumed"),
    [
        ("auto", "running", 0.5, True),
        ("running", "running", 0.5, True),
        ("power-on", "power-on", 0, False),
    ],
)
def test_start(start, named, duty, assumed):
    analysis = run("w@0x3c 1 0x80; w@0x3c 0x25 0", start=start)
    led = analysis.output("OUT1")
    assert (analysis.device().start, led.duty, led.assumed) == (named, duty, assumed)


BLINKING = "w@{0} 0x1f 9*18 0x77*3 23 0x80; w@{0} 0x37 0\n"
TWO_3265 = UP_3265 + UP_3265.replace("0x41", "0x43") + "w@0x43 0 7\n"


@pytest.mark.parametrize(
    ("code", "script", "fault", "miss"),
    [
        # IS31FL3205: Table 10, and the text under Table 12
        ("invalid-setting", UP_3205 + "w@0x34 0x71 {}; w1@0x34 0x72 r2 = 0 0", "1", "3"),
        (
            "invalid-setting",
            UP_3205 + "repeat 2; {} w1@0x34 0x77 r1 = 0; end",
            "",
            "w@0x34 0x77 0;",
        ),
        (
            "pwm-resolution",
            UP_3205 + "w@0x34 0 {}; for n in 1..9; w@0x34 7 (n*701):16le; w@0x34 0x49 0; end",
            "1",
            "7",
        ),
        # IS32FL3265A: Tables 6 and 8, and Note 5
        ("invalid-setting", UP_3265 + "w@0x41 0x14 {}; w1@0x41 0x15 r1 = 0", "0", "1"),
        ("invalid-setting", UP_3265 + "w@0x41 0x18 {0}; w1@0x41 0x18 r1 = {0}", "0", "0xc0"),
        ("sync-order", TWO_3265 + "w@0x41 0 {}\n" + BLINKING.format("0x43"), "7", "5"),
    ],
)
def test_rules_from_the_datasheets_texts(code, script, fault, miss):
    assert code in codes(run(script.format(fault)))
    assert code not in codes(run(script.format(miss)))


@pytest.mark.parametrize(
    ("riset", "cm", "noted"), [("69k", 0, True), ("68k", 0, False), ("69k", 1, False)]
)
def test_the_3265a_wants_cm_set_below_6_milliamps(riset, cm, noted):
    analysis = run(UP_3265 + f"w@0x41 0 {cm << 5 | 1}", devices=f"3265a,riset={riset}")
    assert ("invalid-setting" in codes(analysis)) == noted


def test_a_refresh_or_a_read_of_the_sync_bits_in_mid_run_is_no_wrong_order():
    frames = "for n in 1..3; w@0x41 0x1f n*18 0*7; w@0x43 0x1f n*18 0*7; wait 20ms; end\n"
    assert "sync-order" not in codes(run(frames + "w@0x41 0 5; w@0x43 0 7"))
    assert "sync-order" not in codes(run(frames + "w1@0x41 0 r1 = 5; w1@0x43 0 r1 = 7"))


@pytest.mark.parametrize(("last", "expected"), [(0, set()), (9, {"read-only-write"})])
def test_a_clearing_burst_may_end_in_a_read_only_register(last, expected):
    analysis = run(f"{UP_3205} w@0x34 0x70 0 0 {last}")
    assert "read-only-write" in codes(analysis) and alarms(analysis) == expected
