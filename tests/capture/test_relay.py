"""A recording that is watched while it is saved, from sigrok's demo driver."""

import threading

import numpy as np
import pytest

from ledscope.capture.record import record
from ledscope.capture.samples import join
from ledscope.errors import LedscopeError
from tests.capture.writers import opened
from tests.support import needs_tool

pytestmark = needs_tool("sigrok-cli")


def _same(first, second):
    return all(map(np.array_equal, join(list(first))[:3], join(list(second))[:3]))


@pytest.mark.parametrize("channels", [8, 12])
def test_what_is_watched_and_saved_is_what_sigrok_would_save(tmp_path, channels):
    driver, watched = f"demo:analog_channels=0:logic_channels={channels}", []
    record(tmp_path / "plain.sr", driver, 100_000, 0.05, None)
    assert record(tmp_path / "seen.sr", driver, 100_000, 0.05, None, watch=watched.append) == []
    plain = opened(tmp_path / "plain.sr")
    for waveform in (opened(tmp_path / "seen.sr"), *watched):
        assert (waveform.channels, waveform.clock) == (plain.channels, plain.clock)
        assert _same(waveform.blocks(), plain.blocks())


def test_the_watcher_gets_samples_before_the_end_and_can_stop_it(tmp_path):
    path, stops, blocks, threads = tmp_path / "seen.sr", [], [], []

    def look(waveform):
        for block in waveform.blocks():
            blocks.append(block)
            stops.append(0)

    def watch(waveform):
        threads.append(threading.Thread(target=look, args=[waveform], daemon=True))
        threads[0].start()

    assert record(path, "demo", 100_000, None, "D0=SCL,D1", watch=watch, stops=stops) == []
    threads[0].join(5)
    assert _same(blocks, opened(path).blocks())


def test_analogue_channels_are_refused_rather_than_mixed_into_the_samples(tmp_path):
    with pytest.raises(LedscopeError, match="choose only logic ones"):
        record(tmp_path / "seen.sr", "demo", 100_000, 0.05, "D0,A0", watch=print)
    assert list(tmp_path.iterdir()) == []
