"""`ledscope state`: outputs and registers at one moment."""

from dataclasses import replace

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


@click.command(epilog=examples("state capture.sr", "state capture.sr --at 12.5ms --json"))
@capture_argument
@at_option
@only_option
@json_option
@with_setup
def state(capture: str, setup: Setup, at: str | None, only: str | None, as_json: bool) -> None:
    """Outputs and registers at one moment."""
    analysis = setup.analyse(capture)

    from ledscope.report import records, text

    moment, wanted = analysis.state(at), set(analysis.find_devices(only))
    moment = replace(moment, devices=tuple(s for s in moment.devices if s.device in wanted))
    if as_json:
        output.show_json([records.state(analysis, moment)])
    else:
        output.show(text.state(analysis, moment, output.width()))
