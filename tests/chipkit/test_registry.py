import subprocess
import sys

import pytest

from ledscope import chips
from ledscope.chipkit.registry import CHIPS, Registry
from tests.support import SAMPLES


@pytest.mark.parametrize("name", chips.INDEX)
def test_the_index_agrees_with_the_chips(name):
    chip, (bus, addresses) = CHIPS.find(name), chips.INDEX[name]
    assert (chip.name, chip.bus, set(chip.addresses)) == (name, bus, set(addresses))
    assert set(chip.side_pins) <= set(CHIPS.side_roles[bus])


def test_a_module_that_is_not_in_the_index_is_found_all_the_same(monkeypatch):
    monkeypatch.setattr(chips, "INDEX", {})
    assert sorted(Registry().names) == sorted(CHIPS.names)
    assert CHIPS.find("3205") in Registry().on_bus("i2c", 0x34)


def test_a_capture_loads_only_the_chips_that_could_be_in_it():
    program = (
        "import sys, ledscope; ledscope.analyse(sys.argv[1]);"
        "print(*(m.rpartition('.')[2] for m in sys.modules if m.startswith('ledscope.chips.')))"
    )
    command = [sys.executable, "-c", program, SAMPLES / "is32fl3236a-healthy.sr"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert set(loaded) == {chip.name for chip in CHIPS.on_bus("i2c", 0x3C)}


def test_a_sensor_beside_the_driver_loads_no_further_chip(script):
    program = "import sys, ledscope; ledscope.analyse(sys.argv[1]); print(*sys.modules)"
    path = script("w@0x54 0 1; w@0x68 0x6b 0; w@0x68 0x19 7 0 8 0; w1@0x68 0x3b r6 = random*6")
    command = [sys.executable, "-c", program, path]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    names = {name.rpartition(".")[2] for name in loaded if name.startswith("ledscope.chips.")}
    assert names == {chip.name for chip in CHIPS.on_bus("i2c", 0x54)}
