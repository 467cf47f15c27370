"""The command line. Its modules import the analysis only when a command runs."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from glob import glob
from importlib import import_module
from pathlib import Path

import click

from ledscope import __version__
from ledscope.errors import LedscopeError

# In the order of the help.
_COMMANDS = (
    "report",
    "info",
    "bus",
    "decode",
    "state",
    "why",
    "check",
    "diff",
    "view",
    "export",
    "record",
    "synth",
    "demo",
    "chips",
    "plugins",
)
_HELP_FLAGS = ("-h", "--help", "-V", "--version")


class _LazyGroup(click.Group):
    """Imports a command only when it is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = getattr(import_module(f"{__name__}.commands.{cmd_name}"), cmd_name)
        return command


@click.group(
    cls=_LazyGroup,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    options_metavar="CAPTURE [OPTIONS]  or  ledscope",
    epilog="""\b
Examples:
  ledscope demo                  a tour, with no capture of your own
  ledscope capture.sr            the chips, the LEDs and what went wrong
  ledscope why capture.sr OUT7   why that LED is as it is
  ledscope view capture.sr       scrub through it and watch the LEDs
  ledscope capture.sr --pin scl=D0 --pin sda=D1 --device 3236a,riset=3.3k""",
)
@click.version_option(__version__, "-V", "--version", message="ledscope %(version)s")
def cli() -> None:
    """What did the LEDs do, and why? Reads a logic capture of an LED driver's bus."""


def _with_command(arguments: list[str]) -> list[str]:
    """A capture on its own means `report`."""
    if not arguments:
        return ["--help"]
    first = arguments[0]
    if first in (*_COMMANDS, *_HELP_FLAGS):
        return arguments
    if first == "help" and not Path(first).exists():
        return _with_command([*arguments[1:2], "--help"])
    if first.isalpha() and not Path(first[:200]).exists():
        from difflib import get_close_matches

        close = get_close_matches(first.lower(), _COMMANDS, 1)
        cure = f"did you mean {close[0]}?" if close else "see ledscope --help"
        raise LedscopeError(f"'{first}' is neither a command nor a file: {cure}")
    return ["report", *arguments]


def _run_command(arguments: list[str]) -> object:
    try:
        return cli.main(_with_command(arguments), "ledscope", standalone_mode=False)
    except (click.ClickException, click.Abort, LedscopeError):
        raise
    except Exception:
        from ledscope.chipkit.own_chips import naming_chip_mistakes

        with naming_chip_mistakes():
            raise


def run(arguments: Sequence[str]) -> int:
    """Runs a command line and returns its exit status."""
    from ledscope.cli.output import complain, discard, open_closed_streams

    open_closed_streams()
    try:
        status = _run_command(list(arguments))
        sys.stdout.flush()
    except click.ClickException as error:
        context = getattr(error, "ctx", None)
        hint = f" See {context.command_path} --help." if context else ""
        sentence = " ".join(error.format_message().split())
        if not sentence.endswith((".", "?")):
            sentence += "."
        complain("error", sentence + hint)
        return 2
    except LedscopeError as error:
        complain("error", str(error))
        return 2
    except (click.Abort, KeyboardInterrupt):
        return 130
    except SystemExit:
        # click exits with 1, which here means findings, if the reader of its help has gone.
        if set(arguments).isdisjoint(_HELP_FLAGS):
            raise
        return 0
    except OSError as error:
        complain("error", f"{error.filename or 'input or output failed'}: {error.strerror}")
        try:
            sys.stdout.flush()
        except OSError:
            discard(sys.stdout)
        return 2
    return status if isinstance(status, int) else 0


def main() -> None:
    # numpy's linear algebra is never used, and starting its threads takes time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports and captures make many objects and little garbage.
    gc.set_threshold(300_000)
    gc.enable()
    # The thread that reads ahead needs the interpreter's lock often, and only for a moment.
    sys.setswitchinterval(0.0002)
    arguments = sys.argv[1:]
    if os.name == "nt":  # its shells leave wildcards to the program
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
