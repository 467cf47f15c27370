import math
import re
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ledscope.errors import LedscopeError
from ledscope.synth import draw, looks_like_script, read_script
from tests.support import ROOT
from tests.synth.reading import Trace, rows, whole

START = 20_000  # nanoseconds of idle before the first statement


def names(script):
    return [channel.name for channel in draw(script).channels]


def test_only_lines_in_use_are_channels():
    assert names("pin SDB=1; w0@1") == ["SCL", "SDA", "SDB"]
    assert names("spi 1") == ["SCK", "MOSI", "CS"]
    assert names("vsb 1; vsb 1 = 2") == ["SCLK", "DI", "DO", "LAT"]
    assert names("shift 1 strobe=none") == ["CLOCK", "SIN"]
    assert names('channels spare "LED #1"=sda; w0@1') == ["spare", "LED #1", "SCL"]


@pytest.mark.parametrize(
    "text",
    [
        "VERSION 1\r\nPIN sdb=1\r\nW2@0X3C 0X0A 0XFF\r\nWAIT 1MS",
        "\ufeff\n# a title\n\tpin SDB = 1 # on\n\nw2@60 10, 255\nwait 1 ms\n",
        "pin SDB=1\rw2@0x3c 0x0a \\\r  0xff;; wait 0,001s",
        "# C:\\\npin SDB=1\u00a0;w@0x3c 0x0aff:16; repeat 4; wait 250µs; end",
    ],
)
def test_spelling_does_not_matter(text):
    assert rows(draw(text)) == rows(draw("pin SDB=1\nw2@0x3c 0x0a 0xff\nwait 1ms"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_files_in_any_encoding(tmp_path, encoding):
    path = tmp_path / "a.txt"
    path.write_text("# café\nw0@1\nwait 5µs\n", encoding)
    assert looks_like_script(path)
    assert rows(read_script(path)) == rows(draw("w0@1; wait 5us"))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("w2@0x3c 0\nnonsense\nmore nonsense", True),
        ("version 2\nsomething new", True),
        ("pinn SDB=1\nspi 0x0e\nwait 1ms", True),
        ("# only a comment", False),
        ("Time [s],SCL,SDA\n0,1,1", False),
        ("i2c-1: Start\ni2c-1: Address write: 3C", False),
        ("$version x $end\n$var wire 1 ! SCL $end", False),
        ("PK\x03\x04\x00\x00", False),
    ],
)
def test_recognising_a_script(tmp_path, text, expected):
    (tmp_path / "a").write_text(text)
    assert looks_like_script(tmp_path / "a") is expected


def test_starting_levels():
    trace = Trace("pin A=1 B=0; pin B=1; wait 1us; pin C=0 D=1; pulse E 1MHz 50% low; wait 1us")
    assert [trace.level(name, 0) for name in "ABCDE"] == [1, 0, 1, 0, 1]
    assert [trace.edges(name) for name in "ABC"] == [[], [START], [START + 1000]]


def test_a_pin_changes_clear_of_the_messages_around_it():
    trace = Trace("spi 1; pin A=1; spi 2")
    assert trace.edges("CS")[1] < trace.edges("A")[0] < trace.edges("CS")[2]


def test_a_pulse_train_runs_on_and_changes_between_periods():
    trace = Trace(
        "pulse E 100kHz 30% low; wait 15us; pulse E 1MHz 1%; pulse E 200kHz 20% low;"
        "wait 10.5us; pin E=1; wait 50us"
    )
    edges = [0, 3000, 10000, 13000, 20000, 21000, 25000, 25500]
    assert trace.edges("E") == [START + time for time in edges]


def test_a_million_pulses_come_in_bounded_blocks_beside_messages():
    waveform = draw("rate 10MHz; pulse E 1MHz 30%; repeat 10; shift 0xff; wait 100ms; end")
    assert max(len(block.times) for block in waveform.blocks()) < 200_000
    block = whole(waveform)
    edges = block.times[1:][np.diff(block.levels >> 3) != 0]
    assert len(edges) > 2_000_000
    assert set(np.diff(edges)[0::2]) == {3}
    assert set(np.diff(edges)[1::2]) == {7}


