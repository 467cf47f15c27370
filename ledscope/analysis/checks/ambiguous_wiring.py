"""`ambiguous`: could the pins, or a chain's length, be read another way?"""

from collections.abc import Sequence

from ledscope.analysis.timeline import Timeline
from ledscope.buses.pinout.hints import PinNote
from ledscope.buses.wiring import STROBE_ROLES


def check_ambiguous_wiring(timeline: Timeline, pin_notes: Sequence[PinNote]) -> None:
    wiring, journal = timeline.bus.wiring, timeline.journal
    for note in pin_notes:
        if note.ambiguous and wiring is not None and note.clock == wiring.clock:
            fix = "Name the pin with --pin, or in a board file."
            journal.add("ambiguous", journal.first_tick, note.text, fix, key=note)
    if timeline.chip.chainable and timeline.events.taken:
        _check_select(timeline)
        _check_chain(timeline)


def _check_select(timeline: Timeline) -> None:
    wiring, journal = timeline.bus.wiring, timeline.journal
    if wiring is not None and wiring.crossed:
        timeline.light_in_doubt = True
    if wiring is not None and not wiring.pins.keys() & set(STROBE_ROLES):
        timeline.light_in_doubt = True
        journal.add(
            "ambiguous",
            journal.first_tick,
            "No channel behaves as the select line, so each burst of the clock is taken as a frame "
            "that was latched. If that line is stuck, the chip took none of them.",
            "Capture the select line too, and name it with --pin cs=CHANNEL.",
            key="cs",
        )


def _check_chain(timeline: Timeline) -> None:
    other, journal = timeline.target.other_chain, timeline.journal
    if other is not None:
        journal.add(
            "ambiguous",
            journal.first_tick,
            f"The frames are read as for a chain of {timeline.count}, but a chain of "
            f"{other} would suit them too.",
            f"Give its length, as in --device {timeline.chip.name},chain={other}.",
            key="chain",
        )
