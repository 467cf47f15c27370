"""The manual says what the product does."""

import re
import runpy
import shlex

import pytest

from ledscope.board.file import read_board
from ledscope.cli import run
from ledscope.findings import CODES
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")), ROOT / "samples" / "README.md"]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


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


@pytest.mark.parametrize("name", ["README.md", "docs/walkthrough.md", "docs/light.md"])
def test_commands_print_what_is_shown(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert run(["demo", "--copy", "samples"]) == 0
    shown = blocks(ROOT / name, "console")
    assert shown
    for block in shown:
        command, *lines = block.splitlines()
        capsys.readouterr()
        assert run(shlex.split(command)[2:]) == 0
        printed = " ".join(capsys.readouterr().out.split())
        for line in lines:
            assert " ".join(line.removesuffix("...").split()) in printed


def test_the_pulseview_page_places_every_finding():
    page = (ROOT / "docs" / "pulseview.md").read_text("utf-8")
    assert [code for code in CODES if f"`{code}`" not in page] == []


def test_board_files_open(tmp_path):
    for number, text in enumerate(blocks(ROOT / "docs" / "board-file.md", "toml"), 1):
        (tmp_path / "board.toml").write_text(text)
        board = read_board(tmp_path / "board.toml")
        assert (len(board.devices), len(board.buses)) == (1, 2 * (number - 1))
