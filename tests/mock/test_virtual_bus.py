"""Chips that answer on a MockBus, and drivers that run on it unmodified."""

import array

import pytest
import smbus2
import sn3218

import ledscope
from ledscope import LedscopeError, MockBus
from ledscope.testing import assert_dark, assert_finding, assert_lit, assert_no_findings

FC0_RUNNING = (0x0FFF_FFFF).to_bytes(6)


def lit(run):
    return {o.name: o.duty for o in run.state().devices[0].outputs if o.lit}


@pytest.mark.parametrize("patched", [False, True])
def test_pimoronis_sn3218(monkeypatch, patched):
    bus = MockBus(devices="sn3218")
    monkeypatch.setattr(smbus2, "SMBus", bus.as_smbus() if patched else None)
    leds = sn3218.SN3218(i2c_dev=None if patched else bus.as_smbus(), enable_mask=0x3FFFB)
    leds.enable()
    leds.output_raw([64, 128, 192] + [0] * 14 + [1])
    run = ledscope.analyse(bus)
    assert lit(run) == {"OUT1": 0.25, "OUT2": 0.5, "OUT18": 1 / 256}
    assert_no_findings(run)


def test_reads_come_from_the_registers():
    bus = MockBus(devices="is32fl3265a@0x41")
    assert bus.read(0x41, 0x00, 3) == bytes([0x00, 0x3F, 0xFF])  # the defaults of Table 2
    bus.write(0x41, [0x00, 0x81, 0x10])
    assert (bus.read(0x41, 0x00), bus.read(0x41, None)) == (b"\x01", b"\x10")  # D7 is reserved
    bus.write(0x41, [0x3F, 0xAE])
    assert bus.read(0x41, 0x01) == b"\x3f"
    assert "readback-mismatch" not in {found.code for found in ledscope.analyse(bus).findings}


def test_a_test_can_still_give_the_reply():
    bus = MockBus(devices="is32fl3265a")
    assert bus.read(0x40, 0x15, [0x01]) == b"\x01"
    assert assert_finding(ledscope.analyse(bus), "led-open").outputs == ("OUT1",)


@pytest.mark.parametrize(
    ("call", "number"),
    [
        (lambda bus: bus.write(0x3D, [0, 1]), 121),
        (lambda bus: bus.as_smbus().write_byte_data(0x3D, 0, 1), 121),
        (lambda bus: bus.as_busio().writeto(0x3D, b"\0\1"), 19),
        (lambda bus: bus.as_machine().writeto_mem(0x3D, 0, b"\1"), 19),
    ],
)
def test_another_address_is_refused_and_recorded(call, number):
    bus = MockBus(devices="is32fl3236a@0x3c")
    with pytest.raises(OSError, match="0x3d") as error:
        call(bus)
    assert error.value.errno == number
    assert "0x3D" in assert_finding(ledscope.analyse(bus), "address-nack").message


def test_a_write_only_chip_refuses_a_read():
    with pytest.raises(OSError, match="read from 0x3c"):
        MockBus(devices="is32fl3236a").as_smbus().read_byte_data(0x3C, 0)


def test_a_chip_with_no_address_takes_the_first_of_its_own_that_is_used():
    bus = MockBus(devices=["is32fl3236a", "is31fl3205"])
    bus.write(0x3F, [0, 1])
    assert bus.as_machine().scan() == bus.as_busio().scan() == [0x34, 0x3F]
    assert [device.address for device in ledscope.analyse(bus).devices] == [0x34, 0x3F]


def test_chips_behind_a_multiplexer_answer_only_through_their_port():
    bus = MockBus(devices=[f"is31fl3205@0x34,route=0x70.{port}" for port in (0, 2)])
    assert bus.as_machine().scan() == [0x70]
    for ports, write in ((0b101, [0x00, 0x01]), (0b001, [0x6E, 0x0F]), (0b100, [0x6E, 0x3C])):
        bus.write(0x70, [ports])
        bus.write(0x34, write)
    assert (bus.read(0x70, None), bus.read(0x34, 0x6E)) == (b"\x04", b"\x3c")
    states = ledscope.analyse(bus).state().devices
    currents = {s.device.route: r.value for s in states for r in s.registers if r.address == 0x6E}
    assert currents == {"0x70.0": 0x0F, "0x70.2": 0x3C}


