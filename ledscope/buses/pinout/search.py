"""What is known so far in the search for a waveform's buses."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction

from ledscope.buses.names import find_channel, is_vague, role_of, spell_channel
from ledscope.buses.pinout.hints import PinHints, PinNote, Pinout
from ledscope.buses.pinout.lines import Lines
from ledscope.buses.pinout.strobes import Strobe
from ledscope.buses.pinout.survey import Survey
from ledscope.buses.wiring import BLANKING_LEVELS, Wiring
from ledscope.capture.base import Waveform

# SPI and shift registers are told apart last, so until then both use SPI's names.
AS_SPI = {"sin": "mosi", "sout": "miso", "latch": "cs"}
AS_SHIFT = {spi: shift for shift, spi in AS_SPI.items()}


@dataclass
class Draft:
    """A bus whose pins are partly known."""

    i2c: bool
    pins: dict[str, int] = field(default_factory=dict)
    selects: list[int] = field(default_factory=list)
    latches: set[int] = field(default_factory=set)  # the selects that were called a latch
    unnamed: set[int] = field(default_factory=set)  # and those that only behave as one
    spelt: set[str] = field(default_factory=set)  # the roles as they were written
    inferred: set[str] = field(default_factory=set)
    given: bool = False  # by the user
    name: str = ""
    group: str = ""  # what the channels' names have in common
    glitch: Fraction | None = None
    falling: bool | None = None
    select_high: bool = False

    def add(self, role: str, bit: int) -> None:
        self.spelt.add(role)
        if AS_SPI.get(role, role) == "cs":
            self.selects.append(bit)
            self.latches.update([bit] if role == "latch" else [])
        else:
            self.pins[AS_SPI.get(role, role)] = bit

    @property
    def bits(self) -> list[int]:
        return [*self.pins.values(), *self.selects]

    def with_clock(self, bit: int) -> "Draft":
        """A copy in which to try a channel as the clock."""
        trial = replace(self, pins=self.pins | {"clk": bit}, inferred={"clk"})
        trial.selects, trial.latches = list(self.selects), set(self.latches)
        trial.spelt, trial.unnamed = set(self.spelt), set(self.unnamed)
        return trial

    def with_data(self, bit: int) -> "Draft":
        return replace(self, pins=self.pins | {"mosi": bit})


class Search(Lines):
    """The channels, which of them have a role already, and the buses found so far."""

    def __init__(self, waveform: Waveform, hints: PinHints, survey: Survey) -> None:
        super().__init__(survey, waveform.clock, hints.glitch)
        self.waveform, self.hints = waveform, hints
        self.channels = waveform.channels
        self.result = Pinout([], [])
        self.taken: set[int] = set()
        self.loose: dict[str, int] = {}  # side pins given without a bus
        self.side_roles = {role for roles in hints.side_roles.values() for role in roles}
        roles = ((bit, role_of(name, self.side_roles)) for bit, name in self.channels)
        self.named = {bit: role for bit, role in roles if role}
        self.extra = tuple(
            (role, find_channel(channel, self.channels)) for role, channel in hints.device_pins
        )
        # A simulation's inner signals mimic any bus, in name and in behaviour.
        self.simulated = any("[" in name or "." in name for _, name in self.channels)
        if self.simulated:
            self.named = {b: r for b, r in self.named.items() if not is_vague(self.name_of(b))}
        self.kinds = hints.kinds
        self.crossed: tuple[int, ...] = ()  # two channels that each behave as the other is named

    @property
    def has_one_clock(self) -> bool:
        """At most one channel is named as a clock."""
        return sum(role == "clk" for role, _ in self.named.values()) <= 1

    def open_to(self, drafts: list[Draft]) -> bool:
        """Whether to look for whole new buses, like the drafts, by their behaviour."""
        if self.simulated:
            return not (self.hints.any_named or self.called("scl", "mosi") or self.result.wirings)
        return not any(draft.given for draft in drafts)

    def note(self, text: str) -> None:
        self.result.notes.append(PinNote(text))

    def note_ambiguity(self, text: str, clock: int | None = None) -> None:
        if (note := PinNote(text, True, clock)) not in self.result.notes:
            self.result.notes.append(note)

    def spell(self, bits: Iterable[int]) -> str:
        return ", ".join(spell_channel(bit, self.channels) for bit in bits)

    def name_of(self, bit: int) -> str:
        return next(channel.name for channel in self.channels if channel.bit == bit)

    def group_of(self, bit: int | None) -> str | None:
        """What is left of a channel's name without its role, such as the 2 of LE2."""
        return self.named[bit][1] if bit in self.named else None

    def called(self, *roles: str, group: str | None = None) -> list[int]:
        """Free channels named for a role: those of the same group, if there are any."""
        bits = [b for b, (role, _) in self.named.items() if role in roles and b not in self.taken]
        return [bit for bit in bits if self.named[bit][1] == group] or bits

    def take(self, draft: Draft, bit: int, role: str | None = None) -> None:
        """Without `role`, the channel's name gives it."""
        draft.add(role or self.named[bit][0], bit)
        if role:
            draft.inferred.add(role)
            draft.spelt.discard(role)
        self.taken.add(bit)

    def free(self) -> list[int]:
        """Channels that change and have no role yet."""
        bits = (channel.bit for channel in self.channels)
        return [
            bit
            for bit in bits
            if self.survey.active >> bit & 1
            and bit not in self.taken
            and self.named.get(bit, ("",))[0] not in self.side_roles
        ]

    def strobes(self, draft: Draft, besides: int | None = None) -> dict[int, Strobe]:
        """Every channel that frames the draft's clock, whether it has been taken or not."""
        bursts, others = self.bursts(draft.pins["clk"]), {besides, *draft.pins.values()}
        others |= {*self.loose.values(), *(bit for _, bit in self.extra)}
        others |= {bit for bit, (role, _) in self.named.items() if role in self.side_roles}
        others |= {bit for w in self.result.wirings if w.kind == "i2c" for bit in w.pins.values()}
        bits = (bit for bit, _ in self.channels if self.survey.active >> bit & 1)
        found = {b: strobe for b in bits if b not in others and (strobe := self.strobe(b, bursts))}
        return {bit: strobe for bit, strobe in found.items() if not self.is_crosstalk(bit, found)}

    def with_filter(self, draft: Draft, wiring: Wiring) -> Wiring:
        """With the glitch filter that the user asked for, or else one for any ringing."""
        glitch = self.hints.glitch if draft.glitch is None else draft.glitch
        return replace(
            wiring, glitch=glitch, ringing=self.ringing(wiring) if glitch is None else ()
        )

    def add(self, draft: Draft, wiring: Wiring, group: str | None = None) -> None:
        """Adds a bus with its side pins, which are those of the `group` if it has any."""
        if not draft.given and any(self.same_bus(wiring, other) for other in self.result.wirings):
            return
        kind, pins = wiring.kind, dict(wiring.pins)
        roles = self.hints.side_roles[kind]
        for role in self.side_roles - set(roles):
            if role in pins:
                self.result.unmet = f"no chip on this bus has a pin for {role}: check --pin {role}"
        for role in roles:
            if role not in pins:
                pins |= self._side_pin(role, (group, draft.group), wiring)
        inferred = {AS_SHIFT.get(r, r) if kind == "shift" else r for r in draft.inferred}
        if self.crossed and set(self.crossed) <= set(pins.values()):
            wiring = replace(wiring, crossed=tuple(map(self.name_of, self.crossed)))
        wiring = replace(
            wiring,
            pins=pins,
            name=draft.name,
            pace=wiring.pause.bit_length(),
            inferred=wiring.inferred | inferred,
            extra=tuple(pin for pin in self.extra if pin[0] in roles),
        )
        self.result.wirings.append(self.with_filter(draft, wiring))

    def _side_pin(self, role: str, groups: Iterable[str | None], wiring: Wiring) -> dict[str, int]:
        if role in self.loose:
            return {role: self.loose[role]}
        called = min((self.called(role, group=group) for group in groups), key=len)
        if len(called) > 1:
            self.note_ambiguity(
                f"Which of {self.spell(called)} is {role.upper()} is ambiguous, so none is "
                f"used. Name one with --pin {role}=CHANNEL, or one a device in a board file.",
                wiring.clock,
            )
        if len(called) != 1 or self._darkens_as_a_copy(role, called[0], wiring):
            return {}
        return {role: called[0]}

    def _darkens_as_a_copy(self, role: str, bit: int, wiring: Wiring) -> bool:
        """A gate that is off but for the pulses of a bus line is more likely a stray probe."""
        if self.trace(bit).starts_high != BLANKING_LEVELS.get(role):
            return False
        bursts = self.bursts(wiring.clock)
        sources = [line for line in wiring.lines.values() if self.repeats(bit, line, bursts)]
        if sources:
            self.note_ambiguity(
                f"{self.spell([bit])} only repeats {self.spell(sources[:1])}, so it is taken for a "
                f"stray probe. If it is the chip's pin, the LEDs are dark: add "
                f"--pin {role}=CHANNEL.",
                wiring.clock,
            )
        return bool(sources)
