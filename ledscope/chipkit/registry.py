"""The chips that ledscope knows. Each built-in one is imported only when it is needed."""

import os
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from importlib import import_module
from pathlib import Path

from ledscope.buses.wiring import USUAL_SIDE_ROLES
from ledscope.capture.base import BusKind
from ledscope.chipkit.chip import Chip
from ledscope.chipkit.own_chips import installed_chips, load_chip_file
from ledscope.errors import LedscopeError

_PACKAGE = "ledscope.chips"


def _load(module: str) -> Chip:
    chip: Chip = import_module(f"{_PACKAGE}.{module}").CHIP
    return chip


class Registry:
    """The user's own chips, and then every module of `ledscope.chips`.

    An own chip replaces a later one of the same name, so that it goes on working when a release
    brings a chip of that name.
    """

    def __init__(self, own: Sequence[Chip] = (), installed: bool = True) -> None:
        """Without `installed`, the chips of packages' entry points are left out."""
        self._given, self._with_installed = tuple(own), installed
        self.files: dict[Chip, Path] = {}  # for the chips that came from one

    @classmethod
    def with_files(cls, paths: Iterable[str | os.PathLike[str]]) -> "Registry":
        files = {load_chip_file(Path(path)): Path(path) for path in paths}
        by_name: dict[str, Path] = {}
        for chip, path in files.items():
            if by_name.setdefault(chip.name, path) != path:
                raise LedscopeError(
                    f"{by_name[chip.name]} and {path} both describe {chip.name}: give only one"
                )
        if not files:
            return CHIPS
        registry = cls(list(files))
        registry.files = files
        return registry

    @cached_property
    def _own(self) -> dict[str, Chip]:
        own: dict[str, Chip] = {}
        for chip in (*self._given, *(installed_chips() if self._with_installed else ())):
            own.setdefault(chip.name, chip)
        return own

    @cached_property
    def _index(self) -> Mapping[str, tuple[BusKind, Container[int]]]:
        """Where each listed chip can be, which is known without importing it."""
        index = import_module(_PACKAGE).INDEX
        return {name: place for name, place in index.items() if name not in self._own}

    @cached_property
    def _unlisted(self) -> tuple[Chip, ...]:
        files = sorted(os.listdir(import_module(_PACKAGE).__path__[0]))
        modules = [name[:-3] for name in files if name.endswith(".py") and name[0] != "_"]
        known = self._index.keys() | self._own.keys()
        return (*self._own.values(), *(_load(name) for name in modules if name not in known))

    def __iter__(self) -> Iterator[Chip]:
        yield from self._unlisted
        yield from map(_load, self._index)

    @property
    def names(self) -> list[str]:
        return [*(chip.name for chip in self._unlisted), *self._index]

    def on_bus(self, kind: BusKind, address: int | None = None) -> Iterator[Chip]:
        """The chips for a kind of bus, or only those that can have an address on it."""
        for chip in self._unlisted:
            if chip.bus == kind and (address is None or address in chip.addresses):
                yield chip
        for name, (bus, addresses) in self._index.items():
            if bus == kind and (address is None or address in addresses):
                yield _load(name)

    def find(self, name: str) -> Chip:
        """By part number, in either spelling, or by its end alone, such as `3236a`."""
        wanted = name.strip().lower()
        if wanted in self._own:
            return self._own[wanted]
        for listed in self._index:
            if _is_called(listed, wanted):
                return _load(listed)
        for chip in self:
            if any(_is_called(known, wanted) for known in (chip.name, *chip.aliases)):
                return chip
        raise LedscopeError(
            f"'{name}' is not a chip that ledscope knows: use {', '.join(self.names)}, or load "
            "your own with --chip-file"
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
