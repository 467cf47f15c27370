"""A board file's `layout`: where a device's LEDs are on the board."""

import math
from collections.abc import Iterator
from typing import Any

from ledscope.board.board import DeviceSpec, Led, PlacedLed
from ledscope.board.values import parse_led
from ledscope.errors import LedscopeError

MOST_SPOTS = 2048
_GAP = "."
_FARTHEST = 1e6  # of a position from 0, in any unit

_Named = tuple[str, tuple[Led, ...]]  # the user's name for it, if any, and its one or three outputs


class _Names:
    """Finds an output, a named LED or an RGB group by what the user calls it."""

    def __init__(self, spec: DeviceSpec) -> None:
        self._spec = spec
        self.groups: dict[str, tuple[Led, ...]] = {}
        if isinstance(spec.rgb, dict):
            self.groups = dict(spec.rgb)
        elif spec.rgb or (spec.rgb is None and spec.chip.rgb):
            for position in range(spec.chain or 1):
                prefix = f"{position}:" if position else ""
                for name, outputs in spec.chip.triples.items():
                    self.groups[prefix + name] = tuple((position, each) for each in outputs)
        named = {name: (led,) for led, name in spec.leds.items()} | self.groups
        self._known = {name.strip().lower(): (name, leds) for name, leds in named.items()}

    def everything(self) -> list[_Named]:
        """The RGB groups if there are any, or else the outputs."""
        if self.groups:
            return list(self.groups.items())
        positions, outputs = range(self._spec.chain or 1), range(len(self._spec.chip.outputs))
        return [self._single((position, output)) for position in positions for output in outputs]

    def _single(self, led: Led) -> _Named:
        return self._spec.leds.get(led, ""), (led,)

    def one(self, text: str) -> _Named:
        key = text.strip().lower()
        known = self._known.get(key) or self._known.get(key.removeprefix("0:"))
        name, leds = known or self._single(parse_led(text, self._spec.chip))
        if self._spec.chain is not None and leds[0][0] >= self._spec.chain:
            raise LedscopeError(f"'{text}' is beyond a chain of {self._spec.chain}")
        if leds[0][0] and not self._spec.chip.chainable:
            raise LedscopeError(f"'{text}' names a place in a chain, but this chip has none")
        return name, leds

    def several(self, text: str) -> list[_Named]:
        """One name, or a run such as `OUT1..OUT12` or `RGB8..RGB1`."""
        first, dots, last = text.partition("..")
        if not dots or text.strip().lower() in self._known:
            return [self.one(text)]
        start, stop = self.one(first), self.one(last)
        if len(start[1]) != len(stop[1]):
            raise LedscopeError(f"'{text}' must run between two outputs or two RGB groups")
        if len(start[1]) > 1:
            return _run(list(self.groups.items()), start, stop)
        return [self._single(led) for led in self._between(start[1][0], stop[1][0], text)]

    def _between(self, first: Led, last: Led, text: str) -> list[Led]:
        """Along the outputs or, for two in one column of a matrix, down that column."""
        outputs = self._spec.chip.outputs
        low, high = sorted(position * len(outputs) + output for position, output in (first, last))
        if high - low >= MOST_SPOTS:
            raise LedscopeError(f"'{text}' has more than {MOST_SPOTS} LEDs")
        down = outputs.rows > 1 and (high - low) % outputs.columns == 0
        leds = [
            divmod(n, len(outputs)) for n in range(low, high + 1, outputs.columns if down else 1)
        ]
        return leds if first <= last else leds[::-1]


def _run(every: list[_Named], first: _Named, last: _Named) -> list[_Named]:
    start, stop = every.index(first), every.index(last)
    return every[start : stop + 1] if start <= stop else every[stop : start + 1][::-1]


def parse_layout(value: Any, spec: DeviceSpec) -> tuple[PlacedLed, ...]:
    """Rows of names, a ring, or a table of positions."""
    names = _Names(spec)
    try:
        spots, seen = [], set[Led]()
        for spot in _spots(value, names):
            for position, output in seen.intersection(spot.leds):
                where = f"{position}:" if position else ""
                raise LedscopeError(f"{where}{spec.chip.outputs.names[output]} is placed twice")
            seen.update(spot.leds)
            spots.append(spot)
            if len(spots) > MOST_SPOTS:
                raise LedscopeError(f"it has more than {MOST_SPOTS} LEDs")
        if not spots:
            raise LedscopeError("it places no LED")
    except LedscopeError as error:
        raise LedscopeError(f"in a layout, {error}") from error
    return tuple(spots)


def _spots(value: Any, names: _Names) -> Iterator[PlacedLed]:
    if isinstance(value, str) and value.strip().lower() == "ring":
        return _ring(names.everything())
    if isinstance(value, str):
        return _rows(value.strip().splitlines(), names)
    if isinstance(value, list):
        return _rows(value, names)
    if not isinstance(value, dict):
        raise LedscopeError('give rows of names, "ring", or a table like { OUT1 = [0, 0] }')
    if [key.lower() for key in value] == ["ring"] and not _is_position(*value.values()):
        return _ring([named for word in _words(*value.values()) for named in _place(word, names)])
    return (_at(name, position, names) for name, position in value.items())


def _words(row: Any) -> list[str]:
    """A list can hold names with spaces in them, which a line of text cannot."""
    if isinstance(row, str):
        return row.split()
    if not isinstance(row, list) or any(type(word) not in (str, int) for word in row):
        raise LedscopeError('a row must be names in one text, like "OUT1 OUT2", or a list of them')
    return [str(word) for word in row]


def _place(word: str, names: _Names) -> list[_Named]:
    return [("", ())] if word.strip() in (_GAP, "") else names.several(word)


def _rows(rows: list[Any], names: _Names) -> Iterator[PlacedLed]:
    for y, row in enumerate(rows):
        places = (named for word in _words(row) for named in _place(word, names))
        yield from (PlacedLed(name, leds, x, y) for x, (name, leds) in enumerate(places) if leds)


def _ring(places: list[_Named]) -> Iterator[PlacedLed]:
    """Clockwise from the top."""
    for number, (name, leds) in enumerate(places):
        angle = 2 * math.pi * number / len(places)
        if leds:
            yield PlacedLed(name, leds, math.sin(angle), -math.cos(angle))


def _is_position(value: Any) -> bool:
    return (
        isinstance(value, list)
        and len(value) == 2
        and all(type(number) in (int, float) and abs(number) <= _FARTHEST for number in value)
    )


def _at(text: str, position: Any, names: _Names) -> PlacedLed:
    if not _is_position(position):
        raise LedscopeError(f"the position of '{text}' must be two numbers, like [2.5, 0]")
    return PlacedLed(*names.one(text), *position)
