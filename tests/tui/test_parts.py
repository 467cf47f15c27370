"""The pieces that need no screen, against plain Python."""

import re
from bisect import bisect_left
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len
from textual.geometry import Size

from ledscope.capture.base import Clock
from ledscope.tui.actions import ACTIONS
from ledscope.tui.canvas import Canvas
from ledscope.tui.layout import LAYOUTS, choose_layout
from ledscope.tui.state.axis import Axis, ruler
from ledscope.tui.state.edges import Track
from ledscope.tui.state.session import PANES
from tests.support import ROOT

TICKS = st.integers(-(1 << 17), 1 << 18) | st.integers(-(1 << 50), 1 << 50)


@given(st.sets(TICKS, min_size=2), st.lists(TICKS), st.integers(2, 5))
def test_a_track_gives_back_its_edges(edges, probes, page):
    edges, track = sorted(edges), Track(page)
    for part in np.array_split(np.array(edges), 2):
        track.extend(part)
    probes += edges + [edge + 1 for edge in edges]
    assert track.before(np.array(probes)).tolist() == [bisect_left(edges, p) for p in probes]
    assert track.ticks(np.arange(len(edges))).tolist() == edges


@given(TICKS, st.integers(1, 1 << 60), st.integers(1, 300))
def test_every_tick_is_in_the_column_that_draws_it(start, span, columns):
    axis = Axis(start, span, columns)
    bounds = axis.bounds().tolist()
    assert (bounds[0], bounds[-1]) == (start, start + span)
    for tick in (start, start + span // 3, start + span - 1):
        assert bounds[axis.column(tick)] <= tick < bounds[axis.column(tick) + 1]


def test_the_ruler_marks_round_times():
    marks = ruler(Axis(12_345, 400, 80), Clock(Fraction(1, 10**6)))
    assert marks == [(11, "12.4ms"), (31, "12.5ms"), (51, "12.6ms"), (71, "12.7ms")]


@given(st.lists(st.tuples(st.integers(0, 12), st.text("a灯é\u0301\x1b\t", max_size=9))))
def test_a_row_keeps_its_width_whatever_is_written(writes):
    canvas = Canvas(10, 1)
    for x, text in writes:
        canvas.put(x, 0, text)
    row = "".join(text for text, _ in canvas.runs(0))
    assert cell_len(row) == 10
    assert row.isprintable()


@pytest.mark.parametrize("has_chip", [True, False])
@given(st.integers(1, 300), st.integers(1, 100))
def test_every_pane_has_one_place(has_chip, width, height):
    names = re.findall(r"\w+", str(LAYOUTS[choose_layout(Size(width, height), has_chip)]))
    assert sorted(names) == sorted(PANES if has_chip else ["timeline", "bus", "findings"])


def test_no_key_is_bound_twice_and_the_manual_has_them_all():
    keys = [key for action in ACTIONS.values() for way in action.keys for key in way.split(",")]
    assert len(keys) == len(set(keys))
    manual = (ROOT / "docs" / "tui.md").read_text(encoding="utf-8")
    for action in ACTIONS.values():
        assert f"| `{action.shown}` |" in manual
