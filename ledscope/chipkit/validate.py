"""Mistakes in a chip's description, found before any capture meets them."""

import inspect
import re
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from ledscope.buses.wiring import is_side_role
from ledscope.capture.base import Clock
from ledscope.chipkit.chip import Chip
from ledscope.chipkit.command_chain.model import CommandChainModel
from ledscope.chipkit.datasheet import Limit, LookAlike, ResistorRange
from ledscope.chipkit.fields import FieldLocation
from ledscope.chipkit.i2c.model import I2cModel
from ledscope.chipkit.inputs import InputRatings
from ledscope.chipkit.light import Formula, OutputFactor, RegisterHistory, Role
from ledscope.chipkit.outputs import Outputs
from ledscope.chipkit.registers import PAGE_SIZE, Register, RegisterMap
from ledscope.chipkit.shift.model import ShiftModel
from ledscope.chipkit.state import Blink
from ledscope.findings import SEVERITIES, Code

_MODELS: dict[str, type] = {"i2c": I2cModel, "spi": CommandChainModel, "shift": ShiftModel}
_NAME = re.compile(r"[a-z][a-z0-9_]{0,39}")  # it also names a Python package, for PulseView
_ADDRESSES = range(0x08, 0x78)  # I2C reserves the rest
_TRIALS = 64  # random register images on which each factor is tried
# Each keyword of a Chip, with its type and the type of what it holds.
_TYPES: dict[str, tuple[Any, Any, str]] = {
    "name": (str, None, "text"),
    "summary": (str, None, "text"),
    "outputs": (Outputs, None, "Outputs(...) or NumberedOutputs(...)"),
    "registers": (RegisterMap, Register, "RegisterMap(...)"),
    "factors": (tuple, OutputFactor, "a tuple of factors"),
    "aliases": (tuple, str, 'a tuple of text, like ("name",)'),
    "addresses": (Mapping, int, 'a dict like {0x3c: "AD to GND"}'),
    "side_pins": (Mapping, str, 'a dict like {"sdb": "SDB"}'),
    "limits": (tuple, Limit, "a tuple of Limit"),
    "look_alikes": (tuple, LookAlike, "a tuple of LookAlike"),
    "codes": (Mapping, str, "a dict of Code"),
    "datasheet_rulings": (tuple, str, "a tuple of text"),
    "pwm_hertz": (Formula | None, None, "a Formula"),
    "iset_gain_volts": (int | float | None, None, "a number"),
    "resistor": (ResistorRange | None, None, "a ResistorRange"),
    "inputs": (InputRatings | None, None, "InputRatings"),
    "model": (type, None, "a class, such as I2cModel"),
}


def first_mistake(chip: Chip) -> str | None:
    """Each check may rely on those before it. What the chip's own code raises is passed on."""
    checks = (_types, _names, _bus, _hooks, _registers, _places, _factors, _words)
    return next((mistake for check in checks for mistake in check(chip)), None)


def _types(chip: Chip) -> Iterator[str]:
    for keyword, (kind, inner, wanted) in _TYPES.items():
        value = getattr(chip, keyword)
        if not isinstance(value, kind) or (inner and not all(isinstance(v, inner) for v in value)):
            yield f"{keyword} must be {wanted}"


def _names(chip: Chip) -> Iterator[str]:
    for name in (chip.name, *chip.aliases):
        if not _NAME.fullmatch(name):
            yield f"the name '{name}' must be a lower-case letter and then letters or digits"
    if len({name.lower() for name in chip.outputs.names}) != len(chip.outputs):
        yield "two outputs have the same name"
    for role in chip.side_pins:
        if not re.fullmatch(r"[a-z]+", role) or not is_side_role(role):
            yield f"the side pin '{role}' needs a role of lower-case letters that no bus line has"
    for code, entry in chip.codes.items():
        if not re.fullmatch(r"[a-z][a-z0-9-]*", code):
            yield f"the code '{code}' must be lower-case words with hyphens between them"
        if not isinstance(entry, Code) or entry.severity not in SEVERITIES:
            yield f"the code '{code}' needs a Code with a severity of {', '.join(SEVERITIES)}"


def _bus(chip: Chip) -> Iterator[str]:
    if chip.bus not in _MODELS:
        yield f"bus must be one of {', '.join(_MODELS)}, not {chip.bus!r}"
    elif not issubclass(chip.model, _MODELS[chip.bus]):
        yield f"a chip on {chip.bus} needs model={_MODELS[chip.bus].__name__}, or a subclass of it"
    elif missing := sorted(chip.model.__abstractmethods__):
        yield f"{chip.model.__name__} must define {' and '.join(missing)}"
    elif chip.bus == "spi" and not hasattr(chip.model, "commands"):
        yield f"{chip.model.__name__} must give its commands, as a CommandSet"
    if (chip.bus == "i2c") != bool(chip.addresses):
        yield "a chip on i2c needs its addresses, and a chip on another bus has none"
    for address in (each for each in chip.addresses if each not in _ADDRESSES):
        hint = f": the 8-bit 0x{address:02x} is 0x{address >> 1:02x}" if address < 0xF0 else ""
        yield f"addresses are 7-bit, from 0x08 to 0x77{hint if address >= 0x78 else ''}"


