"""`ledscope plugins`."""

import json
import shutil
import sys

import pytest

from ledscope.chipkit.registry import CHIPS
from ledscope.cli import run
from ledscope.sigrok import folders, places
from tests.sigrok import host
from tests.support import needs_tool


@pytest.fixture(autouse=True)
def no_dsview(monkeypatch):
    """A DSView on the machine that runs the tests must be left alone."""
    monkeypatch.setattr(places, "_dsview_candidates", tuple)


@pytest.fixture
def plugins(tmp_path, capsys):
    def command(name):
        status = run(["plugins", name, "--dir", str(tmp_path / "my decoders")])
        return status, "".join(capsys.readouterr())

    return command


@needs_tool("sigrok-cli")
@pytest.mark.skipif(sys.platform == "win32", reason="the folder cannot be moved there")
def test_the_host_finds_each_installed_decoder_with_no_help(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    assert run(["plugins", "install"]) == 0
    shutil.rmtree(tmp_path / "data/libsigrokdecode/decoders/is32fl3236a")  # each must stand alone
    (tmp_path / "sigrok-cli").symlink_to(shutil.which("sigrok-cli"))
    capture = host.drawn(tmp_path, "shift 0x8001:16")
    rows = host.run(capture, host.SHIFT, SIGROKDECODE_DIR=None, LEDSCOPE_PYTHON=None, PATH=tmp_path)
    assert host.texts(rows["LED changes"]) == ["OUT0, 15 100 %"]


def test_the_folder_on_windows(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path))
    assert places.default_folder() == tmp_path / "libsigrokdecode" / "decoders"


def test_status_names_each_problem_and_install_mends_them(tmp_path, plugins):
    place = tmp_path / "my decoders"
    assert plugins("status")[0] == 1
    assert plugins("install")[0] == 0
    (place / "is31fl3205/pd.py").unlink()
    shutil.rmtree(place / "is32fl3248")
    receipt = place / "is32fl3726a" / folders.RECEIPT
    receipt.write_text(json.dumps(json.loads(receipt.read_text()) | {"python": "gone"}))
    assert folders.status(place) == dict.fromkeys(["ledscope", *CHIPS.names]) | {
        "is31fl3205": "files are missing or changed",
        "is32fl3248": "not installed",
        "is32fl3726a": "gone cannot run ledscope",
    }
    assert plugins("install")[0] == 0
    status, words = plugins("status")
    assert (status, words.count("ready")) == (0, len(CHIPS.names) + 1)


def test_install_keeps_every_edit(tmp_path, plugins):
    decoder = tmp_path / "my decoders/is32fl3248/pd.py"
    plugins("install")
    original = decoder.read_bytes()
    for edit, kept in (("first", "pd.py.edited"), ("second", "pd.py.edited-2")):
        decoder.write_text(edit)
        status, printed = plugins("install")
        assert status == 0 and f"kept as {kept}" in printed
    assert "edited" not in plugins("install")[1]
    assert [path.read_text() for path in sorted(tmp_path.rglob("*.edited*"))] == ["first", "second"]
    assert decoder.read_bytes() == original


def test_an_older_version_is_not_an_edit(tmp_path, plugins, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(folders, "decoder_folders", lambda _: {"is32fl3248": {"pd.py": b"older"}})
        plugins("install")
    assert plugins("install")[0] == 0
    assert list(tmp_path.rglob("*.edited*")) == []


def test_uninstall_removes_only_what_was_installed(tmp_path, plugins):
    place = tmp_path / "my decoders"
    plugins("install")
    theirs = {"other/pd.py", "is31fl3205/notes.txt", "is32fl3248/pd.py"}
    for name in (*theirs, "is32fl3265a/__pycache__/pd.pyc"):
        (place / name).parent.mkdir(exist_ok=True)
        (place / name).write_text("mine")
    status, words = plugins("uninstall")
    assert (status, words.count("Kept")) == (0, 2)
    left = {path.relative_to(place).as_posix() for path in place.rglob("*")}
    assert left == theirs | {name.partition("/")[0] for name in theirs}


def test_someone_elses_decoder_is_left_alone(tmp_path, plugins):
    theirs = tmp_path / "my decoders/is32fl3248/pd.py"
    theirs.parent.mkdir(parents=True)
    theirs.write_text("mine")
    status, words = plugins("install")
    assert status == 2 and "not installed by ledscope" in words
    plugins("uninstall")
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [theirs]


def test_a_file_in_place_of_the_folder(tmp_path, plugins):
    (tmp_path / "my decoders").write_text("")
    status, words = plugins("install")
    assert status == 2 and "--dir" in words
