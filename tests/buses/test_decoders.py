import numpy as np
import pytest

from ledscope import LedscopeError
from ledscope.capture.messages import Ending
from tests.scripts import alarms, captured, codes, finding, run, with_rows

I2C = {"scl": "SCL", "sda": "SDA"}


def i2c(script):
    return run(script, pins=I2C).buses[0].messages


def test_a_repeated_start_ends_one_message_and_opens_the_next():
    write, read = i2c("w1@0x50 0x10 r2 = 0xab 0xcd")
    assert write[2:8] == (0x50, False, True, b"\x10", 1, Ending.RESTART)
    assert read[2:8] == (0x50, True, True, b"\xab\xcd", 2, Ending.STOP)
    assert write.end == read.start


def test_clock_stretching_changes_no_byte():
    (message,) = i2c("w@0x50 1 2 3 stretch=2ms@1:8,1ms@2:3")
    assert message.data == b"\1\2\3"


def test_nacks_are_placed():
    address, data = i2c("w@0x50 1 nack=address; w@0x50 1 2 3 nack=2")
    assert (address.acked, address.data) == (False, b"")
    assert (data.data, data.taken, data.refused) == (b"\1\2", 1, True)


@pytest.mark.parametrize("bits", range(1, 9))
@pytest.mark.parametrize("stop", ["yes", "no"])
def test_a_cut_byte_is_listed_only_with_all_eight_bits(bits, stop):
    cut, after = i2c(f"w@0x50 1 0xa5 cut=2:{bits} stop={stop}; w@0x51 7")
    assert (cut.data, cut.taken, cut.spare_bits) == (b"\1\xa5"[: 1 + (bits == 8)], 1, bits)
    assert (after.address, after.data) == (0x51, b"\7")


def test_a_cut_address_is_none():
    assert [m.address for m in i2c("w@0x50 1 cut=0:5; w@0x51 7")] == [None, 0x51]


def test_a_capture_may_begin_and_end_inside_a_message():
    whole, last = i2c("w@0x50 0x55 2 from=1:3; w@0x51 7; w@0x52 1 2 3 until=3:4")
    assert whole.address == 0x51
    assert (last.data, last.ending) == (b"\1\2", Ending.OPEN)


def test_two_samples_a_clock_with_data_changing_on_the_clock_edge():
    script = "rate 200kHz; bus i2c speed=100kHz tlow=5us thigh=5us thd_dat=0; w@0x50 0x55 0xa6"
    analysis = run(script)
    assert analysis.buses[0].messages[0].data == b"\x55\xa6"
    assert "undersampled" in codes(analysis)


@pytest.mark.parametrize("mode", range(4))
def test_every_spi_mode_is_read_on_its_own_edge(mode):
    (bus,) = run(f"bus spi mode={mode}; spi 0x9f 0x55 0x31 = 0 0xef 0x40; spi 0b101:3").buses
    assert [bus.sampled(frame) for frame in bus.messages] == [
        (24, b"\x9f\x55\x31", b"\0\xef\x40"),
        (3, b"\xa0", b"\0"),
    ]


@pytest.mark.parametrize("names", ["", "channels D2=SCK D0=MOSI D3=CS D1=CS2"])
def test_several_selects_on_one_clock(names):
    script = f"{names}\nbus spi b cs=CS2; repeat 4; spi 0x12 0x35; b 0x56 0xa1 0x77; end"
    found = [{frame.mosi for frame in bus.messages} for bus in run(script).buses]
    assert found == [{b"\x12\x35"}, {b"\x56\xa1\x77"}]


def test_an_active_high_select():
    (bus,) = run("bus spi strobe=high; repeat 3; spi 0x12 0x35 0x70; end").buses
    assert [frame.mosi for frame in bus.messages] == [b"\x12\x35\x70"] * 3


def test_a_spike_is_filtered_and_reported_where_it_was():
    script = "rate 100MHz; w@0x50 0x0d glitch=scl:20ns@1:3"
    analysis = run(script)
    assert analysis.buses[0].messages[0].data == b"\x0d"
    message = analysis.buses[0].messages[0]
    assert message.start < finding(analysis, "glitch").time * 1e8 < message.end
    assert run(script, glitch="0", pins=I2C).buses[0].messages[0].data != b"\x0d"


