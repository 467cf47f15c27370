"""The bytes of a chip's reply, and how they compare with what the chip was told."""

from typing import NamedTuple

from ledscope.capture.messages import I2cMessage
from ledscope.chipkit.i2c.findings import report_mismatch
from ledscope.chipkit.journal import Journal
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


def _lost_writes(state: ChipState, reply: list[ReadByte]) -> list[ReadByte]:
    """The bytes that differ from a value which the chip was seen to take."""
    return [b for b in reply if state.origin[b.offset] >= 0 and not b.agrees_with(state)]


def shows_power_loss(state: ChipState, reply: list[ReadByte]) -> ReadByte | None:
    """The first byte that has lost its value, if the whole reply is back at the defaults."""
    at_defaults = all(byte.matches(state.chip.registers.defaults) for byte in reply)
    return next(iter(_lost_writes(state, reply)), None) if at_defaults else None


def is_from_stuck_line(
    state: ChipState, message: I2cMessage, reply: list[ReadByte], disproved_later: bool
) -> bool:
    """A reply of all zeros or all ones is the chip's own, unless it cannot have sent that."""
    if not looks_stuck(message):
        return False
    if any(byte.value & byte.register.reserved for byte in reply):
        return True
    if disproved_later and not all(byte.agrees_with(state) for byte in reply):
        return True
    return bool(_lost_writes(state, reply)) and shows_power_loss(state, reply) is None


def report_mismatches(state: ChipState, journal: Journal, reply: list[ReadByte]) -> list[ReadByte]:
    """Returns the bytes reported. One that only contradicts an assumed value is no fault."""
    wrong = [byte for byte in reply if not byte.agrees_with(state)]
    sure = [byte for byte in wrong if journal.sure_of(state.origin[byte.offset])]
    for byte in sure:
        report_mismatch(state, journal, byte.offset, byte.value, byte.when.tick)
    return sure


def learn(state: ChipState, byte: ReadByte) -> bool:
    """Takes a byte that was read as the truth. Returns whether its live value changed."""
    register, offset, value, when = byte
    origin = state.origin[offset]
    stored = register.byte_of(register.stored, offset)
    reserved = register.byte_of(register.reserved, offset)
    confirmed = origin >= 0 and byte.agrees_with(state)
    if confirmed and stored | reserved == 0xFF:
        return False  # it has no status bits, so there is nothing to learn
    waiting, before = origin != state.live_origin[offset], state.live[offset]
    state.write_pending(offset, bytes([value]), origin if confirmed and stored else when.event)
    if not waiting:
        state.load(offset, offset + 1)
    return state.live[offset] != before


def only_lacks_bits(wrong: list[ReadByte], state: ChipState) -> bool:
    """Whether a second part that answers too could explain them: it can only pull bits low."""
    return not any(
        byte.value & ~state.staged[byte.offset] or byte.register.size > 1 for byte in wrong
    )
