"""One capture gives the same edges, whichever format it is in and whoever wrote it."""

import subprocess
from fractions import Fraction
from functools import partial

import numpy as np
import pytest

import ledscope
from ledscope.capture.base import Clock
from tests.capture.writers import (
    WRITERS,
    changes,
    noise,
    opened,
    plain_vcd,
    rows,
    sal,
    saleae2_csv,
    saved,
)
from tests.support import SAMPLES as SAMPLE_FOLDER
from tests.support import needs_tool

NAMES = ["SCL", "SDA", "SDB"]
SAMPLES = noise()
EDGES = changes(SAMPLES)


def run(*command):
    subprocess.run(command, check=True, capture_output=True)


@pytest.mark.parametrize("rate", [2_000_000, 16_000_000, 24_000_000, 400_000_000])
@pytest.mark.parametrize("format", WRITERS)
def test_every_format(tmp_path, format, rate):
    waveform = opened(WRITERS[format](tmp_path / "capture", SAMPLES, NAMES, rate))
    assert waveform.clock == Clock(Fraction(1, rate))
    assert rows(waveform) == rows(waveform) == EDGES
    assert waveform.warnings == []
    if not format.startswith("logic2_bin"):
        assert waveform.channels == list(enumerate(NAMES))


@needs_tool("sigrok-cli")
@pytest.mark.parametrize("rate", [200_000, 3_000_000, 16_000_000, 24_000_000])
@pytest.mark.parametrize(
    "output",
    ["srzip", "binary", "vcd", "csv", "csv:time=true", "csv:time=true:label=channel:dedup=true"],
)
def test_written_by_sigrok(tmp_path, output, rate):
    source, session, path = saved(tmp_path, SAMPLES.tobytes()), tmp_path / "a.sr", tmp_path / "out"
    run("sigrok-cli", "-I", f"binary:numchannels=3:samplerate={rate}", "-i", source, "-o", session)
    run("sigrok-cli", "-i", session, "-O", output, "-o", path)
    waveform = opened(path, rate=Fraction(rate) if output == "binary" else None)
    assert waveform.clock == Clock(Fraction(1, rate))
    assert rows(waveform) == EDGES
    assert waveform.warnings == []


@needs_tool("iverilog")
@pytest.mark.parametrize("format", ["vcd", "fst"])
def test_written_by_icarus(tmp_path, format):
    """SDA is open-drain with no pull-up, and every wire has an alias in the chip."""
    path = tmp_path / f"dump.{format}"
    steps = "".join(
        f"#({500 * tick} - $time) {{sdb, released, scl}} = {level};\n" for tick, level in EDGES
    )
    bench = f"""`timescale 1ns/1ns
    module chip(input scl, input sda, input sdb); endmodule
    module tb; reg scl, released, sdb; wire sda = released ? 1'bz : 1'b0; chip dut(scl, sda, sdb);
    initial begin $dumpfile("{path.as_posix()}"); $dumpvars; {steps} end endmodule"""
    run("iverilog", "-o", tmp_path / "bench", saved(tmp_path, bench, "bench.v"))
    run("vvp", tmp_path / "bench", f"-{format}")
    waveform = opened(path)
    assert waveform.clock == Clock(Fraction(1, 10**9))
    assert waveform.warnings == []
    bit = {channel.name: channel.bit for channel in waveform.channels}
    order = [bit["scl"], bit["sda"], bit["sdb"]]
    found = [
        (tick / 500, sum((level >> place & 1) << index for index, place in enumerate(order)))
        for tick, level in rows(waveform)
    ]
    assert found == EDGES


def events(path, **options):
    return [(event.time, event.text) for event in ledscope.analyse(path, **options).events]


@pytest.mark.parametrize("stem", ["is31fl3205-faulty", "is32fl3726a-faulty"])
def test_same_events(tmp_path, stem):
    session = SAMPLE_FOLDER / f"{stem}.sr"
    waveform, expected = opened(session), events(session)
    ticks, levels = zip(*rows(waveform), strict=True)
    end = max(block.end for block in waveform.blocks())
    samples = np.repeat(np.array(levels, np.uint8), np.diff([*ticks, end]))
    names, rate = [channel.name for channel in waveform.channels], int(1 / waveform.clock.tick)
    assert len(expected) > 5
    for format in WRITERS.keys() - {"waveforms_csv"}:  # a row a sample is too slow to write here
        pins = {}
        if format.startswith("logic2_bin"):  # it has no names, and a side pin needs one
            analysis = ledscope.analyse(session)
            pins = {role: bit for bit in range(len(names)) for role in analysis.roles(bit)}
        path = WRITERS[format](tmp_path / format, samples, names, rate)
        assert events(path, pins=pins) == expected, format


@needs_tool("sigrok-cli")
def test_sigroks_annotations_give_the_same_events(tmp_path):
    session = SAMPLE_FOLDER / "is32fl3265a-faulty.sr"
    decode = ["-P", "i2c:scl=SCL:sda=SDA", "--protocol-decoder-samplenum"]
    said = subprocess.run(["sigrok-cli", "-i", session, *decode], capture_output=True, check=True)
    found = events(saved(tmp_path, said.stdout), rate=float(1 / opened(session).clock.tick))
    analysis = ledscope.analyse(session)
    on_the_bus = [event for event in analysis.events if hasattr(event.item, "address")]
    assert len(found) > 5
    assert found == [(event.time, event.text) for event in on_the_bus]


@pytest.mark.parametrize(
    "write", [partial(sal, step=90_000), WRITERS["dsl2"], saleae2_csv, plain_vcd]
)
def test_larger_than_a_block(tmp_path, write):
    samples = noise(channels=2, changes=3000)[:140_000].copy()
    samples[::2] ^= 1
    path = write(tmp_path / "capture", samples, NAMES[:2], 24_000_000)
    assert rows(opened(path)) == changes(samples)
