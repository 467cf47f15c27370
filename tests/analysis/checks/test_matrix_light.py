"""The checks of what the eye sees, on matrices where each write acts at once."""

import pytest

from tests.scripts import alarms, codes, finding, run

FUNCTION, FRAME = "w@0x74 0xfd 0x0b\n", "w@0x74 0xfd {}\n"
WAKE = FUNCTION + "w@0x74 0 0; w@0x74 1 0; w@0x74 0x0a 1\n"
CLEARED = "w@0x74 0 0xff*18 0*18 0*144\n"
UP_3731 = f"rate 4MHz; {FRAME.format(0)} {CLEARED} {FRAME.format(1)} {CLEARED} {WAKE}"
PAGE = "w@0x30 0xfe 0xc5; w@0x30 0xfd {}\n"
UP_3741 = f"rate 4MHz; {PAGE.format(2)} w@0x30 0 0xff*180; {PAGE.format(4)} w@0x30 0 1 0xff\n"
# A clear of the whole frame, and then some stripes, one step further on each time.
SCROLL = (
    "w@0x74 0x24 0*144; for n in 0..5; for x in 0..2; w@0x74 (0x24 + 16 * n + f + x) 9; end; end"
)


def test_scrolling_on_the_frame_that_is_shown_flickers():
    found = finding(
        run(f"{UP_3731} {FRAME.format(0)} for f in 0..7; {SCROLL}; wait 50ms; end"), "flicker"
    )
    assert found.count == 7
    assert "in memory" in found.fix


def test_scrolling_on_the_hidden_frame_does_not():
    hidden = "(1 - f % 2)"
    loop = f"{FRAME.format(hidden)} {SCROLL}; {FUNCTION} w@0x74 1 {hidden}; wait 50ms"
    analysis = run(f"{UP_3731} for f in 0..7; {loop}; end")
    assert analysis.history("C1-3").level.any()
    assert not alarms(analysis)


def test_auto_play_with_a_dark_frame_is_a_blink():
    frames = "".join(f"{FRAME.format(n)} w@0x74 0 0xff*18 0*18 {9 * n}*144\n" for n in range(3))
    analysis = run(f"{UP_3731} {frames} {FUNCTION} w@0x74 2 3 1; w@0x74 0 8; wait 400ms")
    assert analysis.why("C1-1").life.times_lit > 8
    assert not alarms(analysis)


@pytest.mark.parametrize(("wait", "flashes"), [("50ms", True), ("0", False)])
def test_leds_that_are_enabled_before_their_frame_is_written(wait, flashes):
    script = f"{WAKE} {FRAME.format(0)} w@0x74 0 0xff*18; wait {wait}; w@0x74 0x24 9*144; wait 9ms"
    assert ("startup-flash" in codes(run(script, start="power-on"))) == flashes


def test_one_transfer_for_each_led_is_slow():
    loop = "for f in 0..4; for n in 0..143; w@0x74 (0x24 + n) (n + f); end; end"
    analysis = run(f"bus i2c speed=100kHz; {UP_3731} {FRAME.format(0)} {loop}")
    assert "burst" in finding(analysis, "slow-refresh").fix


@pytest.mark.parametrize(("step", "found"), [(13, {"value-wraps"}), (12, set())])
def test_a_fade_of_one_led_among_351(step, found):
    fade = f"for f in 0..20; w@0x30 7 (f * {step} & 255); wait 1ms; end; wait 9ms"
    analysis = run(f"{UP_3741} {PAGE.format(0)} {fade}")
    assert len(analysis.devices[0].outputs) == 351
    assert codes(analysis) & {"value-wraps", "byte-order", "flicker"} == found
