"""`ledscope check`: findings, and an exit status for CI."""

import click

from ledscope.cli import output
from ledscope.cli.options import Setup, examples, json_option, with_setup


@click.command(epilog=examples("check capture.sr", "check capture.sr --fail-on error"))
@click.argument("capture")
@click.option(
    "--fail-on",
    type=click.Choice(["info", "warning", "error"], case_sensitive=False),
    default="warning",
    help="Exit 1 at or above this severity. Default: warning.",
)
@click.option("--ignore", multiple=True, metavar="CODE", help="Drop this finding. Repeatable.")
@json_option
@with_setup
def check(capture: str, setup: Setup, fail_on: str, as_json: bool) -> int:
    """Findings, and exit 1 if there are any."""
    from ledscope.chips.findings import SEVERITIES
    from ledscope.report import records, text

    analysis = setup.analyse(capture)
    if as_json:
        output.show_json(records.finding(analysis, finding) for finding in analysis.findings)
    else:
        output.show(text.check(analysis, output.width()))
    failing = SEVERITIES[SEVERITIES.index(fail_on) :]
    return int(any(finding.severity in failing for finding in analysis.findings))
