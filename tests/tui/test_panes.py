"""What the panes show, for scripts whose results follow from the datasheets."""

import pytest
from textual.events import Key

from ledscope.tui.panes.timed import GUTTER
from ledscope.tui.theme import UNLIT
from tests.tui.driver import NARROW, SIMPLE, piloted, viewing

AWAKE = "w2@0x3c 0x00 0x01\nw37@0x3c 0x26 0x01=\nw2@0x3c 0x4b 0x01\n"
UPDATE = "w2@0x3c 0x25 0x00\n"
WITH_RISET = ("is32fl3236a@0x3c,riset=3.3k",)


@piloted
async def test_leds_show_duty_current_and_what_is_staged(script):
    async with viewing(script(SIMPLE), at="15ms", devices=WITH_RISET) as tui:
        assert "1 50.0% 11.5mA" in tui.text("leds")  # 58.5 x 1.3 V / 3.3 kohm, halved
        await tui.press("end")
        assert "1 25.0% 5.76mA" in tui.text("leds")
        assert "2 off*" in tui.text("leds")
        await tui.click("leds", "off*")
        assert "OUT2 is dark: PWM is staged but not updated." in tui.text("why")


@piloted
async def test_assumed_and_open_outputs_are_marked(script):
    # OSDE = 11 asks for opens, and 72h reports OUT2.
    text = "w2@0x34 0x07 0x80\nw2@0x34 0x49 0\nw2@0x34 0x71 0x03\nw1@0x34 0x72 r1 = 0x20"
    async with viewing(script(text), devices=("is31fl3205@0x34",), start="running") as tui:
        (output,) = (o for o in tui.scene.state().outputs if o.fault)
        assert f"{output.name[3:]} offO?" in tui.text("leds")
        assert "O open" in tui.text("leds")
        assert "? assumed" in tui.text("leds")


@piloted
async def test_three_outputs_mix_to_one_colour(script):
    async with viewing(script(AWAKE + "w4@0x3c 0x01 0xff 0 0xff\n" + UPDATE + "wait 1ms")) as tui:
        await tui.press("r")
        assert "1-3 99.6% off 99.6%" in tui.text("leds")
        x, y = tui.find("leds", "▇")
        assert tui.workspace.panes["leds"].canvas.inks[y][x].colour == (255, 0, 255)


@piloted
async def test_registers_show_staged_beside_live_and_mark_the_change(script):
    async with viewing(script(SIMPLE)) as tui:
        assert tui.row("registers", "OUT2 PWM").split()[:5] == [
            "»02h",
            "OUT2",
            "PWM",
            "0x00?",
            "0xFF",
        ]
        assert "»" not in tui.row("registers", "OUT1 PWM")
        await tui.ask("g", "5ms")
        assert tui.row("registers", "OFS").split()[:4] == ["»4Bh", "Output", "Frequency", "0x01"]
        assert "OFS=1 (22 kHz)" in tui.text("registers")


@piloted
async def test_a_short_pulse_and_a_short_flash_show_in_the_whole_capture(script):
    flash = f"w2@0x3c 0x01 0xff\n{UPDATE}w2@0x3c 0x01 0\n{UPDATE}"
    text = f"pin X=0\n{AWAKE}wait 5s\n{flash}pin X=1\nwait 100ns\npin X=0\nwait 5s"
    async with viewing(script(text), NARROW) as tui:
        assert tui.lane("X").count("┃") == 1
        await tui.press("2")
        row = tui.workspace.panes["history"].canvas.inks[1][GUTTER:-2]
        assert sum(ink.colour != UNLIT for ink in row) in (1, 2)
        assert all(ink.ground == UNLIT for ink in row)  # OUT2, the lower half, stays dark

        await tui.click("timeline", "X")
        await tui.press("X", "m", "X")
        assert "Δ -" in tui.text("status")
        assert tui.scene.clock.seconds(
            tui.scene.view.marker - tui.scene.view.cursor
        ) == pytest.approx(100e-9, abs=42e-9)
        await tui.press("z")
        assert "▔▔▔" in tui.lane("X")


@piloted
async def test_zooming_in_reaches_the_bytes(script):
    async with viewing(script(SIMPLE)) as tui:
        await tui.press("z")
        assert tui.lane("I2C").replace("▏", " ").split()[:4] == ["0x3C", "W", "02", "ff"]
        assert "OUT2 PWM <- 0xFF" in tui.lane("events")
        await tui.press("0")
        assert "─ all 100." in tui.text("timeline")


