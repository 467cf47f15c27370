"""Saleae, DSView and raw files, and telling one format from another."""

import gzip
import struct
import subprocess
import sys
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest

from ledscope.capture.base import SavedBus
from ledscope.capture.formats import UnknownFormat
from ledscope.capture.waveforms.settings import stated_rate
from tests.capture import writers
from tests.capture.writers import changes, noise, opened, refusal, rows, saved, zipped
from tests.support import SAMPLES

NAMES = ["A", "B", "C"]
MHZ = 1_000_000


def test_run_codes_are_as_in_real_files():
    assert (writers.run_code(20).hex(), writers.run_code(823).hex()) == ("13", "4636")


def test_sal_trim_and_trigger(tmp_path):
    samples = noise()
    timing = {"digitalTriggerTime": 0.007, "timeManager": {"t0": {"type": "trigger"}}}
    path = writers.sal(tmp_path / "a", samples, NAMES, MHZ, trim=(6001, 12_000), **timing)
    assert rows(opened(path)) == [(tick - 999, v) for tick, v in changes(samples[6001:12_001])]


def test_sal_analysers(tmp_path):
    def analyser(kind, settings):
        listed = [{"title": key, "setting": {"value": value}} for key, value in settings.items()]
        return {"type": kind, "settings": listed}

    spi = {"Clock": 0, "MOSI": 1, "MISO": None, "Enable": 2, "Clock Phase": 1, "Enable Line": 1}
    analysers = [
        analyser("I2C", {"SDA": 0, "SCL": 2}),
        analyser("I2C", {"SDA": 0, "SCL": 9}),
        analyser("Async Serial", {"Input Channel": 0}),
        analyser("SPI", spi),
    ]
    path = writers.sal(tmp_path / "a", noise(), NAMES, MHZ, analyzers=analysers)
    assert opened(path).saved_buses == [
        SavedBus("i2c", {"sda": 0, "scl": 2}),
        SavedBus("spi", {"clk": 0, "mosi": 1, "cs": 2}, falling=True, select_high=True),
    ]


def test_sal_faults(tmp_path):
    assert "version 4" in refusal(writers.sal(tmp_path / "a", noise(), NAMES, MHZ, version=4))
    member = writers.sal_member(noise(1), MHZ, 2)
    for broken in (member[:-9], member[:-1] + bytes([member[-1] ^ 1])):
        path = zipped(tmp_path / "b", {"meta.json": "{}", "digital-0.bin": broken})
        assert "corrupt" in refusal(path)
    assert "analogue" in refusal(zipped(tmp_path / "c", {"meta.json": "{}", "analog-0.bin": ""}))
    assert "limit" in refusal(zipped(tmp_path / "d", {"meta.json": " " * (5 << 20)}))


def test_dsl_decoders(tmp_path):
    decoders = [
        {"id": "0:i2c", "channel": [{"sda": 0}, {"scl": 1}]},
        {"id": "1:spi", "channel": [{"clk": 2}, {"mosi": 0}], "options": {"cpol": 1, "cpha": 0}},
    ]
    path = writers.dsl(tmp_path / "a", noise(), NAMES, MHZ, decoders=decoders)
    assert opened(path).saved_buses == [
        SavedBus("i2c", {"sda": 0, "scl": 1}),
        SavedBus("spi", {"clk": 2, "mosi": 0}, falling=True),
    ]


@pytest.mark.parametrize(
    ("text", "hertz"),
    [("1.50000 MHz", 1_050_000), ("12.500000 MHz", 12.5e6), ("12.5 MHz", 12.5e6), ("20 KHz", 2e4)],
)
def test_dsview_rates(text, hertz):
    assert stated_rate(text) == hertz


def test_memory_is_bounded_when_an_archive_inflates(tmp_path):
    header = "samplerate = 1 MHz\nprobe3 = CLK\n"
    busy = {"header": header, "L-3/0": bytes(60 << 20), "L-3/1": b"\x55" * (1 << 19)}
    waveform = opened(zipped(tmp_path / "a", busy))
    tracemalloc.start()
    count = sum(len(block.times) for block in waveform.blocks())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (waveform.channels, count) == ([(3, "CLK")], 1 + (8 << 19))
    assert peak < 16 << 20


