import json
import os
import shutil
import subprocess
import sys

import pytest

import ledscope
from ledscope.chipkit.registry import CHIPS
from ledscope.cli import run
from ledscope.synth import draw, write_session
from tests.scripts import UP_3205, UP_3236
from tests.support import SAMPLES

HEALTHY, FAULTY = (str(SAMPLES / f"is32fl3236a-{kind}.sr") for kind in ("healthy", "faulty"))
PROGRAM = [sys.executable, "-m", "ledscope"]


@pytest.fixture
def cli(capsys):
    def call(*arguments, status=0):
        assert run([str(argument) for argument in arguments]) == status
        return capsys.readouterr()

    return call


@pytest.fixture
def capture(tmp_path):
    def write(script):
        write_session(draw(script), tmp_path / "capture.sr")
        return tmp_path / "capture.sr"

    return write


def objects(printed):
    return [json.loads(line) for line in printed.out.splitlines()]


def test_the_report_names_the_chip_draws_it_and_says_what_was_meant(cli, capture):
    out = cli(capture(UP_3236 + "w@0x3c 1 0x80; w@0x3c 0x25 0; w@0x3c 0x4c 0")).out
    for words in ("IS32FL3236A at 0x3C", "OUT1  ███··· 50 %", "4Ch", "meant 4Fh (reset)"):
        assert words in out
    assert "\x1b" not in out


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*.sr")), ids=lambda path: path.stem)
def test_every_command_works_on_every_sample(cli, path):
    device = ledscope.analyse(path).devices[0]
    for command in (
        ["report"],
        ["info"],
        ["bus"],
        ["decode"],
        ["state"],
        ["why", f"{device.label}:{device.outputs[1]}"],
    ):
        assert cli(command[0], path, *command[1:]).out.strip()
        assert objects(cli(command[0], path, *command[1:], "--json"))
    assert device.timeline.label in cli("check", path, status="faulty" in path.stem).out


def test_json_of_bus(cli, capture):
    (i2c,) = objects(cli("bus", capture("w2@0x3c 0x4f 0"), "--json"))
    assert {
        "bus": "i2c",
        "address": 60,
        "read": False,
        "acked": True,
        "data": "4f00",
    }.items() <= i2c.items()
    assert i2c["end"] - i2c["start"] == pytest.approx(28.5 * 2.5e-6, abs=1.25e-6)
    (spi,) = objects(cli("bus", capture("spi 0xab 0b111:3 = 0x0f 1:3"), "--json"))
    assert {"bus": "spi", "bits": 11, "mosi": "abe0", "miso": "0f20"}.items() <= spi.items()


def test_json_of_state(cli, capture):
    path = capture(UP_3236 + "w@0x3c 0x26 3; w@0x3c 1 64; w@0x3c 0x25 0; w@0x3c 0x4b 0")
    (document,) = objects(cli("state", path, "--json", "--device", "is31fl3236,riset=3k3"))
    (device,) = document["devices"]
    expected = {
        "chip": "is32fl3236a",
        "address": 60,
        "position": None,
        "start": "power-on",
        "pwm_hz": 3000,
    }
    assert expected.items() <= device.items()
    led = device["outputs"][0]
    assert {"name": "OUT1", "duty": 0.25, "level": 0.125, "assumed": False}.items() <= led.items()
    assert led["current_ma"] == pytest.approx(2.88, abs=0.005)
    (early,) = objects(cli("state", path, "--json", "--at", "0.1ms"))
    assert early["devices"][0]["outputs"][0]["current_ma"] is None
    assert early["devices"][0]["outputs"][0]["duty"] == 0


def test_check_s_threshold_and_ignore(cli, capture):
    path = capture(UP_3236 + "w@0x3c 0x4c 0")
    (found,) = objects(cli("check", path, "--json", status=1))
    assert {"code", "severity", "time", "device", "count", "message", "fix"} <= found.keys()
    cli("check", path, "--fail-on", "error")
    assert objects(cli("check", path, "--ignore", "unknown-register", "--json")) == []


