"""A decoder whose ledscope is missing, broken or misused says so once, and leaves nothing."""

import json
import os
import shutil
import sys

import pytest

from ledscope.sigrok.protocol import VERSION
from ledscope.sigrok.server import answers
from tests.sigrok.host import I2C, SHIFT, drawn, run, texts
from tests.sigrok.imitation import load
from tests.support import needs_tool

in_host = needs_tool("sigrok-cli")
posix = pytest.mark.skipif(os.name != "posix", reason="the stand-ins are shell scripts")


@pytest.fixture(scope="module")
def capture(tmp_path_factory):
    return drawn(tmp_path_factory.mktemp("capture"), "repeat 3\nw2@0x3c 0 1\nshift 1:16\nend")


def stand_in(folder, script):
    path = folder / "python"
    path.write_text(f"#!/bin/sh\necho $$ > {folder}/pid\n{script}\n")
    path.chmod(0o755)
    return path


def assert_gone(folder):
    with pytest.raises(ProcessLookupError):
        os.kill(int((folder / "pid").read_text()), 0)


@in_host
@posix
@pytest.mark.parametrize("stack", [I2C + ",is32fl3236a", SHIFT])
@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("echo No module named ledscope >&2", "(No module named ledscope). Run `ledscope plugins"),
        # It has closed its input, so the next question could raise SIGPIPE.
        ("read a; exec <&-; echo '{\"put\":[]}'; sleep 0.2", "ledscope stopped"),
        ("echo hello; sleep 9", "not understood"),
        ("sleep 9", "no answer in 0.5 s"),
    ],
    ids=["broken", "dies", "babbles", "hangs"],
)
def test_one_annotation_says_what_to_do(tmp_path, capture, stack, script, words):
    patience = 0.5 if script == "sleep 9" else None
    python = stand_in(tmp_path, script)
    rows = run(capture, stack, LEDSCOPE_PYTHON=python, LEDSCOPE_TIMEOUT=patience)
    (text,) = texts(rows.pop("Findings"))
    assert text.startswith("decoder-stopped: ") and words in text
    assert not rows
    assert_gone(tmp_path)


@in_host
@posix
def test_ledscope_is_looked_for_on_the_path(tmp_path, capture):
    (tmp_path / "sigrok-cli").symlink_to(shutil.which("sigrok-cli"))
    rows = run(capture, SHIFT, LEDSCOPE_PYTHON=None, PATH=tmp_path)
    assert ["was not found" in text for text in texts(rows["Findings"])] == [True]
    stand_in(tmp_path, f'exec "{sys.executable}" -m ledscope "$@"').rename(tmp_path / "ledscope")
    assert len(run(capture, SHIFT, LEDSCOPE_PYTHON=None, PATH=tmp_path)["Frames"]) == 3
    assert_gone(tmp_path)


@in_host
@posix
def test_the_hosts_python_is_kept_from_the_child(tmp_path, capture):
    (tmp_path / "numpy.py").write_text("raise ImportError")
    python = stand_in(
        tmp_path, f'env > {tmp_path}/env; cd {tmp_path}; exec "{sys.executable}" "$@"'
    )
    variables = {"PYTHONPATH": tmp_path, "LD_LIBRARY_PATH": tmp_path}
    rows = run(capture, I2C + ",is32fl3236a", LEDSCOPE_PYTHON=python, **variables)
    assert len(rows["Transactions"]) == 3
    assert "LD_LIBRARY_PATH" not in (tmp_path / "env").read_text()
    assert_gone(tmp_path)


@posix
@pytest.mark.parametrize("script", ["exit", "sleep 9"])
def test_a_question_too_big_for_the_pipe_does_not_hang(tmp_path, monkeypatch, script):
    python = stand_in(tmp_path, f"read a; echo '{{\"put\":[]}}'; {script}")
    monkeypatch.setenv("LEDSCOPE_PYTHON", str(python))
    monkeypatch.setenv("LEDSCOPE_TIMEOUT", "0.5")
    decoder = load("ledscope", in_process=False)()
    decoder.options = {}
    decoder.start()
    assert decoder.ask({"i2c": [0] * 500_000}, 0, 1) is None
    assert [each.code for each in decoder.drawn] == ["decoder-stopped"]
    assert_gone(tmp_path)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"version": 1}, "ledscope plugins install"),
        ({"version": VERSION + 1}, "ledscope plugins install"),
        ({"options": {"address": "0x80"}}, "the 8-bit 0x80 is 0x40"),
        ({"options": {"riset": "big"}}, "'big'"),
        ({"chip": "is32fl3248", "options": {"chain": -1}}, "not a chain length"),
    ],
)
def test_a_bad_greeting_ends_the_exchange(changes, words):
    hello = {"version": VERSION, "chip": "is32fl3236a", "rate": 1000, "options": {}, "roles": []}
    (answer,) = answers([json.dumps(hello | changes).encode(), b"{}"])
    assert words in answer["error"]
