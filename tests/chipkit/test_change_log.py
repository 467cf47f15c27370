"""History kept as changes must give back the images that were recorded."""

import numpy as np
import pytest

from ledscope.chipkit import change_log
from ledscope.chipkit.change_log import ChangeLog


@pytest.mark.parametrize("recent_bytes", [1, 700, 1 << 20])
def test_any_rows_come_back_in_any_order(monkeypatch, recent_bytes):
    monkeypatch.setattr(change_log, "_RECENT_BYTES", recent_bytes)
    random = np.random.default_rng(1)
    flips = random.integers(0, 256, (900, 2, 5), np.uint8) * (random.random((900, 2, 5)) < 0.1)
    images, log = np.bitwise_xor.accumulate(flips), ChangeLog(count=2, size=5)
    for row in range(300):
        log.record(row, images[row].tobytes())
    log.record_images(np.arange(300, 900), images[300:].reshape(600, 10))
    rows = np.concatenate((random.integers(0, 900, 200), np.arange(900)))
    assert log.ticks.tolist() == list(range(900))
    for position in range(2):
        assert (log.images(position, rows) == images[rows, position]).all()
        assert (log.images(position, rows[:3]) == images[rows[:3], position]).all()
        changing = flips[1:, position][:, [1, 4]].any(axis=1).nonzero()[0] + 1
        assert log.rows_changing(position, [1, 4]).tolist() == [0, *changing]
