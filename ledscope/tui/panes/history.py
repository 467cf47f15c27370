"""Outputs against time, as a heat map."""

from bisect import bisect_left
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from textual import events

from ledscope.report.page import Line, dim
from ledscope.tui.canvas import BOLD, MUTED, Canvas, Ink
from ledscope.tui.panes.base import Drag
from ledscope.tui.panes.timed import GUTTER, TimedPane
from ledscope.tui.state.axis import Axis
from ledscope.tui.state.glow import Glows
from ledscope.tui.state.scene import lamp_name, short_label
from ledscope.tui.theme import AMBER, UNLIT, Rgb, mixed, shade


class Lamp(NamedTuple):
    chip: int
    outputs: tuple[int, ...]  # one, or red, green and blue


Band = tuple[Lamp, ...]  # the lamps that share one line of the map
_POINTERS = {"cursor": (255, 255, 255), "marker": (98, 208, 221)}


def _draw_pointer(canvas: Canvas, x: int, y: int, colour: Rgb) -> None:
    """Over the brighter of the cell's two halves."""
    if x < canvas.width:
        upper, lower, _ = canvas.inks[y][x]
        if canvas.cells[y][x] == "▀" and isinstance(upper, tuple) and isinstance(lower, tuple):
            lower = max(upper, lower)
        canvas.put(x, y, "│", Ink(colour, lower))


