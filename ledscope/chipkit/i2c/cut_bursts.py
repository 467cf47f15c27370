"""`burst-cut`: bursts that stop before the end of their block, and leave outputs unwritten."""

from typing import NamedTuple

from ledscope.capture.messages import I2cMessage
from ledscope.chipkit.datasheet import Datasheet
from ledscope.chipkit.events import WRITE
from ledscope.chipkit.i2c.frames import POINTER_SIZE, show_addresses
from ledscope.chipkit.journal import Journal, Recording
from ledscope.chipkit.state import ChipState
from ledscope.findings.collector import MOST_TIMES

BUFFER = 32  # bytes, in Arduino's Wire with the register byte and in SMBus block writes without
BUFFER_LIMITS = (BUFFER, BUFFER + POINTER_SIZE)
BUFFER_SPANS = (BUFFER - POINTER_SIZE, BUFFER)  # the registers that such bursts reach


class CutBursts(NamedTuple):
    """Bursts that stopped at a buffer's limit, in the middle of a block."""

    event: int  # the first of them
    message: I2cMessage
    repeats: int
    ticks: tuple[int, ...] = ()  # of as many as a finding keeps


def note_full_buffer(
    cuts: dict[int, CutBursts], state: ChipState, message: I2cMessage, offsets: range, event: int
) -> None:
    """Adds a burst that filled a buffer to `cuts`, under the first offset that it leaves out."""
    at, following = state.chip.registers.at, offsets.stop
    register = at.get(following)
    if register is None or not register.per_output:
        return
    if following == register.offset and at.get(offsets.start) is at.get(following - 1):
        return  # it holds exactly one whole block of 32 bytes
    cut = cuts.get(following)
    if cut is None or state.origin[following] > cut.event:
        cut = CutBursts(event, message, 0)
    ticks = (*cut.ticks, message.end) if cut.repeats < MOST_TIMES else cut.ticks
    cuts[following] = cut._replace(repeats=cut.repeats + 1, ticks=ticks)


def check_cut_bursts(
    cuts: dict[int, CutBursts], state: ChipState, recording: Recording[I2cMessage]
) -> None:
    """Reports those of the noted bursts whose remaining bytes were never sent."""
    for following, cut in cuts.items():
        # A lone burst that ends the capture may yet be followed by the rest.
        message, last = cut.message, cut.event == recording.events.last_message
        unfinished = last and recording.end - message.end < message.end - message.start
        if state.origin[following] <= cut.event and not unfinished:
            _report_cut_bursts(state.chip, recording.journal, following, cut)


def _report_cut_bursts(chip: Datasheet, journal: Journal, following: int, cut: CutBursts) -> None:
    """`following` is the offset of the first byte that they left unwritten."""
    register, message = chip.registers.at[following], cut.message
    elements = range(register.element_at(following), register.count)
    wire = message.taken == BUFFER
    library = "Arduino Wire" if wire else "an SMBus block write"
    first = chip.registers.address_of(following)
    journal.add(
        "burst-cut",
        message.end,
        f"Bursts from {message.data[0]:02X}h stop after {BUFFER} bytes"
        f"{'' if wire else ' of data'}, the limit of {library}, and leave "
        f"{chip.name_elements(register, elements)} unwritten.",
        f"Send {show_addresses(first, first + register.stop - following)} in a second burst, or "
        "enlarge the buffer.",
        key=following,
        count=cut.repeats,
        ticks=cut.ticks,
        # Exactly 32 channels in use is too common to be called a fault.
        severity="warning" if wire else "info",
        outputs=chip.output_names(register.outputs_of(elements)),
    )


def check_short_bursts(state: ChipState, recording: Recording[I2cMessage]) -> None:
    """Bursts that always miss a block's last byte, as when their length forgets the register."""
    chip, events = state.chip, recording.events
    for register in (each for each in chip.registers if each.count > 1):
        missed = register.stop - 1
        if state.written(missed) or not (outputs := register.outputs_of([register.count - 1])):
            continue
        whole = (events.effects[:, 1] == register.offset) & (events.effects[:, 2] == missed)
        ticks = events.ends[whole & (events.kinds == WRITE)]
        # An output that was not set up to light has no LED, and is left out on purpose.
        now = state.snapshot(staged=True)
        fitted = all(now.share(gate)[0].take(outputs[-1], mode="clip") for gate in chip.gates)
        if len(ticks) > 1 and fitted and missed - register.offset not in BUFFER_SPANS:
            recording.journal.add(
                "burst-cut",
                int(ticks[0]),
                f"Bursts from {register.address:02X}h stop one byte short, and never write "
                f"{chip.name_byte(missed)}.",
                "If that output has an LED, count the register byte in the transfer's length.",
                key=missed,
                count=len(ticks),
                ticks=ticks,
                severity="info",
                outputs=chip.output_names(outputs),
            )
