"""A chip that holds several frames, a page each, and shows one of them.

The frame on show is kept as a copy on an internal page. The chip's factors point there, so they
need know nothing of frames.
"""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from ledscope.buses.table import MessageTable
from ledscope.capture.messages import I2cMessage
from ledscope.chipkit.events import Effects
from ledscope.chipkit.i2c.bulk import Stored
from ledscope.chipkit.i2c.frame_memory import FrameMemory
from ledscope.chipkit.i2c.hidden_frames import check_hidden_frames
from ledscope.chipkit.i2c.paged_model import PagedModel
from ledscope.chipkit.i2c.pages import paged_bytes
from ledscope.chipkit.journal import Recording
from ledscope.chipkit.model import Clue
from ledscope.chipkit.registers import Page, Register


class FrameModel(PagedModel):
    """Frames count from 0 here, and from 1 for users."""

    memory: ClassVar[FrameMemory]
    played: frozenset[int] = frozenset()  # the frames that the chip has been set to show by itself
    _next_shown = 0  # the frame that a capture's first writes are probably for

    # What a chip may supply.

    @property
    def follows_picker(self) -> bool:
        """False while the chip chooses the frames itself, with `show`."""
        return True

    def fixed_blocks(self) -> Mapping[Register, int]:
        """The blocks on show that keep to one frame, whichever is shown."""
        return {}

    def review_frame(self, frame: int, pictures: int, recording: Recording[I2cMessage]) -> None:
        """Called at the end for each frame that was shown, with how often it was drawn in."""

    # Following the capture.

    @property
    def frame(self) -> int:
        return self.read(self.memory.shown)

    def frame_in(self, block: Register) -> int:
        return self.fixed_blocks().get(block, self.frame)

    def show(self, frame: int, origin: int) -> None:
        shown = self.memory.shown
        shown.write(self.staged, frame)
        shown.write(self.live, frame)
        self.origin[shown.offset()] = self.live_origin[shown.offset()] = origin
        fixed = self.fixed_blocks()
        for block in self.memory.blocks:
            source = block.copies[fixed.get(block, frame)]
            to, of = slice(block.offset, block.stop), slice(source.offset, source.stop)
            self.staged[to] = self.live[to] = self.live[of]
            self.origin[to] = self.live_origin[to] = self.live_origin[of]

    def refresh(self) -> None:
        field = self.memory.picker if self.follows_picker else self.memory.shown
        self.show(self.read(field), self.live_origin[field.offset()])

    def load(self, first: int, stop: int) -> None:
        super().load(first, stop)
        self.refresh()

    def forget(self, first: int, stop: int, live: bool) -> None:
        super().forget(first, stop, live)
        self.refresh()

    def receive_many(self, messages: MessageTable[I2cMessage], event: int) -> Effects | None:
        plain = self.follows_picker and not self.fixed_blocks()
        return super().receive_many(messages, event) if plain else None

    def side_effects(self, sent: Stored) -> list[Stored]:
        live, origins = np.frombuffer(self.live, np.uint8), np.frombuffer(self.origin, np.intc)
        return [*super().side_effects(sent), *self.memory.copied(sent, live, origins)]

    def check_pending(self, recording: Recording[I2cMessage]) -> None:
        super().check_pending(recording)
        sent = paged_bytes(self.chip.registers, recording.messages, self.first_page)
        check_hidden_frames(self, self.memory, self.played, sent, recording)
        picked = self.memory.picked(sent.values[sent.offsets == self.memory.picker.offset()])
        asks = np.bincount(
            sent.offsets[(sent.values != 0) & (sent.offsets >= 0)], minlength=self.size
        )
        block = self.chip.registers.at[self.chip.pattern.fields[0].offset()]
        for frame in sorted({self.frame, *self.played, *np.bincount(picked).nonzero()[0].tolist()}):
            pattern = block.copies[frame]
            self.review_frame(frame, int(asks[pattern.offset : pattern.stop].max()), recording)

    # A capture that starts mid-run.

    def infer_unseen_settings(self, messages: MessageTable[I2cMessage]) -> list[str]:
        memory, sent = self.memory, paged_bytes(self.chip.registers, messages)
        picked = memory.picked(sent.values[sent.offsets == memory.picker.offset()])
        if len(picked):
            # Firmware that flips between frames was showing another before the first flip.
            self._next_shown = int(picked[0])
            frame = int(picked[(picked != picked[0]).argmax()])
        else:
            frames = memory.frames_of(sent.offsets)
            frame = self._next_shown = int(np.bincount(frames[frames >= 0], minlength=1).argmax())
        self.assume(memory.picker, frame)
        self.refresh()
        return [*super().infer_unseen_settings(messages), f"frame {frame + 1} is on show at first"]

    def choose_page(self, fitting: list[Page], selects_later: bool) -> Page | None:
        frames = [block.page for block in self.memory.blocks[0].copies]
        return frames[self._next_shown] if fitting == frames else None

    # Explaining a dark LED.

    def _hidden_frame(self, output: int) -> tuple[int, int] | None:
        """The frame that would light an output and was drawn last, with the event that drew it."""
        memory, pattern = self.memory, self.chip.pattern.fields[0]
        if memory.lights(self.chip, self.live, self.frame)[output] or not self.follows_picker:
            return None
        block = self.chip.registers.at[pattern.offset(output)]
        drawn = {
            frame: self.live_origin[source.offset + pattern.offset(output) - block.offset]
            for frame, source in enumerate(block.copies)
            if memory.lights(self.chip, self.live, frame)[output]
        }
        # A frame that has had its turn, and was followed by a newer picture, is no clue.
        since = max(
            self.live_origin[memory.picker.offset()], self.live_origin[pattern.offset(output)]
        )
        newer = [(event, frame) for frame, event in drawn.items() if event > max(since, -1)]
        return max(newer)[::-1] if newer and block not in self.fixed_blocks() else None

    def clues(self, position: int, output: int) -> list[Clue]:
        clues = super().clues(position, output)
        if hidden := self._hidden_frame(output):
            name = f"frame {hidden[0] + 1}"
            clues.append(
                Clue(
                    name, "not on show", f"It is drawn in {name}, which is not on show.", hidden[1]
                )
            )
        return clues

    def instructions(self, position: int, changes: Mapping[int, int]) -> list[str]:
        """The copy cannot be written. Show a frame that lights the LED, or draw in this one."""
        at, memory = self.chip.registers.at, self.memory
        real = {
            offset: value for offset, value in changes.items() if at[offset] not in memory.blocks
        }
        patterns = [offset for offset in changes if at[offset] in self.chip.pattern_registers]
        outputs = [n for each in patterns for n in at[each].outputs_of([at[each].element_at(each)])]
        if outputs and (hidden := self._hidden_frame(outputs[0])):
            return super().instructions(position, real | self.picking(hidden[0]))
        drawing = {
            block.copies[self.frame_in(block)].offset + offset - block.offset: value
            for offset, value in changes.items()
            if (block := at[offset]) in memory.blocks
        }
        # The frame must still be on show once it has been drawn in.
        staying = self.follows_picker and self.known(memory.picker)
        holding = self.picking(self.frame) if drawing and not staying else {}
        return super().instructions(position, real | holding | drawing)

    def picking(self, frame: int) -> dict[int, int]:
        """The bytes that put a frame on show and keep it there, by offset."""
        image, picker = bytearray(self.staged), self.memory.picker
        picker.write(image, frame)
        return {picker.offset(): image[picker.offset()]}