def test_a_pulse_longer_than_the_users_filter_stays():
    analysis = run("rate 100MHz; w@0x50 0x0d glitch=scl:70ns@1:3", pins=I2C, glitch="50ns")
    assert "glitch" not in codes(analysis)


@pytest.mark.parametrize("glitch", [None, "30ns"])
def test_glitch_works_on_any_bus(glitch):
    script = "rate 100MHz; spi 0x12 0x34 glitch=clk:20ns@1:2"
    assert run(script, glitch="0").buses[0].messages[0].bits == 17
    filtered = run(script, glitch=glitch)
    assert filtered.buses[0].messages[0].mosi == b"\x12\x34"
    assert "glitch" in alarms(filtered)


def test_dimming_is_one_event_however_long():
    analysis = run("rate 4MHz; shift 0xffff:16; pulse ENABLE 200kHz 30% low; wait 5s")
    assert len(analysis.events) <= 4
    (device,) = analysis.state("4s").devices
    assert device["OUT0"].duty == pytest.approx(0.3, abs=1e-3)
    assert device.pwm_hz == pytest.approx(200e3, rel=1e-3)


def test_each_step_of_dimming_is_seen_and_so_is_its_end():
    steps = "".join(f"pulse ENABLE 20kHz {duty}% low; wait 2ms\n" for duty in (10, 50, 52, 90))
    analysis = run(f"shift 0xffff:16\n{steps} pin ENABLE=0; wait 1ms")
    seen = [analysis.output("OUT0", f"{ms}ms").duty for ms in (1, 3, 5, 7, 9)]
    assert seen == pytest.approx([0.1, 0.5, 0.52, 0.9, 1], abs=2e-3)


def test_a_fade_of_one_percent_a_cycle_does_not_lag():
    fade = "for n in 1..50; pulse ENABLE 10kHz (n)% low; wait 100us; end"
    duty = run(f"rate 10MHz; shift 0xffff:16; {fade}").output("OUT0").duty
    assert duty == pytest.approx(0.5, abs=0.021)


def test_uneven_dimming_is_averaged():
    waveform = captured("rate 1MHz; pin ENABLE=1; shift 0xffff:16 speed=100kHz")
    (times, words, end, _), *_ = waveform.blocks()
    widths = np.random.default_rng(0).integers(1, 20, 200_000) * np.tile([1, 3], 100_000)
    gate = 1 << next(bit for bit, name in waveform.channels if name == "ENABLE")
    times = np.concatenate((times, end + widths.cumsum()))
    pulses = np.tile([int(words[-1]) ^ gate, words[-1]], 100_000).astype(words.dtype)
    analysis = run(with_rows(waveform, times, np.concatenate((words, pulses)), int(times[-1]) + 1))
    assert len(analysis.events) < 600  # one for each 10 ms, after a burst of up to 128
    assert analysis.output("OUT0", "2s").duty == pytest.approx(0.75, abs=0.03)


def test_blanking_for_each_frame_is_not_dimming():
    frame = "pin ENABLE=1; shift 0xffff:16; pin ENABLE=0; wait 100us"
    (device,) = run(f"repeat 20; {frame}; end").state().devices
    assert (device["OUT0"].duty, device.pwm_hz) == (1, None)


@pytest.mark.parametrize("cycles", [1, 3, 40])
def test_a_fade_that_the_capture_ends_in_ends_at_its_last_duty(cycles):
    fade = f"for n in 1..250; pulse ENABLE 10kHz (n / 5 + 1)% low; wait {100 * cycles}us; end"
    (device,) = run(f"shift 0xffff:16; {fade}; wait 10us").state().devices
    assert (device["OUT0"].duty, device.pwm_hz) == pytest.approx((0.5, 10e3), rel=0.04)


def test_a_bus_with_too_many_messages_is_refused(monkeypatch):
    monkeypatch.setattr("ledscope.buses.reader.MAX_MESSAGES", 10)
    assert len(i2c("repeat 10; w@0x50 1; end")) == 10
    with pytest.raises(LedscopeError, match="over 10 messages"):
        i2c("repeat 11; w@0x50 1; end")
