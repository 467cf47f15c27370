"""Brightness reads rightly, judged by the colour that the terminal is sent."""

import pytest
from rich.color import ColorSystem

from ledscope.tui.canvas import Ink
from ledscope.tui.theme import AMBER, TRUE_COLOUR, UNLIT, Palette, mixed, style_of
from tests.tui.driver import NARROW, SIMPLE, piloted, viewing

SYSTEMS = {16: ColorSystem.STANDARD, 256: ColorSystem.EIGHT_BIT, TRUE_COLOUR: ColorSystem.TRUECOLOR}


def _sent(colour, colours, light=False):
    return style_of(Ink(colour), Palette(colours, light).name).color.downgrade(SYSTEMS[colours])


@pytest.mark.parametrize("colours", [256, TRUE_COLOUR])
def test_more_light_is_brighter_and_never_red(colours):
    shown = [_sent(colour, colours).get_truecolor() for colour in AMBER]
    luma = [0.2126 * red + 0.7152 * green + 0.0722 * blue for red, green, blue in shown]
    assert luma == sorted(luma)
    assert luma[1] > luma[0] + 10
    assert len(set(luma)) >= 9
    assert all(green > 0.45 * red for red, green, _ in shown[1:])


def test_with_16_colours_an_led_is_yellow_and_a_group_keeps_its_hue():
    assert {_sent(colour, 16).number for colour in AMBER[1:]} == {11}
    hues = [mixed(1, 0, 0), mixed(0, 90, 0), mixed(0, 0, 255), mixed(0, 60, 60), mixed(9, 9, 9)]
    assert [_sent(colour, 16).number for colour in hues] == [9, 10, 12, 14, 15]


@pytest.mark.parametrize("colours", SYSTEMS)
def test_the_faintest_light_differs_from_none(colours):
    for colour in (AMBER[1], mixed(1, 0, 0), mixed(0, 1, 0), mixed(0, 0, 1)):
        assert _sent(colour, colours) != _sent(UNLIT, colours)


@pytest.mark.parametrize("light", [False, True])
@pytest.mark.parametrize("colours", SYSTEMS)
def test_text_and_the_selection_stand_out_from_the_ground(colours, light):
    names = ("text", "muted", "faint", "accent", "selected", "red", "green", "box")
    assert _sent("ground", colours, light) not in [_sent(name, colours, light) for name in names]


@piloted
async def test_a_terminal_with_16_colours_gets_shades(script, monkeypatch):
    monkeypatch.delenv("COLORTERM")
    monkeypatch.setenv("TERM", "xterm")
    async with viewing(script(SIMPLE), NARROW) as tui:
        assert "▒▒ 1 25.0%" in tui.text("leds")
        await tui.press("2")
        assert set(tui.row("history", "OUT1 ")) >= {"▓", "▒"}
