"""Which panes go where, for a terminal of any size. Their heights are in viewer.tcss."""

from collections.abc import Iterator

from textual import events
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.geometry import Size
from textual.widget import Widget
from textual.widgets import Tab, Tabs

from ledscope.tui.panes.base import Pane
from ledscope.tui.panes.findings import FindingsPane
from ledscope.tui.panes.history import HistoryPane
from ledscope.tui.panes.leds import LedsPane
from ledscope.tui.panes.lists import BusPane, EventsPane
from ledscope.tui.panes.registers import RegistersPane
from ledscope.tui.panes.timeline import TimelinePane
from ledscope.tui.panes.why import WhyPane
from ledscope.tui.state.session import Session

_PANES: dict[str, type[Pane]] = {
    "timeline": TimelinePane,
    "history": HistoryPane,
    "leds": LedsPane,
    "why": WhyPane,
    "registers": RegistersPane,
    "events": EventsPane,
    "bus": BusPane,
    "findings": FindingsPane,
}

# Each layout is a stack of bands, a band is columns side by side, and a column is a stack of
# places. Panes that share a place, as tabs, are joined by "|".
LAYOUTS: dict[str, list[str | tuple[str, str]]] = {
    "small": ["timeline", "history|leds|why|registers|events|bus|findings"],
    "narrow": ["timeline", "history|registers|events|bus", "leds", "why|findings"],
    "tall": ["timeline", "history|registers|events|bus", "leds", ("why", "findings")],
    "wide": [("timeline history events|bus", "leds why|registers findings")],
    "large": [("timeline history events|bus", "leds why registers findings")],
    "bare": ["timeline", "findings", "bus"],
    "small-bare": ["timeline", "bus|findings"],
}


def choose_layout(size: Size, has_chip: bool) -> str:
    """The larger the terminal, the fewer panes have to share a place as tabs."""
    if size.height < 34:
        return "small" if has_chip else "small-bare"
    if not has_chip:
        return "bare"
    if size.width >= 130:
        return "large" if size.height >= 40 else "wide"
    return "tall" if size.width >= 100 and size.height >= 40 else "narrow"


class Slot(Vertical):
    """Panes that take turns in one place. The tabs lie over the front pane's title row."""

    def __init__(self, session: Session, names: tuple[str, ...]) -> None:
        super().__init__()
        self._session, self._names = session, names
        self._panes = [_PANES[name](session, name, names) for name in names]
        tabs = (Tab(pane.label, id=f"tab-{pane.id}") for pane in self._panes)
        self._tabs = Tabs(*tabs, active=f"tab-{session.front(names)}")
        self._tabs.can_focus = False
        self._tabs.styles.width = sum(len(pane.label) + 2 for pane in self._panes)

    def compose(self) -> ComposeResult:
        self.follow_session()
        yield from self._panes
        yield self._tabs

    def follow_session(self) -> None:
        front = self._session.front(self._names)
        for pane in self._panes:
            pane.display = pane.id == front
        if self._tabs.is_mounted:
            self._tabs.active = f"tab-{front}"
        self._tabs.set_class(front == self._session.active, "active")

    def on_click(self, event: events.Click) -> None:
        if isinstance(event.widget, Tab) and event.widget.id:
            self._session.show(event.widget.id.removeprefix("tab-"))
            self._session.changed()


def compose_layout(layout: str, session: Session) -> Iterator[Widget]:
    def place(text: str) -> Widget:
        names = tuple(text.split("|"))
        return Slot(session, names) if len(names) > 1 else _PANES[text](session, text, names)

    for band in LAYOUTS[layout]:
        if isinstance(band, str):
            yield place(band)
        else:
            yield Horizontal(*(Vertical(*map(place, column.split())) for column in band))
