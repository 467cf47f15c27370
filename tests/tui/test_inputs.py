"""Captures with no chip, logs, odd names, no colour, and what cannot be opened."""

import sys

import pytest

from ledscope.cli import run
from ledscope.tui.app import Viewer
from tests.support import SAMPLES
from tests.tui.driver import NARROW, SIMPLE, piloted, viewing


@piloted
async def test_a_chip_is_assigned_where_none_was_found(script):
    path = script("channels D0=SDA D1=SCL\nrepeat 4\nw2@0x20 0x01 0x80\nw2@0x20 0x25 0\nend")
    async with viewing(path, NARROW) as tui:
        assert "No LED driver was found" in tui.text("footer")
        assert "D1" in tui.text("timeline")
        assert "0x20 W 01 80" in tui.text("bus")
        await tui.press("3", "c", "u", "l", "r", "right_square_bracket", "a")
        assert tui.app.focused.id == "pin0"
        await tui.fill("is32fl3236a", "#chip0")
        await tui.fill("0x200", "#address0")
        await tui.press("ctrl+s")
        assert "addresses are 7-bit" in tui.text()

        await tui.fill("0x20", "#address0")
        await tui.fill("latch", "#pin0")
        form = tui.app.screen
        await tui.press("ctrl+s")
        await tui.until(lambda: tui.app.screen is not form and tui.app.focused)
        assert tui.app.screen.query_one("#problem").display
        assert not tui.scene.devices

        await tui.fill("sda", "#pin0")
        await tui.fill("scl", "#pin1")
        await tui.press("ctrl+s")
        await tui.until(lambda: tui.scene.devices and "50.0%" in tui.text())
        assert "--pin sda=D0 --pin scl=D1 --device is32fl3236a@0x20" in tui.text("footer")


@piloted
async def test_a_capture_with_no_bus_still_shows_its_waveforms(script):
    async with viewing(script("pin A=0\nwait 1ms\npin A=1\nwait 1ms"), NARROW) as tui:
        assert "┘" in tui.lane("A")
        assert "No bus was found" in tui.text("bus")
        await tui.press("e", "down", "enter", "z", "X")
        assert tui.milliseconds == pytest.approx(1.02)


@piloted
async def test_a_log_shows_all_but_the_waveforms(script):
    writes = ["0x00 0x01", "0x26 0x01", "0x01 0x80", "0x25 0x00", "0x01 0x40", "0x25 0x00"]
    path = script("".join(f"i2cset -y 1 0x3c {write}\n" for write in writes), "log.txt")
    async with viewing(path, devices=("is32fl3236a@0x3c",)) as tui:
        assert "1 25.0%" in tui.text("leds")
        await tui.ask("g", "4")
        assert "▼ #4" in tui.text("status")
        assert "1 50.0%" in tui.text("leds")
        await tui.press("x")
        assert "has no edges" in tui.text("footer")
        await tui.press("i")
        assert "a log has no edges" in tui.text()


@piloted
async def test_names_stay_text(script):
    board = script(
        '[[device]]\nchip = "is32fl3236a"\naddress = 0x3c\nname = "[red]灯[/]"\n'
        '[device.leds]\nOUT1 = "[b]\\u001b[2J"\n',
        "board.toml",
    )
    path = script('pin "[/i]灯"=0\n' + SIMPLE, "[u]x.bus")
    async with viewing(path, config=str(board)) as tui:
        assert "[u]x.bus" in tui.text("status")
        assert "[/i]灯" in tui.text("timeline")
        assert "OUT1 ([b]\\x1b[2J)" in tui.text("leds")
        await tui.press("l")
        await tui.fill("[red]灯[/]", "#device")
        assert "Device [red]灯[/]" in tui.text()
        await tui.press("escape", "a")
        assert "[/i]灯 automatic" in tui.text()


@piloted
async def test_no_color_draws_light_as_shades(script, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    async with viewing(script(SIMPLE), NARROW) as tui:
        await tui.press("2")
        assert set(tui.row("history", "OUT1 ")) >= {"▓", "▒"}
        assert not set(tui.row("history", "OUT2 ")) & set("░▒▓█")
        for key in "23a":
            await tui.press(key)
            strips = tui.app.screen._compositor.render_strips()
            styles = {segment.style for strip in strips for segment in strip if segment.style}
            assert all(c is None or c.is_default for s in styles for c in (s.color, s.bgcolor))


@pytest.mark.parametrize(
    ("arguments", "terminal", "words"),
    [
        (["missing.sr"], True, "missing.sr"),
        (["{}", "--at", "9s"], True, "outside the capture"),
        (["{}", "--pin", "scl=D9"], True, "no channel 'D9'"),
        (["{}", "--device", "is99"], True, "not a chip"),
        (["-"], True, "pipe them in"),
        (["{}"], False, "needs a terminal"),
    ],
)
def test_what_cannot_be_viewed_gives_one_message(arguments, terminal, words, monkeypatch, capsys):
    for stream in (sys.stdin, sys.stdout, sys.stderr):
        monkeypatch.setattr(stream, "isatty", lambda: terminal)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("TEXTUAL_FPS", "60")
    plain = Viewer.run
    monkeypatch.setattr(Viewer, "run", lambda viewer: plain(viewer, headless=True))
    sample = SAMPLES / "is31fl3205-healthy.sr"
    assert run(["view", *(word.format(sample) for word in arguments)]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert words in message
