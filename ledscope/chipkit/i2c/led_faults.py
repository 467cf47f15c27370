"""What the matrices that detect open and shorted LEDs have in common."""

from typing import ClassVar, NamedTuple

from ledscope.capture.messages import I2cMessage
from ledscope.chipkit.fields import FieldLocation
from ledscope.chipkit.i2c.paged_model import PagedModel
from ledscope.chipkit.journal import Recording
from ledscope.chipkit.registers import Register
from ledscope.chipkit.state import LedFault, Moment

_STATUS_BITS: dict[str, LedFault] = {"OB": "open", "SB": "short"}


class Detection(NamedTuple):
    """One search for faulty LEDs. The chip keeps its results until the next."""

    began: Moment
    gcc: int | None  # None if it was not known
    read: frozenset[tuple[Register, int]] = frozenset()  # by block, and the byte's first output


class LedFaultModel(PagedModel):
    """A status register says that some LED is faulty, and blocks of flags say which."""

    interrupt_status: ClassVar[Register]  # with OB and SB. Reading clears it
    how_to_detect: ClassVar[str]  # a sentence for the firmware's author
    detection: Detection | None = None  # the last one, if any was seen since a reset
    _announced: tuple[tuple[str, int], ...] = ()  # each of those bits that was read as 1, and when

    def on_read(self, register: Register, value: int, when: Moment) -> None:
        if register is self.interrupt_status:
            fields, known = register.decode(value), dict(self._announced)
            new = (name for name in _STATUS_BITS if fields[name] and name not in known)
            self._announced += tuple((name, when.tick) for name in new)
            self.staged[register.offset] = self.live[register.offset] = 0

    def start_detection(self, gcc: FieldLocation, when: Moment) -> None:
        self.detection = Detection(when, self.read(gcc) if self.known(gcc) else None)

    def check_detection(self, register: Register, among: list[int], when: Moment) -> None:
        """To be called for each byte of results that is read."""
        detection, journal, byte = self.detection, self.journal, (register, among[0])
        if detection is None:
            if journal is not None and journal.resets:
                self.report_idle_read("no detection has run since the reset", when)
            return
        if byte in detection.read:
            self.report_idle_read("no detection has run since they were last read", when)
        self.detection = detection._replace(read=detection.read | {byte})
        if detection.gcc not in (None, 1) and journal is not None:
            journal.add(
                "invalid-setting",
                when.tick,
                "Opens and shorts were read from a detection that ran with GCC at "
                f"0x{detection.gcc:02X}. The result is right only with 0x01.",
                "Set GCC to 0x01 before starting the detection, and keep it there until the end.",
                key="GCC",
            )

    def report_idle_read(self, reason: str, when: Moment) -> None:
        """The light is the same, so this is only `info`."""
        if self.journal is not None:
            text = f"Opens and shorts were read, but {reason}, so they cannot show a new fault."
            self.journal.add(
                "invalid-setting", when.tick, text, self.how_to_detect, key=reason, severity="info"
            )

    def review(self, recording: Recording[I2cMessage]) -> None:
        super().review(recording)
        for name, tick in self._announced:
            kind = _STATUS_BITS[name]
            explained = recording.journal.has(f"led-{kind}") or (
                kind == "open" and self.unused_open
            )
            if not explained:
                recording.journal.add(
                    f"led-{kind}",
                    tick,
                    f"{name} is set: the chip reports that an LED is "
                    f"{'open' if kind == 'open' else 'shorted'}. No read shows which.",
                )