@pytest.mark.parametrize(
    ("options", "count"),
    [
        ([], 28),
        (["--only", "0x34"], 3),
        (["--register", "pwm"], 10),
        (["--register", "0x25"], 11),
        (["--register", "OFS"], 1),
        (["--kind", "reset"], 1),
        (["--kind", "update,reset", "--from", "5ms"], 10),
        (["--to", "5ms"], 8),
        (["--output", "OUT13", "--kind", "write"], 2),
        (["--fold"], 10),
    ],
)
def test_decode_s_filters(cli, capture, options, count):
    path = capture(UP_3236 + UP_3205 + "wait 9ms; repeat 10; w@0x3c 1 9; w@0x3c 0x25 0; end")
    assert len(objects(cli("decode", path, "--json", *options))) == count


def test_folding_and_detail_in_text(cli, capture):
    path = capture(UP_3236 + "repeat 10; w@0x3c 1 9 8; w@0x3c 0x25 0; end")
    assert "these 2 events come 10 times" in cli("decode", path, "--fold").out
    assert "02h OUT2 PWM <- 0x08" in cli("decode", path, "--detail").out


def test_a_chain_of_64_is_readable(cli, capture):
    out = cli(capture("shift 1:16 0:16*62 0xffff:16; shift 1:16 0:16*62 0xffff:16")).out
    assert "#1-62" in out and len(out.splitlines()) < 20


@pytest.mark.parametrize(
    "arguments", [["why", FAULTY, "OUT5"], ["decode", FAULTY], ["state", FAULTY], ["chips", "3205"]]
)
def test_text_fits_a_narrow_terminal(cli, monkeypatch, arguments):
    monkeypatch.setattr("ledscope.cli.output.width", lambda: 80)
    assert max(len(line) for line in cli(*arguments).out.splitlines()[1:]) <= 80


def test_synth_writes_beside_the_script_and_never_over_it(cli, tmp_path):
    script = tmp_path / "a.bus"
    script.write_text(UP_3236)
    cli("synth", script)
    assert ledscope.analyse(tmp_path / "a.sr").devices[0].address == 0x3C
    assert "exists" in cli("synth", script, status=2).err
    assert "sigrok session" in cli("synth", script, "-o", tmp_path / "a.vcd", status=2).err
    assert "is an input" in cli("synth", script, "-o", script, status=2).err
    assert script.read_text() == UP_3236
    assert "IS32FL3236A" in cli(script).out


def test_demo_and_chips(cli, tmp_path):
    assert "Verdict" in cli("demo").out
    assert "Verdict" in cli("demo", "is32fl3248-chain-faulty").out
    cli("demo", "--copy", tmp_path)
    stems = sorted(path.stem for path in SAMPLES.glob("*.sr"))
    assert sorted(path.stem for path in tmp_path.glob("*.sr")) == stems
    assert sorted(cli("demo", "--list").out.split()) == stems
    assert len(objects(cli("chips", "--json"))) == len(CHIPS.names)
    assert "G_EN" in cli("chips", "IS31FL3236").out
    assert ledscope.__version__ in cli("--version").out


def test_help_is_taken_as_a_command(cli):
    assert cli("help").out == cli("--help").out
    assert "Usage: ledscope why" in cli("help", "why").out


def test_every_command_s_help_has_examples(cli):
    from ledscope.cli import cli as group

    for name in group.list_commands(None):
        assert "Example" in cli(name, "--help").out


def damaged(kind):
    whole = (SAMPLES / "is32fl3236a-healthy.sr").read_bytes()
    middle = len(whole) // 2
    return {
        "empty": b"",
        "cut": whole[:middle],
        "corrupt": whole[:middle] + b"\x55" * 40 + whole[middle + 40 :],
        "foreign": b"\x89PNG\r\n\x1a\n" + bytes(range(256)),
        "prose": b"Dear reader,\nthis is not a capture.\n",
    }[kind]


