"""Reading text however it was saved, and writing files without losing any."""

import codecs
import os
import signal
import stat
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FrameType
from typing import BinaryIO

from ledscope.errors import LedscopeError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# `kill`, a closed terminal, and Ctrl-Break on Windows. Unlike Ctrl-C, they run no `finally`.
FATAL_SIGNALS = tuple(
    getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
)
_drafts: dict[Path, int] = {}  # each unfinished output, and the process that is writing it


def find_encoding(head: bytes) -> str:
    """The encoding of text that begins with `head`. What is not Unicode is read as cp1252."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4 and min(even, odd) <= len(head) // 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    # One stray byte does not outweigh several sound UTF-8 characters.
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    return "cp1252" if 2 * text.count("\ufffd") > beyond_ascii else "utf-8"


def read_text(path: Path, limit: int) -> str:
    """A small text file, whole, with `\\n` for every kind of line end."""
    try:
        with path.open("rb") as file:
            raw = file.read(limit + 1)
    except OSError as error:
        raise LedscopeError(f"cannot read {path}: {error.strerror}") from error
    if len(raw) > limit:
        raise LedscopeError(f"{path} is over the limit of {limit:,} bytes for this kind of file")
    text = raw.decode(find_encoding(raw), errors="replace").lstrip("\ufeff")
    return text.replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def replacing(path: Path, inputs: Iterable[Path] = ()) -> Iterator[BinaryIO]:
    """Writes `path` whole or not at all, by renaming a draft over it. Every output goes this way.

    It refuses to replace a read-only file or one of the `inputs`. A file that is replaced keeps
    its permissions, and a symbolic link keeps pointing at it.
    """
    try:
        old = _replaceable(path, inputs)
        target = Path(os.path.realpath(path))
        with _draft_beside(target) as draft:
            with draft.open("xb") as file:
                if old is not None:
                    _copy_permissions(old, draft)
                yield file
                # Otherwise a power cut just after the rename could leave an empty file.
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
    except OSError as error:
        raise LedscopeError(f"cannot write {path}: {error.strerror}") from error


@contextmanager
def replacing_session(path: Path, inputs: Iterable[Path] = ()) -> Iterator[BinaryIO]:
    """`replacing` for a sigrok session. That may have any name, so a slip could name a script or
    a board file: only another session is replaced."""
    with replacing(path, inputs) as file:
        has_content = path.exists() and path.stat().st_size > 0
        if has_content and path.suffix.lower() != ".sr" and not _is_session(path):
            raise LedscopeError(
                f"{path} exists and is not a sigrok session: give the output a name ending in .sr"
            )
        yield file


@contextmanager
def handling(
    signals: Iterable[int], handler: Callable[[int, FrameType | None], None]
) -> Iterator[None]:
    """Handles signals for a while, except any that the program ignores or handles by itself.

    It does nothing outside the main thread, where Python allows no handler to be set.
    """
    before = {}
    try:
        if threading.current_thread() is threading.main_thread():
            for number in signals:
                if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                    before[number] = signal.signal(number, handler)
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)


def _replaceable(path: Path, inputs: Iterable[Path]) -> os.stat_result | None:
    """The status of the file at `path`, or None if there is none. Raises if it must be kept."""
    try:
        old = path.stat()
    except FileNotFoundError:
        return None
    if any(os.path.exists(source) and path.samefile(source) for source in inputs):
        raise LedscopeError(f"{path} is an input: give the output another name")
    if not stat.S_ISREG(old.st_mode):
        raise LedscopeError(f"cannot write {path}: it is not an ordinary file")
    # A rename needs no permission on the file itself, and root has access whatever the mode.
    if not old.st_mode & 0o222 or not os.access(path, os.W_OK):
        raise LedscopeError(f"{path} is read-only: make it writable, or give another name")
    return old


def _copy_permissions(old: os.stat_result, draft: Path) -> None:
    """As far as is allowed: only root may give a file away, and FAT has no permissions."""
    if hasattr(os, "chown"):
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.chown(draft, owner, group)
    with suppress(OSError):
        draft.chmod(stat.S_IMODE(old.st_mode))


def _is_session(path: Path) -> bool:
    import zipfile  # slow to import, and seldom needed

    try:
        with zipfile.ZipFile(path) as archive:
            return {"version", "metadata"} <= set(archive.namelist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return False


@contextmanager
def _draft_beside(target: Path) -> Iterator[Path]:
    """A name for a hidden file, which is removed afterwards even if a signal ends the program."""
    # A name may have 255 bytes, and a character up to four.
    draft = target.with_name(f".{target.name[:50]}.{os.urandom(4).hex()}.part")
    with handling(FATAL_SIGNALS, _remove_drafts_and_die):
        _drafts[draft] = os.getpid()
        try:
            yield draft
        finally:
            with suppress(OSError):
                draft.unlink()
            del _drafts[draft]


def _remove_drafts_and_die(number: int, _frame: FrameType | None) -> None:
    for draft, writer in list(_drafts.items()):
        if writer == os.getpid():  # a forked worker inherits this handler, but not the job
            with suppress(OSError):
                draft.unlink()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)  # the first process of a container survives its own signal
