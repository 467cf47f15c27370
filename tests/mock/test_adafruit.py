"""Adafruit's CircuitPython drivers, from PyPI and unmodified, on a virtual bus."""

import adafruit_is31fl3741
import pytest
from adafruit_is31fl3731.matrix import Matrix

import ledscope
from ledscope.testing import assert_no_findings


def lit(run):
    return {output.name: output.duty for output in run.state().devices[0].outputs if output.lit}


def test_is31fl3731(monkeypatch):
    bus = ledscope.MockBus(devices="is31fl3731")
    monkeypatch.setattr("time.sleep", bus.wait)
    display = Matrix(bus.as_busio())
    display.pixel(0, 0, 128)
    display.pixel(15, 8, 64)
    display.pixel(3, 3, 255, frame=1)  # a frame that is not shown
    display.blink(540)
    assert display.blink() == 540  # which the driver reads back from the chip
    assert lit(ledscope.analyse(bus)) == {"C1-1": 0.5, "C9-16": 0.25}
    display.frame(1)
    run = ledscope.analyse(bus)
    assert lit(run) == {"C4-4": 255 / 256}
    assert_no_findings(run)


@pytest.mark.parametrize(
    "allocate", [adafruit_is31fl3741.NO_BUFFER, adafruit_is31fl3741.MUST_BUFFER]
)
@pytest.mark.parametrize("address", [0x30, 0x32])
def test_is31fl3741(allocate, address):
    """The driver reads the ID register, and sets bits by reading their register first."""
    bus = ledscope.MockBus(devices="is31fl3741a")
    display = adafruit_is31fl3741.IS31FL3741(bus.as_busio(), address, allocate)
    display.set_led_scaling(0xFF)
    display.global_current = 0x80
    display.enable = True
    display[0], display[180], display[350] = 128, 64, 32
    display.show()
    assert (display.global_current, display.enable, display[180]) == (0x80, True, 64)
    run = ledscope.analyse(bus)
    assert lit(run) == {"SW1-CS1": 0.5, "SW7-CS1": 0.25, "SW9-CS39": 0.125}
    assert_no_findings(run)


def test_a_driver_at_the_wrong_address_fails_as_on_a_board():
    bus = ledscope.MockBus(devices="is31fl3731@0x74")
    with pytest.raises(ValueError, match="No I2C device at address: 0x75"):
        Matrix(bus.as_busio(), address=0x75)
