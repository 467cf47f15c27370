"""The trace of an analogue channel."""

import numpy as np

from ledscope.tui.panes.volts import reading_at, trace_rows
from tests.capture import scopes
from tests.capture.writers import opened


def test_a_step_is_drawn_as_a_line(tmp_path):
    volts = np.repeat([[0, 3.3]], 20, axis=1)
    trace = opened(scopes.session(tmp_path / "step.sr", volts)).traces[0]
    assert trace_rows(trace, np.arange(0, 60, 10), 2) == ["  ⡏⠉ ", "⣀⣀⡇  "]
    assert [reading_at(trace, tick) for tick in (-1, 19, 20, 40)] == [
        "",
        "0.00 V",
        "3.30 V",
        "3.30 V",
    ]
