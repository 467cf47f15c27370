import shutil
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from tests.support import SAMPLES

GOOD, BAD = SAMPLES / "is32fl3236a-healthy.sr", SAMPLES / "is32fl3236a-faulty.sr"


def in_a_process(code, *arguments):
    command = [
        sys.executable,
        "-c",
        f"import sys\nfrom ledscope.cli import run\n{code}",
        *arguments,
    ]
    return subprocess.run(command, capture_output=True, text=True, timeout=60)


def test_a_bad_file_does_not_stop_the_rest(cli, tmp_path):
    broken, report = tmp_path / "broken.sr", tmp_path / "leds.xml"
    broken.write_bytes(GOOD.read_bytes()[:300])
    ran = cli("check", broken, BAD, GOOD, "--json", "--junit", report)
    assert ran.status == 2
    assert [str(broken) in line for line in ran.err.splitlines()] == [True]
    assert {record["file"] for record in ran.records if record["severity"] != "info"} == {str(BAD)}
    suite = ElementTree.parse(report).find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == ["3", "1", "1"]
    assert [(case.get("name"), case[0].tag) for case in suite] == [
        (str(broken), "error"),
        (str(BAD), "failure"),
        (str(GOOD), "system-out"),
    ]
    assert "Write 0x00 to 25h" in suite[1][0].text


def test_the_worst_capture_sets_the_status(cli):
    assert [cli("check", GOOD, other).status for other in (GOOD, BAD)] == [0, 1]


def test_workers_give_the_same_output_in_the_same_order(cli):
    captures = [str(BAD), "absent.sr", str(GOOD)]
    # Spawning is how macOS and Windows start workers.
    code = "import multiprocessing as m; m.set_start_method('spawn'); sys.exit(run(sys.argv[1:]))"
    ran = in_a_process(code, "check", *captures, "--jobs", "2")
    assert (ran.returncode, ran.stdout, ran.stderr) == cli("check", *captures)


def test_one_capture_starts_no_workers():
    code = "run(sys.argv[1:]); sys.exit(bool({'multiprocessing', 'xml'} & set(sys.modules)))"
    ran = in_a_process(code, "check", str(GOOD), "--jobs", "4")
    assert (ran.returncode, ran.stderr) == (0, "")


def test_ignore_takes_a_list(cli):
    ran = cli("check", BAD, "--ignore", "update-missing, burst-cut,", "--ignore", "lost-to-reset")
    assert ran.status == 0


def test_the_board_file_ignores_a_code_or_changes_its_severity(cli, tmp_path):
    board = tmp_path / "board.toml"
    board.write_text(
        '[findings]\nupdate-missing = "info"\nburst-cut = "ignore"\naudible-pwm = "warning"\n'
    )
    ran = cli("check", BAD, "--config", board, "--json", "--fail-on", "error")
    assert ran.status == 0
    assert {record["code"]: record["severity"] for record in ran.records} == {
        "update-missing": "info",
        "audible-pwm": "warning",
        "lost-to-reset": "warning",
    }


@pytest.mark.parametrize("wrong", [("--ignore", "nothing"), ("-",), ("--junit", "absent/leds.xml")])
def test_a_wrong_option_is_one_error_before_any_work(cli, wrong):
    ran = cli("check", GOOD, BAD, *wrong)
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)


def test_junit_never_replaces_a_capture(cli, tmp_path):
    for name, others in (("first.sr", [GOOD]), ("odd.xml", [tmp_path / "odd.xml"])):
        capture = shutil.copy(BAD, tmp_path / name)
        assert cli("check", "--junit", capture, *others).status == 2
        assert capture.read_bytes() == BAD.read_bytes()
