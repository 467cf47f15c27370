"""The report's picture of the light over time, and its mixed colours."""

import pytest

import ledscope
from ledscope.report import history, text
from ledscope.report.page import Span, text_of
from tests.scripts import UP_3236, run
from tests.support import SAMPLES

ORANGE = UP_3236 + "w@0x3c 1 255 96 0; w@0x3c 0x25 0; wait 10ms"


def drawn(analysis, width=83):
    """By label. At this width the picture has 60 columns."""
    lines = [
        "".join(map(text_of, line))
        for line in history.picture(analysis, analysis.timelines[0], width)
    ]
    return {line[:22].strip(): line[23:] for line in lines if line}


def test_a_flash_far_shorter_than_a_column_shows():
    row = drawn(run("shift 0:16; wait 505ms; shift 1:16; shift 0:16; wait 495ms"))["OUT0"]
    assert row == "·" * 30 + "█" + "·" * 29


def test_dips_show_with_their_finding_below():
    rows = drawn(run("repeat 8; shift 0:16; wait 1ms; shift 1:16; wait 20ms; end"))
    dips = [column for column, cell in enumerate(rows["OUT0"]) if cell == "·"]
    assert len(dips) == 7
    assert dips == [column for column, cell in enumerate(rows["flicker"]) if cell == "^"]


def test_multiplexing_is_drawn_as_its_mean():
    rows = drawn(run("rate 8MHz; repeat 300; shift 3:16; repeat 3; shift 1:16; end; end"))
    assert (rows["OUT0"][2:-2], rows["OUT1"][2:-2]) == ("█" * 56, "▄" * 56)


def test_undefined_content_is_not_drawn_as_dark():
    flash = "pin ENABLE=1; wait 1ms; pin ENABLE=0; wait 50ms; repeat 5; shift 1:16; wait 10ms; end"
    assert drawn(run(flash))["OUT0"][1:30] == "?" * 29


@pytest.mark.parametrize("width", [20, 40, 200])
@pytest.mark.parametrize("stem", ["is32fl3248-chain-faulty", "is32fl3726a-chain-healthy"])
def test_it_is_a_few_lines_that_fit(stem, width):
    analysis = ledscope.analyse(SAMPLES / f"{stem}.sr")
    lines = list(history.picture(analysis, analysis.timelines[0], width))
    assert (width == 20) == (not lines)
    assert len(lines) <= 12
    assert all(len("".join(map(text_of, line))) <= width for line in lines)


def test_it_is_left_out_of_a_pipe():
    analysis = run(ORANGE)
    assert len(list(text.report(analysis, 100))) == len(list(text.report(analysis, None))) + 4


def test_a_named_group_has_its_mixed_colour(script, tmp_path, cli):
    board = tmp_path / "board.toml"
    board.write_text('[[device]]\nchip = "3236a"\nrgb = { key1 = ["OUT1", "OUT2", "OUT3"] }\n')
    path = script(ORANGE)
    assert "key1 ██ #FF6000" in cli("report", path, "--config", board).out
    analysis = ledscope.analyse(path, config=board)
    _, row, _ = history.picture(analysis, analysis.timelines[0], 80)
    assert (text_of(row[0]).strip(), row[-1]) == ("key1", Span("█", (255, 96, 0)))
