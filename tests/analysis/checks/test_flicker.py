"""Flicker on each kind of chip, and the healthy firmware that also switches LEDs quickly."""

import re
from dataclasses import replace

import pytest

from ledscope.capture.base import Clock
from tests.scripts import UP_3205, UP_3236, UP_3248, UP_3265, alarms, captured, codes, finding, run

UP_3726 = "pin ENABLE=1; shift 0:16; pin ENABLE=0\n"
# For each chip: its set-up, and a frame that gives every output the same byte.
CHIPS = {
    "3236": (UP_3236, "w@0x3c 1 {0}*36; w@0x3c 0x25 0"),
    "3205": (UP_3205, "w@0x34 7 [{0} 0]*12; w@0x34 0x49 0"),
    "3265": (UP_3265, "w@0x41 0x1f {0}*18; w@0x41 0x37 0"),
    "3248": (UP_3248, "spi 0x60 {0}*96"),
    "3248 chain": ("spi [0x20 0x00000fffffff:48]*2\n", "spi [0x60 {0}*96]*2 speed=4MHz"),
    "3726": (UP_3726, "shift {0} {0}"),
}
# `<value>` stands for a frame.
HEALTHY = {
    "steady": "repeat 12; <200>; wait 15ms; end",
    "blink": "repeat 8; <200>; wait 100ms; <0>; wait 30ms; end",
    "fast blink": "repeat 12; <200>; wait 25ms; <0>; wait 10ms; end",
    "strobe": "repeat 12; <255>; wait 2ms; <0>; wait 40ms; end",
    "too fast to see": "repeat 20; <0>; wait 1ms; <200>; wait 5ms; end",
    "a few scenes": "repeat 4; <0>; wait 2ms; <200>; wait 20ms; end; wait 500ms",
    "a few at random": "for n in 0..5; <0>; wait 1ms; <200>; wait (20 + n % 2 * 9)ms; end",
    "rare": "repeat 7; <0>; wait 1ms; <200>; wait 400ms; end",
    "one frame in four dark": "repeat 12; repeat 3; <200>; wait 3ms; end; <0>; wait 3ms; end",
    "dimmed in even steps": "repeat 8; for n in 0..7; <((n < 6) * 255)>; wait 1ms; end; end",
    "binary-weighted": "repeat 10; for n in 0..3; <((13 >> n & 1) * 255)>; "
    "wait (1 << n)ms; end; end",
    "three weights": "repeat 10; for n in 0..2; <((n > 0) * 255)>; wait (2 << n)ms; end; end",
    "random": "repeat 100; <random>; wait 3ms; end",
    "uneven": "for n in 1..14; <0>; wait 2ms; <200>; "
    "wait (10 + n * n * 37 % 11 * (n & 1) * 20)ms; end",
}
FAULTY = {
    "clear first": "repeat 8; <0>; wait 2ms; <200>; wait 16ms; end",
    "with a fade": "for n in 0..9; <0>; wait 1ms; <(225 + 2 * n)>; wait 30ms; end",
    "cleared twice": "repeat 8; <0>; <0>; wait 1ms; <200>; wait 30ms; end",
    "drawn twice": "repeat 8; <0>; wait 1ms; <200>; <200>; wait 30ms; end",
    "uneven loop": "for n in 0..9; <0>; wait 2ms; <200>; wait (16 + n * 7 % 5)ms; end",
    "amid other work": "repeat 30; <9>; wait 9ms; end; repeat 8; <0>; wait 2ms; <99>; wait 20ms; "
    "end; repeat 30; <99>; wait 9ms; end",
}


def on_chip(chip, loop):
    set_up, frame = CHIPS[chip]
    script = re.sub(r"<(\w+|\(.*?\))>;", lambda value: frame.format(value[1]) + ";", loop)
    return run(f"rate 16MHz; {set_up}{script}")


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("name", HEALTHY)
def test_healthy_firmware_on_every_chip(chip, name):
    analysis = on_chip(chip, HEALTHY[name])
    assert analysis.devices
    assert not alarms(analysis)
    assert not codes(analysis) & {"byte-order", "value-wraps", "slow-refresh"}


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("name", FAULTY)
def test_flicker_on_every_chip(chip, name):
    assert alarms(on_chip(chip, FAULTY[name])) == {"flicker"}


