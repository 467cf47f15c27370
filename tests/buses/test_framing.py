"""Clocked buses whose data fits a chip, though their framing or timing may not."""

import pytest

from ledscope.capture.base import SavedBus
from tests.scripts import UP_3236, UP_3248, alarms, captured, codes, finding, levels, run, texts
from tests.wires import Wires


def chain_of_3248(count=1, word="spi", tail=""):
    frame = f"{word} [0x60 random*96]*{count} {tail}; wait 200us"
    set_up = f"{word} [0x20 0x0fffffff:48]*{count} {tail}; wait 200us"
    return f"wait 200us; {set_up}; repeat 3; {frame}; end"


def shifts(count=1, options=""):
    return f"wait 1ms; repeat 6; shift random:16*{count} {options}; wait 1ms; end"


def lit(analysis):
    return sum(level > 0 for device in levels(analysis) for level in device)


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize(
    ("script", "code"),
    [
        ("bus spi strobe=high; {}", "clock-while-latched"),
        ("pin CS=1; stuck CS=1; {}", "clock-while-latched"),
        ("pin CS=0; stuck CS=0; {}", "update-missing"),
    ],
    ids=["inverted", "stuck high", "stuck low"],
)
def test_a_3248_whose_select_cannot_work_is_claimed_and_dark(script, code, count):
    found = run(script.format(chain_of_3248(count)))
    assert (len(found.devices), alarms(found), lit(found)) == (count, {code}, 0)
    assert "write PWM" in texts(found)[-1] and "not applied" in texts(found)[-1]


def test_an_inverted_select_without_a_name():
    found = run(Wires("bus spi strobe=high;" + chain_of_3248()).unnamed().build())
    assert (alarms(found), lit(found)) == ({"clock-while-latched"}, 0)


def test_an_idle_select_beside_a_busy_one_is_no_second_chip():
    found = run("pin CS2=1;" + chain_of_3248())
    assert (len(found.devices), alarms(found)) == (1, set())


def test_a_select_that_was_not_captured_leaves_the_light_in_doubt():
    found = run(Wires(chain_of_3248()).drop("CS").build())
    assert "--pin cs=" in finding(found, "ambiguous").fix and alarms(found) == set()
    assert found.output("OUT0").lit and found.output("OUT0").assumed
    assert not run(chain_of_3248()).output("OUT0").assumed


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("tail", ["0", "0 0 0", "bits=-5", "bits=-24"])
def test_padding_or_an_early_select_is_a_fault_of_the_3248(tail, count):
    found = run(chain_of_3248(count, tail=tail))
    assert (len(found.devices), alarms(found), lit(found)) == (count, {"frame-length"}, 0)


def test_a_select_that_rises_a_byte_early_is_not_the_other_cascade_layout():
    wires = Wires("repeat 3; spi [0x60 random*96]*2; wait 1ms; end")
    select = wires.edges("CS").copy()
    select[1::2] -= round(8.25e-6 / wires.waveform.clock.tick)
    wires.lines["CS"] = 1, select
    assert "still running" in finding(run(wires.build()), "frame-length").message
    assert alarms(run("repeat 3; spi 0x60 random*192; wait 1ms; end")) == set()


def test_frames_that_follow_closely_under_a_stuck_select_make_no_longer_chain():
    found = run("pin CS=0; stuck CS=0; repeat 6; spi 0x60 random*96; wait 5us; end")
    assert (len(found.devices), alarms(found)) == (1, {"update-missing"})


def test_the_hold_time_that_a_wrong_edge_breaks_follows_from_it():
    found = run("rate 500MHz; bus shift mode=1;" + shifts())
    assert finding(found, "timing").cause == "wrong-edge"


def test_a_padding_byte_before_the_command():
    found = run(chain_of_3248().replace("spi [", "spi 0 ["))
    assert "before its command" in finding(found, "frame-length").message


def test_the_rest_of_a_frame_that_was_cut_follows_from_the_cut():
    found = run(UP_3248 + "repeat 3; spi 0x60 1*63; spi 1*33; end")
    assert finding(found, "unknown-command").cause == "frame-length"