def test_analyse_adds_to_what_the_bus_was_told(tmp_path):
    (tmp_path / "b.toml").write_text('[[device]]\nchip = "3236a"\nleds = {OUT1 = "power"}')
    bus = MockBus(config=tmp_path / "b.toml")
    for write in ([0, 1], [0x26, 1], [1, 64], [0x25, 0]):
        bus.write(0x3E, write)
    assert_lit(ledscope.analyse(bus, devices="3236a,riset=3.3k"), "power", current_ma=5.76)


@pytest.mark.parametrize(
    ("devices", "words"),
    [
        ("is32fl3236a@0x78", "cannot have the address"),
        (["3236a@0x3c", "3235a@0x3c"], "two devices"),
        (["3248", "3726a"], "two devices"),
    ],
)
def test_a_board_that_cannot_be(devices, words):
    with pytest.raises(LedscopeError, match=words):
        MockBus(devices=devices)


def test_without_devices_writes_are_recorded_and_reads_say_what_is_missing():
    bus = MockBus()
    bus.as_smbus().write_quick(0x11)
    with pytest.raises(LedscopeError, match="devices="):
        bus.as_machine().readfrom_mem(0x34, 0, 1)


def test_smbus():
    bus = MockBus(devices="is31fl3205")
    with bus.as_smbus()(1) as smbus:
        smbus.write_byte_data(0x34, 0x00, 0x107)  # only the low byte is sent
        smbus.write_word_data(0x34, 0x07, 0x1234)
        smbus.write_block_data(0x34, 0x4D, [7, 8])  # its length lands in 4Dh
        assert smbus.read_i2c_block_data(0x34, 0x4D, 3) == [2, 7, 8]
        assert (smbus.read_word_data(0x34, 0x07), smbus.read_byte_data(0x34, 0)) == (0x1234, 7)
        reply = smbus2.i2c_msg.read(0x34, 2)
        smbus.i2c_rdwr(smbus2.i2c_msg.write(0x34, [0x07]), reply)
        assert list(reply) == [0x34, 0x12]
        with pytest.raises(ValueError, match="32 bytes"):
            smbus.write_i2c_block_data(0x34, 0x07, [0] * 33)
    assert ledscope.analyse(bus).events[-1].text.startswith("read OUT1 PWM = 0x1234")


def test_busio():
    i2c, buffer = MockBus(devices="is31fl3205").as_busio(), bytearray(b"\xaa\x4d\x01\x02\xaa")
    assert (i2c.try_lock(), i2c.try_lock()) == (True, False)
    i2c.writeto(0x34, buffer, start=1, end=4)
    i2c.writeto_then_readfrom(0x34, buffer, buffer, out_start=1, out_end=2, in_start=3)
    assert buffer == b"\xaa\x4d\x01\x01\x02"
    i2c.unlock()
    assert i2c.try_lock() and i2c.probe(0x34) and not i2c.probe(0x35)


def test_machine():
    i2c, words = MockBus(devices="is31fl3205").as_machine(), array.array("H", [0])
    assert i2c.writevto(0x34, [b"\x07", b"\x11\x11"]) == 3
    i2c.readfrom_mem_into(0x34, 0x07, words)
    assert words[0] == 0x1111
    assert (i2c.writeto(0x34, b"\x08", False), i2c.readfrom(0x34, 2)) == (1, b"\x11\x00")
    with pytest.raises(TypeError):
        i2c.writeto(0x34, [0x00, 0x01])


def test_spidev_with_a_chain_that_replies():
    bus = MockBus(devices="is32fl3248,chain=2")
    spi = bus.as_spidev()
    spi.open(0, 0)
    dimmer = (0x0FFF_FF00).to_bytes(6)
    spi.xfer2([0x20, *dimmer, 0x20, *FC0_RUNNING])
    spi.writebytes([0xA0, 0xA0])
    assert bytes(spi.readbytes(12)) == dimmer + FC0_RUNNING
    spi.writebytes2(b"\x60" + bytes(96) + b"\x60" + bytes(94) + b"\x80\x00")
    bus.wait("100ms")
    run = ledscope.analyse(bus)
    assert_lit(run, "0:OUT0", duty=0.5)
    assert_dark(run, "1:OUT0")
    assert_no_findings(run)


@pytest.mark.parametrize(("lsbfirst", "output"), [(False, "OUT0"), (True, "OUT7")])
def test_spidev_with_a_shift_register(lsbfirst, output):
    bus = MockBus(devices="is32fl3726a")
    spi = bus.as_spidev()
    spi.lsbfirst = lsbfirst
    assert spi.xfer([0x00, 0x01]) == [0, 0]
    assert lit(ledscope.analyse(bus)) == {output: 1}
    with pytest.raises(OverflowError):
        spi.xfer2([0] * 4097)
