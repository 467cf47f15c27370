"""Fades that wrap or are sent backwards, and the healthy ones that look a little like them."""

import pytest

from tests.scripts import UP_3205, UP_3236, UP_3248, UP_3265, codes, finding, run

# For each chip: its set-up, a frame that gives one output a value, and the value's bits.
CHIPS = {
    "3236": (UP_3236, "w@0x3c 3 {}; w@0x3c 0x25 0", 8),
    "3265": (UP_3265, "w@0x41 0x21 {}; w@0x41 0x37 0", 8),
    "3205": (UP_3205 + "w@0x34 0 7;", "w@0x34 0x0b {}:16le; w@0x34 0x49 0", 16),
    "3248": (UP_3248 + "spi 0x20 0x00000fffffff:48;", "spi 0x60 0*90 {}:16 0*4", 16),
}
UP = list(range(0, 256, 15))
SQUARES = [n * n * 255 // 400 for n in range(21)]


def fade(chip, values):
    set_up, frame, _ = CHIPS[chip]
    return run(
        f"rate 8MHz; {set_up}"
        + "".join(f"{frame.format(v)}; wait 1ms\n" for v in values)
        + "wait 9ms"
    )


def of_bytes(chip, values):
    """The values are given for 8 bits. They are scaled to the chip, and cut to its register."""
    bits = CHIPS[chip][2]
    return fade(chip, [(value << bits - 8) % (1 << bits) for value in values])


def mirrored(value, bits):
    return int(f"{value:0{bits}b}"[::-1], 2)


HEALTHY = {
    "sawtooth": UP * 3,
    "sawtooth that stops short of the top": list(range(0, 256, 16)) * 3,
    "sawtooth from a floor": list(range(10, 251, 12)) * 3,
    "curved sawtooth": SQUARES[:-1] * 3,
    "falling sawtooth": UP[::-1] * 3,
    "counter that runs round": list(range(0, 700, 11)),
    "counter behind a gamma curve": [((n * 25) & 255) ** 2 * 230 // 255**2 for n in range(60)],
    "counter that is caught midway": list(range(110, 310, 8)),
    "sparks": [int(peak * 0.7**n) for peak in (255, 240, 254, 255) for n in range(16)],
    "breathing": (UP + UP[::-1]) * 2,
    "fade in, then off": [*range(0, 256, 8), 0],
    "fade in, then a night light": [*UP, 40],
    "fade out, then on": [*UP[::-1], 245],
    "doubling": [1 << n for n in range(8)] * 3,
    "blink": [0, 255] * 10,
    "noise": [n * n * n * 37 % 251 for n in range(60)],
}
WRAPPING = {
    "overshoot": list(range(0, 261, 13)),
    "curve to 257": [n * n * 257 // 400 for n in range(21)],
    "again and again": list(range(0, 261, 13)) * 3,
    "breathing to 256": [*range(0, 256, 16), *range(256, -1, -16)],
    "breathing to 280": [*range(0, 280, 14), *range(280, -1, -14)],
    "curve for ten bits": [n * n * 1023 // 1600 for n in range(41)],
    "below zero": list(range(250, -12, -13)),
}


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("name", HEALTHY)
def test_healthy_fades(chip, name):
    analysis = of_bytes(chip, HEALTHY[name])
    assert analysis.devices
    assert not codes(analysis) & {"value-wraps", "byte-order", "flicker"}


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("name", WRAPPING)
def test_fades_that_wrap(chip, name):
    assert len(finding(of_bytes(chip, WRAPPING[name]), "value-wraps").outputs) == 1


def test_a_wrap_is_shown_with_its_values():
    found = finding(of_bytes("3236", WRAPPING["overshoot"]), "value-wraps")
    assert found.outputs == ("OUT3",)
    assert "0xDD, 0xEA, 0xF7 and then 0x04" in found.message


def test_a_fade_of_the_global_current_wraps_too():
    lit = "w@0x34 7 0x80; w@0x34 0x49 0\n"
    analysis = run(UP_3205 + lit + "for n in 0..20; w@0x34 0x6e (n * 13 & 255); wait 1ms; end")
    assert "GCC" in finding(analysis, "value-wraps").message


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("values", [UP, SQUARES, UP + UP[::-1], range(40)], ids=len)
def test_reversed_bits(chip, values):
    bits = CHIPS[chip][2]
    analysis = fade(chip, [mirrored(value * ((1 << bits) - 1) // 255, bits) for value in values])
    assert "bits" in finding(analysis, "byte-order").message
    assert "value-wraps" not in codes(analysis)


@pytest.mark.parametrize(("chip", "first"), [("3205", "low"), ("3248", "high")])
@pytest.mark.parametrize("step", [90, 1000, 1601])
def test_swapped_bytes(chip, first, step):
    values = range(0, 40 * step, step)
    found = finding(fade(chip, [v >> 8 | v << 8 & 0xFF00 for v in values]), "byte-order")
    assert f"{first} byte" in found.fix
    assert "byte-order" not in codes(fade(chip, values))


def test_a_fade_with_a_fixed_low_byte_is_in_order():
    assert "byte-order" not in codes(fade("3205", [v << 8 | 0xFF for v in (UP + UP[::-1]) * 4]))


@pytest.mark.parametrize("frames", [9, 12, 200])
def test_random_values_are_no_fade(frames):
    analysis = run(f"bus spi speed=4MHz; repeat {frames}; spi [for n in 1..4: 0x60 random*96]; end")
    assert len(analysis.devices) == 4
    assert not codes(analysis) & {"value-wraps", "byte-order", "flicker"}


@pytest.mark.parametrize(
    ("second", "wraps"),
    [("n * 8", True), ("n % 16 * 8", False), ("max(n - 8, 0) * 16", False)],
    ids=["a colour", "then off", "a chase"],
)
def test_a_fade_that_stops_at_256_shows_beside_the_rest_of_its_colour(second, wraps):
    frame = f"w@0x3c 1 (n % 16 * 16) ({second}); w@0x3c 0x25 0; wait 10ms"
    analysis = run(f"{UP_3236} for n in 0..16; {frame}; end; wait 50ms")
    assert ("value-wraps" in codes(analysis)) == wraps
