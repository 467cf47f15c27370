"""Programs that were written against a release keep working, and its stored files still open."""

import zlib
from pathlib import Path

import numpy as np
import pytest

from ledscope.board.file import read_board
from ledscope.synth import read_script
from tests.release.surface import facts

HERE = Path(__file__).parent
STORED = HERE / "stored"  # the examples from the manual of 0.1.0
# The CRC of the edges that 0.1.0 drew for each script.
DRAWN = {
    "expressions.bus": 0x6F5DED69,
    "fade.bus": 0xE66B12A6,
    "frames.bus": 0xE5C04C0C,
    "several-buses.bus": 0x0F75A861,
}


@pytest.mark.parametrize("release", sorted(HERE.glob("*.txt")), ids=lambda path: path.stem)
def test_all_that_a_release_offered_is_still_there(release):
    assert sorted(set(release.read_text(encoding="utf-8").splitlines()) - facts()) == []


@pytest.mark.parametrize("name", DRAWN)
def test_a_stored_script_draws_the_same_edges(name):
    blocks = read_script(STORED / name).blocks()
    rows = np.concatenate([np.column_stack((b.times, b.levels)).astype("<i8") for b in blocks])
    assert zlib.crc32(rows.tobytes()) == DRAWN[name]


def test_stored_board_files_open_whole():
    board = read_board(STORED / "one-bus.toml")
    (device,) = board.devices
    assert (board.start, dict(board.pins)) == ("power-on", {"scl": "D0", "sda": "D1"})
    assert board.findings == {"audible-pwm": "warning", "trigger-value": "ignore"}
    assert (device.address, device.riset, device.name) == (0x3C, 3300, "front")
    assert device.pins == (("sdb", "D2"),)
    assert device.leds == {(0, 0): "power", (0, 1): "charging"}
    assert device.rgb == {"logo": ((0, 3), (0, 5), (0, 4))}

    board = read_board(STORED / "two-buses.toml")
    assert [(bus.name, len(bus.pins)) for bus in board.buses] == [("main", 2), ("ring", 3)]
    assert [(device.bus, device.chain) for device in board.devices] == [("ring", 2)]
