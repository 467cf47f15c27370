"""A lost supply, a line that is held low and a loose connection, told apart by later replies."""

import pytest

from tests.scripts import UP_3205, UP_3265, alarms, codes, run


def frames(extra=""):
    return f"for n in 1..3; w@0x34 7 [(n * 9) 0]*12; w@0x34 0x49 0; {extra}; wait 20ms; end\n"


def control(value):
    return f"w1@0x34 0 r1 = {value}\n"


SILENCE = "repeat 3; w@0x34 7 9 nack=address; wait 20ms; end\n"


@pytest.mark.parametrize(
    "reads",
    [
        frames("w1@0x34 7 r2 = 0 0"),
        frames("w@0x34 7; r2@0x34 = 0 0"),
        control(0) + frames() + control(1),
    ],
    ids=["after every write", "with a STOP", "once"],
)
def test_zeros_that_no_loss_of_power_explains(reads):
    analysis = run(UP_3205 + frames() + reads + frames())
    assert alarms(analysis) == {"bus-stuck"} and analysis.output("OUT1").lit


def test_zeros_are_believed_from_a_chip_that_also_gives_other_replies():
    losses = (control(1) + control(0) + UP_3205 + frames()) * 2
    assert alarms(run(UP_3205 + frames() + losses)) == {"readback-mismatch"}


def test_a_dump_of_zeros_a_register_at_a_time():
    script = f"{UP_3265} w@0x41 0x1f 9; w@0x41 0x37 0; w1@0x41 0 r1 = 0; w1@0x41 1 r1 = {{}}"
    assert alarms(run(script.format(0))) == {"bus-stuck"}
    assert "bus-stuck" not in codes(run(script.format(0x3F)))


@pytest.mark.parametrize(
    ("after", "lost"),
    [(control(1), False), (control(0), True), ("w@0x34 0 1;" + control(1), True)],
    ids=["kept", "default", "written again"],
)
def test_a_read_after_a_silence_shows_whether_the_chip_kept_its_settings(after, lost):
    analysis = run(UP_3205 + frames() + SILENCE + after + frames())
    assert ("state-lost" in codes(analysis), analysis.output("OUT1").lit) == (lost, not lost)


@pytest.mark.parametrize(("reply", "code"), [("0xff*3", "bus-stuck"), ("0x77*3", "led-open")])
def test_a_status_with_its_undefined_bits_set_is_no_report(reply, code):
    script = f"{UP_3265} w@0x41 0x1f 9*18; w@0x41 0x37 0; w1@0x41 0x15 r3 = {reply}"
    assert alarms(run(script)) == {code}
