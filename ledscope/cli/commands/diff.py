"""`ledscope diff`: how two captures differ."""

from typing import TYPE_CHECKING

import click

from ledscope.cli import output
from ledscope.cli.options import Setup, examples, json_option, with_setup
from ledscope.errors import LedscopeError

if TYPE_CHECKING:
    from ledscope.analysis.result import Analysis


def _read_one(capture: str, setup: Setup) -> "Analysis":
    """Analyses one of the two captures, naming it in any error or warning."""
    try:
        analysis = setup.read(capture)
    except LedscopeError as error:
        raise LedscopeError(output.naming_file(capture, str(error))) from error
    for warning in analysis.warnings:
        output.complain("warning", output.naming_file(capture, warning))
    return analysis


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
    comparison = compare(_read_one(first, setup), _read_one(second, setup))
    most = None if everything else limit
    if as_json:
        output.show_json(report.records(comparison, most))
    else:
        output.show(report.text(comparison, most, output.width()))
    return int(comparison.differ)
