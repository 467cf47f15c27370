"""Matrices and layouts in the LEDs pane."""

from tests.chips.matrices import UP_3731
from tests.scripts import UP_3236
from tests.support import SAMPLES
from tests.tui.driver import piloted, viewing
from tests.tui.test_snapshots import matches

ELL = UP_3731 + "w@0x74 0x25 200; w@0x74 0x35 200; w@0x74 0x45 200 200; wait 1ms"


@piloted
async def test_a_matrix_is_drawn_in_rows_and_a_click_selects_an_led(script):
    async with viewing(script(ELL)) as tui:
        await tui.press("end")
        assert tui.row("leds", "C2 ").startswith(" C2 · ██· ·")
        assert tui.row("leds", "C3 ").startswith(" C3 · ████·")
        x, y = tui.find("leds", "C3 ")
        await tui.click("leds", (x + 7, y))
        assert "C3-3: 78.1 % duty" in tui.text("leds")


@piloted
async def test_in_little_room_two_rows_share_a_line(script):
    async with viewing(script(ELL), (90, 36)) as tui:
        await tui.press("end")
        assert [row.split()[0] for row in tui.rows("leds")[2:7]] == ["C1", "C3", "C5", "C7", "C9"]
        assert "4 of 144 lit" in tui.text("leds")


@piloted
async def test_columns_that_do_not_fit_two_apart_are_still_evenly_spaced():
    async with viewing(SAMPLES / "is31fl3741a-faulty.sr", (80, 24)) as tui:
        assert tui.row("leds", "SW9 ").split() == ["SW9", "·" * 39]


@piloted
async def test_a_layout_puts_named_leds_in_their_places(script, tmp_path):
    config = tmp_path / "board.toml"
    config.write_text(
        '[[device]]\nchip = "3236a"\nleds = { OUT9 = "[b]x" }\nlayout = ["OUT2 . [b]x", ". OUT3"]'
    )
    async with viewing(script(UP_3236 + "w@0x3c 9 255; w@0x3c 0x25 0"), config=config) as tui:
        await tui.press("end")
        rows = [row.rstrip() for row in tui.rows("leds")[1:5]]
        assert rows == [" ·         ██", " 2         [b]x", "      ·", "      3"]


def test_the_look_of_scrolling_text(snap_compare, monkeypatch):
    monkeypatch.chdir(SAMPLES)
    assert matches(snap_compare, "is31fl3731-healthy.sr", (132, 38))
