"""The list of changes must hold just what the table of every LED at every moment does."""

import numpy as np
import pytest

import ledscope
from ledscope.analysis import light_changes
from ledscope.analysis.light_changes import LightChanges, stretches_to_judge
from tests.scripts import UP_3236, codes, run
from tests.support import SAMPLES


def from_the_table(analysis, timeline, stretches):
    devices = [device for device in analysis.devices if device.timeline is timeline]
    rows = []
    for stretch in stretches:
        ticks = timeline.moments[stretch.start : stretch.stop]
        levels = np.hstack([device.light(ticks)[1] for device in devices])
        for moment, led in zip(*np.diff(levels, axis=0, prepend=-1).nonzero(), strict=True):
            rows.append((led, ticks[moment], levels[moment, led]))
    return np.array(sorted(rows))


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*-healthy.sr")), ids=lambda path: path.stem)
def test_it_equals_the_table(path):
    analysis = ledscope.analyse(path)
    for timeline in analysis.timelines:
        count = len(timeline.moments)
        for stretches in [range(count)], [range(1, count // 3), range(count // 2, count - 1)]:
            levels = LightChanges(
                timeline, analysis.end_tick, list(filter(None, stretches))
            ).levels()
            expected = from_the_table(analysis, timeline, filter(None, stretches))
            np.testing.assert_allclose(np.column_stack(levels[:3]), expected, rtol=1e-12)


def test_a_busy_capture_is_judged_on_stretches_from_its_start_to_its_end(monkeypatch):
    monkeypatch.setattr(light_changes, "CHANGES_AT_LEAST", 4000)
    monkeypatch.setattr(light_changes, "CHANGES_A_SECOND", 0)
    noise = "repeat 300; w37@0x3c 1 random; w@0x3c 0x25 0; end\n"
    flicker = (
        "repeat 30; w37@0x3c 1 0=; w@0x3c 0x25 0; w37@0x3c 1 9=; w@0x3c 0x25 0; wait 20ms; end"
    )
    analysis = run("rate 4MHz;" + UP_3236 + noise + flicker)
    (timeline,) = analysis.timelines
    stretches = stretches_to_judge(timeline, analysis.end_tick)
    assert sum(map(len, stretches)) < len(timeline.moments) / 2
    assert stretches[0].start == 0
    assert "flicker" in codes(analysis)
