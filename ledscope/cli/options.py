"""The options that commands share, and opening a capture as those options say."""

import functools
import sys
from collections.abc import Callable
from dataclasses import dataclass, fields
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ledscope.cli import output
from ledscope.errors import LedscopeError

if TYPE_CHECKING:
    from ledscope.analysis.result import Analysis
    from ledscope.board.board import Board
    from ledscope.capture.base import Capture

_CommandFunction = Callable[..., int | None]


def _session_name(
    context: click.Context, option: click.Parameter, path: Path | None
) -> Path | None:
    if path is not None and path.suffix.lower() in (".vcd", ".csv", ".sal", ".dsl", ".fst"):
        raise LedscopeError(
            f"this writes a sigrok session, so end the name in .sr, not {path.suffix}"
        )
    return path


session_option = functools.partial(
    click.option,
    "-o",
    "--output",
    "target",
    type=click.Path(path_type=Path),
    callback=_session_name,
)
capture_argument = click.argument("capture")
from_option = click.option("--from", "since", metavar="TIME", help="Leave out what starts earlier.")
to_option = click.option("--to", "until", metavar="TIME", help="Leave out what starts later.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
at_option = click.option("--at", metavar="TIME", help="A time such as 12.5ms. Default: the end.")
only_option = click.option(
    "--only", metavar="DEVICE", help="Only this device: its address, position or name."
)
ignore_option = click.option(
    "--ignore", multiple=True, metavar="CODE,...", help="Leave out the findings with these codes."
)
chip_file_option = click.option(
    "--chip-file",
    "chip_files",
    multiple=True,
    metavar="FILE.py",
    help="A chip of your own. The file is run as Python.",
)
_SHARED = (
    click.option(
        "--pin",
        "pins",
        multiple=True,
        metavar="ROLE=CHANNEL",
        help="Say which channel a pin is on, like scl=D0. The roles are scl, sda, sdb and intb on "
        "I2C; clk, mosi, miso, cs and blank on SPI; and clk, sin, latch, oe and sout on a shift "
        "register. Repeatable.",
    ),
    click.option(
        "--device",
        "devices",
        multiple=True,
        metavar="CHIP[@ADDRESS]",
        help="Say which chip is fitted, like is32fl3236a@0x3c. After commas, you may add "
        "riset=3.3k (for currents in mA), chain=N, name=TEXT, bus=NAME, route=0x70.1 or "
        "unused=OUT31-36. Repeatable.",
    ),
    click.option("--config", metavar="FILE", help="A TOML file that describes your board."),
    chip_file_option,
    click.option(
        "--start",
        metavar="auto|power-on|running",
        help="Whether the capture starts at power-on, or with the chips already set up.",
    ),
    click.option(
        "--rate", metavar="RATE", help="The sample rate, like 24MHz, if the file has none."
    ),
    click.option(
        "--glitch",
        metavar="TIME",
        help="Ignore pulses up to this long, like 100ns; 0 keeps them all. Default: worked out "
        "from the capture.",
    ),
    click.option(
        "--threshold",
        "thresholds",
        multiple=True,
        metavar="[CHANNEL=]VOLTS",
        help="The voltage between low and high on analogue channels. Default: halfway.",
    ),
    click.option(
        "--address-bits",
        type=click.Choice([7, 8]),
        help="Whether a log shows 7-bit or 8-bit I2C addresses, if it does not say.",
    ),
    click.option(
        "--sample-bytes",
        type=click.IntRange(1, 8),
        default=1,
        metavar="N",
        help="The size of each raw sample, in bytes.",
    ),
)


@dataclass(frozen=True)
class Setup:
    """The shared options as typed. It can be sent to another process."""

    pins: tuple[str, ...] = ()
    devices: tuple[str, ...] = ()
    config: str | None = None
    start: str | None = None
    rate: str | None = None
    glitch: str | None = None
    thresholds: tuple[str, ...] = ()
    address_bits: int | None = None
    sample_bytes: int = 1
    ignore: tuple[str, ...] = ()
    chip_files: tuple[str, ...] = ()

    def board(self) -> "Board":
        from ledscope.board.options import make_board

        return make_board(
            self.pins,
            self.devices,
            self.config,
            self.start,
            self.rate,
            self.glitch,
            self.ignore,
            threshold=self.thresholds,
            chip_files=self.chip_files,
        )

    def input_files(self, *captures: str) -> list[Path]:
        """Every file that an output must not replace. A capture may be several files."""
        from ledscope.capture.waveforms.siblings import files_of_capture

        names = (*captures, self.config, *self.chip_files)
        paths = [Path(name) for name in names if name and name != "-"]
        redirected = [Path("/dev/stdin")] if "-" in captures else []
        return paths + redirected + [file for path in paths for file in files_of_capture(path)]

    def open(self, capture: str, board: "Board") -> "Capture":
        if capture != "-":
            from ledscope.analysis.pipeline import open_file

            return open_file(Path(capture), board, self.address_bits, self.sample_bytes)
        from ledscope.capture.base import Request
        from ledscope.capture.stream import read_stream

        need_piped_input()
        request = Request(Path("-"), board.rate, self.address_bits, self.sample_bytes)
        return read_stream(sys.stdin.buffer, request)

    def read(self, capture: str) -> "Analysis":
        """Analyses a capture. It prints nothing but a progress bar.

        Importing the analysis takes as long as unpacking most captures, so the two go on together.
        Commands leave their own imports until afterwards for the same reason.
        """
        from ledscope.capture.sigrok import start_reading

        started = None if capture == "-" else start_reading(Path(capture))

        from ledscope.analysis.pipeline import analyse_capture

        board = self.board()
        try:
            with output.progress(f"Reading {Path(capture).name}") as advance:
                opened = started or self.open(capture, board)
                return analyse_capture(opened, board, lambda block: advance(block.done))
        except OSError as error:
            raise LedscopeError(f"cannot read {capture}: {error.strerror}") from error
        except MemoryError as error:
            raise LedscopeError("out of memory: cut the capture to what matters") from error

    def analyse(self, capture: str, notes: bool = True) -> "Analysis":
        """Analyses a capture, and prints its warnings and any `notes` on standard error."""
        analysis = self.read(capture)
        for warning in analysis.warnings:
            output.complain("warning", warning)
        for note in analysis.notes_on_reading if notes else ():
            output.complain("note", note)
        return analysis


def need_piped_input() -> None:
    if sys.stdin.isatty():
        raise LedscopeError("'-' reads raw samples from standard input: pipe them in")


def with_setup(command: _CommandFunction) -> _CommandFunction:
    """Adds the shared options, and passes them on as `setup`."""

    @functools.wraps(command)
    def gathered(**given: Any) -> int | None:
        names = {field.name for field in fields(Setup)} & given.keys()
        return command(setup=Setup(**{name: given.pop(name) for name in names}), **given)

    decorated: _CommandFunction = gathered
    for option in reversed(_SHARED):
        decorated = option(decorated)
    return decorated


def time_window(
    analysis: "Analysis", since: str | None, until: str | None
) -> tuple[Fraction | float | None, Fraction | float | None]:
    """`--from` and `--to` in seconds, or None."""
    start, end = (analysis.seconds(time) if time else None for time in (since, until))
    last = analysis.clock.seconds(analysis.end_tick)
    if start is not None and end is not None and start > end:
        raise LedscopeError(f"--from {since} is after --to {until}: swap them")
    if start is not None and start > last:
        output.complain("note", f"--from {since} is past the end, {analysis.clock.show(last)}")
    return start, end


def examples(*lines: str) -> str:
    """An epilogue for a command's help."""
    return "\b\nExamples:\n" + "\n".join(f"  ledscope {line}" for line in lines)