def test_logic2_export_cut_short(tmp_path):
    samples = noise()
    folder = writers.logic2(tmp_path / "export", samples, NAMES, MHZ)
    cut = folder / "digital_1.bin"
    cut.write_bytes(cut.read_bytes()[: 44 + 8 * 50 + 3])
    waveform = opened(folder / "digital_0.bin")
    last = changes(samples >> 1 & 1)[50][0]
    assert rows(waveform) == changes(samples[: last + 1])
    assert "cut short" in waveform.warnings[0]


def test_raw(tmp_path):
    path = saved(tmp_path, np.array([0xFEFF, 0xFEFF, 0x0100, 7], "<u2").tobytes() + b"\1")
    waveform = opened(path, rate=Fraction(MHZ), sample_bytes=2)
    assert rows(waveform) == [(0, 0xFEFF), (2, 0x0100), (3, 7)]
    assert (waveform.channels[15], len(waveform.warnings)) == ((15, "D15"), 1)
    assert "--rate" in refusal(path)


@pytest.mark.parametrize("base", [0x00, 0x08, 0x30, 0x3C, 0x7C, 0xFC])
def test_raw_samples_that_happen_to_be_printable(tmp_path, base):
    samples = noise(channels=2) | base
    assert rows(opened(saved(tmp_path, samples.tobytes()), rate=Fraction(MHZ))) == changes(samples)


@pytest.mark.parametrize(
    ("content", "cure"),
    [
        (b"\x7f\x01\x0a\x0aData save2\x01\x00", "export the raw data"),
        (b'<?xml version="1.0"?>\n<settings>\n</settings>\nkvdat\0\0\0', "KingstVIS"),
        (gzip.compress(b"$date", mtime=0), "unpack"),
        (b"<SALEAE>" + struct.pack("<ii", 0, 1) + bytes(40), "analogue"),
        (b"<SALEAE>" + struct.pack("<ii", 1, 100) + bytes(40), "open the .sal"),
        (b"", "empty"),
    ],
)
def test_refused_with_a_way_out(tmp_path, content, cure):
    assert cure in refusal(saved(tmp_path, content), rate=Fraction(MHZ))


@pytest.mark.parametrize(
    "script",
    [
        *(path.read_text() for path in sorted(SAMPLES.glob("*.bus"))[:3]),
        "# i2cset -y 1 0x3c 0 1\n# $timescale 1ns\n# Time [s],Packet ID,MOSI\nw2@0x3c 0 1\n",
        "# tracer: nop\nw2@0x3c 0 1  # i2c_write: i2c-1, like i2ctransfer -y 1\nwait 1ms\n",
        "w9@0x3c 1 \\\n 0 1 0 1 \\\n 1 0 1 0\n",
        "Dear reader,\n\n1,000 thanks\n",
    ],
    ids=range(7),
)
def test_scripts_and_prose_are_not_claimed(tmp_path, script):
    with pytest.raises(UnknownFormat):
        opened(saved(tmp_path, script), rate=Fraction(MHZ))


def test_fst_without_pywellen_says_what_to_do(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pywellen", None)
    assert "fst2vcd" in refusal(saved(tmp_path, bytes(7) + b"\x01\x49" + bytes(400)))


def test_opening_a_session_imports_no_other_reader():
    code = (
        "import sys, pathlib; from ledscope.capture import base, formats;"
        "formats.open_capture(base.Request(pathlib.Path(sys.argv[1]))); print(*sys.modules)"
    )
    command = [sys.executable, "-c", code, next(SAMPLES.glob("*.sr"))]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "ledscope.capture.sigrok" in loaded
    assert not any(
        name in loaded for name in (".analogue.digitise", "pywellen", ".waveforms", ".logs")
    )
