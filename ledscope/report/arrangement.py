"""Where to draw each LED: as the board file lays them out, or else in a matrix's own grid."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ledscope.analysis.devices import Device
from ledscope.arrays import Floats, median
from ledscope.board.board import Led, PlacedLed

_MOST_PITCHES = 256  # across a drawing, however close two of its LEDs are


class Arrangement(NamedTuple):
    """Positions start at 0, and neighbours are usually 1 apart."""

    spots: tuple[PlacedLed, ...]
    row_names: tuple[str, ...] = ()  # only for a matrix's own grid
    column_names: tuple[str, ...] = ()

    @property
    def width(self) -> float:
        return max(spot.x for spot in self.spots) + 1

    @property
    def in_rows(self) -> bool:
        return not any(spot.y % 1 for spot in self.spots)

    @property
    def on_grid(self) -> bool:
        return self.in_rows and not any(spot.x % 1 for spot in self.spots)

    @property
    def leds(self) -> set[Led]:
        return {led for spot in self.spots for led in spot.leds}

    def cells(self, across: float, down: float, width: int) -> list[tuple[int, int]]:
        """The column and row of each spot in text, where each is `width` characters wide.

        A pitch is `across` characters and `down` rows. A spot that would cover another moves right.
        """
        places = [(round(spot.x * across), round(spot.y * down)) for spot in self.spots]
        free: dict[int, int] = {}  # the first free column of each row
        for number in sorted(range(len(places)), key=places.__getitem__):
            column, row = places[number]
            places[number] = max(column, free.get(row, 0)), row
            free[row] = places[number][0] + width
        return places


def arrangement_of(devices: Sequence[Device], rgb: bool | None = None) -> Arrangement | None:
    """For the chips of one timeline. None if their outputs are simply a list.

    With `rgb`, every three outputs of a matrix are one spot. By default the board file says.
    """
    first, places = devices[0], {device.place for device in devices}
    if spots := [spot for spot in first.timeline.spec.layout if spot.leds[0][0] in places]:
        return Arrangement(_to_pitch([_labelled(spot, first) for spot in spots]))
    outputs = first.description.outputs
    if outputs.rows == 1 or len(devices) > 1:
        return None
    triples = outputs.triples()
    if rgb is None:
        rgb = list(first.rgb.values()) == triples
    singles = [(index,) for index in range(len(outputs))]
    return _matrix_grid(first, triples if rgb and triples else singles)


def _matrix_grid(device: Device, groups: Sequence[tuple[int, ...]]) -> Arrangement:
    """A spot for each group of outputs, in the row and column of the group's first."""
    outputs = device.description.outputs
    corners = [outputs.position(group[0]) for group in groups]
    rows, columns = (sorted(set(axis)) for axis in zip(*corners, strict=True))
    return Arrangement(
        tuple(
            PlacedLed(
                "", tuple((device.place, n) for n in group), columns.index(column), rows.index(row)
            )
            for group, (row, column) in zip(groups, corners, strict=True)
        ),
        tuple(outputs.row_names[row] for row in rows if outputs.row_names),
        tuple(outputs.column_names[column] for column in columns if outputs.column_names),
    )


def _labelled(spot: PlacedLed, device: Device) -> PlacedLed:
    """A matrix's own names are too long to print under its LEDs."""
    outputs = device.description.outputs
    if spot.name or outputs.rows > 1:
        return spot
    position, output = spot.leds[0]
    prefix = f"{position}:" if device.timeline.count > 1 else ""
    return spot._replace(name=prefix + outputs.short_names[output])


def _to_pitch(spots: list[PlacedLed]) -> tuple[PlacedLed, ...]:
    """Scales the user's positions, so that an LED's nearest neighbour is usually 1 away."""
    points = np.array([(spot.x, spot.y) for spot in spots], float)
    points -= points.min(axis=0)
    gaps = (abs(points - point).max(axis=1) for point in points)
    nearest = np.array([each[each > 0].min(initial=np.inf) for each in gaps])
    pitch = max(median(nearest), points.max() / _MOST_PITCHES)
    return tuple(
        spot._replace(x=x, y=y)
        for spot, (x, y) in zip(spots, (points / pitch).round(3).tolist(), strict=True)
    )


def spot_levels(arrangement: Arrangement, levels: dict[int, Floats]) -> Floats:
    """The level of each spot's brightest output. `levels` has a row a moment, by chain position."""
    columns = [
        np.max([levels[position][:, output] for position, output in spot.leds], axis=0)
        for spot in arrangement.spots
    ]
    return np.column_stack(columns)
