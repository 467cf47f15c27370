import pytest

from tests.support import needs_tool
from tests.synth.reading import Trace, decoded, shortest

SPI = "spi:clk=SCK:mosi=MOSI:cs=CS"


@needs_tool("sigrok-cli")
@pytest.mark.parametrize("mode", range(4))
def test_sigrok_reads_each_spi_mode(tmp_path, mode):
    script = f"bus spi mode={mode}; spi 0xa5 0x1234:16le = 0x81 0x7e; spi 0x0e"
    decoder = f"{SPI}:miso=MISO:cpol={mode // 2}:cpha={mode % 2}"
    assert decoded(tmp_path, script, decoder, "spi=mosi-transfer") == ["A5 34 12", "0E"]
    assert decoded(tmp_path, script, decoder, "spi=miso-transfer") == ["81 7E 00", "00"]


@needs_tool("sigrok-cli")
def test_chip_selects_share_a_clock(tmp_path):
    script = "bus spi other cs=CS2 mode=3; spi 1; other 2 3; spi 4"
    assert decoded(tmp_path, script, SPI, "spi=mosi-transfer") == ["01", "04"]
    assert decoded(tmp_path, script, SPI + "2:cpol=1:cpha=1", "spi=mosi-transfer") == ["02 03"]


@needs_tool("sigrok-cli")
def test_sigrok_reads_vsb_as_spi(tmp_path):
    decoder = "spi:clk=SCLK:mosi=DI:cs=LAT"
    assert decoded(tmp_path, "vsb 0x60 1; vsb 2", decoder, "spi=mosi-transfer") == ["60 01", "02"]


@pytest.mark.parametrize(
    ("data", "bits"),
    [
        ("0xa5 bits=-1", "1010010"),
        ("0xa5 bits=+2", "1010010100"),
        ("0xa5 bits=3", "101"),
        ("0b101:3*2 1:1", "1011011"),
        ("[1:1 [0:1]*2]*2", "100100"),
        ("[for n in 3..1: n:2]*2", "111001111001"),
        ("[for n in 0..2: 1:1*n 0:1]", "010110"),
        ("[for a in 0..1: [for b in 0..1: (2*a + b):2]]", "00011011"),
        ("(1 + 2*3):4 (7 / 2):4 (-1 % 5):4 (1 << 2 | 1):4", "0111001101000101"),
        ("(2 < 3):1 (min(4, 2)):2 (max(1, abs(-3))):2", "11011"),
        ("(peak(8, 8, 2)) (peak(-1, 8, 2)) (peak(2, 8, 2))", "111111110111111100000000"),
        ("0xa5 hold=0", "01001011"),
        ("", ""),
    ],
)
def test_bits_on_the_wire(data, bits):
    assert Trace(f"spi {data}").sampled("MOSI", "SCK") == bits


@pytest.mark.parametrize(
    ("options", "while_clocking", "pulses"),
    [("", "0", 1), ("strobe=high", "1", 1), ("strobe=none", "0", 0)],
)
def test_latch_styles(options, while_clocking, pulses):
    trace = Trace(f"pin LATCH=0; shift 0xa5 {options}")
    assert trace.sampled("LATCH", "CLOCK") == while_clocking * 8
    assert len(trace.edges("LATCH", 1)) == len(trace.edges("LATCH", 0)) == pulses
    assert all(time > trace.edges("CLOCK")[-1] for time in trace.edges("LATCH", 0))


def test_serial_out_follows_the_truth_table():
    """After the edge that takes in bit n, SERIAL-OUT holds bit n - 15."""
    trace = Trace("bus shift stages=16; shift random*2; shift random:5; shift random*4")
    sent = trace.sampled("SIN", "CLOCK")
    after = "".join(str(trace.level("SOUT", time + 40)) for time in trace.edges("CLOCK", 1))
    assert "1" in sent
    assert after == "0" * 15 + sent[:-15]
    assert trace.sampled("SOUT", "CLOCK") == "0" * 16 + sent[:-16]


def test_serial_out_can_be_given():
    assert Trace("shift 0 = 0xc5").sampled("SOUT", "CLOCK") == "11000101"


def timings(kind, options):
    trace = Trace(f"bus {kind} clk=C mosi=D cs=S {options}; {kind} 0x5a; {kind} 0xa5")
    rises, falls, data = trace.edges("C", 1), trace.edges("C", 0), trace.edges("D")
    up, down = trace.edges("S", 1), trace.edges("S", 0)
    return {
        "thigh": shortest(rises, falls),
        "tlow": shortest(falls, rises),
        "setup": shortest(data, rises),
        "hold": shortest(rises, data),
        "lead": shortest(down, rises),
        "lag": shortest(falls, up),
        "gap" if kind == "spi" else "width": shortest(up, down),
    }


@pytest.mark.parametrize("kind", ["spi", "vsb", "shift"])
@pytest.mark.parametrize("speed", ["", "speed=25MHz"])
def test_default_timing_meets_the_datasheets(kind, speed):
    measured = timings(kind, speed)
    for name, limit in zip(measured, [20, 20, 8, 8, 33, 10, 60], strict=True):
        assert measured[name] >= limit, name


@pytest.mark.parametrize("kind", ["spi", "vsb", "shift"])
def test_each_time_can_be_set(kind):
    for name in timings(kind, ""):
        assert timings(kind, f"{name}=7ns")[name] == 7, name
