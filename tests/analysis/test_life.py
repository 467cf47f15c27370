"""An output over time, in `why` and in `decode --output`."""

import pytest

from tests.scripts import UP_3205, UP_3236, run


def show(value):
    return f"w@0x3c 7 {value}; w@0x3c 0x25 0; wait 10ms\n"


def test_when_it_was_lit_and_its_peak():
    analysis = run(UP_3236 + "wait 9ms\n" + show(64) + show(128) + show(0) + show(32))
    life = analysis.why("OUT7").life
    (first_on, first_off), (second_on, second_off) = life.spans
    assert [first_on, first_off, second_on] == pytest.approx([0.01, 0.03, 0.04], abs=1e-3)
    assert second_off is None
    assert (life.peak_level, life.peak_value) == (0.5, 128)
    assert life.peak_time == pytest.approx(0.02, abs=1e-3)
    assert "to the end, with a peak of 50 %" in str(analysis.why("OUT7"))
    assert "never lit" in str(analysis.why("OUT8"))


@pytest.mark.parametrize(
    ("ending", "words"),
    [
        (show(0), "sets PWM to 0x00"),
        ("w@0x3c 0x4a 1", "sets G_EN to 1"),
        ("w@0x3c 0x4f 0", "the reset at"),
        ("pin SDB=0; wait 1ms", "SDB going low"),
    ],
)
def test_what_last_darkened_it(ending, words):
    analysis = run("pin SDB=1;" + UP_3236 + show(9) + ending)
    assert words in analysis.why("OUT7").life.darkened_by
    assert analysis.why("OUT7", at="5ms").life.darkened_by is None


def test_the_write_is_blamed_and_not_the_update_that_loads_it():
    analysis = run(UP_3236 + show(9) + "w@0x3c 7 0; wait 5ms; w@0x3c 0x25 0")
    write = analysis.events[-2]
    assert f"at {analysis.clock.show(write.time)} " in analysis.why("OUT7").life.darkened_by


@pytest.mark.parametrize(("peak", "mentioned"), [(100, True), (99, False), (102, False)])
def test_a_peak_of_exactly_100(peak, mentioned):
    analysis = run(UP_3236 + show(50) + show(peak) + show(20))
    assert ("per cent" in str(analysis.why("OUT7"))) == mentioned


def test_a_value_of_two_bytes_is_read_whole():
    analysis = run(UP_3205 + "w@0x34 0 7; w@0x34 7 100 1; w@0x34 0x49 0")
    assert analysis.why("OUT1").life.peak_value == 356


def test_json(cli, script):
    life = cli("why", script(UP_3236 + show(9) * 3), "OUT7", "--json").records[0]["life"]
    assert life["times_lit"] == 1
    assert life["refresh"]["hz"] == pytest.approx(99, abs=1)


def test_only_the_updates_that_load_an_output_are_its_events():
    analysis = run(UP_3236 + "repeat 2; for n in 1..36; w@0x3c n 9; w@0x3c 0x25 0; end; end")
    kinds = [event.kind for event in analysis.events.select(output="OUT7")]
    assert kinds == ["reset", "write", "write", "update", *["write", "update"] * 2]
