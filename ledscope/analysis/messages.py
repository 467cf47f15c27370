"""The messages of all the buses as one list, in order of their start."""

from collections.abc import Sequence

import numpy as np

from ledscope.arrays import Column
from ledscope.buses.reader import AnyBus
from ledscope.capture.messages import Message


class MergedMessages:
    def __init__(self, buses: Sequence[AnyBus]) -> None:
        self.buses = buses
        # numpy searches a column of records slowly, so the starts are copied out.
        self.spans = [(bus.messages.starts.copy(), bus.messages.ends) for bus in buses]
        self._firsts = np.cumsum([0, *(len(bus.messages) for bus in buses)])
        self._order: Column | None = None
        if len(buses) == 1:
            self.starts, self.ends = self.spans[0]
        else:
            none = np.zeros(0, np.int64)
            starts = np.concatenate([none, *(starts for starts, _ in self.spans)])
            ends = np.concatenate([none, *(ends for _, ends in self.spans)])
            self._order = starts.argsort(kind="stable")
            self.starts, self.ends = starts[self._order], ends[self._order]

    def __len__(self) -> int:
        return len(self.starts)

    def locate(self, places: Column) -> tuple[Column, Column]:
        """The bus of each of these messages, and its index there."""
        numbers = places if self._order is None else self._order[places]
        owners = self._firsts.searchsorted(numbers, "right") - 1
        return owners, numbers - self._firsts[owners]

    def __getitem__(self, place: int) -> tuple[AnyBus, Message]:
        (owner,), (index,) = self.locate(np.array([place]))
        return self.buses[owner], self.buses[owner].messages[int(index)]
