"""The bytes of a chip's reply, and how they compare with what the chip was told."""

from typing import NamedTuple

from ledscope.capture.messages import I2cMessage
from ledscope.chipkit.registers import Register, RegisterMap
from ledscope.chipkit.state import ChipState, Moment


class ReadByte(NamedTuple):
    register: Register
    offset: int
    value: int
    when: Moment

    def matches(self, image: bytes | bytearray) -> bool:
        """Status bits are left out, since the chip sets those by itself."""
        stored = self.register.byte_of(self.register.stored, self.offset)
        return not (self.value ^ image[self.offset]) & stored

    def agrees_with(self, state: ChipState) -> bool:
        # Whether a staged register reads as staged or as live is not documented.
        return self.matches(state.staged) or self.matches(state.live)


def readable_bytes(
    registers: RegisterMap, page: int | None, pointer: int, message: I2cMessage, event: int
) -> list[ReadByte]:
    """The bytes of a reply that come from registers which can be read."""
    found = []
    for index, value in enumerate(message.data):
        register = registers.register_at(page, pointer + index)
        if register is not None and register.access != "W" and not register.trigger:
            tick = message.tick_of(index) if index < message.taken else message.end
            offset = registers.offset_of(page, pointer + index)
            found.append(ReadByte(register, offset, value, Moment(event, tick)))
    return found


def looks_stuck(message: I2cMessage) -> bool:
    """Whether the reply is what SDA gives when it is held low, or when nothing drives it."""
    return set(message.data) in ({0x00}, {0xFF})


def only_lacks_bits(wrong: list[ReadByte], state: ChipState) -> bool:
    """Whether a second part that answers too could explain them: it can only pull bits low."""
    return not any(
        byte.value & ~state.staged[byte.offset] or byte.register.size > 1 for byte in wrong
    )
