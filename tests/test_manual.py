"""The manual says what the product does."""

import re
import runpy
import shlex

import pytest

from ledscope import analyse
from ledscope.board.file import read_board
from ledscope.cli import run
from ledscope.findings import CODES
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")), ROOT / "samples" / "README.md"]


def blocks(page, language):
    fenced = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    return [text for kind, text in fenced if re.fullmatch(language, kind)]


def test_generated_pages_are_current():
    for path, text in runpy.run_path(ROOT / "docs" / "make_reference.py")["pages"]().items():
        assert path.read_text("utf-8") == text, "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def shows(printed, lines):
    """Whether the lines are printed in this order, however wrapped. `...` stands for any text."""
    pieces = [" ".join(piece.split()) for line in lines for piece in line.split("...")]
    rest = " ".join(printed.split())
    for piece in filter(None, pieces):
        _, found, rest = rest.partition(piece)
        if not found:
            return False
    return True


def test_an_example_must_be_printed_in_its_order():
    assert shows("a  b\nc d", ["a ... c", "d"])
    assert not shows("a b c", ["c", "a"])
    assert not shows("a b c", ["a c"])


WITH_COMMANDS = "symptoms walkthrough commands board-file bus-script light matrices analysis"


@pytest.mark.parametrize("name", ["README.md", *(f"docs/{n}.md" for n in WITH_COMMANDS.split())])
def test_commands_print_what_is_shown(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert run(["demo", "--copy", "samples"]) == 0
    for text in blocks(ROOT / name, r"\w*"):
        if named := re.match(r"# (\w+\.(bus|toml))\n", text):
            (tmp_path / named[1]).write_text(text, "utf-8")
    examples = "".join(blocks(ROOT / name, "console")).split("$ ledscope ")[1:]
    assert examples
    for example in examples:
        command, *lines = example.splitlines()
        capsys.readouterr()
        verdicts = (0, 1) if command.startswith(("check", "diff")) else (0,)
        assert run(shlex.split(command)) in verdicts, command
        printed = capsys.readouterr().out
        assert shows(printed, lines), f"{command} printed:\n{printed}"


def test_the_test_in_the_readme_passes():
    (code,) = blocks(ROOT / "README.md", "python")
    exec(code + "test_status_led()", {})


def test_the_symptom_page_names_real_findings():
    page = (ROOT / "docs" / "symptoms.md").read_text("utf-8")
    assert set(re.findall(r"`([a-z]+(?:-[a-z]+)+)`", page)) <= CODES.keys()


def test_the_cure_in_the_walkthrough_works(tmp_path):
    script = (ROOT / "samples" / "is31fl3205-faulty.bus").read_text("utf-8")
    (tmp_path / "cured.bus").write_text(script.replace("w13@0x34 0x4a", "w13@0x34 0x4d"))
    cured = analyse(tmp_path / "cured.bus")
    assert [(each.code, each.severity) for each in cured.findings] == [("reset-ignored", "info")]
    assert all(cured.history(f"OUT{n}").level.max() > 0 for n in (10, 11, 12))


def test_the_pulseview_page_places_every_finding():
    page = (ROOT / "docs" / "pulseview.md").read_text("utf-8")
    assert [code for code in CODES if f"`{code}`" not in page] == []


def test_board_files_open(tmp_path):
    for number, text in enumerate(blocks(ROOT / "docs" / "board-file.md", "toml"), 1):
        (tmp_path / "board.toml").write_text(text)
        board = read_board(tmp_path / "board.toml")
        assert (len(board.devices), len(board.buses)) == (1, 2 * (number - 1))
