import re

import pytest

import ledscope
from ledscope import LedscopeError
from tests.scripts import UP_3205, UP_3236, UP_3248, UP_3265, run
from tests.support import SAMPLES


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*.sr")), ids=lambda path: path.stem)
def test_the_steps_multiply_to_the_state(path):
    analysis = ledscope.analyse(path)
    for at in (analysis.duration / 2, None):
        device = analysis.devices[-1]
        for name in device.outputs[::5]:
            answer, product = analysis.why(name, at, device), 1
            for step in answer.steps:
                product *= 1 if step.factor is None else step.factor
            assert product == pytest.approx(analysis.output(name, at, device).level)
            assert (" is dark" in answer.verdict) == (product == 0) == (answer.arithmetic is None)


@pytest.mark.parametrize(
    ("script", "device"),
    [
        ("w@0x3c 0x4f 0; w@0x3c 0x4a 1", "3236a"),
        (UP_3236 + "w@0x3c 7 9", "3236a"),
        ("w@0x34 0 6", "3205"),
        ("w@0x34 0 0; w@0x34 0x13 5; w@0x34 0x49 0", "3205"),
        (UP_3265 + "w@0x41 1 0; w@0x41 8 0; w@0x41 0x36 0", "3265a"),
        (UP_3265 + "w@0x41 8 0; w@0x41 0x36 0; w@0x41 8 9; w@0x41 0x25 9", "3265a"),
        (UP_3265 + "w@0x41 0x25 9; w@0x41 0x37 0; w@0x41 8 0; w@0x41 0x36 0; w@0x41 8 1", "3265a"),
        (UP_3236 + "w@0x3c 7 9; w@0x3c 0x25 0; w@0x3c 0 0", "3236a"),
        (UP_3236 + "w@0x3c 0x2c 0", "3236a"),
    ],
)
def test_the_write_that_it_offers_lights_the_led(script, device):
    answer = run(script, devices=device).why("OUT7")
    assert not answer.output.lit
    writes = re.findall(r"w2@\w+ \w+ \w+", answer.fix)
    assert run("\n".join([script, *writes]), devices=device).output("OUT7").lit


def test_each_step_names_its_transaction_or_its_assumption():
    analysis = run(
        "w@0x3c 0 1; w@0x3c 0x2c 3; w@0x3c 7 0x80; w@0x3c 0x25 0", devices="3236a,riset=3.3k"
    )
    answer = analysis.why("OUT7")
    steps = {step.name: (step.source, step.event and step.event.index) for step in answer.steps}
    assert steps == {
        "SDB": ("not captured", None),
        "SSD": ("seen", 0),
        "G_EN": ("assumed", None),
        "OUT": ("seen", 1),
        "SL": ("seen", 1),
        "PWM": ("seen", 2),
    }
    assert answer.arithmetic.endswith("1/2 (SL) x 128/256 (PWM) = 5.761 mA")


def test_a_reported_open_is_the_verdict():
    script = UP_3205 + "w@0x34 7 9; w@0x34 0x49 0; w@0x34 0x71 3; w1@0x34 0x72 r1 = 8"
    assert "reports its LED as open" in run(script).why("OUT1").verdict


def test_pins_and_clocked_chips():
    assert run(f"pin BLANK=0; {UP_3248}").why("OUT2").fix == (
        "drive BLANK high, then send command 0x60 with OUT2 PWM = 0xFFFF"
    )
    assert "clock 14 of 32" in run("shift 1:32").why("1:OUT2").fix


def test_several_devices_are_told_apart():
    analysis = run(UP_3236 + UP_3205, devices="3205,name=Front")
    for name in ("0x34:OUT2", "front:out2", "is31fl3205:2"):
        assert analysis.why(name).device.address == 0x34
    assert analysis.why("OUT30").device.address == 0x3C
    assert analysis.why("OUT2@0x3c").device.address == 0x3C
    assert analysis.why("OUT2").device.name == "Front"
    with pytest.raises(LedscopeError, match="several devices have OUT2"):
        run(UP_3236 + UP_3205).why("OUT2")
    with pytest.raises(LedscopeError, match="has OUT1-12"):
        analysis.why("0x34:OUT13")


def test_a_chip_that_never_answers_is_the_verdict():
    answer = run("w@0x3c 0 1 nack=address", devices="3236a@0x3c").why("OUT1")
    assert "no transfer reached the chip" in answer.verdict and "0x3C" in answer.fix


