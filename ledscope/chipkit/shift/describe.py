"""A shift register's frames in words, and labels for their bits."""

from collections.abc import Iterator, Sequence

from ledscope.capture.messages import ShiftFrame
from ledscope.chipkit.describe import BitLabel, chain_prefix, describe_change
from ledscope.chipkit.events import Access, EventText
from ledscope.chipkit.state import ChipState
from ledscope.chipkit.wording import DETAIL, WRITES
from ledscope.units import show_count

_CHIPS_SHOWN = 6


def _hex(bits: Sequence[int]) -> str:
    return f"{sum(bit << n for n, bit in enumerate(bits)):0{(len(bits) + 3) // 4}X}"


def describe_frame(
    before: ChipState,
    after: ChipState,
    frame: ShiftFrame,
    accesses: Sequence[Access],
    wrong_length: bool,
) -> EventText:
    # A short frame pushes the older bits further along the chain.
    held = b"".join(access.data for access in accesses) + before.staged
    chips = [held[after.span(position)] for position in range(after.count)]
    parts = []
    for bits in chips:
        lit = [output for output, bit in enumerate(bits) if bit]
        state = f"{after.chip.outputs.describe(lit)} on" if lit else "all off"
        parts.append(f"0x{_hex(bits)} ({state})")
    shown = parts[0]
    if len(chips) > 1:
        shown = " ".join(map(_hex, chips[:_CHIPS_SHOWN]))
        shown += " ..." if len(chips) > _CHIPS_SHOWN else ""
    count = show_count(frame.bits, "bit")
    if frame.latch is None:
        summary = f"shift {count}, not latched{DETAIL}{shown}"
    else:
        summary = f"latch{WRITES}{shown}{DETAIL}{describe_change(before, after)}"
        if wrong_length:
            summary += f"; {count}, expected {len(after.live)}"
        elif frame.bits != len(after.live):
            summary += f"; {count} seen"
        if frame.stamps:
            summary += f"; LATCH high for {show_count(frame.transparent, 'clock')}"
    return EventText(summary, tuple(parts) if len(chips) > 1 else ())


def label_access(state: ChipState, access: Access) -> Iterator[BitLabel]:
    """A label for each output's bit, and one for the chip's word."""
    register, outputs = access.register, state.chip.outputs
    assert register is not None
    prefix, stop = chain_prefix(state, access.position), access.bit + len(access.values)
    for output, value in reversed(list(enumerate(access.values))):
        name = outputs.names[output]
        long = f"{prefix}{name}={state.describe_value(register, value)}"
        yield BitLabel(
            stop - output - 1, stop - output, "field", (long, f"{name}={value}", str(value))
        )
    word = _hex(access.values)
    long = f"{prefix}{outputs.describe(access.elements)}{WRITES}0x{word}"
    yield BitLabel(access.bit, stop, "register", (long, f"{prefix}0x{word}", word))
