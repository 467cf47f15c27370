"""`ledscope export`: a capture as a web page, a table or a waveform."""

from pathlib import Path

import click

from ledscope.cli import output
from ledscope.cli.options import Setup, capture_argument, examples, with_setup
from ledscope.errors import LedscopeError


def _refuse_a_capture(target: Path, setup: Setup) -> None:
    """Captures end in .csv and .vcd too, so a slip could name one, and it cannot be made again."""
    from ledscope.capture.formats import is_text_capture
    from ledscope.capture.text import HEAD, TextFile
    from ledscope.report.export import is_export

    if target.suffix.lower() not in (".csv", ".vcd") or not target.exists():
        return
    with target.open("rb") as file:
        text = TextFile(target, file.read(HEAD))
    if not is_export(text.head[0], setup.board().chips) and is_text_capture(text):
        raise LedscopeError(f"{target} looks like a capture: give another name, or delete it first")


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
        _refuse_a_capture(target, setup)
        remarks = write(setup.analyse(capture), file)
    for remark in remarks:
        output.complain("note", remark)
    output.show([[f"Wrote {target}"]])
