"""What real boards do around their frames: start-up, lines that fail part-way, and crosstalk."""

import numpy as np
import pytest

from tests.buses.test_framing import chain_of_3248, shifts
from tests.scripts import UP_3236, alarms, captured, finding, levels, run
from tests.wires import Wires

PWM = "spi 0x60 random*96; wait 200us"


def picks_up(wires, name, source, every=7):
    """Adds a spike of one sample at some of a neighbour's edges."""
    edges = wires.edges(source)[3::every]
    return wires.toggle(name, [*edges, *(edges + 1)])


@pytest.mark.parametrize("first", ["0", "0xff", "0*97"])
def test_only_a_3248s_first_frame_may_be_a_flush(first):
    assert alarms(run(f"wait 1ms; spi {first};" + chain_of_3248())) == set()
    assert alarms(run(chain_of_3248() + f"; spi {first}")) == {"unknown-command"}


def test_a_data_line_that_stops_moving_is_named():
    found = run(chain_of_3248() + f"; stuck MOSI=0; {PWM}")
    assert "data line low throughout" in finding(found, "unknown-command").message


@pytest.mark.parametrize(
    ("flush", "raised"), [("0*8", set()), ("0xff*8", set()), ("0xff*7 0xfe", {"frame-length"})]
)
def test_flushes_do_not_lengthen_a_chain(flush, raised):
    found = run(f"wait 1ms; repeat 3; shift {flush}; wait 1ms; end;" + shifts())
    assert (len(found.devices), alarms(found)) == (1, raised)


def test_flushes_may_outnumber_the_frames():
    assert len(run("wait 1ms; repeat 3; shift 0*8; wait 1ms; end; shift 0x12 0x34").devices) == 1


@pytest.mark.parametrize(("bits", "raised"), [("", set()), ("bits=+1", {"frame-length"})])
def test_a_clock_that_goes_to_its_idle_level_just_before_each_frame(bits, raised):
    frame = f"pin CLOCK=0; wait 1ms; pin CLOCK=1; wait 1us; shift random:16 mode=3 {bits}"
    assert alarms(run(f"repeat 5; {frame}; end")) == raised


def test_a_bit_too_many_in_mode_3_is_still_a_fault():
    assert alarms(run(shifts(1, "mode=3 bits=+1"))) == {"frame-length"}


def test_one_routine_that_forgets_the_chain_does_not_shorten_it():
    set_up = "wait 1ms; spi [0x20 0x0fffffff:48]*2; spi [0x40 0xfc*48]*2"
    found = run(f"{set_up}; repeat 9; {PWM}; end")
    assert len(found.devices) == 2 and "write PWM" in finding(found, "frame-length").message


def test_one_missed_select_does_not_lengthen_a_chain():
    assert len(run(chain_of_3248() + "; spi [0x60 random*96]*2").devices) == 1


def test_a_select_that_rises_between_the_command_and_its_data():
    found = run("wait 1ms; repeat 4; spi 0x60; spi 0x10*96; wait 1ms; end")
    assert len(found.devices) == 1
    assert finding(found, "unknown-command").cause == "frame-length"


@pytest.mark.parametrize(("frames", "raised"), [(1, set()), (3, {"update-missing"})])
def test_a_select_that_stops_rising(frames, raised):
    assert alarms(run(chain_of_3248() + "; stuck CS=0" + "; spi 0x60 0x10*96" * frames)) == raised


@pytest.mark.parametrize(("script", "clock"), [(shifts(2), "CLOCK"), (chain_of_3248(), "SCK")])
def test_a_clock_that_stops_for_good(script, clock):
    stops = f"{script}; stuck {clock}=0; {script}"
    assert alarms(run(stops)) == {"bus-stuck"}
    assert alarms(run(f"{stops}; stuck {clock}=no; {script}")) == set()


def test_latching_again_without_data_is_no_stuck_clock():
    assert alarms(run(shifts() + "; repeat 4; shift; wait 1ms; end")) == set()


@pytest.mark.parametrize("ends", ["pin LATCH=1; wait 5us; pin LATCH=0; {}", "{}; pin LATCH=1"])
def test_an_unnamed_latch_need_not_be_low_at_the_captures_ends(ends):
    assert len(run(Wires(ends.format(shifts(2))).unnamed().build()).devices) == 2
    assert not run(Wires(shifts(2, "strobe=low")).unnamed().build()).devices


def test_a_timer_whose_edges_fall_between_bytes_is_no_latch():
    rests = ",".join(f"60us@{byte}" for byte in range(1, 12))
    script = "pulse TICK 2kHz 50%;" + shifts(6, f"stretch={rests}")
    assert levels(run(Wires(script).unnamed().build())) == levels(run(script))


def test_blanking_that_begins_in_the_last_clocks_is_no_data_line():
    wires = Wires("pin OE=0;" + shifts(2))
    latches = wires.edges("LATCH")[::2]
    found = run(wires.toggle("OE", [*(latches - 66), *(latches + 48)]).unnamed().build())
    assert (len(found.devices), alarms(found)) == (2, set())


