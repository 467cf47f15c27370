"""What is known so far in the search for a waveform's buses."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction

from ledscope.buses.names import find_channel, role_of, spell_channel
from ledscope.buses.pinout.hints import PinHints, PinNote, Pinout
from ledscope.buses.pinout.survey import Survey, Trace
from ledscope.buses.wiring import Wiring
from ledscope.capture.base import BusKind, Waveform

# SPI and shift registers are told apart last, so until then both use SPI's names.
AS_SPI = {"sin": "mosi", "sout": "miso", "latch": "cs"}
AS_SHIFT = {spi: shift for shift, spi in AS_SPI.items()}


@dataclass
class Draft:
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
        if AS_SPI.get(role, role) == "cs":
            self.selects.append(bit)
        else:
            self.pins[AS_SPI.get(role, role)] = bit

    @property
    def bits(self) -> list[int]:
        return [*self.pins.values(), *self.selects]


class Search:
    """The channels, which of them have a role already, and the buses found so far."""

    def __init__(self, waveform: Waveform, hints: PinHints, survey: Survey) -> None:
        self.waveform, self.hints, self.survey = waveform, hints, survey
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
        self.kinds = hints.kinds

    def open_to(self, drafts: list[Draft]) -> bool:
        """Whether to look for whole new buses, like the drafts, by their behaviour."""
        if self.simulated:
            return not (self.hints.any_named or self.called("scl", "mosi") or self.result.wirings)
        return not any(draft.given for draft in drafts)

    def note(self, text: str) -> None:
        self.result.notes.append(PinNote(text))

    def note_ambiguity(self, text: str) -> None:
        self.result.notes.append(PinNote(text, ambiguous=True))

    def spell(self, bits: Iterable[int]) -> str:
        return ", ".join(spell_channel(bit, self.channels) for bit in bits)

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

    def trace(self, bit: int, glitch: Fraction | None = None) -> Trace:
        glitch = glitch if self.hints.glitch is None else self.hints.glitch
        trace, clock = self.survey.trace(bit), self.waveform.clock
        return trace.filtered(clock.ticks(glitch)) if glitch and clock.timed else trace

    def add(
        self, draft: Draft, kind: BusKind, pins: dict[str, int], high: bool = False, pause: int = 0
    ) -> None:
        for role in self.side_roles - set(self.hints.side_roles[kind]):
            if role in pins:
                self.result.unmet = f"no chip on this bus has a pin for {role}: check --pin {role}"
        for role in self.hints.side_roles[kind]:
            called = self.called(role, group=draft.group)
            if role in self.loose:
                pins.setdefault(role, self.loose[role])
            elif len(called) == 1:
                pins.setdefault(role, called[0])
            elif called and role not in pins:
                self.note_ambiguity(
                    f"Which of {self.spell(called)} is {role.upper()} is ambiguous, so none is "
                    f"used. Name one with --pin {role}=CHANNEL, or one a device in a board file."
                )
        inferred = {AS_SHIFT.get(r, r) if kind == "shift" else r for r in draft.inferred}
        glitch = self.hints.glitch if draft.glitch is None else draft.glitch
        extra = tuple(pin for pin in self.extra if pin[0] in self.hints.side_roles[kind])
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
