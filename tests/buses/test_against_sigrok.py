"""Real captures of other parts: the same bytes as sigrok-cli, and no claim on any of them."""

import json
import subprocess

import pytest

import ledscope
from ledscope.analysis.pipeline import open_file
from ledscope.board.options import make_board
from tests.scripts import alarms, run, scrambled
from tests.support import OUTSIDE, needs_outside, needs_tool

pytestmark = needs_outside
BUSES = OUTSIDE / "buses"
INDEX = json.loads((BUSES / "index.json").read_text()) if BUSES.is_dir() else {}


def of_kind(*kinds):
    return [name for name, entry in INDEX.items() if entry["bus"] in kinds]


def sigrok(name, annotations):
    entry = INDEX[name]
    decoder = ":".join([entry["bus"], *(f"{role}={pin}" for role, pin in entry["pins"].items())])
    command = ["sigrok-cli", "-i", BUSES / name, "-P", decoder, "-A", annotations]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    return [line.partition(": ")[2] for line in lines]


@needs_tool("sigrok-cli")
@pytest.mark.parametrize("name", of_kind("i2c"))
def test_i2c_bytes(name):
    theirs = []
    for line in sigrok(name, "i2c=address-read:address-write:data-read:data-write:ack:nack"):
        what, _, value = line.partition(": ")
        if what.startswith("Address"):
            theirs.append([int(value, 16), what.endswith("read"), None, b""])
        elif what.startswith("Data"):
            theirs[-1][3] += bytes.fromhex(value)
        elif what in ("ACK", "NACK") and theirs[-1][2] is None:
            theirs[-1][2] = what == "ACK"
    (bus,) = ledscope.analyse(BUSES / name).buses
    ours = [[m.address, m.read, m.acked, m.data] for m in bus.messages if m.address is not None]
    if name.startswith("melexis"):
        # sigrok misses a START and STOP inside a byte twice, and misreads the next message.
        assert len(ours) == len(theirs)
        assert 0 < sum(a != b for a, b in zip(ours, theirs, strict=True)) <= 2
    else:
        assert ours == theirs


@needs_tool("sigrok-cli")
@pytest.mark.parametrize("name", of_kind("spi"))
def test_spi_bytes(name):
    (bus,) = ledscope.analyse(BUSES / name).buses
    frames = [bus.sampled(frame) for frame in bus.messages]
    ours = b"".join(frame.mosi[: frame.bits // 8] for frame in frames)
    assert ours == bytes.fromhex("".join(sigrok(name, "spi=mosi-data")))
    assert len(frames) == INDEX[name].get("messages", len(frames))


@pytest.mark.parametrize("name", INDEX)
def test_no_driver_is_claimed_and_no_alarm_raised(name):
    analysis = ledscope.analyse(BUSES / name)
    assert analysis.devices == []
    assert alarms(analysis) == {"no-device"}


@pytest.mark.parametrize("name", of_kind("i2c", "spi"))
def test_pins_are_found_without_names(name):
    waveform = open_file(BUSES / name, make_board())
    (named,) = run(waveform).buses
    analysis = run(scrambled(waveform, 1))
    (found,) = analysis.buses
    assert analysis.devices == []
    assert [(m.start, m.end) for m in found.messages] == [(m.start, m.end) for m in named.messages]


def test_hub75_is_a_chain_of_two_with_its_odd_latches_folded():
    pins = INDEX["hub75.sr"]["pins"]
    analysis = ledscope.analyse(BUSES / "hub75.sr", pins=pins, devices="is32fl3726a")
    frames = [frame for frame in analysis.buses[0].messages if frame.latch is not None]
    assert (len(frames), sum(frame.bits == 32 for frame in frames)) == (440, 395)
    assert [device.position for device in analysis.devices] == [0, 1]
    assert "frame-length" in alarms(analysis)
    assert len(analysis.findings) <= 5
