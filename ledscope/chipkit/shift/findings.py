"""Findings about a shift register's frames."""

from ledscope.capture.messages import ShiftFrame
from ledscope.chipkit.journal import Journal, Recording
from ledscope.chipkit.state import ChipState
from ledscope.chipkit.wording import length_cause
from ledscope.units import show_count, show_time

_LONG_CHAIN = 64  # chips


def report_length(
    state: ChipState, journal: Journal, frame: ShiftFrame, harmless: str | None
) -> None:
    """`harmless` says why the light is as it was meant, if it is."""
    length, width = len(state.live), state.size
    text = (
        f"{show_count(frame.bits, 'bit')} {'was' if frame.bits == 1 else 'were'} clocked before "
        f"the latch, where a chain of {state.count} takes {length}."
    )
    if harmless:
        text, fix = f"{text} {harmless}.", "None is needed."
        journal.add("frame-length", frame.end, text, fix, key=harmless, severity="info", fold=False)
        return
    effect = "Older bits stayed in the chain" if frame.bits < length else "The first fell out"
    cause, fix = length_cause(frame.bits, length, width)
    journal.add(
        "frame-length",
        frame.end,
        f"{text} {effect}. {cause}",
        fix,
        key=frame.bits if abs(frame.bits - length) <= width // 2 else frame.bits < length,
        severity="warning",
    )


def report_open_latch(journal: Journal, frame: ShiftFrame, dark: bool) -> None:
    journal.add(
        "clock-while-latched",
        frame.tick_of(0),
        f"LATCH was high for {frame.transparent} of a frame's {frame.bits} clocks. It is a "
        "level, not an edge, so every passing pattern reached the latch"
        + (", though ENABLE kept the LEDs dark." if dark else " and the LEDs."),
        key=dark,
        severity="info" if dark else "warning",
    )


def report_serial_out(journal: Journal, frame: ShiftFrame, depth: int, wrong: int) -> None:
    journal.add(
        "readback-mismatch",
        frame.end,
        f"SERIAL-OUT differs from what was shifted in {depth} clocks earlier, in {wrong} of a "
        f"frame's {frame.bits} bits.",
        "Check the chain's length, and CLOCK at each chip for ringing or a slow edge.",
    )


def _clocking(frame: ShiftFrame, recording: Recording[ShiftFrame]) -> float:
    """The ticks that a frame takes, without a single long pause in it."""
    if frame.pauses != 1 or (wiring := recording.bus.wiring) is None:
        return frame.end - frame.start
    return frame.bits * wiring.period


def _holds_several_frames(frame: ShiftFrame, length: int, others: int, chain_shown: bool) -> bool:
    """Until a latch has shown the chain's length, one unbroken burst may be a single frame.

    With each frame may come `others` bits for another part.
    """
    if chain_shown:
        return frame.bits >= 3 * (length + others)
    return frame.set_apart >= 2 * length or frame.bits > _LONG_CHAIN * length


def check_last_frame(state: ChipState, recording: Recording[ShiftFrame]) -> None:
    """`update-missing` for bits that are shifted in, and wait for their latch to the end."""
    if not len(recording.messages):
        return
    last, clock, length = recording.messages[-1], state.clock, len(state.live)
    if last.latch is not None or last.bits < length:
        return
    if state.staged == state.live and not (last.set_apart and any(last.data)):
        return
    frames = [each for each in recording.messages[-100:] if each.latch is not None and each.bits]
    others = max((frame.separate for frame in frames), default=0)
    if last.bits <= others:
        return  # as many have gone to another part before, with no latch
    usual = max((frame.end - frame.start for frame in frames), default=_clocking(last, recording))
    several_frames = _holds_several_frames(last, length, others, chain_shown=bool(frames))
    if (left := recording.end - last.end) > 2 * usual or several_frames:
        waited = f" in the {show_time(clock.seconds(left))} left" if clock.timed else ""
        recording.journal.add(
            "update-missing",
            last.start,
            f"{show_count(last.bits, 'bit')} were shifted in, but LATCH never went high{waited}, "
            "so they did not reach the outputs.",
            "Pulse LATCH high after each frame.",
            severity="error" if frames or several_frames else "warning",
        )
