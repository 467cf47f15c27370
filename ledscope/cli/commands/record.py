"""`ledscope record`: a new capture from a logic analyser."""

import queue
import signal
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ledscope.cli import output
from ledscope.cli.commands.report import print_report
from ledscope.cli.options import Setup, examples, json_option, session_option, with_setup
from ledscope.cli.viewer import make_viewer, need_terminal, run_viewer
from ledscope.errors import LedscopeError
from ledscope.files import FATAL_SIGNALS, handling
from ledscope.units import parse_time

if TYPE_CHECKING:
    from ledscope.capture.base import Waveform


def _watch(acquire: Callable[..., list[str]], setup: Setup) -> list[str]:
    """Records in a thread, and shows the samples in the TUI until the user quits."""
    from concurrent.futures import ThreadPoolExecutor

    from ledscope.tui.state.live import LiveInput

    need_terminal(sys.stdin, sys.stdout, sys.stderr)
    stops: list[int] = []
    started: queue.SimpleQueue[Waveform | None] = queue.SimpleQueue()
    viewer, signals = None, (signal.SIGINT, *FATAL_SIGNALS)

    def leave(number: int, _frame: object) -> None:
        stops.append(number)
        if viewer is not None and viewer.is_running:
            viewer.call_later(viewer.exit)

    with handling(signals, leave), ThreadPoolExecutor(1) as pool:
        recording = pool.submit(acquire, watch=started.put, stops=stops)
        recording.add_done_callback(lambda _: started.put(None))
        try:
            if (waveform := started.get()) is not None and not stops:
                live = LiveInput(waveform, setup.board(), partial(stops.append, signal.SIGINT))
                run_viewer(viewer := make_viewer(waveform.name, setup, live=live))
        finally:
            stops.append(signal.SIGINT)
            warnings = recording.result()  # its error says more than the viewer's would
    return warnings


@click.command(
    epilog=examples(
        "record -o board.sr --driver fx2lafw --rate 4MHz --channels D0,D1",
        "record -o boot.sr --driver fx2lafw --rate 4MHz --time 2s --trigger D1=falling",
        "record -o board.sr --driver fx2lafw --rate 4MHz --view",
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
@click.option("--view", is_flag=True, help="Watch the LEDs in the TUI while recording.")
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
    view: bool,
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
        if trigger and not view:
            output.complain("note", f"waiting for {', '.join(conditions)}; Ctrl-C gives up")

    inputs = setup.input_files()
    run = partial(
        acquire, target, driver, rate, seconds, channels, settings, trigger, inputs, announce
    )
    warnings = _watch(run, setup) if view else run()
    for warning in warnings:
        output.complain("warning", warning)
    print_report(str(target), setup, as_json)
