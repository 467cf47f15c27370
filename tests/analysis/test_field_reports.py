"""Twenty things that went wrong on real boards, as they would look on these chips."""

from ledscope.analysis.statistics import bus_statistics, device_statistics
from tests.scripts import UP_3205, UP_3236, UP_3248, alarms, finding, run, texts

LIT = "w37@0x3c 1 0x80=; w@0x3c 0x25 0\n"


def test_left_in_power_up_shutdown():
    script = "w37@0x3c 0x26 1=;" + LIT
    assert "LEDs are dark, because SSD" in finding(run(script), "unseen-setup").message
    assert "0x00 0x01" in finding(run("w@0x3c 0x4f 0;" + script), "shutdown").fix


def test_sdb_only_pulled_down():
    assert "SDB stayed low" in finding(run("pin SDB=0;" + UP_3236 + LIT), "shutdown").message
    assert "the SDB pin" in run(UP_3236 + LIT).why("OUT1").unseen


def test_an_8_bit_address_given_to_a_7_bit_interface():
    assert "0x3C" in finding(run("repeat 3; w@0x78 0 1 nack=address; end"), "address-8bit").fix


def test_a_second_chip_at_a_changed_address():
    found = finding(run(UP_3236 + "repeat 3; w@0x3e 0 1 nack=address; end"), "address-nack")
    assert "AD to SDA" in found.message and found.count == 3


def test_a_clone_at_an_impossible_address():
    script = (UP_3236 + LIT).replace("0x3c", "0x50")
    assert "--device is32fl3236a@0x50" in finding(run(script), "no-device").fix
    assert run(script, devices="is32fl3236a@0x50").output("OUT1").duty == 0.5


def test_reading_a_write_only_chip():
    analysis = run(UP_3236 + "repeat 9; w1@0x3c 1 r1 nack=2; end")
    assert "write-only" in finding(analysis, "read-unsupported").message
    assert alarms(analysis) == {"read-unsupported"}


def test_the_frequency_set_before_the_reset():
    script = "w@0x3c 0x4b 1; w@0x3c 0x4f 0; w@0x3c 0 1; w37@0x3c 0x26 1=;" + LIT
    assert "22 kHz" in finding(run(script), "lost-to-reset").message


def test_a_board_that_whines():
    assert "3 kHz" in finding(run(UP_3236 + "w@0x3c 0x4b 0;" + LIT), "audible-pwm").message


def test_the_current_field_one_bit_too_high():
    message = finding(run(UP_3236 + "w@0x3c 0x26 (3 << 2 | 1)"), "reserved-bits").message
    assert "D3" in message and "SL=2 (IMAX/3)" in message


def test_swapped_pwm_bytes():
    fade = "for n in 0..63; w@0x34 9 (n * 1000 >> 8) (n * 1000 & 255); w@0x34 0x49 0; end"
    assert finding(run(UP_3205 + "w@0x34 0 7;" + fade), "byte-order").outputs == ("OUT2",)


def test_enables_sent_again_with_every_frame_until_a_transfer_fails():
    frames = (
        f"repeat 5; w37@0x3c 0x26 1=; {LIT} end; w37@0x3c 0x26 1= nack=9 abort=no; w@0x3c 0x25 0"
    )
    analysis = run(UP_3236 + frames)
    assert device_statistics(analysis.timelines[0]).redundant_writes >= 5
    assert bus_statistics(analysis, analysis.buses[0]).load > 0.9
    assert "OUT8 LED Control" in finding(analysis, "data-nack").message
    assert [analysis.output(name).assumed for name in ("OUT7", "OUT9")] == [False, True]


def test_a_flash_before_the_data_is_ready():
    analysis = run(UP_3236 + LIT + "wait 3ms; w37@0x3c 1 0=; w@0x3c 0x25 0")
    history = analysis.history("OUT1")
    assert history.duty.tolist() == [0, 0.5, 0]
    assert 3e-3 < history.times[2] - history.times[1] < 5e-3


def test_a_loose_ground():
    found = finding(run(UP_3236 + "w@0x3c 1 1 nack=address;" + LIT), "address-nack")
    assert "intermittent" in found.message and "ground" in found.fix


def test_arduino_s_32_byte_buffer():
    found = finding(run(UP_3236 + "repeat 3; w32@0x3c 1 9=; w@0x3c 0x25 0; end"), "burst-cut")
    assert found.outputs == ("OUT32", "OUT33", "OUT34", "OUT35", "OUT36")


def test_a_20_ns_spike_on_scl():
    analysis = run("rate 100MHz;" + UP_3236 + "w@0x3c 1 0x0d glitch=scl:20ns@2:5; w@0x3c 0x25 0")
    assert analysis.output("OUT1").duty == 0x0D / 256
    assert alarms(analysis) == {"glitch"}


def test_slow_edges_sampled_fast():
    analysis = run("rate 500MHz; bus i2c chatter=scl:6ns,sda:8ns;" + UP_3236 + LIT)
    assert analysis.output("OUT36").duty == 0.5
    assert "chatter" in finding(analysis, "glitch").message
    assert alarms(analysis) == {"glitch"}


def test_sda_changing_in_the_same_sample_as_scl():
    analysis = run("bus i2c thd_dat=0;" + UP_3236 + LIT)
    assert (analysis.output("OUT1").duty, alarms(analysis)) == (0.5, set())


def test_a_valid_message_after_a_cut_one():
    analysis = run(UP_3236 + "w@0x3c 2 9 cut=1:4 stop=no;" + LIT)
    assert analysis.output("OUT2").duty == 0.5
    assert "4 bits" in finding(analysis, "truncated").message


def test_the_wrong_spi_phase():
    analysis = run("bus spi mode=1;" + UP_3248 + "spi 0x60 0x8000:16*48")
    assert "mode 0" in finding(analysis, "wrong-edge").fix


def test_a_capture_that_starts_inside_a_byte():
    analysis = run("spi 0x40 0x55*48 from=7:3; spi 0x60 0x8000:16*48")
    assert "began before the capture" in texts(analysis)[0]
    led = analysis.output("OUT0")
    assert (led.duty, led.assumed, alarms(analysis)) == (0.5, True, set())


def test_the_same_without_a_select_line():
    script = "bus spi strobe=none; spi 0x12 0x34 from=0:3; repeat 3; wait 1ms; spi 0x9f 0x31; end"
    first, *rest = run(script, pins={"clk": "SCK", "mosi": "MOSI"}).buses[0].messages
    assert (first.begun, [frame.mosi for frame in rest]) == (False, [b"\x9f\x31"] * 3)
