"""Findings that repeat, and findings that follow from others."""

import ledscope
from ledscope.findings import Finding
from ledscope.tui.state import loading
from tests.tui.driver import NARROW, SIMPLE, piloted, viewing

# A write to an address that the datasheet does not define, three times and 30 ms apart.
REPEATED = "w2@0x3c 0 1; w2@0x3c 0x4b 1\nrepeat 3; wait 30ms; w2@0x3c 0x60 1; end\nwait 30ms"
CHIP = ("is32fl3236a@0x3c",)


@piloted
async def test_every_occurrence_is_marked_and_stepped_through(script):
    async with viewing(script(REPEATED), NARROW, devices=CHIP) as tui:
        (finding,) = tui.scene.analysis.findings
        for lane in ("findings", "overview"):
            assert sum(map(tui.lane(lane).count, "●▲○")) == 3
        await tui.press("f")  # from the end, where the capture opens
        assert int(tui.milliseconds) == 30
        await tui.press("F")
        assert int(tui.milliseconds) == 90
        await tui.press("F")
        assert f"{finding.code} 2 of 3" in tui.text("footer")
        await tui.press("8", "enter", "E")
        assert int(tui.milliseconds) == 30
        assert "1 of 3" in tui.text("findings")
        await tui.press("e", "e", "e")
        assert int(tui.milliseconds) == 90
        assert f"No later {finding.code}" in tui.text("footer")


@piloted
async def test_consequences_are_folded_until_their_cause_is_selected(script, monkeypatch):
    path = script(SIMPLE)
    analysis = ledscope.analyse(path)
    analysis.findings = [
        Finding("led-open", "error", 0.01, None, "Open.", "Solder it."),
        Finding("shutdown", "error", 0.02, None, "Asleep.", "Wake it.", 900, times=(0.02, 0.03)),
        Finding("update-ignored", "warning", 0.04, None, "Unheard.", "Resend.", cause="shutdown"),
    ]
    read = loading.analyse_capture
    monkeypatch.setattr(loading, "analyse_capture", lambda *given: read(*given) and analysis)
    async with viewing(path, NARROW) as tui:
        await tui.press("8")
        assert "shutdown +1 consequence" in tui.text("findings")
        assert "x900 (2 marked)" in tui.text("findings")
        assert "update-ignored" not in tui.text("findings")
        await tui.press("down", "down", "enter")
        assert "↳ ▲ warning update-ignored" in tui.text("findings")
        assert "Unheard. It follows from shutdown" in tui.text("findings")
        assert tui.milliseconds == 40


def test_each_burst_that_a_buffer_cut_has_its_time(script):
    frames = "repeat 3; w32@0x3c 1 9=; w2@0x3c 0x25 0; wait 10ms; end"
    analysis = ledscope.analyse(script(f"w2@0x3c 0 1; w37@0x3c 0x26 1=\n{frames}"))
    (finding,) = (each for each in analysis.findings if each.code == "burst-cut")
    assert [round(time, 2) for time in finding.times] == [0, 0.01, 0.02]
