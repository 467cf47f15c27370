"""`ledscope why`: the reason that one output is lit or dark."""

import click

from ledscope.cli import output
from ledscope.cli.options import (
    Setup,
    at_option,
    capture_argument,
    examples,
    json_option,
    only_option,
    with_setup,
)


@click.command(epilog=examples("why capture.sr OUT7", "why capture.sr 0x3f:OUT7 --at 12.5ms"))
@capture_argument
@click.argument("led", metavar="OUTPUT")
@at_option
@only_option
@json_option
@with_setup
def why(
    capture: str, led: str, setup: Setup, at: str | None, only: str | None, as_json: bool
) -> None:
    """Why an output is lit or dark.

    With several devices, put the address, position or name first: 0x3f:OUT7, 2:OUT7.
    """
    analysis = setup.analyse(capture)

    from ledscope.report import records
    from ledscope.report.why import why_lines

    answer = analysis.why(led, at, only)
    if as_json:
        output.show_json([records.why(analysis, answer)])
    else:
        output.show(why_lines(answer, output.width()))
