"""Every pane and every kind of step, on every kind of chip."""

import re

import pytest

from ledscope.tui.actions import ACTIONS
from ledscope.tui.theme import UNLIT
from tests.support import SAMPLES
from tests.tui.driver import NARROW, WIDE, piloted, viewing

# Each sample, its chip, a line of its bus, a register, and a fault that its script plants.
KINDS = [
    ("is32fl3236a", "3236a", "SCL", "PWM", "update-missing"),
    ("is31fl3205", "3205", "SDA", "PWM", "reset-ignored"),
    ("is32fl3265a", "3265a", "SCL", "Configuration", "update-missing"),
    ("is32fl3248-spi", "3248", "MOSI", "PWM", "frame-length"),
    ("is32fl3248-vsb", "3248", "LAT", "PWM", None),
    ("is32fl3248-chain", "3248", "SCK", "PWM", "frame-length"),
    ("is32fl3726a", "3726a", "LATCH", "0x", None),
    ("is32fl3726a-chain", "3726a", "SIN", "0x", "frame-length"),
]


@pytest.mark.parametrize(("sample", "chip", "line", "register", "fault"), KINDS)
@piloted
async def test_each_pane_follows_the_cursor(sample, chip, line, register, fault):
    async with viewing(SAMPLES / f"{sample}-faulty.sr") as tui:
        analysis, scene = tui.scene.analysis, tui.scene
        assert line in tui.text("timeline")
        assert chip in tui.text("leds").lower()
        assert (fault or analysis.findings[0].code) in tui.text("findings")
        history = tui.workspace.panes["history"].canvas
        assert any(ink.ground not in (None, UNLIT) for row in history.inks for ink in row)

        await tui.press("home", *"uuuuu")
        assert scene.view.cursor == analysis.events.select(kinds=["update"]).end_ticks[4]
        await tui.press("down", "home", "c", "5")
        device, time = analysis.devices[0], analysis.clock.seconds(scene.view.cursor)
        before = analysis.clock.seconds(scene.view.cursor - 1)
        now, then = (analysis.output(device.outputs[1], t, device) for t in (time, before))
        assert now.level != then.level
        assert register in tui.text("registers")
        await tui.press("4")
        assert analysis.why(device.outputs[1], time, device).verdict in tui.text("why")

        await tui.press("6", "e")
        event = analysis.events[scene.events.at(scene.view.cursor)]
        assert event.text[:40] in tui.row("events", "▌")
        await tui.press("enter")
        assert "─ Event ─" in tui.text()
        await tui.press("escape", "8", "enter")
        # At the finding, or at the end of the event that it is about.
        assert 0 <= tui.milliseconds - analysis.findings[0].time * 1e3 < 1
        assert analysis.findings[0].fix[:30] in tui.text("findings")


@pytest.mark.parametrize(
    ("sample", "size", "colour"),
    [
        ("is32fl3248-chain-faulty", NARROW, False),
        ("is32fl3265a-healthy", (100, 40), True),
        ("is32fl3726a-chain-healthy", (12, 5), True),
    ],
)
@piloted
async def test_every_action_works_in_every_pane(sample, size, colour, monkeypatch):
    if not colour:
        monkeypatch.setenv("NO_COLOR", "1")
    opening = {"go", "search", "match", "filter", "assign", "info", "commands", "help", "quit"}
    async with viewing(SAMPLES / f"{sample}.sr", size) as tui:
        for action in (a for a in ACTIONS.values() if a.name not in opening | {"open", "play"}):
            await tui.press(*(keys.split(",")[0] for _, keys, _ in action.ways))
        for pane in tui.workspace.panes.values():
            await tui.press(pane.label[0], "down", "pagedown", "up", "w")
            assert tui.workspace.active is pane
            assert pane.region
        await tui.pilot.resize_terminal(*WIDE)
        await tui.press("escape")
        titles = ("Timeline", "History", "LEDs", "Findings")
        await tui.until(lambda: all(title in tui.text() for title in titles))


@piloted
async def test_a_chain_of_64_shows_every_chip(script):
    # The first bit clocked ends up as OUT15 of the farthest chip.
    path = script("pin ENABLE=0\nrepeat 3\nshift 0x8000:16 0:16*62 0x0003:16\nwait 1ms\nend")
    async with viewing(path, devices=("is32fl3726a,chain=64",)) as tui:
        assert "2 of 16 lit" in tui.text("leds")
        assert "#60-63" in tui.text("history")
        await tui.press("left_square_bracket")
        assert "is32fl3726a#63 64 of 64 chips" in tui.text("leds")
        assert "1 of 16 lit" in tui.text("leds")
        await tui.press("w")
        drawn = "".join(tui.rows("leds"))
        assert len(re.findall(r"\d [■·]{16}", drawn)) == 64
        assert drawn.count("■") == 3
        await tui.click("leds", "17 ")
        assert "is32fl3726a#17" in tui.text("leds")
