"""Healthy boards whose wires look like a fault, and faults that look like a healthy board."""

import numpy as np
import pytest

from tests.scripts import UP_3236, UP_3248, alarms, codes, finding, levels, run
from tests.wires import Wires

OTHER = "bus spi other clk=CLOCK mosi=SIN cs=CS2; wait 1ms;"
SECOND = "bus spi second cs=CS2; wait 1ms;"
PWM = "0x60 random*96; wait 200us"


def without_select(script, name="CS2", **options):
    return run(Wires(script).drop(name).build(), **options)


def roles(analysis):
    names = dict(analysis.channels)
    return [{role: names[bit] for role, bit in bus.wiring.pins.items()} for bus in analysis.buses]


def anonymous(wires):
    """With names that give no role, yet show which line is which."""
    return wires.rename(**{name: f"x{name}x" for name in wires.lines}).build()


@pytest.mark.parametrize(
    ("frame", "count"),
    [
        ("other random:16; wait 2ms; shift random:16", 1),
        ("repeat 3; other random:16; wait 100us; end; wait 2ms; shift random:32", 2),
        ("other random:32 speed=250kHz; wait 100us; shift random:16", 1),
        ("shift random:32 stretch=100us@2", 2),
        ("shift random:32 stretch=2ms@2 lag=2ms", 2),  # a delay after every step
    ],
)
def test_another_parts_words_do_not_lengthen_a_chain(frame, count):
    found = without_select(f"{OTHER} repeat 5; {frame}; wait 1ms; end")
    assert (len(found.devices), alarms(found)) == (count, set())


@pytest.mark.parametrize(
    ("extra", "expected"),
    [
        ("wait 2ms; other random:16; wait 2ms", set()),
        ("wait 4ms; shift random:16 strobe=none; wait 4ms", {"frame-length"}),
    ],
)
def test_a_word_between_two_latches_is_a_lost_frame_only_if_a_latch_is_missing(extra, expected):
    frames = "repeat 3; wait 4ms; shift random:16; end"
    found = without_select(f"{OTHER} {frames}; {extra}; shift random:16; {frames}")
    assert (len(found.devices), alarms(found)) == (1, expected)


@pytest.mark.parametrize(
    ("traffic", "lost"),
    [
        (f"repeat 3; spi {PWM}; end; repeat 2; second {PWM}; end", 2),
        (f"repeat 3; spi {PWM}; end; repeat 3; second {PWM}; end; spi {PWM}", 3),
        (f"repeat 3; spi {PWM}; second {PWM}; second {PWM}; end", 0),
        (f"spi {PWM}; second 0x20 0x0fffffff:48; repeat 2; second {PWM}; end", 0),
        (f"spi {PWM}; repeat 2; second 0x03 random*96; end", 0),
    ],
    ids=["for good", "for a while", "a twin in turn", "a twin set up later", "another part"],
)
def test_a_select_that_sticks_high_part_way(traffic, lost):
    found = without_select(SECOND + UP_3248 + traffic)
    counts = {each.code: each.count for each in found.findings if each.severity != "info"}
    assert counts == ({"clock-while-latched": lost} if lost else {})


@pytest.mark.parametrize(("gap", "expected"), [("500ns", set()), ("0", {"frame-length"})])
def test_a_clock_that_waits_for_the_latch_is_not_still_running(gap, expected):
    frame = f"shift random:16 stretch=80us@1 lag=50ns width=100ns gap={gap}"
    assert alarms(run(f"repeat 8; {frame}; end")) == expected


def test_rests_inside_a_frame_do_not_part_it_where_no_select_was_captured():
    rests = ",".join(f"30us@{byte}" for byte in range(1, 97))
    script = f"repeat 3; wait 2ms; spi 0x60 0x8000:16*48 stretch={rests}; end; wait 2ms"
    found = without_select(script, "CS")
    assert (alarms(found), levels(found)) == (set(), levels(run(script)))


@pytest.mark.parametrize("kilohertz", [450, 520, 580, 700])
def test_an_aliased_i2c_clock_explains_everything_else(kilohertz):
    frames = "repeat 4; w37@0x3c 1 random; w@0x3c 0x25 0; end"
    found = run(f"rate {kilohertz}kHz; {UP_3236} {frames}")
    assert [each.code for each in found.findings if not each.cause] == ["undersampled"]
    assert finding(found, "undersampled").severity == "warning"


def test_messages_that_are_really_cut_are_not_blamed_on_the_sample_rate():
    found = run(f"rate 4MHz; {UP_3236}" + ";".join(f"w@0x3c 1 2 cut=2:{n}" for n in range(2, 8)))
    assert finding(found, "truncated").cause is None


