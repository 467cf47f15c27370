"""`ledscope bus`: the raw messages."""

import click

from ledscope.cli import output
from ledscope.cli.options import (
    Setup,
    capture_argument,
    examples,
    from_option,
    json_option,
    time_window,
    to_option,
    with_setup,
)


@click.command(epilog=examples("bus capture.sr", "bus capture.sr --from 10ms --to 12ms --json"))
@capture_argument
@from_option
@to_option
@json_option
@with_setup
def bus(capture: str, setup: Setup, since: str | None, until: str | None, as_json: bool) -> None:
    """Raw messages, for any device on the bus."""
    analysis = setup.analyse(capture)

    from ledscope.report import listing, records

    if not analysis.buses:
        output.complain("note", "no bus was found: name its pins with --pin ROLE=CHANNEL")
    start, end = time_window(analysis, since, until)
    first = analysis.first_tick if start is None else -analysis.clock.ticks(-start)
    last = analysis.end_tick if end is None else analysis.clock.ticks(end)
    found = (pair for pair in records.messages_of(analysis) if first <= pair[1].start <= last)
    if as_json:
        output.show_json(records.message(analysis, *pair) for pair in found)
    else:
        output.show(listing.message(analysis, *pair) for pair in found)
