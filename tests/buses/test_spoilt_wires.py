"""Ringing, a copied line and another part's traffic never change any chip's LEDs."""

import re
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from ledscope.analysis.pipeline import open_file
from ledscope.analysis.stream import follow
from ledscope.board.options import make_board
from ledscope.capture.base import Clock
from ledscope.capture.messages import Ending
from ledscope.chipkit.registry import CHIPS
from tests.scripts import UP_3248, alarms, captured, codes, finding, levels, outcome, recut, run
from tests.support import SAMPLES
from tests.wires import Wires

ROWS = 9000  # of each sample, to keep these quick
NAMES = [chip.name for chip in CHIPS]
SEEDS = range(2)


@cache
def sample_of(name):
    """A chip's smallest healthy sample. On VSB a chip takes every clock, so it shares with none."""
    paths = [path for path in SAMPLES.glob(f"{name}*healthy.sr") if "vsb" not in path.name]
    return open_file(min(paths, key=lambda path: path.stat().st_size), make_board())


def bench(name):
    """A chip's wires, sampled ten times as finely, with its clean analysis and its bus's lines."""
    wires = Wires(sample_of(name), ROWS)
    wires.lines = {key: (first, 10 * edges) for key, (first, edges) in wires.lines.items()}
    wires.end *= 10
    clock = wires.waveform.clock
    wires.waveform = replace(wires.waveform, clock=replace(clock, tick=clock.tick / 10))
    clean = run(wires.build())
    wiring, names = clean.buses[0].wiring, list(wires.lines)
    assert clean.devices
    return wires, clean, {role: names[bit] for role, bit in wiring.lines.items()}


def history(analysis):
    """Every pattern that each device showed."""
    return [
        (device.chip, [level.tolist() for _, _, level in device.changes()])
        for device in analysis.devices
    ]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", NAMES)
def test_ringing_changes_no_led(name, seed):
    random = np.random.default_rng(seed)
    wires, clean, lines = bench(name)
    for line in lines.values():
        wires.ring(line, random.choice([0.03, 0.3, 1]), random.integers(1, 4), seed)
    if seed:
        wires.unnamed(seed, keep=wires.lines.keys() - lines.values())
    found = run(wires.build())
    assert history(found) == history(clean)
    assert alarms(found) - alarms(clean) == {"glitch"}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", NAMES)
def test_copied_lines_change_no_led(name, seed):
    random = np.random.default_rng(seed)
    wires, clean, lines = bench(name)
    others = wires.lines.keys() - lines.values()
    for number, line in enumerate(lines.values()):
        wires.copy(line, f"D{20 + number}", delay=random.integers(2))
        wires.crosstalk(line, f"D{30 + number}", random.choice([0.3, 1]), seed)
    found = run((wires.unnamed(seed, keep=others) if seed else wires).build())
    assert history(found) == history(clean)
    assert (len(found.buses), codes(found)) == (len(clean.buses), codes(clean))