@pytest.mark.parametrize(
    ("script", "named"),
    [
        (UP_3236 + "w@0x3c 1 9 nack=address; w@0x3c 0x25 0", "address not acknowledged"),
        (UP_3236 + "w@0x3c 1 9 nack=2; w@0x3c 0x25 0", "byte 2 not acknowledged"),
        (UP_3236 + "w1@0x3c 1 w@0x3c 9 9; w@0x3c 0x25 0", "OUT9 PWM"),
        (UP_3248 + "spi 0x60 1*96 bits=-1", "775 bits, expected 776"),
        (UP_3236 + "w@0x3c 1 9 nack=address; w@0x3c 1 0; w@0x3c 0x25 0", None),
        (UP_3236 + "w@0x3c 5 9 9 nack=3; w@0x3c 0x25 0", None),
    ],
)
def test_a_failed_transfer_is_named_if_it_may_have_been_for_the_output(script, named):
    verdict = run(script).why("OUT1").verdict
    assert named in verdict if named else "failed" not in verdict


def test_what_the_chip_reports_about_itself_is_mentioned_from_then_on():
    analysis = run(UP_3265 + "w@0x41 0x1f 9; w@0x41 0x37 0; wait 5ms; w1@0x41 0x18 r1 = 0xf0")
    assert "shut down from heat" in analysis.why("OUT1").verdict
    assert "heat" not in str(analysis.why("OUT1", at="3ms"))


def test_an_open_led_is_not_lit_and_an_unused_output_is_not_open():
    script = UP_3265 + "w@0x41 0x1f 9 9; w@0x41 0x37 0; w1@0x41 0x15 r1 = 0x02"
    assert not run(script).output("OUT2").lit and run(script).output("OUT1").lit
    assert not run(script, devices="3265a,unused=2,7-9").findings
    assert run(script, devices="3265a,unused=3").findings[0].outputs == ("OUT2",)


def test_the_cure_loads_the_frame_that_a_sleeping_chip_ignored():
    frame = "w@0x34 7 {}; w@0x34 0x49 0\n"
    why = run(UP_3205 + frame.format(9) + "w@0x34 0 0\n" + frame.format(99)).why("OUT1")
    assert why.fix == "write w2@0x34 0x00 0x01, then update with w2@0x34 0x49 0x00"


def test_the_cure_selects_the_chips_port():
    script = f"w@0x70 1; {UP_3236} w@0x3c 1 9; w@0x70 2; {UP_3236}"
    assert (
        run(script)
        .why("OUT1", device="0x70.0/0x3c")
        .fix.startswith("select its port with w1@0x70 0x01,")
    )


def test_a_burst_that_broke_off_is_named_for_the_rest_of_its_block_only():
    analysis = run(UP_3236 + "w@0x3c 5 9*32 nack=4; w@0x3c 0x25 0")
    assert "acknowledged" in analysis.why("OUT20").verdict
    assert "acknowledged" not in analysis.why("OUT1").verdict


def test_a_refused_opening_is_named_where_the_set_up_is_assumed():
    refused, frames = "w@0x3c 0 1 nack=address\n", "repeat 3; w@0x3c 1 9*36 0; wait 20ms; end\n"
    assert "acknowledged" in run(refused + frames).why("OUT1").verdict
    assert "acknowledged" not in run(frames + refused + frames).why("OUT1").verdict
    assert "acknowledged" not in run(refused + UP_3236 + frames).why("OUT1").verdict


def test_an_open_led_is_mentioned_after_its_report_has_cleared():
    status = "w1@0x41 0x15 r1 = {}\n"
    analysis = run(
        f"{UP_3265} w@0x41 0x1f 9 9; w@0x41 0x37 0; {status.format(1)}{status.format(0)}"
    )
    assert analysis.output("OUT1").lit and "led-open" in analysis.why("OUT1").verdict
    assert "led-open" not in analysis.why("OUT2").verdict


def test_a_lit_output_mentions_the_value_that_waits_for_an_update():
    lit = UP_3236 + "w@0x3c 1 0x33; w@0x3c 0x25 0;"
    assert "staged" not in run(lit).why("OUT1").verdict
    answer = run(lit + "w@0x3c 1 0xff").why("OUT1")
    assert "PWM 0xFF (255/256) is staged" in answer.verdict
    assert [step.name for step in answer.steps if step.suspect] == ["staged"]


def test_only_the_verdict_on_a_script_says_that_timing_is_not_judged(cli, script):
    capture = script(UP_3236)
    assert cli("why", capture, "OUT1").err == cli("state", capture).err == ""
    assert "Timing is not judged" in cli(capture).out
