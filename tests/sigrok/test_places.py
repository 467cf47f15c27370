"""Finding DSView's folder, and installing there."""

import os
import sys

import pytest

from ledscope.sigrok import places


@pytest.fixture(autouse=True)
def empty_machine(tmp_path, monkeypatch):
    monkeypatch.setattr(places, "_LINUX_PREFIXES", (tmp_path / "usr",))
    monkeypatch.setattr(places, "_MAC_APPLICATIONS", (tmp_path / "Applications",))
    monkeypatch.setattr(places.shutil, "which", lambda name: None)
    for variable in ("XDG_DATA_HOME", "LOCALAPPDATA", "PROGRAMFILES", "PROGRAMFILES(X86)"):
        monkeypatch.setenv(variable, str(tmp_path / variable))


@pytest.fixture
def dsview(tmp_path, monkeypatch):
    monkeypatch.setattr(places.shutil, "which", lambda name: str(tmp_path / "opt/bin" / name))
    folder = tmp_path / "opt/share/DSView/decoders"
    (folder / "1-i2c").mkdir(parents=True)
    return folder


@pytest.mark.parametrize(
    ("system", "folder"),
    [
        ("linux", "usr/share/libsigrokdecode4DSL/decoders"),
        ("win32", "PROGRAMFILES/DSView/decoders"),
        ("darwin", "Applications/DSView.app/Contents/MacOS/decoders"),
    ],
)
def test_dsviews_folder_is_found(tmp_path, monkeypatch, system, folder):
    monkeypatch.setattr(sys, "platform", system)
    assert places.dsview_folder() is None
    (tmp_path / folder / "1-i2c").mkdir(parents=True)
    assert places.dsview_folder() == tmp_path / folder


def test_the_commands_cover_both_hosts(cli, dsview):
    installed = cli("plugins", "install")
    assert "Restart DSView" in installed.out and "SIGROKDECODE_DIR" not in installed.out
    assert all((f / "ledscope/pd.py").exists() for f in (dsview, places.default_folder()))
    (dsview / "ledscope/pd.py").unlink()
    assert cli("plugins", "status").status == 1
    cli("plugins", "uninstall")
    assert os.listdir(dsview) == ["1-i2c"] and not os.listdir(places.default_folder())


def test_a_folder_that_needs_rights_is_named(cli, dsview, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode, **_: path != dsview)
    installed = cli("plugins", "install")
    assert installed.status == 0 and "administrator" in installed.out
    assert str(dsview) in installed.out.replace("\n", "") and os.listdir(dsview) == ["1-i2c"]
    assert cli("plugins", "status").status == 0
    assert "Restart DSView" in cli("plugins", "install", "--dir", dsview).out