@piloted
async def test_the_mouse_scrubs_zooms_and_marks(script):
    async with viewing(script(SIMPLE)) as tui:
        middle = GUTTER + tui.workspace.panes["timeline"].axis.columns // 2
        await tui.click("timeline", (middle, 4))
        assert tui.milliseconds == pytest.approx(50.3, abs=1)
        await tui.click("timeline", (GUTTER, 4), button=3)
        assert tui.scene.view.marker == 0
        await tui.press("plus", "plus")
        await tui.click("timeline", (GUTTER, 1))  # the overview
        assert (tui.scene.view.cursor, tui.scene.view.start) == (0, 0)
        await tui.click("tab-bus", "Bus")
        await tui.click("bus", "01 40")
        assert 20 < tui.milliseconds < 21
        await tui.click("footer", "help")
        assert "Go to a time" in tui.text()


@piloted
async def test_steps_go_to_a_time_and_play(script):
    async with viewing(script(SIMPLE), NARROW) as tui:
        await tui.press("C")
        assert int(tui.milliseconds) == 20
        await tui.press("C", "C")
        assert int(tui.milliseconds) == 10
        assert "No earlier change of OUT1" in tui.text("footer")
        await tui.press("f")
        assert "update-missing" in tui.text("footer")
        assert "OUT2 is dark: PWM is staged" in tui.text("leds")

        await tui.ask("g", "2s")
        assert "2s is outside the capture" in tui.text()
        await tui.fill("40ms")
        await tui.press("enter")
        await tui.ask("g", "+5ms")
        assert tui.milliseconds == 45

        await tui.press("greater_than_sign", "space")
        await tui.until(lambda: not tui.scene.playback.playing)
        assert tui.scene.view.cursor == tui.scene.view.end
        await tui.press(*["less_than_sign"] * 9, "space")
        await tui.until(lambda: tui.scene.view.cursor > 0)
        assert "▶ 1/1,000,000x" in tui.text("status")
        await tui.press("space")
        assert not tui.scene.playback.playing
        assert tui.milliseconds < 1


@piloted
async def test_keys_typed_ahead_reach_the_prompt(script):
    async with viewing(script(SIMPLE), NARROW) as tui:
        for character in "g12ms":
            tui.app.post_message(Key(character, character))
        tui.app.post_message(Key("enter", None))
        await tui.until(lambda: tui.milliseconds == 12)
        assert tui.scene.view.marker is None


@piloted
async def test_a_register_of_several_fields_has_a_row_for_each(script):
    async with viewing(script("w2@0x34 0x00 0x01\nwait 1ms"), devices=("is31fl3205@0x34",)) as tui:
        assert tui.row("registers", "SSD").split()[:5] == ["»", "SSD", "1", "normal", "operation"]
        assert "»" not in tui.row("registers", "PMS")


@piloted
async def test_events_fold_search_and_filter(script):
    text = f"{AWAKE}repeat 50\nw2@0x3c 0x01 0x10\n{UPDATE}end\nw2@0x3c 0x07 0x99\n{UPDATE}"
    async with viewing(script(text), NARROW) as tui:
        await tui.press("6")
        assert "the 2 rows above, 49 more times" in tui.text("events")
        await tui.ask("slash", "out7 pwm")
        assert "0x99" in tui.row("events", "▌")
        await tui.press("up", "enter")
        assert "more times" not in tui.text("events")
        await tui.ask("slash", "[bold]nothing")
        assert "No event has '[bold]nothing'" in tui.text("footer")

        await tui.press("l")
        await tui.fill("nonesuch", "#register")
        await tui.press("enter")
        assert "there is no register 'nonesuch'" in tui.text()
        await tui.fill("pwm", "#register")
        await tui.fill("OUT7", "#output")
        await tui.fill("write", "#kind")
        await tui.press("ctrl+s")
        assert "kind write 1 event" in tui.text("events")
        await tui.press("escape", "escape", "o")
        assert "of 105 events" in tui.text("events")
        assert len(tui.scene.events.rows) == 105


@piloted
async def test_events_filter_by_device(script):
    devices = ("is32fl3236a@0x3c", "is32fl3236a@0x3d")
    async with viewing(script(AWAKE + "w2@0x3d 0 1"), devices=devices) as tui:
        await tui.press("l")
        await tui.fill("is32fl3236a@0x3d", "#device")
        await tui.press("ctrl+s", "home", "e")
        assert "1 of 1 event" in tui.text("events")
        assert "is32fl3236a@0x3d" in tui.text("leds")


@piloted
async def test_the_palette_runs_an_action(script):
    async with viewing(script(SIMPLE), NARROW) as tui:
        await tui.press("ctrl+p")
        await tui.fill("To the start")
        await tui.until(lambda: "Home End" in tui.text() and "Cursor left" not in tui.text())
        await tui.press("enter")
        await tui.until(lambda: tui.scene.view.cursor == 0)
        await tui.pilot.press("q")
    assert tui.app.return_code == 0
