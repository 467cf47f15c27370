"""Running the decoders in the real sigrok-cli."""

import json
import os
import subprocess
import sys
from collections import defaultdict
from typing import NamedTuple

import pytest

import ledscope
from ledscope import synth
from ledscope.capture.messages import PinChange
from tests.support import ROOT

DECODERS = ROOT / "decoders"
I2C = "i2c:scl=SCL:sda=SDA"
SPI = "is32fl3248:clk=SCK:mosi=MOSI:cs=CS"
SHIFT = "is32fl3726a:clk=CLOCK:sin=SIN:latch=LATCH"


class Drawn(NamedTuple):
    start: float  # microseconds
    end: float
    text: str


def environment(**changes):
    """A variable given as None is removed."""
    base = {"SIGROKDECODE_DIR": str(DECODERS), "LEDSCOPE_PYTHON": sys.executable}
    return {name: str(v) for name, v in (os.environ | base | changes).items() if v is not None}


def run(capture, stack, **variables):
    """The longest label of each annotation, by the row's title."""
    ours = stack.rpartition(",")[2].partition(":")[0]
    command = ["sigrok-cli", "-i", capture, "-P", stack, "-A", ours, "--protocol-decoder-jsontrace"]
    done = subprocess.run(
        command, env=environment(**variables), capture_output=True, text=True, timeout=60
    )
    # sigrok-cli exits with 0 even after an exception in a decoder.
    assert (done.returncode, done.stderr) == (0, "")
    marks = json.loads(done.stdout)["traceEvents"] if done.stdout else []
    rows = defaultdict(list)
    for begin, end in zip(marks[::2], marks[1::2], strict=True):
        rows[begin["tid"]].append(Drawn(round(begin["ts"], 2), round(end["ts"], 2), begin["name"]))
    return rows


def texts(row):
    return [drawn.text for drawn in row]


def drawn(folder, script):
    (folder / "test.bus").write_text(script)
    synth.write_session(synth.read_script(folder / "test.bus"), folder / "test.sr")
    return folder / "test.sr"


def stack_for(analysis):
    """The decoder for a capture's chip, on the pins that ledscope found."""
    timeline, names = analysis.timelines[0], dict(analysis.channels)
    chip, pins = timeline.chip, timeline.bus.wiring.pins
    unread = ("sdb", "intb")
    wiring = "".join(f":{role}={names[bit]}" for role, bit in pins.items() if role not in unread)
    return f"i2c{wiring},{chip.name}" if chip.bus == "i2c" else chip.name + wiring


def assert_same_events(capture, stack=None, **options):
    """As `ledscope decode` gives, but for the side pins that the decoder has no channel for."""
    analysis = ledscope.analyse(capture, **options)
    rows = run(capture, stack or stack_for(analysis))
    expected = defaultdict(list)
    for event in analysis.events:
        role = event.item.role if isinstance(event.item, PinChange) else None
        expected[role].append(
            Drawn(*(round(t * 1e6, 2) for t in (event.time, event.end)), event.text)
        )
    assert expected[None]
    assert _near(rows["Transactions"] + rows["Frames"]) == expected[None]
    instants = [(start, start, text) for start, _, text in rows["Side pins"]]
    assert _near(instants) == expected["oe"] + expected["blank"]
    return analysis, rows


def _near(row):
    return [(pytest.approx(s, abs=0.011), pytest.approx(e, abs=0.011), t) for s, e, t in row]
