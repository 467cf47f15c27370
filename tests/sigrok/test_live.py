"""A stream gives the events of the same samples in a file, and gives them promptly."""

import io
import json
import subprocess
import sys
import threading
import zipfile
from pathlib import Path

import pytest

import ledscope
from ledscope.analysis.stream import PATIENCE, follow
from ledscope.board.options import make_board
from ledscope.capture.base import Request
from ledscope.capture.stream import read_stream
from ledscope.report import records
from tests.sigrok.host import drawn
from tests.support import SAMPLES


class Pipe(io.BytesIO):
    def __init__(self, content, most):
        super().__init__(content)
        self.most = most

    def read1(self, size):
        return self.read(min(size, self.most))


def samples_of(capture):
    with zipfile.ZipFile(capture) as archive:
        names = [name for name in archive.namelist() if name.startswith("logic-1-")]
        return b"".join(map(archive.read, sorted(names, key=lambda name: int(name[8:]))))


def streamed(raw, most, **options):
    """Each event's record, and the longest that any waited after its end, in seconds."""
    board, pipe = make_board(**options), Pipe(raw, most)
    found, wait = [], 0
    for events in follow(read_stream(pipe, Request(Path("-"), board.rate)), board):
        found += [records.event(event, True) for event in events]
        wait = max([wait, *(pipe.tell() / (board.rate or 1) - event.end for event in events)])
    return found, wait


def records_of(analysis):
    assert len(analysis.events)
    return [records.event(event, True) for event in analysis.events]


@pytest.mark.parametrize("capture", sorted(SAMPLES.glob("*.sr")), ids=lambda path: path.stem)
def test_samples(capture):
    analysis = ledscope.analyse(capture)
    pins = analysis.buses[0].wiring.pins
    # Raw samples have no names, and nothing else gives a side pin away.
    sides = [f"{role}=D{pins[role]}" for role in ("sdb", "intb", "blank", "oe") if role in pins]
    rate = int(1 / analysis.clock.tick)
    found, wait = streamed(samples_of(capture), 50_001, rate=rate, pins=sides)
    assert found == records_of(analysis)
    assert wait < 0.05


@pytest.mark.parametrize(
    ("script", "options", "longest"),
    [
        # With no set-up in sight, the first events wait for one, but not for ever.
        (
            "for n in 0..39\nw@0x3c 1 (n + 99)*36; w2@0x3c 0x25 0; wait 10ms\nend",
            {},
            PATIENCE + 0.01,
        ),
        # The update is ignored only because SDB fell just before it.
        (
            "channels SCL SDA SDB\npin SDB=1\nw2@0x34 0 1; w@0x34 7 9*24; w2@0x34 0x49 0\n"
            "pin SDB=0\nw2@0x34 0x49 0; wait 1ms; pin SDB=1; w1@0x34 0 r1 = 1; wait 40ms",
            {"pins": ["sdb=D2"]},
            0.03,
        ),
        # A display answers at one of the chip's addresses.
        (
            "w2@0x3f 0 1\nrepeat 30\nw@0x3f 1 0x70*36; w2@0x3f 0x25 0; w@0x3c 0x40 0xaa*8\n"
            "wait 10ms\nend",
            {"devices": "is32fl3236a"},
            PATIENCE + 0.01,
        ),
        # The clock runs on while the other select line rests.
        (
            "channels SCK MOSI CS CS2\nbus spi flash cs=CS2\nflash 0x9f 0*3\n"
            "spi 0x20 0x00000bffffff:48\nrepeat 40\nspi 0x40 random*48; wait 10ms\nend",
            {"pins": ["clk=D0", "mosi=D1", "cs=D2", "cs=D3"]},
            PATIENCE + 0.01,
        ),
    ],
    ids=["mid-run", "side pin", "neighbour", "shared clock"],
)
def test_events_wait_only_for_what_bears_on_them(tmp_path, script, options, longest):
    raw = samples_of(drawn(tmp_path, f"rate 4MHz\n{script}"))
    (tmp_path / "raw.bin").write_bytes(raw)
    found, wait = streamed(raw, 997, rate="4MHz", **options)
    assert found == records_of(ledscope.analyse(tmp_path / "raw.bin", rate="4MHz", **options))
    assert wait < longest


def test_a_stream_with_no_bus_is_refused():
    with pytest.raises(ledscope.LedscopeError, match="--pin"):
        streamed(bytes(5000), 1000, rate="1MHz")


def test_the_command_prints_while_the_pipe_is_open(tmp_path):
    capture = drawn(tmp_path, "rate 4MHz\nw2@0x3c 0 1; w@0x3c 1 0x70*36; w2@0x3c 0x25 0")
    expected = [event.text for event in ledscope.analyse(capture).events]
    command = [sys.executable, "-m", "ledscope", "decode", "-", "--rate", "4MHz", "--json"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        watchdog = threading.Timer(60, process.kill)
        watchdog.start()
        try:
            process.stdin.write(samples_of(capture))
            process.stdin.flush()
            assert [json.loads(process.stdout.readline())["text"] for _ in range(3)] == expected
        finally:
            watchdog.cancel()
    assert process.returncode == 0
