"""Board files are stored by users, so version 1 as written here must open in every release."""

import pytest

from ledscope import LedscopeError
from tests.scripts import UP_3236, codes, finding, run

VERSION_1 = """
version = 1
start = "power-on"
glitch = "50ns"

[[bus]]
name = "front"
scl = "A"
sda = 1

[[bus]]
name = "ring"
clk = "CLOCK"
sin = "SIN"
latch = "LATCH"
glitch = "0"

[[device]]
chip = "IS31FL3236"
address = 0x3c
bus = "front"
riset = "3.3k"
name = "panel"
sdb = "SLEEP"
leds = { OUT1 = "Prüfung" }
rgb = { logo = ["OUT4", "OUT6", "OUT5"] }

[[device]]
chip = "is32fl3726a"
chain = 2
riset = 750
leds = { "1:OUT3" = "far" }
rgb = true

[findings]
shutdown = "info"
unknown-register = "ignore"
"""
SCRIPT = (
    f"channels A=SCL B=SDA; pin SLEEP=0; {UP_3236} w@0x3c 1 9; w@0x3c 0x25 0; w@0x3c 0x4c 0; "
    "shift 8:16 0:16"
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_version_1_opens_whole(tmp_path, encoding):
    (tmp_path / "board.toml").write_text(VERSION_1, encoding, newline="\r\n")
    analysis = run(SCRIPT, config=tmp_path / "board.toml")
    panel, near, _ = analysis.devices
    assert (panel.label, panel.bus, panel.riset, near.bus) == ("panel", "front", 3300, "ring")
    assert (panel.rgb, len(near.rgb)) == ({"logo": (3, 5, 4)}, 5)
    assert "SDB is low" in analysis.why("prüfung").verdict
    assert analysis.output("far").current_ma == pytest.approx(25.2)
    assert finding(analysis, "shutdown").severity == "info"
    assert "unknown-register" not in codes(analysis)


def test_options_are_laid_over_the_file(tmp_path):
    (tmp_path / "board.toml").write_text(VERSION_1)
    panel = run(
        SCRIPT, config=tmp_path / "board.toml", devices="3236a,riset=2k", start="running"
    ).device("panel")
    assert (panel.riset, panel.start, panel.led_names) == (2000, "running", {0: "Prüfung"})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("version = 2\nnovelty = 1", "upgrade ledscope"),
        ("start = ", "not valid TOML"),
        ("[[devise]]", "did you mean device"),
        ("[[device]]\nname = 'a'", "needs a chip"),
        ("[[device]]\nchip = '3205'\nleds = {OUT13 = 'a'}", "OUT1-12"),
        ("[[device]]\nchip = '3205'\nrgb = {a = ['OUT1']}", "three outputs"),
        ("[[device]]\nchip = '3205'\nintb = 'D3'", "no INTB pin"),
        ("[[device]]\nchip = '3205'\nriset = true", "text or a number"),
        ("pins = 3", "must be a table"),
        ("[findings]\ntiming = 'loud'", "ignore, info"),
        ("#" * 2_000_000, "over the limit"),
    ],
    ids=range(11),
)
def test_refusals(tmp_path, text, words):
    (tmp_path / "board.toml").write_text(text)
    with pytest.raises(LedscopeError, match=words):
        run(UP_3236, config=tmp_path / "board.toml")


def test_a_stray_byte_and_pasted_spaces_leave_names_whole(tmp_path):
    text = '[[device]]\nchip\xa0= "3236a"\nname = "Tür größer"\n'
    (tmp_path / "board.toml").write_bytes(text.encode() + b"# \xb5")
    assert run(UP_3236, config=tmp_path / "board.toml").device().label == "Tür größer"
