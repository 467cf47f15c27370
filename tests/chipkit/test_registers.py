"""A layout has two readers, construct and the offsets derived from it. They must agree."""

import numpy as np
import pytest
from construct import BitStruct, Padding
from hypothesis import given
from hypothesis import strategies as st

from ledscope.chipkit import Bits, Register, RegisterHistory, RegisterMap
from ledscope.chipkit.registry import CHIPS
from tests.chipkit.toy import TOY


def assert_readers_agree(register, image):
    history = RegisterHistory(np.frombuffer(image, np.uint8)[None], {})
    for element, outputs in enumerate(register.element_outputs):
        first = register.offset + element * register.size
        parsed = register.layout.parse(image[first : first + register.size][::-1])
        if len(outputs) > 1:  # a field for each output, from the lowest bit up
            cells = [
                ("", n, parsed[f]) for n, f in zip(outputs, reversed(register.fields), strict=False)
            ]
        else:
            cells = [(name, outputs[0], parsed[name]) for name in register.fields]
        for name, output, value in (cell for cell in cells if cell[1] is not None):
            location = register.locate(name)
            assert location.read(image, output) == value
            assert history.read(location)[0, output] == value


@pytest.mark.parametrize("chip", [*CHIPS, TOY], ids=lambda chip: chip.name)
def test_every_layout_of_every_chip(chip):
    image = np.random.default_rng(0).bytes(chip.registers.size)
    # Blocks that hold only some of the outputs are located together, by the chip's factors.
    for register in chip.registers:
        outputs = register.outputs_of(range(register.count))
        if sorted(outputs) == list(range(len(outputs))):
            assert_readers_agree(register, image)


@given(st.lists(st.integers(1, 20), min_size=1, max_size=5), st.randoms(use_true_random=False))
def test_any_layout_with_fields_across_bytes(widths, random):
    fields = [f"F{n}" / Bits(width) for n, width in enumerate(widths)]
    register = Register(3, "Any", BitStruct(Padding(8 - sum(widths) % 8), *fields), count=2)
    image = bytearray(random.randbytes(register.stop))
    assert_readers_agree(register, bytes(image))
    before = register.decode(register.value_in(image, 1))
    register.locate("F0").write(image, value := random.getrandbits(widths[0]), 1)
    assert register.decode(register.value_in(image, 1)) == before | {"F0": value}


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: Register(0, "A", BitStruct("X" / Bits(7))), "7 bits"),
        (lambda: Register(0, "A", Bits(8)), "BitStruct"),
        (lambda: Register(0, "A", BitStruct("X" / Bits(8)), default=256), "does not fit"),
        (lambda: Register(0, "A", BitStruct("X" / Bits(8)), count=2, outputs=[0]), "all its 2"),
        (lambda: RegisterMap(*[Register(0, "A", BitStruct("X" / Bits(8)))] * 2), "overlaps"),
        (lambda: Bits(2, "off", "on"), "2 meanings"),
    ],
)
def test_a_faulty_layout_is_refused_when_it_is_declared(make, complaint):
    with pytest.raises(ValueError, match=complaint):
        make()
