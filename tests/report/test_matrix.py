"""Matrices and layouts, in text and in the web page."""

import pytest

from ledscope.report import text
from ledscope.report.page import text_of
from tests.browser import drive
from tests.chips.matrices import UP_3731, UP_3733, UP_3741, page
from tests.scripts import UP_3236, run
from tests.support import needs_tool

# An L whose foot is fainter, with C1-1 at its top.
ELL = UP_3731 + "w@0x74 0x24 200; w@0x74 0x34 200; w@0x74 0x44 200 40 5\n"


@pytest.fixture
def board(tmp_path):
    def write(lines):
        (tmp_path / "board.toml").write_text(f"[[device]]\n{lines}", "utf-8")
        return tmp_path / "board.toml"

    return write


def report(script, width=None, **options):
    return [
        "".join(map(text_of, line)).rstrip() for line in text.report(run(script, **options), width)
    ]


def picture(lines, rows):
    first = next(number for number, line in enumerate(lines) if line.startswith("  start:")) + 1
    return lines[first : first + rows]


def test_a_matrix_has_its_rows_and_columns():
    assert [line[:15] for line in picture(report(ELL), 4)] == [
        "     1       5 ",
        "  C1 ██· · · · ",
        "  C2 ██· · · · ",
        "  C3 ██▒▒░░· · ",
    ]
    assert (
        "  5 of 144 lit: C1-1 78.1 %, C2-1 78.1 %, C3-1 78.1 %, C3-2 15.6 %, C3-3 1.95 %"
        in report(ELL)
    )


@pytest.mark.parametrize("width", [60, 80, 100])
def test_the_widest_matrix_fits_the_terminal(width):
    lines = picture(report(UP_3741 + "w@0x30 0 9*180", width), 10)
    assert max(map(len, lines)) <= width and lines[-1].count("·") == 39


def test_marks_are_drawn_unless_they_would_hide_the_picture():
    faulty = report(UP_3733 + "w@0x50 0 9*16\n" + page(0) + "w1@0x50 0x18 r1 = 2")
    assert picture(faulty, 2)[1].startswith("  SW1  ███!██")
    mid_run = report("w@0x74 0x24 9*144")
    assert not any("?" in line for line in mid_run) and any("all assumed" in x for x in mid_run)


def test_rgb_groups_of_a_matrix_are_one_led_each(board):
    config = board('chip = "3733"\nrgb = true')
    lines = picture(report(UP_3733 + "w@0x50 0x41 9", config=config), 5)
    assert [line[:11] for line in lines[1:]] == [
        "  SW1  · · ",
        "  SW4  · ██",
        "  SW7  · · ",
        "  SW10 · · ",
    ]


def test_frames_are_shown_side_by_side_once_they_are_finished():
    moving = (
        "for n in 0..2; for y in 0..1; w@0x74 (0x24 + 16*y) [for x in 0..2: (9 * (x == n))]; end"
    )
    lines = report(f"{UP_3731}{moving}; wait 30ms; end", 100)
    assert "  █···············  ·█··············  ··█·············" in lines


LIT = UP_3236 + "w@0x3c 1 255 0 255; w@0x3c 9 255; w@0x3c 0x25 0"
KEYS = 'chip = "3236a"\nleds = { OUT1 = "[b]<i>" }\nlayout = ["[b]<i> . OUT2", "OUT4..OUT3"]'


def test_a_layout_places_and_names_the_leds_and_owns_up_to_those_it_lacks(board):
    assert picture(report(LIT, config=board(KEYS)), 6) == [
        "  ██            ·",
        "  [b]<i>        2",
        "  ·      ██",
        "  4      3",
        "  2 of 4 lit: OUT1 [b]<i> 99.6 %, OUT3 99.6 %, OUT9 99.6 %",
        "  Lit, but not in the layout: OUT9",
    ]


def test_leds_at_one_place_do_not_cover_each_other(board):
    config = board('chip = "3236a"\nlayout = { OUT1 = [5, 5], OUT3 = [5, 5] }')
    assert picture(report(LIT, config=config), 1) == ["  ██ ██"]


def test_a_layout_spans_a_chain(board):
    config = board('chip = "3726a"\nchain = 3\nlayout = ["2:OUT0 1:OUT0 OUT0"]')
    lines = report("shift 1:16 0:16 1:16; wait 1ms", config=config)
    assert lines[lines.index("  2:0 1:0 0:0") - 1] == "  ██  ·   ██"


def test_state_lists_the_registers_by_page():
    analysis = run(UP_3733 + "w@0x50 0x11 7")
    lines = [
        " ".join("".join(map(text_of, x)).split())
        for x in text.state(analysis, analysis.state(), None)
    ]
    assert lines[lines.index("The PWM page") + 1 :][:3] == [
        "00h SW1-CS1 to SW1-CS16 PWM seen 0x00 (0 %)",
        "10h SW2-CS1 to SW2-CS16 PWM seen 00 07" + " 00" * 14,
        "20h SW3-CS1 to SW12-CS16 PWM seen 0x00 (0 %)",
    ]


@needs_tool("chromium")
def test_the_web_page_draws_a_matrix_and_a_layout(cli, script, board, tmp_path):
    cli("export", script(ELL + LIT), "-o", tmp_path / "page.html", "--config", board(KEYS))
    steps = """
        const boards = page.querySelectorAll(".drawing");
        const lit = (number) => [...boards[number].querySelectorAll(".lamp")]
          .filter((lamp) => !lamp.title.endsWith("level 0 %"))
          .map(({ title, parentNode: { style } }) => [title.split(":")[0], style.left, style.top]);
        const seen = [lit(0), lit(1).map(([name]) => name), texts(".spot span")];
        type("#search", "C3-2 28");
        seen.push(texts("#events tr:not([hidden])").filter((x) => x.includes("28 05")).length);
        type("#slider", 0);
        return [...seen, lit(1).length];
    """
    assert drive(tmp_path / "page.html", steps) == [
        [["[b]<i>\nOUT1", "0%", "0%"], ["3\nOUT3", "33.3333%", "50%"]],
        ["C1-1", "C2-1", "C3-1", "C3-2", "C3-3"],
        ["[b]<i>", "2", "4", "3"],
        1,
        0,
    ]
