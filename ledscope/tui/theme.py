"""Colours: the dark and light themes, none at all, and what an LED looks like."""

from dataclasses import replace
from functools import lru_cache

from rich.color import Color
from rich.style import Style
from textual.theme import BUILTIN_THEMES, Theme

from ledscope.report.page import Colour
from ledscope.tui.canvas import Ink

Rgb = tuple[int, int, int]
DARK, LIGHT, MONO = "ledscope-dark", "ledscope-light", "ledscope-mono"

# Each name in the dark theme and in the light one.
_COLOURS = {
    "text": ("#d7dce2", "#1f2328"),
    "ground": ("#14171c", "#ffffff"),
    "bar": ("#232830", "#e8ebef"),
    "box": ("#2c3440", "#dde3ea"),
    "other box": ("#3a4554", "#c5ced9"),
    "muted": ("#8d97a5", "#5b6570"),
    "faint": ("#454e5b", "#b4bcc6"),
    "accent": ("#ffb84d", "#a85400"),
    "selected": ("#2d4a70", "#c3dcfa"),
    "current": ("#262e3a", "#e9eef5"),
    "changed": ("#4a3c14", "#fff0b3"),
    "cursor": ("#6b4d1a", "#ffd999"),
    "marker": ("#1d5560", "#b5ebf2"),
    "red": ("#ff7b72", "#c4202b"),
    "yellow": ("#e8c15a", "#8a6100"),
    "green": ("#6fd08c", "#17753a"),
    "blue": ("#79b8ff", "#0b5cc4"),
    "cyan": ("#62d0dd", "#0a7080"),
    "magenta": ("#d2a8ff", "#7d3fd1"),
}
_REVERSED = {"selected", "accent"}
SEVERITY_MARKS = {"error": "●", "warning": "▲", "info": "○"}

# The history is dark in both themes, so that brighter always means more light.
UNLIT: Rgb = (6, 7, 10)
SHADES = "·░▒▓█"


def _theme(name: str) -> Theme:
    colours = {key: pair[name == LIGHT] for key, pair in _COLOURS.items()}
    return Theme(
        name,
        primary=colours["blue"],
        accent=colours["accent"],
        error=colours["red"],
        foreground=colours["text"],
        background=colours["ground"],
        surface=colours["bar"],
        panel=colours["box"],
        dark=name == DARK,
    )


def _mono() -> Theme:
    """The terminal's own colours, with the focus shown by type alone."""
    plain = BUILTIN_THEMES["ansi-dark"]
    styles = {f"{part}-text-style": "reverse" for part in ("input-cursor", "button-focus")}
    # Textual's lists do not draw a row in reverse.
    styles |= {f"block-cursor{part}-text-style": "bold underline" for part in ("", "-blurred")}
    return replace(plain, name=MONO, variables=plain.variables | styles)


THEMES = (_theme(DARK), _theme(LIGHT), _mono())


@lru_cache(maxsize=1 << 15)
def style_of(ink: Ink, theme: str) -> Style:
    if theme == MONO:
        return Style(
            bold=ink.bold or ink.ground == "changed" or None,
            dim=(ink.colour in ("muted", "faint") and ink.ground not in _REVERSED) or None,
            reverse=ink.ground in _REVERSED or None,
            underline=ink.ground in ("current", "box", "other box") or None,
        )

    def colour(which: Colour) -> Color:
        if isinstance(which, str):
            return Color.parse(_COLOURS[which][theme == LIGHT])
        return Color.from_rgb(*which)

    return Style(
        color=colour(ink.colour or "text"),
        bgcolor=colour(ink.ground or "ground"),
        bold=ink.bold or None,
    )


def _lifted(glow: int) -> int:
    """The faintest light must still differ from none. Few steps keep redraws small."""
    return 40 + (glow | 7) * 215 // 255 if glow else 0


# A glow is a brightness as the eye takes it, from 0 for dark to 255.
_LIFTED = [_lifted(glow) for glow in range(256)]
AMBER: list[Rgb] = [
    (lit, lit * (110 + lit * 90 // 255) // 255, lit**3 * 80 // 255**3) if lit else UNLIT
    for lit in _LIFTED
]


def mixed(red: int, green: int, blue: int) -> Rgb:
    return (_LIFTED[red], _LIFTED[green], _LIFTED[blue]) if red or green or blue else UNLIT


def shade(glow: int) -> str:
    """A glow without colour."""
    return SHADES[(glow > 0) + (glow > 110) + (glow > 175) + (glow > 230)]
