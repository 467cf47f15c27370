"""Recording from sigrok's demo driver, and from stand-ins for devices that can do less."""

import os
import shutil
import signal
import subprocess
import sys
import time
from fractions import Fraction

import pytest

from ledscope.capture import record as recording
from ledscope.capture.record import record
from ledscope.capture.trigger import parse_trigger
from ledscope.cli import run
from ledscope.errors import LedscopeError
from tests.capture.writers import opened, rows
from tests.support import SAMPLES, needs_tool

DEMO = "demo:analog_channels=0"
posix = pytest.mark.skipif(os.name != "posix", reason="sends signals")


@needs_tool("sigrok-cli")
def test_record(tmp_path):
    path = tmp_path / "-a b;c.sr"
    assert record(path, DEMO, Fraction(100_000), Fraction(1, 10), "D0=SCL,D2") == []
    waveform = opened(path)
    assert (waveform.channels, waveform.clock.tick) == ([(0, "SCL"), (2, "D2")], Fraction(1, 10**5))
    assert max(block.end for block in waveform.blocks()) == 10_000
    assert list(tmp_path.iterdir()) == [path]


@needs_tool("sigrok-cli")
@pytest.mark.parametrize(
    ("driver", "channels", "config", "said"),
    [
        ("no-such-driver", None, [], "list-supported"),
        (DEMO, "D99", [], "unknown channel"),
        (DEMO, None, ["colour=blue"], "colour"),
    ],
)
def test_a_failed_recording_keeps_the_old_file(tmp_path, driver, channels, config, said):
    path = tmp_path / "old.sr"
    path.write_text("old")
    with pytest.raises(LedscopeError, match=said):
        record(path, driver, None, 0.01, channels, config)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_sigrok_cli_missing(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(LedscopeError, match="install it"):
        record(tmp_path / "a.sr", DEMO, None, 1, None)


@posix
@needs_tool("sigrok-cli")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_keeps_the_recording(tmp_path, name):
    code = (
        "import sys, pathlib, signal; from ledscope.capture.record import record;"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        "signal.signal(signal.SIGHUP, signal.SIG_DFL);"
        f"print(record(pathlib.Path(sys.argv[1]), {DEMO!r}, 10_000, 600, None))"
    )
    path = tmp_path / "kept.sr"
    with subprocess.Popen(
        [sys.executable, "-c", code, path],
        stdout=subprocess.PIPE,
        env={**os.environ, "TMPDIR": str(tmp_path)},
        start_new_session=True,
    ) as process:
        while process.poll() is None and not any(
            draft.stat().st_size > 500 for draft in tmp_path.glob("*/capture.sr")
        ):
            time.sleep(0.02)
        os.killpg(process.pid, getattr(signal, name))  # to the group, as a terminal does
        assert b"had been recorded" in process.communicate(timeout=60)[0]
    assert len(rows(opened(path))) > 10
    assert list(tmp_path.iterdir()) == [path]


def record_demo(path, *options):
    return run(["record", "-o", str(path), "--driver", DEMO, "--rate", "100kHz", *options])


@needs_tool("sigrok-cli")
@pytest.mark.parametrize(
    ("options", "before"),
    [
        ("--trigger D7=rising", 100),
        ("--trigger D7=r --pre-trigger 5%", 50),
        ("--trigger D7=Rising,D0=low --trigger D1=0 --pre-trigger 2", 20),
        ("--trigger D7=edge --set captureratio=3", 30),
        ("--trigger D7=rising --channels D0,D1,D2,D3,D4,D5,D6,D7=SDB", 100),
        ("--trigger sdb=rising --channels D0,D1,D2,D3,D4,D5,D6,D7=SDB", 100),
    ],
)
def test_the_trigger_falls_at_its_share(tmp_path, stand_in, capsys, options, before):
    # The pattern counts up from 0, so D7 first rises in sample 128. 10 ms is 1,000 samples.
    real = shutil.which("sigrok-cli")
    stand_in(f'exec "{real}" "$@" --config "channel_group=Logic:pattern=incremental"')
    assert record_demo(tmp_path / "a.sr", "--time", "10ms", *options.split()) == 0
    found = rows(opened(tmp_path / "a.sr"))
    assert found[0] == (0, 128 - before)
    assert next(sample for sample, levels in found if levels & 0x80) == before
    assert "waiting for" in capsys.readouterr().err


@needs_tool("sigrok-cli")
@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--trigger D0", "write it like D1=falling"),
        ("--trigger =rising", "write it like D1=falling"),
        ("--trigger D0=up", "rising, falling, edge, high, low"),
        ("--trigger D0=r --trigger D0=f", "two conditions"),
        ("--pre-trigger 10%", "needs a trigger"),
        ("--trigger D0=r --pre-trigger 10%", "add --time"),
        ("--trigger D0=r --pre-trigger 100% --time 1ms", "up to 99"),
        ("--trigger D0=r --pre-trigger 0.1 --time 1ms", "whole percentage"),
        ("--trigger D0=r --pre-trigger 5 --set captureratio=5 --time 1ms", "keep one"),
        ("--trigger D5=r --channels D0,D1 --time 1ms", "a channel that is recorded"),
        ("--trigger D0=r,D1=r,D2=r,D3=r,D4=r,D5=r,D6=r,D7=r --time 1ms", "never came"),
    ],
)
def test_a_trigger_that_cannot_work(tmp_path, capsys, options, said):
    assert record_demo(tmp_path / "a.sr", *options.split()) == 2
    assert said in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_a_new_name_outranks_an_old_one():
    assert str(parse_trigger(["D0=falling"], None, "D0=D1,D1=D0")) == "D0=f"