@pytest.mark.parametrize(("duty", "edges"), [("0%", 0), ("100%", 1)])
def test_extreme_duties_are_steady(duty, edges):
    assert len(Trace(f"pulse E 30kHz {duty}; wait 100ms", 24 * 10**6).edges("E")) == edges


@given(st.integers(10**5, 10**9))
def test_any_rate_samples_the_same_waveform(rate):
    script = "pulse E 40kHz 10%; repeat 3; w1@0x3c 0x5a glitch=sda:30ns@1; wait 333ns; end"
    fine, coarse = Trace(script), Trace(script, rate)
    seen = {}
    for time, levels in zip(fine.block.times.tolist(), fine.block.levels.tolist(), strict=True):
        seen[math.ceil(Fraction(time * rate, 10**9))] = levels
    before = [None, *seen.values()]
    expected = [row for row, last in zip(seen.items(), before, strict=False) if row[1] != last]
    drawn = list(zip(coarse.block.times.tolist(), coarse.block.levels.tolist(), strict=True))
    assert drawn == [row for row in expected if row[0] < coarse.block.end]


def test_rounding_does_not_build_up():
    trace = Trace("repeat 3000; wait 333.3ns; end; pin A=1", 10**6)
    assert trace.edges("A") == [1020]  # 20 + 999.9 us


def test_trimming_shows_a_window_of_the_whole():
    full = Trace("repeat 900; spi random*8; end; spi 1 2; spi 3 4")
    cut = Trace("repeat 900; spi random*8; end; spi 1 2 from=1:3; spi 3 4 until=1; spi 5")
    assert cut.sampled("MOSI", "SCK") == "00010" + "00000011"
    assert cut.level("CS", 0) == cut.level("CS", cut.block.end) == 0
    assert np.diff(cut.edges("SCK")).tolist() == np.diff(full.edges("SCK")[-42:-16]).tolist()


def test_random_data_is_fresh_repeatable_and_seeded():
    waveform = draw("repeat 2; w8@1 random; end")
    assert rows(waveform) == rows(waveform)
    bits = Trace("repeat 2; spi random*8; end; seed 0; spi random*8; seed 1; spi random*8")
    first, second, again, other = re.findall(".{64}", bits.sampled("MOSI", "SCK"))
    assert first == again
    assert len({first, second, other}) == 3