def other_part(kind, lines):
    """A memory on the same wires, with its own address or select line."""
    if kind == "i2c":
        pins = f"scl={lines['scl']} sda={lines['sda']}"
        return f"bus i2c {pins}; w2@0x57 random*2; w1@0x57 random r4 = random*4"
    data = lines.get("mosi") or lines["sin"]
    return f"bus spi clk={lines['clk']} mosi={data} cs=CS_FLASH speed=2MHz; spi 3 random*4"


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", NAMES)
def test_another_parts_traffic_changes_no_led(name, seed):
    wires, clean, lines = bench(name)
    bus = clean.buses[0]
    rate = round(1 / wires.waveform.clock.tick)
    wires.drop(lines.pop("sout", None))  # it would have to pass the visitor's bits on
    visitor = Wires(f"rate {rate}Hz; seed {seed}; {other_part(bus.kind, lines)}")
    gaps = [(a.end + b.start) // 2 for a, b in pairwise(bus.messages) if ends_transfer(a)]
    others = wires.lines.keys() - lines.values()
    for tick in sorted(np.random.default_rng(seed).permutation(gaps)[:5], reverse=True):
        wires.insert(tick, visitor)
    found = run((wires.unnamed(seed, keep=others) if seed else wires).build())
    assert [device.chip for device in found.devices] == [device.chip for device in clean.devices]
    assert levels(found) == levels(clean)
    assert alarms(found) <= alarms(clean)


def ends_transfer(message):
    return getattr(message, "ending", Ending.STOP) is Ending.STOP


FRAMES = "rate 50MHz;" + UP_3248 + "repeat 6; spi 0x60 random*96; wait 100us; end"
SHIFTS = "rate 50MHz; repeat 6; shift random:16; wait 100us; end"


def test_the_filter_that_is_named_gives_the_same_result():
    waveform = Wires(FRAMES).ring("SCK", 0.3).build()
    found = run(waveform)
    width = re.search(r"--glitch (\w+)", finding(found, "glitch").message)[1]
    assert outcome(run(waveform, glitch=width)) == outcome(found)
    assert alarms(run(waveform, glitch="0")) - {"glitch"}


def test_one_spike_long_after_the_opening_is_found(monkeypatch):
    monkeypatch.setattr("ledscope.buses.pinout.survey.ROWS", 3000)
    monkeypatch.setattr("ledscope.analysis.waveform.ROWS", 3000)
    wires = Wires("rate 50MHz;" + UP_3248 + "repeat 20; spi 0x60 random*96; end")
    clean = run(wires.build())
    spike = wires.edges("SCK")[-99] + 9
    found = run(recut(wires.toggle("SCK", [spike, spike + 1]).build(), np.arange(1, 9) / 9))
    assert (levels(found), alarms(found)) == (levels(clean), {"glitch"})


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("script", [FRAMES, SHIFTS], ids=["spi", "shift"])
def test_a_ringing_stream_agrees_with_the_file_however_it_is_cut(script, seed):
    wires = Wires(script)
    for line in list(wires.lines):
        wires.ring(line, 0.2, seed=seed)
    whole = run(wires.build())
    waveform = recut(wires.build(), np.random.default_rng(seed).random(30))
    assert outcome(run(waveform)) == outcome(whole)
    streamed = [event.text for batch in follow(waveform, make_board()) for event in batch]
    assert streamed == [event.text for event in whole.events]


def test_ringing_on_a_side_pin_is_no_pulse_of_its_own():
    script = "rate 200MHz; repeat 6; pin ENABLE=1; shift random:16; pin ENABLE=0; wait 50us; end"
    found = run(Wires(script).ring("ENABLE").build())
    assert history(found) == history(run(script)) and alarms(found) <= {"glitch"}


def test_ringing_is_found_without_a_sample_rate():
    waveform = replace(Wires(FRAMES).ring("SCK").build(), clock=Clock())
    assert levels(run(waveform)) == levels(run(FRAMES))
    assert "samples" in finding(run(waveform), "glitch").message


@pytest.mark.parametrize(
    "script",
    [
        "rate 24MHz; repeat 5; shift random:16 speed=100kHz thigh=50ns; wait 1ms; end",
        "rate 24MHz; repeat 5; shift random:16 speed=100kHz width=50ns; wait 1ms; end",
        SHIFTS + "; shift random:16 speed=12MHz",
        FRAMES + "; spi 0x60 random*96; spi 0x60 random*96 gap=80ns",
        FRAMES + "; bus spi flash cs=CS2 speed=16MHz; flash 3 random*9",
        SHIFTS + "; pulse ENABLE 100kHz 1% low; wait 1ms",
    ],
    ids=["clock", "latch", "faster frame", "select", "faster part", "dimming"],
)
def test_a_buss_own_narrow_pulses_are_not_ringing(script):
    found = run(script)
    assert "glitch" not in codes(found) and found.devices
    assert outcome(found) == outcome(run(captured(script), glitch="0"))


def test_a_copy_of_the_latch_is_not_the_blanking_pin():
    script = "rate 24MHz; vsb 0x0e; repeat 5; vsb 0x60 random*96; wait 100us; end"
    for inverted in (False, True):
        found = run(Wires(script).copy("LAT", "X", delay=1, inverted=inverted).unnamed().build())
        assert levels(found) == levels(run(script)) and "blank" not in found.buses[0].wiring.pins


def test_two_buses_in_step_with_different_data_are_no_copies():
    wires = Wires(FRAMES).rename(SCK="SCK1", MOSI="MOSI1", CS="CS1")
    other = Wires("seed 5;" + FRAMES).rename(SCK="SCK2", MOSI="MOSI2", CS="CS2")
    wires.lines |= other.lines
    first, second = levels(run(wires.build()))
    assert first != second