@pytest.mark.parametrize("mode", [0, 3])
def test_an_edge_that_shares_a_sample_with_the_selects_end_belongs_to_the_frame(mode):
    script = f"rate 8MHz; bus spi mode={mode};" + chain_of_3248()
    wires = Wires(script)
    select, clock = wires.edges("CS").copy(), wires.edges("SCK")
    select[1::2] = clock[clock.searchsorted(select[1::2]) - 1]
    wires.lines["CS"] = 1, select
    assert (levels(run(wires.build())), alarms(run(wires.build()))) == (levels(run(script)), set())


@pytest.mark.parametrize("gaps", ["", "stretch=" + ",".join(f"1us@{n}" for n in range(1, 7))])
def test_the_mean_of_many_clocks_proves_an_overclock(gaps):
    script = "rate 100MHz; bus spi speed={}MHz lead=99ns; repeat 3; spi 0x20 0x0fffffff:48 {}; end"
    assert "mean of many" in finding(run(script.format(28, gaps)), "timing").message
    assert "timing" not in codes(run(script.format(25, gaps)))


def test_a_write_that_too_few_samples_lost_is_not_blamed_on_the_firmware():
    frames = "repeat 4; w37@0x3c 1 random; {}; wait 1ms; end"
    lost = run("rate 880kHz; wait 1ms;" + UP_3236 + frames.format("w@0x3c 0x25 0"))
    assert finding(lost, "update-missing").cause == "undersampled"
    forgotten = run("rate 1400kHz; wait 1ms;" + UP_3236 + frames.format(""))
    assert finding(forgotten, "update-missing").cause is None


def test_the_mean_proves_an_overclock_on_i2c_too():
    assert "timing" in alarms(run("rate 2MHz; bus i2c speed=440kHz;" + UP_3236))
    assert "timing" not in codes(run("rate 2MHz; bus i2c speed=400kHz;" + UP_3236))


@pytest.mark.parametrize("rate", ["200MHz", "1000MHz"])
@pytest.mark.parametrize(("speed", "severity"), [(24, None), (28, "info"), (34, "warning")])
def test_the_3726a_between_its_two_ratings(rate, speed, severity):
    found = run(f"rate {rate}; bus shift speed={speed}MHz; repeat 4; shift random:16*4; end")
    severities = [each.severity for each in found.findings if each.code == "timing"]
    assert next(iter(severities), None) == severity


@pytest.mark.parametrize("traffic", [shifts(2), chain_of_3248()], ids=["shift", "spi"])
def test_changes_that_straddle_the_edge(traffic):
    script = "rate 4MHz; bus shift speed=310kHz {0}; bus spi speed=310kHz {0};" + traffic
    before = run(script.format("setup=60ns"))
    assert (levels(before), alarms(before)) == (levels(run(script.format(""))), set())
    assert "wrong-edge" in alarms(run(script.format("mode=1 setup=1490ns")))


def test_data_that_the_rising_edge_sends_is_on_the_wrong_edge():
    wires = Wires("rate 100MHz; bus shift mode=1;" + shifts())
    wires.lines["SIN"] = 0, wires.edges("SIN") + 1
    assert "wrong-edge" in alarms(run(wires.build()))
    assert alarms(run("rate 100MHz; bus shift hold=20ns;" + shifts())) == set()


def test_a_latch_that_never_comes_gives_no_long_chain():
    found = run("pin LATCH=0;" + shifts(2, "strobe=none"))
    assert (len(found.devices), alarms(found), lit(found)) == (1, {"update-missing"}, 0)
    assert "chain=2" in finding(found, "ambiguous").fix


def test_frames_that_follow_closely_with_no_latch():
    found = run("pin LATCH=0; repeat 8; shift random:16 strobe=none; wait 4us; end")
    assert (len(found.devices), alarms(found)) == (1, {"update-missing"})


def test_a_latch_that_is_tied_high_gives_no_long_chain():
    found = run("pin LATCH=1; stuck LATCH=1;" + shifts(2))
    assert (len(found.devices), alarms(found)) == (2, {"clock-while-latched"})


def test_a_latch_inside_each_burst():
    frame = "shift random:4 strobe=none gap=0; wait 1ms; shift random:12 lag=50ns width=100ns"
    assert "still running" in finding(run(f"repeat 6; {frame}; end"), "frame-length").message
    assert alarms(run(f"repeat 6; {frame}; wait 1ms; end")) == set()


