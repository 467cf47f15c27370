"""`ledscope report`: the summary of a capture, and the default command."""

import click

from ledscope.cli import output
from ledscope.cli.options import (
    Setup,
    capture_argument,
    examples,
    ignore_option,
    json_option,
    with_setup,
)


def print_report(capture: str, setup: Setup, as_json: bool) -> None:
    analysis = setup.analyse(capture, notes=False)

    from ledscope.report import records, text

    if as_json:
        output.show_json([records.report(analysis)])
    else:
        output.show(text.report(analysis, output.width()))


@click.command(epilog=examples("capture.sr", "capture.sr --device is32fl3236a,riset=3.3k"))
@capture_argument
@ignore_option
@json_option
@with_setup
def report(capture: str, setup: Setup, as_json: bool) -> None:
    """Buses, devices, final LEDs and findings. The default."""
    print_report(capture, setup, as_json)
