"""The event filter, and assigning pins and chips."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import ClassVar

from rich.text import Text
from textual.binding import Binding, BindingType
from textual.widget import Widget
from textual.widgets import Label, Select

from ledscope.analysis.events import KINDS
from ledscope.board.board import DeviceSpec
from ledscope.board.values import parse_pin
from ledscope.buses.names import ROLES, find_channel, spell_channel
from ledscope.errors import LedscopeError
from ledscope.tui.dialogs import Form, entry, note, row
from ledscope.tui.state.feeds import Filter
from ledscope.tui.state.scene import Scene
from ledscope.tui.state.source import Source
from ledscope.units import printable, show_count


class Choice(Select[str]):
    """Up and down move between a form's rows, as they do from its other fields."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down", "app.focus_next"),
        Binding("up", "app.focus_previous"),
    ]

    def __init__(self, none: str, values: Sequence[str], value: str, id: str) -> None:
        options = [(Text(printable(each or none)), each) for each in ("", *values)]
        super().__init__(options, value=value, allow_blank=False, compact=True, id=id)

    @property
    def chosen(self) -> str:
        return str(self.value)


class FilterForm(Form):
    heading = "Filter the events"

    def __init__(self, scene: Scene, take: Callable[[Filter], None]) -> None:
        super().__init__()
        self._scene, self._take, now = scene, take, scene.events.filter
        labels = [timeline.label for timeline in scene.analysis.timelines]
        chip, selected = scene.device.description, scene.device.outputs[scene.selected.output]
        example = next(iter(chip.registers)).name
        self._device = Choice("any", labels, now.device, "device")
        self._register = entry(
            now.register, f"a name, field or address, like {example}", "register"
        )
        self._output = entry(now.output, f"like {selected}", "output")
        self._kind = Choice("any", KINDS, now.kind, "kind")

    def fields(self) -> Iterable[Widget]:
        yield row("Register", self._register)
        yield row("Output", self._output)
        yield row("Kind", self._kind)
        yield row("Device", self._device)

    def submit(self) -> None:
        register, output = self._register.value.strip(), self._output.value.strip()
        wanted = Filter(self._device.chosen, register, output, self._kind.chosen)
        wanted.apply(self._scene.analysis)  # raises, while the form is still there to say why
        self._take(wanted)


class _ChipRow:
    def __init__(
        self, number: int, names: Sequence[str], spec: DeviceSpec | None, bus: str | None = None
    ) -> None:
        self._name, self._bus = spec and spec.name, bus
        address = "" if spec is None or spec.address is None else f"0x{spec.address:02x}"
        chain = str(spec.chain) if spec and spec.chain and spec.chip.chainable else ""
        self.chip = Choice("none", names, spec.chip.name if spec else "", f"chip{number}")
        self.address = entry(address, "address", f"address{number}")
        self.chain = entry(chain, "chain length", f"chain{number}")
        riset = f"{spec.riset:g}" if spec and spec.riset else ""
        self.riset = entry(riset, "riset (ohms)", f"riset{number}")

    def option(self) -> str | None:
        """As `--device` takes it."""
        address, chain, riset = (e.value.strip() for e in (self.address, self.chain, self.riset))
        if not self.chip.chosen:
            return None
        parts = {"chain": chain, "riset": riset, "name": self._name, "bus": self._bus}
        tail = "".join(f",{key}={value}" for key, value in parts.items() if value)
        return self.chip.chosen + (f"@{address}" if address else "") + tail


class AssignForm(Form):
    """`--pin` and `--device`, without leaving."""

    heading = "Assign pins and chips"

    def __init__(
        self, scene: Scene, source: Source, take: Callable[[Source], None], problem: str = ""
    ) -> None:
        """With a `problem`, `source` is what was tried, and is shown again to be mended."""
        super().__init__(problem)
        self._scene, self._source, self._take = scene, source, take
        analysis = scene.analysis
        board = source.board()
        roles = list(dict.fromkeys((*ROLES, *board.chips.all_side_roles)))
        pins = (parse_pin(text, board.chips) for text in source.pins)
        given = {find_channel(channel, analysis.channels): role for role, channel in pins}
        self._roles = {
            bit: Choice(self._automatic(bit), roles, given.get(bit, ""), f"pin{bit}")
            for bit, _ in analysis.channels
        }
        chips = [(spec, spec.bus) for spec in board.devices]
        if not problem:
            kinds = [bus.kind for bus in analysis.buses]
            chips = [
                (t.spec, t.bus.name if kinds.count(t.bus.kind) > 1 else None)
                for t in analysis.timelines
            ]
        names = board.chips.names
        self._chips = [_ChipRow(number, names, *each) for number, each in enumerate(chips)]
        self._chips.append(_ChipRow(len(chips), names, None))

    def _automatic(self, bit: int) -> str:
        roles = ", ".join(self._scene.analysis.roles(bit))
        return f"automatic ({roles})" if roles else "automatic"

    def fields(self) -> Iterable[Widget]:
        analysis = self._scene.analysis
        if analysis.channels:
            yield Label("Pins", classes="heading")
        for bit, name in analysis.channels:
            edges = show_count(self._scene.tracks[bit].count, "edge")
            yield row(name, self._roles[bit], Label(edges, classes="edges"))
        yield Label("Chips", classes="heading later" if analysis.channels else "heading")
        for number, each in enumerate(self._chips, 1):
            name = "Another" if 1 < number == len(self._chips) else f"Chip {number}"
            yield row(name, each.chip, each.address, each.chain, each.riset)
        addresses = [f"0x{s.address:02x}" for s in analysis.unidentified if s.address is not None]
        if addresses:
            yield note(f"Other addresses on the bus: {', '.join(addresses[:16])}")

    def submit(self) -> None:
        channels = self._scene.analysis.channels
        chosen = {bit: choice.chosen for bit, choice in self._roles.items() if choice.chosen}
        pins = tuple(f"{role}={spell_channel(bit, channels)}" for bit, role in chosen.items())
        spare = self._chips[-1]
        if not spare.chip.chosen and any(
            e.value for e in (spare.address, spare.chain, spare.riset)
        ):
            raise LedscopeError("choose which chip that is, in the first box of its row")
        devices = tuple(filter(None, (each.option() for each in self._chips)))
        source = replace(self._source, pins=pins, devices=devices)
        source.board()  # raises, while the form is still there to say why
        self._take(source)
