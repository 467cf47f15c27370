"""The chips that ledscope knows. Each is imported only when it is needed."""

import os
from collections.abc import Container, Iterator, Mapping, Sequence
from functools import cached_property
from importlib import import_module

from ledscope.buses.wiring import USUAL_SIDE_ROLES
from ledscope.capture.base import BusKind
from ledscope.chipkit.chip import Chip
from ledscope.errors import LedscopeError

_PACKAGE = "ledscope.chips"


def _load(module: str) -> Chip:
    chip: Chip = import_module(f"{_PACKAGE}.{module}").CHIP
    return chip


class Registry:
    """Every module of `ledscope.chips`, and any further chips that are handed to it."""

    def __init__(self, extra: Sequence[Chip] = ()) -> None:
        self._extra = tuple(extra)

    @cached_property
    def _index(self) -> Mapping[str, tuple[BusKind, Container[int]]]:
        """Where each listed chip can be, which is known without importing it."""
        index: Mapping[str, tuple[BusKind, Container[int]]] = import_module(_PACKAGE).INDEX
        return index

    @cached_property
    def _unlisted(self) -> tuple[Chip, ...]:
        files = sorted(os.listdir(import_module(_PACKAGE).__path__[0]))
        modules = [name[:-3] for name in files if name.endswith(".py") and name[0] != "_"]
        return (*(_load(name) for name in modules if name not in self._index), *self._extra)

    def __iter__(self) -> Iterator[Chip]:
        yield from map(_load, self._index)
        yield from self._unlisted

    @property
    def names(self) -> list[str]:
        return [*self._index, *(chip.name for chip in self._unlisted)]

    def on_bus(self, kind: BusKind, address: int | None = None) -> Iterator[Chip]:
        """The chips for a kind of bus, or only those that can have an address on it."""
        for name, (bus, addresses) in self._index.items():
            if bus == kind and (address is None or address in addresses):
                yield _load(name)
        for chip in self._unlisted:
            if chip.bus == kind and (address is None or address in chip.addresses):
                yield chip

    def find(self, name: str) -> Chip:
        """By part number, in either spelling, or by its end alone, such as `3236a`."""
        wanted = name.strip().lower()
        for listed in self._index:
            if _is_called(listed, wanted):
                return _load(listed)
        for chip in self:
            if any(_is_called(known, wanted) for known in (chip.name, *chip.aliases)):
                return chip
        raise LedscopeError(
            f"'{name}' is not a chip that ledscope knows: use {', '.join(self.names)}"
        )

    @cached_property
    def side_roles(self) -> dict[BusKind, tuple[str, ...]]:
        """The side pins that chips have on each kind of bus."""
        roles = dict(USUAL_SIDE_ROLES)
        for chip in self._unlisted:
            roles[chip.bus] = tuple(dict.fromkeys((*roles[chip.bus], *chip.side_pins)))
        return roles

    @property
    def all_side_roles(self) -> list[str]:
        return list(dict.fromkeys(role for roles in self.side_roles.values() for role in roles))


def _is_called(part_number: str, wanted: str) -> bool:
    return bool(wanted) and wanted in (part_number, part_number.partition("fl")[2])


CHIPS = Registry()
