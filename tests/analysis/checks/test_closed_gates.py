"""Light that a gate holds off, in any stretch of time, and the healthy uses of the same gates."""

import pytest

from tests.scripts import UP_3205, UP_3236, UP_3248, UP_3265, alarms, codes, finding, run


def frames(frame, count=4, wait="20ms"):
    return f"for n in 1..{count}; {frame}; wait {wait}; end\n"


F3236 = "w@0x3c 1 (n * 9)*36; w@0x3c 0x25 0"
F3265 = "w@0x41 0x1f (n * 9)*18; w@0x41 0x37 0"
F3248 = "spi 0x60 (n * 999):16*48"
F3726 = "shift (n * 999):16"
# The code, the set-up, a frame, what closes the gate and what opens it.
GATES = [
    ("shutdown", UP_3236, F3236, "w@0x3c 0 0", "w@0x3c 0 1"),
    ("shutdown", "pin SDB=1;" + UP_3236, F3236, "pin SDB=0", "pin SDB=1"),
    ("outputs-disabled", UP_3236, F3236, "w@0x3c 0x4a 1", "w@0x3c 0x4a 0"),
    ("outputs-disabled", UP_3236, F3236, "w37@0x3c 0x26 0=", "w37@0x3c 0x26 1="),
    ("shutdown", UP_3265, F3265, "w@0x41 0 0x10", "w@0x41 0 0x11"),
    ("shutdown", UP_3248, F3248, "spi 0x20 0x10fffffff:48", "spi 0x20 0x0fffffff:48"),
    ("outputs-disabled", "pin BLANK=1;" + UP_3248, F3248, "pin BLANK=0", "pin BLANK=1"),
    ("outputs-disabled", "pin ENABLE=0;", F3726, "pin ENABLE=1", "pin ENABLE=0"),
]


@pytest.mark.parametrize(("code", "set_up", "frame", "close", "reopen"), GATES)
def test_frames_to_a_closed_gate_but_not_one_preloaded_frame(code, set_up, frame, close, reopen):
    def script(count, after):
        return f"{set_up}\n{frames(frame)}{close}\n{frames(frame, count)}{after}"

    for after in ("", f"{reopen}\n{frames(frame)}"):
        analysis = run(script(6, after))
        assert [(f.code, f.severity) for f in analysis.findings if f.severity != "info"] == [
            (code, "warning")
        ]
        assert alarms(run(script(1, after))) == set()


def test_the_finding_names_the_write_that_closed_the_gate():
    analysis = run(UP_3236 + frames(F3236) + "w@0x3c 0x4a 1\n" + frames(F3236))
    (write,) = analysis.events.select(register="G_EN")
    assert (
        f"The write at {analysis.clock.show(write.time)}"
        in finding(analysis, "outputs-disabled").message
    )


def test_blanking_while_a_chain_is_loaded_and_regular_blinking_are_healthy():
    loaded = "pin ENABLE=1; shift 1:16; shift (n * 7):16; shift (n * 9):16; pin ENABLE=0"
    assert alarms(run(frames(loaded))) == set()
    blink = f"pin ENABLE=1; {frames(F3726)} pin ENABLE=0; {frames(F3726)}"
    assert alarms(run(f"pin ENABLE=0; repeat 4; {blink} end")) == set()
    assert alarms(run(f"pin ENABLE=0; repeat 2; {blink} end")) == {"outputs-disabled"}


def test_a_current_that_is_set_to_zero_is_only_noted():
    analysis = run(UP_3265 + frames(F3265) + "w@0x41 1 0\n" + frames(F3265))
    assert (finding(analysis, "zero-current").severity, alarms(analysis)) == ("info", set())


def test_a_sleep_by_a_byte_that_was_meant_for_another_register_is_a_fault_at_once():
    script = UP_3236 + frames(F3236) + "w@0x3c 0 {} 7*35; w@0x3c 0x25 0; wait 50ms; w@0x3c 0 1"
    assert "shutdown" in alarms(run(script.format(0x80)))
    assert "shutdown" not in codes(run(script.format(0)))


@pytest.mark.parametrize(
    ("frame", "severity"),
    [
        ("w@0x3c 1 (n * 9)*36; w@0x3c 0x25 0", "info"),
        ("w@0x3c 1 [n 0 (n * 9)]*12; w@0x3c 0x25 0", "info"),
        ("for k in 1..36; w@0x3c k n; w@0x3c 0x25 0; end", "info"),
        ("w@0x3c 1 [for k in 1..36: (k + n)]; w@0x3c 0x25 0", "error"),
        ("w@0x3c 1 n*31; w@0x3c 0x25 0", "error"),
    ],
)
def test_outputs_left_disabled_matter_unless_they_only_get_a_fill(frame, severity):
    script = "w@0x3c 0x4f 0; w@0x3c 0 1; w31@0x3c 0x26 1=\n" + frames(frame)
    assert finding(run(script), "outputs-disabled").severity == severity
    assert "outputs-disabled" not in codes(run(script, devices="3236a,unused=OUT31-36"))


@pytest.mark.parametrize("before", ["", frames(F3265)])
def test_a_blink_duty_of_zero_is_dark_everywhere(before):
    script = UP_3265 + before + "w@0x41 0x1f 9*18 0x77*3 23 {}; w@0x41 0x37 0; wait 50ms"
    dark = run(script.format(""))
    assert alarms(dark) == {"outputs-disabled"}
    assert not dark.output("OUT1").lit and dark.history("OUT1").level[-1] == 0
    assert "0x35 0x80" in dark.why("OUT1").fix
    blinking = run(script.format("1"))
    assert blinking.output("OUT1").lit and alarms(blinking) == set()