@pytest.mark.parametrize(
    ("first", "severity"),
    [("shift 0*8", "info"), ("shift 1:1 strobe=none", "info"), ("shift 1*8", "warning")],
)
def test_surplus_bits_that_change_no_light_are_no_alarm(first, severity):
    found = run(f"wait 1ms; {first};" + shifts())
    assert (len(found.devices), finding(found, "frame-length").severity) == (1, severity)


@pytest.mark.parametrize(
    ("script", "device"),
    [
        ("pin CLOCK=0; stuck CLOCK=0;" + shifts(), ()),
        ("pin SCK=0; stuck SCK=0;" + chain_of_3248(), "3248"),
    ],
)
def test_a_clock_that_never_moves(script, device):
    found = run(script, devices=device).findings
    assert [f.code for f in found if not f.cause and f.severity != "info"] == ["bus-stuck"]


@pytest.mark.parametrize("named", [True, False])
def test_eight_shift_registers_on_one_clock(named):
    script = "".join(f"bus shift b{n} latch=LE{n};" for n in range(8)) + "repeat 3;"
    script += "".join(f"b{n} (1 << {n}):16*{1 + n % 2}; wait 20us;" for n in range(8)) + "end"
    found = run((Wires(script) if named else Wires(script).unnamed()).build())
    expected = [[float(k == n) for k in range(16)] for n in range(8) for _ in range(1 + n % 2)]
    assert (sorted(levels(found)), alarms(found)) == (sorted(expected), set())


@pytest.mark.parametrize("latches", [("LE", "LE"), ("LE1", "LE2")])
def test_chains_side_by_side_with_data_lines_of_their_own(latches):
    wires = Wires("repeat 4; shift 1:16; wait 99us; end").rename(SIN="SDI1", LATCH=latches[0])
    other = Wires("repeat 4; shift 4:16; wait 99us; end").rename(SIN="SDI2", LATCH=latches[1])
    wires.lines |= other.lines
    assert [device.index(1) for device in levels(run(wires.build()))] == [0, 2]


def test_chains_that_take_turns_with_data_lines_of_their_own():
    script = "bus shift a sin=SDI1 latch=LE1; bus shift b sin=SDI2 latch=LE2;"
    found = run(script + "repeat 4; a 1:16; wait 9us; b 4:16; wait 99us; end")
    assert [device.index(1) for device in levels(found)] == [0, 2]


FLASH = "bus spi flash clk=CLOCK mosi=SIN cs=CS_FLASH;"


def test_a_latch_after_another_parts_bits_takes_those():
    script = FLASH + "repeat 5; flash 3 1 2; wait 9us; shift 1:16; wait 9us; end;"
    found = run(script + "shift 1:16 strobe=none; flash 3 0x80 0; wait 9us; shift")
    assert levels(found) == [[0.0] * 15 + [1.0]] and "frame-length" in alarms(found)


@pytest.mark.parametrize("unnamed", [(), ("LATCH",), ("CS",), ("CS", "LATCH", "CLOCK", "SIN")])
def test_a_3248_and_a_shift_register_on_one_clock(unnamed):
    frames = "repeat 6; spi 0x60 1*96; wait 50us; shift 0xff:16; wait 1ms; end"
    wires = Wires("bus spi clk=CLOCK mosi=SIN;" + UP_3248 + frames)
    found = run(wires.rename(**{name: f"D{n}" for n, name in enumerate(unnamed)}).build())
    assert sorted(device.chip for device in found.devices) == ["is32fl3248", "is32fl3726a"]
    assert (lit(found), alarms(found)) == (48 + 8, set())


def test_another_part_need_not_take_whole_bytes():
    found = run(FLASH + "repeat 6; flash random:12; shift 0xff:16; wait 1ms; end")
    assert (len(found.devices), lit(found), alarms(found)) == (1, 8, set())


def test_latches_that_rest_high_take_each_others_bits():
    script = "bus shift a latch=LE1 strobe=low; bus shift b latch=LE2 strobe=low;"
    found = run(script + "repeat 5; a 1:16; wait 9us; b 3:16; wait 1ms; end")
    assert (len(found.devices), alarms(found) - {"flicker"}) == (2, {"clock-while-latched"})


