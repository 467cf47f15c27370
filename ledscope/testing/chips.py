"""`assert_valid_chip`: a chip's description, tried as the rest of ledscope will use it."""

import os
import random
import re
from collections.abc import Iterator
from pathlib import Path

from ledscope.analysis.pipeline import analyse_capture
from ledscope.analysis.result import Analysis
from ledscope.arguments import FilePath
from ledscope.board.board import Board, DeviceSpec
from ledscope.capture.base import Clock
from ledscope.chipkit.chip import Chip
from ledscope.chipkit.own_chips import load_chip_file
from ledscope.chipkit.registry import CHIPS, Registry
from ledscope.chipkit.validate import first_mistake
from ledscope.errors import LedscopeError
from ledscope.mock.placing import log_and_board
from ledscope.mock.wires import Wires

__tracebackhide__ = True

_TRANSFERS = 120  # of random traffic
_READS = 0.3  # their share of it
_OUTPUTS_TRIED = 8  # spread from the first to the last
_SETTLE = 10**6  # nanoseconds for a write to take effect
_WRITE = re.compile(r"w\d+@0x\w+((?: 0x[0-9a-f]{2})+)")  # as a bus script has it


def assert_valid_chip(chip: Chip | FilePath) -> None:
    """The description holds together. Give a `Chip`, the path of its file, or its name.

    It cannot know the datasheet, so test the datasheet's worked examples too.
    """
    try:
        found = _find(chip)
    except LedscopeError as error:
        raise AssertionError(str(error)) from error
    mistake = first_mistake(found) or _shared_pattern(found) or next(_fixes_that_fail(found), None)
    if mistake:
        raise AssertionError(f"{found.name}: {mistake}")
    _take_random_traffic(found)


def _find(chip: Chip | FilePath) -> Chip:
    if isinstance(chip, Chip):
        return chip
    if isinstance(chip, os.PathLike) or (isinstance(chip, str) and chip.lower().endswith(".py")):
        return load_chip_file(Path(chip))
    return CHIPS.find(str(chip))


def _shared_pattern(chip: Chip) -> str | None:
    """Names two outputs whose brightness lies in the same bits, if there are any."""
    field, owners = chip.pattern.fields[0], dict[tuple[int, int], str]()
    for name, place in zip(
        chip.outputs.names, zip(field.offsets, field.shifts, strict=True), strict=True
    ):
        if (other := owners.setdefault(place, name)) != name:
            return f"{other} and {name} have their {chip.pattern.name} in the same place"
    return None


def _wires(chip: Chip) -> Wires:
    address = min(chip.addresses, default=None)
    return Wires((DeviceSpec(chip, address, 1 if chip.chainable else None, riset=3300),))


def _analysed(chip: Chip, wires: Wires) -> Analysis:
    return analyse_capture(*log_and_board(wires, Board(start="power-on", chips=Registry([chip]))))


def _fixes_that_fail(chip: Chip) -> Iterator[str]:
    """On I2C, the writes that `why` offers for a dark output must light it."""
    last = len(chip.outputs) - 1
    for index in sorted({last * n // (_OUTPUTS_TRIED - 1) for n in range(_OUTPUTS_TRIED)}):
        wires, name = _wires(chip), chip.outputs.names[index]
        wires.waited = 0
        if not chip.addresses or not wires.answers(address := min(chip.addresses)):
            return
        before = _analysed(chip, wires).why(name)
        for data in _writes_in(before.fix or ""):
            wires.write(address, data)
        wires.waited += _SETTLE
        if not (after := _analysed(chip, wires).why(name)).output.lit:
            yield f"from power-on, '{before.fix}' should light {name}, but then\n{after}"


def _writes_in(steps: str) -> list[bytes]:
    return [bytes(int(byte, 16) for byte in data.split()) for data in _WRITE.findall(steps)]


def _send_random(chip: Chip, wires: Wires, dice: random.Random) -> None:
    register = dice.choice(chip.registers.registers)
    size = register.stop - register.offset
    if chip.bus == "shift":
        wires.shift(dice.randbytes(-(-size // 8)), size)
    elif chip.bus == "spi":
        wires.exchange(dice.randbytes(size + 1))
    else:
        address, data = min(chip.addresses), dice.randbytes(dice.choice((1, size, size + 1)))
        if register.page is not None:
            model = chip.make_model(Clock(), "power-on", 1, address)
            for selection in _writes_in(model.instructions(0, {register.offset: 0})[0])[:-1]:
                wires.write(address, selection)
        if dice.random() < _READS:
            wires.read_as_told(address, register.address, data)
        else:
            wires.write(address, bytes([register.address]) + data)


def _take_random_traffic(chip: Chip) -> None:
    """Whatever the firmware sends, the chip's own code must not fail."""
    wires, dice = _wires(chip), random.Random(0)
    for _transfer in range(_TRANSFERS):
        _send_random(chip, wires, dice)
    analysis = _analysed(chip, wires)
    for event in analysis.events:
        _ = event.text, event.details
    for state in analysis.state().devices:
        _ = state.registers, state.pwm_hz, state.modes
    for name in (chip.outputs.names[0], chip.outputs.names[-1]):
        _ = str(analysis.why(name)), analysis.history(name)
