"""Regenerates docs/images/tui.svg from the running TUI: python docs/make_screenshot.py

Textual's own export fetches a font and leaves gaps between blocks. This one draws blocks and
lines as shapes and pins each letter to its cell, so that any monospace font will do.
"""

import asyncio
import os
from collections import defaultdict
from html import escape
from pathlib import Path

from rich.cells import cell_len
from rich.style import Style

from ledscope.cli.options import Setup
from ledscope.files import replacing
from ledscope.tui.app import Viewer

ROOT = Path(__file__).parent.parent
SAMPLE, SIZE = "is32fl3236a-faulty.sr", (160, 48)
SETUP = Setup(devices=("is32fl3236a@0x3c,riset=3.3k",))
KEYS = ["r", "8", "enter", "3", "down", "down", "down", "down"]
WIDE, HIGH = 8, 16  # a cell

_ARMS = {"l": (0, 8, 5, 1), "r": (4, 8, 4, 1), "u": (4, 0, 1, 9), "d": (4, 8, 1, 8)}
_LINES = {"─": "lr", "│": "ud", "┌": "rd", "┐": "ld", "└": "ru", "┘": "lu", "┬": "lrd", "┴": "lru"}
# Rectangles inside a cell: x, y, width and height.
SHAPES = {
    **{glyph: [_ARMS[arm] for arm in arms] for glyph, arms in _LINES.items()},
    **{glyph: [(0, HIGH - 2 * n, WIDE, 2 * n)] for n, glyph in enumerate("▁▂▃▄▅▆▇█", 1)},
    "▀": [(0, 0, 8, 8)],
    "▔": [(0, 0, 8, 2)],
    "▌": [(0, 0, 4, 16)],
    "▏": [(0, 0, 1, 16)],
    "▘": [(0, 0, 4, 8)],
    "▖": [(0, 8, 4, 8)],
    "■": [(1, 4, 6, 8)],
    "┃": [(3, 0, 3, 16)],
    "╷": [_ARMS["d"]],
    "╵": [_ARMS["u"]],
}


def _colours(style, ink, ground):
    def named(colour, default):
        return default if colour is None or colour.is_default else colour.get_truecolor().hex

    style = style or Style()
    pair = named(style.color, "#8d97a5" if style.dim else ink), named(style.bgcolor, ground)
    return pair[::-1] if style.reverse else pair


def to_svg(rows, ink="#d7dce2", ground="#14171c"):
    """`rows` holds Rich segments for each row of the screen."""
    grounds, shapes, texts, width = defaultdict(list), defaultdict(list), [], 0
    for number, row in enumerate(rows):
        x, y = 0, number * HIGH
        for text, style, _ in row:
            front, back = _colours(style, ink, ground)
            size = cell_len(text) * WIDE
            if back != ground:
                grounds[back].append(f"M{x} {y}h{size}v{HIGH}h-{size}z")
            letters = {}
            for glyph in text:
                for left, top, wide, high in SHAPES.get(glyph, ()):
                    shapes[front].append(f"M{x + left} {y + top}h{wide}v{high}h-{wide}z")
                if glyph not in SHAPES and glyph != " ":
                    letters[x] = glyph
                x += cell_len(glyph) * WIDE
            weight = ' font-weight="bold"' if style and style.bold else ""
            texts += (
                f'<text x="{left}" y="{y + 12}" fill="{front}"{weight}>{escape(glyph)}</text>'
                for left, glyph in letters.items()
            )
        width = max(width, x)
    width, height = width + 2 * WIDE, len(rows) * HIGH + 2 * WIDE
    paths = (
        f'<path fill="{colour}" d="{"".join(parts)}"/>'
        for layer in (grounds, shapes)
        for colour, parts in layer.items()
    )
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="-8 -8 {width} {height}" '
            f'width="{width}" height="{height}" font-size="13" '
            'font-family="DejaVu Sans Mono,Menlo,Consolas,monospace">',
            f'<rect x="-8" y="-8" width="{width}" height="{height}" rx="6" fill="{ground}"/>',
            '<g shape-rendering="crispEdges">',
            *paths,
            "</g>",
            *texts,
            "</svg>\n",
        ]
    )


async def photograph():
    viewer = Viewer(str(ROOT / "samples" / SAMPLE), SETUP)
    async with viewer.run_test(size=SIZE) as pilot:
        while viewer.workspace is None:
            if viewer.return_value:
                raise viewer.return_value
            await pilot.pause(0.02)
        await pilot.press(*KEYS)
        await pilot.pause()
        return to_svg(viewer.screen._compositor.render_strips())


if __name__ == "__main__":
    os.environ.pop("NO_COLOR", None)
    os.environ["COLORTERM"] = "truecolor"
    with replacing(ROOT / "docs" / "images" / "tui.svg") as file:
        file.write(asyncio.run(photograph()).encode())
