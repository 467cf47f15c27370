"""Works out the buses of a waveform: from the user, the file, the names, then the behaviour."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import permutations

from ledscope.analysis.board import Board, Pins
from ledscope.buses.behaviour import Bursts, Strobe, blanks, i2c_evidence
from ledscope.buses.names import find_channel, role_of, spell_channel
from ledscope.buses.reader import I2C_GLITCH, SIDE_ROLES, BusReader, Wiring
from ledscope.buses.survey import Survey, Trace
from ledscope.capture.base import BusKind, Waveform
from ledscope.chips import CHIPS
from ledscope.errors import LedscopeError

# SPI and shift registers are told apart last, so until then both use SPI's names.
_AS_SPI = {"sin": "mosi", "sout": "miso", "latch": "cs"}
_AS_SHIFT = {spi: shift for shift, spi in _AS_SPI.items()}
_I2C_ROLES = ("scl", "sda", "sdb")
_SIDE_PINS: dict[BusKind, tuple[str, ...]] = {
    "i2c": ("sdb", "intb"),
    "spi": ("blank", "intb"),
    "shift": ("oe",),
}


@dataclass
class _Draft:
    """A bus whose pins are partly known."""

    i2c: bool
    pins: dict[str, int] = field(default_factory=dict)
    selects: list[int] = field(default_factory=list)
    spelt: set[str] = field(default_factory=set)  # the roles as they were written
    inferred: set[str] = field(default_factory=set)
    given: bool = False  # by the user
    name: str = ""
    group: str = ""  # what the channels' names have in common
    glitch: Fraction | None = None
    falling: bool | None = None
    select_high: bool | None = None

    def add(self, role: str, bit: int) -> None:
        self.spelt.add(role)
        if _AS_SPI.get(role, role) == "cs":
            self.selects.append(bit)
        else:
            self.pins[_AS_SPI.get(role, role)] = bit

    @property
    def bits(self) -> list[int]:
        return [*self.pins.values(), *self.selects]


@dataclass
class Pinout:
    wirings: list[Wiring]
    notes: list[str]
    unmet: str | None = None  # why the pins that the user gave do not make a bus


def find_pinout(waveform: Waveform, board: Board, survey: Survey) -> Pinout:
    return _Finder(waveform, board, survey).run()


class _Finder:
    def __init__(self, waveform: Waveform, board: Board, survey: Survey) -> None:
        self.waveform, self.board, self.survey = waveform, board, survey
        self.channels = waveform.channels
        self.result = Pinout([], [])
        self.taken: set[int] = set()
        self.loose: dict[str, int] = {}  # side pins given without a bus
        self.named = {c.bit: role for c in self.channels if (role := role_of(c.name))}
        self.extra = tuple(
            (role, find_channel(channel, self.channels))
            for device in board.devices
            for role, channel in device.pins
        )
        self.kinds = {device.chip.bus for device in board.devices}

    def spell(self, bits: Iterable[int]) -> str:
        return ", ".join(spell_channel(bit, self.channels) for bit in bits)

    def run(self) -> Pinout:
        drafts = self._given(self.board.pins)
        for bus in self.board.buses:
            found = self._given(bus.pins)
            if len(found) != 1:
                raise LedscopeError(f"bus '{bus.name}' must have the pins of exactly one bus")
            found[0].name, found[0].glitch = bus.name, bus.glitch
            drafts += found
        self.taken = {bit for draft in drafts for bit in draft.bits}
        self.taken |= {*self.loose.values(), *(bit for _, bit in self.extra)}
        drafts += self._saved(drafts)

        self._find_i2c([draft for draft in drafts if draft.i2c])
        self._find_clocked([draft for draft in drafts if not draft.i2c])
        self._name_buses()
        for role in self.loose:
            if self.result.wirings and not any(role in w.pins for w in self.result.wirings):
                self.result.unmet = (
                    f"no bus in the capture has a pin for {role}: check --pin {role}"
                )
        return self.result

    def _given(self, pins: Pins) -> list[_Draft]:
        """A role that comes again, other than a select line, starts another bus."""
        drafts: list[_Draft] = []
        only_side = all(role in SIDE_ROLES for role, _ in pins)
        for role, channel in pins:
            bit = find_channel(channel, self.channels)
            if only_side or (role == "intb" and not drafts):
                self.loose[role] = bit
                continue
            i2c = drafts[-1].i2c if role == "intb" else role in _I2C_ROLES
            draft = next((draft for draft in reversed(drafts) if draft.i2c == i2c), None)
            if draft is None or _AS_SPI.get(role, role) in draft.pins:
                drafts.append(draft := _Draft(i2c, given=True))
            if bit in draft.bits:
                raise LedscopeError(f"channel '{channel}' is given two roles on one bus")
            draft.add(role, bit)
        return drafts

    def _saved(self, drafts: list[_Draft]) -> list[_Draft]:
        known = {channel.bit for channel in self.channels}
        found: list[_Draft] = []
        for saved in self.waveform.saved_buses:
            bits = set(saved.pins.values())
            if bits <= known and not any(bits.intersection(draft.bits) for draft in drafts):
                draft = _Draft(saved.kind == "i2c", select_high=saved.select_high)
                draft.falling = saved.falling
                for role, bit in saved.pins.items():
                    draft.add(role, bit)
                if all(set(other.bits) != bits for other in found):
                    found.append(draft)
                    self.taken |= bits
        return found

    def _called(self, *roles: str, group: str | None = None) -> list[int]:
        """Free channels named for a role: those of the same group, if there are any."""
        bits = [b for b, (role, _) in self.named.items() if role in roles and b not in self.taken]
        return [bit for bit in bits if self.named[bit][1] == group] or bits

    def _take(self, draft: _Draft, bit: int, role: str | None = None) -> None:
        """Without `role`, the channel's name gives it."""
        draft.add(role or self.named[bit][0], bit)
        if role:
            draft.inferred.add(role)
            draft.spelt.discard(role)
        self.taken.add(bit)

    def _free(self) -> list[int]:
        """Channels that change and have no role yet."""
        bits = (channel.bit for channel in self.channels)
        return [
            bit
            for bit in bits
            if self.survey.active >> bit & 1
            and bit not in self.taken
            and self.named.get(bit, ("",))[0] not in SIDE_ROLES
        ]

    def _trace(self, bit: int, glitch: Fraction | None = None) -> Trace:
        glitch = glitch if self.board.glitch is None else self.board.glitch
        trace, clock = self.survey.trace(bit), self.waveform.clock
        return trace.filtered(clock.ticks(glitch)) if glitch and clock.timed else trace

    def _find_i2c(self, drafts: list[_Draft]) -> None:
        traces: dict[int, Trace] = {}

        def evidence(scl: int, sda: int) -> int:
            for bit in {scl, sda} - traces.keys():
                traces[bit] = self._trace(bit, I2C_GLITCH)
            return i2c_evidence(traces[scl], traces[sda])

        for draft in drafts:
            for role in ("scl", "sda"):
                if role not in draft.pins and len(called := self._called(role)) == 1:
                    self._take(draft, called[0])
        for scl in self._called("scl"):
            group = self.named[scl][1]
            partners = self._called("sda", group=group)
            if len(partners) > 1 or (partners and len(self._called("scl")) > 1):
                best = max(partners, key=lambda sda: evidence(scl, sda))
                partners = [best] * (evidence(scl, best) > 0 or self.named[best][1] == group)
            if not partners:
                continue
            draft = _Draft(True, group=group)
            if evidence(partners[0], scl) > 0 == evidence(scl, partners[0]):
                self.result.notes.append(
                    f"{self.spell([scl])} behaves as SDA and {self.spell(partners)} as SCL, so "
                    "they are read that way round."
                )
                self._take(draft, partners[0], "scl")
                self._take(draft, scl, "sda")
            else:
                self._take(draft, scl)
                self._take(draft, partners[0])
            if not self._is_copy(draft, drafts):
                drafts.append(draft)

        # Then by behaviour: first for a bus that has one pin, then for whole new ones.
        named_bus = self._called("clk") and self._called("mosi", "miso", "sin", "cs", "latch")
        for partial in [*drafts, None]:
            while partial is None or not {"scl", "sda"} <= partial.pins.keys():
                pins = partial.pins if partial else {}
                free = [bit for bit in self._free() if not (named_bus and bit in self.named)]
                pairs = [
                    (evidence(scl, sda), -scl, -sda)
                    for scl in ([pins["scl"]] if "scl" in pins else free)
                    for sda in ([pins["sda"]] if "sda" in pins else free)
                    if scl != sda
                ]
                score, scl, sda = max(pairs, default=(0, 0, 0))
                if not score:
                    break
                found = partial or _Draft(True)
                for role, bit in (("scl", -scl), ("sda", -sda)):
                    if role not in pins:
                        self._take(found, bit, role)
                if partial is None and not self._is_copy(found, drafts):
                    drafts.append(found)

        for draft in drafts:
            if missing := [role for role in ("scl", "sda") if role not in draft.pins]:
                self.result.unmet = (
                    f"the I2C bus lacks {missing[0]}: add --pin {missing[0]}=CHANNEL"
                )
            else:
                self._add(draft, "i2c", dict(draft.pins))

    def _is_copy(self, draft: _Draft, others: list[_Draft]) -> bool:
        """Two probes on one wire, or a simulation's view of a bus from both ends."""

        def edges(bus: _Draft) -> list[bytes]:
            lines = (bit for role, bit in sorted(bus.pins.items()) if role not in SIDE_ROLES)
            return [self.survey.trace(bit).edges.tobytes() for bit in lines]

        return bool(others) and edges(draft) in map(edges, others)

    def _find_clocked(self, drafts: list[_Draft]) -> None:
        for draft in drafts:
            if "clk" not in draft.pins and len(called := self._called("clk")) == 1:
                self._take(draft, called[0])
        for draft in drafts:
            if not self._try_clocks(draft) and draft.given:
                needed = "clk" if "clk" not in draft.pins else "mosi (or sin)"
                if "shift" in self.kinds and {"clk", "mosi"} <= draft.pins.keys():
                    needed = "latch"
                self.result.unmet = f"the bus lacks {needed}: add it with --pin ROLE=CHANNEL"
        for clk in self._called("clk"):
            self._complete(_Draft(False, {"clk": clk}, group=self.named[clk][1]))
        while self._try_clocks(_Draft(False)):
            pass

    def _try_clocks(self, draft: _Draft) -> bool:
        if "clk" in draft.pins:
            return self._complete(draft)
        for clk in sorted(self._free(), key=lambda bit: -len(self.survey.trace(bit).edges)):
            if Bursts(self._trace(clk)).plausible:
                trial = replace(draft, pins={**draft.pins, "clk": clk}, inferred={"clk"})
                trial.selects, trial.spelt = list(draft.selects), set(draft.spelt)
                if self._complete(trial):
                    return True
        return False

    def _complete(self, draft: _Draft) -> bool:
        """Finds the rest of a bus whose clock is known, and adds it if there is one."""
        before = set(self.taken)
        self.taken.add(draft.pins["clk"])
        if not draft.selects:
            # With one clock, a number in a select line's name is no bus's number.
            lone = sum(role == "clk" for role, _ in self.named.values()) <= 1
            for bit in self._called("cs", "latch", group=None if lone else draft.group):
                self._take(draft, bit)
        for roles in (("mosi", "sin"), ("miso", "sout")):
            called = self._called(*roles, group=draft.group)
            if roles[0] not in draft.pins and len(called) == 1:
                self._take(draft, called[0])

        bursts = Bursts(self._trace(draft.pins["clk"]))
        if not draft.selects and len(bursts.rises):
            self._find_selects(draft, bursts)
        framed = bool(draft.selects) or draft.given or "mosi" in draft.spelt
        framed = framed or bursts.in_whole_bytes()
        if framed and "mosi" not in draft.pins and len(bursts.rises):
            self._find_data(draft, bursts)
        shift_only = self.kinds - {"i2c"} == {"shift"}
        if not (framed and draft.pins.keys() & {"mosi", "miso"}) or (
            shift_only and not draft.selects
        ):
            if draft.inferred >= {"clk"} or not draft.selects:
                self.taken = before
            return False
        selects: list[int | None] = [*draft.selects] or [None]
        for select in selects:
            self._settle(draft, bursts, select)
        return True

    def _find_selects(self, draft: _Draft, bursts: Bursts) -> None:
        strobes: dict[int, Strobe] = {
            bit: strobe for bit in self._free() if (strobe := bursts.strobe(self._trace(bit)))
        }
        alone = [bit for bit, strobe in strobes.items() if strobe.alone]
        # The latch comes with every frame, and sooner than a blanking pin's edge does.
        alone.sort(key=lambda b: (-strobes[b].frames, strobes[b].active_high, strobes[b].delay))
        shared: list[int] = []
        for bit in sorted(strobes.keys() - alone, key=lambda bit: (-strobes[bit].frames, bit)):
            trace = self._trace(bit)
            if trace.starts_high and not any(bursts.overlap(trace, self._trace(b)) for b in shared):
                shared.append(bit)
        if alone and strobes[alone[0]].frames >= sum(strobes[bit].frames for bit in shared):
            first = self._trace(alone[0])
            others = [b for b in shared if not bursts.overlap(first, self._trace(b))]
            shared = [alone[0], *others]
        for bit in sorted(shared):
            self._take(draft, bit, "cs")

    def _find_data(self, draft: _Draft, bursts: Bursts) -> None:
        scores = {bit: bursts.data_evidence(self._trace(bit)) for bit in self._free()}
        lines = sorted((bit for bit in scores if scores[bit]), key=lambda bit: -scores[bit])
        lines = lines[:1] + [bit for bit in lines[1:] if scores[bit] >= 4]
        if not lines:
            return
        select = draft.selects[0] if draft.selects else None
        commanded = [bit for bit in lines if self._fits("spi", draft, select, mosi=bit)]
        chained = [
            pair
            for pair in (permutations(lines, 2) if len(lines) == 2 else ())
            if bursts.delayed_copy(self._trace(pair[0]), self._trace(pair[1]), 16)
        ]
        if len(commanded) == 1:
            lines.sort(key=lambda bit: bit not in commanded)
            lines = lines[: 2 if len(lines) == 2 else 1]
        elif chained:
            lines = list(chained[0])
        elif len(lines) > 2 or (len(lines) == 2 and self._looks_shifted(draft, select, lines[0])):
            self.result.notes.append(
                f"The data line for clock {self.spell([draft.pins['clk']])} is ambiguous: it could "
                f"be any of {self.spell(sorted(lines))}. Name it with --pin sin=CHANNEL or "
                "--pin mosi=CHANNEL."
            )
            self.taken.update([*lines, *draft.bits])
            draft.inferred.discard("clk")
            return
        elif len(lines) == 2 and "miso" not in draft.pins:
            self.result.notes.append(
                f"Which of {self.spell(sorted(lines))} is MOSI and which MISO is ambiguous. The "
                "busier is shown as MOSI; name them with --pin."
            )
        for role, bit in zip(("mosi", "miso"), lines, strict=False):
            if role not in draft.pins:
                self._take(draft, bit, role)

    def _wiring(self, kind: BusKind, draft: _Draft, select: int | None, **pins: int) -> Wiring:
        pins = {**draft.pins, **pins, **({} if select is None else {"cs": select})}
        if kind == "shift":
            pins = {_AS_SHIFT.get(role, role): bit for role, bit in pins.items()}
        glitch = self.board.glitch if draft.glitch is None else draft.glitch
        return Wiring(kind, pins, glitch=glitch)

    def _fits(self, kind: BusKind, draft: _Draft, select: int | None, **pins: int) -> bool:
        if select is None or "mosi" not in {**draft.pins, **pins}:
            return False
        wiring = self._wiring(kind, draft, select, **pins)
        lines = {role: bit for role, bit in wiring.pins.items() if role not in SIDE_ROLES}
        reader = BusReader(replace(wiring, pins=lines), self.waveform.clock)
        reader.feed(self.survey.excerpt)
        messages = reader.finish().messages
        return any(chip.model.fit(chip, messages) for chip in CHIPS if chip.bus == kind)

    def _looks_shifted(self, draft: _Draft, select: int | None, data: int) -> bool:
        """A latch rests low. A line that rests high is taken for a chip select."""
        if select is None:
            return False
        if draft.spelt & {"sin", "latch", "sout", "oe"}:
            return True
        trace = self._trace(select)
        ends_low = trace.starts_high == bool(len(trace.edges) & 1)
        return ends_low and not trace.starts_high and self._fits("shift", draft, select, mosi=data)

    def _settle(self, draft: _Draft, bursts: Bursts, select: int | None) -> None:
        """Decides between SPI and a shift register."""
        wanted = self.kinds - {"i2c"}
        shifted = "mosi" in draft.pins and select is not None
        if shifted and wanted != {"shift"}:
            named_spi = "cs" in draft.spelt and "sin" not in draft.spelt
            shifted = wanted != {"spi"} and not named_spi
            shifted = shifted and self._looks_shifted(draft, select, draft.pins["mosi"])
            shifted = shifted and not self._fits("spi", draft, select)
        elif shifted and len(draft.selects) > 1:
            shifted = not self._fits("spi", draft, select)
        kind: BusKind = "shift" if shifted else "spi"
        pins = dict(self._wiring(kind, draft, select).pins)
        if select is not None and "cs" in draft.inferred:
            role, off = ("oe", True) if shifted else ("blank", False)
            latches = self._trace(select).rises
            gates = [bit for bit in self._free() if blanks(self._trace(bit), latches, off)]
            if len(gates) == 1 and role not in pins and not self._called(role):
                pins[role] = gates[0]
                draft.inferred.add(role)
                self.taken.add(gates[0])
        select_high = draft.select_high
        if select_high is None and select is not None and not shifted and "spi" not in self.kinds:
            strobe = bursts.strobe(self._trace(select))
            select_high = strobe is not None and strobe.active_high
        self._add(draft, kind, pins, bool(select_high), bursts.pause)

    def _add(
        self, draft: _Draft, kind: BusKind, pins: dict[str, int], high: bool = False, pause: int = 0
    ) -> None:
        for role in set(SIDE_ROLES) - set(_SIDE_PINS[kind]):
            if role in pins:
                self.result.unmet = f"no chip on this bus has a pin for {role}: check --pin {role}"
        for role in _SIDE_PINS[kind]:
            called = self._called(role, group=draft.group)
            if role in self.loose:
                pins.setdefault(role, self.loose[role])
            elif len(called) == 1:
                pins.setdefault(role, called[0])
            elif called and role not in pins:
                self.result.notes.append(
                    f"Which of {self.spell(called)} is {role.upper()} is ambiguous, so none is "
                    f"used. Name one with --pin {role}=CHANNEL, or one a device in a board file."
                )
        inferred = {_AS_SHIFT.get(r, r) if kind == "shift" else r for r in draft.inferred}
        glitch = self.board.glitch if draft.glitch is None else draft.glitch
        extra = tuple(pin for pin in self.extra if pin[0] in _SIDE_PINS[kind])
        self.result.wirings.append(
            Wiring(
                kind,
                pins,
                draft.name,
                frozenset(inferred),
                glitch,
                draft.falling,
                high,
                pause,
                extra,
            )
        )

    def _name_buses(self) -> None:
        wirings = self.result.wirings
        keys = [wiring.name or wiring.kind for wiring in wirings]
        for place, key in enumerate(keys):
            number = keys[: place + 1].count(key) if keys.count(key) > 1 else ""
            wirings[place] = replace(wirings[place], name=f"{key}{number and '-'}{number}")
