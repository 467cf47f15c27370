"""The one place that writes: whole or not at all, and with nothing lost."""

import os
import signal
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from ledscope.errors import LedscopeError
from ledscope.files import replacing, replacing_session
from tests.support import SAMPLES

posix = pytest.mark.skipif(os.name != "posix", reason="needs modes, links and signals")


def write(path, inputs=(), opener=replacing):
    with opener(path, inputs) as file:
        file.write(b"new")


@pytest.fixture
def old(tmp_path):
    (tmp_path / "old").write_text("old")
    return tmp_path / "old"


def untouched(path):
    return path.read_text() == "old" and list(path.parent.iterdir()) == [path]


@posix
@pytest.mark.parametrize("mode", [0o600, 0o640, 0o666, 0o755], ids=oct)
def test_the_mode_is_kept_from_the_first_byte(old, mode):
    old.chmod(mode)
    with replacing(old) as file:
        assert os.fstat(file.fileno()).st_mode & 0o777 == mode
        file.write(b"new")
    assert (old.read_text(), old.stat().st_mode & 0o777) == ("new", mode)


@posix
def test_a_new_file_has_the_usual_mode(old):
    write(old.with_name("new"))
    assert old.with_name("new").stat().st_mode == old.stat().st_mode


@pytest.mark.skipif(os.name != "posix" or os.getuid(), reason="only root can give a file away")
def test_sudo_keeps_the_owner(old):
    os.chown(old, 1234, 5678)
    write(old)
    assert (old.stat().st_uid, old.stat().st_gid) == (1234, 5678)


def test_a_read_only_file_is_kept(old):
    old.chmod(0o444)
    with pytest.raises(LedscopeError, match="read-only"):
        write(old)
    assert untouched(old)


@posix
@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_kept_under_any_name(old, link):
    link(old, old.with_name("alias"))
    with pytest.raises(LedscopeError, match="is an input"):
        write(old.with_name("alias"), [old.with_name("absent"), old])
    assert old.read_text() == "old"


@posix
def test_a_symbolic_link_stays_one(old):
    (link := old.with_name("link")).symlink_to(old)
    write(link)
    assert (link.is_symlink(), old.read_text()) == (True, "new")


@posix
@pytest.mark.parametrize("name", ["loop", "x" * 300, "absent/a", "old/a", "."])
def test_a_hopeless_name_gets_a_message(old, name):
    old.with_name("loop").symlink_to("loop")
    with pytest.raises(LedscopeError, match="cannot write"):
        write(old.parent / name)


def test_a_long_name_beyond_ascii(tmp_path):
    write(path := tmp_path / ("灯" * 84))
    assert path.read_text() == "new"


def test_any_thread_may_write(old):
    with ThreadPoolExecutor(1) as pool:
        pool.submit(write, old).result()
    assert old.read_text() == "new"


def test_ctrl_c_leaves_the_old_file(old):
    before = signal.getsignal(signal.SIGTERM)
    with pytest.raises(KeyboardInterrupt), replacing(old) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert untouched(old)
    assert signal.getsignal(signal.SIGTERM) == before


def signalled_while_writing(path, name, handler):
    code = f"""
import pathlib, signal, sys
from ledscope.files import replacing
signal.signal(signal.{name}, signal.{handler})
path = pathlib.Path(sys.argv[1])
with replacing(path) as file, replacing(path):
    file.write(b"new")
    signal.raise_signal(signal.{name})
"""
    return subprocess.run([sys.executable, "-c", code, path], timeout=60).returncode


@posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_leaves_no_draft(old, name):
    assert signalled_while_writing(old, name, "SIG_DFL") == -getattr(signal, name)
    assert untouched(old)


@posix
def test_nohup_still_works(old):
    assert signalled_while_writing(old, "SIGHUP", "SIG_IGN") == 0
    assert old.read_text() == "new"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.SR", b"damaged"),
        ("a", b""),
        ("a.zip", (SAMPLES / "is32fl3236a-healthy.sr").read_bytes()),
    ],
    ids=["named as one", "empty", "a session"],
)
def test_what_a_session_may_replace(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    write(tmp_path / name, opener=replacing_session)
    assert (tmp_path / name).read_text() == "new"


def test_a_session_replaces_no_other_zip(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("notes.txt", "mine")
    with pytest.raises(LedscopeError, match="not a sigrok session"):
        write(tmp_path / "a.zip", opener=replacing_session)