@pytest.fixture
def stand_in(tmp_path_factory, monkeypatch):
    """Puts a shell script on the PATH as sigrok-cli. In it, `save` writes a recording."""
    if os.name != "posix":
        pytest.skip("needs a shell")

    def install(body):
        program = tmp_path_factory.mktemp("bin") / "sigrok-cli"
        program.write_text(
            "#!/bin/sh\n"
            'for each; do case "$each" in --output-file=*) out=${each#*=};; esac; done\n'
            f'save() {{ cp "{SAMPLES / "is32fl3236a-healthy.sr"}" "$out"; }}\n{body}\n'
        )
        program.chmod(0o755)
        monkeypatch.setenv("PATH", f"{program.parent}{os.pathsep}{os.environ['PATH']}")

    return install


def test_a_device_with_no_pre_trigger_and_no_continuous_mode(tmp_path, stand_in, capsys):
    stand_in("""case "$*" in
        *captureratio*) echo "Failed to set device option 'captureratio'." >&2; exit 1;;
        *--continuous*) echo "This device does not support continuous sampling." >&2; exit 1;;
        esac; save""")
    options = "--time", "1ms", "--trigger", "D0=f"
    assert record_demo(tmp_path / "a.sr", *options) == 0
    assert "no pre-trigger share" in capsys.readouterr().err
    assert record_demo(tmp_path / "b.sr", *options, "--pre-trigger", "20%") == 2
    assert "drop --pre-trigger" in capsys.readouterr().err


def test_a_trigger_with_no_time_warns(tmp_path, stand_in, capsys):
    stand_in("save")
    assert record_demo(tmp_path / "a.sr", "--trigger", "D0=f") == 0
    assert "nothing before the trigger is kept" in capsys.readouterr().err


@pytest.fixture
def ctrl_c():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def test_ctrl_c_is_noticed_between_waits(tmp_path, stand_in, monkeypatch, ctrl_c, capsys):
    """On Windows, a handler runs only once a wait has returned."""
    stand_in("read key")
    real, limits = subprocess.Popen.wait, []

    def wait(process, timeout=None):
        limits.append(timeout)
        assert limits[0] is not None, "this would wait for ever"
        try:
            return real(process, timeout)
        finally:
            ctrl_c()

    monkeypatch.setattr(subprocess.Popen, "wait", wait)
    assert record_demo(tmp_path / "a.sr", "--trigger", "D0=f", "--time", "1s") == 2
    assert "never came" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_ctrl_c_while_saving_loses_nothing(tmp_path, stand_in, monkeypatch, ctrl_c):
    stand_in("save")
    monkeypatch.setattr(recording, "_review", lambda *_: ctrl_c() or [])
    record(tmp_path / "a.sr", DEMO, None, 1, None)
    assert (tmp_path / "a.sr").read_bytes() == (SAMPLES / "is32fl3236a-healthy.sr").read_bytes()
