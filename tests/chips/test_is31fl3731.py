"""The IS31FL3731, against its datasheet."""

import pytest

from tests.chips.matrices import FUNCTION, UP_3731, cured, frame, lit, show
from tests.scripts import alarms, codes, finding, run, texts

# Frame n lights C1-n.
NUMBERED = "for f in 0..7; w@0x74 0xfd f; w@0x74 (0x24 + f) 9; end\n" + FUNCTION


def test_table_7_places_the_leds():
    analysis = run(UP_3731 + "w@0x74 0x24 1; w@0x74 0x2c 2; w@0x74 0x6b 3; w@0x74 0xb3 4")
    assert lit(analysis) == {"C1-1": 1, "C1-9": 2, "C5-8": 3, "C9-16": 4}
    assert not analysis.findings
    assert set(lit(run(UP_3731 + "w@0x74 0 0*9 0x82 0*8; w@0x74 0x24 9*144"))) == {"C5-10", "C5-16"}


def test_formulas_1_and_2():
    analysis = run(UP_3731 + "w@0x74 0x24 0b10110101", devices="3731,riset=20k")
    assert analysis.devices[0].max_current_ma == pytest.approx(3.2, abs=0.05)
    assert analysis.output("C1-1").current_ma == pytest.approx(64.7 / 20 * 181 / 256)
    assert alarms(run(UP_3731, devices="3731,riset=15k")) == {"over-current"}


def test_the_worked_examples_of_the_times():
    words = texts(run(UP_3731 + FUNCTION + "w@0x74 3 23 0 5; w@0x74 8 0x44 4; w@0x74 0x0c 14"))
    for time in ("253 ms", "1350 ms", "416 ms", "56 ms", "644 us"):
        assert time in " ".join(words[-3:])


def test_only_the_frame_on_show_gives_light():
    analysis = run(UP_3731 + NUMBERED + "wait 5ms\n" + show(4) + "wait 5ms\n")
    assert lit(analysis) == {"C1-4": 9}
    assert lit(analysis, analysis.duration - 0.008) == {"C1-1": 9}
    assert analysis.devices[0].history("C1-1").duty.tolist() == [0, 9 / 256, 0]


def test_ic_gives_every_frame_the_first_ones_pwm():
    assert lit(run(UP_3731 + NUMBERED + "w@0x74 5 0x20\n" + show(4))) == {"C1-1": 9}


def frames_played(script):
    analysis = run("rate 4MHz\n" + UP_3731 + NUMBERED + script)
    changes = [each for piece in analysis.devices[0].changes() for each in zip(*piece, strict=True)]
    ticks, frames = zip(*((t, duty.argmax() + 1) for t, duty, _ in changes[2:]), strict=True)
    return analysis, list(frames), analysis.clock.seconds(ticks[1] - ticks[0])


def test_the_example_under_table_10_plays_4_to_6_three_times_and_stops_in_7():
    analysis, frames, turn = frames_played("w@0x74 2 0x33 23; w@0x74 0 0x0b; wait 3s")
    assert frames == [4, 5, 6] * 3 + [7]
    assert turn == pytest.approx(0.253)
    assert lit(analysis) == {"C1-7": 9} and not alarms(analysis)


def test_fades_lengthen_a_turn_and_an_endless_show_wraps():
    _, frames, turn = frames_played("w@0x74 2 3 1; w@0x74 8 0x10 0x12; w@0x74 0 0x0e; wait 450ms")
    assert frames == [7, 8, 1, 7, 8]
    assert turn == pytest.approx(0.011 + 0.052 + 0.026 + 0.014)


def test_the_state_follows_an_endless_show():
    analysis, _, _ = frames_played("w@0x74 2 3 10; w@0x74 0 0x09; wait 20s")
    began = analysis.events[-1].end
    for turn in (0, 1, 2, 100, 181):
        assert lit(analysis, began + 0.11 * turn + 0.05) == {f"C1-{2 + turn % 3}": 9}


def test_a_read_of_the_frame_state_corrects_the_show():
    script = UP_3731 + NUMBERED + "w@0x74 0 8; wait 5ms; w1@0x74 7 r1 = 5"
    assert lit(run(script)) == {"C1-6": 9}


