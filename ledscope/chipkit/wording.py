"""Wording that several chips share."""

from functools import lru_cache

from ledscope.chipkit.registers import Register
from ledscope.units import show_count

# An event reads `SUBJECT <- VALUE: DETAIL`. Shorter labels are made by cutting it at these marks.
WRITES = " <- "
READS = " = "
DETAIL = ": "


def shorter_forms(text: str) -> tuple[str, str]:
    """An event's text without its detail, and its subject alone."""
    brief = text.partition(DETAIL)[0]
    return brief, brief.partition(WRITES)[0]


def describe_fields(register: Register, value: int, since: int | None = None) -> str:
    """The fields that matter: all of a small register, else those that differ from `since`."""
    values = register.decode(value)
    names = list(values)
    if len(names) > 4:
        other = register.decode(register.default if since is None else since)
        names = [name for name in names if values[name] != other[name]]
        idle = "as default" if register.default else "all 0"
        if all(field.width == 1 for field in register.fields.values()) and since is None:
            return ", ".join(f"{name}={values[name]}" for name in names[::-1]) or idle
    fields = [register.fields[name].describe(values[name]) for name in names]
    return ", ".join(fields) or ("as default" if since is None else "unchanged")


@lru_cache(maxsize=1 << 14)
def describe_register(register: Register, value: int) -> str:
    """One element's value: as a number if it holds just one, and otherwise by its fields."""
    fields = register.fields
    if len(fields) == 1 and (field := next(iter(fields.values()))).width > 4:
        meaning = field.meaning(register.decode(value)[field.name])
        return register.hex(value) + (f" ({meaning})" if meaning else "")
    return f"{register.hex(value)}{DETAIL}{describe_fields(register, value)}"


def describe_spread_spectrum(register: Register, value: int) -> list[str]:
    """A mode to show, for any register with the SSP, RNG and CLT fields."""
    values = register.decode(value)
    extent, cycle = (register.fields[name].meaning(values[name]) for name in ("RNG", "CLT"))
    return [f"spread spectrum {extent} over {cycle}"] if values["SSP"] else []


def length_cause(bits: int, expected: int, chip_bits: int) -> tuple[str, str]:
    """The likely cause of a frame of the wrong length, and its cure."""
    surplus = bits - expected
    whole = f"Send exactly {expected} bits before each latch."
    if chip_bits and surplus % chip_bits == 0:
        chips = show_count(abs(surplus) // chip_bits, "chip")
        cause = f"the frame is for {chips} {'more' if surplus > 0 else 'fewer'} than the chain has"
        fix = f"{whole} If the chain's length is wrong here, give it with --device CHIP,chain=N."
    elif 0 < surplus < 4:
        cause = "a spare edge or ringing on the clock"
        fix = f"{whole} Check the clock's idle level; --glitch TIME filters ringing."
    elif -4 < surplus < 0 or (-32 < surplus < 0 and surplus % 8 and bits > -surplus):
        cause = "the latch comes before the last clock, or a loop stops short"
        fix = f"{whole} Wait until the SPI unit is idle before latching."
    elif surplus % 8 == 0:
        amount = show_count(abs(surplus) // 8, "byte")
        cause, fix = f"the buffer is {amount} too {'long' if surplus > 0 else 'short'}", whole
    else:
        cause = "a missed latch" if surplus > 0 else "a latch in the middle of the frame"
        fix = whole
    return f"Likely cause: {cause}.", fix
