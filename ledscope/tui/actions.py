"""Every action, once. The keys, the footer, the help and the command palette are made from it."""

import re
from collections.abc import Callable, Iterator
from itertools import groupby, zip_longest
from typing import TYPE_CHECKING, NamedTuple

from ledscope.report.page import Line, Span, bold, text_of

if TYPE_CHECKING:
    from ledscope.tui.workspace import Workspace

PANES = ("timeline", "history", "leds", "why", "registers", "events", "bus", "findings")


class Action(NamedTuple):
    """One thing to do, or a pair: `run` gets -1 for the first of its keys and 1 for the second."""

    name: str
    section: str
    shown: str  # its keys, for people
    keys: tuple[str, ...]  # for Textual
    words: str  # `{a|b}` differs between the two ways
    run: Callable[["Workspace", int], object]

    @property
    def ways(self) -> Iterator[tuple[int, str, str]]:
        """Each way, with its keys and its words."""
        head, _, rest = self.words.partition("{")
        both, _, tail = rest.partition("}")
        ways = (-1, 1)[-len(self.keys) :]
        for way, keys, word in zip(ways, self.keys, both.split("|"), strict=True):
            yield way, keys, head + word + tail

    @property
    def summary(self) -> str:
        return re.sub(r"{(\w+)\|(\w+)}", lambda both: f"{both[1]}, {both[2].lower()}", self.words)


def _section(
    section: str, *rows: tuple[str, str, str, str, Callable[["Workspace", int], object]]
) -> dict[str, Action]:
    return {
        name: Action(name, section, shown, tuple(keys.split()), words, run)
        for name, shown, keys, words, run in rows
    }


def _end(w: "Workspace", way: int) -> None:
    w.scene.go(w.scene.end if way > 0 else w.scene.first)


# fmt: off
ACTIONS = {
    **_section(
        "Time",
        ("move", "← →", "left right", "Cursor {left|right}", lambda w, n: w.nudge(n)),
        ("stride", "Shift ← →", "shift+left,ctrl+left shift+right,ctrl+right",
            "Far {left|right}", lambda w, n: w.nudge(10 * n)),
        ("ends", "Home End", "home end", "To the {start|end}", _end),
        ("go", "g", "g", "Go to a time", lambda w, _: w.ask_time()),
        ("play", "Space", "space", "Play or pause", lambda w, _: w.scene.toggle_play()),
        ("speed", "< >", "less_than_sign greater_than_sign", "Play {slower|faster}",
            lambda w, n: w.scene.change_speed(n)),
        ("zoom", "- +", "minus,underscore plus,equals_sign", "Zoom {out|in}",
            lambda w, n: w.scene.zoom(0.5**n)),
        ("fit", "z", "z", "Zoom to event or marker", lambda w, _: w.scene.fit(w.feed)),
        ("whole", "0", "0", "Zoom right out",
            lambda w, _: w.scene.frame(w.scene.first, w.scene.whole)),
        ("marker", "m", "m", "Set or lift the marker", lambda w, _: w.scene.toggle_marker()),
    ),
    **_section(
        "Step",
        ("event", "E e", "E,comma e,full_stop", "{Previous|Next} event",
            lambda w, n: w.scene.step(w.feed, n)),
        ("update", "U u", "U u", "{Previous|Next} update", lambda w, n: w.scene.step_update(n)),
        ("finding", "F f", "F f", "{Previous|Next} finding", lambda w, n: w.step_finding(n)),
        ("change", "C c", "C c", "{Previous|Next} change",
            lambda w, n: w.scene.step_change(n)),
        ("edge", "X x", "X x", "{Previous|Next} edge", lambda w, n: w.scene.step_edge(n)),
    ),
    **_section(
        "Events",
        ("search", "/", "slash", "Search", lambda w, _: w.ask_search()),
        ("match", "N n", "N n", "{Previous|Next} match", lambda w, n: w.search(n)),
        ("filter", "l", "l", "Filter the events", lambda w, _: w.ask_filter()),
        ("fold", "o", "o", "Fold or unfold repeats", lambda w, _: w.toggle_folds()),
    ),
    **_section(
        "Select",
        ("select", "↑ ↓", "up,k down,j", "{Previous|Next} row or LED",
            lambda w, n: w.active.move(n)),
        ("page", "PgUp PgDn", "pageup pagedown", "A page {up|down}",
            lambda w, n: w.active.move(n * max(2, w.active.page - 1))),
        ("open", "Enter", "enter", "Open, jump or explain", lambda w, _: w.active.enter()),
        ("chip", "[ ]", "left_square_bracket right_square_bracket", "{Previous|Next} chip",
            lambda w, n: w.scene.select(w.scene.chip + n)),
        ("clear", "Esc", "escape", "Stop, or clear", lambda w, _: w.clear()),
    ),
    **_section(
        "View",
        ("pane", "Tab", "shift+tab tab", "{Previous|Next} pane", lambda w, n: w.cycle(n)),
        ("maximise", "w", "w", "Maximise the pane", lambda w, _: w.toggle_maximised()),
        ("rgb", "r", "r", "RGB groups on or off", lambda w, _: w.toggle_rgb()),
        ("squeeze", "h", "h", "History: fit or scroll", lambda w, _: w.toggle_squeezed()),
        ("theme", "t", "t", "Dark or light theme", lambda w, _: w.viewer.toggle_theme()),
        ("assign", "a", "a", "Assign pins and chips", lambda w, _: w.viewer.ask_assignment()),
        ("info", "i", "i", "About the capture", lambda w, _: w.open_info()),
        ("commands", "Ctrl+P", "ctrl+p", "Command palette",
            lambda w, _: w.viewer.action_command_palette()),
        ("help", "?", "question_mark,f1", "Help", lambda w, _: w.open_help()),
        ("quit", "q", "q", "Quit", lambda w, _: w.viewer.exit()),
    ),
}
# fmt: on

_MOUSE = (
    ("Drag", "Scrub, on the time axis"),
    ("Right drag", "Move the marker"),
    ("Wheel", "Zoom, or scroll"),
    ("Ctrl+wheel", "Pan"),
    ("Click", "Select; twice opens"),
)
_SIGNS = (
    ("*", "A new value is staged"),
    ("?", "Assumed, not seen"),
    ("O S", "Reported open, shorted"),
    ("~", "Blinking"),
    ("»", "Just changed"),
)
_KEYS, _COLUMN = 11, 41


def help_lines(width: int) -> Iterator[Line]:
    """In two columns where they fit."""
    sections = {
        section: [(action.shown, action.summary) for action in actions]
        for section, actions in groupby(ACTIONS.values(), key=lambda action: action.section)
    }
    sections["View"].insert(0, (f"1-{len(PANES)}", "Go to a pane"))
    sections |= {"Mouse": list(_MOUSE), "Marks": list(_SIGNS)}

    def column(*names: str) -> list[Line]:
        lines: list[Line] = []
        for name in names:
            lines += [[], [bold(name)]]
            lines += ([Span(f"{k:{_KEYS}}", "accent"), words] for k, words in sections[name])
        return lines[1:]

    names = list(sections)
    if width < 2 * _COLUMN - 8:
        yield from column(*names)
        return
    stop = max(_COLUMN - 4, min(width // 2, width - _COLUMN + 2))
    for left, right in zip_longest(column(*names[:3], names[-1]), column(*names[3:-1])):
        used = sum(len(text_of(piece)) for piece in left or [])
        yield [*(left or []), " " * (stop - used), *(right or [])]
