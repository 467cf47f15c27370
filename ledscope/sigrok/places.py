"""Where the hosts look for decoders."""

import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

_SHARED = ("share/DSView/decoders", "share/libsigrokdecode4DSL/decoders")
_LINUX_PREFIXES = (Path("/usr/local"), Path("/usr"))
_MAC_APPLICATIONS = (Path("/Applications"), Path("~/Applications"))


def default_folder() -> Path:
    """libsigrokdecode looks under GLib's folder for the user's data."""
    base = os.environ.get("XDG_DATA_HOME")
    if sys.platform == "win32":
        base = os.environ.get("LOCALAPPDATA") or str(Path.home() / "AppData" / "Local")
    return Path(base or Path.home() / ".local" / "share") / "libsigrokdecode" / "decoders"


def is_dsview_folder(folder: Path) -> bool:
    """Only DSView has an I2C decoder by this name."""
    return os.path.isdir(folder / "1-i2c")


def dsview_folder() -> Path | None:
    """DSView reads just one folder, which is among its own files."""
    return next(filter(is_dsview_folder, _dsview_candidates()), None)


def all_folders(given: Path | None) -> list[Path]:
    """The folder that the user gave, or else that of each host."""
    return [given] if given else [default_folder(), *filter(None, [dsview_folder()])]


def _dsview_candidates() -> Iterator[Path]:
    if program := shutil.which("DSView"):
        beside = Path(program).resolve().parent
        yield from (beside / "decoders", *(beside.parent / each for each in _SHARED))
    if sys.platform == "win32":
        bases = filter(None, map(os.environ.get, ("PROGRAMFILES", "PROGRAMFILES(X86)")))
        yield from (Path(base) / "DSView" / "decoders" for base in bases)
    elif sys.platform == "darwin":
        for base in _MAC_APPLICATIONS:
            contents = Path(os.path.expanduser(base)) / "DSView.app" / "Contents"
            yield from (contents / each for each in ("MacOS/decoders", *_SHARED))
    else:
        yield from (prefix / each for prefix in _LINUX_PREFIXES for each in _SHARED)