def test_a_channel_called_blank_that_only_repeats_the_latch():
    waveform = Wires(chain_of_3248(word="vsb")).copy("LAT", "BLANK", delay=1).build()
    assert lit(run(waveform)) and "--pin blank=" in finding(run(waveform), "ambiguous").message
    assert not lit(run(waveform, pins={"blank": "BLANK"}))


def test_another_part_whose_select_was_not_captured():
    script = FLASH + "repeat 5; flash random*{}; wait 1ms; shift 1:16; wait 1ms; end"
    odd, even = (run(Wires(script.format(size)).drop("CS_FLASH").build()) for size in (3, 2))
    assert (levels(odd), alarms(odd)) == ([[1.0] + [0.0] * 15], set())
    assert (levels(even), alarms(even)) == (levels(odd), set())
    assert "chain=2" in finding(even, "ambiguous").fix
    assert "ambiguous" not in codes(run(shifts(2)))


@pytest.mark.parametrize(
    "names",
    [
        ("clockPin", "dataPin", "latchPin", "enablePin"),
        ("SH_CP", "DS", "ST_CP", "/OE"),
        ("CLK", "DATA", "LOAD", "nENABLE"),
        ("SCK", "MOSI", "STROBE", "OE_N"),
        ("PIN_CLK", "LED_DATA", "STB", "OEB"),
    ],
)
def test_the_names_that_people_use(names):
    wires = Wires("pin ENABLE=1; bus shift strobe=low;" + shifts())
    wires.rename(**dict(zip(("CLOCK", "SIN", "LATCH", "ENABLE"), names, strict=True)))
    found = run(wires.build())
    assert alarms(found) == {"outputs-disabled"} and not found.buses[0].wiring.inferred


def test_names_with_other_meanings_mislead_no_bus():
    assert run("channels CLK=SCL DATA=SDA;" + UP_3236).devices
    found = run("pin LOAD=0; wait 1ms; pin LOAD=1;" + chain_of_3248() + "; pin LOAD=0")
    assert (len(found.buses), len(found.devices)) == (1, 1)


def test_a_latch_that_rests_low_is_not_taken_for_sda():
    """With this seed the data line happens to rise 9 N + 1 times between the latch's pulses."""
    frame = "vsb [0x60 random*96]*2; wait 3ms"
    script = f"rate 10MHz; seed 57; vsb [0x20 0x0fffffff:48]*2; wait 3ms; repeat 4; {frame}; end"
    assert len(run(Wires(script).unnamed().build()).devices) == 2


def test_a_max7219_is_no_shift_register():
    digits = "repeat 2; for n in 1..8; shift n random; wait 1ms; end; end"
    assert (
        run("channels CLK=CLOCK DIN=SIN LOAD=LATCH; bus shift strobe=low;" + digits).devices == []
    )


def test_a_saved_analyser_that_fits_badly_gives_way():
    waveform = captured("channels D0=CS D1=SCK D2=MOSI;" + chain_of_3248())
    waveform.saved_buses = [SavedBus("spi", {"clk": 0, "mosi": 1})]
    found = run(waveform)
    assert len(found.devices) == 1 and "saved in the file" in found.notes[0]
    waveform.saved_buses = [SavedBus("spi", {"clk": 1, "mosi": 2, "cs": 0})]
    assert not any("saved" in note for note in run(waveform).notes)


@pytest.mark.parametrize(("level", "doubted"), [(1, True), (0, False)])
def test_a_lone_spare_channel_that_could_darken_the_leds(level, doubted):
    found = run(f"pin D3={level};" + shifts(options="") + "; shift 1:16")
    assert (found.output("OUT0").assumed, "ambiguous" in codes(found)) == (doubted, doubted)


def test_each_message_that_breaks_a_limit_has_its_time():
    fast = "bus i2c speed=1MHz; w@0x3c 0x25 0; bus i2c speed=100kHz; wait 10ms; w@0x3c 0x25 0;"
    found = finding(run(f"{UP_3236} wait 10ms; {fast} wait 10ms; {fast}"), "timing")
    assert found.count == 2 and [time // 0.01 for time in found.times] == [1, 3]
