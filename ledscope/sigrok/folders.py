"""Putting the decoders where libsigrokdecode looks, checking them and taking them away."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from itertools import chain, count
from pathlib import Path
from typing import NamedTuple

from ledscope.chipkit.own_chips import load_chip_file
from ledscope.chipkit.registry import Registry
from ledscope.errors import LedscopeError
from ledscope.files import replacing
from ledscope.sigrok.generate import Files, decoder_folders
from ledscope.sigrok.places import all_folders
from ledscope.sigrok.protocol import ANY_CHIP, VERSION

RECEIPT = "client/installed.json"  # which Python to run, and a digest of each file written


def _installed(place: Path) -> dict[str, Path | None]:
    """Each decoder that ledscope has put there, with its chip file if it has one."""
    found = {}
    for receipt in sorted(place.glob(f"*/{RECEIPT}")):
        with suppress(OSError, ValueError, AttributeError, TypeError):
            file = json.loads(receipt.read_bytes()).get("chip_file")
            found[receipt.parents[1].name] = Path(file) if file else None
    return found


def in_use(given: Path | None) -> list[Path]:
    """The folders to check or to empty. DSView's counts only if decoders were installed there."""
    first, *others = all_folders(given)
    return [first, *filter(_installed, others)]


def _chips(place: Path, chip_files: Sequence[str] = ()) -> tuple[Registry, dict[str, str]]:
    """With the chip files of earlier installs. Also says why any of those no longer loads."""
    given = {chip.name for chip in Registry.with_files(chip_files).files}
    files, broken = list(map(Path, chip_files)), {}
    for name, file in _installed(place).items():
        if file is None or name in given:
            continue
        try:
            if load_chip_file(file).name != name:
                raise LedscopeError(f"{file} no longer describes {name}")
            files.append(file)
        except LedscopeError as error:
            broken[name] = str(error)
    return Registry.with_files(files), broken


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _receipt(folder: Path) -> tuple[str, dict[str, str]] | None:
    """The interpreter and the files of an earlier install."""
    try:
        receipt = json.loads((folder / RECEIPT).read_bytes())
        python, files = str(receipt["python"]), dict(receipt["files"])
        inside = folder.resolve()
        return python, {n: d for n, d in files.items() if inside in (folder / n).resolve().parents}
    except (OSError, ValueError, LookupError, TypeError):
        return None


def _holds(path: Path, digest: str) -> bool:
    return path.is_file() and _digest(path.read_bytes()) == digest


def _is_foreign(folder: Path, files: Files) -> bool:
    if not os.path.lexists(folder) or _receipt(folder) is not None:
        return False
    return not folder.is_dir() or any((folder / name).exists() for name in files)


def _set_aside_edits(folder: Path, files: Files) -> dict[Path, Path]:
    """Renames each of `files` that is not as it was installed. Returns the old and new names."""
    _, installed = _receipt(folder) or ("", {})
    moved = {}
    for name in files:
        path = folder / name
        if os.path.lexists(path) and not _holds(path, installed.get(name, "")):
            names = chain([f"{name}.edited"], (f"{name}.edited-{n}" for n in count(2)))
            free = next(folder / each for each in names if not os.path.lexists(folder / each))
            moved[path] = path.rename(free)
    return moved


class Installed(NamedTuple):
    names: list[str]
    edited: dict[Path, Path]  # where each file that the user had edited is now kept
    broken: dict[str, str]  # own decoders that were left as they are, and why


def install(place: Path, chip_files: Sequence[str] = ()) -> Installed:
    chips, broken = _chips(place, chip_files)
    sources = {name: files for name, files in decoder_folders(chips).items() if name not in broken}
    own = {chip.name: {"chip_file": os.path.abspath(path)} for chip, path in chips.files.items()}
    edited: dict[Path, Path] = {}
    for name, files in sources.items():
        if _is_foreign(place / name, files):
            raise LedscopeError(
                f"{place / name} was not installed by ledscope: move it away, or give another --dir"
            )
    for name, files in sources.items():
        folder = place / name
        edited |= _set_aside_edits(folder, files)
        _remove(folder)
        try:
            (folder / RECEIPT).parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise LedscopeError(
                f"cannot make {folder}: {error.strerror}. Give another folder with --dir"
            ) from error
        digests = {file: _digest(content) for file, content in files.items()}
        receipt = json.dumps(
            {"python": sys.executable, "files": digests, **own.get(name, {})}, indent=1
        )
        # The receipt goes first, so that an interrupted install can be run again.
        for file, content in {RECEIPT: receipt.encode(), **files}.items():
            with replacing(folder / file) as output:
                output.write(content)
    return Installed(list(sources), edited, broken)


def _remove(folder: Path) -> list[Path] | None:
    """What is left of an installed decoder, or None if there is none."""
    if (receipt := _receipt(folder)) is None:
        return None
    for name, digest in receipt[1].items():
        if _holds(folder / name, digest):
            (folder / name).unlink()
    (folder / RECEIPT).unlink()
    for each in ((folder / RECEIPT).parent, folder):
        shutil.rmtree(each / "__pycache__", ignore_errors=True)
        with suppress(OSError):
            each.rmdir()
    return sorted(path for path in folder.rglob("*") if path.is_file())


def uninstall(place: Path) -> tuple[list[str], list[Path]]:
    """The decoders removed, and what was kept because someone else wrote or changed it."""
    removed, kept = [], []
    for name in sorted({ANY_CHIP, *Registry(installed=False).names, *_installed(place)}):
        if (left := _remove(place / name)) is not None:
            removed.append(name)
            kept += left
        elif (place / name).exists():
            kept.append(place / name)
    return removed, kept


def status(place: Path, chip_files: Sequence[str] = ()) -> dict[str, str | None]:
    """What is wrong with each decoder, if anything."""
    chips, broken = _chips(place, chip_files)
    sources, problems = decoder_folders(chips), {}
    probe = cache(_probe)
    for name, files in sources.items():
        folder, problem = place / name, None
        if (receipt := _receipt(folder)) is None:
            foreign = _is_foreign(folder, files)
            problem = "not installed by ledscope: move it away" if foreign else "not installed"
        elif not all(_holds(folder / file, digest) for file, digest in receipt[1].items()):
            problem = "files are missing or changed"
        elif receipt[1] != {file: _digest(content) for file, content in files.items()}:
            problem = "from another version of ledscope, or of its chip"
        problems[name] = problem or (receipt and probe(receipt[0]))
    gone = "its chip is no longer known: `ledscope plugins uninstall` removes it"
    return problems | {name: gone for name in _installed(place) if name not in sources} | broken


def _probe(python: str) -> str | None:
    """Greets the bridge as a decoder would."""
    hello = {"version": VERSION, "chip": ANY_CHIP, "rate": None, "options": {}, "roles": []}
    try:
        answer = subprocess.run(
            [python, "-E", "-P", "-m", "ledscope.bridge"],
            input=json.dumps(hello).encode() + b"\n",
            capture_output=True,
            timeout=30,
        )
        error = json.loads(answer.stdout).get("error")
    except (OSError, ValueError, AttributeError, subprocess.TimeoutExpired):
        return f"{python} cannot run ledscope"
    return str(error) if error else None
