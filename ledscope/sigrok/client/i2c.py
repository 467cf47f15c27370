"""Stacked on the stock i2c decoder: gathers its packets into messages."""

from .memory import Memory
from .rows import Client, declare_rows

MYPY = False
if MYPY:
    from typing import Any, Literal  # novermin

    from ledscope.sigrok.protocol import Answer, I2cByte, I2cTransfer

_ENDINGS = {
    "START": "restart",
    "START REPEAT": "restart",
    "STOP": "stop",
}  # type: dict[str, Literal["stop", "restart"]]


class I2cClient(Client):
    inputs = ["i2c"]
    annotation_rows = declare_rows("Transactions")

    def reset(self):
        # type: () -> None
        super().reset()
        self._began = None  # type: int | None
        self._bytes = []  # type: list[I2cByte]
        self._memory = Memory()

    def decode(self, ss, es, data):
        # type: (int, int, Any) -> None
        kind = data[0]
        if kind == "BITS" and self._began is not None:
            # The address packet depends on an option that cannot be seen from here; bits do not.
            value, starts = 0, []
            for bit in reversed(data[1]):
                value = value << 1 | bit[0]
                starts.append(bit[1])
            self._bytes.append((value, starts, es, False, None))
        elif kind in ("ACK", "NACK") and self._bytes:
            self._bytes[-1] = self._bytes[-1][:3] + (kind == "ACK", ss)
        elif kind in _ENDINGS:
            if self._began is not None:
                self._draw_transfer((self._began, ss, _ENDINGS[kind], self._bytes))
            self._began, self._bytes = None if kind == "STOP" else ss, []

    def _draw_transfer(self, transfer):
        # type: (I2cTransfer) -> None
        annotations = self._memory.recall(transfer)
        if annotations is None:
            self._memory.learn(transfer, self._send(transfer, last=False))
        else:
            self.draw(annotations)

    def _send(self, transfer, last):
        # type: (I2cTransfer | None, bool) -> Answer | None
        start, end = transfer[:2] if transfer else (0, 0)
        repeats = self._memory.take_repeats()
        return self.ask({"repeats": repeats, "i2c": transfer, "last": last}, start, end)

    def end(self):
        # type: () -> None
        """DSView calls this after the last sample."""
        if self._began is not None and self._bytes:
            end = self._bytes[-1][4] or self._bytes[-1][2]
            self._send((self._began, end, "open", self._bytes), last=True)
        elif self._link is not None:
            self._send(None, last=True)
