"""The commands that print what is in one capture."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from ledscope.cli import output
from ledscope.cli.options import (
    Setup,
    at_option,
    examples,
    ignore_option,
    json_option,
    only_option,
    with_setup,
)
from ledscope.errors import LedscopeError

if TYPE_CHECKING:
    from ledscope.analysis.events import Events
    from ledscope.analysis.result import Analysis

capture_argument = click.argument("capture")
from_option = click.option("--from", "since", metavar="TIME", help="Leave out what starts earlier.")
to_option = click.option("--to", "until", metavar="TIME", help="Leave out what starts later.")


def _window(analysis: "Analysis", since: str | None, until: str | None) -> tuple[Any, Any]:
    """`--from` and `--to` in seconds, or None."""
    start, end = (analysis.seconds(time) if time else None for time in (since, until))
    last = analysis.clock.seconds(analysis.end_tick)
    if start is not None and end is not None and start > end:
        raise LedscopeError(f"--from {since} is after --to {until}: swap them")
    if start is not None and start > last:
        output.complain("note", f"--from {since} is past the end, {analysis.clock.show(last)}")
    return start, end


def print_report(capture: str, setup: Setup, as_json: bool) -> None:
    from ledscope.report import records, text

    analysis = setup.analyse(capture, notes=False)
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


@click.command(epilog=examples("info capture.sr", "info samples.bin --rate 24MHz"))
@capture_argument
@json_option
@with_setup
def info(capture: str, setup: Setup, as_json: bool) -> None:
    """Channels, what was detected, and timing margins."""
    from ledscope.report import records, text

    analysis = setup.analyse(capture, notes=False)
    if as_json:
        output.show_json([records.info(analysis)])
    else:
        output.show(text.info(analysis, output.width()))


@click.command(epilog=examples("bus capture.sr", "bus capture.sr --from 10ms --to 12ms --json"))
@capture_argument
@from_option
@to_option
@json_option
@with_setup
def bus(capture: str, setup: Setup, since: str | None, until: str | None, as_json: bool) -> None:
    """Raw messages, for any device on the bus."""
    from ledscope.report import records, text

    analysis = setup.analyse(capture)
    if not analysis.buses:
        output.complain("note", "no bus was found: name its pins with --pin ROLE=CHANNEL")
    start, end = _window(analysis, since, until)
    first = analysis.first_tick if start is None else -analysis.clock.ticks(-start)
    last = analysis.end_tick if end is None else analysis.clock.ticks(end)
    found = (pair for pair in records.messages_of(analysis) if first <= pair[1].start <= last)
    if as_json:
        output.show_json(records.message(analysis, *pair) for pair in found)
    else:
        output.show(text.message(analysis, *pair) for pair in found)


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
def decode(capture: str, setup: Setup, fold: bool, detail: bool, as_json: bool, **by: Any) -> None:
    """What each chip was told, a row a transaction.

    With - for the capture, events are printed as the samples arrive.
    """
    from ledscope.report import records, text

    if capture == "-" and not (fold or any(by.values())):
        _decode_live(setup, detail, as_json)
        return
    analysis = setup.analyse(capture)
    if not analysis.devices:
        output.complain("note", "no LED driver was found: `ledscope bus` shows the raw messages")
    start, end = _window(analysis, by["since"], by["until"])
    events = analysis.events.select(
        devices=analysis.find_devices(by["only"]),
        register=by["register"],
        output=by["led"],
        kinds=[kind for kinds in by["kinds"] for kind in kinds.split(",")],
        start=start,
        end=end,
    )
    if not as_json:
        labels, width = [timeline.target.label for timeline in analysis.timelines], output.width()
        room = 0 if width and len(labels) == 1 else max(map(len, labels), default=0)
        output.show(text.events(events, room, detail, fold, width))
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
    from ledscope.analysis.live import follow
    from ledscope.capture.base import Waveform
    from ledscope.report import records, text

    board = setup.board()
    stream = setup.open("-", board)
    if not isinstance(stream, Waveform):
        raise LedscopeError("standard input must carry raw samples")
    for events in follow(stream, board):
        if as_json:
            heard = output.show_json(records.event(event, detail) for event in events)
        else:
            heard = output.show(row for e in events for row in text.event(e, len(e.device), detail))
        if not heard:
            return
    for warning in stream.warnings:
        output.complain("warning", warning)


@click.command(epilog=examples("state capture.sr", "state capture.sr --at 12.5ms --json"))
@capture_argument
@at_option
@only_option
@json_option
@with_setup
def state(capture: str, setup: Setup, at: str | None, only: str | None, as_json: bool) -> None:
    """Outputs and registers at one moment."""
    from ledscope.report import records, text

    analysis = setup.analyse(capture)
    moment, wanted = analysis.state(at), set(analysis.find_devices(only))
    moment = replace(moment, devices=tuple(s for s in moment.devices if s.device in wanted))
    if as_json:
        output.show_json([records.state(analysis, moment)])
    else:
        output.show(text.state(analysis, moment, output.width()))


@click.command(epilog=examples("why capture.sr OUT7", "why capture.sr 0x3f:OUT7 --at 12.5ms"))
@capture_argument
@click.argument("led", metavar="OUTPUT")
@at_option
@only_option
@json_option
@with_setup
def why(
    capture: str, led: str, setup: Setup, at: str | None, only: str | None, as_json: bool
) -> None:
    """Why an output is lit or dark.

    With several devices, put the address, position or name first: 0x3f:OUT7, 2:OUT7.
    """
    from ledscope.report import records, text

    analysis = setup.analyse(capture)
    answer = analysis.why(led, at, only)
    if as_json:
        output.show_json([records.why(analysis, answer)])
    else:
        output.show(text.why(answer, output.width()))
