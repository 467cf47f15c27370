"""What holds for every chip: the cure works, and a cut in a healthy capture raises no alarm."""

import random
import re

import numpy as np
import pytest

import ledscope
from ledscope.analysis.pipeline import open_file
from ledscope.board.options import make_board
from ledscope.capture.samples import join
from ledscope.chipkit.events import ERROR, READ, RESET
from ledscope.chipkit.registry import CHIPS
from tests.scripts import alarms, run, with_rows
from tests.support import SAMPLES

HEALTHY = sorted(SAMPLES.glob("*-healthy.sr"))


@pytest.mark.parametrize("path", HEALTHY, ids=lambda path: path.stem)
def test_a_healthy_capture_stays_quiet_wherever_it_is_cut(path):
    waveform = open_file(path, make_board())
    times, levels, end, _ = join(list(waveform.blocks()))
    dice = random.Random(path.stem)
    for _ in range(10):
        # Rows, not times, so that most cuts fall inside a message. Many fall in the set-up.
        first = int(len(times) * dice.random() ** 4) * dice.randrange(2)
        stop = first + 1 + int((len(times) - first) * dice.random() ** 2)
        until = dice.randrange(times[stop - 1], times[stop]) + 1 if stop < len(times) else end
        cut = with_rows(waveform, times[first:stop], levels[first:stop], until)
        assert alarms(run(cut)) <= {"no-device"}, f"rows {first} to {stop}"


def calls_of(timeline):
    """A sample's writes, as calls of a MockBus."""
    calls, chip = [], timeline.chip
    for index, item in enumerate(timeline.events.items(0, min(len(timeline.events), 120))):
        if timeline.events.kinds[index] & (READ | RESET | ERROR) or hasattr(item, "role"):
            continue
        if chip.bus == "i2c":
            calls.append(("write", timeline.address, item.data))
        else:
            calls.append(("spi", item.mosi) if chip.bus == "spi" else ("shift", item.data))
    return calls


def calls_for(fix, state):
    """Follows the words of `why`, as a firmware engineer would."""
    chip = state.device.description
    if chip.bus == "i2c":
        found = re.findall(r"w2@(0x\w+) (0x\w+) (0x\w+)", fix)
        return [("write", int(a, 16), [int(r, 16), int(v, 16)]) for a, r, v in found]
    if chip.bus == "shift":
        clock, length = map(int, re.search(r"clock (\d+) of (\d+), then pulse", fix).groups())
        return [("shift", np.packbits(np.arange(1, length + 1) == clock).tobytes())]
    calls = []
    for code, name, value in re.findall(r"command (0x\w+) with ([\w ]+) = (0x\w+)", fix):
        register = chip.model.commands.by_code(int(code, 16)).register
        held = [each for each in state.registers if each.definition is register]
        values = (int(value, 16) if each.name == name else each.value for each in reversed(held))
        calls.append(
            ("spi", bytes([int(code, 16)]) + b"".join(v.to_bytes(register.size) for v in values))
        )
    return calls


@pytest.mark.parametrize("name", CHIPS.names)
def test_the_cure_lights_the_output_and_raises_nothing_new(name):
    samples = (ledscope.analyse(path) for path in HEALTHY if path.stem.startswith(f"{name}-"))
    timeline = min((each.timelines[0] for each in samples), key=lambda each: each.count)
    device = name + ("" if timeline.address is None else f"@{timeline.address}")
    device += f",chain={timeline.count}" if timeline.chip.chainable else ""
    healthy, dice, cured = calls_of(timeline), random.Random(name), 0
    for _ in range(12):
        # Firmware that forgets some of its writes, or stops short.
        sent = [call for call in healthy[: dice.randrange(1, 40)] if dice.random() < 0.6]
        if not sent:
            continue  # a chip that never answered has another cure
        before = ledscope.analyse(sent, devices=device)
        state = before.state().devices[0]
        if dark := [output.name for output in state.outputs if not output.lit]:
            output = dice.choice(dark)
            cure = calls_for(before.why(output, device=state.device).fix, state)
            after = ledscope.analyse(sent + cure, devices=device)
            assert after.state().devices[0][output].lit, f"{sent} and then {cure}"
            new = {(f.code, f.device) for f in after.findings if f.severity != "info"}
            assert new <= {(f.code, f.device) for f in before.findings if f.severity != "info"}
            cured += 1
    assert cured >= 3
