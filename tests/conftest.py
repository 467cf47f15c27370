import itertools
import json
from typing import NamedTuple

import pytest
from hypothesis import settings

from ledscope.cli import run

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def records(self):
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture
def cli(capsys):
    def call(*arguments):
        status = run([str(argument) for argument in arguments])
        return Ran(status, *capsys.readouterr())

    return call


@pytest.fixture
def script(tmp_path):
    """Saves a bus script, which every command reads like a capture."""
    numbers = itertools.count()

    def save(text):
        path = tmp_path / f"capture{next(numbers)}.bus"
        path.write_text(text)
        return path

    return save
