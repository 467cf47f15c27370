"""Colours for each theme and each kind of terminal, and what an LED looks like in them."""

from bisect import bisect_left
from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

from rich.color import Color
from rich.style import Style
from textual.theme import BUILTIN_THEMES, Theme

from ledscope.report.page import Colour
from ledscope.tui.canvas import Ink

Rgb = tuple[int, int, int]
TRUE_COLOUR = 1 << 24

# Each name in the dark theme and in the light one, then the same among the 16 standard colours.
_COLOURS = {
    "text": ("#d7dce2", "#1f2328", 15, 0),
    "ground": ("#14171c", "#ffffff", 0, 15),
    "bar": ("#232830", "#e8ebef", 0, 7),
    "box": ("#2c3440", "#dde3ea", 8, 7),
    "other box": ("#3a4554", "#c5ced9", 4, 14),
    "muted": ("#8d97a5", "#5b6570", 7, 8),
    "faint": ("#454e5b", "#b4bcc6", 8, 7),
    "accent": ("#ffb84d", "#a85400", 11, 4),
    "selected": ("#2d4a70", "#c3dcfa", 4, 14),
    "current": ("#262e3a", "#e9eef5", 0, 15),
    "changed": ("#4a3c14", "#fff0b3", 4, 11),
    "cursor": ("#6b4d1a", "#ffd999", 8, 11),
    "marker": ("#1d5560", "#b5ebf2", 6, 14),
    "red": ("#ff7b72", "#c4202b", 9, 1),
    "yellow": ("#e8c15a", "#8a6100", 11, 3),
    "green": ("#6fd08c", "#17753a", 10, 2),
    "blue": ("#79b8ff", "#0b5cc4", 12, 4),
    "cyan": ("#62d0dd", "#0a7080", 14, 6),
    "magenta": ("#d2a8ff", "#7d3fd1", 13, 5),
}
_REVERSED = {"selected", "accent"}
SEVERITY_MARKS = {"error": "●", "warning": "▲", "info": "○"}

# What an LED looks like. A glow is a brightness as the eye takes it, from 0 for dark to 255.

UNLIT: Rgb = (6, 7, 10)  # in both themes, so that brighter always means more light
SHADES = "·░▒▓█"
_SHADE_LIMITS = (0, 110, 175, 230)  # the brightest glow that each shade but the last stands for
# The faintest light must still differ from none. Few steps keep redraws small.
_LIFTED = [40 + (glow | 7) * 215 // 255 if glow else 0 for glow in range(256)]
AMBER: list[Rgb] = [
    (lit, lit * (110 + lit * 90 // 255) // 255, lit**3 * 80 // 255**3) if lit else UNLIT
    for lit in _LIFTED
]
_GLOW_OF_AMBER = {colour: glow for glow, colour in enumerate(AMBER)}
# Of 256 colours, the nearest to a dim amber is black or red. These rise steadily instead.
_AMBER_OF_256 = (236, 238, 58, 94, 136, 178, 220, 227)


def mixed(red: int, green: int, blue: int) -> Rgb:
    return (_LIFTED[red], _LIFTED[green], _LIFTED[blue]) if red or green or blue else UNLIT


def shade(glow: int) -> str:
    """A glow where there are too few colours to show it."""
    return SHADES[bisect_left(_SHADE_LIMITS, glow)]


def _standard(number: int) -> Rgb:
    """The value that Rich sends to a 16-colour terminal as this colour."""
    if number == 3:
        return 170, 85, 0
    red, green, blue = (170 * (number >> bit & 1) + 85 * (number >> 3) for bit in range(3))
    return red, green, blue


@cache
def _extended(number: int) -> Rgb:
    return Color.from_ansi(number).get_truecolor()


class Palette(NamedTuple):
    """A theme, for a terminal with some number of colours: 0, 16, 256 or TRUE_COLOUR."""

    colours: int
    light: bool = False

    @property
    def name(self) -> str:
        return f"ledscope-{'light' if self.light else 'dark'}-{self.colours}"

    def _named(self, name: str) -> Rgb:
        dark, light, standard_dark, standard_light = _COLOURS[name]
        if self.colours == 16:
            return _standard(standard_light if self.light else standard_dark)
        exact = Color.parse(light if self.light else dark).get_truecolor()
        if self.colours == TRUE_COLOUR:
            return exact
        near = map(_extended, range(16, 256))
        return min(
            near, key=lambda each: sum((a - b) ** 2 for a, b in zip(each, exact, strict=True))
        )

    def _led(self, colour: Rgb) -> Rgb:
        """With 16 colours this gives only the hue, and `shade` must give the brightness."""
        glow = _GLOW_OF_AMBER.get(colour)
        if self.colours == TRUE_COLOUR or colour == UNLIT:
            return colour
        if self.colours == 16:
            hue = sum((2 * part > max(colour)) << bit for bit, part in enumerate(colour))
            return _standard(11 if glow else 8 + hue)
        if glow:
            return _extended(_AMBER_OF_256[glow * len(_AMBER_OF_256) // 256])
        red, green, blue = (max(part, 95) if part else 0 for part in colour)  # 95 is the dimmest
        return red, green, blue

    @lru_cache(maxsize=1 << 12)  # noqa: B019 (there are only a few palettes)
    def colour(self, which: Colour) -> Color:
        return Color.from_rgb(*(self._named(which) if isinstance(which, str) else self._led(which)))

    def theme(self) -> Theme:
        """For Textual's own widgets."""
        if not self.colours:
            plain = BUILTIN_THEMES["ansi-dark"]
            styles = {f"{part}-text-style": "reverse" for part in ("input-cursor", "button-focus")}
            # Textual's lists do not draw a row in reverse.
            styles |= {f"block-cursor{x}-text-style": "bold underline" for x in ("", "-blurred")}
            return replace(plain, name=self.name, variables=plain.variables | styles)
        roles = ("blue", "accent", "red", "text", "ground", "bar", "box", "faint")
        blue, accent, red, text, ground, bar, box, faint = (self.colour(r).name for r in roles)
        return Theme(
            self.name,
            primary=blue,
            accent=accent,
            error=red,
            foreground=text,
            background=ground,
            surface=box if bar == ground else bar,
            panel=box,
            dark=not self.light,
            variables={"scrollbar": faint, "scrollbar-background": ground},
        )


_ALL = [Palette(colours, light) for colours in (0, 16, 256, TRUE_COLOUR) for light in (False, True)]
PALETTES = {palette.name: palette for palette in _ALL}


@lru_cache(maxsize=1 << 15)
def style_of(ink: Ink, theme: str) -> Style:
    palette = PALETTES[theme]
    if not palette.colours:
        return Style(
            bold=ink.bold or ink.ground == "changed" or None,
            dim=(ink.colour in ("muted", "faint") and ink.ground not in _REVERSED) or None,
            reverse=ink.ground in _REVERSED or None,
            underline=ink.ground in ("current", "box", "other box") or None,
        )
    colour, ground = palette.colour(ink.colour or "text"), palette.colour(ink.ground or "ground")
    return Style(color=colour, bgcolor=ground, bold=ink.bold or None)
