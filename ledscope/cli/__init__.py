"""The command line. Its modules import the analysis only when a command runs."""

import atexit
import gc
import os
import sys
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ledscope.cli.dispatch import cli, run
else:

    def __getattr__(name: str) -> Any:
        """click is imported late, so that `main` has set the process up by then."""
        if name not in __all__:
            raise AttributeError(f"module 'ledscope.cli' has no attribute '{name}'")
        return getattr(import_module("ledscope.cli.dispatch"), name)


__all__ = ["cli", "main", "run"]


def main() -> None:
    # numpy's linear algebra is never used, and starting its threads takes time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports and captures make many objects and little garbage.
    gc.set_threshold(300_000)
    # The thread that reads ahead needs the interpreter's lock often, and only for a moment.
    sys.setswitchinterval(0.0002)

    from ledscope.cli.dispatch import run

    arguments = sys.argv[1:]
    if os.name == "nt":  # its shells leave wildcards to the program
        from glob import glob

        arguments = [found for given in arguments for found in sorted(glob(given)) or [given]]
    status: list[int] = []
    atexit.register(_leave_at_once, status)  # first, so that it runs after all the others
    status.append(run(arguments))
    sys.exit(status[0])


def _leave_at_once(status: list[int]) -> None:
    """Skips Python's freeing of every object and module, which is slow beside a small capture."""
    if status:
        with suppress(OSError, ValueError):
            sys.stdout.flush()
            sys.stderr.flush()
        os._exit(status[0])
