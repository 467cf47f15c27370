"""The numpy parser of numbers, against Python's own."""

import math
import random

import pytest

from ledscope.capture.text import Chunk
from ledscope.capture.waveforms.csv_cells import CellGrid


def numbers(cells):
    data = "".join(f"0,{cell}\n" for cell in cells).encode()
    return CellGrid(Chunk(data + b"0,0\n", 1), ",", 2).column(1).numbers()[:-1].tolist()


def test_numbers_as_programs_print_them():
    dice = random.Random(1)
    styles = [".9f", "+.5E", ".15g", "017.12f", ".0f", ".2e", ".17g"]
    cells = [
        format(dice.uniform(-1, 1) * 10 ** dice.randint(-12, 6), dice.choice(styles))
        for _ in range(3000)
    ]
    assert numbers(cells) == pytest.approx(list(map(float, cells)), rel=5e-16, abs=0)


def test_only_what_python_takes_for_a_number_is_one():
    dice = random.Random(2)
    cells = ["".join(dice.choices("0123.-+eEx", k=dice.randint(0, 4))) for _ in range(5000)]
    for cell, value in zip(cells, numbers(cells), strict=True):
        try:
            assert value == pytest.approx(float(cell)), cell
        except ValueError:
            assert math.isnan(value), cell
