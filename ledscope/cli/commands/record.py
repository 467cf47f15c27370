"""`ledscope record`: a new capture from a logic analyser."""

from pathlib import Path

import click

from ledscope.cli import output
from ledscope.cli.commands.report import print_report
from ledscope.cli.options import (
    Setup,
    examples,
    json_option,
    session_option,
    with_setup,
)
from ledscope.errors import LedscopeError
from ledscope.units import parse_time


@click.command(
    epilog=examples(
        "record -o board.sr --driver fx2lafw --rate 4MHz --channels D0,D1",
        "record -o boot.sr --driver fx2lafw --rate 4MHz --time 2s --trigger D1=falling",
        "record -o try.sr --driver demo --rate 1MHz --time 100ms",
    )
)
@session_option(required=True, help="The .sr to write.")
@click.option("--driver", required=True, metavar="NAME", help="sigrok's driver, such as fx2lafw.")
@click.option("--time", "duration", metavar="TIME", help="How long. Default: until Ctrl-C.")
@click.option("--channels", metavar="LIST", help="Which to record, such as D0=SCL,D1=SDA.")
@click.option(
    "--trigger",
    "conditions",
    multiple=True,
    metavar="CHANNEL=WHEN",
    help="Wait for this: rising, falling, edge, high or low. If repeated, all must hold at once.",
)
@click.option(
    "--pre-trigger",
    metavar="PERCENT",
    help="The share of --time to keep from before the trigger. Default: 10%.",
)
@click.option("--set", "settings", multiple=True, metavar="KEY=VALUE", help="A driver's setting.")
@json_option
@with_setup
def record(
    target: Path,
    driver: str,
    duration: str | None,
    channels: str | None,
    conditions: tuple[str, ...],
    pre_trigger: str | None,
    settings: tuple[str, ...],
    setup: Setup,
    as_json: bool,
) -> None:
    """Acquire through sigrok-cli, save, and report.

    It needs --rate. Ctrl-C keeps what was recorded.
    """
    from ledscope.capture.record import record as acquire
    from ledscope.capture.trigger import parse_trigger

    rate, seconds = setup.board().rate, parse_time(duration) if duration else None
    if rate is None:
        raise LedscopeError("give the sample rate: --rate 4MHz suits I2C at 400 kHz")
    trigger = parse_trigger(conditions, pre_trigger, channels)

    def announce() -> None:
        if trigger:
            output.complain("note", f"waiting for {', '.join(conditions)}; Ctrl-C gives up")

    inputs = setup.input_files()
    warnings = acquire(target, driver, rate, seconds, channels, settings, trigger, inputs, announce)
    for warning in warnings:
        output.complain("warning", warning)
    print_report(str(target), setup, as_json)
