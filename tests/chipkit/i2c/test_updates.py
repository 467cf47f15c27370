"""Data that is still staged when the capture ends, with no earlier frames to go by."""

import pytest

from tests.scripts import UP_3236, alarms, finding, run


@pytest.mark.parametrize(("quiet", "severity"), [("17ms", "warning"), ("22ms", "error")])
def test_no_firmware_waits_over_20_ms_for_its_update(quiet, severity):
    analysis = run(f"{UP_3236} w@0x3c 1 0x80; wait {quiet}")
    assert finding(analysis, "update-missing").severity == severity


@pytest.mark.parametrize(("end", "severity"), [("w@0x3c 0 0", "info"), ("w@0x3c 0 1", "error")])
def test_data_for_a_chip_that_was_turned_off_changes_no_light(end, severity):
    analysis = run(f"{UP_3236} w@0x3c 1 9; w@0x3c 0x25 0; w@0x3c 1 0; {end}; wait 1s")
    assert finding(analysis, "update-missing").severity == severity


@pytest.mark.parametrize(
    ("failure", "cause"),
    [("0x25 0 nack=address", "address-nack"), ("0x25 0 nack=2", "data-nack"), ("0x4b 1", None)],
)
def test_a_refused_update_is_the_cause(failure, cause):
    analysis = run(f"{UP_3236} w@0x3c 1 9; w@0x3c {failure}; wait 1s")
    assert finding(analysis, "update-missing").cause == cause


def test_an_animation_with_no_updates_is_no_preload():
    animation = "for n in 1..5; w@0x3c 1 n; wait 20ms; end"
    analysis = run(f"{UP_3236} w@0x3c 0 0; {animation}")
    assert finding(analysis, "update-missing").severity == "error"


@pytest.mark.parametrize(
    ("end", "expected"), [("until=1:4", set()), ("; wait 1s", {"update-missing"})]
)
def test_a_capture_may_end_between_a_wake_up_and_its_update(end, expected):
    frames = "for n in 1..4; w@0x3c 1 n; w@0x3c 0x25 0; wait 20ms; end"
    preload = "w@0x3c 0 0; w@0x3c 1 99; wait 500ms; w@0x3c 0 1"
    assert alarms(run(f"{UP_3236}{frames}; {preload}; w@0x3c 0x4b 1 {end}")) == expected


@pytest.mark.parametrize(("quiet", "expected"), [("200us", set()), ("5ms", {"update-missing"})])
def test_a_capture_may_end_in_the_longest_of_a_bursts_uneven_gaps(quiet, expected):
    assert alarms(run(f"{UP_3236} wait 300us; w@0x3c 1 0x80; wait {quiet}")) == expected
