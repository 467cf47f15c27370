from tests.support import SAMPLES


def test_timing_margins_hold_no_raw_ticks(cli):
    (info,) = cli("info", SAMPLES / "is32fl3236a-healthy.sr", "--json").records
    assert info["timing"] and not any("ticks" in margin for margin in info["timing"])
