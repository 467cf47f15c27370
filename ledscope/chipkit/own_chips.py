"""Users' own chips: a Python file that they name, or an installed package's entry point.

Nothing else in ledscope runs a user's code, and no capture or board file can lead here.
"""

import os
import re
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from functools import cache, partial
from pathlib import Path
from types import ModuleType

from ledscope.chipkit.chip import Chip
from ledscope.errors import LedscopeError
from ledscope.files import read_text

GROUP = "ledscope.chips"
MAX_BYTES = 1 << 20

_sources: dict[str, str] = {}  # each file of users' code that was run, and what to call it
_loaded: dict[tuple[str, str], Chip] = {}  # by path and text, so that a file is one chip throughout


def load_chip_file(path: Path) -> Chip:
    """Runs the file, and returns its `CHIP`."""
    text, filename = read_text(path, MAX_BYTES), os.path.abspath(path)
    _sources[filename] = str(path)
    if (filename, text) not in _loaded:
        if path.suffix.lower() != ".py":
            raise LedscopeError(f"{path} is not a chip file, which is Python and ends in .py")
        _loaded[filename, text] = _checked(partial(_run, filename, text), str(path), text)
    return _loaded[filename, text]


def _run(filename: str, text: str) -> object:
    module = ModuleType(f"_ledscope_chip_{len(_loaded)}")
    module.__file__, sys.modules[module.__name__] = filename, module  # dataclasses look there
    exec(compile(text, filename, "exec", dont_inherit=True), vars(module))
    return module


def _checked(load: Callable[[], object], source: str, text: str = "") -> Chip:
    """`load` gives a chip, or a module with one."""
    from ledscope.chipkit.validate import first_mistake

    starts = [match.start() for match in re.finditer(r"^CHIP\b", text, re.MULTILINE)]
    where = f"{source}, line {len(text[: starts[-1] + 1].splitlines())}" if starts else source
    try:
        # Standard output may be JSON, or the pipe to PulseView.
        with redirect_stdout(sys.stderr):
            loaded = load()
            chip = getattr(loaded, "CHIP", loaded)
            if not isinstance(chip, Chip):
                raise LedscopeError(f"{where}: there is no chip: define CHIP = Chip(...)")
            mistake = first_mistake(chip)
    except (Exception, SystemExit) as error:
        if isinstance(error, LedscopeError) and not _place_of(error):
            raise
        raise LedscopeError(f"{_place_of(error) or where}: {_words(error)}") from error
    if mistake:
        raise LedscopeError(f"{where}: {mistake}")
    return chip


def _place_of(error: BaseException) -> str | None:
    """The innermost line of a user's chip that led to an error."""
    places = [(f.f_code.co_filename, n) for f, n in traceback.walk_tb(error.__traceback__)]
    if isinstance(error, SyntaxError) and error.filename:
        places.append((error.filename, error.lineno or 1))
    own = [f"{_sources[file]}, line {line}" for file, line in places if file in _sources]
    return own[-1] if own else None


def _words(error: BaseException) -> str:
    text = " ".join((error.msg if isinstance(error, SyntaxError) else str(error)).split())
    if isinstance(error, SystemExit):
        return "a chip's code must not exit the program"
    if isinstance(error, KeyError):
        return f"there is no field or key {text}"
    if isinstance(error, ValueError) and text.startswith("The truth value of an array"):
        return "this function is given arrays: use np.where in place of if, and, or, min and max"
    plain = isinstance(error, ValueError | LedscopeError) and text
    return text if plain else f"{type(error).__name__}: {text}".removesuffix(": ")


@contextmanager
def naming_chip_mistakes() -> Iterator[None]:
    """Turns an error in a user's chip into a message with its line. Any other error is ours."""
    try:
        yield
    except LedscopeError:
        raise
    except Exception as error:
        if place := _place_of(error):
            raise LedscopeError(f"{place}: {_words(error)}") from error
        raise


@cache
def installed_chips() -> tuple[Chip, ...]:
    if not _may_have_entry_points():
        return ()
    from importlib.metadata import entry_points
    from importlib.util import find_spec

    chips = []
    for entry in sorted(entry_points(group=GROUP), key=lambda entry: entry.name):
        package = entry.dist.name if entry.dist else entry.module
        source = f"the chip '{entry.name}' of the installed package {package}"
        with suppress(Exception), redirect_stdout(sys.stderr):  # loading says what is wrong
            if (spec := find_spec(entry.module)) and spec.origin:
                _sources[spec.origin] = f"{source}, in {spec.origin}"
        chips.append(_checked(entry.load, source))
    return tuple(chips)


def _may_have_entry_points() -> bool:
    """A quick look, since importing importlib.metadata would slow every start."""
    for folder in sys.path:
        try:
            names = os.listdir(folder or ".")
        except NotADirectoryError:
            return True  # an archive
        except OSError:
            continue
        for name in (name for name in names if name.endswith((".dist-info", ".egg-info"))):
            with suppress(OSError), open(f"{folder or '.'}/{name}/entry_points.txt", "rb") as file:
                if GROUP.encode() in file.read():
                    return True
    return False
