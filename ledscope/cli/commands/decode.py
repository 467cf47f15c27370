"""`ledscope decode`: what each chip was told."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from ledscope.cli import output
from ledscope.cli.options import (
    Setup,
    capture_argument,
    examples,
    from_option,
    json_option,
    only_option,
    time_window,
    to_option,
    with_setup,
)
from ledscope.errors import LedscopeError

if TYPE_CHECKING:
    from ledscope.analysis.events import Events


@click.command(
    epilog=examples(
        "decode capture.sr --fold",
        "decode capture.sr --only 0x3c --register PWM --from 10ms",
        "decode - --rate 4MHz < samples.bin",
    )
)
@capture_argument
@only_option
@click.option("--register", metavar="NAME", help="A register, a field or an address like 0x25.")
@click.option("--output", "led", metavar="OUT7", help="Only what bears on this output.")
@click.option(
    "--kind",
    "kinds",
    multiple=True,
    metavar="KIND",
    help="write, update, reset, read, probe, pin or error. Repeatable.",
)
@from_option
@to_option
@click.option("--fold", is_flag=True, help="Show events that repeat once, with a count.")
@click.option("-v", "--detail", is_flag=True, help="Show every register of each event.")
@json_option
@with_setup
def decode(
    capture: str,
    setup: Setup,
    only: str | None,
    register: str | None,
    led: str | None,
    kinds: tuple[str, ...],
    since: str | None,
    until: str | None,
    fold: bool,
    detail: bool,
    as_json: bool,
) -> None:
    """What each chip was told, a row a transaction.

    With - for the capture, events are printed as the samples arrive.
    """
    if capture == "-" and not any((fold, only, register, led, kinds, since, until)):
        _decode_live(setup, detail, as_json)
        return
    analysis = setup.analyse(capture)

    from ledscope.report import listing, records

    if not analysis.devices:
        output.complain("note", "no LED driver was found: `ledscope bus` shows the raw messages")
    start, end = time_window(analysis, since, until)
    events = analysis.events.select(
        devices=analysis.find_devices(only),
        register=register,
        output=led,
        kinds=[kind for listed in kinds for kind in listed.split(",")],
        start=start,
        end=end,
    )
    if not as_json:
        labels, width = [timeline.label for timeline in analysis.timelines], output.width()
        room = 0 if width and len(labels) == 1 else max(map(len, labels), default=0)
        output.show(listing.events(events, room, detail, fold, width))
    elif fold:
        output.show_json(_folded_records(events, detail))
    else:
        output.show_json(records.event(event, detail) for event in events)


def _folded_records(events: "Events", detail: bool) -> Iterator[dict[str, Any]]:
    from ledscope.report import records

    for first, period, times in events.folds():
        for event in events[first : first + period]:
            yield records.event(event, detail) | {"count": times}


def _decode_live(setup: Setup, detail: bool, as_json: bool) -> None:
    """Prints the events of standard input as they arrive."""
    from ledscope.analysis.stream import follow
    from ledscope.capture.base import Waveform
    from ledscope.report import listing, records

    board = setup.board()
    stream = setup.open("-", board)
    if not isinstance(stream, Waveform):
        raise LedscopeError("standard input must carry raw samples")
    for events in follow(stream, board):
        if as_json:
            still_read = output.show_json(records.event(event, detail) for event in events)
        else:
            still_read = output.show(
                row for e in events for row in listing.event(e, len(e.device), detail)
            )
        if not still_read:
            return
    for warning in stream.warnings:
        output.complain("warning", warning)
