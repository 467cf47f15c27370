"""The row of LED changes."""

from tests.sigrok.imitation import decode, of_kind

RESET = "w2@0x3c 0x4f 0\n"
LIGHT = "w3@0x3c 1 0x80 0x40; w2@0x3c 0x25 0\n"


def row(capture, name="is32fl3236a", **options):
    return [(e.kind, e.text) for e in of_kind(decode(capture, name, **options), "led", "dark")]


def test_an_update_says_why_its_leds_stay_dark(script):
    capture = script(RESET + "w3@0x3c 0x26 1 1\n" + LIGHT + "w2@0x3c 0 1")
    assert row(capture, address="0x3c") == [
        ("dark", "OUT1-2 dark: SSD is 0 (software shutdown)"),
        ("led", "OUT1 50 %, OUT2 25 %"),
    ]


def test_some_light_and_some_stay_dark(script):
    capture = script(RESET + "w2@0x3c 0 1; w2@0x3c 0x26 1\n" + LIGHT)
    assert row(capture) == [("led", "0x3C OUT1 50 %; OUT2 dark: OUT is 0 (off)")]


def test_a_default_that_was_not_seen_is_not_stated_as_a_fact(script):
    capture = script("w2@0x3c 0 1; w2@0x3c 0x4b 1\n" + LIGHT)
    assert row(capture) == [("dark", "0x3C OUT1-2 dark: OUT is assumed to be 0 (off)")]
    assert row(capture, start="power-on") == [("dark", "0x3C OUT1-2 dark: OUT is 0 (off)")]


def test_an_ignored_update_says_why_too(script):
    capture = script("w2@0x34 0x6e 0xff; w2@0x34 0x4a 0xff; w2@0x34 7 0x80; w2@0x34 0x49 0")
    ((kind, text),) = row(capture, "is31fl3205", start="power-on")
    assert kind == "dark" and text.startswith("0x34 OUT1 dark: SSD is 0")


def test_a_repeated_message_is_drawn_from_the_state_that_it_meets(script):
    blink = "w2@0x3c 1 0x80; w2@0x3c 0x25 0; w2@0x3c 1 0; w2@0x3c 0x25 0\n" * 20
    capture = script(f"{RESET}w2@0x3c 0 1; w2@0x3c 0x26 1\n{blink}w2@0x3c 0x26 3\n{blink}")
    texts = [text for _, text in row(capture, address="0x3c")]
    assert texts == ["OUT1 50 %", "OUT1 off"] * 20 + ["OUT1 25 %", "OUT1 off"] * 20
