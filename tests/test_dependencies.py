"""One real use of each dependency. `make oldest` runs this with the oldest versions allowed."""

import json
import subprocess
import time

import pytest

from ledscope.cli import output, run
from tests.support import needs_tool
from tests.tui.driver import SIMPLE, piloted, viewing

# An I2C write to 0x3c with no data, acknowledged: SCL and SDA at each microsecond.
PROBE = [(1, 1), (1, 0), *((scl, int(bit)) for bit in "0111100000" for scl in (0, 1))]
PROBE += [(1, 1), (1, 1)]


@pytest.fixture
def script(tmp_path):
    (tmp_path / "leds.bus").write_text(SIMPLE)
    return tmp_path / "leds.bus"


def printed(capsys, *arguments):
    capsys.readouterr()
    assert run([*map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_a_session_is_written_and_analysed(script, capsys):
    assert run(["synth", str(script)]) == 0
    state = printed(capsys, "state", script.with_suffix(".sr"))
    assert state["devices"][0]["outputs"][0]["duty"] == 0x40 / 256


def test_options_are_parsed(capsys):
    assert run(["check", "--help"]) == 0
    assert run(["bus", "a.sr", "--address-bits", "7", "--sample-bytes", "9"]) == 2
    assert "--sample-bytes" in capsys.readouterr().err


def test_a_csv_file_is_read(tmp_path, capsys):
    rows = [f"{n / 1e6:.6f},{scl},{sda}\n" for n, (scl, sda) in enumerate(PROBE)]
    (tmp_path / "a.csv").write_text("Time [s],SCL,SDA\n" + "".join(rows))
    assert printed(capsys, "bus", tmp_path / "a.csv")["address"] == 0x3C


@needs_tool("vcd2fst")
def test_an_fst_file_is_read(tmp_path, capsys):
    header = "$timescale 1us $end\n$scope module tb $end\n$var wire 1 c SCL $end\n"
    header += "$var wire 1 d SDA $end\n$upscope $end\n$enddefinitions $end\n"
    rows = [f"#{n}\n{scl}c\n{sda}d\n" for n, (scl, sda) in enumerate(PROBE)]
    (tmp_path / "a.vcd").write_text(header + "".join(rows))
    subprocess.run(["vcd2fst", "a.vcd", "a.fst"], cwd=tmp_path, check=True, capture_output=True)
    assert printed(capsys, "bus", tmp_path / "a.fst")["address"] == 0x3C


def test_the_progress_bar_draws(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setattr(output, "_BAR_DELAY", 0)
    with output.progress("Reading [a].sr") as advance:
        advance(0.5)
        time.sleep(0.05)  # for the bar's thread to find the work still going
    assert "Reading [a].sr" in capsys.readouterr().err


@piloted
async def test_the_tui_starts_and_takes_keys(script):
    async with viewing(script) as tui:
        assert "25.0%" in tui.text()
        await tui.ask("g", "15ms")
        assert "50.0%" in tui.text()