def test_it_says_which_leds_for_how_long_how_often_and_why():
    loop = "repeat 10; shift 0:16; wait 1980us; shift 0x00f1:16; wait 17980us; end"
    found = finding(run(UP_3726 + loop), "flicker")
    assert found.outputs == ("OUT0", "OUT4", "OUT5", "OUT6", "OUT7")
    assert "for 2 ms" in found.message
    assert "at 50 Hz: 10 % of the time" in found.message
    assert "sets D to 0" in found.message
    assert found.count == len(found.times) == 9
    assert found.time == pytest.approx(0.02, abs=1e-4)


@pytest.mark.parametrize("speed", ["100kHz", "400kHz"])
def test_a_reset_in_the_loop(speed):
    loop = f"repeat 8; {UP_3236} w37@0x3c 1 99=; w@0x3c 0x25 0; wait 40ms; end"
    found = finding(run(f"bus i2c speed={speed}; {loop}"), "flicker")
    assert "the reset at" in found.message
    assert "once, before the loop" in found.fix
    assert found.cause is None


def test_a_reset_that_also_loses_a_setting_is_the_cause():
    frame = "w@0x3c 0x4f 0; w@0x3c 0 1; w37@0x3c 0x26 1=; w37@0x3c 1 99=; w@0x3c 0x25 0"
    analysis = run(f"{UP_3236} repeat 8; {frame}; wait 20ms; end")
    assert finding(analysis, "flicker").cause == "lost-to-reset"


def test_frames_to_a_closed_gate_are_the_cause():
    frames = "for n in 1..{}; w37@0x3c 1 (90 + n)=; w@0x3c 0x25 0; end"
    turn = f"w@0x3c 0x4a 1; {frames}; w@0x3c 0x4a 0; wait 90ms\n"
    loop = "".join(turn.format(count) for count in (7, 7, 7, 12, 7))
    analysis = run(
        f"rate 1MHz; bus i2c speed=100kHz; {UP_3236} w37@0x3c 1 90=; w@0x3c 0x25 0; {loop}"
    )
    assert finding(analysis, "flicker").cause == "outputs-disabled"


@pytest.mark.parametrize(("speed", "flickers"), [("10kHz", True), ("1MHz", False)])
def test_blanking_for_each_frame_flickers_only_if_it_is_long(speed, flickers):
    frame = f"pin ENABLE=1; shift 0x0ff0:16 speed={speed}; pin ENABLE=0"
    analysis = run(f"pin ENABLE=1; repeat 12; {frame}; wait 15ms; end")
    assert ("flicker" in codes(analysis)) == flickers
    if flickers:
        assert "Leave ENABLE alone" in finding(analysis, "flicker").fix


def test_a_wipe_and_a_slow_redraw_with_no_rest():
    draw = "for n in 1..30; w@0x3c n 99; w@0x3c 0x25 0; end"
    loop = f"bus i2c speed=100kHz; {UP_3236} repeat 8; w37@0x3c 1 0=; w@0x3c 0x25 0; {draw}; end"
    assert "OUT1" in finding(run(loop), "flicker").outputs


@pytest.mark.parametrize(
    ("dip", "culprit"),
    [
        ("pin SDB=0; wait 1ms; pin SDB=1; w37@0x3c 1 99=", "SDB going low"),
        ("w37@0x3c 0x26 0=; w@0x3c 0x25 0; w37@0x3c 0x26 1=", "sets OUT to 0"),
        ("w7@0x3c 1 0=; w@0x3c 0x25 0; wait 2ms; w7@0x3c 1 99=", "sets PWM to 0x00"),
    ],
)
def test_other_ways_to_dip(dip, culprit):
    loop = f"w37@0x3c 1 99=; repeat 6; {dip}; w@0x3c 0x25 0; wait 20ms; end"
    assert culprit in finding(run(f"pin SDB=1; {UP_3236} {loop}"), "flicker").message


