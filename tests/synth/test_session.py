import zipfile
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from ledscope.capture.base import Block, Channel, Clock, Request, Waveform
from ledscope.capture.formats import open_capture
from ledscope.errors import LedscopeError
from ledscope.synth import draw, read_script, write_session
from tests.support import SAMPLES, needs_tool
from tests.synth.reading import rows, sigrok, whole

SCRIPT = "repeat 3; w9@0x3c random; wait 400ms; end"


def made(times, levels, end, channels=((0, "A"),), clock=None):
    block = Block(np.array(times, np.int64), np.array(levels, np.uint64), end)
    named = [Channel(*channel) for channel in channels]
    return Waveform("made", "test", clock or Clock(Fraction(1, 1000)), named, lambda: iter([block]))


def saved(waveform, tmp_path):
    write_session(waveform, tmp_path / "a.sr")
    return open_capture(Request(tmp_path / "a.sr"))


def test_a_session_reads_back_as_drawn(tmp_path):
    waveform = draw(SCRIPT)
    assert rows(saved(waveform, tmp_path)) == rows(waveform)
    with zipfile.ZipFile(tmp_path / "a.sr") as archive:
        assert archive.testzip() is None
        assert len(archive.namelist()) > 5


def test_the_file_does_not_depend_on_blocks(tmp_path):
    waveform = draw(SCRIPT)
    times, levels, end, _ = whole(waveform)
    ends = [*times[1:].tolist(), end]
    pieces = [Block(times[n : n + 1], levels[n : n + 1], ends[n]) for n in range(len(times))]
    shares = []
    write_session(waveform, tmp_path / "a.sr", progress=shares.append)
    write_session(replace(waveform, blocks=lambda: iter(pieces)), tmp_path / "b.sr")
    assert (tmp_path / "a.sr").read_bytes() == (tmp_path / "b.sr").read_bytes()
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_ticks_become_samples(tmp_path):
    clock = Clock(Fraction(1, 10**9), resolution=100)
    back = saved(made([-200, 100, 500], [1, 0, 1], 500, clock=clock), tmp_path)
    assert back.clock.tick == Fraction(1, 10**7)
    assert rows(back) == ([0, 3, 7], [1, 0, 1], 8)


def test_a_waveform_without_time(tmp_path):
    back = saved(made([0, 2], [0, 1], 4, clock=Clock()), tmp_path)
    assert not back.clock.timed
    assert rows(back) == ([0, 2], [0, 1], 4)


def test_names_and_gaps_survive(tmp_path):
    channels = [(0, " a\\s "), (9, "b\nunitsize=3"), (63, "µ=#")]
    waveform = made([0, 2], [1 << 63, 513], 4, channels)
    back = saved(waveform, tmp_path)
    assert back.channels == channels
    assert rows(back) == rows(waveform)


@needs_tool("sigrok-cli")
def test_sigrok_reads_wide_samples_with_gaps(tmp_path):
    write_session(made([0, 2, 3], [1, 1 << 20, 0], 8, [(0, "A"), (20, "B")]), tmp_path / "a.sr")
    output = sigrok(tmp_path / "a.sr", "-O", "bits")
    assert "1 kHz" in output
    assert "A:11000000" in output
    assert "B:00100000" in output


@pytest.mark.parametrize(
    ("waveform", "message"), [(made([], [], 0), "no samples"), (made([0], [0], 10**12), "limit")]
)
def test_a_refusal_leaves_the_old_file(tmp_path, waveform, message):
    (tmp_path / "a.sr").write_text("old")
    with pytest.raises(LedscopeError, match=message):
        write_session(waveform, tmp_path / "a.sr")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_an_input_is_not_overwritten(tmp_path):
    path = tmp_path / "a.bus"
    path.write_text("w0@1")
    with pytest.raises(LedscopeError, match="is an input"):
        write_session(read_script(path), path, [path])


@pytest.mark.parametrize("stem", sorted({path.stem for path in SAMPLES.glob("is3*")}))
def test_each_sample_is_drawn_from_its_script(stem):
    """Compares samples, not files: deflating differs between versions and processors."""
    script = SAMPLES / f"{stem}.bus"
    drawn, stored = read_script(script), open_capture(Request(SAMPLES / f"{stem}.sr"))
    assert (stored.channels, stored.clock) == (drawn.channels, drawn.clock)
    assert rows(stored) == rows(drawn)
    text = script.read_text("utf-8")
    assert text.startswith("# Synthesised: ")
    assert text.count("\n# expect: ") == 1
    assert ("\n# expect: nothing\n" in text) == stem.endswith("-healthy")