def test_dc_mode_that_overrides_a_fade():
    script = UP_3265 + "w@0x41 0x1a 0x77*3\n"
    assert alarms(run(script + frames(F3265))) == {"invalid-setting"}
    assert alarms(run(script + frames(F3265, 1))) == set()
    fade = frames("w@0x34 7 [(n * 9) 0]*12; w@0x34 0x49 0")
    assert alarms(run(UP_3205 + "w@0x34 0x78 0x60\n" + fade)) == {"invalid-setting"}


def test_a_gate_that_a_reset_closed_follows_from_that_reset():
    analysis = run("w@0x3c 0 1; w@0x3c 0x4f 0; w37@0x3c 0x26 1=\n" + frames(F3236))
    assert finding(analysis, "shutdown").cause == "lost-to-reset"


@pytest.mark.parametrize(
    ("pause", "between", "expected"),
    [("2s", "", {"update-missing"}), ("60ms", "", set()), ("2s", "w@0x3c 0 0;", set())],
)
def test_staged_data_that_waits_far_longer_than_usual(pause, between, expected):
    skipped = f"{between} w@0x3c 1 0xff*36; wait {pause}; w@0x3c 0 1\n"
    assert alarms(run(UP_3236 + frames(F3236) + skipped + frames(F3236))) == expected


def test_preloading_the_next_frame_is_healthy_even_across_a_pause():
    preload = frames("w@0x3c 0x25 0; w@0x3c 1 (n * 9)*36")
    assert "update-missing" not in codes(run(UP_3236 + preload + "wait 2s\n" + preload))


@pytest.mark.parametrize(("wait", "expected"), [("50ms", set()), ("1s", {"shutdown"})])
def test_sleeps_of_seconds_are_no_blink_however_regular(wait, expected):
    cycle = f"{frames(F3236)} w@0x3c 0 0; {frames(F3236, wait=wait)} w@0x3c 0 1;"
    assert alarms(run(f"{UP_3236} repeat 3; {cycle} end; {frames(F3236)}")) == expected


def test_a_reset_in_mid_run_is_the_one_cause_of_what_it_closed():
    analysis = run(UP_3236 + frames(F3236) + "w@0x3c 0x4f 0\n" + frames(F3236))
    assert finding(analysis, "shutdown").cause == "lost-to-reset"
    assert finding(analysis, "outputs-disabled").cause == "lost-to-reset"


@pytest.mark.parametrize(
    ("wake", "cause"),
    [
        ("w@0x3c 0 1 nack=address; w@0x3c 0x4b 1", "address-nack"),
        ("w0@0x3c nack=address; w0@0x3c", None),
        ("w@0x3c 0x4b 1 nack=2", None),
    ],
    ids=["refused", "a poll", "another register"],
)
def test_a_refused_wake_up_is_the_cause_of_the_shutdown(wake, cause):
    analysis = run(f"w@0x3c 0x4f 0; {wake}; w37@0x3c 0x26 1=\n{frames(F3236)}")
    assert finding(analysis, "shutdown").cause == cause


@pytest.mark.parametrize(("wait", "expected"), [("1ms", set()), ("100ms", {"shutdown"})])
def test_outputs_set_one_by_one_are_a_preload_or_an_animation(wait, expected):
    one_by_one = frames("w@0x3c n 200; w@0x3c 0x25 0", 36, wait)
    assert alarms(run(f"{UP_3236}{frames(F3236)} w@0x3c 0 0; {one_by_one} w@0x3c 0 1")) == expected


@pytest.mark.parametrize(("awake", "expected"), [("", {"shutdown"}), ("wait 5ms;", set())])
def test_a_sleep_straight_after_each_wake_gives_no_light(awake, expected):
    frame = f"w@0x3c 0 1; {awake} w@0x3c 0 0; {F3236}"
    found = alarms(run(UP_3236 + frames(frame, 8, "10ms")))
    assert found - {"flicker"} == expected


def test_the_first_frame_may_wait_for_the_rest_of_the_board():
    waits = "w@0x3c 1 0xff*36; wait 800ms; w@0x3c 0x25 0; wait 20ms\n"
    assert alarms(run(UP_3236 + waits + frames(F3236))) == set()
    assert alarms(run(UP_3236 + frames(F3236) + waits + frames(F3236))) == {"update-missing"}


@pytest.mark.parametrize(
    ("up", "frame", "sleep", "wake"),
    [
        (UP_3236, F3236, "w@0x3c 0 0", "w@0x3c 0 1"),
        (UP_3265, F3265, "w@0x41 0 0", "w@0x41 0 1"),
        ("pin BLANK=1;" + UP_3248, F3248, "pin BLANK=0", "pin BLANK=1"),
    ],
)
def test_fast_frames_that_a_short_sleep_swallows(up, frame, sleep, wake):
    def codes_with(before, count):
        asleep = f"{sleep}; {frames(frame, count, '1ms')} {wake}\n"
        return alarms(run(up + before + asleep + frames(frame))) - {"flicker"}

    assert codes_with(frames(frame), 5) in ({"shutdown"}, {"outputs-disabled"})
    assert codes_with(frames(frame), 2) == set()  # cleared and redrawn while dark
    assert codes_with("", 5) == set()  # still part of the set-up
