"""A chain of chips on SPI or VSB that take command frames, and answer a read one frame later.

The model is in three layers: `answers` takes the replies, `obeying` takes the commands, and this
one recognises the chip and says what each frame holds.
"""

from collections.abc import Iterator, Mapping
from typing import Self

import numpy as np

from ledscope.arrays import Mask
from ledscope.buses.spi.bus import meant_for_falling
from ledscope.buses.table import MessageTable, total_moves
from ledscope.capture.messages import SpiFrame
from ledscope.chipkit.command_chain import describe, findings, identify
from ledscope.chipkit.command_chain.frames import (
    ChainLayout,
    ParsedFrame,
    expected_length,
)
from ledscope.chipkit.command_chain.obeying import ObeyingChain
from ledscope.chipkit.datasheet import Datasheet
from ledscope.chipkit.describe import BitLabel, describe_change
from ledscope.chipkit.events import (
    ERROR,
    Access,
    EventEffect,
    EventText,
    Write,
)
from ledscope.chipkit.journal import Recording
from ledscope.chipkit.model import Fit, TextTable
from ledscope.chipkit.wording import DETAIL
from ledscope.units import show_time


class CommandChainModel(ObeyingChain):
    """A chip gives its `commands`, and carries out those that have no data."""

    high_byte_first = True

    def on_chips(self, positions: list[int]) -> str:
        return describe.on_chips(self, positions)

    # Recognising the chip.

    @classmethod
    def fit(cls, chip: Datasheet, messages: MessageTable[SpiFrame]) -> Fit | None:
        return identify.fit(cls.commands, messages)

    def infer_unseen_settings(self, messages: MessageTable[SpiFrame]) -> list[str]:
        if self.sample_falling is None or not meant_for_falling(total_moves(messages[:4])):
            return []
        self.assume(self.sample_falling, 1)
        return [f"{self.sample_falling.name} = 1, since the data suits the falling edge"]

    # Saying what a frame holds.

    def accesses(self, message: SpiFrame) -> list[Access]:
        if self._asked:
            return self._parse_reply(message) or []
        return self.commands.accesses(self.parse_frame(message)) if message.taken else []

    def describe_message(self, message: SpiFrame, after: Self) -> EventText:
        accesses = self.accesses(message)
        if self._asked and accesses:
            asked = {access.position: self._asked[access.position] for access in accesses}
            return describe.describe_frame(after, asked, accesses, reply=True, outcome="")
        frame = self.parse_frame(message)
        if self._asked or not (message.taken and frame.parts):
            return EventText(self._describe_unusable(message, frame))
        outcome, register = "", frame.parts[0].command.register
        if after._ignored:
            outcome = f"{DETAIL}ignored, {after._ignored}"
        elif register is not None and register.per_output:
            delay = after.delay(register, 0) if self.clock.timed else 0
            outcome = (
                f", due in {show_time(delay)}" if delay else DETAIL + describe_change(self, after)
            )
        if frame.wrong_edge:
            outcome += "; sent for the wrong clock edge"
        told = dict(enumerate(part.command for part in frame.parts))
        return describe.describe_frame(after, told, accesses, reply=False, outcome=outcome)

    def _describe_unusable(self, message: SpiFrame, frame: ParsedFrame) -> str:
        bits = describe.show_bits(message.bits)
        if self._asked and self._parse_reply(message) is not None:
            return f"reply to {self._asked[0].name}{DETAIL}its line was not captured"
        if not message.taken:
            meant = f"{frame.parts[-1].command.name}{DETAIL}" if frame.parts else ""
            why = "not latched" if message.select_low else "CS/LAT was high"
            return f"{meant}{bits}, {why}; not applied" if meant else f"{bits}, {why}"
        if self._asked:
            return f"reply of {bits}, expected {8 * self.commands.reply_size * self.count}"
        if self._began_before_capture(message, first=self._frames == 0):
            return f"{bits} of a transfer that began before the capture"
        command = self.commands.command(frame.data, frame.bits)
        expected = expected_length(command, self.count, self._layout, frame.bits) if command else 0
        return describe.describe_rejected(frame, command, expected)

    def label_bits(self, message: SpiFrame) -> Iterator[BitLabel]:
        accesses = self.accesses(message)
        if message.taken and not self._asked:
            yield from describe.label_commands(self.commands, self.parse_frame(message), accesses)
        for access in accesses:
            yield from describe.label_access(self, access)

    def writes(self, message: SpiFrame, effect: EventEffect) -> list[Write]:
        if self._asked or not message.taken:
            return []
        frame = self.commands.split(message.sampled(self.samples_falling), self.count)
        failed = bool(effect.kinds & ERROR)
        if not frame.parts:
            start = f" from 0x{frame.data[0]:02X}" if frame.data and frame.bits >= 8 else ""
            return [Write(f"unusable frame of {frame.bits} bits{start}")] if failed else []
        writes = []
        if failed and frame.parts[0].data:
            writes.append(Write("data for the wrong clock edge", needs_edges=True))
        data = {access.position: access.data for access in self.commands.accesses(frame)}
        for command in (command for command in frame.commands if not command.read):
            positions = tuple(n for n, part in enumerate(frame.parts) if part.command is command)
            if (register := command.register) is None:
                writes.append(Write(command.name, positions=positions))
            else:
                joined = b"".join(data[position] for position in positions)
                writes.append(Write(register, register.offset, joined, positions))
        return writes

    def instructions(self, position: int, changes: Mapping[int, int]) -> list[str]:
        return describe.instructions(self, self.commands, position, changes)

    def load_instruction(self, offset: int) -> str:
        return "wait for the automatic update"

    # Once the capture has ended.

    def check_pending(self, recording: Recording[SpiFrame]) -> None:
        findings.check_last_frame(self.commands, recording)
        self._note_unknown_alignment(recording.journal)

    def measurements_for(
        self, measure: str, recording: Recording[SpiFrame]
    ) -> list[tuple[str, Mask | slice]]:
        if measure not in ("setup", "hold") or self.sample_falling is None:
            return super().measurements_for(measure, recording)
        ticks, history = recording.journal.changes_of([self.sample_falling])
        rows = np.maximum(ticks.searchsorted(recording.messages.starts, "right") - 1, 0)
        falling = history.read(self.sample_falling)[rows, 0] != 0
        return [(measure, ~falling), (measure + "_falling", falling)]

    @property
    def chain_layout(self) -> str | None:
        if len(self._layouts_seen) > 1:
            return f"both {ChainLayout.EACH} and {ChainLayout.SHARED}"
        return str(self._layout) if self._layouts_seen else None

    @classmethod
    def reference_tables(cls) -> dict[str, TextTable]:
        rows: TextTable = [("Command", "Does", "Data bits a chip")]
        for command in cls.commands.commands:
            reply = f"{8 * cls.commands.reply_size}, in the next frame"
            bits = reply if command.read else str(8 * command.size)
            rows.append((f"0x{command.code:02X}", command.name, bits))
        return {"Commands": rows}
