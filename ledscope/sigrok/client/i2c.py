"""Stacked on the stock i2c decoder: gathers its packets into messages."""

from .rows import Client, declare

MYPY = False
if MYPY:
    from typing import Any  # novermin

    from ledscope.sigrok.protocol import I2cByte


class I2cClient(Client):
    inputs = ["i2c"]
    annotations, annotation_rows = declare("Transactions", side_pins=False)

    def reset(self):
        # type: () -> None
        super().reset()
        self._began = None  # type: int | None
        self._bytes = []  # type: list[I2cByte]

    def decode(self, ss, es, data):
        # type: (int, int, Any) -> None
        kind = data[0]
        if kind in ("START", "START REPEAT", "STOP"):
            if self._began is not None:
                self.ask({"i2c": (self._began, ss, kind != "STOP", self._bytes)}, self._began, ss)
            self._began, self._bytes = None if kind == "STOP" else ss, []
        elif kind == "BITS" and self._began is not None:
            # The address packet depends on an option that cannot be seen from here; bits do not.
            bits = data[1]
            value = sum(bit[0] << place for place, bit in enumerate(bits))
            self._bytes.append((value, [bit[1] for bit in reversed(bits)], es, False, None))
        elif kind in ("ACK", "NACK") and self._bytes:
            self._bytes[-1] = self._bytes[-1][:3] + (kind == "ACK", ss)