@pytest.mark.parametrize("loops", [0x00, 0x70])
def test_int_stays_set_from_an_earlier_show_until_it_is_read(loops):
    first = "w@0x74 2 0x12 1; w@0x74 0 8; wait 50ms\n"
    second = f"w@0x74 2 {loops} 10; w@0x74 0 8; w1@0x74 7 r1 = 0x10; wait 300ms"
    analysis, _, _ = frames_played(first + second)
    assert lit(analysis, analysis.events[-1].end + 0.25) == {"C1-3": 9}  # 110 ms a frame


@pytest.mark.parametrize(("wait", "state"), [("200ms", 0x12), ("230ms", 0x01)])
def test_a_show_that_is_faster_or_slower_than_typical_still_rests_on_the_next_frame(wait, state):
    script = f"w@0x74 2 0x12 10; w@0x74 0 8; wait {wait}; w1@0x74 7 r1 = {state}; wait 500ms"
    assert lit(frames_played(script)[0]) == {"C1-3": 9}


def test_in_audio_play_the_frame_is_assumed():
    assert run(UP_3731 + NUMBERED + "w@0x74 0 0x10").output("C1-1").assumed


def test_blinking_needs_both_its_bit_and_be():
    script = UP_3731 + "w@0x74 0x24 9 9; w@0x74 0x12 1\n"
    assert run(script).output("C1-1").blink is None
    analysis = run(script + FUNCTION + "w@0x74 5 0x0d")
    assert analysis.output("C1-1").blink == pytest.approx((1 / 1.35, 0.5))
    assert analysis.output("C1-2").blink is None


def test_nothing_is_taken_while_sdb_is_low():
    analysis = run(f"pin SDB=1\n{UP_3731}pin SDB=0; w@0x74 0x24 9; pin SDB=1; w@0x74 0x25 9")
    assert lit(analysis) == {"C1-2": 9} and alarms(analysis) == {"shutdown"}
    assert finding(analysis, "shutdown").severity == "warning"
    set_up_early = run(f"pin SDB=0\n{UP_3731}pin SDB=1; w@0x74 0x24 9")
    assert finding(set_up_early, "shutdown").severity == "error" and not lit(set_up_early)


def test_frames_that_go_on_after_a_loss_of_power_have_that_one_cause():
    gone = "repeat 6; w@0x74 0x24 9 nack=address; wait 16ms; end\n"
    analysis = run(UP_3731 + "w@0x74 0x24 9\n" + gone + REDRAWS)
    assert {f.code for f in analysis.findings if not f.cause} == {"state-lost"}


def test_a_frame_is_read_only_in_shutdown():
    running = run(UP_3731 + "w@0x74 0x24 9; w1@0x74 0x24 r1 = 0x35")
    assert alarms(running) == {"read-unsupported"} and lit(running) == {"C1-1": 9}
    assert not alarms(run(UP_3731 + "w@0x74 0x24 9; w1@0x74 0x24 r1 = 9"))
    asleep = UP_3731 + "w@0x74 0x24 9\n" + FUNCTION + "w@0x74 0x0a 0\n" + frame(1)
    assert not codes(run(asleep + "w1@0x74 0x24 r1 = 9"))
    assert alarms(run(asleep + "w1@0x74 0x24 r1 = 0x35")) == {"readback-mismatch"}


def test_frames_are_undefined_at_power_on():
    analysis = run(FUNCTION + "w@0x74 0 0; w@0x74 0x0a 1\n" + frame(1) + "w@0x74 0x24 9*144")
    assert analysis.output("C1-1").assumed and not lit(analysis)
    assert alarms(analysis) == {"outputs-disabled"}


def test_the_function_page_is_0x0b_though_it_is_called_page_nine():
    analysis = run("w@0x74 0xfd 9; w@0x74 0x0a 1; w@0x74 0xfd 0; w@0x74 0 0xff*18 0*18 9*144")
    assert "0x0B (function)" in finding(analysis, "invalid-setting").fix


