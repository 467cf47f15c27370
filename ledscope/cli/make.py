"""The commands that make a capture."""

import signal
from functools import partial
from pathlib import Path

import click

from ledscope.cli import output
from ledscope.cli.inspect import print_report
from ledscope.cli.options import Setup, examples, json_option, with_setup
from ledscope.errors import LedscopeError
from ledscope.units import parse_rate, parse_time


def _session_name(
    context: click.Context, option: click.Parameter, path: Path | None
) -> Path | None:
    if path is not None and path.suffix.lower() in (".vcd", ".csv", ".sal", ".dsl", ".fst"):
        raise LedscopeError(
            f"this writes a sigrok session, so end the name in .sr, not {path.suffix}"
        )
    return path


target_option = partial(
    click.option,
    "-o",
    "--output",
    "target",
    type=click.Path(path_type=Path),
    callback=_session_name,
)


@click.command(epilog=examples("synth blink.bus", "synth blink.bus -o blink.sr --rate 4MHz"))
@click.argument("script", type=click.Path(path_type=Path))
@target_option(help="The .sr to write. Default: beside the script, unless one is there.")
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


@click.command(
    epilog=examples(
        "record -o board.sr --driver fx2lafw --rate 4MHz --channels D0,D1",
        "record -o try.sr --driver demo --rate 1MHz --time 100ms",
    )
)
@target_option(required=True, help="The .sr to write.")
@click.option("--driver", required=True, metavar="NAME", help="sigrok's driver, such as fx2lafw.")
@click.option("--time", "duration", metavar="TIME", help="How long. Default: until Ctrl-C.")
@click.option("--channels", metavar="LIST", help="Which to record, such as D0=SCL,D1=SDA.")
@click.option("--set", "settings", multiple=True, metavar="KEY=VALUE", help="A driver's setting.")
@json_option
@with_setup
def record(
    target: Path,
    driver: str,
    duration: str | None,
    channels: str | None,
    settings: tuple[str, ...],
    setup: Setup,
    as_json: bool,
) -> None:
    """Acquire through sigrok-cli, save, and report.

    It needs --rate. Ctrl-C keeps what was recorded.
    """
    from ledscope.capture.record import record as acquire

    rate, seconds = setup.board().rate, parse_time(duration) if duration else None
    if rate is None:
        raise LedscopeError("give the sample rate: --rate 4MHz suits I2C at 400 kHz")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # or sigrok-cli would run on
    for warning in acquire(target, driver, rate, seconds, channels, settings):
        output.complain("warning", warning)
    print_report(str(target), setup, as_json)