def test_the_rate():
    assert draw("w0@1").clock.tick == Fraction(1, 24 * 10**6)
    assert draw("spi 1 speed=10MHz").clock.tick == Fraction(1, 10**8)
    assert draw("rate 2MHz; w0@1").clock.tick == Fraction(1, 2 * 10**6)
    assert draw("rate 2MHz; w0@1", rate=Fraction(5)).clock.tick == Fraction(1, 5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version 2", "version 1, not 2"),
        ("jump 3", "'jump' is not a statement"),
        ("w2@0x3c 1", "given as 2, and the bytes come to 1"),
        ("w1@0x3c 1 2=", "full before"),
        ("w1@0x80 1", "not a 7-bit address"),
        ("w1 1", "length and address"),
        ("w1@1 ff", "write 0xff"),
        ("w1@1 010", "could be octal"),
        ("w1@1 0x100", "does not fit in 8 bits"),
        ("w1@1 1:3", "whole bytes"),
        ("r1@1 5", "put = before"),
        ("w1@1 1 nack=2", "no byte 2"),
        ("w1@1 1 cut=1:9", "no bit 1:9"),
        ("w1@1 1 mode=1", "not an option of i2c"),
        ("w1@1 1 tsu_dat=2us", "does not fit in the clock"),
        ("w1@1 1 sda=scl", "same channel"),
        ("spi 1 bits=-9", "only 8 bits"),
        ("spi [1 2", "not closed"),
        ("spi (1 / 0)", "divides by zero"),
        ("spi (__import__(1))", "not an expression"),
        ("spi (2 ** 3)", "not an expression"),
        ("spi (1 << 99999999999999)", "256 bits at most"),
        ("spi [[0*9999]*9999]*9999", "16,384 bytes"),
        ("spi " + "0 " * 60_000, "100,000 characters"),
        ("spi " + "[" * 5000, "nest 8 deep"),
        ("for n in 0..300; spi n; end", "256 (0x100) does not fit"),
        ("for n in 0..3; end; spi n", "not a number or a loop variable"),
        ("wait 10", "not a length of time"),
        ("pin A=2", "0 or 1"),
        ("pin \x1b[2J=1", "write it like"),
        ("pulse A 1kHz 101%", "0% to 100%"),
        ("repeat 3", "not closed"),
        ("end", "closes a"),
        ("repeat 99999999", "10,000,000 times"),
        ("repeat 2;" * 9, "nest 8 deep"),
        ("repeat 9999;" * 8 + "w0@1" + ";end" * 8, "10,000,000 statements"),
        ("for n in 0..999999; spi n:24; end", "300,000 statements"),
        ("spi [for a in 0..9999: [for b in 0..9999: 0*0]]", "3,000,000 values"),
        ("repeat 999999; w0@1; wait 1s; end", "100,000,000,000 samples"),
        ("pulse A 100MHz 50%; wait 20s", "1,000,000,000 clocks"),
        ("pin " + " ".join(f"P{n}=0" for n in range(65)), "64 channels"),
    ],
    ids=lambda value: ascii(value[:30]),
)
def test_mistakes_name_their_line(text, message):
    with pytest.raises(LedscopeError, match=r"^a\.bus, line 3: ") as caught:
        draw(f"# title\n\n{text}\n", "a.bus")
    assert message in str(caught.value)
    assert str(caught.value).isprintable()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "draws nothing"),
        ("channels SCL=SDA; w0@1", "two channels named"),
        ("w0@1 until=0:1; w0@1 from=0:1", "ends before it begins"),
    ],
)
def test_mistakes_of_the_whole_script(text, message):
    with pytest.raises(LedscopeError, match=message):
        draw(text)


HEADS = "w1@1|w@n|r2@3|spi|vsb|shift|bus spi|bus i2c|pin|stuck|wait|pulse CS 1MHz|channels|for"
WORDS = (
    "0|0xff|n|n=|(n-1)|(|)|[|]|]*2|[for m in 0..1:|=|r1|w0|random|1:3|0*0|5%|(n)%|1us|(n)us|CS=0|"
    "SCL=1|CS=no|MISO=1|cut=0|cut=1:8|nack=0|stop=no|from=0|until=0:5|bits=0|stages=3|gap=0|lead=0|"
    "lag=0|hold=0|mode=3|strobe=none|glitch=cs:1ms@0|glitch=scl:0@1|chatter=cs:9us|chatter=do:1us|"
    "delay=1ms|stretch=1us@0|tbuf=0"
)
LINES = st.tuples(
    st.sampled_from(HEADS.split("|")), st.lists(st.sampled_from(WORDS.split("|")), max_size=3)
).map(lambda line: " ".join([line[0], *line[1]]))


@settings(max_examples=300)
@given(st.lists(LINES, min_size=1, max_size=8))
def test_any_script_is_refused_at_once_or_drawn_in_order(lines):
    kept = ["pin A=0"]
    for line in lines:
        try:
            waveform = draw("\n".join(["for n in 0..1", *kept, line, "end"]))
        except LedscopeError:
            continue
        kept.append(line)
        block = whole(waveform)
        assert block.times[0] == 0
        assert (np.diff(block.times, append=block.end) > 0).all()
        assert np.diff(block.levels).all()


def test_the_manuals_examples_are_drawn():
    manual = (ROOT / "docs" / "bus-script.md").read_text("utf-8")
    blocks = re.findall(r"```(\w*)\n(.*?)```", manual, re.DOTALL)
    examples = [text for language, text in blocks if not language]
    assert examples
    for example in examples:
        assert len(whole(draw(example)).times) > 100