class HistoryPane(TimedPane):
    title = "History"

    def forget(self) -> None:
        self._rows: list[tuple[Band, ...]] = []
        self._first_row = 0
        self._lamps = lru_cache(maxsize=2)(self._list_lamps)
        self._layouts = lru_cache(maxsize=4)(self._make_layout)
        self._glows = lru_cache(maxsize=len(self.scene.devices))(self._trace)
        self._picture = lru_cache(maxsize=256)(self._paint)

    def _list_lamps(self, rgb: bool) -> list[Lamp]:
        scene = self.scene
        return [Lamp(n, lamp) for n, each in enumerate(scene.devices) for lamp in scene.lamps(each)]

    @property
    def _bands_a_row(self) -> int:
        """A half block shows two bands in a row, but only where colour can show brightness."""
        return 1 if self.shaded else 2

    def wants(self, width: int, limit: int) -> int:
        return 1 + len(self._lay_out(max(1, limit - 1)))

    def caption(self) -> Line:
        rows = self._lay_out(self._room)
        if self.tabbed and self.size.width < 100:
            return []
        if (share := len(rows[0][0])) > 1:
            return [dim(f"{share} LEDs to a line (h: one each)")]
        return [dim("h: fit all")] if len(rows) > self._room else []

    @property
    def _room(self) -> int:
        above = 2 if self.session.maximised else 1  # the title, and then a ruler too
        return max(1, self.size.height - above)

    def _lay_out(self, room: int) -> list[tuple[Band, ...]]:
        scene = self.scene
        return self._layouts(scene.rgb, scene.squeezed, room, self._bands_a_row)

    def _make_layout(
        self, rgb: bool, squeezed: bool, room: int, most: int
    ) -> list[tuple[Band, ...]]:
        lamps, share = self._lamps(rgb), 1
        if squeezed:
            # A band holds whole chips, or an even part of one.
            least = -(-len(lamps) // (room * most))
            each = len(self.scene.lamps(self.scene.devices[0]))
            share = next(n for n in range(least, least + each + 1) if not each % n or not n % each)
        bands = [tuple(lamps[n : n + share]) for n in range(0, len(lamps), share)]
        size = 1 if len(bands) <= room else most
        return [tuple(bands[n : n + size]) for n in range(0, len(bands), size)]

    def _trace(self, chip: int, axis: Axis) -> Glows:
        return self.scene.traces[chip].columns(axis.bounds())

    def _band(self, band: Band, axis: Axis) -> Glows:
        """One row of glows, or three for red, green and blue."""
        size = max(len(lamp.outputs) for lamp in band)
        rows: dict[int, list[tuple[int, ...]]] = {}
        for chip, outputs in band:
            rows.setdefault(chip, []).append(outputs * (size // len(outputs)))
        glows = np.concatenate([self._glows(n, axis)[np.array(each)] for n, each in rows.items()])
        mean: Glows = np.ceil(glows.mean(axis=0)).astype(np.uint8)
        return mean

    def _colours(self, band: Band, axis: Axis) -> list[Rgb]:
        glows = self._band(band, axis).tolist()
        return list(map(mixed, *glows)) if len(glows) == 3 else [AMBER[glow] for glow in glows[0]]

    def _paint(
        self, row: tuple[Band, ...], axis: Axis, shaded: bool
    ) -> tuple[list[str], list[Ink]]:
        if shaded:
            glows = self._band(row[0], axis).max(axis=0).tolist()
            cells = [shade(glow) if glow else " " for glow in glows]
            return cells, [Ink(colour, UNLIT) for colour in self._colours(row[0], axis)]
        pairs = list(zip(*(self._colours(band, axis) for band in (row[0], row[-1])), strict=True))
        cells = [" " if upper == lower else "▀" for upper, lower in pairs]
        inks = {pair: Ink(*pair) for pair in set(pairs)}  # far fewer than there are columns
        return cells, [inks[pair] for pair in pairs]

    def _label(self, first: Lamp, last: Lamp) -> str:
        devices = self.scene.devices
        device = devices[first.chip]
        if first.chip != last.chip:
            return f"{short_label(device)}-{short_label(devices[last.chip]).lstrip('#')}"
        if first == last and len(devices) == 1 and (name := lamp_name(device, first.outputs)):
            return name
        numbers = device.description.outputs.short_names
        low, high = min(first.outputs), max(last.outputs)
        start = f"{short_label(device)} {numbers[low]}" if len(devices) > 1 else device.outputs[low]
        if low == high or device.description.outputs.rows > 1:
            return start  # a matrix's names leave room only for where a band starts
        return f"{start}-{numbers[high]}"

    def _selected_place(self, lamps: list[Lamp]) -> int:
        selected = self.scene.selected
        first = bisect_left(lamps, selected.chip, key=lambda lamp: lamp.chip)
        return next(n for n in range(first, len(lamps)) if selected.output in lamps[n].outputs)

    def fill(self, canvas: Canvas, y: int) -> None:
        scene, axis = self.scene, self.axis
        if self.session.maximised:
            self.draw_ruler(canvas, y)
            y += 1
        elif not self.tabbed:
            self.draw_heads(canvas, 0)
        self._rows, self._first_row = self._lay_out(self._room), y
        lamps = self._lamps(scene.rgb)
        place = self._selected_place(lamps)
        chosen, pointers = place // sum(map(len, self._rows[0])), list(self.pointers())
        for line, number in self.visible_rows(y, len(self._rows), range(chosen, chosen + 1)):
            row = self._rows[number]
            name = self._label(row[0][0], row[-1][-1])
            canvas.put(1, line, name, BOLD if number == chosen else MUTED, GUTTER - 1)
            if number == chosen:
                half = "▌" if len(row) == 1 else "▘" if lamps[place] in row[0] else "▖"
                canvas.put(0, line, half, Ink("accent"))
            canvas.paste(GUTTER, line, *self._picture(row, axis, self.shaded))
            for x, ground, _ in pointers:
                _draw_pointer(canvas, x, line, _POINTERS[ground])

    def move(self, rows: int) -> None:
        self.scene.selected.step_output(rows)

    def enter(self) -> None:
        self.session.show("why")

    def press(self, event: events.MouseDown) -> Drag | None:
        number = event.y - self._first_row + self.scroll_offset.y
        if event.y >= self._first_row and number < len(self._rows) and event.button == 1:
            # A click cannot tell a row's halves apart, so another one takes the next.
            firsts = [(band[0].chip, band[0].outputs[0]) for band in self._rows[number]]
            here = self.scene.selected.chip, self.scene.selected.output
            if here not in firsts:
                self.scene.selected.choose(*firsts[0])
            elif event.x < GUTTER:
                self.scene.selected.choose(*firsts[(firsts.index(here) + 1) % len(firsts)])
            self.session.reveal("why")
        return super().press(event)
