import re

import pytest

from tests.support import OUTSIDE, needs_outside, needs_tool
from tests.synth.reading import Trace, i2c, shortest

TWO_LINES = "w1@0x40 0x55 r1 = 0xaa; w1@0x40 0x33"


@needs_tool("sigrok-cli")
@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("w2@0x3c 0x00 0x01", "S W3C A 00 A 01 A P"),
        ("w0@0x3c", "S W3C A P"),
        ("w1@0x40 0 r2 = 0x24 7", "S W40 A 00 A Sr R40 A 24 A 07 N P"),
        ("r1@0x40 w1@0x41 5", "S R40 A FF N Sr W41 A 05 A P"),
        (
            "w3@1 0xfe+ w2 0- w2 7=",
            "S W01 A FE A FF A 00 A Sr W01 A 00 A FF A Sr W01 A 07 A 07 A P",
        ),
        ("w3@1 0p", "S W01 A 00 A 50 A B0 A P"),  # the example in i2ctransfer's manual
        ("for a in 2..1; w@a (a * 16); end", "S W02 A 20 A P S W01 A 10 A P"),
        ("w2@0x78 1 2 nack=address", "S W78 N P"),
        ("w3@0x3c 1 2 3 nack=2", "S W3C A 01 A 02 N P"),
        ("w2@0x3c 1 2 nack=0,1 abort=no", "S W3C N 01 N 02 A P"),
        ("w1@0x3c 1 r1 nack=2", "S W3C A 01 A Sr R3C N P"),
        ("w2@0x3c 1 2 cut=2:3; w0@1", "S W3C A 01 A P S W01 A P"),
        ("w2@0x3c 1 2 cut=2:3 stop=no; w0@1", "S W3C A 01 A Sr W01 A P"),
        ("w1@0x3c 1 stop=no; w0@1", "S W3C A 01 A Sr W01 A P"),
        ("w1@0x3c 1 r1 = 2 stretch=30us@1,9us@2,9us@3:8", "S W3C A 01 A Sr R3C A 02 N P"),
        ("rate 1MHz; w1@0x3c 0x5a", "S W3C A 5A A P"),
        ("w1@0x3c 0x80 glitch=scl:20ns@1:1", "S W3C A 80 A P"),
        ("w1@0x3c 0xc0 glitch=scl:20ns@1:1", "S W3C A E0 A P"),  # bit 1 is clocked twice
        ("w2@0x3c 1 2 until=2:3", "S W3C A 01 A"),
        ("w2@0x3c 0 0 from=2:3; w0@1", "S W01 A P"),
    ],
)
def test_sigrok_reads_what_the_script_says(tmp_path, script, expected):
    assert i2c(tmp_path, script) == expected


@needs_tool("sigrok-cli")
def test_two_buses_with_renamed_channels(tmp_path):
    script = "channels D0=SDA2 D1=SCL2; bus i2c rear scl=SCL2 sda=SDA2; w0@1; rear w0@2"
    assert i2c(tmp_path, script, "i2c:scl=SCL:sda=SDA") == "S W01 A P"
    assert i2c(tmp_path, script, "i2c:scl=D1:sda=D0") == "S W02 A P"


@needs_tool("sigrok-cli")
@needs_outside
def test_traces_of_real_drivers_are_scripts(tmp_path):
    texts = [path.read_text("utf-8") for path in sorted((OUTSIDE / "drivers").glob("*.txt"))]
    traces = [text for text in texts if re.search(r"^w\d+@", text, re.MULTILINE)]
    assert traces
    for text in traces:
        written = re.findall(r" 0x(\w\w)", re.sub("#.*", "", text))
        assert re.findall(r" (\w\w) [AN]", i2c(tmp_path, text)) == [
            byte.upper() for byte in written
        ]


def timings(script):
    trace = Trace(script)
    rises, falls = trace.edges("SCL", 1), trace.edges("SCL", 0)
    starts = [time for time in trace.edges("SDA", 0) if trace.level("SCL", time)]
    stops = [time for time in trace.edges("SDA", 1) if trace.level("SCL", time)]
    data = [time for time in trace.edges("SDA") if not trace.level("SCL", time)]
    return {
        "period": shortest(rises, rises, strictly=True),
        "tlow": shortest(falls, rises),
        "thigh": shortest(rises, falls),
        "tsu_dat": shortest(data, rises),
        "thd_dat": shortest(falls, data),
        "thd_sta": shortest(starts, falls),
        "tsu_sta": shortest(rises, starts),
        "tsu_sto": shortest(rises, stops),
        "tbuf": shortest(stops, starts),
    }


@pytest.mark.parametrize(
    ("speed", "least"),
    [
        ("", [2500, 1300, 700, 100, 0, 600, 600, 600, 1300]),
        ("speed=1MHz", [1000, 500, 260, 50, 0, 260, 260, 260, 500]),
        ("speed=100kHz", [10000, 4700, 4000, 250, 0, 4000, 4700, 4000, 4700]),
    ],
)
def test_default_timing_meets_the_datasheets(speed, least):
    measured = timings(f"bus i2c {speed}; {TWO_LINES}")
    assert measured["period"] == least[0]
    assert measured["thd_dat"] <= 900
    for name, limit in zip(measured, least, strict=True):
        assert measured[name] >= limit, name


@pytest.mark.parametrize(
    "name", ["tlow", "thigh", "tsu_dat", "thd_dat", "thd_sta", "tsu_sta", "tsu_sto", "tbuf"]
)
def test_each_time_can_be_set(name):
    measured = timings(f"bus i2c {name}=77ns; {TWO_LINES}")
    assert measured[name] == 77
    assert measured["period"] == 2500


def test_stretching_lengthens_one_low_time():
    trace = Trace("w1@1 0 stretch=50us@1")
    lows = [b - a for a, b in zip(trace.edges("SCL", 0), trace.edges("SCL", 1), strict=True)]
    assert lows == [1500] * 9 + [51500] + [1500] * 9


def test_a_data_glitch_falls_while_the_clock_is_high():
    trace = Trace("w1@1 0 glitch=sda:20ns@1:3")
    start, end = sorted(set(trace.edges("SDA")) - set(Trace("w1@1 0").edges("SDA")))
    assert (start, end) == (trace.edges("SCL", 1)[12] + 490, start + 20)


def test_chatter_triples_each_edge():
    clean = Trace("w1@1 0x5a")
    noisy = Trace("w1@1 0x5a chatter=scl:10ns,sda:4ns")
    for line, step in ("SCL", 10), ("SDA", 4):
        assert noisy.edges(line) == [t + n * step for t in clean.edges(line) for n in range(3)]


def test_a_stuck_line_ignores_messages_until_it_is_freed():
    trace = Trace("stuck SDA=0; w1@1 0xff; wait 1ms; stuck SDA=no; w0@1")
    assert trace.level("SDA", 0) == 0
    assert trace.edges("SDA")[0] > 1_000_000
    assert trace.sampled("SDA", "SCL") == "0" * 19 + "0000001000"