def test_intb_at_the_end_of_a_show_is_no_fault():
    script = "w@0x74 2 0x12 1; w@0x74 0 8; wait 22ms; pin INTB=0; wait 7ms; pin INTB=1; wait 1ms"
    analysis = run("pin INTB=1\n" + UP_3731 + NUMBERED + script)
    assert "interrupt" in codes(analysis) and not alarms(analysis)


def picture(number):
    return f"w@0x74 0x24 (10 + {number})*144\n"


FLIP = f"w@0x74 0xfd (n % 2); {picture('n')}{FUNCTION}w@0x74 1 (n % 2); wait 30ms\n"
FLIPS = f"for n in 1..6; {FLIP}end\n"
REDRAWS = f"for n in 1..9; {picture('n')}wait 30ms; end\n"


@pytest.mark.parametrize(
    ("script", "severity"),
    [
        (frame(2) + picture(1) + "wait 50ms", "error"),
        (picture(1) + frame(2) + REDRAWS, "error"),
        (FLIPS + frame(2) + picture(9) + "wait 200ms", "error"),
        (FLIPS + frame(2) + REDRAWS, "error"),
        (FLIPS + frame(2) + REDRAWS + show(2) + FLIPS, "warning"),
        (picture(1) + frame(2) + picture(2) + "wait 50ms", "info"),
        (frame(5) + picture(1) + FLIPS, "info"),
        (FLIPS, None),
        (FLIPS + frame(2) + picture(9), None),
        (FLIPS + frame(2) + picture(6) + "wait 200ms", None),
        (FLIPS + frame(2) + "w@0x74 0x24 0*144; wait 200ms", None),
        (frame(2) + REDRAWS + show(2), None),
        (REDRAWS, None),
    ],
)
def test_drawing_that_is_never_shown(script, severity):
    found = [f.severity for f in run(UP_3731 + script).findings if f.code == "update-missing"]
    assert found == ([severity] if severity else [])


def test_a_capture_that_never_selects_a_page_draws_in_the_frame_on_show():
    analysis = run("repeat 2; for n in 0..8; w@0x77 (0x24 + 16 * n) n 0*15; end; wait 9ms; end")
    assert lit(analysis) == {f"C{n + 1}-1": n for n in range(1, 9)}
    assert analysis.output("C2-1").assumed and not alarms(analysis)


def test_a_capture_that_starts_while_frames_are_flipped():
    analysis = run("w@0x74 0x84 7*48\n" + show(2) + "wait 30ms\n" + FLIPS)
    assert len(lit(analysis, 0.02)) == 48 and not alarms(analysis)
    assert set(lit(analysis).values()) == {16}


def test_mid_run_the_frame_that_is_drawn_in_is_taken_to_be_on_show():
    analysis = run(frame(3) + REDRAWS)
    assert len(lit(analysis)) == 144 and not alarms(analysis)


@pytest.mark.parametrize(
    "script",
    [
        FUNCTION + "w@0x74 0 0; w@0x74 0x0a 0\n",
        UP_3731,
        UP_3731 + show(3) + frame(3) + "w@0x74 0 0\n" + FUNCTION,
        UP_3731 + frame(2) + picture(1) + "wait 50ms",
        UP_3731 + NUMBERED + "w@0x74 3 1; w@0x74 0 8; wait 38ms",
        UP_3731 + show(3) + "w@0x74 5 0x20",
        frame(2) + "w@0x74 0x24 0*144",
    ],
)
def test_the_cure_works(script):
    assert cured(script, "C1-2").lit


def test_the_cure_for_a_hidden_frame_is_to_show_it():
    answer = run(UP_3731 + frame(2) + picture(1)).why("C1-2")
    assert answer.fix == "write w2@0x74 0xfd 0x0b, w2@0x74 0x01 0x01"
    assert answer.verdict.endswith("It is drawn in frame 2, which is not on show.")


def test_an_outputs_events_are_its_writes_in_every_frame():
    analysis = run(UP_3731 + frame(5) + "w@0x74 0x25 9; w@0x74 0x26 9")
    assert analysis.events.select(output="C1-2")[-1].text.startswith("C1-2 PWM in frame 5 <- 0x09")
