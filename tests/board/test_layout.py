import re

import pytest

from ledscope import LedscopeError
from ledscope.board.file import read_board
from tests.support import ROOT


@pytest.fixture
def layout(tmp_path):
    def read(lines, chip="3236a"):
        path = tmp_path / "board.toml"
        path.write_text(f'[[device]]\nchip = "{chip}"\n{lines}', "utf-8")
        spots = read_board(path).devices[0].layout
        return [(name, leds, round(x, 6), round(y, 6)) for name, leds, x, y in spots]

    return read


@pytest.mark.parametrize(
    "text",
    [
        '["OUT1 . OUT3", "power"]',
        '"""\n  out1\t.  3\r\n  POWER\n"""',
        '[["OUT1", "", 3], ["OUT2"]]',
        "{ OUT1 = [0, 0], OUT3 = [2.0, 0], power = [0, 1] }",
    ],
)
def test_every_way_of_writing_rows_is_the_same(layout, text):
    assert layout(f'leds = {{ OUT2 = "power" }}\nlayout = {text}') == [
        ("", ((0, 0),), 0, 0),
        ("", ((0, 2),), 2, 0),
        ("power", ((0, 1),), 0, 1),
    ]


def test_runs_go_either_way_along_a_row_down_a_column_and_through_a_chain(layout):
    def leds(text, chip):
        return [spot[1][0] for spot in layout(f'layout = "{text}"', chip)]

    assert leds("C2-3..C2-1", "3731") == [(0, 18), (0, 17), (0, 16)]
    assert leds("C1-2..C3-2", "3731") == [(0, 1), (0, 17), (0, 33)]
    assert leds("OUT15..1:OUT1", "3726a") == [(0, 15), (1, 0), (1, 1)]


def test_a_ring_runs_clockwise_from_the_top(layout):
    spots = layout('rgb = true\nlayout = { ring = "RGB4..RGB1" }')
    assert [spot[2:] for spot in spots] == [(0, -1), (1, 0), (0, 1), (-1, 0)]
    assert spots[0][:2] == ("RGB4", ((0, 9), (0, 10), (0, 11)))
    assert len(layout('layout = "ring"')) == 36
    assert len(layout('chain = 2\nlayout = "Ring"', "3726a")) == 32


def test_an_led_may_be_called_ring(layout):
    assert layout('leds = { OUT1 = "ring" }\nlayout = { ring = [1, 2] }')[0][2:] == (1, 2)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('["OUT1 OUT37"]', "'OUT37' is not an output"),
        ('["OUT1..OUT3", "OUT2"]', "OUT2 is placed twice"),
        ('["1:OUT1"]', "this chip has none"),
        ('[". ."]', "places no LED"),
        ("[1.5]", "a row must be"),
        ("true", "give rows of names"),
        ("{ OUT1 = [0] }", "must be two numbers"),
        ("{ OUT1 = [0, nan] }", "must be two numbers"),
        ('["RGB1..OUT9"]\nrgb = true', "two outputs or two RGB groups"),
    ],
)
def test_a_mistake_is_named(layout, text, words):
    with pytest.raises(LedscopeError, match=f"in a layout, .*{words}"):
        layout(f"layout = {text}")


def test_a_huge_layout_is_refused(layout):
    with pytest.raises(LedscopeError, match="more than 2048"):
        layout('layout = ["OUT0..1000:OUT0"]', "3726a")


def test_the_manuals_examples_open(tmp_path):
    examples = re.findall("```toml\n(.*?)```", (ROOT / "docs/matrices.md").read_text("utf-8"), re.S)
    sizes = []
    for text in examples:
        (tmp_path / "board.toml").write_text(text)
        sizes.append(len(read_board(tmp_path / "board.toml").devices[0].layout))
    assert sizes == [12, 24, 3]
