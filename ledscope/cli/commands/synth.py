"""`ledscope synth`: a capture made from a bus script."""

from pathlib import Path

import click

from ledscope.cli import output
from ledscope.cli.options import examples, session_option
from ledscope.errors import LedscopeError
from ledscope.units import parse_rate


@click.command(epilog=examples("synth blink.bus", "synth blink.bus -o blink.sr --rate 4MHz"))
@click.argument("script", type=click.Path(path_type=Path))
@session_option(help="The .sr to write. Default: beside the script, unless one is there.")
@click.option("--rate", metavar="RATE", help="The sample rate, in place of the script's.")
def synth(script: Path, target: Path | None, rate: str | None) -> None:
    """Draw a bus script as a capture that PulseView opens."""
    from ledscope.synth import read_script, write_session

    waveform = read_script(script, parse_rate(rate) if rate else None)
    if target is None:
        target = script.with_suffix(".sr")
        if target.exists():
            raise LedscopeError(f"{target} exists: to replace it, name it with -o")
    with output.progress(f"Drawing {target.name}") as advance:
        write_session(waveform, target, [script], advance)
    output.show([[f"Wrote {target}"]])
