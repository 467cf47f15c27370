"""The examples in docs/api.md and docs/sharing.md."""

import doctest
import re
import shlex
import shutil

from tests.support import ROOT, SAMPLES


def blocks(page, language):
    found = re.findall(f"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)
    assert found
    return found


def test_the_sessions(monkeypatch):
    monkeypatch.chdir(ROOT)
    text = "\n".join(blocks("api.md", "pycon"))
    session = doctest.DocTestParser().get_doctest(text, {}, "api.md", None, 0)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(session).failed == 0


def test_the_firmware_test(monkeypatch):
    (code,) = blocks("api.md", "python")
    names = {}
    exec(code, names)
    names["test_status_led"](monkeypatch)


def test_the_commands(cli, tmp_path, monkeypatch):
    shutil.copytree(SAMPLES, tmp_path / "samples")
    monkeypatch.chdir(tmp_path)
    for example in "".join(blocks("sharing.md", "console")).split("$ ledscope ")[1:]:
        command, _, expected = example.partition("\n")
        out = cli(*shlex.split(command.replace("--jobs 2", "--jobs 1"))).out
        assert doctest.OutputChecker().check_output(expected, out, doctest.ELLIPSIS), out


def test_the_board_file(cli, tmp_path):
    (tmp_path / "board.toml").write_text(*blocks("sharing.md", "toml"))
    ran = cli("check", SAMPLES / "is32fl3236a-faulty.sr", "--config", tmp_path / "board.toml")
    assert "error   audible-pwm" in ran.out
    assert "burst-cut" not in ran.out
