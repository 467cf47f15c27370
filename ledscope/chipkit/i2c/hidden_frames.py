"""`update-missing` on a chip with frames: drawing that was never put on show."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ledscope.arrays import Column, median
from ledscope.capture.messages import Ending, I2cMessage
from ledscope.chipkit.i2c.frame_memory import NO_FRAME, FrameMemory
from ledscope.chipkit.i2c.pages import PagedBytes
from ledscope.chipkit.i2c.updates import LONG_WAIT
from ledscope.chipkit.journal import Recording
from ledscope.chipkit.memory import UNKNOWN
from ledscope.chipkit.registers import PAGE_SIZE
from ledscope.chipkit.state import ChipState
from ledscope.findings import SEVERITIES, Severity
from ledscope.units import show_ranges

_PICTURES_OF_A_RUN = 3  # drawn over one another, which is an animation and not a stored picture
_FAR_LONGER = 5  # times as long as a frame usually stays hidden


class _HiddenDrawing(NamedTuple):
    """The writes to one frame during one stretch in which it is hidden."""

    frame: int
    places: Column  # among the bytes sent
    first: int  # ticks: of the first write that is not zero, of the last write, and of its showing
    last: int
    shown: int | None


class _Judge:
    """Finds what was drawn in hidden frames, and judges whether it should have been shown."""

    def __init__(
        self,
        state: ChipState,
        memory: FrameMemory,
        sent: PagedBytes,
        recording: Recording[I2cMessage],
    ) -> None:
        self.state, self.memory, self.sent, self.recording = state, memory, sent, recording
        self.patience = state.clock.ticks(LONG_WAIT) if state.clock.timed else 0
        # The places of the writes that pick a frame; and the frame on show at first and after each.
        self.picks = (sent.offsets == memory.picker.offset()).nonzero()[0]
        at_first = recording.journal.history.images(0, np.zeros(1, np.intp)).tobytes()
        self.on_show = np.append(
            memory.shown.read(at_first), memory.picked(sent.values[self.picks])
        )
        self.frames = memory.frames_of(sent.offsets)
        self.drawings = self._find_drawings()
        self.showings = [(each, each.shown) for each in self.drawings if each.shown is not None]

    def _tick(self, place: int) -> int:
        return int(self.recording.messages.ends[self.sent.messages[place]])

    def _find_drawings(self) -> list[_HiddenDrawing]:
        lengths = np.diff(self.picks, prepend=0, append=len(self.frames))
        hidden = (self.frames != NO_FRAME) & (self.frames != np.repeat(self.on_show, lengths))
        found = []
        for frame in np.bincount(self.frames[hidden]).nonzero()[0].tolist():
            places = (hidden & (self.frames == frame)).nonzero()[0]
            showings = self.picks[self.on_show[1:] == frame]
            pieces = np.split(places, places.searchsorted(showings))
            for piece, showing in zip(pieces, [*showings.tolist(), None], strict=True):
                if len(asking := self.sent.values[piece].nonzero()[0]):
                    first, last = self._tick(piece[asking[0]]), self._tick(piece[-1])
                    shown = None if showing is None else self._tick(showing)
                    found.append(_HiddenDrawing(frame, piece, first, last, shown))
        return found

    def is_animation(self, drawing: _HiddenDrawing) -> bool:
        """A new picture begins whenever something that the present one has drawn is changed."""
        drawn: dict[int, int] = {}
        pictures = 0
        offsets, values = self.sent.offsets[drawing.places], self.sent.values[drawing.places]
        for offset, value in zip(offsets.tolist(), values.tolist(), strict=True):
            if drawn.get(offset, value) != value:
                drawn = {}
            if value:
                pictures += not drawn
                drawn[offset] = value
            if pictures >= _PICTURES_OF_A_RUN:
                return drawing.last - drawing.first > self.patience
        return False

    def late(self) -> list[_HiddenDrawing]:
        """Drawings that were shown in the end, after several pictures had been lost."""
        if len(self.showings) < _PICTURES_OF_A_RUN:
            return []
        usual = median(np.array([shown - each.first for each, shown in self.showings]))
        slow = (each for each, _ in self.showings if each.last - each.first > _FAR_LONGER * usual)
        # A frame's first drawing may include its share of a slow set-up.
        return [each for each in slow if self._shown_before(each) and self.is_animation(each)]

    def _shown_before(self, drawing: _HiddenDrawing) -> bool:
        return drawing.frame in self.on_show[: self.picks.searchsorted(drawing.places[0]) + 1]

    def never_shown(self, drawing: _HiddenDrawing) -> Severity | None:
        state, memory = self.state, self.memory
        held = memory.pattern(state.chip, state.live, drawing.frame)
        on_show = memory.pattern(state.chip, state.live, state.read(memory.shown))
        animation = self.is_animation(drawing)
        if not animation and (not held.any() or (held == on_show).all()):
            return None
        if not state.known(memory.picker):
            return "info" if animation else None  # the chip may have been set to play them
        if len(self.showings) >= 2:
            return self._against_rhythm(drawing, animation)
        return "error" if animation else self._without_rhythm(drawing)

    def _against_rhythm(self, drawing: _HiddenDrawing, animation: bool) -> Severity | None:
        longest = max(shown - each.first for each, shown in self.showings)
        usual = median(np.array([shown - each.first for each, shown in self.showings]))
        wait = median(np.array([shown - each.last for each, shown in self.showings]))
        if animation and drawing.last - drawing.first > min(2 * longest, _FAR_LONGER * usual):
            return "error"
        if self.recording.end - drawing.last <= max(2 * usual, self.patience):
            return None
        # Firmware that draws ahead, or stores pictures, may simply not have needed this one yet.
        period = median(np.diff(sorted(shown for _, shown in self.showings)))
        flips_at_once = wait < period / 2 and self._shown_before(drawing)
        return "error" if flips_at_once else "info"

    def _without_rhythm(self, drawing: _HiddenDrawing) -> Severity | None:
        """One picture is a fault only if there has been nothing else to see."""
        chip, recording = self.state.chip, self.recording
        block = chip.registers.at[chip.pattern.fields[0].offset()]
        addresses = self.sent.offsets % PAGE_SIZE - block.address
        asks = (self.sent.values != 0) & (addresses >= 0) & (addresses < block.stop - block.offset)
        if np.isin(self.frames[asks], self.on_show).any():
            return "info"
        if recording.messages[-1].ending is Ending.OPEN:
            return None
        overdue = recording.end - drawing.last > self.patience
        if UNKNOWN in self.state.live_origin[block.offset : block.stop]:
            # Pictures from before the capture may be on show, all the more if one is picked later.
            picked_since = (self.picks > drawing.places[-1]).any()
            return "warning" if overdue and not picked_since else "info"
        return "error" if overdue else "warning"


def check_hidden_frames(
    state: ChipState,
    memory: FrameMemory,
    played: Collection[int],
    sent: PagedBytes,
    recording: Recording[I2cMessage],
) -> None:
    """The chip shows the frames in `played` by itself."""
    judge, journal = _Judge(state, memory, sent, recording), recording.journal
    picker, chip = memory.picker, state.chip
    cure = f"Write the frame's number, from 0, to {chip.name_byte(picker.offset())} after drawing."
    for drawing in (each for each in judge.late() if each.frame not in played):
        text = (
            f"Several pictures were drawn over one another in frame {drawing.frame + 1} before it "
            "was shown, though the others were shown in turn."
        )
        journal.add("update-missing", drawing.first, text, cure, key="late", severity="warning")
    waiting = (each for each in judge.drawings if each.shown is None and each.frame not in played)
    verdicts = {each.frame: (each, level) for each in waiting if (level := judge.never_shown(each))}
    if not verdicts:
        return
    severity = max((level for _, level in verdicts.values()), key=SEVERITIES.index)
    worst = [drawing for drawing, level in verdicts.values() if level == severity]
    frames = show_ranges((each.frame + 1 for each in worst), "frames " if worst[1:] else "frame ")
    on_show = f"frame {state.read(memory.shown) + 1}"
    staying = f"{on_show} stayed on show"
    if played:
        staying = "the chip was set to play other frames"
    elif not journal.sure_of(state.live_origin[picker.offset()]):
        staying = f"{picker.name} is never written, so {on_show} is assumed to be on show"
        severity = min(severity, "warning", key=SEVERITIES.index)
    lit = np.any([memory.lights(chip, state.live, each.frame) for each in worst], axis=0)
    journal.add(
        "update-missing",
        min(each.first for each in worst),
        f"What was drawn in {frames} was never shown: {staying}.",
        cure,
        severity=severity,
        outputs=chip.output_names(lit.nonzero()[0].tolist()),
    )
