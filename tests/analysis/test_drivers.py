"""What public drivers send, against levels that were model-labelled from the datasheets."""

import json

import pytest

import ledscope
from tests.scripts import alarms, codes
from tests.support import OUTSIDE, needs_outside


@needs_outside
@pytest.mark.parametrize("path", sorted(OUTSIDE.glob("drivers/*.sr")), ids=lambda path: path.stem)
def test_driver_trace(path):
    expected = json.loads(path.with_suffix(".json").read_text())
    analysis = ledscope.analyse(path)
    assert alarms(analysis) - {"no-device"} <= set(expected["findings"]) <= codes(analysis)
    messages = analysis.buses[0].messages
    refused = {m.address for m in messages if not getattr(m, "acked", True)}
    assert refused == set(expected["unanswered"])
    if refused:  # nothing on the wire shows the chip, so it has to be named
        assert analysis.devices == []
        named = [f"{device['chip']}@{device['address']}" for device in expected["devices"]]
        analysis = ledscope.analyse(path, devices=named)
    for state, device in zip(analysis.state().devices, expected["devices"], strict=True):
        assert (state.device.chip, state.device.address) == (device["chip"], device.get("address"))
        assert state.device.position == device.get("position")
        for key in ("duty", "level"):
            found = [getattr(output, key) for output in state.outputs]
            assert found == pytest.approx(device[key], abs=1e-6)


@needs_outside
def test_a_real_shift_register_holds_its_known_words_as_each_latch_rises():
    analysis = ledscope.analyse(OUTSIDE / "formats" / "saleae2-csv" / "hc595_iso_time.csv")
    words = []
    for frame in analysis.buses[0].messages:
        if frame.latch is not None:
            (state,) = analysis.state(analysis.clock.seconds(frame.latch)).devices
            words.append(sum(output.lit << bit for bit, output in enumerate(state.outputs)))
    assert (len(words), words[1], words[4:6]) == (10, 0xFE14, [0xEFFF, 0xBFFF])