def test_a_first_frame_that_the_capture_cuts_may_start_like_a_command():
    frames = f"spi 0x60 0*46 0x40 0*49 from=47:0; repeat 2; spi {PWM}; end"
    assert alarms(run(frames)) == set()
    assert alarms(run(f"spi {PWM}; spi 0x40 0*49; spi {PWM}")) == {"frame-length"}


@pytest.mark.parametrize("start", [89, 33])
@pytest.mark.parametrize("whole", ["", f"spi {PWM}; second 2 random*20; wait 50us;"])
def test_a_select_that_is_low_at_both_ends_of_the_capture_is_no_latch(whole, start):
    script = f"spi 0x60 random*96 from={start}:0; wait 200us; {whole} spi 0x60 random*96 until=50:0"
    found = run(anonymous(Wires("bus spi second cs=CS2;" + script).drop("CS2")))
    assert roles(found) == [{"clk": "xSCKx", "mosi": "xMOSIx", "cs": "xCSx"}]


@pytest.mark.parametrize("at_both_ends", [False, True])
def test_a_spike_that_the_capture_cuts_in_two_makes_no_select(at_both_ends):
    wires = Wires(f"rate 50MHz; spi {PWM}").drop("CS").crosstalk("SCK", "N", 0.05)
    wires.end = int(wires.edges("N")[20]) + 1
    wires.lines = {name: (first, e[e < wires.end]) for name, (first, e) in wires.lines.items()}
    if at_both_ends:
        wires.lines["N"] = 1, np.append(1, wires.edges("N"))
    assert "glitch" not in alarms(run(anonymous(wires)))


def test_blanking_around_each_latch_is_not_the_latch():
    frame = "shift random:16 strobe=none; pin ENABLE=1; shift; pin ENABLE=0; wait 1ms"
    found = run(anonymous(Wires(f"pin ENABLE=0; wait 1ms; repeat 5; {frame}; end")))
    assert (roles(found)[0]["latch"], roles(found)[0]["oe"]) == ("xLATCHx", "xENABLEx")


def test_an_open_input_with_a_spike_between_latches_is_not_enable():
    wires = Wires("repeat 3; wait 1ms; shift random:16; end")
    wires.lines["N"] = 1, (wires.edges("LATCH")[[1, 3], None] + np.array([500, 501])).ravel()
    assert "oe" not in roles(run(anonymous(wires)))[0]


def test_a_timer_is_neither_scl_nor_another_parts_latch():
    rests = ",".join(f"60us@{byte}" for byte in range(1, 6))
    wires = Wires(f"pulse TIMER 20kHz 10%; repeat 3; shift random:48 stretch={rests}; end")
    found = run(wires.build())
    assert (len(found.buses), len(found.devices), alarms(found)) == (1, 3, set())


@pytest.mark.parametrize(("least", "rings"), [(2, False), (12, True)])
def test_the_shortest_of_a_ragged_clocks_pulses_are_not_ringing(least, rings):
    wires = Wires("rate 48MHz; repeat 4; wait 9us; shift 0:16; end")
    rises, highs = wires.edges("CLOCK")[0::2].copy(), least + 7 * np.arange(64) % (24 - least)
    rises[16], highs[16] = rises[16] - 40, 1
    wires.lines["CLOCK"] = 0, np.column_stack((rises, rises + highs)).ravel()
    assert ("glitch" in codes(run(wires.build()))) == rings


def test_one_frame_of_the_right_length_does_not_make_another_part_a_3248():
    assert not run("wait 1ms; spi 0x20 0x449b0120bc2e:48").devices
    assert len(run("wait 1ms; spi 0x20 0x00000fffffff:48").devices) == 1


def test_a_serial_port_that_changes_between_bytes_is_not_the_select():
    rests = ",".join(f"100us@{byte}" for byte in range(1, 97))
    wires = Wires(f"repeat 2; wait 1ms; spi 0x60 random*96 stretch={rests}; end")
    rises = wires.edges("SCK")[0::2]
    bytes_sent = np.array([3, 5, 9, 10, 20, 23, 30, 37, 50, 52, 60, 65, 80, 81, 90, 94])
    edges = rises[8 * bytes_sent] - 500
    edges[4] = rises[8 * 20 + 3] + 2
    wires.lines["TX"] = 1, edges
    assert [bus["cs"] for bus in roles(run(anonymous(wires)))] == ["xCSx"]
