"""How often LEDs are refreshed: in `info`, and as the finding `slow-refresh`."""

import pytest

from tests.scripts import UP_3236, UP_3248, codes, finding, run

PIXELS = "for n in 1..36; w@0x3c n (n + f); w@0x3c 0x25 0; end"


def refresh(cli, path):
    return cli("info", path, "--json").records[0]["devices"][0]


def test_the_rate_is_that_of_each_led_and_not_of_the_updates(cli, script):
    # A write of three bytes takes about 29 clocks, so 72 of them at 100 kHz take about 21 ms.
    path = script(f"bus i2c speed=100kHz; {UP_3236} for f in 0..5; {PIXELS}; wait 79ms; end")
    device = refresh(cli, path)
    (group,) = device["refresh"]
    assert len(group["outputs"]) == 36
    assert group["hz"] == pytest.approx(10, rel=0.02)
    assert device["update_hz"] == pytest.approx(1700, rel=0.05)
    assert "OUT1-36 refreshed at 9.9" in cli("info", path).out


def test_jitter_and_the_longest_gap(cli, script):
    frames = (
        "repeat 6; shift 1:16; wait 9980us; shift 1:16; wait 9980us; shift 1:16; wait 12980us; end"
    )
    (group,) = refresh(cli, script(f"{frames}; wait 100ms; shift 1:16"))["refresh"]
    assert group["hz"] == pytest.approx(100, rel=0.01)
    assert group["jitter"] == pytest.approx(0.003 * (5 / 16) ** 0.5, rel=0.02)
    assert group["longest_gap"] == pytest.approx(0.113, rel=0.01)


def test_outputs_with_their_own_rates_are_listed_apart(cli, script):
    loop = "repeat 5; w@0x3c 9 1; repeat 4; w@0x3c 1 5 5; w@0x3c 0x25 0; wait 20ms; end; end"
    fast, slow = refresh(cli, script(UP_3236 + loop))["refresh"]
    assert (fast["outputs"], slow["outputs"]) == (["OUT1", "OUT2"], ["OUT9"])
    assert fast["hz"] == pytest.approx(4 * slow["hz"], rel=0.01)


@pytest.mark.parametrize(
    ("loop", "hertz"),
    [
        ("shift 0:16; shift 7:16; wait 20ms", 50),
        ("shift 0:16; wait 10ms; shift 7:16; wait 40ms", 20),
        ("repeat 5; shift 7:16; wait 10ms; end; wait 200ms", 100),  # these are frames, then a pause
    ],
)
def test_an_erase_and_its_redraw_are_one_refresh(cli, script, loop, hertz):
    (group,) = refresh(cli, script(f"rate 8MHz; repeat 9; {loop}; end"))["refresh"]
    assert group["hz"] == pytest.approx(hertz, rel=0.01)


def test_a_full_bus_is_told_what_bursts_and_a_faster_clock_give():
    analysis = run(f"rate 1MHz; bus i2c speed=50kHz; {UP_3236} for f in 0..5; {PIXELS}; end")
    # The burst and the update are 41 bytes of nine clocks each.
    assert (
        "about 140 Hz, or 1.1 kHz with a clock of 400 kHz" in finding(analysis, "slow-refresh").fix
    )


def test_a_chain_can_only_be_clocked_faster():
    analysis = run(f"rate 1MHz; bus spi speed=10kHz; {UP_3248} repeat 6; spi 0x60 random*96; end")
    assert "Use a clock of 25 MHz" in finding(analysis, "slow-refresh").fix


@pytest.mark.parametrize(
    "loop",
    [
        f"for f in 0..5; {PIXELS}; end",  # at 47 Hz
        f"for f in 0..5; {PIXELS}; wait 40ms; end",
        "for f in 0..5; w@0x3c 1 f; w@0x3c 0x25 0; repeat 12; w1@0x50 0 r40; end; end",
        "for f in 0..5; w@0x3c 9 f; for n in 0..70; w@0x3c 1 n; w@0x3c 0x25 0; end; end",
    ],
    ids=["fast enough", "idle", "another part fills it", "one LED is fast"],
)
def test_other_low_rates_are_the_firmware_s_choice(loop):
    assert "slow-refresh" not in codes(run(f"rate 2MHz; bus i2c speed=100kHz; {UP_3236} {loop}"))
