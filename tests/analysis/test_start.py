"""Power-on or already running: each opening, beside the nearest one that reads the other way."""

import pytest

from tests.scripts import UP_3205, UP_3236, alarms, finding, levels, run

FRAME = "w@0x3c 1 (n * 9)*36; w@0x3c 0x25 0; wait 20ms"
FRAMES = f"for n in 1..4; {FRAME}; end\n"
FRAMES_3205 = "for n in 1..4; w@0x34 7 [(n * 9) 0]*12; w@0x34 0x49 0; wait 20ms; end\n"
CLEAR = "w@0x3c 1 0*36; w@0x3c 0x25 0; wait 20ms\n"
WAKE, SLEEP, ENABLE = "w@0x3c 0 1\n", "w@0x3c 0 0; wait 50ms\n", "w37@0x3c 0x26 1=\n"


@pytest.mark.parametrize(
    "script",
    [
        FRAMES,
        FRAMES + SLEEP + WAKE + FRAMES,
        SLEEP + WAKE + FRAMES,
        WAKE + FRAMES + SLEEP + WAKE + FRAMES,
        f"for n in 1..4; {WAKE} {FRAME}; end",
        f"for n in 1..1; {FRAME}; end\n" + WAKE + FRAMES,
        FRAMES_3205 + UP_3205 + FRAMES_3205,
        CLEAR * 2 + WAKE + FRAMES,
        "w@0x3c 0x25 0; wait 20ms\n" + WAKE + FRAMES,
        "w@0x3c 0x25 0;" + WAKE + FRAMES,
        "w@0x3c 1 9*36; wait 100ms\n" + WAKE + FRAMES,
        "w1@0x34 0 r1 = 1; w@0x34 0 1\n" + FRAMES_3205,
        "w@0x34 0 1; w1@0x34 0x6e r1 = 9\n" + FRAMES_3205,
        # It begins in the middle of a refresh of the settings.
        "w13@0x34 0x4d 0xff=\n" + FRAMES_3205 + UP_3205 + FRAMES_3205,
    ],
)
def test_running(script):
    analysis = run(script)
    assert (analysis.devices[0].start, alarms(analysis)) == ("running", set())
    assert levels(analysis)[0][0] > 0


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        (UP_3236 + FRAMES, set()),
        ("w@0x3c 0 0;" + ENABLE + WAKE + FRAMES, set()),
        # One frame is preloaded, with an update for each output.
        (ENABLE + "for n in 1..36; w@0x3c n 9; w@0x3c 0x25 0; end\n" + WAKE, set()),
        (WAKE + FRAMES, {"outputs-disabled"}),
        (CLEAR + WAKE + FRAMES, {"outputs-disabled"}),
        ("w@0x3c 1 9*36;" + WAKE + FRAMES, {"outputs-disabled"}),
        ("w@0x3c 1 0*36; wait 100ms\n" + WAKE + FRAMES, {"outputs-disabled"}),
        ("w1@0x34 0 r1 = 0; w@0x34 0 1\n" + FRAMES_3205, {"zero-current"}),
        ("w@0x34 0 1; w@0x34 0x6e 9; w1@0x34 0x6e r1 = 9\n" + FRAMES_3205, {"zero-current"}),
        (ENABLE + FRAMES + WAKE + FRAMES, {"shutdown"}),
        (f"w@0x3c 0x4f 0; for n in 1..4; {WAKE} {FRAME}; end", {"outputs-disabled"}),
    ],
)
def test_power_on(script, expected):
    analysis = run(script)
    assert (analysis.devices[0].start, alarms(analysis)) == ("power-on", expected)


def test_a_finding_that_depends_on_the_start_says_so_and_names_the_option():
    doubtful = finding(run(WAKE + FRAMES), "outputs-disabled")
    assert doubtful.severity == "warning" and "--start" in doubtful.message
    certain = finding(run("w@0x3c 0x4f 0;" + WAKE + FRAMES), "outputs-disabled")
    assert certain.severity == "error" and "--start" not in certain.message


@pytest.mark.parametrize(("count", "start"), [(2, "power-on"), (3, "running")])
def test_a_set_up_may_preload_two_frames_before_its_first_sleep(count, start):
    script = f"{ENABLE} for n in 1..{count}; {FRAME}; end\n{SLEEP}{WAKE}{FRAMES}"
    assert run(script).devices[0].start == start
