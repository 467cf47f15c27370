"""Replay as arrays must give what the model gives one message at a time."""

import itertools
import random

import numpy as np
import pytest

from ledscope.analysis.analyser import Analyser
from ledscope.board.board import Board, DeviceSpec
from ledscope.buses.i2c.bus import I2cBus
from ledscope.buses.shift.bus import ShiftBus
from ledscope.capture.base import Clock
from ledscope.capture.messages import I2cMessage, ShiftFrame
from ledscope.chipkit.registry import CHIPS
from tests.chipkit.toy import TOY


def burst(register, dice, odd):
    first = dice.randrange(register.stop - register.offset)
    size = dice.randint(1, register.stop - register.offset - first + dice.choice([0] * 99 + [1]))
    masks = (~register.reserved).to_bytes(register.size + 1, "little", signed=True)
    allowed = masks[: register.size] * (register.count + 1)
    values = [dice.choice([0, 1, 0xFF, dice.randrange(256)]) for _ in range(size)]
    if register.trigger and not odd:
        values = [register.key or 0]
    elif not odd:
        values = [value & mask for value, mask in zip(values, allowed[first:], strict=False)]
    # A long burst is often split at a library's buffer, and now and then cut short by it.
    address = register.address + first
    if len(values) > 32 and dice.random() < 0.5:
        return [bytes([address, *values[:32]]), bytes([address + 32, *values[32:60]])]
    return [bytes([address, *values[: 32 if odd else 30]])]


def i2c_writes(chip, dice):
    """Long runs of sound writes and updates, with now and then any write at all."""
    registers = [r for r in chip.registers if r.access != "R" and not r.resets]
    usual = [r for r in registers if r.per_output or r.loads or r in chip.registers.waits_for]
    if memory := getattr(chip.model, "memory", None):
        usual += [chip.registers.at[memory.picker.offset()]] * 4
    page, lock, wake_up = None, chip.registers.page_lock, []
    for number in itertools.count():
        odd = dice.random() < 0.01
        here = [r for r in usual if r.page in (None, page)]
        if number % 150 == 0:  # start afresh on some page, and more often awake than asleep
            register = chip.shutdown_register
        elif chip.registers.pages and dice.random() < 0.2:
            register = dice.choice(usual)
        else:
            register = dice.choice(list(chip.registers) if odd or not here else here)
        if register.page not in (None, page):
            page = register.page
            if lock and not odd:
                yield bytes([lock.address, lock.key])
            yield bytes([chip.registers.page_selector.address, page.number])
        writes = burst(register, dice, odd)
        if register is chip.shutdown_register:
            wake_up = writes
        yield from writes
        if chip.shutdown_register.page in (None, page) and dice.random() < 0.05:
            yield from wake_up


def i2c_bus(chip, dice):
    messages, address = [], min(chip.addresses)
    for number, data in zip(range(700), i2c_writes(chip, dice), strict=False):
        start = 1000 * number
        stamps = np.arange(start + 1, start + 1 + len(data)).tobytes() if number % 3 else b""
        messages.append(
            I2cMessage(start, start + 500, address, False, True, data, len(data), stamps=stamps)
        )
    return I2cBus("i2c", None, messages)


def shift_bus(chip, dice):
    lengths = [32 if dice.random() < 0.99 else 24 for _ in range(700)]
    frames = [
        ShiftFrame(10 * n, 10 * n + 5, bits, dice.randbytes(bits // 8), None, 10 * n + 5)
        for n, bits in enumerate(lengths)
    ]
    return ShiftBus("shift", None, frames)


def replayed(chip, bus, start):
    spec = DeviceSpec(chip, min(chip.addresses, default=None), 2 if chip.chainable else None)
    analyser = Analyser([bus], Board(devices=(spec,), start=start), Clock())
    analyser.finish(10**6)
    (timeline,) = analyser.timelines
    history, states = timeline.journal.history, map(timeline.before, (700, 333, 334, 99))
    return {
        "effects": timeline.events.effects.tolist(),
        "ticks": history.ticks.tolist(),
        "images": history.images(timeline.count - 1, np.arange(len(history))).tobytes(),
        "repeats": timeline.journal.repeated_writes,
        "findings": timeline.journal.found,
        "states": [
            (s.staged, s.live, s.origin, s.live_origin, getattr(s, "pointer", None)) for s in states
        ],
    }


MAKERS = {"i2c": i2c_bus, "shift": shift_bus}


@pytest.mark.parametrize(
    "chip", [c for c in (*CHIPS, TOY) if c.bus in MAKERS], ids=lambda c: c.name
)
def test_arrays_give_what_the_scalar_model_gives(chip, monkeypatch):
    receive_many, taken = chip.model.receive_many, []

    def counted(model, messages, event):
        effects = receive_many(model, messages, event)
        taken.append(0 if effects is None else len(effects))
        return effects

    for seed in range(6):
        bus, start = MAKERS[chip.bus](chip, random.Random(seed)), ("power-on", "running")[seed % 2]
        monkeypatch.setattr(chip.model, "receive_many", counted)
        in_bulk = replayed(chip, bus, start)
        monkeypatch.setattr(chip.model, "receive_many", lambda *_: None)
        assert in_bulk == replayed(chip, bus, start)
    assert sum(taken) > 200, "the traffic hardly reached the array path"
