"""Files that other people's tools saved. Expected values come from a separate decoder."""

from fractions import Fraction
from itertools import pairwise

import pytest

from ledscope.capture.base import SavedBus
from tests.capture.writers import opened, refusal, rows
from tests.support import OUTSIDE, needs_outside

pytestmark = needs_outside
FILES = OUTSIDE / "formats"


def edges(waveform, bit):
    found = rows(waveform)
    return [b[0] for a, b in pairwise(found) if (a[1] ^ b[1]) >> bit & 1]


def frames(waveform, clock, data, select):
    """Bytes clocked on rising edges, split at each rising edge of `select`."""
    bit = {channel.name: channel.bit for channel in waveform.channels}
    found, text, last = [], "", None
    for _, level in rows(waveform):
        rose = level & ~(level if last is None else last)
        if rose >> bit[clock] & 1 and not level >> bit[select] & 1:
            text += str(level >> bit[data] & 1)
        if rose >> bit[select] & 1:
            found.append(bytes(int(text[n : n + 8], 2) for n in range(0, len(text) - 7, 8)))
            text = ""
        last = level
    return [frame.hex() for frame in found if frame]


def test_trimmed_sal():
    waveform = opened(FILES / "saleae-sal/small_spi_capture.sal")
    found = frames(waveform, "Channel 3", "Channel 4", "Channel 5")
    # Logic exports three. It skips the one that was selected just before the trim begins.
    assert [(len(frame) // 2, frame[:16]) for frame in found] == [(43, "48656c6c6f205361")] * 4
    assert waveform.clock.tick == Fraction(1, 500_000_000)
    selects = [tick * waveform.clock.tick for tick in edges(waveform, 5)[1::2]]
    assert selects == [Fraction(time) for time in ("7.9902142", "7.990335676", "7.990457146")]


def test_sal_with_a_saved_analyser():
    waveform = opened(FILES / "saleae-sal/nrf24_spi.sal")
    pins = {"cs": 1, "mosi": 2, "miso": 3, "clk": 4}
    assert waveform.saved_buses == [SavedBus("spi", pins, falling=False)]
    found = frames(waveform, "Channel 4", "Channel 2", "Channel 1")
    assert (len(found), found[:5]) == (54, ["ff", "245a", "2607", "1dff", "5073"])


@pytest.mark.parametrize(
    "export", ["saleae2-bin", "saleae2-bin/digital_1.bin", "saleae2-csv/cap1_digital.csv"]
)
def test_saleae_exports_match_their_sal(export):
    native, exported = opened(FILES / "saleae-sal/cap1.sal"), opened(FILES / export)
    assert [len(edges(native, bit)) for bit in (0, 1)] == [925, 927]
    assert rows(exported) == rows(native)[:-1]
    assert exported.clock == native.clock


def test_iso_times():
    waveform = opened(FILES / "saleae2-csv/hc595_iso_time.csv")
    assert [channel.name for channel in waveform.channels] == ["SER", "CLK", "RCK"]
    assert len(edges(waveform, 2)) == 20
    assert waveform.clock.tick == Fraction(1, 16_000_000)


def test_logic1_csv():
    waveform = opened(FILES / "saleae1-csv/lcd_spi.csv")
    found = frames(waveform, "SCK", "MOSI", "CE")
    assert (len(found), found[:6]) == (1270, ["21", "c8", "06", "13", "20", "0c"])
    assert waveform.clock.tick == Fraction(20, 10**9)


def test_data_table():
    (bus,) = opened(FILES / "saleae2-table/arduino-i2c.csv").buses
    addressed = [message for message in bus.messages if message.address is not None]
    assert len(addressed) == 514
    assert {message.address for message in addressed} == {0x08, 0x2A, 0x39, 0x3F, 0x42}
    assert [message.data.hex() for message in addressed[:3]] == ["4f00", "500f", "4c05"]


@pytest.mark.parametrize("name", ["spi_ascii.csv", "spi_three_analysers.csv"])
def test_ascii_radix_is_refused(name):
    message = refusal(FILES / "saleae2-table" / name)
    assert "ASCII" in message and "hexadecimal" in message


def test_sigrok_exports_agree():
    vcd, table, notes = (
        opened(FILES / f"sigrok-export/pca9571{end}")
        for end in (".vcd", "_default.csv", "_cli_annotations.txt")
    )
    assert rows(vcd) == rows(table)
    assert vcd.clock.tick == table.clock.tick == Fraction(1, 2_000_000)
    assert vcd.channels == table.channels == [(0, "SDA"), (1, "SCL")]
    messages = notes.buses[0].messages
    assert [(each.address, each.data.hex()) for each in messages[:3]] == [
        (0x25, byte) for byte in ("d0", "d1", "d2")
    ]
    assert {each.start for each in messages} < set(edges(vcd, 0))


def test_a_users_sigrok_vcd():
    waveform = opened(FILES / "sigrok-export/jtag_libsigrok052.vcd")
    assert (len(waveform.channels), waveform.clock.tick) == (7, Fraction(1, 8_000_000))


def test_sda_declared_as_a_vector():
    waveform = opened(FILES / "sim-vcd/xcelium_i2c.vcd")
    bit = {channel.name: channel.bit for channel in waveform.channels}["sda"]
    assert rows(waveform)[0][1] >> bit & 1
    assert edges(waveform, bit)[:2] == [150_000, 290_000]


def test_fst():
    waveform = opened(FILES / "sim-fst/aldec_spi.fst")
    assert frames(waveform, "PIN_10", "PIN_12", "PIN_11")[:7] == ["80cc"] + ["0000"] * 6


@pytest.mark.parametrize(
    ("name", "places"),
    [("sim-vcd/icarus.vcd", 12), ("sim-vcd/verilator.vcd", 9), ("sim-fst/verilator_basic.fst", 12)],
)
def test_simulations_without_a_bus(name, places):
    waveform = opened(FILES / name)
    assert waveform.clock.tick == Fraction(1, 10**places)
    assert len({channel.name for channel in waveform.channels}) == len(waveform.channels) <= 64
    assert len(rows(waveform)) > 5


@pytest.mark.parametrize(
    ("name", "channels", "tick", "first"),
    [
        ("rigol.csv", ["CH1", "CH2", "CH3", "CH4"], Fraction(5, 10**10), -600),
        ("keysight.csv", ["1", "2"], Fraction(1, 10**9), -1000),
    ],
)
def test_oscilloscopes(name, channels, tick, first):
    waveform = opened(FILES / "scope-csv" / name)
    assert [channel.name for channel in waveform.channels] == channels
    assert (waveform.clock.tick, rows(waveform)[0][0]) == (tick, first)


def test_an_analogue_sda_follows_its_logic_twin():
    path = FILES / "sigrok-export/sainsmart_dds120_powerup_sda_analog.sr"
    assert not opened(path).traces
    waveform = opened(path, named=("SDA analog",))
    logic, analogue = edges(waveform, 1), edges(waveform, 8)
    assert len(logic) == len(analogue)
    assert max(abs(a - b) for a, b in zip(logic[1:], analogue[1:], strict=True)) < 16


def test_dsview_spi():
    (bus,) = opened(FILES / "dsview-export/dsview_spi_esc.csv").buses
    mosi, miso = (
        b"".join(getattr(each, line) for each in bus.messages) for line in ("mosi", "miso")
    )
    assert (len(mosi), mosi[:4].hex(), miso[:4].hex()) == (156, "03ff0009", "0000c811")


@pytest.mark.parametrize(
    ("name", "count", "first"),
    [
        ("saleae-export/nrf24_spi_export.txt", 5006, "0700"),
        ("saleae2-table/rangefinder_table.csv", 362, "c000"),
        ("pulseview-export/bslamp_remote_on.txt", 1, "02035e00640000"),
    ],
)
def test_logs(name, count, first):
    (bus,) = opened(FILES / name).buses
    data = bus.messages[0].data if bus.kind == "i2c" else bus.messages[0].mosi
    assert (len(bus.messages), data.hex()) == (count, first)
