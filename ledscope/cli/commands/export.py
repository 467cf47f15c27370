"""`ledscope export`: a capture as a web page, a table or a waveform."""

from pathlib import Path

import click

from ledscope.cli import output
from ledscope.cli.options import Setup, capture_argument, examples, with_setup


@click.command(
    epilog=examples(
        "export capture.sr -o report.html",
        "export capture.sr -o leds.csv --table levels",
        "export capture.sr -o leds.vcd --device is32fl3236a,riset=3.3k",
    )
)
@capture_argument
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
    with replacing(target, setup.input_files(capture)) as file:
        remarks = write(setup.analyse(capture), file)
    for remark in remarks:
        output.complain("note", remark)
    output.show([[f"Wrote {target}"]])
