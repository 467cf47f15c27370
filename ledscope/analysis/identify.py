"""Which chip is where. An address alone is never enough: the traffic has to fit."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

from ledscope.analysis.target import Basis, Site, Target
from ledscope.board.board import Board, DeviceSpec
from ledscope.buses.reader import BUS_TYPES
from ledscope.capture.base import Clock
from ledscope.chipkit.chip import Chip
from ledscope.chipkit.events import ERROR
from ledscope.chipkit.model import Fit
from ledscope.chipkit.protocols import AnyTraffic
from ledscope.chipkit.traffic import Place
from ledscope.errors import LedscopeError

FEW_FRAMES = 4  # that are enough to show a chain's length
_LONGEST_GUESS = 64  # for a chain whose frames do not identify the chip


class Identifier:
    """Places the devices that the user named, and then tries every chip on the other traffic."""

    def __init__(self, traffics: Sequence[AnyTraffic], board: Board, clock: Clock) -> None:
        self._traffics, self._board, self._clock = traffics, board, clock
        self._fits: dict[Site, dict[Chip, Fit | None]] = defaultdict(dict)

    def look_again(self, site: Site) -> None:
        """Forgets how each chip fitted a site, since its traffic has grown."""
        self._fits.pop(site, None)

    def sites(self) -> list[Site]:
        """All that have had traffic, and every bus without addresses, by bus and address."""
        return [
            Site(traffic, place)
            for traffic in self._traffics
            for place, messages in sorted(traffic.places.items(), key=lambda pair: pair[0].order)
            if len(messages) or place.address is None
        ]

    def targets(self, final: bool) -> list[Target]:
        """Until the traffic is `final`, a named device that cannot be placed is just left out."""
        sites, found = self.sites(), dict[Site, Target]()
        for spec in sorted(self._board.devices, key=_vagueness):
            try:
                for site in self._sites_of(spec, sites, found):
                    found[site] = self._target(spec, site, "given")
            except LedscopeError:
                if final:
                    raise
        for site in () if self._board.only_named else sites:
            if site not in found and (target := self._recognise(site)):
                found[site] = target
        order = sorted(
            found, key=lambda site: (self._traffics.index(site.traffic), site.place.order)
        )
        return _with_distinct_labels([found[site] for site in order])

    def _fit(self, chip: Chip, site: Site) -> Fit | None:
        if chip not in (fits := self._fits[site]):
            fits[chip] = chip.fit(site.messages)
        return fits[chip]

    def _best_fits(self, site: Site) -> dict[Chip, Fit]:
        """The chips that fit a site best, the likeliest first."""
        chips = self._board.chips.on_bus(site.traffic.bus.kind, site.place.address)
        fits = [(chip, fit) for chip in chips if (fit := self._fit(chip, site))]
        best = max((fit.score for _, fit in fits), default=0)
        tied = (pair for pair in fits if math.isclose(pair[1].score, best))
        return dict(sorted(tied, key=lambda pair: -pair[1].leaning))

    def _recognise(self, site: Site) -> Target | None:
        if not (fits := self._best_fits(site)):
            return None
        chip, *others = fits
        basis: Basis = "identified" if fits[chip].identified else "compatible"
        target = self._target(DeviceSpec(chip), site, basis)
        return replace(target, alternatives=tuple(others))

    def _target(self, spec: DeviceSpec, site: Site, basis: Basis) -> Target:
        spec = replace(spec, address=site.place.address, route=site.place.route)
        other_chain = None
        if spec.chain is None and spec.chip.chainable:
            fit = self._fit(spec.chip, site)
            spec = replace(spec, chain=fit.chain if fit else self._faultless_chain(spec.chip, site))
            other_chain = fit.other_chain if fit else None
        suffix = "" if spec.address is None else f"@0x{spec.address:02x}"
        return Target(
            spec, site, spec.name or spec.chip.name + suffix, basis, other_chain=other_chain
        )

    def _faultless_chain(self, chip: Chip, site: Site) -> int:
        """For frames that are too few or too short to tell by: a length that finds no fault."""
        frames = list(site.messages[:FEW_FRAMES])
        for count in range(1, _LONGEST_GUESS + 1):
            model = chip.make_model(self._clock, "running", count)
            if not any(model.receive(frame, n).kinds & ERROR for n, frame in enumerate(frames)):
                return count
        return 1

    def _buses_of(self, spec: DeviceSpec) -> list[AnyTraffic]:
        chip = spec.chip
        possible = [traffic for traffic in self._traffics if traffic.bus.kind == chip.bus]
        if not possible:
            raise LedscopeError(
                f"the capture shows no bus for the {chip.title}: name its "
                f"{BUS_TYPES[chip.bus].needed_pins} with --pin ROLE=CHANNEL"
            )
        named = [
            traffic
            for traffic in possible
            if spec.bus in (None, traffic.bus.name, traffic.bus.name.rpartition("-")[0])
        ]
        if not named:
            raise LedscopeError(
                f"there is no bus '{spec.bus}' for the {chip.title}: use {_names(possible)}"
            )
        return named

    def _sites_of(
        self, spec: DeviceSpec, sites: list[Site], taken: dict[Site, Target]
    ) -> list[Site]:
        """Where a device that the user named is."""
        chip, buses = spec.chip, self._buses_of(spec)
        free = [site for site in sites if site.traffic in buses and site not in taken]
        free = [site for site in free if spec.route in (None, site.place.route)]
        if spec.address is None:
            return self._sites_by_traffic(chip, free, buses)
        free = [site for site in free if site.place.address == spec.address]
        silent = Site(buses[0], Place(spec.address, spec.route))
        if not free and silent in taken:
            raise LedscopeError(f"two devices are given at 0x{spec.address:02x}: keep one")
        return [site for site in free if self._fit(chip, site)] or free or [silent]

    def _sites_by_traffic(
        self, chip: Chip, free: list[Site], buses: list[AnyTraffic]
    ) -> list[Site]:
        """Where a chip is that was named without an address."""
        possible = [site for site in free if chip.chainable or site.place.address in chip.addresses]
        if self._board.only_named:
            return possible
        if fitting := [site for site in free if self._fit(chip, site)]:
            # A sibling's traffic may fit it too, though less well than it fits the sibling.
            return [site for site in fitting if chip in self._best_fits(site)] or fitting
        possible = [site for site in possible if site.answers] or possible
        if len(possible) == 1:
            return possible
        if chip.chainable:
            raise LedscopeError(
                f"the traffic does not show which bus the {chip.title} is on: add bus=NAME to "
                f"--device, with one of {_names(buses)}"
            )
        raise LedscopeError(
            f"the traffic does not show where the {chip.title} is: give its address, as in "
            f"--device {chip.name}@0x{min(chip.addresses):02x}"
        )


def _vagueness(spec: DeviceSpec) -> tuple[bool, ...]:
    """The most exactly named devices are placed first, so that others cannot take their sites."""
    return spec.address is None, spec.route is None, spec.bus is None


def _names(traffics: Sequence[AnyTraffic]) -> str:
    return ", ".join(traffic.bus.name for traffic in traffics)


def _with_distinct_labels(targets: list[Target]) -> list[Target]:
    """A label is made longer only where a shorter one would stand for several devices."""
    for lengthen in (_with_route, _with_address, _with_bus):
        uses = Counter(target.label for target in targets)
        targets = [
            replace(target, label=lengthen(target)) if uses[target.label] > 1 else target
            for target in targets
        ]
    return targets


def _with_route(target: Target) -> str:
    spec = target.spec
    if spec.route is None:
        return target.label
    return f"{spec.name or spec.chip.name}@{spec.route}/0x{spec.address:02x}"


def _with_address(target: Target) -> str:
    spec = target.spec
    if target.label == spec.name and spec.address is not None:
        return f"{spec.name}@0x{spec.address:02x}"
    return target.label


def _with_bus(target: Target) -> str:
    return f"{target.site.traffic.bus.name}:{target.label}"
