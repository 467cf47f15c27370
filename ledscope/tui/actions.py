"""Every action, once. The keys, the footer, the help and the command palette are made from it."""

import re
from collections.abc import Callable, Iterator
from itertools import groupby, zip_longest
from typing import NamedTuple

from ledscope.report.page import Line, Span, bold, text_of
from ledscope.tui.state import steps
from ledscope.tui.state.session import PANES, Session

# A function of the session and the direction (the `way`, -1 or 1), or else the text of a Textual
# action on the workspace, in which `{way}` is filled in.
Run = Callable[[Session, int], object] | str


class Action(NamedTuple):
    """One thing to do, or a pair: `run` gets -1 for the first of its keys and 1 for the second."""

    name: str
    section: str
    shown: str  # its keys, for people
    keys: tuple[str, ...]  # for Textual
    words: str  # `{a|b}` differs between the two ways
    run: Run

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


def _section(section: str, *rows: tuple[str, str, str, str, Run]) -> dict[str, Action]:
    return {
        name: Action(name, section, shown, tuple(keys.split()), words, run)
        for name, shown, keys, words, run in rows
    }


# fmt: off
ACTIONS = {
    **_section(
        "Time",
        ("move", "← →", "left right", "Cursor {left|right}", lambda s, n: s.scene.view.nudge(n)),
        ("stride", "Shift ← →", "shift+left,ctrl+left shift+right,ctrl+right",
            "Far {left|right}", lambda s, n: s.scene.view.nudge(10 * n)),
        ("ends", "Home End", "home end", "To the {start|end}",
            lambda s, n: s.scene.view.go(s.scene.view.end if n > 0 else s.scene.view.first)),
        ("go", "g", "g", "Go to a time", "ask_time"),
        ("play", "Space", "space", "Play or pause", lambda s, _: s.scene.playback.toggle()),
        ("stop", "s", "s", "Stop the live input", "app.stop_input"),
        ("speed", "< >", "less_than_sign greater_than_sign", "Play {slower|faster}",
            lambda s, n: s.scene.playback.change_speed(n)),
        ("zoom", "- +", "minus,underscore plus,equals_sign", "Zoom {out|in}",
            lambda s, n: s.scene.view.zoom(0.5**n)),
        ("fit", "z", "z", "Zoom to event or marker",
            lambda s, _: steps.zoom_to_fit(s.scene, s.feed)),
        ("whole", "0", "0", "Zoom right out",
            lambda s, _: s.scene.view.frame(s.scene.view.first, s.scene.view.whole)),
        ("marker", "m", "m", "Set or lift the marker", lambda s, _: s.scene.view.toggle_marker()),
    ),
    **_section(
        "Step",
        ("event", "E e", "E,comma e,full_stop", "{Previous|Next} event", lambda s, n: s.step(n)),
        ("update", "U u", "U u", "{Previous|Next} update",
            lambda s, n: steps.to_update(s.scene, n)),
        ("finding", "F f", "F f", "{Previous|Next} finding", "finding({way})"),
        ("change", "C c", "C c", "{Previous|Next} change",
            lambda s, n: steps.to_change(s.scene, n)),
        ("edge", "X x", "X x", "{Previous|Next} edge", lambda s, n: steps.to_edge(s.scene, n)),
    ),
    **_section(
        "Events",
        ("search", "/", "slash", "Search", "ask_search"),
        ("match", "N n", "N n", "{Previous|Next} match", "match({way})"),
        ("filter", "l", "l", "Filter the events", "ask_filter"),
        ("fold", "o", "o", "Fold or unfold repeats", lambda s, _: s.toggle_folds()),
    ),
    **_section(
        "Select",
        ("select", "↑ ↓", "up,k down,j", "{Previous|Next} row or LED", "move({way})"),
        ("page", "PgUp PgDn", "pageup pagedown", "A page {up|down}", "page({way})"),
        ("open", "Enter", "enter", "Open, jump or explain", "enter"),
        ("chip", "[ ]", "left_square_bracket right_square_bracket", "{Previous|Next} chip",
            lambda s, n: s.scene.selected.choose(s.scene.selected.chip + n)),
        ("clear", "Esc", "escape", "Stop, or clear", lambda s, _: s.clear()),
    ),
    **_section(
        "View",
        ("pane", "Tab", "shift+tab tab", "{Previous|Next} pane", lambda s, n: s.cycle(n)),
        ("maximise", "w", "w", "Maximise the pane", lambda s, _: s.toggle_maximised()),
        ("rgb", "r", "r", "RGB groups on or off", lambda s, _: s.toggle_rgb()),
        ("squeeze", "h", "h", "History: fit or scroll", lambda s, _: s.toggle_squeezed()),
        ("theme", "t", "t", "Dark or light theme", "app.switch_theme"),
        ("assign", "a", "a", "Assign pins and chips", "app.assign"),
        ("info", "i", "i", "About the capture", "info"),
        ("commands", "Ctrl+P", "ctrl+p", "Command palette", "app.command_palette"),
        ("help", "?", "question_mark,f1", "Help", "help"),
        ("quit", "q", "q", "Quit", "app.quit"),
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