@pytest.mark.parametrize(("acknowledges", "kinds"), [("0101010", []), ("0000000", ["i2c"])])
def test_nine_clocks_a_byte_are_i2c_only_with_steady_acknowledges(acknowledges, kinds):
    data = " ".join(f"0x5a {bit}:1" for bit in acknowledges)
    start, stop = "pin MOSI=0; wait 5us", "wait 5us; pin MOSI=1; wait 1ms"
    script = f"pin MOSI=1; repeat 5; {start}; spi {data} 0:1 mode=3 strobe=none; {stop}; end"
    found = run(Wires(script).unnamed().build())
    assert [bus.kind for bus in found.buses if bus.kind == "i2c"] == kinds


def test_crosstalk_does_not_open_a_closed_gate():
    wires = picks_up(Wires("pin OE=1;" + shifts(2)), "OE", "CLOCK")
    assert alarms(run(wires.build())) == {"glitch", "outputs-disabled"}


def test_crosstalk_is_no_interrupt():
    wires = picks_up(Wires("pin INTB=1;" + chain_of_3248()), "INTB", "SCK", every=101)
    assert alarms(run(wires.build())) == {"glitch"}


def test_crosstalk_on_a_latch_that_never_pulses():
    wires = picks_up(Wires("pin LATCH=0; stuck LATCH=0;" + shifts(2)), "LATCH", "CLOCK")
    assert alarms(run(wires.build())) == {"glitch", "update-missing"}


def test_crosstalk_on_another_parts_select():
    script = "wait 1ms; repeat 6; spi 3 random*9 clk=CLOCK mosi=SIN; shift random*4; wait 1ms; end"
    found = run(picks_up(Wires(script), "CS", "CLOCK", every=29).build())
    assert (alarms(found), levels(found)) == ({"glitch"}, levels(run(script)))


def test_long_chatter_on_every_slow_rising_edge():
    clean = captured("rate 24MHz; bus i2c speed=100kHz;" + UP_3236)
    wires = Wires(clean)
    rises = wires.edges("SCL")[1::2]
    found = run(wires.toggle("SCL", np.add.outer(rises, np.arange(2, 14, 2)).ravel()).build())
    assert (alarms(found), levels(found)) == ({"glitch"}, levels(run(clean)))


@pytest.mark.parametrize(("before", "severity"), [("", "info"), (PWM, "warning")])
def test_a_3248s_ignored_reset_matters_only_if_it_had_something_to_clear(before, severity):
    sleep, wake = "spi 0x20 0x010bffffff:48", "spi 0x20 0x0bffffff:48"
    found = run(f"wait 1ms; spi 0x0e; {before}; {sleep}; spi 0x0e; {wake}; {PWM}")
    assert finding(found, "reset-ignored").severity == severity


@pytest.mark.parametrize("set_up_again", [False, True])
def test_a_3248_that_lost_power_goes_on_at_its_default_current(set_up_again):
    set_up, read = "spi 0x20 0x0d808080:48", "spi 0xa0; spi 0*6 = {}:48"
    lost = f"{set_up}; {read.format('0x0d808080')}; {PWM}; {read.format('0x0bffffff')}"
    found = run(f"wait 1ms; {lost}; {set_up if set_up_again else ''}; repeat 3; {PWM}; end")
    assert finding(found, "readback-mismatch").cause == (None if set_up_again else "state-lost")


@pytest.mark.parametrize("early", [4, 8])
def test_what_an_early_vsb_latch_misses_starts_the_next_frame(early):
    rest = f"0x60 0x11*95 0:{8 - early}" if early < 8 else "0x60 0x11*95"
    found = run(f"wait 1ms; vsb {rest}; repeat 4; vsb 0:{early} {rest}; wait 1ms; end")
    assert finding(found, "unknown-command").cause == "frame-length"


def test_a_bad_command_after_a_short_frame_is_a_fault_of_its_own():
    found = run(chain_of_3248(1, "vsb") + "; vsb 0x60 0x11*95; vsb 0x70 0x11*96")
    assert finding(found, "unknown-command").cause is None


def test_bytes_under_a_latch_that_is_tied_high_give_no_long_chain():
    found = run("pin LATCH=1; stuck LATCH=1; wait 1ms; repeat 16; shift random; wait 60us; end")
    assert (len(found.devices), alarms(found)) == (1, {"clock-while-latched"})


@pytest.mark.parametrize(("lead", "raised"), [("50us", set()), ("1ms", {"frame-length"})])
def test_a_capture_may_start_in_the_rest_between_two_bytes(lead, raised):
    assert alarms(run(f"wait {lead}; shift 0x5a;" + shifts(1, "stretch=100us@1"))) == raised


def test_a_timer_near_the_frame_rate_is_no_latch():
    script = "pulse TICK 1kHz 50%; wait 100us; repeat 6; shift random*6; wait 1010us; end"
    assert levels(run(Wires(script).unnamed().build())) == levels(run(script))


def test_a_busy_select_with_a_late_clock_is_no_latch():
    script = "repeat 20; spi random:16 speed=4MHz lead=5us gap=500ns; end"
    assert not run(Wires(script).unnamed().build()).devices
