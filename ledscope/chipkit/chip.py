"""A chip: its datasheet's facts, together with the class that models its behaviour."""

from dataclasses import dataclass
from typing import Any

from ledscope.buses.table import M, MessageTable
from ledscope.capture.base import Clock
from ledscope.capture.messages import Message
from ledscope.chipkit.datasheet import Datasheet
from ledscope.chipkit.model import Fit, Model
from ledscope.chipkit.state import Start

AnyModel = Model[Message]  # of any chip, for code that only hands it its own bus's messages


@dataclass(frozen=True, eq=False, kw_only=True)
class Chip(Datasheet):
    """What a chip's module defines, as `CHIP`."""

    model: type[Model[Any]]  # its kind of message is the one that `bus` carries
    current_confirmed: bool = True  # False where `iset_gain_volts` is only a relative's

    @property
    def current_remark(self) -> str:
        """What follows a figure in mA."""
        return "" if self.current_confirmed else " (unconfirmed)"

    def fit(self, messages: MessageTable[M]) -> Fit | None:
        return self.model.fit(self, messages)

    def make_model(
        self, clock: Clock, start: Start, count: int = 1, address: int | None = None
    ) -> AnyModel:
        return self.model(self, clock, start, count, address)
