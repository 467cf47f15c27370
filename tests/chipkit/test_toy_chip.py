"""Pages, gaps, packed bits, fields across bytes and named outputs, with no code for the chip."""

from dataclasses import replace

import pytest

from ledscope.analysis.pipeline import analyse_capture
from ledscope.board.board import Board, DeviceSpec
from ledscope.chipkit.registry import Registry
from ledscope.report import reference
from ledscope.report.info import info_lines
from tests.chipkit.toy import TOY
from tests.scripts import alarms, captured, levels, texts

WAKE = "w@0x29 0xfd 2; w@0x29 0 0; w@0x29 0xfd 0\n"
# The second row's first LED is element 4, at 18h. Its 0x0ABC is sent low byte first.
LIGHT = "w@0x29 0 0x07 0x07; w@0x29 0x18 0xbc 0x0a; w@0x29 0x20 0x55\n"


def run(script, **options):
    board = replace(Board(chips=Registry([TOY])), **options)
    return analyse_capture(captured(script), board)


def test_it_is_recognised_and_lit():
    analysis = run(WAKE + LIGHT + "w17@0x29 0x10 0=; " + LIGHT)
    assert [device.label for device in analysis.devices] == ["toy@0x29"]
    assert levels(analysis) == [[0, 0, 0, 0xABC / 4096, 0, 0]]
    assert not alarms(analysis)
    assert TOY.outputs.position(3) == (1, 0)


def test_one_address_is_a_different_register_on_each_page():
    analysis = run(WAKE + LIGHT, devices=(DeviceSpec(TOY),))
    assert texts(analysis)[1] == "Mode <- 0x00: SLEEP=0"
    assert texts(analysis)[3].startswith("R1-C1 to R2-C3 Enable <- 0x07")
    assert [event.index for event in analysis.events.select(register="0x00")] == [1, 3]


def test_writes_to_an_unknown_page_change_nothing_and_are_no_fault():
    analysis = run(LIGHT, devices=(DeviceSpec(TOY),), start="running")
    assert levels(analysis) == [[0] * 6]
    assert not alarms(analysis)


def test_the_cure_selects_the_page():
    why = run(LIGHT, devices=(DeviceSpec(TOY),), start="power-on").why("r2-c1")
    assert why.fix == "write w2@0x29 0xfd 0x02, w2@0x29 0x00 0x00"


def test_figures_that_the_datasheet_lacks_are_left_out():
    analysis = run(WAKE + LIGHT, devices=(DeviceSpec(TOY, riset=3300),))
    assert analysis.output("R2-C1").current_ma is None
    assert analysis.why("R2-C1").arithmetic == "I_MAX x 0.6709 (PWM) = 0.6709 I_MAX"
    assert list(info_lines(analysis, None)) and "resistor" not in reference.chip_page(TOY)


@pytest.mark.parametrize("name", ["GATE", "led_gate"])
def test_its_own_side_pin_is_found_by_name(name):
    analysis = run(f"pin {name}=0\n{WAKE}pin {name}=1\n{LIGHT}", devices=(DeviceSpec(TOY),))
    assert "GATE high" in texts(analysis)
