"""What the decoders draw in the real sigrok-cli."""

import pytest

from tests.sigrok.host import I2C, SHIFT, SPI, assert_same_events, drawn, run, texts
from tests.support import OUTSIDE, SAMPLES, needs_outside, needs_tool

pytestmark = needs_tool("sigrok-cli")


@pytest.mark.parametrize(
    ("stem", "codes"),
    [
        ("is31fl3205-faulty", {"reset-ignored", "unknown-register", "zero-current"}),
        (
            "is32fl3265a-faulty",
            {"reset-ignored", "reserved-bits", "update-missing", "invalid-setting"},
        ),
        ("is31fl3731-healthy", set()),
        ("is31fl3733-faulty", {"led-open", "page-locked", "reserved-bits"}),
        ("is31fl3741a-healthy", set()),
        ("is32fl3248-chain-faulty", {"frame-length", "sync-order"}),
        ("is32fl3248-vsb-healthy", set()),
        ("is32fl3726a-faulty", {"clock-while-latched", "frame-length"}),
    ],
)
def test_samples_give_the_events_of_decode(stem, codes):
    _, rows = assert_same_events(SAMPLES / f"{stem}.sr")
    assert {text.split()[0].rstrip(":,") for text in texts(rows["Findings"])} == codes
    assert rows["Fields"] and rows["Registers"] and rows["LED changes"]


@needs_outside
@pytest.mark.parametrize("stem", ["is31fl3265a_binaryclock", "is31fl3726a_cistercian"])
def test_short_captures_of_real_firmware(stem):
    assert_same_events(OUTSIDE / "drivers" / f"{stem}.sr")


@pytest.mark.parametrize(
    ("script", "stack", "device"),
    [
        # The latch rests high, as a select line would, and the capture ends 20 us after it rises.
        ("shift 0x12 0x34 strobe=low\nshift 0x56 0x78 strobe=low", SHIFT, "is32fl3726a"),
        (
            "pin LATCH=1\nrepeat 3\nshift random:16 strobe=none\nwait 8ms\nend\n"
            "shift 1:16 strobe=none",
            SHIFT,
            "is32fl3726a",
        ),
        (
            "pin OE=0\nrepeat 12\npin OE=1\nshift random*4\npin OE=0\nwait 1ms\nend",
            SHIFT + ":oe=OE",
            "is32fl3726a",
        ),
        # A chain's first frame is too short to identify the chip by.
        (
            "bus spi flash cs=CS2\nspi 0x0e*3\nflash 0x9f 0*3\nspi [0x40 0x80*48]*3",
            SPI,
            "is32fl3248",
        ),
        # A pointer write whose read goes to another part.
        ("w2@0x40 0x00 0x01\nw1@0x40 0x01 r1@0x50", I2C + ",is32fl3265a", "is32fl3265a@0x40"),
    ],
    ids=["latch rests high", "latch tied high", "blanking", "short first frame", "lone pointer"],
)
def test_nothing_waits_for_the_end(tmp_path, script, stack, device):
    pins = ["clk=SCK", "mosi=MOSI", "cs=CS"] if stack == SPI else []
    pins = ["clk=CLOCK", "sin=SIN", "latch=LATCH"] if stack.startswith(SHIFT) else pins
    assert_same_events(drawn(tmp_path, script), stack, devices=device, pins=pins)


def test_the_ledscope_decoder_draws_the_events_of_decode():
    _, rows = assert_same_events(SAMPLES / "is32fl3236a-faulty.sr", I2C + ",ledscope")
    assert "burst-cut: 0x3C: " in rows["Diagnosis"][-1].text


def test_fields_lie_on_their_bits(tmp_path):
    # Table 3 of the IS31FL3205: OSC is D6:D4, PMS D2:D1 and SSD D0. A bit lasts 10 us here.
    script = "rate 1MHz\nbus i2c speed=100kHz\nw2@0x34 0x00 0x07\nw4@0x34 0x08 0x11 0x22 0x33"
    rows = run(drawn(tmp_path, script), I2C + ":address_format=unshifted,is31fl3205")
    control, first, second = (r for r in rows["Registers"] if not r.text.startswith("Pointer"))

    def bits(register):
        inside = (f for f in rows["Fields"] if register.start <= f.start < register.end)
        return [
            (f.text.partition(" ")[0], (f.start - register.start) / 10, (f.end - f.start) / 10)
            for f in inside
        ]

    assert bits(control) == [("OSC=0", 1, 3), ("PMS=3", 5, 2), ("SSD=1", 7, 1)]
    # 08h is OUT1's high byte; 09h and 0Ah are OUT2's low and high bytes, with an ACK between.
    assert first.text.startswith("OUT1 PWM (07h) <- 0x1100")
    assert bits(first) == [("PWM_H=0x11", 0, 8)]
    assert bits(second) == [("PWM_L=0x22", 0, 8), ("PWM_H=0x33", 9, 8)]


def test_addresses_resistor_and_refusals(tmp_path):
    capture = drawn(
        tmp_path,
        """
        for a in 0x30..0x3e
          w0@(a) nack=address
        end
        w2@0x3f 0x00 0x01; w2@0x3f 0x26 0x01; w2@0x3f 0x01 0x80; w2@0x3f 0x25 0x00
        w2@0x50 0x00 0x01
        w2@0x3c 0x00 0x01 nack=address; w2@0x3d 0x00 0x01 nack=address
        w2@0x78 0x00 0x01 nack=address
        w2@0x3f 0x02 0x01 nack=2
        w2@0x3f 0x02 0x01 nack=2
        """,
    )
    rows = run(capture, I2C + ",is32fl3236a:riset=3.3k")
    # 58.5 x 1.3 V / 3.3 kOhm is 23.05 mA, and 0x80 is half of the time.
    assert texts(rows["LED changes"]) == ["0x3F OUT1 50 % (11.5 mA)"]
    codes = [text.partition(":")[0] for text in texts(rows["Findings"])]
    assert codes.count("data-nack") == 2 and "bus-scan, so far" in codes
    assert any(text.startswith("address-8bit? ") for text in texts(rows["Open questions"]))
    rows = run(capture, I2C + ",is32fl3236a:address=0x50")
    assert len(rows["Transactions"]) == 1


def test_a_delayed_update_is_drawn_when_it_is_due(tmp_path):
    # AUTO_UPD is bit 29 of FC0, and waits 65,536 clocks of the 16 MHz oscillator.
    script = "spi 0x20 0x00002bffffff:48\nspi 0x60 0*94 0x80 0\nwait 5ms"
    rows = run(drawn(tmp_path, script), SPI)
    (change,) = rows["LED changes"]
    assert change.text.startswith("OUT0 ")
    assert change.start - rows["Frames"][-1].end == pytest.approx(4096, abs=0.1)
    assert "Command 0x60: write PWM" in texts(rows["Registers"])
