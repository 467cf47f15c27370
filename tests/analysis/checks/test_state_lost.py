"""Knowledge of a chip's registers is lost with its power, and regained by a new set-up."""

import pytest

from tests.scripts import UP_3205, UP_3236, UP_3265, alarms, codes, finding, run

FRAMES = "for n in 1..4; w@0x3c 1 (n * 9)*36; w@0x3c 0x25 0; wait 20ms; end\n"
FRAMES_3265 = "for n in 1..4; w@0x41 0x1f (n * 9)*18; w@0x41 0x37 0; wait 20ms; end\n"
SILENCE = "repeat 2; w@0x3c 1 9 nack=address; wait 20ms; end\n"
LINES_LOW = "wait 1ms; stuck SCL=0; stuck SDA=0; wait 100ms; stuck SDA=no; stuck SCL=no; wait 1ms\n"


def roots(analysis):
    return {f.code for f in analysis.findings if f.severity != "info" and f.cause is None}


@pytest.mark.parametrize("loss", [SILENCE, LINES_LOW], ids=["silence", "lines low"])
def test_frames_without_a_new_set_up(loss):
    analysis = run(UP_3236 + FRAMES + loss + FRAMES)
    assert roots(analysis) == {"state-lost"}
    output = analysis.output("OUT1")
    assert output.assumed and not output.lit
    assert "whole set-up" in analysis.why("OUT1").fix
    mended = run(UP_3236 + FRAMES + loss + UP_3236 + FRAMES)
    assert "state-lost" not in codes(mended)
    assert all(found.severity != "error" for found in mended.findings)
    assert mended.output("OUT1").lit and not mended.output("OUT1").assumed


def test_a_set_up_that_comes_late_or_in_part():
    late = run(UP_3236 + FRAMES + SILENCE + FRAMES + UP_3236 + FRAMES)
    assert finding(late, "state-lost").severity == "warning" and late.output("OUT1").lit
    woken_only = run(UP_3236 + FRAMES + SILENCE + "w@0x3c 0 1\n" + FRAMES)
    assert "OUT had not been set" in finding(woken_only, "state-lost").message


def test_one_refused_frame_is_no_loss():
    refused = "w@0x3c 1 9 nack=address; w@0x3c 0x25 0 nack=address; wait 20ms\n"
    analysis = run(UP_3236 + FRAMES + refused + FRAMES)
    assert alarms(analysis) == {"address-nack"} and analysis.output("OUT1").lit


def test_a_default_that_is_read_back_puts_every_register_in_doubt():
    analysis = run(UP_3265 + FRAMES_3265 + "w1@0x41 0 r1 = 0\n" + FRAMES_3265)
    assert roots(analysis) == {"state-lost"}
    assert finding(analysis, "state-lost").severity == "error"


@pytest.mark.parametrize("reply", ["0xff 0xff", "0 0"])
def test_a_reply_of_one_level_teaches_nothing(reply):
    analysis = run(UP_3265 + FRAMES_3265 + f"w1@0x41 0 r2 = {reply}\n" + FRAMES_3265)
    assert (
        alarms(analysis) == {"bus-stuck"} and analysis.output("OUT1").level == 36 / 256 * 255 / 256
    )


def test_all_ones_are_believed_where_they_were_written():
    assert alarms(run(UP_3205 + "w1@0x34 0x4d r2 = 0xff 0xff")) == set()


def test_chips_that_all_fall_silent_are_no_scan():
    frame = "for c in 0x44..0x4b; w@c 0x1f 9*18 0*7 {}; end; wait 20ms\n"
    up = "for c in 0x44..0x4b; w@c 0x3f 0xae; w@c 0 1; end\n"
    analysis = run(up + frame.format("") + frame.format("nack=address") * 3)
    assert "bus-scan" not in codes(analysis)
    assert [f.severity for f in analysis.findings if f.code == "address-nack"] == ["error"] * 8
    assert not any(output.lit for state in analysis.state().devices for output in state.outputs)


def test_lines_that_fall_inside_a_write_unless_the_write_goes_on():
    cut = "w@0x3c 1 0*36 cut=4:3 stop=no\n"
    assert "state-lost" in alarms(run(UP_3236 + FRAMES + cut + LINES_LOW + FRAMES))
    stretched = "w@0x3c 1 0*36 stretch=100ms@4:3\n"
    assert "state-lost" not in codes(run(UP_3236 + FRAMES + stretched + FRAMES))


def test_a_power_cycle_with_a_new_set_up_is_healthy():
    assert alarms(run(UP_3236 + FRAMES + LINES_LOW + UP_3236 + FRAMES)) == set()


def test_a_chip_that_falls_silent_while_dark_is_no_error():
    analysis = run(UP_3236 + FRAMES + "w@0x3c 0 0\n" + SILENCE)
    assert finding(analysis, "address-nack").severity == "warning"


@pytest.mark.parametrize(
    ("after", "severity", "remark"),
    [
        ("w@0x3c 4 9*33", "warning", "sent again at once"),
        ("wait 20ms; w@0x3c 1 9*36", "warning", "A later write"),
        ("w@0x3c 5 9*32", "error", "lost or uncertain"),
    ],
)
def test_a_refused_byte_is_an_error_only_if_it_never_arrives(after, severity, remark):
    found = finding(run(f"{UP_3236}{FRAMES} w@0x3c 1 9*36 nack=5; {after}"), "data-nack")
    assert found.severity == severity and remark in found.message


def test_a_loss_does_not_explain_a_sleep_after_the_new_set_up():
    script = UP_3236 + FRAMES + SILENCE + FRAMES + UP_3236 + "w@0x3c 0 0\n" + FRAMES
    assert roots(run(script)) == {"state-lost", "shutdown"}


@pytest.mark.parametrize(("low", "lost"), [("8ms", True), ("3ms", False)])
def test_a_short_dip_of_the_supply(low, lost):
    analysis = run(UP_3236 + FRAMES + LINES_LOW.replace("100ms", low) + FRAMES)
    assert alarms(analysis) == ({"state-lost"} if lost else set())


@pytest.mark.parametrize("place", ["0:0", "0:1", "1:2", "4:3"])
def test_a_bit_banged_write_that_a_task_switch_interrupts_is_no_dip(place):
    paused = f"w@0x3c 1 0*36 stretch=10ms@{place}\n"
    assert not codes(run(UP_3236 + FRAMES + paused + FRAMES)) & {"state-lost", "bus-stuck"}


def test_a_power_cycle_before_the_first_message_is_healthy():
    assert alarms(run(LINES_LOW + UP_3236 + FRAMES)) == set()