def _hooks(chip: Chip) -> Iterator[str]:
    base = _MODELS[chip.bus]
    for name, inherited in inspect.getmembers(base, inspect.isfunction):
        own = getattr(chip.model, name)
        if own is not inherited and not name.startswith("_"):
            parameters = inspect.signature(inherited).parameters
            try:
                inspect.signature(own).bind(*parameters)
            except TypeError:
                yield f"{chip.model.__name__}.{name} must take ({', '.join(parameters)})"


def _registers(chip: Chip) -> Iterator[str]:
    registers = chip.registers
    for register in registers:
        name, last = register.name, register.address + register.stop - register.offset - 1
        if register.access not in ("R/W", "R", "W"):
            yield f'the access of {name} must be "R/W", "R" or "W"'
        if register.address < 0 or register.count < 1 or (chip.addresses and last >= PAGE_SIZE):
            yield f"{name} must lie between 00h and FFh"
        if register.trigger and register.stop - register.offset != 1:
            yield f"{name} updates or resets, so it must be one byte"
        if not isinstance(register.loads, tuple | list):
            yield f"the loads of {name} must be a tuple: write (REGISTER,) for one"
        for staged in (each for each in register.loads if each not in registers.registers):
            yield f"{name} loads {staged.name}, which is not in the RegisterMap"
        outputs = register.outputs_of(range(register.count)) if register.per_output else []
        if any(output not in range(len(chip.outputs)) for output in outputs):
            yield f"{name} is for more outputs than the chip's {len(chip.outputs)}, counted from 0"
    if registers.pages and registers.page_selector is None:
        yield "the chip has pages, so one register needs selects_page=True"


def _places(chip: Chip) -> Iterator[str]:
    fields = [field for factor in chip.factors for field in factor.fields]
    for field in (*fields, *(chip.pwm_hertz.fields if chip.pwm_hertz else ())):
        if not isinstance(field, FieldLocation):
            yield 'the fields of a factor or formula must be a tuple like (PWM.locate("PWM"),)'
        elif not all(offset in chip.registers.at for offset in field.offsets):
            yield f"the register that holds {field.name} is not in the RegisterMap"
    for factor in chip.factors:
        if not isinstance(factor.role, Role):
            yield f"the role of {factor.name} must be a Role, such as Role.CURRENT"
        if bool(factor.fields) == (factor.pin is not None):
            yield f"{factor.name} needs either fields or a pin"
        if any(value >> f.width for f, value in zip(factor.fields, factor.on, strict=False)):
            yield f"the `on` value of {factor.name} does not fit its field"
    if not chip.pattern.fields or len(chip.pattern.fields[0].offsets) != len(chip.outputs):
        yield f"{chip.pattern.name} is the PATTERN, so it must exist once for each output"


def _trial_images(chip: Chip) -> RegisterHistory:
    """The first is set for full light, and the second is the chip at power-on."""
    images = np.random.default_rng(0).integers(0, 256, (_TRIALS, chip.registers.size), np.uint8)
    full = bytearray(chip.registers.defaults)
    for factor in chip.factors:
        for field, value in zip(factor.fields, factor.on, strict=False):
            for output in range(len(field.offsets)):
                field.write(full, value, output)
    images[:3] = np.array([list(full), list(chip.registers.defaults), [0xFF] * len(full)])
    return RegisterHistory(images, {})


def _factors(chip: Chip) -> Iterator[str]:
    trials = _trial_images(chip)
    for factor in (factor for factor in chip.factors if factor.fields):
        for function in ("share", "describe"):
            if not _takes(getattr(factor, function), len(factor.fields)):
                yield f"the {function} of {factor.name} must take a value for each of its fields"
        share = trials.share(factor)
        if share.ndim != 2 or not ((share >= 0) & (share <= 1)).all():
            yield f"the share of {factor.name} must be from 0 to 1, for every value of its fields"
        if not share[0].all():
            yield f"{factor.name} passes no light at its `on` value"
        for values in zip(*(trials.read(f)[:, 0].tolist() for f in factor.fields), strict=True):
            factor.text(*values)
    if (formula := chip.pwm_hertz) is not None:
        if not formula.fields or not _takes(formula.value, len(formula.fields)):
            yield "pwm_hertz needs at least one field, and a function that takes their values"
        if np.ndim(formula.value(*map(trials.read, formula.fields))) != 2:
            yield "the function of pwm_hertz must give an array for arrays, as np.where does"


def _takes(function: Any, count: int) -> bool:
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # a built-in function may have no signature
        pass
    return True


def _words(chip: Chip) -> Iterator[str]:
    model = chip.make_model(Clock(), "power-on", 1, min(chip.addresses, default=None))
    for register in chip.registers:
        for field in register.fields.values():
            top = (1 << field.width) - 1
            if not all(isinstance(field.meaning(v), str) for v in {*range(min(top, 256)), top}):
                yield f"the meaning of {field.name} in {register.name} must be text"
        if not isinstance(model.describe_value(register, register.default), str):
            yield f"{chip.model.__name__}.describe_value must return text"
    for hook, value, kind, wanted in (
        ("modes", model.modes(0), list, "a list"),
        ("blink", model.blink(0, 0), Blink | None, "a Blink or None"),
        ("phase", model.phase(0, 0), Real | None, "degrees or None"),
    ):
        if not isinstance(value, kind):
            yield f"{chip.model.__name__}.{hook} must return {wanted}"