def refused(cli, *arguments):
    printed = cli(*arguments, status=2)
    assert printed.out == "" and printed.err.count("\n") == 1
    return printed.err


@pytest.mark.parametrize("kind", ["empty", "cut", "corrupt", "foreign", "prose"])
def test_a_bad_file_gets_one_message(cli, tmp_path, kind):
    (tmp_path / "bad.sr").write_bytes(damaged(kind))
    assert "bad.sr" in refused(cli, tmp_path / "bad.sr")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["missing.sr"], "cannot read missing.sr"),
        (["decod", HEALTHY], "did you mean decode"),
        ([HEALTHY, "--pin", "scl=D9"], "its channels are SCL, SDA"),
        ([HEALTHY, "--pin", "clock"], "ROLE=CHANNEL"),
        ([HEALTHY, "--pin", "foo=SCL"], "not a pin role"),
        ([HEALTHY, "--pin", "scl=SCL", "--pin", "sda=SCL"], "two roles"),
        ([HEALTHY, "--pin", "oe=SDB"], "oe"),
        ([HEALTHY, "--device", "pca9685"], "not a chip"),
        ([HEALTHY, "--device", "3236a@0xf0"], "0x78"),
        ([HEALTHY, "--device", "3236a,riset=0"], "not a resistance"),
        ([HEALTHY, "--device", "3236a,riset=3,300"], "thousands"),
        ([HEALTHY, "--device", "3726a,chain=99999"], "1 to 1024"),
        ([HEALTHY, "--device", "3236a,colour=red"], "not an option"),
        ([HEALTHY, "--start", "cold"], "power-on"),
        ([HEALTHY, "--glitch", "50"], "like 50ns"),
        ([HEALTHY, "--bogus"], "--bogus"),
        ([HEALTHY, "--config", "missing.toml"], "missing.toml"),
        (["state", HEALTHY, "--at", "soon"], "not a time"),
        (["state", HEALTHY, "--at", "1000s"], "outside the capture"),
        (["state", HEALTHY, "--at", "5"], "5 s is outside the capture"),
        (["why", HEALTHY, "OUT37"], "OUT1-36"),
        (["why", HEALTHY], "OUTPUT"),
        (["decode", HEALTHY, "--kind", "blink"], "not a kind"),
        (["decode", HEALTHY, "--register", "FC0"], "no register"),
        (["decode", HEALTHY, "--register", "25"], "decimal or hexadecimal"),
        (["bus", HEALTHY, "--from", "1s", "--to", "2ms"], "swap"),
        (["check", HEALTHY, "--ignore", "timming"], "did you mean timing"),
    ],
)
def test_a_wrong_option_gets_one_message(cli, arguments, words):
    assert words in refused(cli, *arguments)


def test_a_closed_pipe_is_quiet():
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*PROGRAM, "decode", HEALTHY], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, b"")


def test_colour_when_asked_and_ascii_where_unicode_cannot_go():
    def printed(**variables):
        return subprocess.run(
            [*PROGRAM, FAULTY], capture_output=True, env=os.environ | variables
        ).stdout

    assert b"\x1b[31m" in printed(FORCE_COLOR="1", NO_COLOR="")
    assert b"######" in printed(PYTHONIOENCODING="ascii")


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], "numpy construct rich textual"),
        (["check", HEALTHY], "rich textual pyarrow pywellen"),
    ],
)
def test_heavy_libraries_are_imported_only_where_used(arguments, unwanted):
    code = f"import sys, ledscope.cli; ledscope.cli.run({arguments}); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not set(unwanted.split()) & set(loaded.stdout.splitlines()[-1].split())


def test_inputs_are_left_as_they_were(cli, tmp_path):
    copy = shutil.copy(FAULTY, tmp_path / "a.sr")
    cli(copy)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [(SAMPLES / FAULTY).read_bytes()]
