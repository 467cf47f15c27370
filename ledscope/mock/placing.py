"""Gives the chips that a test names their addresses, and makes a log of a mock bus.

A bus without devices acknowledges everything, so an ACK there does not show where a chip is.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from ledscope.board.board import Board, DeviceSpec
from ledscope.capture.base import Log, LoggedBus
from ledscope.mock.wires import Wires

_FILLED_IN = ("address", "route", "chain", "riset", "name", "unused")


def log_and_board(wires: Wires, board: Board) -> tuple[Log, Board]:
    used = wires.addresses_used
    specs = _placed(_with_those_on_the_bus(board.devices, wires.devices), used)
    log = wires.log(refused=_impossible_addresses(specs, used))
    for spec in specs:
        kinds, kind = {bus.kind for bus in log.buses}, spec.chip.bus
        if kind not in kinds and not (kind == "shift" and "spi" in kinds):
            log.buses.insert(0, LoggedBus(kind, kind, []))  # a chip that was told nothing
    return log, replace(board, devices=tuple(specs))


def _with_those_on_the_bus(
    named: Sequence[DeviceSpec], on_bus: Iterable[DeviceSpec]
) -> list[DeviceSpec]:
    """What `analyse` is told about a chip comes first, and the bus fills in the rest."""
    specs, unmatched = list(named), set(range(len(named)))
    for spec in on_bus:
        same = (
            place
            for place in sorted(unmatched, key=lambda place: (named[place].address is None, place))
            if named[place].chip is spec.chip
            and named[place].route in (None, spec.route)
            and (named[place].address in (None, spec.address) or spec.address is None)
        )
        if (place := next(same, None)) is None:
            specs.append(spec)
            continue
        unmatched.remove(place)
        keys = (key for key in _FILLED_IN if getattr(spec, key))
        gaps = {key: getattr(spec, key) for key in keys if not getattr(named[place], key)}
        specs[place] = replace(named[place], **gaps)
    return specs


def _placed(specs: list[DeviceSpec], used: set[int]) -> list[DeviceSpec]:
    """A chip is only ever at one of its own addresses, however well other traffic fits it."""
    taken, placed = {(spec.address, spec.route) for spec in specs}, []
    for spec in specs:
        free = [address for address in spec.chip.addresses if (address, spec.route) not in taken]
        reached = [address for address in free if address in used]
        if spec.address is None and free and len(reached) < 2:
            doubled = [address for address in free if 2 * address in used]
            spec = replace(spec, address=(reached or doubled or free)[0])
            taken.add((spec.address, spec.route))
        placed.append(spec)
    return placed


def _impossible_addresses(specs: list[DeviceSpec], used: set[int]) -> set[int]:
    """The addresses that no real chip would have acknowledged.

    They are those that the named chip cannot have, and the 8-bit form of one that is never used.
    """
    places = [(spec.address, spec.chip) for spec in specs if spec.address is not None]
    doubled = {2 * address for address, _ in places if address not in used}
    wrong = {address for address, chip in places if address not in chip.addresses}
    return wrong | (doubled - {address for address, _ in places})
