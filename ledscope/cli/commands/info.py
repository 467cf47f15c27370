"""`ledscope info`: a capture's channels, buses and timing margins."""

import click

from ledscope.cli import output
from ledscope.cli.options import Setup, capture_argument, examples, json_option, with_setup


@click.command(epilog=examples("info capture.sr", "info samples.bin --rate 24MHz"))
@capture_argument
@json_option
@with_setup
def info(capture: str, setup: Setup, as_json: bool) -> None:
    """Channels, what was detected, and timing margins."""
    analysis = setup.analyse(capture, notes=False)

    from ledscope.report import records
    from ledscope.report.info import info_lines

    if as_json:
        output.show_json([records.info(analysis)])
    else:
        output.show(info_lines(analysis, output.width()))