def test_one_led_at_a_time_is_erased_and_drawn():
    pixel = "w@0x3c n 0; w@0x3c 0x25 0; w@0x3c n 99; w@0x3c 0x25 0"
    loop = f"bus i2c speed=100kHz; {UP_3236} repeat 8; for n in 1..8; {pixel}; end; wait 10ms; end"
    assert len(finding(run(loop), "flicker").outputs) == 8


@pytest.mark.parametrize(
    "script",
    [
        # A dark spot runs along the row, and only the LEDs that change are written.
        UP_3236 + "w37@0x3c 1 99=; repeat 8; for n in 1..8; w@0x3c n 0; w@0x3c 0x25 0; wait 4ms; "
        "w@0x3c n 99; end; end; w@0x3c 0x25 0",
        # Dimming with a switch, with no frames.
        UP_3236 + "w37@0x3c 1 99=; w@0x3c 0x25 0; repeat 12; w@0x3c 0x4a 1; wait 3ms; "
        "w@0x3c 0x4a 0; wait 12ms; end",
        UP_3726 + "shift 0xff:16; shift 0xff:16; pulse ENABLE 40Hz 85% low; wait 400ms",
        # Digits of a display, with a dark frame between them.
        UP_3726 + "repeat 10; for n in 0..3; shift 0:16; shift (0x100 << n | 0x7f >> n):16; "
        "wait 4ms; end; end",
        # The same, where the last digit stays on while the loop does other work.
        UP_3726 + "repeat 10; for n in 0..3; shift (0x100 << n | 0x0f << n):16; wait 1ms; end; "
        "wait 12ms; end",
        # A chase of every fifth LED, drawn one LED at a time, as fast as the bus allows.
        "bus i2c speed=100kHz;" + UP_3236 + "w37@0x3c 1 99=; repeat 8; for f in 0..4; "
        "for n in 0..5; w@0x3c (5 * n + f + 1) 99; w@0x3c (5 * n + (f + 1) % 5 + 1) 0; "
        "w@0x3c 0x25 0; end; end; end",
        # One LED is dimmed, with a frame only when it changes.
        UP_3726 + "repeat 10; shift 1:16; wait 4ms; shift 3:16; wait 12ms; end",
        # A blink, while another part keeps the bus full.
        "rate 2MHz; bus i2c speed=100kHz;" + UP_3236 + "repeat 6; w@0x3c 1 0; w@0x3c 0x25 0; "
        "w1@0x48 0 r200; w@0x3c 1 99; w@0x3c 0x25 0; repeat 3; w1@0x48 0 r200; end; end",
        # A blink, while a fade on another LED keeps the bus full.
        "rate 2MHz; bus i2c speed=100kHz;" + UP_3236 + "repeat 6; for n in 0..3; "
        "w@0x3c 1 ((n > 0) * 99); for f in 0..29; w@0x3c 2 (200 + abs(30 * n + f - 60) / 2); "
        "w@0x3c 0x25 0; end; end; end",
        # Two binary weights.
        UP_3726 + "repeat 10; shift 0x0f0f:16; wait 4ms; shift 0x00ff:16; wait 8ms; end",
    ],
)
def test_more_healthy_firmware(script):
    analysis = run(script)
    assert analysis.devices
    assert not alarms(analysis)


def test_nothing_is_said_without_times():
    waveform = captured(UP_3726 + "repeat 8; shift 0:16; wait 2ms; shift 9:16; wait 16ms; end")
    assert "flicker" in codes(run(waveform))
    assert not alarms(run(replace(waveform, clock=Clock())))


@pytest.mark.parametrize(
    ("dark", "level", "expected"),
    [
        ("400 * n", 255, set()),
        ("400 * n", "200 + n", {"flicker"}),
        ("900 + n % 3 * 400", 255, {"flicker"}),
    ],
    ids=["a fade by duty", "a picture that takes ever longer", "jitter"],
)
def test_dips_whose_length_changes(dark, level, expected):
    loop = f"for n in 1..9; <0>; wait ({dark})us; <({level})>; wait (16000 - ({dark}))us; end"
    assert alarms(on_chip("3265", loop)) == expected
