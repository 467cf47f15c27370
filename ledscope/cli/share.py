"""The commands that compare captures and pass them on."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from ledscope.cli import output
from ledscope.cli.options import Setup, examples, json_option, with_setup
from ledscope.errors import LedscopeError

if TYPE_CHECKING:
    from ledscope.analysis.result import Analysis


def inputs_of(setup: Setup, *captures: str) -> list[Path]:
    """Every file that an output must not replace. A capture may be a folder of files."""
    paths = [Path(name) for name in (*captures, setup.config) if name and name != "-"]
    return paths + [file for path in paths if path.is_dir() for file in path.iterdir()]


def _side(capture: str, setup: Setup) -> "Analysis":
    try:
        analysis = setup.read(capture)
    except LedscopeError as error:
        raise LedscopeError(about(capture, str(error))) from error
    for warning in analysis.warnings:
        output.complain("warning", about(capture, warning))
    return analysis


def about(capture: str, message: str) -> str:
    """A message that says which of several captures it concerns."""
    return (
        message
        if message.startswith(capture) or f" {capture}" in message
        else f"{capture}: {message}"
    )


@click.command(epilog=examples("diff good.sr bad.sr", "diff good.sr firmware.log --all --json"))
@click.argument("first", metavar="A")
@click.argument("second", metavar="B")
@click.option(
    "--limit",
    type=click.IntRange(0, 10**9),
    default=20,
    metavar="N",
    help="Show this many differences. Default: 20.",
)
@click.option("--all", "everything", is_flag=True, help="Show every difference in full.")
@json_option
@with_setup
def diff(first: str, second: str, setup: Setup, limit: int, everything: bool, as_json: bool) -> int:
    """How two captures differ to the chips, and exit 1 if they do.

    Bus speed, idle time, file format and the split into bursts make no difference.
    """
    from ledscope.analysis.diff import compare
    from ledscope.report import diff as report

    if first == second == "-":
        raise LedscopeError("standard input can be only one of the two captures: save the other")
    setup.board()  # a wrong option is not the fault of either capture
    comparison = compare(_side(first, setup), _side(second, setup))
    most = None if everything else limit
    if as_json:
        output.show_json(report.records(comparison, most))
    else:
        output.show(report.text(comparison, most, output.width()))
    return int(comparison.differ)


@click.command(
    epilog=examples(
        "export capture.sr -o report.html",
        "export capture.sr -o leds.csv --table levels",
        "export capture.sr -o leds.vcd --device is32fl3236a,riset=3.3k",
    )
)
@click.argument("capture")
@click.option(
    "-o",
    "--output",
    "target",
    type=click.Path(path_type=Path),
    required=True,
    help="The .html, .csv or .vcd to write.",
)
@click.option(
    "--table",
    type=click.Choice(["events", "levels", "duty", "current"], case_sensitive=False),
    help="What a .csv holds. Default: events.",
)
@with_setup
def export(capture: str, target: Path, table: str | None, setup: Setup) -> None:
    """Write a web page, a CSV table or a VCD waveform."""
    from ledscope.files import replacing
    from ledscope.report.export import writer_for

    write = writer_for(target, table)
    with replacing(target, inputs_of(setup, capture)) as file:
        thinned = write(setup.analyse(capture), file)
    for remark in thinned:
        output.complain("note", remark)
    output.show([[f"Wrote {target}"]])
