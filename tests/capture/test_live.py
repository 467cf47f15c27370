"""Standard input, and recording from sigrok's demo driver."""

import io
import os
import signal
import subprocess
import sys
import time
from fractions import Fraction
from pathlib import Path

import pytest

from ledscope.capture.base import Request
from ledscope.capture.record import record
from ledscope.capture.stream import read_stream
from ledscope.errors import LedscopeError
from tests.capture.writers import opened, rows
from tests.support import needs_tool

REQUEST = Request(Path("-"), rate=Fraction(1000))
DEMO = "demo:analog_channels=0"
posix = pytest.mark.skipif(os.name != "posix", reason="sends signals")


def test_blocks_come_as_bytes_arrive():
    source, sink = os.pipe()
    with open(source, "rb") as file:
        waveform = read_stream(file, REQUEST)
        blocks = waveform.blocks()
        os.write(sink, b"\3\3\1")
        assert next(blocks).times.tolist() == [0, 2]
        os.write(sink, b"\1\0")
        assert next(blocks).times.tolist() == [4]
        os.close(sink)
        assert (list(blocks), waveform.warnings, waveform.once) == ([], [], True)


@pytest.mark.parametrize("while_reading", [True, False])
def test_ctrl_c_ends_the_stream(while_reading):
    class Endless(io.RawIOBase):
        reads = 0

        def read(self, size):
            self.reads += 1
            if while_reading and self.reads == 3:
                signal.raise_signal(signal.SIGINT)
            return b"\0\1"

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        waveform, ends = read_stream(Endless(), REQUEST), []
        for block in waveform.blocks():
            if not while_reading and block.end == 4:
                signal.raise_signal(signal.SIGINT)
            ends.append(block.end)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert ends == [2, 4]
    assert "Ctrl-C" in waveform.warnings[0]


@pytest.mark.parametrize(("sent", "said"), [(b"", "no samples"), (b"$date today", "file's name")])
def test_not_samples(sent, said):
    with pytest.raises(LedscopeError, match=said):
        rows(read_stream(io.BytesIO(sent), REQUEST))


@needs_tool("sigrok-cli")
def test_record(tmp_path):
    path = tmp_path / "-a b;c.sr"
    assert record(path, DEMO, Fraction(100_000), Fraction(1, 10), "D0=SCL,D2") == []
    waveform = opened(path)
    assert (waveform.channels, waveform.clock.tick) == ([(0, "SCL"), (2, "D2")], Fraction(1, 10**5))
    assert max(block.end for block in waveform.blocks()) == 10_000
    assert list(tmp_path.iterdir()) == [path]


@needs_tool("sigrok-cli")
@pytest.mark.parametrize(
    ("driver", "channels", "config", "said"),
    [
        ("no-such-driver", None, [], "list-supported"),
        (DEMO, "D99", [], "unknown channel"),
        (DEMO, None, ["colour=blue"], "colour"),
    ],
)
def test_a_failed_recording_keeps_the_old_file(tmp_path, driver, channels, config, said):
    path = tmp_path / "old.sr"
    path.write_text("old")
    with pytest.raises(LedscopeError, match=said):
        record(path, driver, None, 0.01, channels, config)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_sigrok_cli_missing(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(LedscopeError, match="install it"):
        record(tmp_path / "a.sr", DEMO, None, 1, None)


@posix
@needs_tool("sigrok-cli")
def test_ctrl_c_keeps_the_recording(tmp_path):
    code = (
        "import sys, pathlib, signal; from ledscope.capture.record import record;"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        f"print(record(pathlib.Path(sys.argv[1]), {DEMO!r}, 10_000, 600, None))"
    )
    path = tmp_path / "kept.sr"
    with subprocess.Popen(
        [sys.executable, "-c", code, path],
        stdout=subprocess.PIPE,
        env={**os.environ, "TMPDIR": str(tmp_path)},
        start_new_session=True,
    ) as process:
        while process.poll() is None and not any(
            draft.stat().st_size > 500 for draft in tmp_path.glob("*/capture.sr")
        ):
            time.sleep(0.02)
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        assert b"Ctrl-C" in process.communicate(timeout=60)[0]
    assert len(rows(opened(path))) > 10
