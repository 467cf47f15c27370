"""Data that is still staged when the capture ends, with no earlier frames to go by."""

import pytest

from tests.scripts import UP_3236, finding, run


@pytest.mark.parametrize(("quiet", "severity"), [("17ms", "warning"), ("22ms", "error")])
def test_no_firmware_waits_over_20_ms_for_its_update(quiet, severity):
    analysis = run(f"{UP_3236} w@0x3c 1 0x80; wait {quiet}")
    assert finding(analysis, "update-missing").severity == severity
