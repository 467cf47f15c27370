"""Updates that stop for a while, and updates or resets that a sleeping chip ignores."""

import pytest

from tests.scripts import UP_3205, UP_3236, alarms, finding, run


def frames(count, update=True, value="(n * 7)"):
    end = "w@0x3c 0x25 0;" if update else ""
    return f"for n in 1..{count}; w@0x3c 1 {value}*36; {end} wait 20ms; end\n"


def frames_3205(count, first=1):
    frame = "w@0x34 7 [(n * 7) 0]*12; w@0x34 0x49 0; wait 20ms"
    return f"for n in {first}..{first + count - 1}; {frame}; end\n"


@pytest.mark.parametrize("before", [frames(4), ""], ids=["in the middle", "at the start"])
def test_frames_that_overwrite_each_other(before):
    analysis = run(UP_3236 + before + frames(12, update=False) + frames(4))
    assert alarms(analysis) == {"update-missing"}
    assert finding(analysis, "update-missing").message.startswith("13 frames overwrote")


def test_the_same_frame_needs_no_update_and_a_short_gap_does_not_show():
    assert alarms(run(UP_3236 + frames(4) + frames(12, False, "28") + frames(4))) == set()
    assert alarms(run(UP_3236 + frames(4) + frames(2, update=False) + frames(4))) == set()


def test_frames_whose_updates_a_sleeping_chip_ignores():
    script = f"{UP_3205}{frames_3205(3)} w@0x34 0 0; {frames_3205(5, 9)} w@0x34 0 1\n"
    analysis = run(script + frames_3205(2))
    assert finding(analysis, "shutdown").message.startswith("5 changing frames")
    ignored = finding(analysis, "update-ignored")
    assert (ignored.severity, ignored.cause) == ("warning", "shutdown")


@pytest.mark.parametrize(("pause", "expected"), [("1ms", set()), ("300ms", {"update-ignored"})])
def test_an_ignored_preload_matters_only_if_old_values_show(pause, expected):
    asleep = f"w@0x34 0 0; {frames_3205(1, 9)} w@0x34 0 1; wait {pause}\n"
    assert alarms(run(UP_3205 + frames_3205(3) + asleep + frames_3205(2))) == expected


@pytest.mark.parametrize(
    ("after", "expected"),
    [
        ("wait 50ms", set()),
        (UP_3205 + "w@0x34 7 9 0; w@0x34 0x49 0; wait 50ms", {"reset-ignored"}),
    ],
    ids=["for good", "old values show"],
)
def test_an_ignored_reset_matters_only_if_old_values_show(after, expected):
    assert alarms(run(f"{UP_3205}{frames_3205(3)} w@0x34 0 0; w@0x34 0x7f 0; {after}")) == expected
