"""Raw samples on standard input."""

import io
import os
import signal
from fractions import Fraction
from pathlib import Path

import pytest

from ledscope.capture.base import Request
from ledscope.capture.stream import read_stream
from ledscope.errors import LedscopeError
from tests.capture.writers import rows

REQUEST = Request(Path("-"), rate=Fraction(1000))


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
