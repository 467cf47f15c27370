"""The decoder that finds its chips, and a chip's decoder that is given other traffic."""

import pytest

from tests.sigrok.imitation import alarms, decode, of_kind
from tests.support import SAMPLES

HEALTHY = SAMPLES / "is32fl3236a-healthy.sr"
OF_3205 = "w2@0x34 0 1; w2@0x34 0x6e 0xff; w13@0x34 0x4d 0xff=; w25@0x34 7 9=; w2@0x34 0x49 0\n"
OF_3236A = "w2@0x3f 0 1; w37@0x3f 0x26 1=; w37@0x3f 1 0x80=; w2@0x3f 0x25 0\n"
DISPLAY = "w3@0x3c 0 0xae 0xd5; repeat 10; w9@0x3c 0x40 random; end\n"


def remarks(drawn):
    notes = of_kind(drawn, "info", "warning", "error", "question")
    return [each.text for each in notes if each.code.startswith(("wrong-", "address-8bit"))]


def test_the_ledscope_decoder_follows_every_driver_and_nothing_else(script):
    drawn = decode(script(DISPLAY + OF_3205 + OF_3236A), "ledscope")
    assert len(of_kind(drawn, "write", "update")) == 9
    assert [each.text[:12] for each in of_kind(drawn, "led")] == ["0x34 OUT1-12", "0x3F OUT1-36"]
    assert of_kind(drawn, "calm")[-1].text == "is31fl3205@0x34, is32fl3236a@0x3f: no fault so far"
    assert not alarms(drawn)


def test_it_says_when_there_is_no_driver(script):
    assert {each.text for each in decode(script(DISPLAY), "ledscope")} == {"no LED driver so far"}


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("is31fl3205", {}, "0x3C is like an IS32FL3236A's, but this decoder is for the IS31FL3205"),
        ("is31fl3235a", {}, "0x3C is more like an IS32FL3236A's than an IS31FL3235A's"),
        ("is32fl3236a", {"address": "0x3d"}, "the address option is 0x3D. Set it to 0x3c."),
        ("is32fl3236a", {"address": "0x78"}, "0x78, which is the 8-bit form of 0x3C"),
    ],
)
def test_a_chips_decoder_says_what_is_wrong(name, options, words):
    assert any(words in text for text in remarks(decode(HEALTHY, name, **options)))


def test_firmware_that_sends_an_8_bit_address(script):
    drawn = decode(script("repeat 4; w2@0x78 0 1 nack=address; end"), "is32fl3236a")
    assert {each.code for each in alarms(drawn)} == {"address-8bit"}


def test_a_pin_decoder_on_another_chips_frames():
    (text,) = remarks(decode(SAMPLES / "is32fl3726a-healthy.sr", "is32fl3248"))
    assert text.startswith("wrong-chip? The traffic does not show an IS32FL3248")


def test_the_right_chip_beside_another_gets_no_remark(script):
    assert not remarks(decode(script(OF_3236A + OF_3205), "is32fl3236a"))
    assert not remarks(decode(HEALTHY, "is32fl3236a"))


def test_chips_behind_a_multiplexer_are_told_apart(script):
    frames = """for f in 1..6
    w1@0x70 1; w2@0x3f 1 (16*f); w2@0x3f 0x25 0
    w1@0x70 4; w2@0x3f 2 (32*f); w2@0x3f 0x25 0
    end"""
    drawn = decode(script(f"w1@0x70 1\n{OF_3236A}w1@0x70 4\n{OF_3236A}{frames}"), "ledscope")
    assert [each.text for each in of_kind(drawn, "led")[-2:]] == [
        "0x70.0/0x3F OUT1 37.5 %",
        "0x70.2/0x3F OUT2 75 %",
    ]
    assert len(of_kind(drawn, "update")) == 14 and not alarms(drawn)


def test_a_chip_that_stops_fitting_is_taken_back(script):
    other = "".join(f"w2@0x3f {register} 1\n" for register in range(0x50, 0xF0))
    drawn = decode(script(OF_3236A + other), "ledscope")
    assert any(each.text.startswith("is32fl3236a@0x3f does not fit") for each in drawn)
    assert of_kind(drawn, "calm")[-1].text == "no LED driver so far"


def test_many_messages_before_the_chip_shows(script):
    pulses = "repeat 60; w2@0x3f 0x25 0; end\n"
    assert len(of_kind(decode(script(pulses + OF_3236A), "ledscope"), "update")) == 61
