"""No command loses a file, or its exit status to a closed stream."""

import errno
import io
import os
import signal
import subprocess
import sys

import pytest

from ledscope.cli import run
from tests.support import SAMPLES, needs_tool

HEALTHY, FAULTY = (str(SAMPLES / f"is32fl3236a-{kind}.sr") for kind in ("healthy", "faulty"))
PROGRAM = [sys.executable, "-m", "ledscope"]
RECORD = "record --driver demo --rate 1kHz --time 10ms"
FILES = {"a.bus": "w2@0x3c 0 1\n", "b.bus": "w2@0x3c 0 0\n"}
FILES |= dict.fromkeys(["board.toml", "board.sr", "board.csv", "board.xml"], "version = 1\n")
posix = pytest.mark.skipif(os.name != "posix", reason="needs a shell and signals")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return tmp_path


@needs_tool("sigrok-cli")
@pytest.mark.parametrize(
    ("command", "said"),
    [
        (f"{RECORD} -o board.toml --config board.toml", "is an input"),
        (f"{RECORD} -o board.sr --config ./board.sr", "is an input"),
        (f"{RECORD} -o board.toml", "not a sigrok session"),
        ("synth a.bus -o a.bus", "is an input"),
        ("synth a.bus -o b.bus", "not a sigrok session"),
        ("export a.bus -o board.csv --config board.csv", "is an input"),
        ("check a.bus --junit board.xml --config board.xml", "is an input"),
    ],
)
def test_a_slip_destroys_no_file(folder, capsys, command, said):
    assert run(command.split()) == 2
    assert said in capsys.readouterr().err
    assert {path.name: path.read_text() for path in folder.iterdir()} == FILES


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("other.csv", "time,SCL,SDA\n0,1,1\n0.001,1,0\n0.002,0,0\n"),
        ("other.csv", "time,OUT1,OUT2\n0,3.3,0.1\n0.001,0.2,0.1\n0.002,3.3,0.1\n"),
        ("other.csv", "Time [s],Packet ID,Address,Data,Read/Write,ACK/NAK\n0,0,60,0,Write,ACK\n"),
        ("other.vcd", "$timescale 1ns $end\n$var wire 1 ! SCL $end\n$enddefinitions $end\n"),
    ],
)
def test_an_export_replaces_no_capture(folder, capsys, name, text):
    (folder / name).write_text(text)
    assert run(["export", HEALTHY, "-o", name]) == 2
    assert "looks like a capture" in capsys.readouterr().err
    assert {path.name: path.read_text() for path in folder.iterdir()} == FILES | {name: text}


@pytest.mark.parametrize("sample", ["is31fl3731-healthy", "is32fl3726a-chain-healthy"])
@pytest.mark.parametrize("options", ["-o x.csv", "-o x.csv --table duty", "-o x.vcd"])
def test_an_export_replaces_an_export_of_any_chip(folder, sample, options):
    assert run(["export", str(SAMPLES / f"{sample}.sr"), *options.split()]) == 0
    earlier = (target := folder / options.split()[1]).read_bytes()
    assert run(["export", HEALTHY, *options.split()]) == 0
    assert target.read_bytes() != earlier


@pytest.mark.parametrize("text", ["", "old\n", "part,count\nLED,36\n"])
def test_an_export_replaces_a_file_that_is_no_capture(folder, text):
    (folder / "x.csv").write_text(text)
    assert run(["export", HEALTHY, "-o", "x.csv"]) == 0


@pytest.mark.parametrize(
    "command",
    ["synth a.bus -o board.sr", "export a.bus -o board.csv", "check a.bus --junit board.xml"],
)
def test_a_read_only_output_is_kept(folder, capsys, command):
    (folder / command.split()[-1]).chmod(0o444)
    assert run(command.split()) == 2
    assert "read-only" in capsys.readouterr().err
    assert {path.name: path.read_text() for path in folder.iterdir()} == FILES


def in_a_shell(arguments, redirections, **streams):
    command = ["sh", "-c", f'exec "$@" {redirections}', "sh", *PROGRAM, *arguments]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    return subprocess.run(command, text=True, timeout=60, **streams)


@posix
@pytest.mark.parametrize(
    ("arguments", "redirections", "status"),
    [
        (["check", HEALTHY], "2>&-", 0),
        (["check", FAULTY], ">&-", 1),
        (["check", HEALTHY, HEALTHY, "-j2"], "<&- >&- 2>&-", 0),
        (["demo"], "<&-", 0),
        (["--version"], ">&-", 0),
        (["chek"], "2>&-", 2),
    ],
)
def test_a_closed_stream_keeps_the_status(arguments, redirections, status):
    ran = in_a_shell(arguments, redirections)
    assert (ran.returncode, "Traceback" in ran.stderr) == (status, False)


@posix
@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["bus", HEALTHY, "--from", "99s"], 0),
        (["check", FAULTY], 1),
        (["--help"], 0),
        (["chek"], 2),
    ],
)
def test_a_pipe_with_no_reader_keeps_the_status(arguments, status):
    source, sink = os.pipe()
    os.close(source)
    with open(sink, "wb") as pipe:
        assert in_a_shell(arguments, "", stdout=pipe, stderr=pipe).returncode == status


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("arguments", [["chips"], ["--help"]])
def test_a_full_disk_is_an_error(arguments):
    ran = in_a_shell(arguments, ">/dev/full")
    assert (ran.returncode, len(ran.stderr.splitlines())) == (2, 1)
    assert "No space" in ran.stderr


@pytest.mark.parametrize(("platform", "status"), [("win32", 0), ("linux", 2)])
def test_windows_calls_a_closed_pipe_einval(monkeypatch, platform, status):
    class Closed(io.StringIO):
        def write(self, text):
            raise OSError(errno.EINVAL, "Invalid argument")

    assert run(["chips"]) == 0  # so that nothing is imported under the wrong platform
    monkeypatch.setattr(sys, "stdout", Closed())
    monkeypatch.setattr(sys, "platform", platform)
    assert run(["chips"]) == status


@posix
def test_sigterm_leaves_no_draft_and_no_worker(tmp_path):
    slow = tmp_path / "slow.bus"
    slow.write_text("repeat 300000\nw@0x3c 1 random*36\nend\n")
    command = [*PROGRAM, "check", HEALTHY, slow, "-j2", "--junit", tmp_path / "leds.xml"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        process.stdout.readline()  # the first result: the workers are running
        assert list(tmp_path.glob(".*.part"))
        process.terminate()
        process.communicate(timeout=20)  # the pipe stays open for as long as any worker lives
    assert (process.returncode, list(tmp_path.iterdir())) == (-signal.SIGTERM, [slow])
