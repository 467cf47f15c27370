"""Simulators' dumps."""

import subprocess
from fractions import Fraction

import pytest

from ledscope.capture import text as text_module
from tests.capture.writers import opened, refusal, rows, saved
from tests.support import needs_tool

TOP = "$version Icarus Verilog $end $timescale\n 1ns\n$end\n"
NESTED = f"""{TOP}$scope module tb $end
$var wire 1 # scl $end $var wire 8 b sda [7:0] $end $var real 64 r volts $end
$var reg 2 $ mode [1:2] $end
$scope module dut $end $var wire 1 # clk $end $var reg 1 a_long_code scl $end $upscope $end
$upscope $end $enddefinitions $end #0
$dumpvars x# bz b r0.5 r b10
$ 0a_long_code $end
1#
#10 b0 b
$comment 1! #3
$end
#20 0# b1 $ r3.3 r
#30 bx b b1 a_long_code
#40 z# bZ b
#50
"""
NAMES = ["tb.scl", "sda", "mode[2]", "mode[1]", "dut.scl"]
ROWS = [(0, 0b01011), (10, 0b01001), (20, 0b00100), (30, 0b10100), (40, 0b10111)]


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", " "])
def test_scopes_vectors_and_aliases(tmp_path, encoding, ending):
    waveform = opened(saved(tmp_path, NESTED.replace("\n", ending).encode(encoding)))
    assert [channel.name for channel in waveform.channels] == NAMES
    assert (rows(waveform), waveform.clock.tick) == (ROWS, Fraction(1, 10**9))
    assert waveform.warnings == [
        "the level is unknown (x) at times on sda: the last known level was held"
    ]


def test_wherever_the_chunks_are_cut(tmp_path, monkeypatch):
    path = saved(tmp_path, NESTED.replace(" ", "\r\n"))
    for size in range(40, 80):
        monkeypatch.setattr(text_module, "MAX_LINE", size)
        assert rows(opened(path)) == ROWS


@needs_tool("vcd2fst")
@pytest.mark.parametrize("flags", [[], ["--compress"]])
def test_fst_gives_what_its_vcd_does(tmp_path, flags):
    header = f"{TOP}$scope module tb $end\n$var wire 1 ! a $end\n$var wire 2 % v [1:0] $end\n"
    body = "$upscope $end\n$enddefinitions $end\n#0\nz!\nb10 %\n#7\n0!\n#9\nx!\nb0z %\n#12\n"
    source, path = saved(tmp_path, header + body), tmp_path / "fst"
    subprocess.run(["vcd2fst", *flags, source, path], check=True, capture_output=True)
    assert rows(opened(path)) == rows(opened(source)) == [(0, 0b101), (7, 0b100), (9, 0b010)]
    assert "corrupt" in refusal(saved(tmp_path, path.read_bytes()[:-30]))


def test_the_best_64_signals_are_kept(tmp_path):
    text = TOP + "".join(f"$var wire 1 c{n} s{n} $end\n" for n in range(100))
    text += "$enddefinitions $end\n#0\n" + "".join(f"0c{n}\n" for n in range(100))
    text += "#1\n" + "".join(f"1c{n}\n" for n in range(37, 100))
    waveform = opened(saved(tmp_path, text), rank=lambda name: name != "s20")
    assert [channel.name for channel in waveform.channels] == [
        f"s{n}" for n in (20, *range(37, 100))
    ]
    assert rows(waveform) == [(0, 0), (1, 2**64 - 2)]
    assert "of 100 signals" in waveform.warnings[0]


def test_femtoseconds_become_picoseconds(tmp_path):
    text = TOP.replace("1ns", "1 fs") + "$var wire 1 ! a $end $enddefinitions $end\n"
    waveform = opened(saved(tmp_path, text + "#0 0!\n#123456789012345000 H!\n"))
    assert waveform.clock.tick == Fraction(1, 10**12)
    assert rows(waveform) == [(0, 0), (123456789012345, 1)]


@pytest.mark.parametrize(
    ("line", "cause"),
    [("#5", "backwards"), ("#6o", "not a time"), ("1?", "not declared"), ("b12 b", "not a binary")],
)
def test_a_bad_line_is_named(tmp_path, line, cause):
    message = refusal(saved(tmp_path, f"{NESTED}{line}\n#99\n"))
    assert "line 19:" in message and cause in message


@pytest.mark.parametrize("tail", ["#6", "b10", "1"])
def test_cut_short(tmp_path, tail):
    waveform = opened(saved(tmp_path, NESTED + tail))
    assert rows(waveform) == ROWS
    assert "cut short" in waveform.warnings[0]


def test_nothing_to_show(tmp_path):
    assert "$enddefinitions" in refusal(saved(tmp_path, NESTED[:150]))
    analogue = f"{TOP}$var real 64 ! v $end $enddefinitions $end #0 r1.5 !\n"
    assert "analogue" in refusal(saved(tmp_path, analogue))
