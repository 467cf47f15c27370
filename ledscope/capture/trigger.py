"""What a recording waits for, read from the options and put in sigrok-cli's terms."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ledscope.errors import LedscopeError

_CONDITIONS = {"rising": "r", "falling": "f", "edge": "e", "high": "1", "low": "0"}


class Trigger(NamedTuple):
    """Conditions that must all hold in the same sample."""

    conditions: dict[str, str]  # sigrok's letter for each channel
    percent_before: int | None = None  # the share of the recording before it, if one was given

    def __str__(self) -> str:
        return ",".join(f"{channel}={letter}" for channel, letter in self.conditions.items())


def parse_trigger(
    given: Sequence[str], pre_trigger: str | None, channels: str | None
) -> Trigger | None:
    """From texts like `SDA=falling,SCL=high`, a share like `10%`, and the `--channels` list."""
    if not given:
        if pre_trigger is not None:
            raise LedscopeError("--pre-trigger needs a trigger: add one like --trigger D1=falling")
        return None
    conditions: dict[str, str] = {}
    for text in ",".join(given).split(","):
        name, _, condition = (part.strip() for part in text.partition("="))
        letter = _CONDITIONS.get(condition.lower(), condition.lower())
        if not name or letter not in _CONDITIONS.values():
            raise LedscopeError(
                f"'{text}' is not a trigger: write it like D1=falling, "
                f"with one of {', '.join(_CONDITIONS)}"
            )
        channel = _recorded_name(name, channels)
        if channel in conditions:
            raise LedscopeError(f"the trigger has two conditions for {channel}: keep one")
        conditions[channel] = letter
    return Trigger(conditions, None if pre_trigger is None else _percent(pre_trigger))


def _recorded_name(name: str, channels: str | None) -> str:
    """sigrok-cli knows a channel only by its new name once `D0=SCL` has renamed it."""
    pairs = [entry.partition("=") for entry in (channels or "").split(",")]
    names = [(new or old, new or old) for old, _, new in pairs]
    names += [(old, new) for old, _, new in pairs if new]
    exact = [recorded for known, recorded in names if known == name]
    any_case = [recorded for known, recorded in names if known.casefold() == name.casefold()]
    return next(iter(exact + any_case), name)


def _percent(text: str) -> int:
    if not (match := re.fullmatch(r"([0-9]{1,2}) ?%?", text.strip())):
        raise LedscopeError(
            f"'{text}' is not a pre-trigger share: give a whole percentage up to 99, like 10%"
        )
    return int(match[1])
