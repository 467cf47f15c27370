"""What the matrices that detect open and shorted LEDs have in common."""

from typing import ClassVar

from ledscope.capture.messages import I2cMessage
from ledscope.chipkit.i2c.paged_model import PagedModel
from ledscope.chipkit.journal import Recording
from ledscope.chipkit.registers import Register
from ledscope.chipkit.state import LedFault, Moment

_STATUS_BITS: dict[str, LedFault] = {"OB": "open", "SB": "short"}


class LedFaultModel(PagedModel):
    """A status register says that some LED is faulty, and blocks of flags say which."""

    interrupt_status: ClassVar[Register]  # with OB and SB. Reading clears it
    _announced: tuple[tuple[str, int], ...] = ()  # each of those bits that was read as 1, and when

    def on_read(self, register: Register, value: int, when: Moment) -> None:
        if register is self.interrupt_status:
            fields, known = register.decode(value), dict(self._announced)
            new = (name for name in _STATUS_BITS if fields[name] and name not in known)
            self._announced += tuple((name, when.tick) for name in new)
            self.staged[register.offset] = self.live[register.offset] = 0

    def check_detection_current(self, gcc: int | None, when: Moment) -> None:
        """To be called when results are read. `gcc` is from the detection, if it was known."""
        if gcc not in (None, 1) and self.journal is not None:
            self.journal.add(
                "invalid-setting",
                when.tick,
                f"Opens and shorts were read from a detection that ran with GCC at 0x{gcc:02X}. "
                "The result is right only with 0x01.",
                "Set GCC to 0x01 before starting the detection.",
                key="GCC",
            )

    def review(self, recording: Recording[I2cMessage]) -> None:
        super().review(recording)
        for name, tick in self._announced:
            kind = _STATUS_BITS[name]
            if not recording.journal.has(f"led-{kind}"):
                recording.journal.add(
                    f"led-{kind}",
                    tick,
                    f"{name} is set: the chip reports that an LED is "
                    f"{'open' if kind == 'open' else 'shorted'}. No read shows which.",
                )
