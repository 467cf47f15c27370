"""What construct parses out of a message is what replay, which cuts it by offsets, stores."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledscope.capture.base import Clock
from ledscope.capture.messages import I2cMessage, ShiftFrame, SpiFrame
from ledscope.chipkit.registry import CHIPS

RANDOM = st.randoms(use_true_random=False)


def assert_stored_as_parsed(model, message):
    accesses = model.accesses(message)
    model.receive(message, 0)
    assert accesses
    for access in accesses:
        base = access.position * model.size
        stored = [access.register.value_in(model.staged, n, base) for n in access.elements]
        assert list(access.values) == stored
    return accesses


@pytest.mark.parametrize("chip", list(CHIPS.on_bus("i2c")), ids=lambda chip: chip.name)
@given(random=RANDOM)
def test_an_i2c_burst_that_starts_and_ends_anywhere(chip, random):
    register = random.choice([r for r in chip.registers if r.access != "R" and not r.trigger])
    model, size = chip.make_model(Clock(), "power-on"), register.stop - register.offset
    if register.page:
        model.write_live(chip.registers.page_selector.offset, bytes([register.page.number]), 0)
    model.write_live(register.offset, random.randbytes(size), 0)
    if lock := chip.registers.page_lock:
        model.write_live(lock.offset, bytes([lock.key]), 0)
    first = random.randrange(size)
    data = bytes([register.address + first]) + random.randbytes(random.randint(1, size - first))
    (access,) = assert_stored_as_parsed(model, I2cMessage(0, 1, 0, False, True, data, len(data)))
    assert (access.register, access.data, access.bit) == (register, data[1:], 8)


@pytest.mark.parametrize("chip", list(CHIPS.on_bus("spi")), ids=lambda chip: chip.name)
@given(random=RANDOM, chain=st.integers(1, 3), each=st.booleans())
def test_a_command_frame_in_either_layout(chip, random, chain, each):
    command = random.choice([c for c in chip.model.commands.commands if c.size])
    code = bytes([command.code | random.getrandbits(1)])
    parts = [random.randbytes(command.register.size * command.register.count) for _ in range(chain)]
    data = code + (code if each else b"").join(parts)
    model = chip.make_model(Clock(), "power-on", chain)
    accesses = assert_stored_as_parsed(model, SpiFrame(0, 1, 8 * len(data), data, None))
    # The first data on the wire reach the farthest chip.
    assert [data[a.bit // 8 :][: len(a.data)] for a in accesses] == parts[::-1]


@pytest.mark.parametrize("chip", list(CHIPS.on_bus("shift")), ids=lambda chip: chip.name)
@given(random=RANDOM, chain=st.integers(1, 3), bits=st.integers(1, 60))
def test_a_shift_frame_of_any_length(chip, random, chain, bits):
    frame = ShiftFrame(0, 1, bits, random.randbytes((bits + 7) // 8), None, 1)
    accesses = assert_stored_as_parsed(chip.make_model(Clock(), "running", chain), frame)
    assert sum(len(access.values) for access in accesses) == min(bits, chain * len(chip.outputs))
